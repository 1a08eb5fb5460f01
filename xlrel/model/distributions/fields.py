"""The numbers by which a distribution can be given, and which of them stand for one another."""

import math
import numbers
from typing import Any

from xlrel.core.errors import ModelError

# Two ways of giving one quantity may differ by this much, since tables print rounded figures.
AGREEMENT = 0.005

# Where several of a kind are given, the first counts and the others must agree with it.
LOCATIONS = ("mean", "log_mean", "median", "nominal", "mode")
SPREADS = ("sd", "variance", "cov", "log_sd")
FIELDS = (*LOCATIONS, "fractile", *SPREADS, "shift", "min", "max", "shape", "repeats")
ABSOLUTE_SPREADS = frozenset(("sd", "variance"))
RELATIVE_SPREADS = frozenset(SPREADS) - ABSOLUTE_SPREADS

_MOST_REPEATS = 1e12

Given = dict[str, float]


def spoken(field: str) -> str:
    return field.replace("_", " ")


def checked(field: str, value: Any) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise ModelError(f"{spoken(field)} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ModelError(f"{spoken(field)} must be finite, not {value}")
    number = float(value)
    if number < 0 and field in SPREADS:
        raise ModelError(f"{spoken(field)} cannot be negative ({number:g})")
    if field == "fractile" and not 0 < number < 1:
        raise ModelError(f"fractile must lie between 0 and 1, as 0.05 or 5% does, not at {number:g}")
    if field == "repeats" and not 1 <= number <= _MOST_REPEATS:
        raise ModelError(f"repeats is a number of draws, from 1 to {_MOST_REPEATS:.0e}, not {number:g}")
    return number


def sd_at(given: Given, mean: float) -> float | None:
    """The standard deviation that the given spreads imply at this mean."""
    implied = [(field, _sd_from(field, given, mean)) for field in SPREADS if field in given]
    if not implied:
        return None
    first, sd = implied[0]
    if first == "cov" and mean == 0 and given["cov"] > 0:
        raise ModelError("a cov gives no spread about a mean of 0; give sd")
    for field, other in implied[1:]:
        if not math.isclose(sd, other, rel_tol=AGREEMENT):
            raise ModelError(
                f"{first} {given[first]:g} disagrees with {spoken(field)} {given[field]:g}, "
                f"which means sd {other:g}; give only one"
            )
    return sd


def _sd_from(field: str, given: Given, mean: float) -> float:
    value = given[field]
    if field == "log_sd":
        return abs(mean - given.get("shift", 0.0)) * math.sqrt(math.expm1(value * value))
    if field == "cov":
        return value * abs(mean)
    return math.sqrt(value) if field == "variance" else value


def changed(given: Given, changes: Given) -> Given:
    """Merge `changes` into `given`. A new location replaces the old location, and a new spread the old spread."""
    moves = not changes.keys().isdisjoint(LOCATIONS)
    locations = [field for field in LOCATIONS if field in given]
    dropped = set(locations if moves else locations[1:])
    if not changes.keys().isdisjoint(SPREADS):
        dropped.update(SPREADS)
    elif moves and (absolute := given.keys() & ABSOLUTE_SPREADS) and (relative := given.keys() & RELATIVE_SPREADS):
        raise ModelError(
            f"both {min(absolute)} and {spoken(min(relative))} are given, "
            "and only one can stay fixed as the mean varies; clear one"
        )
    if "nominal" in dropped and "nominal" not in changes:
        dropped.add("fractile")
    return {field: value for field, value in given.items() if field not in dropped} | changes

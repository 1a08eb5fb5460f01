"""A median, a mode or a fractile in place of the mean: finding the mean that puts it where it was given."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

from scipy.special import ndtri

from xlrel.core.errors import ModelError
from xlrel.model.distributions.fields import LOCATIONS, Given, spoken


class Location(NamedTuple):
    field: str
    x: float
    u: float | None  # None for the mode

    def __str__(self) -> str:
        return spoken(self.field)


def locations_of(given: Given) -> list[Location]:
    if "fractile" in given and "nominal" not in given:
        raise ModelError("a fractile needs the nominal value that lies there")
    if "nominal" in given and "fractile" not in given:
        raise ModelError("a nominal value needs its fractile")
    return [_location(field, given) for field in LOCATIONS if field in given and field != "mean"]


def _location(field: str, given: Given) -> Location:
    if field == "log_mean":
        return Location(field, given.get("shift", 0.0) + math.exp(given[field]), 0.0)
    if field == "nominal":
        return Location(field, given[field], float(ndtri(given["fractile"])))
    return Location(field, given[field], 0.0 if field == "median" else None)


def means_that_fit(location: Location, place_at: Callable[[float], float], trials: Iterable[float]) -> list[float]:
    """Return every mean, bracketed by `trials`, that puts the location at its given value.

    `place_at(mean)` gives the location for a mean, and raises ModelError for one that the distribution cannot have.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def miss(mean: float) -> float:
        try:
            return place_at(mean) - location.x
        except ModelError:
            return math.nan

    misses = [(mean, miss(mean)) for mean in trials]
    exact = [mean for mean, error in misses if error == 0]
    brackets = [(low, high) for (low, before), (high, after) in pairwise(misses) if before * after < 0]
    return exact + [float(brentq(miss, low, high, xtol=1e-14 * (high - low))) for low, high in brackets]

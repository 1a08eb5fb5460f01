"""What every random variable has: the ways of giving it, its truncation, and its map to a standard normal."""

import math
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xlrel.core.errors import ModelError
from xlrel.graph.nodes import Node, Number
from xlrel.graph.ops import Array
from xlrel.model.distributions import families, fields
from xlrel.model.distributions.families import Family, Parameters
from xlrel.model.distributions.fields import ABSOLUTE_SPREADS, AGREEMENT, SPREADS, Given
from xlrel.model.distributions.location import Location, locations_of, means_that_fit

_truncated, _shifted, _largest = cache(families.Truncated), cache(families.Shifted), cache(families.Largest)
_PLAIN_FIELDS = frozenset(("mean", "sd", "cov", "min", "max", "shape", "repeats"))
_LARGEST_LOG_MEAN, _LARGEST_LOG_SD = 300.0, 15.0  # beyond these the moments overflow
# Trial means for fitting a location: multiples of its distance from the shift, or fractions of a bounded range.
_TRIAL_RATIOS = np.geomspace(1e-2, 1e3, 61)
_TRIAL_SHARES = np.linspace(0, 1, 61)


class Distribution:
    """`mean` and `sd` are those of the variable itself, before `min` and `max` truncate it, and before `repeats`.

    In place of the mean give the `median`, the `mode`, or a `nominal` value and the `fractile` at which it lies. In
    place of sd give `cov` (sd as a fraction of the mean) or the `variance`. A spread of 0 makes a constant. A lognormal
    also takes `log_mean` and `log_sd`, those of ln(X - shift). `shift` is where a variable starts, if not at 0.
    With `repeats` it is the largest of so many independent draws.

    >>> from xlrel import Normal
    >>> round(Normal(nominal=30, fractile=0.05, sd=5).mean, 2)
    38.22
    """

    label: ClassVar[str]
    _base: ClassVar[Family]
    is_positive: ClassVar[bool] = False
    is_bounded: ClassVar[bool] = False
    is_discrete: ClassVar[bool] = False
    has_shape: ClassVar[bool] = False
    _shifts_and_scales: ClassVar[bool] = False
    _has_a_start: ClassVar[bool] = False  # it takes a shift, though its values need not be positive
    _has_log_parameters: ClassVar[bool] = False
    given: Given  # the arguments that were not left out
    family: Family
    parameters: Parameters
    is_truncated = False
    is_altered = False  # by truncation or repeats, so that `mean` and `sd` are no longer its own

    def __init__(
        self,
        mean: float | None = None,
        sd: float | None = None,
        *,
        cov: float | None = None,
        min: float | None = None,
        max: float | None = None,
        nominal: float | None = None,
        fractile: float | None = None,
        median: float | None = None,
        mode: float | None = None,
        variance: float | None = None,
        log_mean: float | None = None,
        log_sd: float | None = None,
        shift: float | None = None,
        shape: float | None = None,
        repeats: float | None = None,
    ) -> None:
        given = {
            "mean": mean, "nominal": nominal, "fractile": fractile, "median": median, "mode": mode,
            "log_mean": log_mean, "sd": sd, "cov": cov, "variance": variance, "log_sd": log_sd,
            "shift": shift, "min": min, "max": max, "shape": shape, "repeats": repeats,
        }  # fmt: skip
        self.given = {field: fields.checked(field, value) for field, value in given.items() if value is not None}
        self.min, self.max = self.given.get("min", -math.inf), self.given.get("max", math.inf)
        self.shift = self.given.get("shift", 0.0)
        if self.min >= self.max:
            raise ModelError(f"min {self.min:g} must be below max {self.max:g}")
        if (shape is None) == self.has_shape:
            raise ModelError(f"a {self.label} variable {'needs its' if self.has_shape else 'takes no'} shape")
        locations = [] if self.given.keys() <= _PLAIN_FIELDS else self._locations()
        mean = self._mean_at(locations[0]) if mean is None and locations else self.given.get("mean")
        self.mean, self.sd = self._moments(mean)
        self.family, self.parameters = self._base, ()
        if not self.min <= self.mean <= self.max and (self.sd == 0 or self.is_bounded):
            raise ModelError(f"the mean {self.mean:g} lies outside min and max")
        if self.sd == 0:
            return
        self._take_shape()
        for location in locations:
            self._expect_location(location)
        if not self.is_bounded and (min is not None or max is not None):
            self._truncate()
        if self.given.get("repeats", 1) > 1:
            self.family, self.parameters = _largest(self.family), (*self.parameters, self.given["repeats"])
            self.is_altered = True

    @property
    def keeps_shape(self) -> bool:
        """Whether another mean or sd only moves and stretches it."""
        return self._shifts_and_scales and not self.is_truncated

    def from_u(self, u: ArrayLike) -> Array:
        """The value with the same probability below it as a standard normal `u`."""
        u = np.asarray(u, dtype=float)
        with np.errstate(all="ignore"):
            return self.family.x(self.parameters, u) if self.sd else np.full(u.shape, self.mean)

    def to_u(self, x: ArrayLike) -> Array:
        """The inverse of `from_u`."""
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            return self.family.u(self.parameters, x) if self.sd else np.where(x < self.mean, -np.inf, np.inf)

    def through_steps(self, x: Node) -> Number:
        """Return the value that the limit state reads, given `x` from `family`. A discrete variable rounds it."""
        return x

    def settled(self, x: float, u: float) -> float:
        """The variable's value at a design point where `family` gives `x`."""
        return x

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{field}={value!r}' for field, value in self.given.items())})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.given == self.given

    def __hash__(self) -> int:
        return hash((type(self), *self.given.items()))

    def _family_parameters(self) -> Parameters:
        raise NotImplementedError

    def _take_shape(self) -> None:
        if self.is_positive and self.mean <= self.shift:
            raise ModelError(f"a {self.label} variable needs a mean above {self._start}, not {self.mean:g}")
        try:
            self.parameters = self._family_parameters()
        except (OverflowError, ZeroDivisionError):
            self.parameters = (math.nan,)
        if not all(map(math.isfinite, self.parameters)) or self.sd < 1e-13 * abs(self.mean):
            raise ModelError(f"a {self.label} variable cannot have mean {self.mean:g} with sd {self.sd:g}")
        if self.is_positive and self.shift:
            self.family, self.parameters = _shifted(self._base), (*self.parameters, self.shift)

    @property
    def _start(self) -> str:
        return f"its shift of {self.shift:g}" if self.shift else "0"

    @property
    def _excess(self) -> float:
        """The mean, measured from where the variable starts."""
        return self.mean - self.shift

    def _locations(self) -> list[Location]:
        if self.shift and not (self.is_positive or self._has_a_start):
            raise ModelError(f"a {self.label} variable has no shift; to truncate it, give min")
        for field, largest in (("log_mean", _LARGEST_LOG_MEAN), ("log_sd", _LARGEST_LOG_SD)):
            if field in self.given and not self._has_log_parameters:
                raise ModelError(f"only a lognormal variable has a {fields.spoken(field)}, and this is {self.label}")
            if abs(value := self.given.get(field, 0.0)) > largest:
                raise ModelError(f"{fields.spoken(field)} {value:g} is too large for that of a logarithm")
        return locations_of(self.given)

    def _place_of(self, location: Location) -> float:
        if location.u is not None or not self.sd:
            return float(self.from_u(location.u or 0.0))
        if math.isnan(mode := self.family.mode(self.parameters)):
            raise ModelError(f"this {self.label} variable has no single mode; give its mean")
        return mode

    def _expect_location(self, location: Location) -> None:
        place = self._place_of(location)
        if abs(place - location.x) > AGREEMENT * max(abs(place), self.sd):
            implied = math.log(place - self.shift) if location.field == "log_mean" else place
            raise ModelError(
                f"{location} {self.given[location.field]:g} disagrees with the other values, "
                f"which give {location} {implied:g}; give only one"
            )

    def _mean_at(self, location: Location) -> float | None:
        """Find the mean at which the distribution, before any truncation, has the given median, mode or fractile."""
        kept = (*SPREADS, "shift", "shape", *(("min", "max") if self.is_bounded else ()))
        spread = next((field for field in SPREADS if field in self.given), None)
        others = {field: self.given[field] for field in kept if field in self.given}
        for field in SPREADS:  # a second spread agrees with the first only at the right mean
            if field != spread:
                others.pop(field, None)

        def place_at(mean: float) -> float:
            return type(self)(mean=mean, **others)._place_of(location)  # noqa: SLF001

        x, excess = location.x, location.x - self.shift
        if spread and not others[spread]:
            return x
        if self.is_positive and excess <= 0:
            raise ModelError(f"a {self.label} variable needs a {location} above {self._start}, not {x:g}")
        if self.is_bounded and math.isfinite(self.max - self.min):
            means = means_that_fit(location, place_at, self._trial_means().tolist())
        elif self._shifts_and_scales and spread in ABSOLUTE_SPREADS and "shift" not in others:
            means = [2 * x - place_at(x)]
        elif spread in (None, "log_sd") or (spread == "cov" and not self.shift):  # the mean only scales it
            reach = place_at(x) - self.shift
            means = [self.shift + excess * excess / reach] if excess * reach > 0 else []
        else:
            means = means_that_fit(location, place_at, (self.shift + excess * _TRIAL_RATIOS).tolist())
        if not means:
            raise ModelError(f"no {self.label} variable has {location} {x:g} with these other values")
        if len(means) > 1:
            raise ModelError(f"{location} {x:g} fits a mean of {means[0]:g} and of {means[-1]:g}; give the mean")
        return means[0]

    def _trial_means(self) -> Array:
        return self.min + (self.max - self.min) * _TRIAL_SHARES

    def _spread(self, mean: float) -> float | None:
        return fields.sd_at(self.given, mean)

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None:
            raise ModelError(f"a {self.label} variable needs a mean")
        if (sd := self._spread(mean)) is None:
            raise ModelError(f"a {self.label} variable needs sd or cov")
        return mean, sd

    def _expect_bounds(self) -> None:
        if math.isinf(self.max - self.min):
            raise ModelError(f"a {self.label} variable needs both min and max")

    def _expect_agreement(self, field: str, given: float | None, implied: float, scale: float) -> None:
        if given is not None and abs(given - implied) > AGREEMENT * scale:
            raise ModelError(f"{field} {given:g} disagrees with the other values, which give {field} {implied:g}")

    def _truncate(self) -> None:
        a, b = (float(self.to_u(bound)) if math.isfinite(bound) else bound for bound in (self.min, self.max))
        if not a < b or a > 8 or b < -8:
            raise ModelError(f"min and max leave next to nothing of a {self.label} variable with mean {self.mean:g}")
        if math.isfinite(a) or math.isfinite(b):
            self.family, self.parameters = _truncated(self.family), (self.min, self.max, a, b, *self.parameters)
            self.is_truncated = self.is_altered = True

    def varied(self, changes: dict[str, float]) -> "Distribution":
        """Return a copy with new values for some fields.

        A new mean keeps the spread as it was given. A new spread keeps the mean, or whatever was given in its place.
        """
        return type(self)(**fields.changed(self.given, changes))

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        """Return dx/dmean and dx/dsd at a fixed `u`, whose value is `x`. Each holds the other moment fixed."""
        if self.keeps_shape:
            return 1.0, (x - self.mean) / self.sd
        step = 1e-5 * min(self.sd, self._excess) if self.is_positive else 1e-5 * self.sd
        ends = [
            self.with_moments(self.mean + a, self.sd + b) for a, b in ((step, 0), (-step, 0), (0, step), (0, -step))
        ]
        high_mean, low_mean, high_sd, low_sd = (float(end.from_u(u)) for end in ends)
        return (high_mean - low_mean) / (2 * step), (high_sd - low_sd) / (2 * step)

    def with_moments(self, mean: float, sd: float) -> "Distribution":
        return self.varied({"mean": mean, "sd": sd})

"""The kinds of random variable, described as engineers give them: by mean and standard deviation."""

import math
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.graph.ops import Array
from xlrel.model.distributions import families, fields
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.discrete import Bernoulli, Poisson
from xlrel.model.distributions.families import Family, Parameters
from xlrel.model.distributions.fields import AGREEMENT, SPREADS
from xlrel.model.distributions.location import Location

_GUMBEL_SCALE = math.sqrt(6) / math.pi
_LEAST_GEV_SHAPE, _AS_GUMBEL = -2.0, 1e-8
_SMALLEST_POWER = families.LogGumbelFamily(-1.0)  # an exponential is a Weibull of shape 1


class Constant(Distribution):
    """A value with no uncertainty."""

    label, _base = "constant", Family()

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None:
            raise ModelError("a constant needs its value as the mean")
        if any(map(self.given.get, SPREADS)):
            raise ModelError("a constant cannot have a spread; clear it, or name a distribution")
        return mean, 0.0

    def _mean_at(self, location: Location) -> float:
        return location.x


class Normal(Distribution):
    """The normal (Gauss) distribution."""

    label, _base, _shifts_and_scales = "normal", families.NormalFamily(), True

    def _family_parameters(self) -> Parameters:
        return self.mean, self.sd


class Lognormal(Distribution):
    """`mean` and `sd` are those of the variable, not of its logarithm."""

    label, _base, is_positive = "lognormal", families.LognormalFamily(), True
    _has_log_parameters = True

    def _family_parameters(self) -> Parameters:
        log_variance = math.log1p((self.sd / self._excess) ** 2)
        return math.log(self._excess) - log_variance / 2, math.sqrt(log_variance)

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        if self.is_altered:
            return super().shifts(u, x)
        above, mean = x - self.shift, self._excess
        by_sd = above * (u / self.parameters[1] - 1) * self.sd / (mean**2 + self.sd**2)
        return (above - by_sd * self.sd) / mean, by_sd


class Gumbel(Distribution):
    """Extreme type I, of largest values."""

    label, _base, _shifts_and_scales = "gumbel", families.GumbelFamily(1.0), True

    def _family_parameters(self) -> Parameters:
        return self.mean - np.euler_gamma * _GUMBEL_SCALE * self.sd, _GUMBEL_SCALE * self.sd


class GumbelMin(Distribution):
    """Extreme type I, of smallest values."""

    label, _base, _shifts_and_scales = "gumbel min", families.GumbelFamily(-1.0), True

    def _family_parameters(self) -> Parameters:
        return self.mean + np.euler_gamma * _GUMBEL_SCALE * self.sd, _GUMBEL_SCALE * self.sd


def log_moment_ratio(t: float) -> float:
    """ln(1 + cov²) = ln(Γ(1 + 2t) / Γ(1 + t)²), where t is 1/shape for a Weibull and -1/shape for a Fréchet."""
    if abs(t) < 1e-3:  # the two logarithms cancel, so use their series
        return t * t * (math.pi**2 / 6 - t * (2.4041138063191885 - t * (3.7881313179889835 - 6.2215665308602 * t)))
    return math.lgamma(1 + 2 * t) - 2 * math.lgamma(1 + t)


@lru_cache(maxsize=1024)
def _inverse_shape(cov: float, sign: float) -> float:
    low, high, wanted = 1e-15, 0.5 - 1e-12 if sign < 0 else 50.0, math.log1p(cov * cov)
    if log_moment_ratio(sign * high) < wanted:
        return math.nan
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if log_moment_ratio(sign * middle) < wanted else (low, middle)
    return high


class Frechet(Distribution):
    """Extreme type II, of largest values, starting at 0 or at `shift`."""

    label, _base, is_positive = "frechet", families.LogGumbelFamily(1.0), True

    def _family_parameters(self) -> Parameters:
        t = _inverse_shape(self.sd / self._excess, -1.0)
        return 0.0, math.log(self._excess) - math.lgamma(1 - t), t


class Weibull(Distribution):
    """Extreme type III, of smallest values, starting at 0 or at `shift`."""

    label, _base, is_positive = "weibull", _SMALLEST_POWER, True

    def _family_parameters(self) -> Parameters:
        t = _inverse_shape(self.sd / self._excess, 1.0)
        return 0.0, math.log(self._excess) - math.lgamma(1 + t), t


class Gev(Distribution):
    """The generalised extreme value distribution of largest values. `shape` is ξ: positive for a heavy tail."""

    label, _base, _shifts_and_scales, has_shape = "gev", families.GevFamily(), True, True

    def _family_parameters(self) -> Parameters:
        shape = self.given["shape"]
        if not _LEAST_GEV_SHAPE <= shape < 0.5:
            raise ModelError(f"the shape of a gev must be at least {_LEAST_GEV_SHAPE:g} and below 0.5, not {shape:g}")
        if abs(shape) < _AS_GUMBEL:
            return self.mean - np.euler_gamma * _GUMBEL_SCALE * self.sd, _GUMBEL_SCALE * self.sd, 0.0
        scale = self.sd * abs(shape) / math.gamma(1 - shape) / math.sqrt(math.expm1(log_moment_ratio(-shape)))
        return self.mean - scale * math.expm1(math.lgamma(1 - shape)) / shape, scale, shape


class Student(Distribution):
    """Student's t, moved and stretched to this `mean` and `sd`. `shape` is its degrees of freedom."""

    label, _base, _shifts_and_scales, has_shape = "student", families.StudentFamily(), True, True

    def _family_parameters(self) -> Parameters:
        if (freedom := self.given["shape"]) <= 2:
            raise ModelError(f"a student variable has an sd only with a shape above 2 degrees, not {freedom:g}")
        return self.mean, self.sd * math.sqrt(1 - 2 / freedom), freedom


class Gamma(Distribution):
    """The gamma distribution, starting at 0 or at `shift`."""

    label, _base, is_positive = "gamma", families.GammaFamily(), True

    def _family_parameters(self) -> Parameters:
        return (self._excess / self.sd) ** 2, self.sd**2 / self._excess


class Exponential(Distribution):
    """Starts at 0 or at `shift`, or at mean - sd when a different sd is given."""

    label, _base, _shifts_and_scales = "exponential", _SMALLEST_POWER, True
    _has_a_start = True

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None or self._spread(mean) is not None:
            mean, sd = super()._moments(mean)
            self._expect_agreement("shift", self.given.get("shift"), mean - sd, sd)
            return mean, sd
        if mean <= self.shift:
            raise ModelError(f"an exponential variable without sd needs a mean above {self._start}, not {mean:g}")
        return mean, mean - self.shift

    def varied(self, changes: dict[str, float]) -> Distribution:
        given = fields.changed(self.given, changes)
        if "shift" not in changes and not changes.keys().isdisjoint(SPREADS):
            given.pop("shift", None)  # the mean and the new spread say where it starts
        return Exponential(**given)

    def _family_parameters(self) -> Parameters:
        return self.mean - self.sd, math.log(self.sd), 1.0


class Uniform(Distribution):
    """By `min` and `max`, or by its moments. All are keywords, so that one pair is not taken for the other."""

    label, _base, is_bounded, _shifts_and_scales = "uniform", families.UniformFamily(), True, True

    def __init__(
        self,
        *,
        min: float | None = None,
        max: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        cov: float | None = None,
        **others: float | None,
    ) -> None:
        super().__init__(mean, sd, cov=cov, min=min, max=max, **others)

    def _mean_at(self, location: Location) -> float | None:
        return None if math.isfinite(self.max - self.min) else super()._mean_at(location)

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if math.isfinite(self.max - self.min):
            centre, sd = (self.min + self.max) / 2, (self.max - self.min) / math.sqrt(12)
            self._expect_agreement("mean", mean, centre, sd)
            self._expect_agreement("sd", self._spread(centre), sd, sd)
            return centre, sd
        if mean is None or (spread := self._spread(mean)) is None:
            raise ModelError("a uniform variable needs min and max, or a mean with sd or cov")
        self.min, self.max = mean - math.sqrt(3) * spread, mean + math.sqrt(3) * spread
        self._expect_agreement("min", self.given.get("min"), self.min, spread)
        self._expect_agreement("max", self.given.get("max"), self.max, spread)
        return mean, spread

    def _family_parameters(self) -> Parameters:
        return self.min, self.max

    def varied(self, changes: dict[str, float]) -> Distribution:
        changes = {field: self.given[field] for field in ("repeats",) if field in self.given} | changes
        if "min" in changes or "max" in changes:
            return Uniform(**({"min": self.min, "max": self.max} | changes))
        spread = {field: self.given[field] for field in SPREADS if field in self.given} or {"sd": self.sd}
        quantile = {field: self.given[field] for field in ("median", "nominal", "fractile") if field in self.given}
        location = {"mean": self.mean} if "mean" in self.given or not quantile else quantile
        return Uniform(**fields.changed(location | spread, changes))


class _ThreePoints(Distribution):
    """By `min`, `max` and the mean or the `mode`. In the mean, the mode weighs `_weight` times as much as a bound."""

    is_bounded, _shifts_and_scales = True, True
    _weight: ClassVar[float]

    def _variance_at(self, peak: float) -> float:
        """Return the variance on the range 0 to 1, with the mode at `peak`."""
        raise NotImplementedError

    def _moments(self, mean: float | None) -> tuple[float, float]:
        self._expect_bounds()
        width = self.max - self.min
        if mean is None:
            raise ModelError(f"a {self.label} variable needs a mean or a mode")
        peak = ((self._weight + 2) * (mean - self.min) / width - 1) / self._weight
        if not -AGREEMENT <= peak <= 1 + AGREEMENT:
            raise ModelError(
                f"a {self.label} variable with these bounds has a mean from {self._mean_with(self.min):g} "
                f"to {self._mean_with(self.max):g}, not {mean:g}; if that is its peak, give it as the mode"
            )
        self._peak = min(max(peak, 0.0), 1.0)
        sd = width * math.sqrt(self._variance_at(self._peak))
        self._expect_agreement("sd", self._spread(mean), sd, sd)
        return mean, sd

    def _mean_with(self, mode: Any) -> Any:
        return (self.min + self._weight * mode + self.max) / (self._weight + 2)

    def _mean_at(self, location: Location) -> float | None:
        self._expect_bounds()
        if not self.min <= location.x <= self.max:
            raise ModelError(f"the {location} {location.x:g} lies outside min and max")
        return self._mean_with(location.x) if location.u is None else super()._mean_at(location)

    def _trial_means(self) -> Array:
        return self._mean_with(super()._trial_means())

    def with_moments(self, mean: float, sd: float) -> Distribution:
        low, high = (mean + (bound - self.mean) * sd / self.sd for bound in (self.min, self.max))
        return type(self)(mean, min=low, max=high, repeats=self.given.get("repeats"))


class Triangular(_ThreePoints):
    """By `min`, `max` and the mean or the `mode`."""

    label, _base, _weight = "triangular", families.TriangularFamily(), 1.0

    def _variance_at(self, peak: float) -> float:
        return (1 - peak + peak**2) / 18

    def _family_parameters(self) -> Parameters:
        return self.min, self.max, self._peak


class Pert(_ThreePoints):
    """The beta distribution whose mean is (`min` + 4·`mode` + `max`)/6."""

    label, _base, _weight = "pert", families.BetaFamily(), 4.0

    def _variance_at(self, peak: float) -> float:
        return (1 + 4 * peak) * (5 - 4 * peak) / 252

    def _family_parameters(self) -> Parameters:
        return self.min, self.max, 1 + 4 * self._peak, 5 - 4 * self._peak


class Beta(Distribution):
    """By its moments, between `min` and `max`."""

    label, _base, is_bounded = "beta", families.BetaFamily(), True

    def _family_parameters(self) -> Parameters:
        self._expect_bounds()
        below, above = self.mean - self.min, self.max - self.mean
        shapes = below * above / self.sd**2 - 1
        if shapes <= 0:
            raise ModelError(
                f"a beta variable with this mean and these bounds needs sd below {math.sqrt(below * above):g}"
            )
        return self.min, self.max, shapes * below / (below + above), shapes * above / (below + above)


KINDS: dict[str, type[Distribution]] = {
    kind.label: kind
    for kind in (
        Constant, Normal, Lognormal, Gumbel, GumbelMin, Frechet, Weibull, Gamma, Exponential, Uniform, Triangular, Beta,
        Gev, Student, Pert, Bernoulli, Poisson,
    )
}  # fmt: skip

"""Random variables, described as engineers give them: by mean and standard deviation."""

import math
import numbers
from functools import cache, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xlrel.errors import ModelError
from xlrel.formula.ops import Array
from xlrel.model import families
from xlrel.model.families import Family, Parameters

# Two ways of giving one quantity may differ by this much, since tables print rounded figures.
AGREEMENT = 0.005

_GUMBEL_SCALE = math.sqrt(6) / math.pi
_SMALLEST_POWER = families.LogGumbelFamily(-1.0)  # an exponential is a Weibull of shape 1
_truncated = cache(families.Truncated)


class Distribution:
    """`mean` and `sd` are those of the variable itself, before `min` and `max` truncate it.

    Give `sd`, or `cov` (sd as a fraction of the mean). A spread of 0 makes a constant.
    """

    label: ClassVar[str]
    _base: ClassVar[Family]
    is_positive: ClassVar[bool] = False
    is_bounded: ClassVar[bool] = False
    _shifts_and_scales: ClassVar[bool] = False
    given: dict[str, float]  # the arguments that were not left out
    family: Family
    parameters: Parameters

    def __init__(
        self,
        mean: float | None = None,
        sd: float | None = None,
        *,
        cov: float | None = None,
        min: float | None = None,
        max: float | None = None,
    ) -> None:
        given = {"mean": mean, "sd": sd, "cov": cov, "min": min, "max": max}
        self.given = {field: _number(field, value) for field, value in given.items() if value is not None}
        self.min, self.max = self.given.get("min", -math.inf), self.given.get("max", math.inf)
        if self.min >= self.max:
            raise ModelError(f"min {self.min:g} must be below max {self.max:g}")
        self.mean, self.sd = self._moments(self.given.get("mean"))
        self.family, self.parameters = self._base, ()
        if not self.min <= self.mean <= self.max and (self.sd == 0 or self.is_bounded):
            raise ModelError(f"the mean {self.mean:g} lies outside min and max")
        if self.sd == 0:
            return
        if self.is_positive and self.mean <= 0:
            raise ModelError(f"a {self.label} variable needs a mean above 0, not {self.mean:g}")
        try:
            self.parameters = self._family_parameters()
        except (OverflowError, ZeroDivisionError):
            self.parameters = (math.nan,)
        if not all(map(math.isfinite, self.parameters)) or self.sd < 1e-13 * abs(self.mean):
            raise ModelError(f"a {self.label} variable cannot have mean {self.mean:g} with sd {self.sd:g}")
        if not self.is_bounded and (min is not None or max is not None):
            self._truncate()

    @property
    def is_truncated(self) -> bool:
        return self.family is not self._base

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

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{field}={value!r}' for field, value in self.given.items())})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.given == self.given

    def __hash__(self) -> int:
        return hash((type(self), *self.given.items()))

    def _family_parameters(self) -> Parameters:
        raise NotImplementedError

    def _spread(self, mean: float) -> float | None:
        sd, cov = self.given.get("sd"), self.given.get("cov")
        if cov is None:
            return sd
        if mean == 0 and cov > 0 and sd is None:
            raise ModelError("a cov gives no spread about a mean of 0; give sd")
        if sd is not None and not math.isclose(sd, cov * abs(mean), rel_tol=AGREEMENT):
            raise ModelError(f"sd {sd:g} disagrees with cov {cov:g}, which means sd {cov * abs(mean):g}; give only one")
        return cov * abs(mean) if sd is None else sd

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
            self.family, self.parameters = _truncated(self._base), (self.min, self.max, a, b, *self.parameters)

    def varied(self, changes: dict[str, float]) -> "Distribution":
        """With new values for some fields. A new mean keeps whichever of sd and cov was given."""
        given = dict(self.given)
        if "sd" in changes or "cov" in changes:
            given = {field: value for field, value in given.items() if field not in ("sd", "cov")}
        elif "mean" in changes and "sd" in given and "cov" in given:
            raise ModelError("both sd and cov are given, and only one can stay fixed as the mean varies; clear one")
        return type(self)(**(given | changes))

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        """How the value `x` at `u` moves with the mean and with the sd, the other held fixed."""
        if self.keeps_shape:
            return 1.0, (x - self.mean) / self.sd
        step = 1e-5 * min(self.sd, self.mean) if self.is_positive else 1e-5 * self.sd
        ends = [
            self.with_moments(self.mean + a, self.sd + b) for a, b in ((step, 0), (-step, 0), (0, step), (0, -step))
        ]
        high_mean, low_mean, high_sd, low_sd = (float(end.from_u(u)) for end in ends)
        return (high_mean - low_mean) / (2 * step), (high_sd - low_sd) / (2 * step)

    def with_moments(self, mean: float, sd: float) -> "Distribution":
        return self.varied({"mean": mean, "sd": sd})


def _number(field: str, value: Any) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise ModelError(f"{field} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ModelError(f"{field} must be finite, not {value}")
    if value < 0 and field in ("sd", "cov"):
        raise ModelError(f"{field} cannot be negative ({value:g})")
    return float(value)


class Constant(Distribution):
    """A value with no uncertainty."""

    label, _base = "constant", Family()

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None:
            raise ModelError("a constant needs its value as the mean")
        if self.given.get("sd") or self.given.get("cov"):
            raise ModelError("a constant cannot have a spread; clear it, or name a distribution")
        return mean, 0.0


class Normal(Distribution):
    """The normal (Gauss) distribution."""

    label, _base, _shifts_and_scales = "normal", families.NormalFamily(), True

    def _family_parameters(self) -> Parameters:
        return self.mean, self.sd


class Lognormal(Distribution):
    """`mean` and `sd` are those of the variable, not of its logarithm."""

    label, _base, is_positive = "lognormal", families.LognormalFamily(), True

    def _family_parameters(self) -> Parameters:
        log_variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - log_variance / 2, math.sqrt(log_variance)

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        if self.is_truncated:
            return super().shifts(u, x)
        by_sd = x * (u / self.parameters[1] - 1) * self.sd / (self.mean**2 + self.sd**2)
        return (x - by_sd * self.sd) / self.mean, by_sd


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
    """Extreme type II, of largest values, starting at 0."""

    label, _base, is_positive = "frechet", families.LogGumbelFamily(1.0), True

    def _family_parameters(self) -> Parameters:
        t = _inverse_shape(self.sd / self.mean, -1.0)
        return 0.0, math.log(self.mean) - math.lgamma(1 - t), t


class Weibull(Distribution):
    """Extreme type III, of smallest values, starting at 0."""

    label, _base, is_positive = "weibull", _SMALLEST_POWER, True

    def _family_parameters(self) -> Parameters:
        t = _inverse_shape(self.sd / self.mean, 1.0)
        return 0.0, math.log(self.mean) - math.lgamma(1 + t), t


class Gamma(Distribution):
    """The gamma distribution, starting at 0."""

    label, _base, is_positive = "gamma", families.GammaFamily(), True

    def _family_parameters(self) -> Parameters:
        return (self.mean / self.sd) ** 2, self.sd**2 / self.mean


class Exponential(Distribution):
    """Starts at 0, or at mean - sd when a different sd is given."""

    label, _base, _shifts_and_scales = "exponential", _SMALLEST_POWER, True

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None or self._spread(mean) is not None:
            return super()._moments(mean)
        if mean <= 0:
            raise ModelError(f"an exponential variable without sd needs a mean above 0, not {mean:g}")
        return mean, mean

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
    ) -> None:
        super().__init__(mean, sd, cov=cov, min=min, max=max)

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
        if "min" in changes or "max" in changes:
            return Uniform(**({"min": self.min, "max": self.max} | changes))
        spread = {field: self.given[field] for field in ("sd", "cov") if field in self.given} or {"sd": self.sd}
        return Distribution.varied(Uniform(mean=self.mean, **spread), changes)


class Triangular(Distribution):
    """By `min`, `max` and the mean (not the mode)."""

    label, _base, is_bounded, _shifts_and_scales = "triangular", families.TriangularFamily(), True, True

    def _moments(self, mean: float | None) -> tuple[float, float]:
        self._expect_bounds()
        width = self.max - self.min
        if mean is None:
            raise ModelError("a triangular variable needs a mean")
        peak = 3 * (mean - self.min) / width - 1
        if not -AGREEMENT <= peak <= 1 + AGREEMENT:
            raise ModelError(
                f"a triangular variable with these bounds has a mean from {self.min + width / 3:g} "
                f"to {self.max - width / 3:g}, not {mean:g}; give the mean, not the mode"
            )
        self._peak = min(max(peak, 0.0), 1.0)
        sd = width * math.sqrt((1 - self._peak + self._peak**2) / 18)
        self._expect_agreement("sd", self._spread(mean), sd, sd)
        return mean, sd

    def _family_parameters(self) -> Parameters:
        return self.min, self.max, self._peak

    def with_moments(self, mean: float, sd: float) -> Distribution:
        low, high = (mean + (bound - self.mean) * sd / self.sd for bound in (self.min, self.max))
        return Triangular(mean, min=low, max=high)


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


KINDS: dict[str, type[Distribution]] = {kind.label: kind for kind in Distribution.__subclasses__()}

"""Random variables, described as engineers give them: by mean and standard deviation."""

import math
from functools import cache, lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xlrel.errors import ModelError
from xlrel.formula.ops import Array
from xlrel.model import families, fields
from xlrel.model.families import Family, Parameters
from xlrel.model.fields import ABSOLUTE_SPREADS, AGREEMENT, SPREADS, Given
from xlrel.model.landmarks import Landmark, landmarks_of, means_that_fit

_GUMBEL_SCALE = math.sqrt(6) / math.pi
_SMALLEST_POWER = families.LogGumbelFamily(-1.0)  # an exponential is a Weibull of shape 1
_truncated, _shifted = cache(families.Truncated), cache(families.Shifted)
_PLAIN_FIELDS = frozenset(("mean", "sd", "cov", "min", "max"))
_LARGEST_LOG_MEAN, _LARGEST_LOG_SD = 300.0, 15.0  # beyond these the moments overflow
# The means that are tried for a landmark: as multiples of its distance from the start, or as shares of a bounded range.
_TRIAL_RATIOS = np.geomspace(1e-2, 1e3, 61)
_TRIAL_SHARES = np.linspace(0, 1, 61)


class Distribution:
    """`mean` and `sd` are those of the variable itself, before `min` and `max` truncate it.

    In place of the mean give the `median`, the `mode`, or a `nominal` value and the `fractile` at which it lies. In
    place of sd give `cov` (sd as a fraction of the mean) or the `variance`. A spread of 0 makes a constant. A lognormal
    also takes `log_mean` and `log_sd`, those of ln(X - shift). `shift` is where a variable starts, if not at 0.

    >>> round(Normal(nominal=30, fractile=0.05, sd=5).mean, 2)
    38.22
    """

    label: ClassVar[str]
    _base: ClassVar[Family]
    is_positive: ClassVar[bool] = False
    is_bounded: ClassVar[bool] = False
    _shifts_and_scales: ClassVar[bool] = False
    given: Given  # the arguments that were not left out
    family: Family
    parameters: Parameters
    is_truncated = False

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
    ) -> None:
        given = {
            "mean": mean, "nominal": nominal, "fractile": fractile, "median": median, "mode": mode,
            "log_mean": log_mean, "sd": sd, "cov": cov, "variance": variance, "log_sd": log_sd,
            "shift": shift, "min": min, "max": max,
        }  # fmt: skip
        self.given = {field: fields.checked(field, value) for field, value in given.items() if value is not None}
        self.min, self.max = self.given.get("min", -math.inf), self.given.get("max", math.inf)
        self.shift = self.given.get("shift", 0.0)
        if self.min >= self.max:
            raise ModelError(f"min {self.min:g} must be below max {self.max:g}")
        landmarks = [] if self.given.keys() <= _PLAIN_FIELDS else self._landmarks()
        mean = self._mean_at(landmarks[0]) if mean is None and landmarks else self.given.get("mean")
        self.mean, self.sd = self._moments(mean)
        self.family, self.parameters = self._base, ()
        if not self.min <= self.mean <= self.max and (self.sd == 0 or self.is_bounded):
            raise ModelError(f"the mean {self.mean:g} lies outside min and max")
        if self.sd == 0:
            return
        self._take_shape()
        for landmark in landmarks:
            self._expect_landmark(landmark)
        if not self.is_bounded and (min is not None or max is not None):
            self._truncate()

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

    def _landmarks(self) -> list[Landmark]:
        if self.shift and not (self.is_positive or isinstance(self, Exponential)):
            raise ModelError(f"a {self.label} variable has no shift; to truncate it, give min")
        for field, largest in (("log_mean", _LARGEST_LOG_MEAN), ("log_sd", _LARGEST_LOG_SD)):
            if field in self.given and not isinstance(self, Lognormal):
                raise ModelError(f"only a lognormal variable has a {fields.spoken(field)}, and this is {self.label}")
            if abs(value := self.given.get(field, 0.0)) > largest:
                raise ModelError(f"{fields.spoken(field)} {value:g} is too large for that of a logarithm")
        return landmarks_of(self.given)

    def _place_of(self, landmark: Landmark) -> float:
        if landmark.u is not None or not self.sd:
            return float(self.from_u(landmark.u or 0.0))
        if math.isnan(mode := self.family.mode(self.parameters)):
            raise ModelError(f"this {self.label} variable has no single mode; give its mean")
        return mode

    def _expect_landmark(self, landmark: Landmark) -> None:
        place = self._place_of(landmark)
        if abs(place - landmark.x) > AGREEMENT * max(abs(place), self.sd):
            implied = math.log(place - self.shift) if landmark.field == "log_mean" else place
            raise ModelError(
                f"{landmark} {self.given[landmark.field]:g} disagrees with the other values, "
                f"which give {landmark} {implied:g}; give only one"
            )

    def _mean_at(self, landmark: Landmark) -> float | None:
        """The mean that puts a landmark, before any truncation, where it was given."""
        kept = (*SPREADS, "shift", *(("min", "max") if self.is_bounded else ()))
        spread = next((field for field in SPREADS if field in self.given), None)
        others = {field: self.given[field] for field in kept if field in self.given}
        for field in SPREADS:  # a second spread agrees with the first only at the right mean
            if field != spread:
                others.pop(field, None)

        def place_at(mean: float) -> float:
            return type(self)(mean=mean, **others)._place_of(landmark)  # noqa: SLF001

        x, excess = landmark.x, landmark.x - self.shift
        if spread and not others[spread]:
            return x
        if self.is_positive and excess <= 0:
            raise ModelError(f"a {self.label} variable needs a {landmark} above {self._start}, not {x:g}")
        if self.is_bounded and math.isfinite(self.max - self.min):
            means = means_that_fit(landmark, place_at, self._trial_means().tolist())
        elif self._shifts_and_scales and spread in ABSOLUTE_SPREADS and "shift" not in others:
            means = [2 * x - place_at(x)]
        elif spread in (None, "log_sd") or (spread == "cov" and not self.shift):  # the mean only scales it
            reach = place_at(x) - self.shift
            means = [self.shift + excess * excess / reach] if excess * reach > 0 else []
        else:
            means = means_that_fit(landmark, place_at, (self.shift + excess * _TRIAL_RATIOS).tolist())
        if not means:
            raise ModelError(f"no {self.label} variable has {landmark} {x:g} with these other values")
        if len(means) > 1:
            raise ModelError(f"{landmark} {x:g} fits a mean of {means[0]:g} and of {means[-1]:g}; give the mean")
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
            self.is_truncated = True

    def varied(self, changes: dict[str, float]) -> "Distribution":
        """With new values for some fields. A new mean keeps the spread as it was given, and a new spread keeps the
        mean or whatever was given in its place."""
        return type(self)(**fields.changed(self.given, changes))

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        """How the value `x` at `u` moves with the mean and with the sd, the other held fixed."""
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


class Constant(Distribution):
    """A value with no uncertainty."""

    label, _base = "constant", Family()

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None:
            raise ModelError("a constant needs its value as the mean")
        if any(map(self.given.get, SPREADS)):
            raise ModelError("a constant cannot have a spread; clear it, or name a distribution")
        return mean, 0.0

    def _mean_at(self, landmark: Landmark) -> float:
        return landmark.x


class Normal(Distribution):
    """The normal (Gauss) distribution."""

    label, _base, _shifts_and_scales = "normal", families.NormalFamily(), True

    def _family_parameters(self) -> Parameters:
        return self.mean, self.sd


class Lognormal(Distribution):
    """`mean` and `sd` are those of the variable, not of its logarithm."""

    label, _base, is_positive = "lognormal", families.LognormalFamily(), True

    def _family_parameters(self) -> Parameters:
        log_variance = math.log1p((self.sd / self._excess) ** 2)
        return math.log(self._excess) - log_variance / 2, math.sqrt(log_variance)

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        if self.is_truncated:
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


class Gamma(Distribution):
    """The gamma distribution, starting at 0 or at `shift`."""

    label, _base, is_positive = "gamma", families.GammaFamily(), True

    def _family_parameters(self) -> Parameters:
        return (self._excess / self.sd) ** 2, self.sd**2 / self._excess


class Exponential(Distribution):
    """Starts at 0 or at `shift`, or at mean - sd when a different sd is given."""

    label, _base, _shifts_and_scales = "exponential", _SMALLEST_POWER, True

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

    def _mean_at(self, landmark: Landmark) -> float | None:
        return None if math.isfinite(self.max - self.min) else super()._mean_at(landmark)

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
        spread = {field: self.given[field] for field in SPREADS if field in self.given} or {"sd": self.sd}
        landmark = {field: self.given[field] for field in ("median", "nominal", "fractile") if field in self.given}
        location = {"mean": self.mean} if "mean" in self.given or not landmark else landmark
        return Uniform(**fields.changed(location | spread, changes))


class Triangular(Distribution):
    """By `min`, `max` and the mean or the `mode`."""

    label, _base, is_bounded, _shifts_and_scales = "triangular", families.TriangularFamily(), True, True

    def _moments(self, mean: float | None) -> tuple[float, float]:
        self._expect_bounds()
        width = self.max - self.min
        if mean is None:
            raise ModelError("a triangular variable needs a mean or a mode")
        peak = 3 * (mean - self.min) / width - 1
        if not -AGREEMENT <= peak <= 1 + AGREEMENT:
            raise ModelError(
                f"a triangular variable with these bounds has a mean from {self.min + width / 3:g} "
                f"to {self.max - width / 3:g}, not {mean:g}; if that is its peak, give it as the mode"
            )
        self._peak = min(max(peak, 0.0), 1.0)
        sd = width * math.sqrt((1 - self._peak + self._peak**2) / 18)
        self._expect_agreement("sd", self._spread(mean), sd, sd)
        return mean, sd

    def _family_parameters(self) -> Parameters:
        return self.min, self.max, self._peak

    def _mean_at(self, landmark: Landmark) -> float | None:
        self._expect_bounds()
        if not self.min <= landmark.x <= self.max:
            raise ModelError(f"the {landmark} {landmark.x:g} lies outside min and max")
        return (self.min + landmark.x + self.max) / 3 if landmark.u is None else super()._mean_at(landmark)

    def _trial_means(self) -> Array:
        return (self.min + super()._trial_means() + self.max) / 3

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

"""Each family of distributions as a map between x and a standard normal u, exact in both tails.

Parameters may be arrays, so that one call maps many variables or many cases.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from xlrel.graph.ops import Array

Parameters = tuple[Any, ...]
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LAST_U = 37.5  # the normal tail leaves floating point just beyond


def log_normal_density(u: Array) -> Array:
    return -0.5 * u * u - _LOG_ROOT_TWO_PI


def _log_hazard(u: Array) -> Array:
    """ln(-ln Φ(u)), from which every extreme-value family is built."""
    if u.size and u.max() > 30:
        return np.where(u > 30, log_ndtr(-u), np.log(-log_ndtr(np.minimum(u, 30))))
    return np.log(-log_ndtr(u))


def _log_hazard_slope(u: Array, log_hazard: Array) -> Array:
    """Minus the derivative of `_log_hazard`."""
    return np.exp(log_normal_density(u) + np.exp(log_hazard) - log_hazard)


def _u_from_log_hazard(log_hazard: Array) -> Array:
    return np.where(log_hazard < -40, -ndtri_exp(np.minimum(log_hazard, 0)), ndtri_exp(-np.exp(log_hazard)))


def u_from_tails(below: Array, above: Array) -> Array:
    return np.where(below < above, ndtri(below), -ndtri(above))


def _by_tail(u: Array, lower: Callable[..., Array], upper: Callable[..., Array], *parameters: Any) -> Array:
    """Apply the quantile function `lower` where u ≤ 0 and `upper` elsewhere, to the smaller tail's probability.

    Both are slow, so each is called only on its own points.
    """
    u, *shaped = np.broadcast_arrays(u, *parameters)
    tail, result = ndtr(-np.minimum(np.abs(u), _LAST_U)), np.empty(u.shape)
    for quantile, side in ((lower, u <= 0), (upper, ~(u <= 0))):
        result[side] = quantile(*(parameter[side] for parameter in shaped), tail[side])
    return result


class Family:
    def x(self, p: Parameters, u: Array) -> Array:
        raise NotImplementedError

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        raise NotImplementedError

    def u(self, p: Parameters, x: Array) -> Array:
        raise NotImplementedError

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return self.x(p, rng.standard_normal(count))

    def mode(self, p: Parameters) -> float:
        """Return the mode for scalar parameters, or NaN if there is no single mode."""
        return math.nan


class NormalFamily(Family):
    """(mean, sd)"""

    def x(self, p: Parameters, u: Array) -> Array:
        return p[0] + p[1] * u

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        return p[0] + p[1] * u, p[1]

    def u(self, p: Parameters, x: Array) -> Array:
        return (x - p[0]) / p[1]

    def mode(self, p: Parameters) -> float:
        return p[0]


class LognormalFamily(Family):
    """(mean, sd) of ln x"""

    def x(self, p: Parameters, u: Array) -> Array:
        return np.exp(p[0] + p[1] * u)

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        x = self.x(p, u)
        return x, p[1] * x

    def u(self, p: Parameters, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - p[0]) / p[1]

    def mode(self, p: Parameters) -> float:
        return math.exp(p[0] - p[1] ** 2)


class GumbelFamily(Family):
    """(mode, scale). `side` is 1 for largest values and -1 for smallest."""

    def __init__(self, side: float) -> None:
        self._side = side

    def x(self, p: Parameters, u: Array) -> Array:
        return p[0] - self._side * p[1] * _log_hazard(self._side * u)

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        log_hazard = _log_hazard(u if self._side > 0 else -u)
        offset = p[1] * log_hazard
        return p[0] - offset if self._side > 0 else p[0] + offset, p[1] * _log_hazard_slope(u, log_hazard)

    def u(self, p: Parameters, x: Array) -> Array:
        return self._side * _u_from_log_hazard(self._side * (p[0] - x) / p[1])

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return p[0] - self._side * p[1] * np.log(rng.standard_exponential(count))

    def mode(self, p: Parameters) -> float:
        return p[0]


class LogGumbelFamily(GumbelFamily):
    """(origin, then a Gumbel's parameters for ln(x - origin)): Fréchet, Weibull and exponential."""

    def x(self, p: Parameters, u: Array) -> Array:
        return p[0] + np.exp(super().x(p[1:], u))

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        logarithm, slope = super().x_and_slope(p[1:], u)
        excess = np.exp(logarithm)
        return p[0] + excess, excess * slope

    def u(self, p: Parameters, x: Array) -> Array:
        return super().u(p[1:], np.log(np.maximum(x - p[0], 0)))

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return p[0] + np.exp(super().draw(p[1:], rng, count))

    def mode(self, p: Parameters) -> float:
        return p[0] + math.exp(p[1]) * max(1 + self._side * p[2], 0.0) ** (-self._side * p[2])


class GevFamily(Family):
    """(location, scale, shape). The shape is positive for a heavy tail."""

    def x(self, p: Parameters, u: Array) -> Array:
        return self._at(p, _log_hazard(u))

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        log_hazard = _log_hazard(u)
        return self._at(p, log_hazard), p[1] * np.exp(-p[2] * log_hazard) * _log_hazard_slope(u, log_hazard)

    def u(self, p: Parameters, x: Array) -> Array:
        reduced = (x - p[0]) / p[1]
        stretched = np.maximum(p[2] * reduced, -1.0)
        return _u_from_log_hazard(-reduced * np.where(stretched == 0, 1.0, np.log1p(stretched) / stretched))

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return self._at(p, np.log(rng.standard_exponential(count)))

    def mode(self, p: Parameters) -> float:
        return float(self._at(p, np.log1p(p[2]))) if p[2] > -1 else math.nan

    @staticmethod
    def _at(p: Parameters, log_hazard: Array) -> Array:
        return p[0] - p[1] * log_hazard * special.exprel(-p[2] * log_hazard)


def _student_quantile(freedom: Array, tail: Array) -> Array:
    """The t with this probability above it. Each form keeps its digits on one side of t² = freedom."""
    is_far = 2 * tail < special.betainc(freedom / 2, 0.5, 0.5)
    squared = np.empty(tail.shape)
    far = _beta_quantile(freedom[is_far] / 2, np.full(is_far.sum(), 0.5), 2 * tail[is_far])
    near = special.betainccinv(0.5, freedom[~is_far] / 2, 2 * tail[~is_far])
    squared[is_far], squared[~is_far] = (1 - far) / far, near / (1 - near)
    return np.sqrt(freedom * squared)


class StudentFamily(Family):
    """(centre, scale, degrees of freedom)"""

    def x(self, p: Parameters, u: Array) -> Array:
        return p[0] + p[1] * np.sign(u) * _by_tail(u, _student_quantile, _student_quantile, p[2])

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        x = self.x(p, u)
        log_peak = -special.betaln(p[2] / 2, 0.5) - 0.5 * np.log(p[2])
        log_density = log_peak - (p[2] + 1) / 2 * np.log1p(((x - p[0]) / p[1]) ** 2 / p[2])
        return x, p[1] * np.exp(log_normal_density(u) - log_density)

    def u(self, p: Parameters, x: Array) -> Array:
        t = (x - p[0]) / p[1]
        return u_from_tails(special.stdtr(p[2], t), special.stdtr(p[2], -t))

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return p[0] + p[1] * rng.standard_t(p[2], count)

    def mode(self, p: Parameters) -> float:
        return p[0]


class GammaFamily(Family):
    """(shape, scale)"""

    def x(self, p: Parameters, u: Array) -> Array:
        return p[1] * _by_tail(u, special.gammaincinv, special.gammainccinv, p[0])

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        x = self.x(p, u)
        log_density = special.xlogy(p[0] - 1, x / p[1]) - x / p[1] - special.gammaln(p[0])
        return x, p[1] * np.exp(log_normal_density(u) - log_density)

    def u(self, p: Parameters, x: Array) -> Array:
        reduced = np.maximum(x, 0) / p[1]
        return u_from_tails(special.gammainc(p[0], reduced), special.gammaincc(p[0], reduced))

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return rng.gamma(p[0], p[1], count)

    def mode(self, p: Parameters) -> float:
        return max(p[0] - 1, 0.0) * p[1]


class UniformFamily(Family):
    """(min, max)"""

    def x(self, p: Parameters, u: Array) -> Array:
        inset = (p[1] - p[0]) * ndtr(-np.abs(u))
        return np.where(u <= 0, p[0] + inset, p[1] - inset)

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        return self.x(p, u), (p[1] - p[0]) * np.exp(log_normal_density(u))

    def u(self, p: Parameters, x: Array) -> Array:
        x = np.clip(x, p[0], p[1])
        return u_from_tails((x - p[0]) / (p[1] - p[0]), (p[1] - x) / (p[1] - p[0]))

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return rng.uniform(p[0], p[1], count)


class TriangularFamily(Family):
    """(min, max, the mode's place between them from 0 to 1)"""

    @staticmethod
    def _inset(tail: Array, peak: Array) -> tuple[Array, Array]:
        """The distance from the nearer end, as a share of the width, and the density there."""
        with np.errstate(all="ignore"):
            rising, rest = np.sqrt(tail * peak), np.sqrt((1 - tail) * (1 - peak))
            falling = (tail + peak - tail * peak) / (1 + rest)
            before_peak = tail < peak
            return np.where(before_peak, rising, falling), 2 * np.where(before_peak, rising / peak, rest / (1 - peak))

    def x(self, p: Parameters, u: Array) -> Array:
        return self.x_and_slope(p, u)[0]

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        width = p[1] - p[0]
        inset, density = self._inset(ndtr(-np.minimum(np.abs(u), _LAST_U)), np.where(u <= 0, p[2], 1 - p[2]))
        x = np.where(u <= 0, p[0] + width * inset, p[1] - width * inset)
        return x, width * np.exp(log_normal_density(u)) / density

    def u(self, p: Parameters, x: Array) -> Array:
        def tail(inset: Array, peak: Array) -> Array:
            return np.where(inset < peak, inset * inset / peak, (inset * (2 - inset) - peak) / (1 - peak))

        x, width = np.clip(x, p[0], p[1]), p[1] - p[0]
        below = np.nan_to_num(tail((x - p[0]) / width, p[2]), nan=1.0)
        return u_from_tails(below, np.nan_to_num(tail((p[1] - x) / width, 1 - p[2]), nan=1.0))

    def mode(self, p: Parameters) -> float:
        return p[0] + (p[1] - p[0]) * p[2]


def _beta_quantile(a: Array, b: Array, tail: Array) -> Array:
    # SciPy's inverse can fail deep in the tail, where the first term of the series is exact.
    first_term = np.exp((np.log(tail * a) + special.betaln(a, b)) / a)
    deep = first_term * (1 + b) < 1e-13
    return np.where(deep, first_term, special.betaincinv(a, b, np.where(deep, 0.5, tail)))


class BetaFamily(Family):
    """(min, max, the two shapes)"""

    def _inset(self, p: Parameters, u: Array) -> Array:
        return _by_tail(u, _beta_quantile, lambda a, b, tail: _beta_quantile(b, a, tail), p[2], p[3])

    def x(self, p: Parameters, u: Array) -> Array:
        inset = (p[1] - p[0]) * self._inset(p, u)
        return np.where(u <= 0, p[0] + inset, p[1] - inset)

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        inset, width = self._inset(p, u), p[1] - p[0]
        a, b = np.asarray(p[2]), np.asarray(p[3])
        near, far = np.where(u <= 0, a, b), np.where(u <= 0, b, a)
        log_density = special.xlogy(near - 1, inset) + special.xlog1py(far - 1, -inset) - special.betaln(p[2], p[3])
        x = np.where(u <= 0, p[0] + width * inset, p[1] - width * inset)
        return x, width * np.exp(log_normal_density(u) - log_density)

    def u(self, p: Parameters, x: Array) -> Array:
        x, width = np.clip(x, p[0], p[1]), p[1] - p[0]
        below, above = special.betainc(p[2], p[3], (x - p[0]) / width), special.betainc(p[3], p[2], (p[1] - x) / width)
        return u_from_tails(below, above)

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return p[0] + (p[1] - p[0]) * rng.beta(p[2], p[3], count)

    def mode(self, p: Parameters) -> float:
        rising, falling = max(p[2] - 1, 0.0), max(p[3] - 1, 0.0)
        return p[0] + (p[1] - p[0]) * rising / (rising + falling) if rising or falling else math.nan


class Shifted(Family):
    """(the parameters of a family that starts at 0, then where it starts instead)"""

    def __init__(self, unshifted: Family) -> None:
        self._unshifted = unshifted

    def x(self, p: Parameters, u: Array) -> Array:
        return p[-1] + self._unshifted.x(p[:-1], u)

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        excess, slope = self._unshifted.x_and_slope(p[:-1], u)
        return p[-1] + excess, slope

    def u(self, p: Parameters, x: Array) -> Array:
        return self._unshifted.u(p[:-1], x - p[-1])

    def draw(self, p: Parameters, rng: np.random.Generator, count: int) -> Array:
        return p[-1] + self._unshifted.draw(p[:-1], rng, count)

    def mode(self, p: Parameters) -> float:
        return p[-1] + self._unshifted.mode(p[:-1])


class Largest(Family):
    """(the parameters of one draw, then how many draws there are)"""

    def __init__(self, single: Family) -> None:
        self._single = single

    def x(self, p: Parameters, u: Array) -> Array:
        return self._single.x(p[:-1], _u_from_log_hazard(_log_hazard(u) - np.log(p[-1])))

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        of_all = _log_hazard(u)
        of_one = of_all - np.log(p[-1])
        single_u = _u_from_log_hazard(of_one)
        x, slope = self._single.x_and_slope(p[:-1], single_u)
        return x, slope * _log_hazard_slope(u, of_all) / _log_hazard_slope(single_u, of_one)

    def u(self, p: Parameters, x: Array) -> Array:
        return _u_from_log_hazard(_log_hazard(np.asarray(self._single.u(p[:-1], x))) + np.log(p[-1]))


def log_mass_between(a: Any, b: Any) -> Array:
    """ln(Φ(b) - Φ(a)), taken in whichever tail keeps its digits."""
    low, high = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    return log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))


class Truncated(Family):
    """(min, max, the whole family's u at each, then its parameters)"""

    def __init__(self, whole: Family) -> None:
        self._whole = whole

    def x(self, p: Parameters, u: Array) -> Array:
        return self.x_and_slope(p, u)[0]

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        a, b = p[2:4]
        log_below, log_above = log_ndtr(u), log_ndtr(-u)
        lower = np.logaddexp(log_ndtr(a) + log_above, log_ndtr(b) + log_below)
        upper = np.logaddexp(log_ndtr(-a) + log_above, log_ndtr(-b) + log_below)
        whole_u = np.where(lower < upper, 1, -1) * ndtri_exp(np.minimum(lower, upper))
        x, slope = self._whole.x_and_slope(p[4:], whole_u)
        stretch = log_mass_between(a, b) - log_normal_density(whole_u)
        # Right at a bound, measure from the bound: the sum above has lost those digits.
        inset = np.exp(np.minimum(log_below, log_above) + stretch)
        bound = np.where(u < 0, p[0], p[1])
        at_bound = (inset < 1e-9) & np.isfinite(np.where(u < 0, a, b))
        x = np.where(at_bound, bound - np.sign(u) * inset * slope, np.clip(x, p[0], p[1]))
        return x, slope * np.exp(log_normal_density(u) + stretch)

    def u(self, p: Parameters, x: Array) -> Array:
        a, b = p[2:4]
        whole_u = np.clip(self._whole.u(p[4:], x), a, b)
        lower = np.nan_to_num(log_mass_between(a, whole_u), nan=-np.inf, neginf=-np.inf)
        upper = np.nan_to_num(log_mass_between(whole_u, b), nan=-np.inf, neginf=-np.inf)
        return np.where(lower < upper, 1, -1) * ndtri_exp(np.minimum(lower, upper) - log_mass_between(a, b))

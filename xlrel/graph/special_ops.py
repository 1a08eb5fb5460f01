"""The graph's operations for the gamma, beta and t distributions, and for a few other special functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from xlrel.graph.ops import Op, finite

# The share of a shape parameter's own scale by which it is moved. Fourth-order differences then err by about 1e-10.
_STEP = 1e-3


def _by_shape(lower: Callable[..., Any], upper: Callable[..., Any], place: int) -> Callable[..., Any]:
    """Build a CDF's derivative in one shape parameter, by differences of the smaller tail, which keeps its digits."""

    def slope(*args: Any) -> Any:
        step, is_lower = _STEP * np.minimum(args[place], np.sqrt(args[place])), lower(*args) < 0.5

        def at(steps: int) -> Any:
            moved = (*args[:place], args[place] + steps * step, *args[place + 1 :])
            return np.where(is_lower, lower(*moved), -upper(*moved))

        return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step)

    return slope


def _distribution(name: str, shapes: int, *, lower: Any, upper: Any, density: Any, quantile: Any) -> tuple[Op, Op]:
    """The distribution function and its inverse. All take the shape parameters first."""
    slopes = [*(_by_shape(lower, upper, place) for place in range(shapes)), density]

    def forward(slope: Any) -> Callable[..., Any]:
        return lambda p, *args: slope(*args)

    def implicit(slope: Any) -> Callable[..., Any]:
        return lambda x, *args: (1.0 if slope is density else -slope(*args[:-1], x)) / density(*args[:-1], x)

    return (
        Op(f"{name}.DIST", lower, tuple(map(forward, slopes))),
        Op(f"{name}.INV", lambda *args: finite(quantile(*args)), tuple(map(implicit, slopes))),
    )


def _gamma_density(a: Any, x: Any) -> Any:
    return np.exp(special.xlogy(a - 1, x) - x - special.gammaln(a))


def _beta_density(a: Any, b: Any, x: Any) -> Any:
    return np.exp(special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b))


def _t_density(degrees: Any, x: Any) -> Any:
    return np.exp(-(degrees + 1) / 2 * np.log1p(x * x / degrees) - special.betaln(0.5, degrees / 2)) / np.sqrt(degrees)


def _t_quantile(degrees: Any, p: Any) -> Any:
    """Return Student's t quantile, refined by a Newton step: before SciPy 1.17 stdtrit has only about ten digits."""
    with np.errstate(all="ignore"):
        tail = np.minimum(p, 1 - p)
        x = special.stdtrit(degrees, tail)
        step = (special.stdtr(degrees, x) - tail) / _t_density(degrees, x)
        return np.sign(0.5 - p) * np.where(np.isfinite(step), x - step, x)


GAMMA_CDF, GAMMA_QUANTILE = _distribution(
    "GAMMA", 1, lower=special.gammainc, upper=special.gammaincc, density=_gamma_density, quantile=special.gammaincinv
)
GAMMA_TAIL = Op(
    "CHISQ.DIST.RT",
    special.gammaincc,
    (lambda y, a, x: -_by_shape(special.gammainc, special.gammaincc, 0)(a, x), lambda y, a, x: -_gamma_density(a, x)),
)
BETA_CDF, BETA_QUANTILE = _distribution(
    "BETA", 2, lower=special.betainc, upper=special.betaincc, density=_beta_density, quantile=special.betaincinv
)
T_CDF, T_QUANTILE = _distribution(
    "T", 1, lower=special.stdtr, upper=lambda v, x: special.stdtr(v, -x), density=_t_density, quantile=_t_quantile
)
# Operations of their own, so that they fall to 0 where COSH and SINH would overflow.
SECH = Op("SECH", lambda x: 1 / np.cosh(x), (lambda y, x: -y * np.tanh(x),))
CSCH = Op("CSCH", lambda x: 1 / np.sinh(x), (lambda y, x: -y / np.tanh(x),))
EXP_LESS_ONE = Op("expm1", np.expm1, (lambda y, x: np.exp(x),))


def _density_op(name: str, density: Any, *log_slopes: Callable[..., Any]) -> Op:
    def partial(log_slope: Callable[..., Any]) -> Callable[..., Any]:
        return lambda y, *args: y * log_slope(*args)

    return Op(name, lambda *args: finite(density(*args)), tuple(map(partial, log_slopes)))


GAMMA_DENSITY = _density_op(
    "gamma density", _gamma_density, lambda a, x: np.log(x) - special.digamma(a), lambda a, x: (a - 1) / x - 1
)
BETA_DENSITY = _density_op(
    "beta density",
    _beta_density,
    lambda a, b, x: np.log(x) - special.digamma(a) + special.digamma(a + b),
    lambda a, b, x: np.log1p(-x) - special.digamma(b) + special.digamma(a + b),
    lambda a, b, x: (a - 1) / x - (b - 1) / (1 - x),
)

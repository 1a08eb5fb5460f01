"""A characteristic or design value from a few tests."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from xlrel.core.errors import ModelError
from xlrel.methods.results import between
from xlrel.model.distributions.aliases import distribution_named
from xlrel.model.distributions.continuous import Lognormal, Normal

_LARGEST_COV = 1.0  # anything more is a percentage, or an sd


def characteristic(
    sample: ArrayLike, fractile: float = 0.05, distribution: str = "normal", cov: float | None = None
) -> float:
    """The value that the next test falls below with the probability `fractile` (EN 1990:2002, Annex D).

    It allows for how few the tests are. `cov` is the coefficient of variation, if that is known beforehand.

    >>> round(characteristic([31.2, 35.8, 28.9, 33.4, 37.1]), 2)
    25.49
    """
    values, kind = np.ravel(np.asarray(sample, dtype=float)), distribution_named(str(distribution))
    if not 0 < between("fractile", fractile) < 1:
        raise ModelError(f"fractile must lie between 0 and 1, as 0.05 or 5% does, not at {fractile:g}")
    if cov is not None and not 0 < between("cov", cov) < _LARGEST_COV:
        raise ModelError(f"cov must be a fraction between 0 and 1, not {cov:g}; leave it out if it is not known")
    if kind not in (Normal, Lognormal):
        raise ModelError(f"distribution must be normal or lognormal, not {kind.label}")
    if not np.isfinite(values).all() or values.size < (2 if cov is None else 1):
        raise ModelError("the sample needs at least two numbers, or one if cov is known")
    if kind is Lognormal and values.min() <= 0:
        raise ModelError(f"a lognormal needs every value above 0, and the sample has {values.min():g}")
    if cov is None and not np.ptp(values):
        raise ModelError("the tests all gave the same value, which shows nothing of their scatter; give a known cov")
    values = np.log(values) if kind is Lognormal else values
    if cov is None:
        quantile, spread = stdtrit(values.size - 1, fractile), values.std(ddof=1)
    else:
        spread = math.sqrt(math.log1p(cov**2)) if kind is Lognormal else cov * abs(values.mean())
        quantile = ndtri(fractile)
    found = values.mean() + quantile * spread * math.sqrt(1 + 1 / values.size)
    with np.errstate(over="ignore"):
        return float(np.exp(found) if kind is Lognormal else found)

"""Moments of a sample, and β extrapolated from a small one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError
from xlrel.graph.ops import Array
from xlrel.methods.results import Result, between, one_of
from xlrel.model.verdicts import SIDES

_LONG_EXTRAPOLATION = 1.5
_POOR_FIT = 0.05
_Z_95 = 1.96
_VALUES_THAT_SHOW_A_TAIL = 10
# How far beta can stray for each unit read beyond those. Set so that sums of the usual distributions are covered.
_DRIFT_NEARER, _DRIFT_FURTHER = 0.25, 0.5


def checked_sample(sample: ArrayLike, fewest: int, *, may_be_constant: bool = False) -> Array:
    values = np.asarray(sample, dtype=float).ravel()
    if len(values) < fewest:
        raise ModelError(f"the sample needs at least {fewest} numbers, and has {len(values)}")
    if not (np.abs(values) < 1e150).all():
        raise ModelError("the sample holds a value that is not a finite number below 1e150")
    if not may_be_constant and np.ptp(values) <= max(1e-12 * np.abs(values).max(), 1e-150):
        raise ModelError("the sample's values are all the same")
    return values


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """`variance` divides by n - 1. `skewness` and `kurtosis` are plain moment ratios, so a normal has 0 and 3."""

    count: int
    mean: float
    variance: float
    sd: float
    cov: float
    skewness: float
    kurtosis: float
    min: float
    max: float


def stats(sample: ArrayLike) -> Statistics:
    """A sample's moments and extremes. What is undefined, such as the cov about a mean of 0, is NaN."""
    values = checked_sample(sample, 2, may_be_constant=True)
    varies = np.ptp(values) > 0
    mean, variance = float(values.mean()), float(values.var(ddof=1)) * bool(varies)
    reduced = (values - mean) / values.std() if variance else np.array(np.nan)
    return Statistics(
        count=len(values),
        mean=mean,
        variance=variance,
        sd=math.sqrt(variance),
        cov=math.sqrt(variance) / abs(mean) if mean else math.nan,
        skewness=float(np.mean(reduced**3)),
        kurtosis=float(np.mean(reduced**4)),
        min=float(values.min()),
        max=float(values.max()),
    )


@dataclass(frozen=True, kw_only=True)
class ExtrapolationResult(Result):
    """`beta` holds if g is normal, and `normality_p` is the Shapiro-Francia test of that.

    The 95% intervals also allow for the shapes of tail that the sample cannot rule out.
    """

    samples: int
    failures: int
    pf_interval: tuple[float, float]
    beta_interval: tuple[float, float]
    r_squared: float
    normality_p: float


def extrapolate(margins: ArrayLike, *, threshold: float = 0.0, fails: str = "below") -> ExtrapolationResult:
    """The approximate Monte Carlo of Jebur and Al-Zaidee (2019): a line on normal probability paper, read at g = 0."""
    sign = -1.0 if one_of("fails", fails, SIDES) == "above" else 1.0
    g = np.sort(sign * (checked_sample(margins, 8) - between("threshold", threshold, -1e150, 1e150)))
    count, mean, sd = len(g), float(g.mean()), float(g.std(ddof=1))
    if sd == 0:
        raise ModelError("the sample's scatter is lost beside this threshold")
    ranks, reduced = np.arange(1, count + 1), (g - mean) / sd
    quantiles = ndtri(ranks / (count + 1))
    beta = mean / sd * float(quantiles @ reduced) / (count - 1)
    low, high = _beta_interval(reduced, mean / sd)
    low, high = min(low, beta), max(high, beta)
    normality, warnings = _shapiro_francia(reduced), []
    if normality < _POOR_FIT:
        warnings.append(
            Diagnostic(
                Concern.UNKNOWN_TAIL,
                f"the sample does not follow a straight line on normal paper (p = {normality:.2g}), "
                "so its tail is unknown",
            )
        )
    if abs(beta) - quantiles[-1] > _LONG_EXTRAPOLATION:
        warnings.append(
            Diagnostic(
                Concern.UNKNOWN_TAIL,
                f"a long extrapolation: {count:,} samples reach only to about beta {quantiles[-1]:.1f}",
            )
        )
    return ExtrapolationResult(
        beta=beta,
        pf=float(ndtr(-beta)),
        warnings=tuple(warnings),
        samples=count,
        failures=int(np.sum(g <= 0)),
        pf_interval=(float(ndtr(-high)), float(ndtr(-low))),
        beta_interval=(low, high),
        r_squared=float(np.corrcoef(quantiles, reduced)[0, 1] ** 2),
        normality_p=normality,
    )


def _beta_interval(reduced: Array, distance: float) -> tuple[float, float]:
    """`distance` is the sample's mean over its sd. The line's slope is biased, so the interval is built on this."""
    count, side = len(reduced), math.copysign(1.0, distance)
    centre = abs(distance) * (1 - 0.25 / (count - 1))
    scatter = _Z_95 * math.hypot(count**-0.5, distance / math.sqrt(2 * (count - 1)))
    # Positive where the tail that is read is the long one. A sample that passes for normal hides its skewness, so the
    # range always reaches as far to either side of 0 as it does about the sample's own.
    skewness, skew_error = -side * float(np.mean(reduced**3)), _Z_95 * math.sqrt(6 / count)
    longest, shortest = max(skewness, 0.0) + skew_error, min(skewness, 0.0) - skew_error
    # Past the last few values the sample says nothing, however large it is and whatever its moments.
    unseen = max(centre + float(ndtri(min(_VALUES_THAT_SHOW_A_TAIL / count, 0.5))), 0.0)
    nearer = max(centre - _equivalent_normal(centre, longest), 0.0) + _DRIFT_NEARER * unseen
    further = max(_equivalent_normal(centre, shortest) - centre, 0.0) + _DRIFT_FURTHER * unseen
    ends = centre - math.hypot(scatter, nearer), centre + math.hypot(scatter, further)
    return (ends[0], ends[1]) if side > 0 else (-ends[1], -ends[0])


def _equivalent_normal(distance: float, skewness: float) -> float:
    """The β of a point `distance` sd from the mean, for a shifted lognormal with that skewness towards the point."""
    cov = 2 * math.sinh(math.asinh(abs(skewness) / 2) / 3)  # solves skewness = cov³ + 3 cov
    spread = math.sqrt(math.log1p(cov * cov))
    beta = (math.log1p(cov * distance) + spread**2 / 2) / spread
    # A short tail soon ends altogether, so there the long one's change is mirrored in proportion.
    return beta if skewness > 0 else distance * distance / beta


def _shapiro_francia(ordered: Array) -> float:
    """The p-value by Royston's (1993) approximation."""
    count, log_count = len(ordered), math.log(len(ordered))
    fit = np.corrcoef(ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25)), ordered)[0, 1] ** 2
    mean = -1.2725 + 1.0521 * (math.log(log_count) - log_count)
    sd = 1.0308 - 0.26758 * (math.log(log_count) + 2 / log_count)
    return float(ndtr((mean - math.log(max(1 - fit, 1e-300))) / sd))

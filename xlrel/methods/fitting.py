"""Distributions fitted to a sample, with tests of fit, and histograms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from xlrel.core.errors import AnalysisError, ModelError
from xlrel.graph.ops import Array
from xlrel.methods.results import whole_number
from xlrel.methods.statistics import checked_sample
from xlrel.model.distributions import continuous as d
from xlrel.model.distributions.aliases import distribution_named
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.families import log_normal_density

_BOOTSTRAPS = 999
_LARGEST_BOOTSTRAP = 400
_MOST_BINS = 10_000

# Each estimator fits every row of its argument, and returns the family's parameters as columns.


def _normal(x: Array) -> tuple[Array, ...]:
    return x.mean(axis=1, keepdims=True), x.std(axis=1, ddof=1, keepdims=True)


def _gumbel(x: Array) -> tuple[Array, ...]:
    """Maximum likelihood, by Newton's method on the scale."""
    lowest, sd = x.min(axis=1, keepdims=True), x.std(axis=1, keepdims=True)
    reduced, scale = (x - lowest) / sd, np.full_like(sd, 0.78)
    for _ in range(50):
        weights = np.exp(-reduced / scale)
        first, second = (np.average(reduced**power, axis=1, weights=weights)[:, None] for power in (1, 2))
        change = (scale - reduced.mean(axis=1, keepdims=True) + first) / (1 + (second - first**2) / scale**2)
        scale = np.maximum(scale - change, scale / 4)
        if np.abs(change).max() < 1e-10:
            break
    return lowest - sd * scale * np.log(np.exp(-reduced / scale).mean(axis=1, keepdims=True)), sd * scale


def _gumbel_min(x: Array) -> tuple[Array, ...]:
    mode, scale = _gumbel(-x)
    return -mode, scale


def _gamma(x: Array) -> tuple[Array, ...]:
    mean = x.mean(axis=1, keepdims=True)
    gap = np.mean(x / mean - 1 - np.log(x / mean), axis=1, keepdims=True)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(4):
        step = (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - special.polygamma(1, shape))
        shape = np.where(shape < 1e4, shape - step, shape)  # beyond that the first guess is exact
    return shape, mean / shape


def _exponential(x: Array) -> tuple[Array, ...]:
    lowest, count = x.min(axis=1, keepdims=True), x.shape[1]
    scale = (x.mean(axis=1, keepdims=True) - lowest) * count / (count - 1)
    return lowest - scale / count, np.log(scale), np.ones_like(scale)


def _uniform(x: Array) -> tuple[Array, ...]:
    margin = np.ptp(x, axis=1, keepdims=True) / (x.shape[1] - 1)
    return x.min(axis=1, keepdims=True) - margin, x.max(axis=1, keepdims=True) + margin


def _power_moments(log_scale: float, t: float) -> tuple[float, float]:
    if t <= -0.5:
        raise ModelError("the fitted tail is so heavy that it has no sd")
    mean = math.exp(log_scale + math.lgamma(1 + t))
    return mean, mean * math.sqrt(math.expm1(d.log_moment_ratio(t)))


class _Candidate(NamedTuple):
    estimate: Callable[[Array], tuple[Array, ...]]
    moments: Callable[..., tuple[float, float]]


_GUMBEL_SD = math.pi / math.sqrt(6)
_CANDIDATES: dict[type[Distribution], _Candidate] = {
    d.Normal: _Candidate(_normal, lambda mean, sd: (mean, sd)),
    d.Lognormal: _Candidate(
        lambda x: _normal(np.log(x)),
        lambda m, s: (math.exp(m + s * s / 2), math.exp(m + s * s / 2) * math.sqrt(math.expm1(s * s))),
    ),
    d.Gumbel: _Candidate(_gumbel, lambda mode, scale: (mode + np.euler_gamma * scale, _GUMBEL_SD * scale)),
    d.GumbelMin: _Candidate(_gumbel_min, lambda mode, scale: (mode - np.euler_gamma * scale, _GUMBEL_SD * scale)),
    d.Frechet: _Candidate(lambda x: (np.zeros(1), *_gumbel(np.log(x))), lambda _, mode, t: _power_moments(mode, -t)),
    d.Weibull: _Candidate(lambda x: (np.zeros(1), *_gumbel_min(np.log(x))), lambda _, mode, t: _power_moments(mode, t)),
    d.Gamma: _Candidate(_gamma, lambda shape, scale: (shape * scale, math.sqrt(shape) * scale)),
    d.Exponential: _Candidate(
        _exponential, lambda origin, log_scale, _: (origin + math.exp(log_scale), math.exp(log_scale))
    ),
    d.Uniform: _Candidate(_uniform, lambda low, high: ((low + high) / 2, (high - low) / math.sqrt(12))),
}
# These pairs differ by a logarithm or a mirror, which leaves the Kolmogorov-Smirnov distance as it is.
_SAME_NULL = {d.Lognormal: d.Normal, d.GumbelMin: d.Gumbel, d.Frechet: d.Gumbel, d.Weibull: d.Gumbel}


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A small p-value rejects the distribution. Both allow for the two fitted parameters."""

    name: str
    distribution: Distribution
    log_likelihood: float
    chi2: float
    chi2_dof: int
    chi2_p: float
    ks: float
    ks_p: float


def fit(sample: ArrayLike, distribution: str | None = None) -> list[Fit]:
    """The named distribution, or every candidate that suits the sample, likeliest first."""
    values = np.sort(checked_sample(sample, 8))
    if distribution is not None:
        return [_tested(values, _fitted(values, distribution_named(distribution)))]
    fits = []
    for kind in _CANDIDATES:
        try:
            fits.append(_tested(values, _fitted(values, kind)))
        except ModelError:
            continue
    if not fits:
        raise AnalysisError("no distribution could be fitted to the sample")
    return sorted(fits, key=lambda found: -found.log_likelihood)


def _fitted(values: Array, kind: type[Distribution]) -> Distribution:
    if kind not in _CANDIDATES:
        raise ModelError(f"a {kind.label} cannot be fitted; use {', '.join(other.label for other in _CANDIDATES)}")
    if kind.is_positive and values.min() <= 0:
        raise ModelError(f"a {kind.label} needs every value above 0, and the sample has {values.min():g}")
    estimate, moments = _CANDIDATES[kind]
    try:
        with np.errstate(all="ignore"):
            mean, sd = moments(*(parameter.item() for parameter in estimate(values[None, :])))
    except (OverflowError, ValueError) as error:
        raise ModelError(f"a {kind.label} does not fit this sample: {error}") from None
    return kind(mean=mean, sd=sd)


def _log_density(variable: Distribution, x: Array) -> Array:
    u = variable.to_u(x)
    with np.errstate(all="ignore"):
        logarithm = log_normal_density(u) - np.log(variable.family.x_and_slope(variable.parameters, u)[1])
    return np.where(np.isfinite(logarithm), logarithm, -np.inf)


def _ks_distance(ordered_probabilities: Array) -> Array:
    count = ordered_probabilities.shape[-1]
    return np.abs(ordered_probabilities - (np.arange(count) + 0.5) / count).max(axis=-1) + 0.5 / count


@lru_cache(maxsize=64)
def _null_distances(variable: Distribution, count: int) -> Array:
    """Kolmogorov-Smirnov distances of samples that do come from `variable`, each against its own fit."""
    x = np.sort(
        variable.family.draw(variable.parameters, np.random.default_rng(0), _BOOTSTRAPS * count).reshape(-1, count)
    )
    with np.errstate(all="ignore"):
        return _ks_distance(special.ndtr(variable.family.u(_CANDIDATES[type(variable)].estimate(x), x)))


def _without_ties(ordered: Array, kind: type[Distribution]) -> Array:
    """Values recorded to a coarse unit are spread over it. Else the tests would reject the rounding, not the shape."""
    gaps = np.diff(np.unique(ordered))
    steps = gaps / max(gaps.min(), 1e-9 * gaps.max())
    if len(gaps) > 0.8 * len(ordered) or np.abs(steps - steps.round()).max() > 1e-6:
        return ordered
    width = np.minimum(gaps.min(), ordered) if kind.is_positive else gaps.min()
    return np.sort(ordered + width * np.random.default_rng(0).uniform(-0.5, 0.5, len(ordered)))


def _tested(ordered: Array, variable: Distribution) -> Fit:
    count, kind = len(ordered), type(variable)
    spread_out = _without_ties(ordered, kind)
    probabilities = special.ndtr((variable if spread_out is ordered else _fitted(spread_out, kind)).to_u(spread_out))
    bins = max(4, min(round(2 * count**0.4), count // 5))
    observed = np.bincount(np.minimum((probabilities * bins).astype(int), bins - 1), minlength=bins)
    chi2 = float(np.sum((observed - count / bins) ** 2) * bins / count)

    # An end taken from the sample's extreme is so precise that it costs no degree of freedom.
    freedom = bins - {d.Uniform: 1, d.Exponential: 2}.get(kind, 3)

    distance, smaller = float(_ks_distance(probabilities)), min(count, _LARGEST_BOOTSTRAP)
    cov = min(max(round(variable.sd / variable.mean, 1), 0.1), 4.0) if kind is d.Gamma else 0.1
    null = _null_distances(_SAME_NULL.get(kind, kind)(mean=1.0, sd=cov), smaller)
    # Scaled by the root of the count, the distance hardly depends on the count.
    as_far = np.sum(
        null * (math.sqrt(smaller) + 0.2 / math.sqrt(smaller)) >= distance * (math.sqrt(count) + 0.2 / math.sqrt(count))
    )
    return Fit(
        name=kind.label,
        distribution=variable,
        log_likelihood=float(_log_density(variable, ordered).sum()),
        chi2=chi2,
        chi2_dof=freedom,
        chi2_p=float(special.chdtrc(freedom, chi2)),
        ks=distance,
        ks_p=float(as_far + 1) / (_BOOTSTRAPS + 1),
    )


@dataclass(frozen=True, kw_only=True)
class Histogram:
    """There is one more edge than there are bins. `fitted_density` is taken at each bin's centre."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]
    density: tuple[float, ...]
    fitted_counts: tuple[float, ...]
    fitted_density: tuple[float, ...]


def histogram(sample: ArrayLike, bins: int | ArrayLike | None = None, distribution: str = "normal") -> Histogram:
    """`bins` is their number, or their edges in rising order."""
    values = checked_sample(sample, 2)
    if np.ndim(bins) == 0:  # type: ignore[arg-type]
        count = (
            min(math.ceil(2 * len(values) ** (1 / 3)), 50)
            if bins is None
            else whole_number("bins", bins, 1, _MOST_BINS)
        )
        edges = np.linspace(values.min(), values.max(), count + 1)
    else:
        edges = checked_sample(bins, 2)  # type: ignore[arg-type]
    if not (np.diff(edges) > 0).all():
        raise ModelError("the bins' edges must rise")
    if values.min() < edges[0] or values.max() > edges[-1]:
        raise ModelError(f"the bins must cover the sample, which runs from {values.min():g} to {values.max():g}")
    counts, variable = np.histogram(values, edges)[0], _fitted(values, distribution_named(distribution))
    return Histogram(
        edges=tuple(edges.tolist()),
        counts=tuple(counts.tolist()),
        density=tuple((counts / len(values) / np.diff(edges)).tolist()),
        fitted_counts=tuple((len(values) * np.diff(special.ndtr(variable.to_u(edges)))).tolist()),
        fitted_density=tuple(np.exp(_log_density(variable, (edges[1:] + edges[:-1]) / 2)).tolist()),
    )

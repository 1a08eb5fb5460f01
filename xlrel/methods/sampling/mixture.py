"""Mixtures of Gaussians as importance-sampling densities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr

from xlrel.graph.ops import Array
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.geometry import dots, norms, signed
from xlrel.model.space import Space

_VALUES_AT_ONCE = 2**16
_SHARE_STEPS = 2**10
_VERY_NARROW, _LOOSENING = 0.02, 16.0  # of a variance


class Density(Protocol):
    def draw(self, rng: np.random.Generator, count: int) -> Array: ...

    def log_weights(self, u: Array) -> Array: ...


@dataclass(frozen=True, slots=True)
class Gaussian:
    """It has `variances` along its few `axes`, and the variance `rest` in every other direction."""

    mean: Array
    axes: Array
    variances: Array
    rest: float = 1.0

    @classmethod
    def round(cls, mean: Array, variance: float = 1.0) -> "Gaussian":
        return cls(mean, np.empty((len(mean), 0)), np.empty(0), variance)

    @classmethod
    def along(cls, direction: Array, u: Array) -> "Gaussian":
        """Fit one to points, with its mean on the given line and one variance across it."""
        distance = direction @ u
        across = float(np.mean(dots(u, u) - distance**2)) / (len(u) - 1)
        return cls(
            distance.mean() * direction, direction[:, None], _padded(distance.var(keepdims=True)), max(across, 1e-10)
        )

    def widened(self) -> "Gaussian":
        """Return a copy with tails no lighter than the standard normal's, so that the weights' variance is finite."""
        return replace(self, variances=np.maximum(1.5 * self.variances, 1.0), rest=max(self.rest, 1.0))

    def loosened(self) -> "Gaussian | None":
        """If it is very narrow, return a somewhat wider copy, to cover the flanks of a sharp peak."""
        is_narrow = self.variances < _VERY_NARROW
        return (
            replace(self, variances=self.variances * np.where(is_narrow, _LOOSENING, 1.0)) if is_narrow.any() else None
        )

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        noise, spread = rng.standard_normal((len(self.mean), count)), math.sqrt(self.rest)
        stretch = (self.axes * (np.sqrt(self.variances) - spread)) @ (self.axes.T @ noise)
        return self.mean[:, None] + spread * noise + stretch


class Mixture:
    def __init__(self, parts: Sequence[Gaussian], shares: Sequence[float] | Array) -> None:
        self.parts, self.shares = parts, _rounded(np.maximum(np.array(shares) / np.sum(shares), 1e-300))
        # Each part's log density is linear in u, in |u|² and in the squared distances along the axes.
        means = np.array([part.mean for part in parts])
        spare = np.array([len(part.mean) - len(part.variances) for part in parts])
        rest = np.array([part.rest for part in parts])
        precision = (spare > 0) / rest
        self._by_u, self._by_norm = precision[:, None] * means, -0.5 * precision[:, None]
        self._axes = np.hstack([part.axes for part in parts]).T
        self._origins = np.concatenate([part.mean @ part.axes for part in parts])[:, None]
        owner = np.repeat(np.arange(len(parts)), len(means.T) - spare)
        self._by_axis = np.zeros((len(parts), len(owner)))
        variances = np.concatenate([part.variances for part in parts])
        self._by_axis[owner, np.arange(len(owner))] = -0.5 * (1 / variances - precision[owner])
        log_volume = np.bincount(owner, np.log(variances), len(parts)) + spare * np.log(rest)
        self._constant = (np.log(self.shares) - 0.5 * (log_volume + precision * dots(means.T, means.T)))[:, None]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        counts = rng.multinomial(count, self.shares / self.shares.sum())
        return np.hstack([part.draw(rng, n) for part, n in zip(self.parts, counts, strict=True) if n])

    def log_terms(self, u: Array) -> Array:
        """ln of each part's share times its density, less the constant that all densities here have."""
        along = self._axes @ u - self._origins
        return self._by_u @ u + self._by_norm * dots(u, u) + self._by_axis @ (along * along) + self._constant

    def log_weights(self, u: Array) -> Array:
        """ln of the standard normal's density over this one's."""
        found = -0.5 * dots(u, u)
        at_once = max(_VALUES_AT_ONCE // (len(self.parts) + len(self._axes)), 256)
        for first in range(0, len(found), at_once):
            terms = self.log_terms(u[:, first : first + at_once])
            largest = terms.max(axis=0)
            found[first : first + at_once] -= largest + np.log(np.exp(np.maximum(terms - largest, -50)).sum(axis=0))
        return found


def _rounded(shares: Array) -> Array:
    """Round the shares. Their last digits differ between processors, and could change which numbers are drawn."""
    mantissas, exponents = np.frexp(shares)
    rounded = np.ldexp(np.round(mantissas * _SHARE_STEPS), exponents)
    return rounded / rounded.sum()


def about_design_points(points: Sequence[DesignPoint]) -> Mixture:
    log_tails = log_ndtr(-np.array([point.distance for point in points]))
    return Mixture([Gaussian.round(point.u) for point in points], np.exp(log_tails - log_tails.max()) + 0.02)


def weighted_hits(
    space: Space, density: Density, side: float, rng: np.random.Generator, count: int
) -> tuple[Array, Array, Array]:
    """The drawn points beyond the limit state, their log weights, and the log weights where g is undefined."""
    u = density.draw(rng, count)
    g = space.structure.program.values(space.x(u), count)[0]
    undefined = np.isnan(g)
    hits = u[:, signed(np.where(undefined, -1.0, g), side) < 0]
    return hits, density.log_weights(hits), density.log_weights(u[:, undefined]) if undefined.any() else np.empty(0)


def fit_gaussian(u: Array, weights: Array, independent: float | None = None) -> Gaussian:
    """Fit a Gaussian, keeping only the axes that so many points can show. In many dimensions the rest is noise."""
    size, weights = len(u), weights / weights.sum()
    effective = independent or 1 / (weights @ weights)
    mean = u @ weights
    centred = (u - mean[:, None]) * np.sqrt(weights)
    covariance = centred @ centred.T
    inflation = 1 + 4 / effective
    if effective > 8 * size and size <= 12:
        variances, axes = np.linalg.eigh(covariance)
        return Gaussian(mean, axes, _padded(variances * inflation))
    # The direction of the mean is known without estimating it, and is the one that is usually narrow.
    axes = mean[:, None] / norms(mean) if norms(mean) > 0 else np.eye(size, 1)
    if size == 1:
        return Gaussian(mean, axes, _padded(covariance[0] * inflation))
    spectrum, vectors = np.linalg.eigh(covariance)
    # Pure noise fills the Marchenko-Pastur band about the common variance.
    band, rest = math.sqrt(size / effective), float(spectrum.mean())
    outside = np.zeros(size, bool)
    for _ in range(2):
        outside = (spectrum > 1.3 * rest * (1 + band) ** 2) | ((spectrum < 0.8 * rest * (1 - band) ** 2) & (band < 0.7))
        rest = float(spectrum[~outside].mean()) if not outside.all() else rest
    # A narrow direction is seldom square to the mean's, so the axes are fitted within the span of them all.
    span, lengths, _ = np.linalg.svd(np.hstack([axes, vectors[:, outside]]), full_matrices=False)
    span = span[:, lengths > 0.05]
    variances, turned = np.linalg.eigh(span.T @ covariance @ span)
    if (spare := size - len(variances)) > 0:
        rest = float(np.trace(covariance) - variances.sum()) / spare
    return Gaussian(mean, span @ turned, _padded(variances * inflation), max(rest * (1 + 1 / effective), 1e-10))


def _padded(variances: Array) -> Array:
    """A failure region is cut off, not bell-shaped, along its narrow axes, so they get some room."""
    return np.maximum(variances, 1e-12) * np.where(variances < 0.5, 1.3, 1.05)


def clusters(u: Array, count: int, rng: np.random.Generator) -> list[Array]:
    """k-means, seeded far apart so that a small outlying group gets a centre of its own."""
    centres = [u[:, rng.integers(u.shape[1])]]
    distance = norms(u - centres[0][:, None])
    while len(centres) < count and distance.max() > 0:
        centres.append(u[:, np.argmax(distance)])
        distance = np.minimum(distance, norms(u - centres[-1][:, None]))
    for _ in range(8):
        stacked = np.array(centres)
        nearest = np.argmax(stacked @ u - 0.5 * np.sum(stacked**2, axis=1)[:, None], axis=0)
        groups = [u[:, nearest == label] for label in np.unique(nearest)]
        centres = [group.mean(axis=1) for group in groups]
    return groups

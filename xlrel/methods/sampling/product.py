"""A density that reshapes each axis by itself.

Where any few of many members may be weak, there are more failure regions than a mixture has parts for. Each axis
then has two humps of its own, and their product covers every combination.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from xlrel.graph.ops import Array
from xlrel.methods.sampling.mixture import Mixture

_WIDTH, _BINS = 0.25, 64  # from -8 to 8; the outer two run on to infinity
_EDGES = np.concatenate([[-np.inf], _WIDTH * np.arange(1 - _BINS // 2, _BINS // 2), [np.inf]])
_SIDES = np.where(_EDGES[:-1] < 0, 1.0, -1.0)
# Each bin's ends as probabilities of the nearer tail, which keep their digits.
_TAILS = np.sort(ndtr(_SIDES * np.array([_EDGES[:-1], _EDGES[1:]])), axis=0)
_MASSES = _TAILS[1] - _TAILS[0]
_PRIOR_POINTS = 20.0  # of the standard normal in each histogram, so that few points do not make it ragged
_LEAST_PRIOR = 0.01  # and no bin is ever left out


def _bins_of(u: Array) -> Array:
    return np.clip(np.floor(u / _WIDTH).astype(np.intp) + _BINS // 2, 0, _BINS - 1)


class Product:
    def __init__(self, u: Array, weights: Array) -> None:
        """Fitted to weighted points."""
        weights = weights / weights.sum()
        prior = max(_PRIOR_POINTS / (_PRIOR_POINTS + 1 / (weights @ weights)), _LEAST_PRIOR)
        histograms = np.array([np.bincount(bins, weights, _BINS) for bins in _bins_of(u)])
        self._shares = (1 - prior) * histograms + prior * _MASSES
        self._log_ratios = np.log(_MASSES / self._shares)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        ends = np.cumsum(self._shares, axis=1)
        bins = np.array([np.searchsorted(row[:-1], rng.random(count) * row[-1]) for row in ends])
        return _SIDES[bins] * ndtri(_TAILS[1, bins] - rng.random(bins.shape) * _MASSES[bins])

    def log_weights(self, u: Array) -> Array:
        """ln of the standard normal's density over this one's."""
        return np.take_along_axis(self._log_ratios, _bins_of(u), axis=1).sum(axis=0)


class Blend(NamedTuple):
    """Draws `share` of its points from the product."""

    mixture: Mixture
    product: Product
    share: float

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        own = int(rng.binomial(count, self.share))
        parts = ((self.product, own), (self.mixture, count - own))
        return np.hstack([density.draw(rng, number) for density, number in parts if number])

    def log_weights(self, u: Array) -> Array:
        by_product = np.log(self.share) - self.product.log_weights(u)
        return -np.logaddexp(by_product, np.log1p(-self.share) - self.mixture.log_weights(u))

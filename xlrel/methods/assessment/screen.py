"""A small sample that compares the probability beyond a limit state with FORM's, for many cases at once."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from xlrel.graph.ops import Array
from xlrel.methods.sampling.shapes import shell_variance
from xlrel.methods.search.design_points import SearchResult
from xlrel.methods.search.geometry import dots, signed

FULL_SIZE = 2048  # the samples of the largest screen
MOST_OTHERS = 12  # further design points that get samples of their own
_MAIN_PARTS = (4, 3, 1)  # eighths of the sample: about the design point, wider about it, and wide about the median
_WIDENING = 3.5  # over the root of the number of variables. More would leave the shell in which the probability lies
_LARGEST_LOG_WEIGHT = 100.0  # whose square is still a number
_VALUES_AT_ONCE = 2**18  # stays in the processor's cache


class Ratio(NamedTuple):
    """For each case: a probability over FORM's, and its standard error."""

    value: Array
    error: Array


@lru_cache(maxsize=8)
def _noise(size: int, count: int) -> Array:
    return np.random.default_rng([size, count]).standard_normal((size, count))


def _centres(found: SearchResult) -> Array:
    best, *others = found.points
    return np.array([best.u, best.u, 0 * best.u, *(point.u for point in others[:MOST_OTHERS])]).T


class Screen:
    """Importance sampling from a mixture. All cases share the same draws, so a batch gives what each would alone.

    A region is an array of booleans, with a row for each case and a column for each sample.
    """

    def __init__(self, results: Sequence[SearchResult], samples: int) -> None:
        centres, points = np.stack(list(map(_centres, results)), axis=1), [found.points[0] for found in results]
        size, _, parts = centres.shape
        self.results, self.cases = results, np.array([found.case for found in results])
        self.side = np.array([found.side for found in results])[:, None]
        self.distance = np.array([point.distance for point in points])[:, None]
        self.design_points = centres[:, :, 0]
        counts = np.array([*_MAIN_PARTS, *[1] * (parts - len(_MAIN_PARTS))]) * (samples // sum(_MAIN_PARTS))
        variances = np.ones((len(results), parts))
        variances[:, 1] = 1 + _WIDENING / math.sqrt(size)
        variances[:, 2] = shell_variance(size, self.distance[:, 0])
        part = np.repeat(np.arange(parts), counts)
        u = centres[:, :, part] + np.sqrt(variances)[:, part] * _noise(size, len(part))[:, None]
        self._is_wide = part == 2
        self.u, self.case, self.squares = u.reshape(size, -1), np.repeat(self.cases, len(part)), dots(u, u)

        along = centres.transpose(1, 2, 0) @ u.transpose(1, 0, 2)
        apart = self.squares[:, None] - 2 * along + dots(centres, centres)[:, :, None]
        log_terms = (np.log(counts / len(part)) - size / 2 * np.log(variances))[:, :, None] - apart / (
            2 * variances[:, :, None]
        )
        largest = log_terms.max(axis=1)
        log_density = largest + np.log(np.exp(log_terms - largest[:, None]).sum(axis=1))
        log_weights = -self.squares / 2 - log_density - log_ndtr(-self.distance)
        self._weights = np.exp(np.minimum(log_weights, _LARGEST_LOG_WEIGHT))
        outward = np.array([point.outward for point in points]).T
        self._behind_the_plane = np.einsum("icp,ic->cp", u, outward) > self.distance

    def beyond(self, g: Array) -> Array:
        """Return the region beyond the limit state. A point where g is undefined has failed."""
        return signed(np.where(np.isnan(g), -1.0, g).reshape(self.squares.shape), self.side) < 0

    def ratio(self, region: Array) -> Ratio:
        value, error = self._excess(region, self._behind_the_plane)
        return Ratio(1 + value, error)

    def may_differ(self, actual: Array, relaxed: Array, share: float, standard_errors: float) -> Array:
        """Return, for each case, whether the regions' probabilities may differ by over `share` of the second's."""
        change, error = self._excess(actual, relaxed)
        return np.abs(change) + standard_errors * error > share * self.ratio(relaxed).value

    def wide_share(self, region: Array) -> Array:
        """Return the share of the wide samples, unweighted, that lie in the region but in front of FORM's plane."""
        return (region & ~self._behind_the_plane)[:, self._is_wide].mean(axis=1)

    def _excess(self, region: Array, over: Array) -> Ratio:
        """Only samples on which two regions differ add to the error, so it is small where they are much alike."""
        terms = self._weights * np.subtract(region, over, dtype=float)
        mean, count = terms.mean(axis=1), terms.shape[1]
        return Ratio(mean, np.sqrt(np.maximum(dots(terms.T, terms.T) / count - mean**2, 0.0) / count))


def screens(results: Sequence[SearchResult], samples: int) -> Iterator[Screen]:
    """Yield screens that between them cover `results`, each of which must have a design point."""
    groups: dict[int, list[SearchResult]] = {}
    for found in results:
        groups.setdefault(min(len(found.points) - 1, MOST_OTHERS), []).append(found)
    for others, group in groups.items():
        at_once = max(1, _VALUES_AT_ONCE // ((group[0].space.size + len(_MAIN_PARTS) + others) * samples))
        for first in range(0, len(group), at_once):
            yield Screen(group[first : first + at_once], samples)

"""A small sample that compares the probability beyond a limit state with FORM's, for many cases at once."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from xlrel.graph.ops import Array
from xlrel.methods.sampling.shapes import shell_variance
from xlrel.methods.search.geometry import Findings, dots, signed

MOST_OTHERS = 12  # failure modes with samples of their own, nearest first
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


def _centres(found: Findings) -> Array:
    """A mode with a far design point can still hold much probability, which then shows at the nearest's distance."""
    best, *others = found.points
    centres = [best.u, best.u, 0 * best.u, *(point.u for point in others), *(best.distance * found.bearings.T)]
    return np.array(centres[: len(_MAIN_PARTS) + MOST_OTHERS]).T


class Screen:
    """Importance sampling from a mixture. Every case has the same draws, so none depends on its company."""

    def __init__(self, findings: Sequence[Findings], cases: list[int], centres: Array, samples: int) -> None:
        size, _, parts = centres.shape
        self.cases, self.side = np.array(cases), np.array([findings[case].side for case in cases])[:, None]
        points = [findings[case].points[0] for case in cases]
        self.distance = np.array([point.distance for point in points])[:, None]
        self.design_points = centres[:, :, 0]
        counts = np.array([*_MAIN_PARTS, *[1] * (parts - len(_MAIN_PARTS))]) * (samples // sum(_MAIN_PARTS))
        variances = np.ones((len(cases), parts))
        variances[:, 1] = 1 + _WIDENING / math.sqrt(size)
        variances[:, 2] = shell_variance(size, self.distance[:, 0])
        part = np.repeat(np.arange(parts), counts)
        u = centres[:, :, part] + np.sqrt(variances)[:, part] * _noise(size, len(part))[:, None]
        self._is_wide = part == 2
        self.u, self.case, self.squares = u.reshape(size, -1), np.repeat(cases, len(part)), dots(u, u)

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
        self.behind_the_plane = np.einsum("icp,ic->cp", u, outward) > self.distance

    def beyond(self, g: Array) -> Array:
        """Where g is undefined, it has failed."""
        return signed(np.where(np.isnan(g), -1.0, g).reshape(self.squares.shape), self.side) < 0

    def excess(self, region: Array, over: Array) -> Ratio:
        """Only samples on which two regions differ add to the error, so it is small where they are much alike."""
        terms = self._weights * np.subtract(region, over, dtype=float)
        mean, count = terms.mean(axis=1), terms.shape[1]
        return Ratio(mean, np.sqrt(np.maximum(dots(terms.T, terms.T) / count - mean**2, 0.0) / count))

    def widely(self, region: Array) -> Array:
        """The share of the wide samples that lie in the region and in front of the plane, without their weights."""
        return (region & ~self.behind_the_plane)[:, self._is_wide].mean(axis=1)

    def ratio(self, region: Array) -> Ratio:
        value, error = self.excess(region, self.behind_the_plane)
        return Ratio(1 + value, error)


def screens(findings: Sequence[Findings], cases: Sequence[int], samples: int) -> Iterator[Screen]:
    """Between them they cover `cases`, each of which must have a design point."""
    groups: dict[tuple[int, ...], dict[int, Array]] = {}
    for case in cases:
        centres = _centres(findings[case])
        groups.setdefault(centres.shape, {})[case] = centres
    for (size, parts), group in groups.items():
        at_once, members = max(1, _VALUES_AT_ONCE // ((size + parts) * samples)), list(group)
        for first in range(0, len(members), at_once):
            chosen = members[first : first + at_once]
            yield Screen(findings, chosen, np.stack([group[case] for case in chosen], axis=1), samples)

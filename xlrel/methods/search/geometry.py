"""Points and directions in standard normal space, and what a search finds there."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from xlrel.core.diagnostics import Diagnostic
from xlrel.graph.ops import Array
from xlrel.model.space import Space

# A design point with this share of the nearest one's probability is "about as near".
RIVAL_SHARE = 0.1
# A pole or an undefined region matters from this share.
HAZARD_SHARE = 0.01
# Each variable and each edge may hide a failure region. Those too far to look for must together stay below this share.
_UNSEEN_SHARE = 0.3
# The normal tail leaves floating point just within this distance.
HORIZON = 40.0
# Beta is shown to about this, so points no further apart are the same, and one no further out is the median.
SAME_POINT = 1e-3
# Two ends of a search that are this close, beside their distance, have found one design point.
_SAME_CLUSTER = 0.1
# Of those two the later must be nearer by more than the solvers' tolerance, or rounding would choose.
_CLEARLY_NEARER = 1e-5
_TIE_DIGITS = 7  # distances that agree so far keep the order in which they were found
_FIRST_TURN, _TURN_FOR_A_SEED = 0.37, 0.19  # of the gap between directions in a plane: off the axes and diagonals
TINY = 1e-300  # in place of 0, in a divisor or where a sign is needed
NNLS_STEPS = 50  # for each plane. SciPy's own limit is too few where many are nearly parallel
_EINSUM_SIZE = 512  # below this, its call costs more than it saves


@dataclass(frozen=True, slots=True)
class DesignPoint:
    u: Array
    distance: float
    outward: Array  # unit vector, away from the side on which the median lies
    shape: Literal["smooth", "corner", "jump"]
    iterations: int
    start: Array
    walls: Array | None = None  # at a corner or a jump, unit normals into the region beyond, one a column


@dataclass(slots=True)
class Findings:
    """`points` are the distinct local design points, nearest first. `side` is -1 if the median fails."""

    space: Space  # that was searched: without fine rounding, if that made no difference
    side: float
    points: list[DesignPoint]
    guides: Array
    bearings: Array  # unit vectors towards other failure modes, however far
    is_plain: bool = False  # the quick search saw one smooth design point, and nothing against it
    measured: float | None = None  # pf, if it had to be simulated in earnest
    warnings: list[Diagnostic] = field(default_factory=list)  # about FORM's one half-space
    hazards: list[Diagnostic] = field(default_factory=list)  # about g itself: poles and undefined regions
    failure: str = ""  # why there are no points

    @property
    def rivals(self) -> list[DesignPoint]:
        """The nearest point and those about as near."""
        if len(self.points) < 2:
            return self.points
        reach = radius_of_share(self.points[0].distance, RIVAL_SHARE)
        return [point for point in self.points if point.distance <= reach]


def norms(vectors: Array) -> Array:
    return np.sqrt(dots(vectors, vectors))


def dots(a: Array, b: Array) -> Array:
    return np.add.reduce(a * b) if a.size < _EINSUM_SIZE else np.einsum("i...,i...->...", a, b)


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(norms(vectors), TINY)


def radius_of_share(distance: Any, share: float) -> Any:
    """The distance of a half-space with `share` of the probability of one at `distance`."""
    return -ndtri_exp(log_ndtr(-distance) + math.log(share))


def reach_of(space: Space, distance: Any) -> Any:
    """How far out another failure region can matter, beside a design point at `distance`."""
    return radius_of_share(distance, min(HAZARD_SHARE, _UNSEEN_SHARE / (space.size + len(space.structure.edges))))


def just_off_the_median(size: int) -> Array:
    """A start at which symmetry cannot hide the gradient."""
    return SAME_POINT * scattered_directions(size, 2, seed=1)[:, :1]


def nearest_of_each_case(distance: Array, case: Array, count: int) -> Array:
    """The indices of at most `count` entries a case, by case and then nearest first."""
    order = np.lexsort((distance, case))
    rank = np.arange(len(order)) - np.searchsorted(case[order], case[order])
    return order[rank < count]


@lru_cache(maxsize=64)
def scattered_directions(size: int, count: int, seed: int = 0) -> Array:
    """Unit vectors in opposite pairs, the same on every call."""
    if size == 2:
        angles = (np.arange(count // 2) + _FIRST_TURN + _TURN_FOR_A_SEED * seed) * math.pi / (count // 2)
        half = np.array([np.cos(angles), np.sin(angles)])
    else:
        half = unit(np.random.default_rng([size, seed]).standard_normal((size, count // 2)))
    return np.hstack([half, -half])


def axis_directions(space: Space) -> Array:
    """The quickest way to make each variable large, and small."""
    axes = space.correlate(np.eye(space.size))
    return np.hstack([axes, -axes])


def signed(g: Array, side: Any) -> Array:
    """Positive on the median's side of the limit state and negative beyond it. g = 0 is failure."""
    return side * np.where(g == 0, -TINY, g)


def is_beyond(space: Space, side: float, u: Array) -> Array:
    """For each point: whether it lies past the limit state. One where g is undefined does not."""
    return signed(space.g(u), side) < 0


def distinct(points: list[DesignPoint]) -> list[DesignPoint]:
    """One of each cluster, the earliest in the list unless another is clearly nearer; then nearest first."""
    kept: list[DesignPoint] = []
    places, radii = np.empty((len(points), len(points[0].u) if points else 0)), np.empty(len(points))
    for point in points:
        same = np.flatnonzero(norms((places[: len(kept)] - point.u).T) < radii[: len(kept)])
        place = int(same[0]) if same.size else len(kept)
        if not same.size or point.distance < kept[place].distance * (1 - _CLEARLY_NEARER):
            kept[place : place + 1] = [point]
            places[place], radii[place] = point.u, _SAME_CLUSTER * max(1.0, point.distance)
    return sorted(kept, key=lambda point: round(point.distance, _TIE_DIGITS))

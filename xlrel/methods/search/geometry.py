"""Points and directions in standard normal space, and what a search finds there."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from xlrel.doubts import Doubt
from xlrel.formula.ops import Array
from xlrel.model.space import Space

# A design point with this share of the nearest one's probability is "about as near".
RIVAL_SHARE = 0.1
# A pole or an undefined region matters from this share.
HAZARD_SHARE = 0.01


@dataclass(frozen=True, slots=True)
class DesignPoint:
    u: Array
    distance: float
    outward: Array  # unit vector, away from the side on which the median lies
    shape: Literal["smooth", "corner", "jump"]
    iterations: int
    start: Array


@dataclass(slots=True)
class Findings:
    """`points` are the distinct local design points, nearest first. `side` is -1 if the median fails."""

    side: float
    points: list[DesignPoint]
    guides: Array
    warnings: list[Doubt] = field(default_factory=list)  # about FORM's one half-space
    hazards: list[Doubt] = field(default_factory=list)  # about g itself: poles and undefined regions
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
    return np.add.reduce(a * b) if a.size < 512 else np.einsum("i...,i...->...", a, b)


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(norms(vectors), 1e-300)


def radius_of_share(distance: Any, share: float) -> Any:
    """The distance of a half-space with `share` of the probability of one at `distance`."""
    return -ndtri_exp(log_ndtr(-distance) + math.log(share))


@lru_cache(maxsize=64)
def scattered_directions(size: int, count: int, seed: int = 0) -> Array:
    """Unit vectors in opposite pairs, the same on every call."""
    if size == 2:
        angles = (np.arange(count // 2) + 0.37 + 0.19 * seed) * math.pi / (count // 2)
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
    return side * np.where(g == 0, -1e-300, g)


def distinct(points: list[DesignPoint]) -> list[DesignPoint]:
    """One of each cluster, the earliest in the list unless another is clearly nearer; then nearest first."""
    kept: list[DesignPoint] = []
    for point in points:
        for place, other in enumerate(kept):
            if norms(point.u - other.u) < 0.1 * max(1.0, other.distance):
                kept[place] = point if point.distance < other.distance * (1 - 1e-5) else other
                break
        else:
            kept.append(point)
    return sorted(kept, key=lambda point: round(point.distance, 7))

"""Points, directions and distances in standard normal space."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from xlrel.graph.ops import Array
from xlrel.model.space import Space

RIVAL_SHARE = 0.1  # a design point with this share of the nearest one's probability is "about as near"
HAZARD_SHARE = 0.01  # a pole or an undefined region matters from this share of pf
_UNSEEN_SHARE = 0.3  # of pf: the most that all the failure regions out of reach may hold together
HORIZON = 40.0  # the normal tail underflows to 0 just within this distance
SAME_POINT = 1e-3  # beta is shown to about this, so points no further apart are the same
TINY = 1e-300  # in place of 0, in a divisor or where a sign is needed
_FIRST_TURN, _TURN_FOR_A_SEED = 0.37, 0.19  # keep directions in a plane off the axes and diagonals
_EINSUM_SIZE = 512  # einsum is slower than a plain sum for smaller arrays


def norms(vectors: Array) -> Array:
    return np.sqrt(dots(vectors, vectors))


def dots(a: Array, b: Array) -> Array:
    return np.add.reduce(a * b) if a.size < _EINSUM_SIZE else np.einsum("i...,i...->...", a, b)


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(norms(vectors), TINY)


def radius_of_share(distance: Any, share: float) -> Any:
    """Return the distance of a half-space that has `share` of the probability of one at `distance`."""
    return -ndtri_exp(log_ndtr(-distance) + math.log(share))


def reach_of(space: Space, distance: Any) -> Any:
    """Return the reach beside a design point at `distance`. Each variable and each branch may hide one region."""
    regions = space.size + len(space.structure.switching_functions)
    return radius_of_share(distance, min(HAZARD_SHARE, _UNSEEN_SHARE / regions))


def just_off_the_median(size: int) -> Array:
    """Return a start beside the origin, since a symmetric g has no gradient at the origin itself."""
    return SAME_POINT * scattered_directions(size, 2, seed=1)[:, :1]


def nearest_of_each_case(distance: Array, case: Array, count: int) -> Array:
    """Return the indices of the `count` nearest entries of each case, by case and then nearest first."""
    order = np.lexsort((distance, case))
    rank = np.arange(len(order)) - np.searchsorted(case[order], case[order])
    return order[rank < count]


def spread_out(points: Array, count: int, apart: float) -> Array:
    """Return the first `count` points, passing over any that is within `apart` of one already taken."""
    kept, is_free = list[int](), np.ones(points.shape[1], bool)
    while len(kept) < count and is_free.any():
        kept.append(int(is_free.argmax()))
        is_free &= norms(points - points[:, kept[-1:]]) >= apart
    return points[:, kept]


@lru_cache(maxsize=64)
def scattered_directions(size: int, count: int, seed: int = 0) -> Array:
    """Return unit vectors in opposite pairs, the same on every call."""
    if size == 2:
        angles = (np.arange(count // 2) + _FIRST_TURN + _TURN_FOR_A_SEED * seed) * math.pi / (count // 2)
        half = np.array([np.cos(angles), np.sin(angles)])
    else:
        half = unit(np.random.default_rng([size, seed]).standard_normal((size, count // 2)))
    return np.hstack([half, -half])


def axis_directions(space: Space) -> Array:
    """Return the directions in which each variable rises fastest, and then those in which it falls fastest."""
    axes = space.correlate(np.eye(space.size))
    return np.hstack([axes, -axes])


def signed(g: Array, side: Any) -> Array:
    """Return g with the sign that is positive on the origin's side and negative beyond. g = 0 counts as failure."""
    return side * np.where(g == 0, -TINY, g)


def is_beyond(space: Space, side: float, u: Array) -> Array:
    """Return whether each point lies beyond the limit state. One where g is undefined does not."""
    return signed(space.g(u), side) < 0

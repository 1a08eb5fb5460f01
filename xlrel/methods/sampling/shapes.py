"""A Gaussian shaped like the probability beyond one design point: behind a plane, in a wedge, or along a ridge."""

import math
from typing import Any

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.sampling.mixture import Gaussian
from xlrel.methods.search.geometry import DesignPoint, is_beyond, norms
from xlrel.methods.search.pieces import Piece
from xlrel.methods.search.ridges import stiffness
from xlrel.model.space import Space

_DECAY_AT_THE_MEDIAN = 0.8  # the normal tail decays at about this plus the distance
_DEPTHS = np.geomspace(1e-4, 3, 40)  # at which the region's width is probed
_ROOM = 2.0  # on each variance: the region is cut off, not bell-shaped
_LIKE_THE_REST = 1.2  # an axis with less precision is not worth keeping


def shell_variance(size: int, distance: Any) -> Any:
    """Of a round Gaussian that straddles the sphere outside which Φ(-distance) lies (Wilson and Hilferty)."""
    return (1 + distance * math.sqrt(2 / (9 * size))) ** 3


def shaped_like(space: Space, side: float, point: DesignPoint) -> Gaussian:
    """The density falls off exponentially behind each wall, unless the region ends first."""
    walls = point.outward[:, None] if point.walls is None or not point.walls.size else point.walls
    ridge = np.eye(space.size)
    if space.structure.bending and (point.shape == "smooth" or point.walls is not None):
        gradient = (
            Piece(space, side, point.u).gradient if space.structure.has_switches else lambda u: space.gradient(u)[1]
        )
        ridge = stiffness(gradient, point.u, (point.distance + _DECAY_AT_THE_MEDIAN) / _ROOM)
    # Each leaves one wall and stays on the others. It follows the ridge, since straight outwards would lead off it.
    along = np.linalg.solve(ridge, walls)
    inwards = along @ np.linalg.pinv(walls.T @ along)
    depths = 1 / np.maximum(np.abs(inwards.T @ point.u) + _DECAY_AT_THE_MEDIAN * norms(inwards), _DECAY_AT_THE_MEDIAN)
    if point.walls is not None:
        depths = np.minimum(depths, _widths(space, side, point, inwards) / 2)
    precisions, axes = np.linalg.eigh(ridge + (walls / (_ROOM * depths**2)) @ walls.T)
    kept = precisions > _LIKE_THE_REST
    return Gaussian(point.u + inwards @ depths, axes[:, kept], 1 / precisions[kept])


def _widths(space: Space, side: float, point: DesignPoint, inwards: Array) -> Array:
    inside = point.u + _DEPTHS[0] * inwards.sum(axis=1)
    probes = (inside[:, None, None] + inwards[:, :, None] * _DEPTHS).reshape(space.size, -1)
    beyond = is_beyond(space, side, probes).reshape(-1, len(_DEPTHS))
    return np.where(beyond.all(axis=1), np.inf, _DEPTHS[beyond.argmin(axis=1)])

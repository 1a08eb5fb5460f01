"""A Gaussian shaped like the probability beyond one design point: behind a plane, in a wedge, or along a ridge."""

import math
from typing import Any

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.sampling.mixture import Gaussian
from xlrel.methods.search.active_set import Piece
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.geometry import is_beyond, norms
from xlrel.methods.search.ridges import stiffness
from xlrel.model.space import Space

_DECAY_AT_THE_MEDIAN = 0.8  # the normal tail decays at about this plus the distance
_DEPTHS = np.geomspace(1e-4, 3, 40)  # at which the region's width is probed
_ROOM = 2.0  # on each variance: the region is cut off, not bell-shaped
_LIKE_THE_REST = 1.2  # an axis with less precision is not worth keeping


def shell_variance(size: int, distance: Any) -> Any:
    """Return the variance of a round Gaussian on the sphere outside which Φ(-distance) lies (Wilson and Hilferty)."""
    return (1 + distance * math.sqrt(2 / (9 * size))) ** 3


def shaped_like(space: Space, side: float, point: DesignPoint) -> Gaussian:
    """The density falls off exponentially behind each face of the region, unless the region ends first."""
    normals = point.outward[:, None] if point.normals is None or not point.normals.size else point.normals
    ridge = np.eye(space.size)
    if space.structure.sharp_axes and (point.shape == "smooth" or point.normals is not None):
        gradient = (
            Piece(space, side, point.u).gradient if space.structure.has_switches else lambda u: space.gradient(u)[1]
        )
        ridge = stiffness(gradient, point.u, (point.distance + _DECAY_AT_THE_MEDIAN) / _ROOM)
    # Each of `inwards` leaves one face and stays on the others. It follows the ridge, if there is one.
    along = np.linalg.solve(ridge, normals)
    inwards = along @ np.linalg.pinv(normals.T @ along)
    depths = 1 / np.maximum(np.abs(inwards.T @ point.u) + _DECAY_AT_THE_MEDIAN * norms(inwards), _DECAY_AT_THE_MEDIAN)
    if point.normals is not None:
        depths = np.minimum(depths, _widths(space, side, point, inwards) / 2)
    precisions, axes = np.linalg.eigh(ridge + (normals / (_ROOM * depths**2)) @ normals.T)
    kept = precisions > _LIKE_THE_REST
    return Gaussian(point.u + inwards @ depths, axes[:, kept], 1 / precisions[kept])


def _widths(space: Space, side: float, point: DesignPoint, inwards: Array) -> Array:
    inside = point.u + _DEPTHS[0] * inwards.sum(axis=1)
    probes = (inside[:, None, None] + inwards[:, :, None] * _DEPTHS).reshape(space.size, -1)
    beyond = is_beyond(space, side, probes).reshape(-1, len(_DEPTHS))
    return np.where(beyond.all(axis=1), np.inf, _DEPTHS[beyond.argmin(axis=1)])

"""A Gaussian shaped like the probability beyond one design point: behind a plane, in a wedge, or along a ridge."""

import math
from typing import Any

import numpy as np

from xlrel.formula.ops import Array
from xlrel.methods.sampling.mixture import Gaussian
from xlrel.methods.search.geometry import DesignPoint, norms, signed
from xlrel.model.space import Space

_DECAY_AT_THE_MEDIAN = 0.8  # the normal tail decays at about this plus the distance
_DEPTHS = np.geomspace(1e-4, 3, 40)  # at which the region's width is probed
_STEP = 1e-4  # for the curvatures
_NARROW = 4.0  # a curvature that cuts the variance by less than this is left for the samples to find
_MOST_CURVED = 100  # variables; the curvatures cost two gradients for each


def shell_variance(size: int, distance: Any) -> Any:
    """Of a round Gaussian that straddles the sphere outside which Φ(-distance) lies (Wilson and Hilferty)."""
    return (1 + distance * math.sqrt(2 / (9 * size))) ** 3


def shaped_like(space: Space, side: float, point: DesignPoint) -> Gaussian:
    if point.walls is not None and point.walls.size:
        return _in_a_wedge(space, side, point, point.walls)
    depth = 1 / (_DECAY_AT_THE_MEDIAN + point.distance)
    flat = Gaussian(point.u + depth * point.outward, point.outward[:, None], np.array([min(2 * depth**2, 1.0)]))
    if point.shape != "smooth" or not space.anatomy.bending or not 1 < space.size <= _MOST_CURVED:
        return flat
    steps = _STEP * np.eye(space.size)
    _, gradient = space.gradient(point.u[:, None] + np.hstack([0 * steps[:, :1], steps, -steps]))
    with np.errstate(all="ignore"):
        ahead, behind = np.split(gradient[:, 1:] / np.hypot.reduce(gradient[:, 0]), 2, axis=1)
    hessian = np.nan_to_num(side * (ahead - behind) / (2 * _STEP), posinf=0, neginf=0)
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    narrow = 1 + curvatures / depth > _NARROW
    if not narrow.any():
        return flat
    ridge = np.eye(space.size) + (axes[:, narrow] * curvatures[narrow] / (2 * depth)) @ axes[:, narrow].T
    # Deeper means along the ridge. Straight outwards would lead off it.
    deeper = np.linalg.solve(ridge, point.outward)
    precisions, axes = np.linalg.eigh(ridge + np.outer(point.outward, point.outward) / flat.variances[0])
    count = min(int(narrow.sum()) + 1, space.size)
    return Gaussian(point.u + depth * deeper / (point.outward @ deeper), axes[:, -count:], 1 / precisions[-count:])


def _in_a_wedge(space: Space, side: float, point: DesignPoint, walls: Array) -> Gaussian:
    """The density falls off exponentially behind each wall, unless the region ends first."""
    inwards = np.linalg.pinv(walls).T  # each leaves one wall, and stays on the others
    pushes = np.abs(inwards.T @ point.u)
    inside = point.u + _DEPTHS[0] * inwards.sum(axis=1)
    probes = (inside[:, None, None] + inwards[:, :, None] * _DEPTHS).reshape(space.size, -1)
    is_beyond = (signed(space.g(probes), side) < 0).reshape(-1, len(_DEPTHS))
    widths = np.where(is_beyond.all(axis=1), np.inf, _DEPTHS[is_beyond.argmin(axis=1)])
    depths = np.minimum(1 / (pushes + _DECAY_AT_THE_MEDIAN * norms(inwards)), widths / 2)
    axes, spreads, _ = np.linalg.svd(inwards * depths, full_matrices=False)
    return Gaussian(point.u + inwards @ depths, axes, np.clip(2 * spreads**2, _DEPTHS[0] ** 2, 1.0))

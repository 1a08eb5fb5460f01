"""Measures how narrow a ridge of failure is, so that steps and samples can be short across it and long along it."""

from collections.abc import Callable

import numpy as np

from xlrel.graph.ops import Array

_STEP = 1e-4  # for the curvatures
_NARROW = 4.0  # a direction that is less stiff than this is left for the solver, or the samples, to find
_SHARPEST = 1e8  # anything sharper is a kink or a pole, and would swamp the matrix's other digits
_MOST_VARIABLES = 100  # the curvatures cost two gradients for each


def stiffness(gradient_at: Callable[[Array], Array], u: Array, multiplier: float) -> Array:
    """Return the Hessian of |u|²/2 + multiplier · g/|∇g|, counting only g's sharp curvatures, as positive."""
    size = len(u)
    plain = np.eye(size)
    if size > _MOST_VARIABLES:
        return plain
    gradient = gradient_at(u[:, None] + _STEP * np.hstack([0 * u[:, None], plain, -plain]))
    with np.errstate(all="ignore"):
        ahead, behind = np.split(gradient[:, 1:] / np.hypot.reduce(gradient[:, 0], initial=0.0), 2, axis=1)
        hessian = np.nan_to_num((ahead - behind) / (2 * _STEP), posinf=0, neginf=0)
    hessian = hessian.clip(-_SHARPEST, _SHARPEST)
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    extra = multiplier * np.abs(curvatures)
    return plain + (axes * np.where(1 + extra > _NARROW, extra, 0.0)) @ axes.T

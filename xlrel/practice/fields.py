"""A property that varies from place to place, described by its scale of fluctuation (Vanmarcke)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrel.core import limits
from xlrel.core.errors import ModelError
from xlrel.graph.ops import Array
from xlrel.methods.results import between, one_of
from xlrel.model.dependence.correlation import Pairs

KERNELS = ("exponential", "gaussian")
_OTHER_NAMES = {"exp": "exponential", "markov": "exponential", "gauss": "gaussian", "squared exponential": "gaussian"}
_SHORT = 1e-4  # length / scale below which the closed forms lose their digits, and their series is exact


def field(names: Sequence[str], positions: ArrayLike, scale: ArrayLike, kernel: str = "exponential") -> Pairs:
    """The correlation of each pair of `names`, as a Problem takes it.

    Each has a row of one to three coordinates. `scale` is one number, or one for each coordinate.

    >>> round(field(["a", "b"], [0, 1], 2)["a", "b"], 4)
    0.3679
    """
    rows = field_matrix(names, positions, scale, kernel).tolist()
    return {(a, b): rows[i][j] for i, a in enumerate(names) for j, b in enumerate(names) if i < j}


def field_matrix(names: Sequence[str], positions: ArrayLike, scale: ArrayLike, kernel: str) -> Array:
    points, scales = np.asarray(positions, dtype=float), np.ravel(np.asarray(scale, dtype=float))
    points = points[:, None] if points.ndim == 1 else points
    if not 0 < len(names) <= limits.FIELD_POINTS:
        raise ModelError(f"a field has from 1 to {limits.FIELD_POINTS} points, not {len(names):,}")
    if points.ndim != 2 or len(points) != len(names) or not 1 <= points.shape[1] <= 3 or not np.isfinite(points).all():
        raise ModelError(f"each of the {len(names)} names needs a row of one to three coordinates")
    if len(set(names)) < len(names):
        raise ModelError(f"the field names {next(name for name in names if list(names).count(name) > 1)} twice")
    if scales.size not in (1, points.shape[1]) or not (scales > 0).all():
        raise ModelError("scale must be above 0: one number, or one for each coordinate")
    distance = np.linalg.norm((points[:, None] - points) / scales, axis=2)
    for a, b in np.argwhere(np.triu(distance == 0, 1))[:1]:
        raise ModelError(f"{names[a]} and {names[b]} are at the same place; use one variable for both")
    return np.exp(-2 * distance if _kernel(kernel) == "exponential" else -math.pi * distance**2)


def averaging(length: float, scale: float, kernel: str = "exponential") -> float:
    """The factor on the sd of a property that acts through its average over `length`.

    >>> round(averaging(10, 2), 4)
    0.4243
    """
    if between("scale", scale) <= 0:
        raise ModelError(f"scale must be above 0, not {scale:g}")
    ratio = min(between("length", length, 0) / scale, 1e100)
    if _kernel(kernel) == "exponential":
        a = 2 * ratio
        return math.sqrt(1 - a / 3 + a * a / 12 if ratio < _SHORT else 2 * (a + math.expm1(-a)) / a**2)
    a = math.sqrt(math.pi) * ratio
    return math.sqrt(1 - a * a / 6 if ratio < _SHORT else (math.pi * ratio * math.erf(a) + math.expm1(-a * a)) / a**2)


def _kernel(name: str) -> str:
    word = str(name).strip().lower()
    return one_of("kernel", _OTHER_NAMES.get(word, word), KERNELS)

"""Solves linear systems with the Jacobians of many points at once. A singular Jacobian gives NaN."""

from functools import lru_cache
from typing import Protocol

import numpy as np

from xlrel.graph.ops import Array
from xlrel.graph.solving.residuals import Compiled, Residuals

_MOST_DENSE = 24  # unknowns; above this, one banded solve a point is faster than batched dense solves
_VALUES_IN_MEMORY = 2**23


class Jacobians(Protocol):
    signs: Array  # of the determinants

    def solve(self, right: Array, points: Array, transposed: bool = False) -> Array:
        """Solve with the Jacobians of the `points`. `right` and the result have shape (unknowns, len(points))."""


def jacobians(residuals: Residuals, x: Array) -> Jacobians:
    kind = _Dense if residuals.compiled.size <= _MOST_DENSE else _Banded
    return kind(residuals.compiled, residuals.slopes(x))


def points_at_once(compiled: Compiled) -> int:
    width = compiled.size if compiled.size <= _MOST_DENSE else 3 * _narrowest(compiled)[1] + 1
    return max(1, _VALUES_IN_MEMORY // (compiled.size * width + len(compiled.parameters) * compiled.size))


class _Dense:
    def __init__(self, compiled: Compiled, slopes: Array) -> None:
        matrices = np.zeros((slopes.shape[1], compiled.size, compiled.size))
        matrices[:, *compiled.pattern] = slopes.T
        self.signs, logarithms = np.linalg.slogdet(matrices)
        is_regular = np.isfinite(logarithms)
        self._inverses = np.full_like(matrices, np.nan)
        self._inverses[is_regular] = np.linalg.inv(matrices[is_regular])

    def solve(self, right: Array, points: Array, transposed: bool = False) -> Array:
        return np.einsum("pji,jp->ip" if transposed else "pij,jp->ip", self._inverses[points], right)


class _Banded:
    def __init__(self, compiled: Compiled, slopes: Array) -> None:
        from scipy.linalg.lapack import dgbtrf

        self._place, self._width = place, width = _narrowest(compiled)
        rows, columns = (place[index] for index in compiled.pattern)
        self._factors, self.signs = [], np.zeros(slopes.shape[1])
        for point, entries in enumerate(slopes.T):
            band = np.zeros((3 * width + 1, compiled.size), order="F")
            band[2 * width + rows - columns, columns] = entries
            factors, pivots, _ = dgbtrf(band, width, width, overwrite_ab=True)
            self._factors.append((factors, pivots))
            swaps = np.count_nonzero(pivots != np.arange(compiled.size))
            self.signs[point] = np.prod(np.sign(factors[2 * width])) * (-1) ** swaps

    def solve(self, right: Array, points: Array, transposed: bool = False) -> Array:
        from scipy.linalg.lapack import dgbtrs

        found = np.empty(right.shape[::-1])
        found[:, self._place] = right.T
        for row, point in zip(found, points.tolist(), strict=True):
            factors, pivots = self._factors[point]
            row[:] = dgbtrs(factors, self._width, self._width, row, pivots, trans=int(transposed))[0]
        return np.where(np.abs(self.signs[points]) == 1, found.T[self._place], np.nan)


@lru_cache(maxsize=8)
def _narrowest(compiled: Compiled) -> tuple[Array, int]:
    """Order the unknowns for a narrow band. Return each unknown's new index, and the half bandwidth."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rows, columns = compiled.pattern
    pattern = csr_matrix((np.ones(len(rows)), (rows, columns)), shape=(compiled.size,) * 2)
    candidates = (np.arange(compiled.size), np.argsort(reverse_cuthill_mckee(pattern)))
    widths = [int(np.abs(place[rows] - place[columns]).max()) for place in candidates]
    return candidates[np.argmin(widths)], min(widths)

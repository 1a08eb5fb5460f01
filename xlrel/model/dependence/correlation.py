"""The correlation between variables, and its image in normal space."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.graph.ops import Array
from xlrel.model.dependence import nataf
from xlrel.model.distributions.base import Distribution

Pairs = dict[tuple[str, str], float]
KINDS_OF_CORRELATION = ("pearson", "normal", "spearman")
# A smooth field's matrix is singular but for rounding, which can make it slightly indefinite. It is repaired if no
# correlation moves by more than rounding to two decimals would, nor by much of what separates it from 1.
_LARGEST_REPAIR, _LARGEST_REPAIR_SHARE = 0.005, 0.2
_LEAST_EIGENVALUE = 1e-10  # keeps the root invertible
_NO_MATRIX = np.empty((0, 0))


class Correlation:
    """The correlations of a problem: `pairs` as given, and `matrix` in normal space.

    `names` orders the matrix and leaves out constants. `root` times independent standard normals gives the correlated
    normals. Unlike a Cholesky factor, this symmetric root does not depend on the order of the variables.
    """

    def __init__(self, pairs: Pairs, kind: str, variables: Mapping[str, Distribution]) -> None:
        self.pairs, self.kind = pairs, kind
        random = {name for name, variable in variables.items() if variable.sd} if pairs else set()
        active = pairs if len(random) == len(variables) else {p: rho for p, rho in pairs.items() if random >= set(p)}
        self.names = sorted({name for pair in active for name in pair})
        self._variables = [variables[name] for name in self.names]
        self.matrix = self.root = _NO_MATRIX
        if active:
            place = {name: index for index, name in enumerate(self.names)}
            self._first, self._second = (np.array([place[pair[side]] for pair in active]) for side in (0, 1))
            self._normal = self._in_normal_space(np.array(list(active.values())))
            self.matrix = self._square(self._normal)
            self.root = self._symmetric_root()

    def between(self, a: str, b: str) -> float:
        """Return the correlation of two variables in normal space."""
        is_correlated = a in self.names and b in self.names
        return float(self.matrix[self.names.index(a), self.names.index(b)]) if is_correlated else 0.0

    @cached_property
    def pearson(self) -> Array:
        """The matrix of Pearson correlations between the variables themselves, in the order of `names`."""
        if not self.names:
            return _NO_MATRIX
        return self._square(nataf.Series(self._variables, self._first, self._second).pearson(self._normal))

    def slopes(self, weights: Array) -> Array:
        """Differentiate weights·matrix·weights / 2 by each variable's mean and sd, with the given `pairs` held fixed.

        The result has shape (2, len(names)).
        """
        if self.kind != "pearson" or not self.names:
            return np.zeros((2, len(self.names)))
        products = weights[self._first] * weights[self._second]
        return nataf.Series(self._variables, self._first, self._second).slopes(self._normal, products)

    def _square(self, values: Array) -> Array:
        matrix = np.eye(len(self.names))
        matrix[self._first, self._second] = matrix[self._second, self._first] = values
        return matrix

    def _in_normal_space(self, given: Array) -> Array:
        if self.kind == "normal":
            return given
        for name, variable in zip(self.names, self._variables, strict=True):
            if variable.is_discrete:
                raise ModelError(f"{name} is discrete, so give its correlations in normal space: correlation=normal")
        if self.kind == "spearman":
            return 2 * np.sin(math.pi / 6 * given)
        series = nataf.Series(self._variables, self._first, self._second)
        low, high = (series.pearson(np.full(len(given), end)) for end in (-1.0, 1.0))
        for at in np.flatnonzero(~((low < given) & (given < high)))[:1]:
            raise ModelError(
                f"{self.names[self._first[at]]} and {self.names[self._second[at]]} cannot have correlation "
                f"{given[at]:g}: these two distributions can only have a correlation "
                f"from {low[at]:.4f} to {high[at]:.4f}"
            )
        return series.normal(given)

    def _symmetric_root(self) -> Array:
        eigenvalues, vectors = np.linalg.eigh(self.matrix)
        if eigenvalues[0] < _LEAST_EIGENVALUE:
            repaired = (vectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE)) @ vectors.T
            repaired /= np.sqrt(np.outer(repaired.diagonal(), repaired.diagonal()))
            self._expect_only_rounding(self.matrix, repaired)
            eigenvalues, vectors = np.linalg.eigh(repaired)
        return (vectors * np.sqrt(np.maximum(eigenvalues, _LEAST_EIGENVALUE / 2))) @ vectors.T

    def _expect_only_rounding(self, matrix: Array, repaired: Array) -> None:
        allowed = np.minimum(_LARGEST_REPAIR, _LARGEST_REPAIR_SHARE * (1 - np.abs(matrix))) + 10 * _LEAST_EIGENVALUE
        excess = np.abs(repaired - matrix) / allowed
        if excess.max() > 1:
            a, b = sorted(self.names[index] for index in np.unravel_index(excess.argmax(), excess.shape))
            raise ModelError(
                f"the correlations contradict each other (their matrix is not positive definite), most of all at {a} "
                f"and {b}; weaken some, or give more digits if they are rounded"
            )

"""The Nataf model: the correlation in normal space that gives a Pearson correlation."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache

import numpy as np

from xlrel.errors import ModelError
from xlrel.formula.ops import Array, normal_density
from xlrel.model.distribution import Distribution
from xlrel.model.distributions import Lognormal, Normal

Pairs = dict[tuple[str, str], float]
_TERMS = 160
_STEP = 0.04
_NODES = np.arange(-30, 30 + _STEP / 2, _STEP)
# A smooth field's matrix is singular but for rounding, which can make it slightly indefinite. It is repaired if no
# correlation moves by more than rounding to two decimals would, nor by much of what separates it from 1.
_LARGEST_REPAIR, _LARGEST_REPAIR_SHARE = 0.005, 0.2
_LEAST_EIGENVALUE = 1e-10  # keeps the root invertible
_NO_ROOT = np.empty((0, 0))


@cache
def _hermite_functions() -> Array:
    """Orthonormal Hermite polynomials at the nodes, times the root of each node's weight."""
    rows = np.empty((_TERMS + 1, len(_NODES)))
    rows[0] = np.sqrt(normal_density(_NODES) * _STEP)
    rows[1] = _NODES * rows[0]
    for k in range(1, _TERMS):
        rows[k + 1] = (_NODES * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1)
    return rows


@lru_cache(maxsize=4096)
def _expansion(variable: Distribution) -> Array:
    """The standardised variable's Hermite coefficients from degree 1. The last stands for all higher ones."""
    rows = _hermite_functions()
    weighted = (variable.from_u(_NODES) - variable.mean) / variable.sd * rows[0]
    weighted -= rows[0] * (rows[0] @ weighted)
    coefficients = rows[1:] @ weighted / np.linalg.norm(weighted)
    return np.append(coefficients, math.sqrt(max(1 - coefficients @ coefficients, 0.0)))


def actual_moments(variable: Distribution) -> tuple[float, float]:
    """Mean and sd after any truncation."""
    if not variable.is_truncated:
        return variable.mean, variable.sd
    weights, x = normal_density(_NODES) * _STEP, variable.from_u(_NODES)
    mean = weights @ x
    return float(mean), math.sqrt(weights @ (x - mean) ** 2)


def _both_are(kind: type[Distribution], a: Distribution, b: Distribution) -> bool:
    return isinstance(a, kind) and isinstance(b, kind) and not (a.is_truncated or b.is_truncated)


def pearson(a: Distribution, b: Distribution, normal_rho: float) -> float:
    """The correlation between `a` and `b` when that in normal space is `normal_rho`."""
    if _both_are(Lognormal, a, b):
        covs = a.sd / (a.mean - a.shift) * b.sd / (b.mean - b.shift)
        return math.expm1(normal_rho * a.parameters[1] * b.parameters[1]) / covs
    return float((_expansion(a) * _expansion(b)) @ normal_rho ** np.arange(1, _TERMS + 2))


@lru_cache(maxsize=4096)
def normal_correlation(a: Distribution, b: Distribution, rho: float) -> float:
    if _both_are(Normal, a, b):
        return rho
    low, high = -1.0, 1.0
    reach = pearson(a, b, low), pearson(a, b, high)
    if not reach[0] < rho < reach[1]:
        raise ModelError(f"these two distributions can only have a correlation from {reach[0]:.4f} to {reach[1]:.4f}")
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (middle, high) if pearson(a, b, middle) < rho else (low, middle)
    return (low + high) / 2


class Correlation:
    """`pairs` are as given, and `normal_pairs` in normal space, without constants.

    `root` times independent normals gives the images of `names`. Unlike a Cholesky factor, this symmetric root does
    not depend on the order of the variables.
    """

    def __init__(self, pairs: Pairs, is_pearson: bool, variables: Mapping[str, Distribution]) -> None:
        self.pairs, self.is_pearson = pairs, is_pearson
        self.normal_pairs: Pairs = {}
        for (a, b), rho in pairs.items():
            if variables[a].sd and variables[b].sd:
                try:
                    self.normal_pairs[a, b] = normal_correlation(variables[a], variables[b], rho) if is_pearson else rho
                except ModelError as error:
                    raise ModelError(f"{a} and {b} cannot have correlation {rho:g}: {error}") from None
        self.names = sorted({name for pair in self.normal_pairs for name in pair})
        self.root = self._symmetric_root() if self.names else _NO_ROOT

    def _symmetric_root(self) -> Array:
        matrix, place = np.eye(len(self.names)), {name: index for index, name in enumerate(self.names)}
        for (a, b), rho in self.normal_pairs.items():
            matrix[place[a], place[b]] = matrix[place[b], place[a]] = rho
        eigenvalues, vectors = np.linalg.eigh(matrix)
        if eigenvalues[0] < _LEAST_EIGENVALUE:
            repaired = (vectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE)) @ vectors.T
            repaired /= np.sqrt(np.outer(repaired.diagonal(), repaired.diagonal()))
            self._expect_only_rounding(matrix, repaired)
            eigenvalues, vectors = np.linalg.eigh(repaired)
        return (vectors * np.sqrt(eigenvalues)) @ vectors.T

    def _expect_only_rounding(self, matrix: Array, repaired: Array) -> None:
        allowed = np.minimum(_LARGEST_REPAIR, _LARGEST_REPAIR_SHARE * (1 - np.abs(matrix))) + 10 * _LEAST_EIGENVALUE
        excess = np.abs(repaired - matrix) / allowed
        if excess.max() > 1:
            a, b = sorted(self.names[index] for index in np.unravel_index(excess.argmax(), excess.shape))
            raise ModelError(
                f"the correlations contradict each other (their matrix is not positive definite), most of all at {a} "
                f"and {b}; weaken some, or give more digits if they are rounded"
            )

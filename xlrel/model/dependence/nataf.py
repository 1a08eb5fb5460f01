"""The Nataf model. Pearson's correlation is a power series in that of normal space.

Its terms are the products of the two variables' Hermite coefficients, so each variable is expanded once.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.graph.ops import Array, normal_density
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.continuous import Lognormal, Normal

_TERMS = 160
_STEP = 0.04
_NODES = np.arange(-30, 30 + _STEP / 2, _STEP)
_IS_NEAR = np.abs(_NODES) < 13
_NEGLIGIBLE = 1e-15  # a term of the series below this is dropped
_PAIRS_AT_ONCE = 8192
_MOST_STEPS, _TOLERANCE = 60, 1e-13
_NUDGE = 1e-4  # finite-difference step, relative to the smaller of a variable's sd and mean


@cache
def _hermite_functions() -> Array:
    """Orthonormal Hermite polynomials at the nodes, times the root of each node's weight."""
    rows = np.empty((_TERMS + 1, len(_NODES)))
    rows[0] = np.sqrt(normal_density(_NODES) * _STEP)
    rows[1] = _NODES * rows[0]
    for k in range(1, _TERMS):
        rows[k + 1] = (_NODES * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1)
    return rows


@lru_cache(maxsize=8192)
def _expansion(variable: Distribution) -> Array:
    """The standardised variable's Hermite coefficients from degree 1. The last stands for all higher ones."""
    if isinstance(variable, Normal) and not variable.is_altered:
        return np.eye(1, _TERMS + 1)[0]
    if isinstance(variable, Lognormal) and not variable.is_altered:
        sigma = variable.parameters[1]
        coefficients = np.cumprod(sigma / np.sqrt(np.arange(1, _TERMS + 1))) / math.sqrt(math.expm1(sigma**2))
    else:
        rows = _hermite_functions()
        weighted = _weighted(variable, _IS_NEAR)
        if np.abs(weighted[_IS_NEAR][[0, -1]]).max() > _NEGLIGIBLE:  # only a heavy tail counts further out
            weighted += _weighted(variable, ~_IS_NEAR)
        weighted -= rows[0] * (rows[0] @ weighted)
        coefficients = rows[1:] @ weighted / np.linalg.norm(weighted)
    rest = 1 - coefficients @ coefficients
    return np.append(coefficients, math.sqrt(rest) if rest > 10 * _NEGLIGIBLE else 0.0)


def _weighted(variable: Distribution, is_wanted: Array) -> Array:
    """The standardised variable times the root of each node's weight, and 0 at the nodes that are not wanted."""
    values = np.zeros(len(_NODES))
    values[is_wanted] = (variable.from_u(_NODES[is_wanted]) - variable.mean) / variable.sd
    return values * _hermite_functions()[0]


def actual_moments(variable: Distribution) -> tuple[float, float]:
    """Mean and sd after any truncation or repeats."""
    if not variable.is_altered:
        return variable.mean, variable.sd
    weights, x = normal_density(_NODES) * _STEP, variable.from_u(_NODES)
    mean = weights @ x
    return float(mean), math.sqrt(weights @ (x - mean) ** 2)


class Series:
    """The Nataf series of each pair (variables[first[i]], variables[second[i]]). Correlations have shape (pairs,)."""

    def __init__(self, variables: Sequence[Distribution], first: Array, second: Array) -> None:
        self._variables, self._first, self._second = variables, first, second
        coefficients = np.array(list(map(_expansion, variables))).T
        self._degree = int(np.flatnonzero(np.abs(coefficients).max(axis=1) ** 2 > _NEGLIGIBLE)[-1]) + 1
        self._coefficients = np.ascontiguousarray(coefficients[: self._degree])

    def pearson(self, normal: Array) -> Array:
        return np.concatenate([_value_and_slope(self._terms(part), normal[part])[0] for part in self._parts()])

    def normal(self, pearson: Array) -> Array:
        """Invert `pearson`: return the normal-space correlations. The given values must be attainable."""
        return np.concatenate([_root(self._terms(part), pearson[part]) for part in self._parts()])

    def slopes(self, normal: Array, weights: Array) -> Array:
        """Differentiate weights·normal by each variable's mean and sd, with Pearson's correlations held fixed.

        The result has shape (2, variables).
        """
        count = len(self._variables)
        by_coefficient = np.zeros((self._degree, count))
        for part in self._parts():
            first, second = self._first[part], self._second[part]
            power = -weights[part] / _value_and_slope(self._terms(part), normal[part])[1]
            for row, coefficients in zip(by_coefficient, self._coefficients, strict=True):
                power = power * normal[part]
                row += np.bincount(first, power * coefficients[second], count)
                row += np.bincount(second, power * coefficients[first], count)
        changes = np.array(list(map(_shape_slopes, self._variables)))[:, :, : self._degree]
        return np.einsum("vmk,kv->mv", changes, by_coefficient)

    def _parts(self) -> Iterator[slice]:
        return (slice(start, start + _PAIRS_AT_ONCE) for start in range(0, len(self._first), _PAIRS_AT_ONCE))

    def _terms(self, part: slice) -> Array:
        return self._coefficients.take(self._first[part], axis=1) * self._coefficients.take(self._second[part], axis=1)


def _value_and_slope(terms: Array, rho: Array) -> tuple[Array, Array]:
    if len(rho) < len(terms):  # a few pairs: one step over all the powers is quicker than Horner's rule
        degrees = np.arange(1, len(terms) + 1)[:, None]
        lower = terms * rho ** (degrees - 1)
        return rho * lower.sum(axis=0), (degrees * lower).sum(axis=0)
    value, slope = np.zeros_like(rho), np.zeros_like(rho)
    for term in terms[::-1]:
        value += term
        slope *= rho
        slope += value
        value *= rho
    return value, slope


def _root(terms: Array, wanted: Array) -> Array:
    """Newton's method, kept within a bracket. The series rises all the way from -1 to 1."""
    rho, low, high = wanted.copy(), np.full_like(wanted, -1.0), np.ones_like(wanted)
    for _ in range(_MOST_STEPS):
        value, slope = _value_and_slope(terms, rho)
        miss = value - wanted
        if np.abs(miss).max() <= _TOLERANCE:
            break
        low, high = np.where(miss < 0, rho, low), np.where(miss > 0, rho, high)
        with np.errstate(all="ignore"):
            stepped = rho - miss / slope
        rho = np.where((low <= stepped) & (stepped <= high), stepped, (low + high) / 2)
    return rho


@lru_cache(maxsize=2048)
def _shape_slopes(variable: Distribution) -> Array:
    """Differentiate the variable's Hermite coefficients by its mean and by its sd, giving shape (2, _TERMS + 1)."""
    if variable.keeps_shape:
        return np.zeros((2, _TERMS + 1))
    step = _NUDGE * min(variable.sd, abs(variable.mean) or math.inf)
    changes = ((step, 0), (-step, 0), (0, step), (0, -step))
    try:
        ends = [_expansion(variable.with_moments(variable.mean + a, variable.sd + b)) for a, b in changes]
    except ModelError:
        return np.full((2, _TERMS + 1), math.nan)
    return np.array([ends[0] - ends[1], ends[2] - ends[3]]) / (2 * step)

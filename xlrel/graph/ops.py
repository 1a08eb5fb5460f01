"""The operations of the expression graph: each one's value on arrays, and its derivatives.

NaN stands for an Excel error value, and every operation passes it on as Excel does.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[Any]
Partial = Callable[..., Any] | float | None

# Lifts 2.675 * 100 = 267.49999999999994 back onto the tie that the user typed.
_GUARD = 1 + 2.0**-50


class Kind(Enum):
    LEAF = auto()
    SMOOTH = auto()
    SELECT = auto()  # passes one of its arguments on
    ROUNDING = auto()
    STEP = auto()  # any other piecewise constant


@dataclass(frozen=True, eq=False, slots=True)
class Op:
    """`partials[i]` is a constant, None for zero, or a function of (result, *arguments).

    An operation with many arguments has `pullback(adjoint, result, *arguments)` instead, which
    returns every argument's share of the adjoint.

    A fixed operation enters `OPERATIONS` under its name. One that is made at run time has `made_by` instead:
    a function and the arguments from which it makes the operation, so that pickle can make it again.
    """

    name: str
    value: Callable[..., Any]
    partials: tuple[Partial, ...] = ()
    kind: Kind = Kind.SMOOTH
    pullback: Callable[..., list[Any]] | None = None
    made_by: tuple[Callable[..., "Op"], tuple[Any, ...]] | None = None

    def __post_init__(self) -> None:
        if self.made_by is None and OPERATIONS.setdefault(self.name, self) is not self:
            raise ValueError(f"two operations are named {self.name}")

    def __reduce__(self) -> tuple[Any, ...]:
        return self.made_by or (_named, (self.name,))


OPERATIONS: dict[str, Op] = {}


def _named(name: str) -> Op:
    return OPERATIONS[name]


def finite(x: Any) -> Any:
    return np.where(np.isinf(x), np.nan, x)


def _power(base: Any, exponent: Any) -> Any:
    result = np.power(base, exponent)
    if isinstance(exponent, float) and exponent >= 1:
        return result
    with np.errstate(all="ignore"):
        # Excel takes odd roots of negative numbers, and refuses 0^0.
        root = 1 / np.asarray(exponent)
        odd_root = (base < 0) & (np.abs(np.mod(root, 2) - 1) < 1e-12)
        if np.any(odd_root):
            result = np.where(odd_root, -np.power(np.abs(base), exponent), result)
        undefined = np.isnan(base + exponent) | ((base == 0) & (exponent == 0))
    return np.where(undefined, np.nan, result)


def _difference(a: Any, b: Any) -> Any:
    """a - b, but zero where the two agree to the 15 digits that Excel compares."""
    with np.errstate(over="ignore"):
        difference = np.subtract(a, b)
    close = (np.abs(difference) < 1e-14 * np.abs(a)) & (difference != 0)
    if not np.any(close):
        return difference
    fifteen_digits = np.vectorize(lambda x: float(f"{x:.14e}"), otypes=[float])
    a, b, difference = (np.array(x, dtype=float) for x in np.broadcast_arrays(a, b, difference))
    difference[close] = fifteen_digits(a[close]) - fifteen_digits(b[close])
    return difference


def _below(a: Any, b: Any, if_equal: float) -> Any:
    difference = np.subtract(a, b)
    # Fast path: when no point is an error or close to a tie, the plain comparison is right.
    if np.abs(difference).min() > 1e-14 * np.abs(b).max():
        return (difference < 0).astype(float)
    return np.heaviside(-_difference(a, b), if_equal)


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    lowest, highest = condition.min(), condition.max()
    if lowest > 0 or lowest == highest == 0:  # all points take the same branch
        return if_true if lowest else if_false
    chosen = np.where(condition != 0, if_true, if_false)
    return chosen + 0 * condition if np.isnan(lowest) else chosen


def _pick(selector: Any, *options: Any) -> Any:
    result = np.full(np.broadcast_shapes(np.shape(selector), *map(np.shape, options)), np.nan)
    for index in np.unique(selector):
        if 0 <= index < len(options):
            np.copyto(result, options[int(index)], where=selector == index)
    return result


def _pick_pullback(adjoint: Any, result: Any, selector: Any, *options: Any) -> list[Any]:
    taken = set(np.unique(selector).tolist())
    return [None, *(np.where(selector == i, adjoint, 0.0) if i in taken else None for i in range(len(options)))]


def _table(values: Array, selector: Any) -> Any:
    known = (selector >= 0) & (selector < len(values))
    return np.where(known, values[np.where(known, selector, 0).astype(np.intp)], np.nan)


def _rank(keys: Array, x: Any) -> Any:
    """0 below the first key, 1 on it, 2 between the first and the second, and so on."""
    return np.searchsorted(keys, x, "left") + np.searchsorted(keys, x, "right") + 0.0 * x


def _mod(a: Any, b: Any) -> Any:
    rest = np.mod(a, b)
    # The remainder of a tiny negative number rounds to the divisor itself, which Excel gives as 0.
    return np.where(np.abs(a) < 1.1259e12 * np.abs(b), np.where(rest == b, 0.0, rest), np.nan)


def _floor(x: Any) -> Any:
    return np.floor(x + np.abs(x) * (_GUARD - 1))


def _square_matrices(entries: tuple[Any, ...]) -> Array:
    size = math.isqrt(len(entries))
    stacked = np.empty((len(entries), *np.broadcast_shapes(*{getattr(entry, "shape", ()) for entry in entries})))
    for place, entry in enumerate(entries):
        stacked[place] = entry
    return _as_matrices(stacked, size)


def _as_matrices(entries: Array, size: int) -> Array:
    return np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], size, size)


def _inverse(*entries: Any) -> Array:
    """The inverse's entries, row by row along the first axis."""
    matrices = _square_matrices(entries)
    with np.errstate(all="ignore"):
        inverse = _inverted(matrices)
    return np.moveaxis(inverse.reshape(*inverse.shape[:-2], -1), -1, 0)


def _inverted(matrices: Array) -> Array:
    """Invert a stack of matrices. One that has no inverse is filled with NaN."""
    if np.isfinite(matrices).all():
        with suppress(np.linalg.LinAlgError):
            return np.linalg.inv(matrices)
    sign, logarithm = np.linalg.slogdet(matrices)
    regular = ((sign != 0) & np.isfinite(logarithm))[..., None, None]
    return np.where(regular, np.linalg.inv(np.where(regular, matrices, np.eye(matrices.shape[-1]))), np.nan)


def _inverse_pullback(adjoint: dict[int, Any], inverse: Array, *entries: Any) -> list[Any]:
    transposed = np.swapaxes(_as_matrices(inverse, math.isqrt(len(entries))), -1, -2)
    seeds = _square_matrices(tuple(adjoint.get(i, 0.0) for i in range(len(entries))))
    shares = np.where(seeds.any(axis=(-1, -2), keepdims=True), -transposed @ seeds @ transposed, 0.0)
    return list(np.moveaxis(shares.reshape(*shares.shape[:-2], -1), -1, 0))


def _determinant_pullback(adjoint: Any, determinant: Any, *entries: Any) -> list[Any]:
    size, inverse = math.isqrt(len(entries)), _inverse(*entries)
    cofactors = (determinant * inverse[j * size + i] for i in range(size) for j in range(size))
    return [np.where(adjoint == 0, 0.0, adjoint * cofactor) for cofactor in cofactors]


def normal_density(x: Any) -> Any:
    return np.exp(-0.5 * x * x) * 0.3989422804014327


def _leaf() -> None:
    raise AssertionError("a leaf holds its value")


CONSTANT = Op("constant", _leaf, kind=Kind.LEAF)
INPUT = Op("input", _leaf, kind=Kind.LEAF)

ADD = Op("+", np.add, (1.0, 1.0))
SUBTRACT = Op("-", np.subtract, (1.0, -1.0))
MULTIPLY = Op("*", np.multiply, (lambda y, a, b: b, lambda y, a, b: a))
DIVIDE = Op("/", np.divide, (lambda y, a, b: np.reciprocal(b), lambda y, a, b: -y / b))
NEGATE = Op("negate", np.negative, (-1.0,))
SQUARE = Op("square", np.square, (lambda y, x: x + x,))
CUBE = Op("cube", lambda x: np.square(x) * x, (lambda y, x: 3 * x * x,))
POWER = Op(
    "^",
    _power,
    (
        lambda y, a, b: np.where(a == 0, b * np.power(a, b - 1), b * y / a),
        lambda y, a, b: np.where(y == 0, 0.0, y * np.log(a)),
    ),
)
SQRT = Op("SQRT", np.sqrt, (lambda y, x: 0.5 / y,))
EXP = Op("EXP", np.exp, (lambda y, x: y,))
LN = Op("LN", np.log, (lambda y, x: 1 / x,))
LOG10 = Op("LOG10", np.log10, (lambda y, x: 1 / (x * math.log(10)),))
SIN = Op("SIN", np.sin, (lambda y, x: np.cos(x),))
COS = Op("COS", np.cos, (lambda y, x: -np.sin(x),))
TAN = Op("TAN", np.tan, (lambda y, x: 1 + y * y,))
ASIN = Op("ASIN", np.arcsin, (lambda y, x: 1 / np.sqrt(1 - x * x),))
ACOS = Op("ACOS", np.arccos, (lambda y, x: -1 / np.sqrt(1 - x * x),))
ATAN = Op("ATAN", np.arctan, (lambda y, x: 1 / (1 + x * x),))
ATAN2 = Op(
    "ATAN2",
    lambda x, y: np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x)),
    (lambda angle, x, y: -y / (x * x + y * y), lambda angle, x, y: x / (x * x + y * y)),
)
SINH = Op("SINH", np.sinh, (lambda y, x: np.cosh(x),))
COSH = Op("COSH", np.cosh, (lambda y, x: np.sinh(x),))
TANH = Op("TANH", np.tanh, (lambda y, x: 1 - y * y,))
ASINH = Op("ASINH", np.arcsinh, (lambda y, x: 1 / np.hypot(x, 1),))
ACOSH = Op("ACOSH", np.arccosh, (lambda y, x: 1 / np.sqrt(x * x - 1),))
ATANH = Op("ATANH", np.arctanh, (lambda y, x: 1 / (1 - x * x),))
ERF = Op("ERF", special.erf, (lambda y, x: 2 / math.sqrt(math.pi) * np.exp(-x * x),))
ERFC = Op("ERFC", special.erfc, (lambda y, x: -2 / math.sqrt(math.pi) * np.exp(-x * x),))
GAMMA = Op("GAMMA", lambda x: finite(special.gamma(x)), (lambda y, x: y * special.digamma(x),))
GAMMALN = Op("GAMMALN", lambda x: np.where(x > 0, special.gammaln(x), np.nan), (lambda y, x: special.digamma(x),))
NORMAL_CDF = Op("NORM.S.DIST", special.ndtr, (lambda y, x: normal_density(x),))
NORMAL_QUANTILE = Op("NORM.S.INV", lambda p: finite(special.ndtri(p)), (lambda y, p: 1 / normal_density(y),))
ABS = Op("ABS", np.abs, (lambda y, x: np.sign(x),))
MOD = Op("MOD", _mod, (1.0, lambda y, a, b: (y - a) / b))

MINIMUM = Op("MIN", np.minimum, (lambda y, a, b: a <= b, lambda y, a, b: a > b), Kind.SELECT)
MAXIMUM = Op("MAX", np.maximum, (lambda y, a, b: a >= b, lambda y, a, b: a < b), Kind.SELECT)
WHERE = Op("IF", _where, (None, lambda y, c, a, b: c != 0, lambda y, c, a, b: c == 0), Kind.SELECT)
OR_ELSE = Op(
    "IFERROR",
    lambda a, b: np.where(np.isnan(a), b, a),
    (lambda y, a, b: ~np.isnan(a), lambda y, a, b: np.isnan(a)),
    Kind.SELECT,
)
PICK = Op("pick", _pick, kind=Kind.SELECT, pullback=_pick_pullback)

LESS = Op("<", lambda a, b: _below(a, b, 0.0), kind=Kind.STEP)
AT_MOST = Op("<=", lambda a, b: _below(a, b, 1.0), kind=Kind.STEP)
EQUAL = Op("=", lambda a, b: 1 - np.abs(np.sign(_difference(a, b))), kind=Kind.STEP)
SIGN = Op("SIGN", np.sign, kind=Kind.STEP)
IS_ERROR = Op("ISERROR", lambda x: np.isnan(x) * 1.0, kind=Kind.STEP)
TABLE = Op("table", _table, kind=Kind.STEP)
RANK = Op("rank", _rank, kind=Kind.STEP)

ROUND = Op("ROUND", lambda x: np.copysign(np.floor(np.abs(x) * _GUARD + 0.5), x), kind=Kind.ROUNDING)
TOWARDS_ZERO = Op("ROUNDDOWN", lambda x: np.trunc(x * _GUARD), kind=Kind.ROUNDING)
AWAY_FROM_ZERO = Op("ROUNDUP", lambda x: np.copysign(np.ceil(np.abs(x) / _GUARD), x), kind=Kind.ROUNDING)
FLOOR = Op("FLOOR", _floor, kind=Kind.ROUNDING)
CEILING = Op("CEILING", lambda x: -_floor(-x), kind=Kind.ROUNDING)
# VBA's rounding operations. Unlike Excel's, they apply no _GUARD.
HALF_EVEN = Op("CLng", np.rint, kind=Kind.ROUNDING)
INT = Op("Int", np.floor, kind=Kind.ROUNDING)
FIX = Op("Fix", np.trunc, kind=Kind.ROUNDING)
# The identity. It marks a value that a VBA loop compares repeatedly, as a bisection or a stepping search does.
REPEATED = Op("repeated", lambda x: x, (1.0,))

# The inverse is one step whose value is a block; ENTRY takes a number out of it.
INVERSE = Op("MINVERSE", _inverse, pullback=_inverse_pullback)
ENTRY = Op("entry", lambda index, block: block[index])
DETERMINANT = Op("MDETERM", lambda *entries: np.linalg.det(_square_matrices(entries)), pullback=_determinant_pullback)

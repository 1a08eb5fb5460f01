"""VBA's operators on plain values.

Two rules depend on whether an operand was declared Variant, which `variants()` tells for each: a Variant's
whole number widens instead of overflowing, and text and numbers compare differently.
"""

import math
import operator
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from xlrel.formula.values import ErrorValue, Unsupported
from xlrel.formula.vba.conversions import (
    fixed_text,
    number_in,
    numeric,
    refuse_unknown,
    single,
    text_of,
    truth_of,
    whole_of,
    within_range,
)
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.values import (
    BAD_ARGUMENT,
    BY_ZERO,
    MISMATCH,
    OVERFLOW,
    SOME_ERROR,
    WHOLE,
    Fault,
    Typed,
    Unknown,
    boolean,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, where

Variants = Callable[[], tuple[bool, bool]]
LONGEST_TEXT = 32_767
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
RELATIONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_OPS = {"+": ops.ADD, "-": ops.SUBTRACT, "*": ops.MULTIPLY, "/": ops.DIVIDE}
_POWER = ops.Op("^ in VBA", lambda a, b: np.power(a, b) + 0.0 * a * b, ops.POWER.partials)  # NumPy has NaN ^ 0 = 1
_WIDTHS = ("byte", "integer", "long", "single", "double")
_BITWISE: dict[str, Callable[[int, int], int]] = {
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "eqv": lambda a, b: ~(a ^ b),
    "imp": lambda a, b: ~a | b,
}
_LOGICAL: dict[str, Callable[[Number, Number], Number]] = {
    "and": lambda a, b: 0.0 if 0.0 in (a, b) else a * b,  # so that `i < 100 And …` ends its loop at every point
    "or": lambda a, b: 1.0 if 1.0 in (a, b) else 1.0 - (1.0 - a) * (1.0 - b),
    "xor": lambda a, b: a + b - 2.0 * a * b,
    "eqv": lambda a, b: 1.0 - (a + b - 2.0 * a * b),
    "imp": lambda a, b: 1.0 - a * (1.0 - b),
}


def binary(state: State, symbol: str, a: Any, b: Any, variants: Variants, ignores_case: bool) -> Any:
    if symbol in RELATIONS:
        return Typed("boolean", compare(state, symbol, a, b, variants, ignores_case))
    if symbol == "&" or (symbol == "+" and _are_text(a, b)):
        return _joined(state, a, b)
    if symbol in ARITHMETIC:
        return _arithmetic(state, symbol, a, b, variants)
    if symbol == "^":
        return _power(state, numeric(state, a)[1], numeric(state, b)[1])
    if symbol in ("\\", "mod"):
        return _whole_division(state, symbol, a, b)
    if symbol == "like":
        return _like(fixed_text(a), fixed_text(b), ignores_case)
    return _bitwise(state, symbol, a, b)


def unary(state: State, symbol: str, value: Any, variants: Variants) -> Any:
    if symbol == "+":
        return value
    if symbol == "-":
        kind, number = numeric(state, value)
        negated = state.apply(ops.NEGATE, number) if isinstance(number, Node) else 0.0 - number
        return _as_kind(state, "integer" if kind == "byte" else kind, negated, variants)
    if symbol == "until" or _is_boolean(value):
        return Typed("boolean", 1.0 - truth_of(state, value))
    kind = _whole_kind(state, value, value)
    return Typed(kind, (255.0 if kind == "byte" else -1.0) - _long(state, value))


def _is_boolean(value: Any) -> bool:
    return type(value) is Typed and value.kind == "boolean"


def _are_text(a: Any, b: Any) -> bool:
    is_text = [type(value) is str or (type(value) is Unknown and value.is_text) for value in (a, b)]
    return all(is_text) or (any(is_text) and (a is None or b is None))


def _joined(state: State, a: Any, b: Any) -> str | Unknown:
    first, second = (text_of(state.use(value) if type(value) is Node else value) for value in (a, b))
    if isinstance(first, Unknown) or isinstance(second, Unknown):
        return first if isinstance(first, Unknown) else second
    return checked_text(state, first + second)


def checked_text(state: State, text: str) -> str:
    if len(text) > LONGEST_TEXT:
        raise Unsupported(f"text of more than {LONGEST_TEXT:,} characters")
    state.spend(len(text) // 256)
    return text


def _arithmetic(state: State, symbol: str, a: Any, b: Any, variants: Variants) -> Any:
    (first, x), (second, y) = numeric(state, a), numeric(state, b)
    kind = first if first == second else max(first, second, key=_WIDTHS.index)
    if (symbol == "/" and kind in WHOLE) or (kind == "single" and "long" in (first, second)):
        kind = "double"
    if symbol == "/" and y == 0.0:
        raise Fault(None if isinstance(x, Node) else BY_ZERO if x else OVERFLOW)
    if isinstance(x, Node) or isinstance(y, Node):
        return _as_kind(state, kind, state.apply(_OPS[symbol], x, y), variants)
    if not math.isfinite(result := ARITHMETIC[symbol](x, y)):
        raise Fault(OVERFLOW)
    return result if kind == "double" else _as_kind(state, kind, result, variants)


def _as_kind(state: State, kind: str, number: Number, variants: Variants) -> Any:
    if kind not in WHOLE:
        return single(state, number) if kind == "single" else number
    if not isinstance(number, Node) and WHOLE[kind][0] <= number <= WHOLE[kind][1]:
        return Typed(kind, number)
    if not any(variants()):
        return within_range(state, kind, number)
    return Typed("long", number) if isinstance(number, Node) or abs(number) <= WHOLE["long"][1] else number


def _power(state: State, base: Number, exponent: Number) -> Number:
    """Raise to a power as VBA does. Unlike in Excel, 0 ^ 0 = 1, and a negative number has no odd roots."""
    if isinstance(base, Node) or isinstance(exponent, Node):
        if exponent == 0.0:
            return 1.0
        if isinstance(exponent, Node):
            is_as_in_excel = not isinstance(base, Node) and base > 0
        else:
            is_as_in_excel = exponent.is_integer() or abs(1 / exponent % 2 - 1) > 1e-9
        return state.apply(ops.POWER if is_as_in_excel else _POWER, base, exponent)
    try:
        return math.pow(base, exponent)
    except ValueError:
        raise Fault(BAD_ARGUMENT) from None
    except OverflowError:
        raise Fault(OVERFLOW) from None


def _whole_kind(state: State, a: Any, b: Any) -> str:
    kind = max(numeric(state, a)[0], numeric(state, b)[0], key=_WIDTHS.index)
    return kind if kind in WHOLE else "long"


def _long(state: State, value: Any) -> Number:
    number = whole_of(state, value)
    return number if type(value) is Typed and value.kind != "single" else within_range(state, "long", number).number


def _whole_division(state: State, symbol: str, a: Any, b: Any) -> Typed:
    kind, x, y = _whole_kind(state, a, b), _long(state, a), _long(state, b)
    if y == 0.0:
        raise Fault(BY_ZERO)
    if isinstance(x, Node) or isinstance(y, Node):
        quotient = state.apply(ops.TOWARDS_ZERO, state.apply(ops.DIVIDE, x, y))
    else:
        quotient = float(math.trunc(x / y))
    if symbol == "\\":
        return within_range(state, kind, quotient)
    if isinstance(x, Node) or isinstance(y, Node):  # by MOD, whose arguments are never smoothed
        return Typed(kind, apply(ops.SIGN, x) * apply(ops.MOD, apply(ops.ABS, x), apply(ops.ABS, y)))
    return Typed(kind, x - y * quotient)


def _bitwise(state: State, symbol: str, a: Any, b: Any) -> Typed:
    if _is_boolean(a) and _is_boolean(b):
        return Typed("boolean", _LOGICAL[symbol](a.number, b.number))
    kind, x, y = _whole_kind(state, a, b), _long(state, a), _long(state, b)

    def bits(first: float, second: float) -> float:
        return float(_BITWISE[symbol](int(first), int(second)) & (0xFF if kind == "byte" else -1))

    if not isinstance(x, Node) and not isinstance(y, Node):
        return Typed(kind, bits(x, y))
    if _is_boolean(a) and not isinstance(y, Node):
        return Typed(kind, where(a.number, bits(-1, y), bits(0, y)))
    if _is_boolean(b) and not isinstance(x, Node):
        return Typed(kind, where(b.number, bits(x, -1), bits(x, 0)))
    if symbol in ("and", "or") and (_is_boolean(a) or _is_boolean(b)):
        truth, other = (a.number, y) if _is_boolean(a) else (b.number, x)
        return Typed(kind, where(truth, other, 0.0) if symbol == "and" else where(truth, -1.0, other))
    raise Unsupported(f"{symbol.capitalize()} on the bits of a varying number")


def _like(text: str, pattern: str, ignores_case: bool) -> Typed:
    if "[" in pattern and "#" in pattern:
        raise Unsupported("Like with both # and a list of characters")
    if ignores_case:
        text, pattern = text.lower(), pattern.lower()
    return boolean(fnmatchcase(text, pattern.replace("#", "[0-9]")))


def compare_numbers(state: State, relation: str, x: Number, y: Number) -> Number:
    """Compare exactly. The graph compares 15 digits as Excel does, so this compares the difference with 0."""
    if not isinstance(x, Node) and not isinstance(y, Node):
        return float(RELATIONS[relation](x, y))
    if relation[0] == ">":
        x, y = y, x
    difference = state.compared(state.apply(ops.SUBTRACT, x, y))
    if relation in ("=", "<>"):
        equal = state.apply(ops.EQUAL, difference, 0.0)
        return equal if relation == "=" else state.apply(ops.SUBTRACT, 1.0, equal)
    return state.apply(ops.LESS if len(relation) == 1 else ops.AT_MOST, difference, 0.0)


def compare(state: State, relation: str, a: Any, b: Any, variants: Variants, ignores_case: bool) -> Number:
    holds = RELATIONS[relation]
    if a is SOME_ERROR and b in (0.0, Typed("integer", 0.0)) and relation in ("=", "<>", ">"):
        return float(holds(1, 0))
    refuse_unknown(a)
    refuse_unknown(b)
    if type(a) is ErrorValue and type(b) is ErrorValue and relation in ("=", "<>"):
        return float(holds(a.name, b.name))
    if type(a) is not str and type(b) is not str:
        (first, x), (second, y) = numeric(state, a), numeric(state, b)
        if "single" in (first, second) and "double" in (first, second):  # then VBA compares Singles
            x, y = (single(state, n).number if kind == "double" else n for kind, n in ((first, x), (second, y)))
        return compare_numbers(state, relation, x, y)
    if _are_text(a, b):
        return float(holds(*((text or "").lower() if ignores_case else text or "" for text in (a, b))))
    if type(a) is str:
        return _text_with_number(state, relation, a, b, *variants())
    mirrored = relation if relation == "<>" else relation.translate(str.maketrans("<>", "><"))
    return _text_with_number(state, mirrored, b, a, *variants()[::-1])


def _text_with_number(
    state: State, relation: str, text: str, other: Any, is_text_variant: bool, is_other_variant: bool
) -> Number:
    number, holds = numeric(state, other)[1], RELATIONS[relation]
    if is_other_variant and not is_text_variant:  # the number is read as text
        is_never_equal = not _is_boolean(other) and not any(map(str.isdigit, text))
        if is_never_equal and relation in ("=", "<>"):
            return float(relation == "<>")
        return float(holds(text, fixed_text(other)))
    if not is_other_variant:
        if _is_boolean(other) and text.lower() in ("true", "false"):
            return compare_numbers(state, relation, -float(text.lower() == "true"), number)
        if (read := number_in(text)) is not None:
            return compare_numbers(state, relation, read, number)
        if not is_text_variant:
            raise Fault(MISMATCH)
    return float(holds(1, 0))  # a Variant's text is greater than any number

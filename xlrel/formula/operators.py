"""Excel's arithmetic, comparison and text operators on single values."""

import operator
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

from xlrel.core import limits
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Joined,
    Raised,
    Unsupported,
    by_cases,
    flag,
    listed,
    to_number,
    to_text,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply

# A text that is too long is #VALUE! as in Excel, which IFERROR may catch. Its length is noted here for the message.
overlong_texts: ContextVar[set[int] | None] = ContextVar("overlong_texts", default=None)
TYPE_ORDER: dict[type, int] = {float: 0, Node: 0, str: 1, bool: 2}
_BLANK_AS: dict[type, Any] = {float: 0.0, Node: 0.0, str: "", bool: False, type(None): 0.0}
_ORDERINGS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


def power(base: Number, exponent: Number) -> Number:
    if base == 0.0 and isinstance(exponent, float) and exponent < 0:
        raise Raised(ErrorValue.DIV0)
    return apply(ops.POWER, base, exponent)


def compare_numbers(relation: str, a: Number, b: Number) -> Number:
    if relation in ("=", "<>"):
        equal = apply(ops.EQUAL, a, b)
        return equal if relation == "=" else 1.0 - equal
    op = ops.LESS if len(relation) == 1 else ops.AT_MOST
    return apply(op, a, b) if relation[0] == "<" else apply(op, b, a)


def _numbers_flag(relation: str, a: Number, b: Number) -> Any:
    return flag(compare_numbers(relation, a, b))


def compare(relation: str, a: Any, b: Any) -> Any:
    """Numbers sort before text, and text before FALSE and TRUE. A blank takes the other side's type."""
    for value in (a, b):
        if type(value) is ErrorValue:
            return value
        if type(value) is Joined:
            raise Unsupported("text made from a varying number")
    a = _BLANK_AS[type(b)] if a is None else a
    b = _BLANK_AS[type(a)] if b is None else b
    rank_a, rank_b = TYPE_ORDER[type(a)], TYPE_ORDER[type(b)]
    if rank_a != rank_b:
        result = _ORDERINGS[relation](rank_a, rank_b)
        varying = a if type(a) is Node else b
        return flag(varying * 0.0 + float(result)) if type(varying) is Node else result
    if rank_a == 0:
        return _numbers_flag(relation, a, b)
    return _ORDERINGS[relation](a.lower(), b.lower()) if rank_a == 1 else _ORDERINGS[relation](a, b)


def checked_text(text: str) -> str:
    if len(text) > limits.TEXT_LENGTH:
        if (lengths := overlong_texts.get()) is not None:
            lengths.add(len(text))
        raise Raised(ErrorValue.VALUE)
    return text


def join(a: Any, b: Any) -> Any:
    if Choice in (type(a), type(b)):
        return by_cases(join, a, b)
    if type(b) is Node and type(a) is str and a in _ORDERINGS:
        return Joined(a, b)
    if Node in (type(a), type(b)):
        return by_cases(join, listed(a, "text from a number"), listed(b, "text from a number"))
    return checked_text(to_text(a) + to_text(b))


def _on_numbers(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: function(to_number(a), to_number(b))


Binary = Callable[[Any, Any], Any]
_ARITHMETIC: dict[str, Binary] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": power,
}
BINARY: dict[str, Binary] = {
    **{symbol: _on_numbers(function) for symbol, function in _ARITHMETIC.items()},
    "&": join,
    **{relation: partial(by_cases, partial(compare, relation)) for relation in _ORDERINGS},
}
# The same, where both operands are known to be numbers.
ON_NUMBERS: dict[str, Binary] = (
    BINARY | _ARITHMETIC | {relation: partial(_numbers_flag, relation) for relation in _ORDERINGS}
)
UNARY: dict[str, Callable[[Any], Any]] = {"-": lambda x: -to_number(x), "%": lambda x: to_number(x) / 100.0}


def snap_to_zero(result: Any, last_term: Any) -> Any:
    """Excel shows exactly 0 when a formula's last addition cancels down to rounding noise."""
    cancelled = type(result) is float and type(last_term) is float and abs(result) < 1e-15 * abs(last_term)
    return 0.0 if cancelled else result

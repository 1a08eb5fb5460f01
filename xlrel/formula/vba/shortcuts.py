"""Fast paths for the commonest expressions on constant numbers, which a calculation sheet repeats endlessly.

Each expression is compiled once to a function of a frame and a path's memory. That has no side effects, and raises
`Unusual` at anything but the simple case, which `expressions.py` then evaluates in full.
"""

import math
from collections.abc import Callable
from typing import Any

from xlrel.formula.vba.operators import ARITHMETIC, RELATIONS
from xlrel.formula.vba.syntax import Binary, Expression, Held, Index, Literal, Name, Unary
from xlrel.formula.vba.values import FALSE, TRUE, WHOLE, Array, Typed
from xlrel.formula.vba.variables import Frame

Shortcut = Callable[[Frame, dict[Any, Any]], Any]


class Unusual(Exception):
    pass


def shortcut(expression: Expression | None) -> Shortcut | None:
    """Compile an expression to a fast function, or return None if some part of it has no fast path."""
    match expression:
        case Literal(value):
            return lambda frame, memory: value
        case Name(name):
            return _variable(name)
        case Held(name):
            return lambda frame, memory: memory.get((frame.depth, name))
        case Unary("(", operand):
            return shortcut(operand)
        case Unary("-", operand):
            return shortcut(Binary("-", Literal(Typed("integer", 0.0)), operand))
        case Index(Name(name), args) if 1 <= len(args) <= 2 and not any(arg.name for arg in args):
            subscripts = [found for arg in args if (found := shortcut(arg.value))]
            return _element(_variable(name), subscripts) if len(subscripts) == len(args) else None
        case Binary(symbol, left, right) if (first := shortcut(left)) and (second := shortcut(right)):
            if symbol in ("and", "or"):
                return _logical(symbol == "and", first, second)
            if symbol in RELATIONS:
                return _comparison(RELATIONS[symbol], first, second)
            if symbol in ARITHMETIC or symbol == "^":
                return _arithmetic(symbol, first, second)
    return None


def _variable(name: str) -> Shortcut:
    def read(frame: Frame, memory: dict[Any, Any]) -> Any:
        place = frame.places.get(name)
        if place is None or place.offsets or place.slot not in memory:
            raise Unusual
        return memory[place.slot]

    return read


def _number(value: Any) -> float:
    """Return the number in a constant integer or in Empty. Raise Unusual for anything else."""
    if type(value) is Typed and value.kind in WHOLE and type(value.number) is float:
        return value.number
    if value is None:
        return 0.0
    raise Unusual


def _element(variable: Shortcut, subscripts: list[Shortcut]) -> Shortcut:
    def read(frame: Frame, memory: dict[Any, Any]) -> Any:
        array = variable(frame, memory)
        if type(array) is not Array or len(array.bounds) != len(subscripts):
            raise Unusual
        offset, stride = 0, 1
        for subscript, (low, high) in zip(subscripts, array.bounds, strict=True):
            value = subscript(frame, memory)
            place = round(value if type(value) is float else _number(value))
            if not low <= place <= high:
                raise Unusual
            offset += (place - low) * stride
            stride *= high - low + 1
        return array.items[offset]

    return read


def _logical(is_and: bool, first: Shortcut, second: Shortcut) -> Shortcut:
    def combine(frame: Frame, memory: dict[Any, Any]) -> Any:
        a, b = first(frame, memory), second(frame, memory)
        if (a is not TRUE and a is not FALSE) or (b is not TRUE and b is not FALSE):
            raise Unusual
        return b if (a is TRUE) == is_and else a

    return combine


def _comparison(holds: Callable[[Any, Any], Any], first: Shortcut, second: Shortcut) -> Shortcut:
    def compare(frame: Frame, memory: dict[Any, Any]) -> Any:
        a, b = first(frame, memory), second(frame, memory)
        if type(a) is str and type(b) is str and not frame.module.compares_text:
            return TRUE if holds(a, b) else FALSE
        return TRUE if holds(a if type(a) is float else _number(a), b if type(b) is float else _number(b)) else FALSE

    return compare


def _arithmetic(symbol: str, first: Shortcut, second: Shortcut) -> Shortcut:
    operation, is_whole = ARITHMETIC.get(symbol, math.pow), symbol in ("+", "-", "*")

    def calculate(frame: Frame, memory: dict[Any, Any]) -> Any:
        a, b = first(frame, memory), second(frame, memory)
        try:
            result = operation(a if type(a) is float else _number(a), b if type(b) is float else _number(b))
        except (ArithmeticError, ValueError):
            raise Unusual from None
        if type(a) is float or type(b) is float or not is_whole:
            if math.isfinite(result):
                return result
        elif a is not None and b is not None and (a.kind == b.kind or (a.kind, b.kind) == ("long", "integer")):
            low, high = WHOLE[a.kind]
            if low <= result <= high:
                return Typed(a.kind, result)
        raise Unusual

    return calculate

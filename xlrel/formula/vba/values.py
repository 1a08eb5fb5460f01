"""What a VBA variable can hold, and how two values become one where a condition varies.

A Double is a float or a Node, a String a str, Empty is None, an error an ErrorValue and a Range an Area.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from xlrel.graph.nodes import Node, Number, where

WHOLE = {"byte": (0.0, 255.0), "integer": (-32_768.0, 32_767.0), "long": (-(2.0**31), 2.0**31 - 1)}
_MOST_OPTIONS = 256
# VBA's own numbers for its run-time errors, which a handler may test.
BAD_ARGUMENT, OVERFLOW, BAD_SUBSCRIPT, BY_ZERO, MISMATCH, NO_OBJECT, OF_EXCEL = 5, 6, 9, 11, 13, 91, 1004


class Fault(Exception):
    """A run-time error at every point of the current path. `number` is None where it is not known."""

    def __init__(self, number: int | None) -> None:
        self.number = number


class Typed(NamedTuple):
    """A Byte, Integer, Long, Single or Boolean. A Boolean's number is 1 or 0 here, and -1 or 0 in arithmetic."""

    kind: str
    number: Number


class Special(Enum):
    MISSING = "a missing argument"
    NOTHING = "Nothing"
    SOME_ERROR = "the number of an error that varies"


class Unknown(NamedTuple):
    """A value that may be stored and passed on, but is refused as `what` if anything depends on it."""

    what: str
    is_text: bool = False


class Mixed(NamedTuple):
    """A value whose type or text varies. Each option has a flag, which is 1 at the points where it holds."""

    options: tuple[tuple[Number, Any], ...]


@dataclass(slots=True, eq=False)
class Array:
    """An array, first subscript fastest; or with `fields`, a value of a user's Type.

    Copies share it, and only its `owner` may change it in place.
    """

    kind: str
    bounds: tuple[tuple[int, int], ...]
    items: list[Any]
    fields: dict[str, str] | None = None
    is_fixed: bool = False
    owner: object = None


TRUE, FALSE = Typed("boolean", 1.0), Typed("boolean", 0.0)
MISSING, NOTHING, SOME_ERROR = Special.MISSING, Special.NOTHING, Special.SOME_ERROR
Select = Callable[[Number, Number], Number]


def to_single(number: Any) -> Any:
    with np.errstate(over="ignore"):
        rounded = np.asarray(number).astype(np.float32).astype(float)
    return np.where(np.isinf(rounded), np.nan, rounded) if rounded.ndim else float(rounded)


def long(number: float) -> Typed:
    return Typed("long", float(number))


def boolean(truth: bool) -> Typed:
    return TRUE if truth else FALSE


def size_of(bounds: Sequence[tuple[int, int]]) -> int:
    return math.prod(high - low + 1 for low, high in bounds)


def either(condition: Node, first: Number, second: Number) -> Number:
    if first == second:
        return first
    return condition if (first, second) == (1.0, 0.0) else where(condition, first, second)


def merge(condition: Node, first: Any, second: Any, select: Select | None = None) -> Any:
    """`first` where the condition is 1, and `second` where it is 0. `select` merges numbers that always hold."""
    if first is second:
        return first
    if type(first) is Mixed or type(second) is Mixed or _family(first) != _family(second):
        return _mixture(condition, first, second)
    if type(first) is Array:
        pairs = zip(first.items, second.items, strict=True)
        return replace(first, items=[a if a is b else merge(condition, a, b, select) for a, b in pairs], owner=None)
    if type(first) not in (float, Node, Typed):
        return first
    (kind, a), (other, b) = (value if type(value) is Typed else ("double", value) for value in (first, second))
    number = select(a, b) if select else either(condition, a, b)
    # A Variant that is an integer at only some points is held as a Double with the same values.
    kind = kind if kind == other else "long" if kind in WHOLE and other in WHOLE else "double"
    return number if kind == "double" else Typed(kind, number)


def _family(value: Any) -> object:
    """Return a key that is equal for values that can merge without becoming Mixed."""
    kind = type(value)
    if kind is Array:
        return value.kind, value.bounds
    if kind is Typed:
        return bool if value.kind == "boolean" else float
    return float if kind is float or kind is Node else (kind, value)


def options_of(value: Any) -> tuple[tuple[Number, Any], ...]:
    return value.options if type(value) is Mixed else ((1.0, value),)


def _mixture(condition: Node, first: Any, second: Any) -> Any:
    ours, theirs = ({_family(value): (flag, value) for flag, value in options_of(side)} for side in (first, second))
    options = []
    for family, (_, sample) in (ours | theirs).items():
        (our_flag, our), (their_flag, their) = ours.get(family, (0.0, sample)), theirs.get(family, (0.0, sample))
        options.append((either(condition, our_flag, their_flag), merge(condition, our, their)))
    if len(options) > _MOST_OPTIONS:
        return Unknown(f"a value that varies between more than {_MOST_OPTIONS} texts or objects")
    return Mixed(tuple(options))

"""VBA's conversions between types. Each takes one plain value: not a Range, and not Mixed."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np

from xlrel.core.errors import quoted
from xlrel.formula.values import Unsupported
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.values import MISMATCH, OVERFLOW, SOME_ERROR, WHOLE, Fault, Typed, Unknown, to_single
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply
from xlrel.graph.ops import Op

SINGLE = Op("Single", to_single, (1.0,))
FITS = Op("fits", lambda ends, x: np.where((x >= ends[0]) & (x <= ends[1]), 0.0, np.nan), kind=ops.Kind.STEP)
SCALARS = frozenset({"double", "single", "boolean", "string", *WHOLE})
VARYING_TEXT = Unknown("text made from a varying number", is_text=True)
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?")
# What reads as a number in some locales, or in a notation such as &H1F and (3).
_OTHER_NUMBER = re.compile(r"[-+($€£ ,.']*+[0-9][-+0-9,.' $€£)]*+|&[hHoO][0-9a-fA-F]++")


def refuse_unknown(value: Any) -> None:
    if type(value) is Unknown:
        raise Unsupported(value.what)
    if value is SOME_ERROR:
        raise Unsupported(value.value)


def leading_number(text: str) -> float:
    match = _PLAIN_NUMBER.match(text)
    return float(match[0].lower().replace("d", "e")) if match else 0.0


def number_in(text: str) -> float | None:
    text = text.strip(" \t")
    if _PLAIN_NUMBER.fullmatch(text):
        return number if math.isfinite(number := leading_number(text)) else None
    if _OTHER_NUMBER.fullmatch(text):
        raise Unsupported(f"arithmetic on the text {quoted(text)}, whose meaning depends on the locale")
    return None


def numeric(state: State, value: Any) -> tuple[str, Number]:
    """The type in which the value takes part in arithmetic, and its number."""
    kind = type(value)
    if kind is float:
        return "double", value
    if kind is Node:
        return "double", state.use(value)
    if kind is Typed:
        return ("integer", 0.0 - value.number) if value.kind == "boolean" else value
    if value is None:
        return "integer", 0.0
    if kind is str and (number := number_in(value)) is not None:
        return "double", number
    refuse_unknown(value)
    raise Fault(MISMATCH)


def number_of(state: State, value: Any) -> Number:
    return numeric(state, value)[1]


def whole_of(state: State, value: Any) -> Number:
    """Round to a whole number as VBA does, with halves going to the even number."""
    kind, number = numeric(state, value)
    if kind in WHOLE:
        return number
    return state.apply(ops.HALF_EVEN, number) if isinstance(number, Node) else float(round(number))


def truth_of(state: State, value: Any) -> Number:
    """Return the value as a condition: 1 or 0."""
    if type(value) is Typed and value.kind == "boolean":
        return value.number
    if value is SOME_ERROR:
        return 1.0
    if type(value) is str and value.lower() in ("true", "false"):
        return float(value.lower() == "true")
    number = number_of(state, value)
    return 1.0 - state.apply(ops.EQUAL, number, 0.0) if isinstance(number, Node) else float(number != 0)


def text_of(value: Any) -> str | Unknown:
    if type(value) is str or value is None:
        return value or ""
    if type(value) is Unknown:
        return value._replace(is_text=True)
    kind, number = value if type(value) is Typed else ("double", value)
    if type(number) is Node or value is SOME_ERROR:
        return VARYING_TEXT
    if type(number) is not float:
        raise Fault(MISMATCH)
    if kind == "boolean":
        return "True" if number else "False"
    digits = 7 if kind == "single" else 15
    text = f"{number + 0.0:.{digits}G}"
    in_full = f"{Decimal(text):f}"
    return in_full if "E-" in text and len(in_full.partition(".")[2]) <= digits else text


def fixed_text(value: Any) -> str:
    text = text_of(value)
    if isinstance(text, Unknown):
        raise Unsupported(text.what)
    return text


def within_range(state: State, kind: str, number: Number) -> Typed:
    low, high = WHOLE[kind]
    if isinstance(number, Node):
        # Unlike two comparisons, FITS gives the search no switching function. An overflow is found as any error is.
        state.suspect(apply(FITS, number, detail=(low, high)))
    elif not low <= number <= high:
        raise Fault(OVERFLOW)
    return Typed(kind, number)


def single(state: State, number: Number) -> Typed:
    rounded = state.apply(SINGLE, number) if isinstance(number, Node) else to_single(number)
    if rounded in (math.inf, -math.inf):
        raise Fault(OVERFLOW)
    return Typed("single", rounded)


def convert(state: State, value: Any, kind: str) -> Any:
    """Convert `value` as an assignment to a variable of type `kind` does."""
    if kind == "double":
        return number_of(state, value)
    if type(value) is Typed and value.kind == kind:
        return value
    if kind in WHOLE:
        is_true_byte = kind == "byte" and type(value) is Typed and value.kind == "boolean"
        return within_range(state, kind, value.number * 255.0 if is_true_byte else whole_of(state, value))
    if kind == "boolean":
        return Typed(kind, truth_of(state, value))
    if kind == "single":
        return single(state, number_of(state, value))
    if type(value) is Node:
        state.use(value)
    return text_of(value)

"""Text functions, as design sheets use them for labels and lookup keys."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import reduce
from typing import Any

from xlrel.core import limits
from xlrel.formula.functions.criteria import wildcard_pattern
from xlrel.formula.functions.mathematics import to_digits
from xlrel.formula.functions.registry import function
from xlrel.formula.operators import checked_text, join
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Joined,
    Raised,
    Unsupported,
    as_grid,
    by_cases,
    to_integer,
    to_number,
    to_text,
    to_truth,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, as_node

_MOST_DECIMALS = 127

function("LEN", "c")(lambda text: float(len(to_text(text))))
function("UPPER", "c")(lambda text: to_text(text).upper())
function("LOWER", "c")(lambda text: to_text(text).lower())
function("TRIM", "c")(lambda text: re.sub(" +", " ", to_text(text)).strip(" "))
function("EXACT", "cc")(lambda a, b: to_text(a) == to_text(b))
function("CONCATENATE", "*s")(lambda *parts: reduce(join, parts, ""))
function("VALUE", "s")(lambda value: by_cases(lambda x: ErrorValue.VALUE if type(x) is bool else to_number(x), value))


@function("CONCAT", "*v")
def _concat(*args: Any) -> Any:
    grids = [as_grid(arg) for arg in args]
    lines = (line for grid in grids for line in ([grid.cells.values()] if grid.fill in (None, "") else grid.rows()))
    return reduce(join, (part for line in lines for part in line), "")


def _at_least(lowest: int, value: Any) -> int:
    if (count := to_integer(value)) < lowest:
        raise Raised(ErrorValue.VALUE)
    return count


function("LEFT", "cc")(lambda text, count=1.0: to_text(text)[: _at_least(0, count)])
function("RIGHT", "cc")(lambda text, count=1.0: to_text(text)[::-1][: _at_least(0, count)][::-1])
function("MID", "ccc")(lambda text, start, count: to_text(text)[_at_least(1, start) - 1 :][: _at_least(0, count)])


@function("REPT", "cc")
def _repeat(value: Any, times: Any) -> str:
    text = to_text(value)
    return checked_text(text * min(_at_least(0, times), (limits.TEXT_LENGTH + 1) // max(len(text), 1) + 1))


@function("FIND", "ccc")
def _find(wanted: Any, text: Any, start: Any = 1.0) -> Any:
    place = to_text(text).find(to_text(wanted), _at_least(1, start) - 1)
    return ErrorValue.VALUE if place < 0 else place + 1.0


@function("SEARCH", "ccc")
def _search(wanted: Any, text: Any, start: Any = 1.0) -> Any:
    found = wildcard_pattern(to_text(wanted)).search(
        to_text(text), min(_at_least(1, start) - 1, limits.TEXT_LENGTH + 1)
    )
    return ErrorValue.VALUE if found is None else found.start() + 1.0


@function("SUBSTITUTE", "cccc")
def _substitute(value: Any, old: Any, new: Any, instance: Any = ...) -> str:
    text, old, new = to_text(value), to_text(old), to_text(new)
    pieces = text.split(old) if old else [text]
    if instance is ...:
        if len(new) * (len(pieces) - 1) > limits.TEXT_LENGTH:
            raise Raised(ErrorValue.VALUE)
        return checked_text(new.join(pieces))
    which = _at_least(1, instance)
    return checked_text(old.join(pieces[:which]) + new + old.join(pieces[which:])) if which < len(pieces) else text


@function("TEXT", "cc")
def _formatted(value: Any, number_format: Any) -> str:
    match = re.fullmatch(r"0(?:\.(0{1,30}))?(%?)", to_text(number_format))
    if match is None or type(value) not in (float, ErrorValue):
        raise Unsupported("TEXT with a format other than 0, 0.0 or 0.0%")
    number = Decimal(f"{to_number(value):.15g}") * (100 if match[2] else 1)
    return f"{_rounded(number, len(match[1] or '')):f}{match[2]}"


def _rounded(number: Decimal, decimals: int) -> Decimal:
    rounded = number.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, Context(prec=500))
    return abs(rounded) if rounded == 0 else rounded


@function("FIXED", "nCC")
def _fixed(number: Number, decimals: Any = 2.0, no_commas: Any = False) -> Any:
    if (places := to_integer(decimals)) > _MOST_DECIMALS:
        raise Raised(ErrorValue.VALUE)
    if isinstance(number, Node):
        rounded = as_node(to_digits(ops.ROUND, number, float(places)))
        # The selector is NaN where the number is, so that functions that ignore text still see the error.
        return Choice(as_node(rounded * 0.0), (Joined("", rounded),))
    return format(_rounded(Decimal(f"{number:.15g}"), max(places, -400)), "f" if to_truth(no_commas) else ",f")


@function("CHAR", "c")
def _character(code: Any) -> str:
    """Return the character in Windows-1252, the code page of Western Europe and the Americas."""
    if not 1 <= (number := to_integer(code)) <= 255:
        raise Raised(ErrorValue.VALUE)
    if number < ord(" ") and chr(number) not in "\t\n":
        raise Unsupported("CHAR of a control character, which a file does not store as it is")
    return bytes([number]).decode("cp1252", "ignore") or chr(number)


@function("CODE", "c")
def _code(value: Any) -> float:
    if not (text := to_text(value)):
        raise Raised(ErrorValue.VALUE)
    if not text[0].isascii():
        raise Unsupported("CODE of a character whose number depends on the system")
    return float(ord(text[0]))

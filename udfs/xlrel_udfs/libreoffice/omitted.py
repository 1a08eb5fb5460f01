"""Calc passes an argument that is left out between commas as the number 0. This tells the two apart."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from xlrel.core.errors import ModelError
from xlrel.formula.values import ErrorValue
from xlrel.sheet.answers import Answer
from xlrel.sheet.cells.tracing import MARKER
from xlrel.sheet.functions.declaration import Declaration

_NUMBERS = ("min", "max", "years")  # the optional arguments for which 0 is a value, right or wrong


def resolved(function: Declaration, args: list[Any], compute: Callable[[list[Any]], Answer]) -> Answer:
    """Compute every reading of the zeros (0, or left out), and return the result on which the valid ones agree."""
    results = [compute(reading) for reading in _readings(function, args)]
    valid = [found for found in results if type(found.rows[0][0]) is not ErrorValue] or results[:1]
    if any(found.rows != valid[0].rows for found in valid):
        raise ModelError("LibreOffice cannot tell a 0 from an argument that is left out; put the 0 in a cell")
    return valid[0]


def _readings(function: Declaration, args: list[Any]) -> Iterator[list[Any]]:
    def without(places: set[int]) -> list[Any]:
        return [None if place in places else arg for place, arg in enumerate(args)]

    zeros = {place for place, arg in enumerate(args) if type(arg) is float and arg == 0}
    names = [argument.name for argument in function.arguments]
    omitted = zeros & {p for p, arg in enumerate(function.arguments) if arg.optional and arg.name not in _NUMBERS}
    if function.name == MARKER:
        moments = {names.index("mean"), names.index("sd")}
        if moments <= zeros and not {names.index("min"), names.index("max")} <= zeros and len(args) == len(names):
            omitted |= moments  # a variable given by its bounds, rather than the constant 0 between bounds
        doubtful = sorted((zeros - omitted) & set(range(len(names))))
        for choice in product((False, True), repeat=len(doubtful)):
            yield without(omitted | {place for place, is_out in zip(doubtful, choice, strict=True) if is_out})
        return
    yield without(omitted)
    if zeros and function.arguments[-1].repeats and len(zeros) < len(args):
        yield without(zeros)

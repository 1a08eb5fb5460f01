"""What a RELIAB_ call gives back, and the shapes of its tables."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from xlrel.core import limits
from xlrel.core.diagnostics import Diagnostic
from xlrel.core.errors import AnalysisError, ModelError, XlrelError
from xlrel.formula.values import Constant, ErrorValue, Grid, are_numbers

Rows = list[list[Constant]]


@dataclass(slots=True)
class Answer:
    function: str
    rows: Rows
    error: str | None = None
    warnings: tuple[Diagnostic, ...] = ()
    allows_warnings: bool = False
    beta: float | None = None  # the reliability that this call stands for, if it stands for one
    result: Any = None
    study: Any = None
    statuses: Collection[Constant] = ()  # the entries of `rows` that show the error or the warnings

    @property
    def value(self) -> Constant | Grid:
        return self.rows[0][0] if len(self.rows) == len(self.rows[0]) == 1 else Grid.of(self.rows)


def error_value(error: XlrelError) -> ErrorValue:
    return ErrorValue.NUM if isinstance(error, AnalysisError) else ErrorValue.VALUE


def cell_value(value: Any) -> Constant:
    """A number that does not exist is #NUM!, never a blank or a word."""
    if type(value) is str or type(value) is ErrorValue:
        return value
    return ErrorValue.NUM if value is None or not math.isfinite(value) else float(value)


def table(rows: Iterable[Sequence[Any]]) -> Rows:
    """Rectangular, padded with empty text."""
    found = list(map(list, rows))
    if not are_numbers(list(chain.from_iterable(found))):
        found = [list(map(cell_value, row)) for row in found]
    width = max(map(len, found))
    if width * len(found) > limits.RETURNED_CELLS:
        raise ModelError(f"the result has more than {limits.RETURNED_CELLS:,} cells")
    for row in found:
        row += [""] * (width - len(row))
    return found

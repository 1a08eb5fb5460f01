"""The one entry by which a running spreadsheet program calls a RELIAB_ function."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from xlrel.core import limits
from xlrel.core.errors import ModelError
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.values import Constant, Grid
from xlrel.sheet.answers import Answer, Rows
from xlrel.sheet.cells.host import Formula, Host
from xlrel.sheet.cells.scenario import Book
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.ranges import Size, fitted

_LONGEST_TEXT = 255  # Excel turns a returned array with longer text into #VALUE!
_ANALYSES_KEPT = 32
# Keyed by the limit state's graph, the variables and the options, so an entry stays valid when the sheet is edited.
recent_analyses: dict[object, Any] = {}


def answer(
    name: str,
    args: Sequence[Area | Constant | Rows],
    host: Host,
    caller: Cell,
    calling_formulas: Callable[[], Sequence[Formula]] = tuple,
) -> Answer:
    """Compute one call. An argument is an Area for a reference, rows for an array, and None if it was left out.

    `host` must be new for each call, since it may remember what it has read.
    """
    function = FUNCTIONS[name]
    try:
        with limits.time_budget(limits.LIVE_SECONDS):
            given = [Grid.of(arg) if isinstance(arg, list) else arg for arg in args]
            book = Book(host, FUNCTIONS, callers={caller: calling_formulas}, analyses=recent_analyses)
            return book.unchanged.answer(caller, name, given)
    except Exception as error:  # a fault here must still reach the cell as an error, with its cause
        return function.refusal(ModelError(f"xlrel failed ({type(error).__name__}: {error})"))
    finally:
        while len(recent_analyses) > _ANALYSES_KEPT:
            del recent_analyses[next(iter(recent_analyses))]


def shown(found: Answer, sizes: Sequence[Size | None] = ()) -> Rows:
    """Fit an answer to the cells that may have made the call. `ranges.uses` gives their sizes."""
    return _shortened(fitted(FUNCTIONS[found.function], found, sizes))


def call(name: str, args: Sequence[Area | Constant | Rows], host: Host, caller: Cell) -> Rows:
    """Compute one call for a cell from which its whole table can spill."""
    return shown(answer(name, args, host, caller))


def _shortened(rows: Rows) -> Rows:
    def shortened(value: Constant) -> Constant:
        return value[: _LONGEST_TEXT - 3] + "..." if type(value) is str and len(value) > _LONGEST_TEXT else value

    return [list(map(shortened, row)) for row in rows] if str in map(type, chain.from_iterable(rows)) else rows

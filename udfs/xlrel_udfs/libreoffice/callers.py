"""Calc does not say which cell is calling. This finds the formulas that could be, by matching their arguments."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from xlrel.formula.addresses import Area, Cell
from xlrel.formula.syntax import Call, Expression, Literal, Name, Omitted, Reference
from xlrel.formula.values import Unsupported
from xlrel.sheet.cells.host import Formula, Host
from xlrel.sheet.cells.workspace import parsed
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Shape
from xlrel.sheet.ranges import Size, Use, uses
from xlrel_udfs.libreoffice.notation import cell_formula

Ask = Callable[..., Any]
Found = list[tuple[Formula, Use]]
# These tables may use cached searches: they have no status to lose, so a wrong size only pads them or cuts them short.
_PLAIN_TABLES = (Shape.BLOCK, Shape.SUMMARY)
_LONGEST_PAUSE = 0.05  # seconds between two calls of one recalculation; nobody enters a formula so fast


class RecentSearches:
    """Caches the searches for calling formulas during one recalculation. One search takes as long as several calls."""

    def __init__(self) -> None:
        self._found: dict[str, Found] = {}
        self._served: set[str] = set()
        self._ended, self._calls_open = -math.inf, 0

    @contextmanager
    def during_call(self) -> Iterator[None]:
        if not self._calls_open and time.monotonic() - self._ended > _LONGEST_PAUSE:
            self._forget()
        self._calls_open += 1
        try:
            yield
        finally:
            self._ended, self._calls_open = time.monotonic(), self._calls_open - 1

    def callers(self, name: str, args: Sequence[Any], host: Host, ask: Ask) -> Found:
        """Return the formulas that could have made this call, searching again unless the cached ones explain it."""
        if (call := repr((name, args))) in self._served:  # a copy of a formula, or the next recalculation
            self._forget()
        self._served.add(call)
        known = _matching(self._found.get(name, []), args, host) if Area in map(type, args) else []
        if known and _still_stand(known, ask):
            return known
        self._found[name] = _search(name, ask)
        return _matching(self._found[name], args, host)

    def _forget(self) -> None:
        self._found.clear()
        self._served.clear()


def calling_sizes(name: str, args: Sequence[Any], host: Host, ask: Ask, recent: RecentSearches) -> list[Size | None]:
    is_plain = FUNCTIONS[name].shape in _PLAIN_TABLES
    found = recent.callers(name, args, host, ask) if is_plain else _matching(_search(name, ask), args, host)
    return [use.size for _, use in found]


def calling_formulas(name: str, args: Sequence[Any], host: Host, ask: Ask) -> list[Formula]:
    return [formula for formula, _ in _matching(_search(name, ask), args, host)]


def _search(name: str, ask: Ask) -> Found:
    sheets, found = ask("formulas_with", f"{name}(")
    formulas = [
        Formula(cell_formula(text, frozenset(sheets)), Area(*bounds), arrays=text.startswith("{"))
        for bounds, text in found
    ]
    return [(formula, use) for formula in formulas for use in uses(name, formula)]


def _matching(found: Found, args: Sequence[Any], host: Host) -> Found:
    return [(formula, use) for formula, use in found if _can_give(use.call, args, formula.area.cell(0, 0), host)]


def _still_stand(found: Found, ask: Ask) -> bool:
    """Whether the calling document has these arrays, of these sizes."""
    areas = [formula.area for formula, _ in found]
    if not set(ask("sheets")).issuperset(area.sheet for area in areas):
        return False
    return all(not area.is_cell and ask("array", area.cell(0, 0).area) == list(area[1:]) for area in areas)


def _can_give(call: Call, args: Sequence[Any], cell: Cell, host: Host) -> bool:
    if len(args) > len(call.args):
        return False
    padded = [*args, *[None] * (len(call.args) - len(args))]
    return all(_can_be(written, arg, cell, host) for written, arg in zip(call.args, padded, strict=True))


def _can_be(written: Expression, arg: Any, cell: Cell, host: Host) -> bool:
    """Tell whether the argument as `written` could have given the value `arg`: True unless they plainly differ."""
    if isinstance(written, Name) and isinstance(arg, Area):
        written = _fixed_range(written, cell, host) or written
    if isinstance(written, Reference):
        # A whole row ends sooner in Calc, so its last column is not compared.
        top, left, bottom, _ = written.bounds
        place = ((written.sheet or cell.sheet).casefold(), top, left, bottom)
        return isinstance(arg, Area) and (arg.sheet.casefold(), arg.top, arg.left, arg.bottom) == place
    if isinstance(written, Literal) and isinstance(written.value, str | float):
        return arg == written.value
    if isinstance(written, Omitted):
        return arg in (None, 0.0)
    return True


def _fixed_range(name: Name, cell: Cell, host: Host) -> Reference | None:
    definition = host.definition(name.text, name.sheet or cell.sheet)
    try:
        meaning = parsed(definition) if definition else None
    except Unsupported:
        return None
    return meaning if isinstance(meaning, Reference) and meaning.sheet and all(meaning.fixed) else None

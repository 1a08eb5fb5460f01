"""An open Calc document as a host, read through questions to the extension.

Formulas are read in blocks, which calculates nothing. Values are read only where the call depends on them: Calc
calculates a cell that is read, and a neighbour that depends on the calling cell would become a circular reference.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from xlrel.core import limits
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.references import HiddenRows, Link, Linked, Table
from xlrel.formula.values import Constant
from xlrel.sheet.cells.host import Formula, Iteration
from xlrel_udfs.libreoffice.notation import cell_formula, name_formula
from xlrel_udfs.libreoffice.wire import decoded

_BLOCK_ROWS, _BLOCK_COLUMNS = 128, 16
_LONGEST_PLAIN_COLUMN = 200_000  # a longer range is more likely a whole column, which is mostly empty


class CalcHost:
    is_live = True

    def __init__(self, ask: Callable[..., Any]) -> None:
        self._ask = ask
        self._texts: dict[Cell, str | None] = {}  # of the cells that are not empty; None for a constant
        self._blocks: set[Area] = set()
        self._occupied: dict[Area, list[Cell]] = {}
        self._formulas: dict[Cell, Formula] = {}  # those asked for, on which the call therefore depends
        self._values: dict[Cell, Constant] = {}
        self._wanted: set[Cell] = set()  # cells whose values go with the next request for values
        self._definitions: dict[tuple[str, str], str | None] = {}
        self._links: dict[Link, Linked] = {}

    def formula(self, cell: Cell) -> Formula | None:
        if cell in self._formulas or not self._holds_something(cell):
            return self._formulas.get(cell)
        self._wanted.add(cell)
        if (text := self._texts[cell]) is None:
            return None
        in_excel = cell_formula(text, self._sheet_names)
        if text.startswith("{"):
            area = Area(cell.sheet, *self._ask("array", cell.area))
            self._formulas.update(dict.fromkeys(self.occupied(area), Formula(in_excel, area, arrays=True)))
            self._wanted.update(self.occupied(area))
        else:
            self._formulas[cell] = Formula(in_excel, cell.area, arrays=False)
        return self._formulas[cell]

    def shown(self, cell: Cell) -> Constant:
        if cell not in self._values and self._holds_something(cell):
            self._wanted.update(self._run_through(cell).cells)
            self.settle()
        return self._values.get(cell)

    def numbers(self, area: Area) -> list[float] | None:
        """Return a column's values if all are numbers, else None. This skips a sample's formulas, which are slow."""
        if area.width > 1 or not 1 < area.height <= _LONGEST_PLAIN_COLUMN:
            return None
        (values,) = self._ask("values", [area])
        return values if set(map(type, values)) == {float} else None

    def occupied(self, area: Area) -> Sequence[Cell]:
        if area not in self._occupied:
            self._occupied[area] = self._contents(area)
        return self._occupied[area]

    def typed(self, area: Area) -> Mapping[Cell, Constant]:
        cells = [cell for cell in self._contents(area) if self._texts[cell] is None]
        if unread := [cell for cell in cells if cell not in self._values]:
            self._read_values(list(_runs(unread)))
        return {cell: self._values[cell] for cell in cells}

    def formulas_on(self, sheet: str) -> Sequence[Formula]:
        """List a sheet's formulas. Each cell of an array formula counts as its own, to save asking for its extent."""
        whole = self._read_contents(Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN))
        texts = {cell: text for cell in whole if (text := self._texts[cell])}
        in_excel = {text: cell_formula(text, self._sheet_names) for text in set(texts.values())}
        return [Formula(in_excel[text], cell.area, arrays=text.startswith("{")) for cell, text in texts.items()]

    def percent_formats(self, area: Area) -> Mapping[Cell, str]:
        parts = self._ask("percent_formats", area)
        return {cell: code for bounds, code in parts for cell in _cells(Area(area.sheet, *bounds))}

    def sheet(self, name: str) -> str | None:
        return self._sheets.get(name.casefold())

    def definition(self, name: str, sheet: str) -> str | None:
        if (name, sheet) not in self._definitions:
            found = self._ask("definition", name, sheet)
            self._definitions[name, sheet] = found and name_formula(
                found[0], self._sheet_names, Cell(*found[1:]), sheet
            )
        return self._definitions[name, sheet]

    def names(self) -> Sequence[str]:
        return self._ask("names")

    def table(self, name: str, cell: Cell) -> Table | None:
        for title, bounds, has_header, has_totals in self._tables:
            area = Area(*bounds)
            if title.casefold() == name.casefold() if name else area.holds(cell):
                heads = [self.shown(area.cell(0, column)) for column in range(area.width if has_header else 0)]
                columns = tuple(f"{head:.15g}" if type(head) is float else str(head) for head in heads)
                return Table(area, columns, int(has_header), int(has_totals))
        return None

    def linked(self, link: Link) -> Linked | None:
        """Return Calc's copy of a linked range, or None for a linked name, whose range Calc does not reveal."""
        if link.sheet is None or link.bounds is None:
            return None
        if link not in self._links:
            area = Area(link.sheet, *link.bounds)
            held = decoded(self._ask("linked", link.book, area))
            self._links[link] = Linked(area, {(row, column): value for row, column, value in held})
        return self._links[link]

    def hidden_rows(self, area: Area) -> HiddenRows:
        found = self._ask("hidden_rows", area.sheet, sorted({cell.row for cell in self.occupied(area)}))
        return HiddenRows(*map(frozenset, found))

    def iteration(self) -> Iteration | None:
        found = self._ask("iteration")
        return Iteration(*found) if found else None

    def saved_at(self) -> Path | None:
        found = self._ask("path")
        return Path(found) if found else None

    def settle(self) -> None:
        """Has Calc calculate every formula that the call followed, such as one behind an IF's other branch.

        Calc passes no change on through a cell that is still out of date, so the result would go stale.
        """
        unread, self._wanted = [cell for cell in self._wanted if cell not in self._values], set()
        if unread:
            self._read_values(list(_runs(unread)))

    @cached_property
    def _sheet_names(self) -> frozenset[str]:
        return frozenset(self._ask("sheets"))

    @cached_property
    def _sheets(self) -> dict[str, str]:
        return {name.casefold(): name for name in self._sheet_names}

    @cached_property
    def _tables(self) -> list[list[Any]]:
        return self._ask("tables")

    def _holds_something(self, cell: Cell) -> bool:
        if cell not in self._texts:
            top, left = cell.row - (cell.row - 1) % _BLOCK_ROWS, cell.column - (cell.column - 1) % _BLOCK_COLUMNS
            block = Area(cell.sheet, top, left, top + _BLOCK_ROWS - 1, left + _BLOCK_COLUMNS - 1)
            if block not in self._blocks:
                self._read_contents(block)
                self._blocks.add(block)
        return cell in self._texts

    def _contents(self, area: Area) -> list[Cell]:
        if area.height <= _BLOCK_ROWS and area.width <= _BLOCK_COLUMNS:
            return [cell for cell in _cells(area) if self._holds_something(cell)]
        return sorted(self._read_contents(area))

    def _read_contents(self, area: Area) -> Iterable[Cell]:
        constants, formulas = self._ask("contents", area, limits.ARRAY_CELLS)
        found: dict[Cell, str | None] = {}
        for bounds in constants:
            found.update(dict.fromkeys(_cells(Area(area.sheet, *bounds))))
        for top, left, rows in formulas:
            cells = _cells(Area(area.sheet, top, left, top + len(rows) - 1, left + len(rows[0]) - 1))
            found.update(zip(cells, chain.from_iterable(rows), strict=True))
        self._texts.update(found)
        return found

    def _run_through(self, cell: Cell) -> Area:
        """The cell with those above and below it that are safe to read as well."""
        # A formula's column in a range that the call reads is taken to be needed whole.
        ranges = [area for area in self._occupied if area.holds(cell)] if self._texts[cell] else []
        first = min((area.top for area in ranges), default=cell.row)
        last = max((area.bottom for area in ranges), default=cell.row)

        def is_safe(row: int) -> bool:
            other = Cell(cell.sheet, row, cell.column)
            if other not in self._texts or other in self._values:
                return False
            return self._texts[other] is None or other in self._formulas or first <= row <= last

        top = bottom = cell.row
        while is_safe(top - 1):
            top -= 1
        while is_safe(bottom + 1):
            bottom += 1
        return Area(cell.sheet, top, cell.column, bottom, cell.column)

    def _read_values(self, runs: list[Area]) -> None:
        for run, values in zip(runs, decoded(self._ask("values", runs)), strict=True):
            self._values.update(zip(_cells(run), values, strict=True))


def _cells(area: Area) -> Sequence[Cell]:
    return _cells_of_small(area) if area.height * area.width <= _BLOCK_ROWS * _BLOCK_COLUMNS else area.cells


@lru_cache(maxsize=1024)  # every call of a recalculation reads the same few blocks
def _cells_of_small(area: Area) -> Sequence[Cell]:
    return area.cells


def _runs(cells: Iterable[Cell]) -> Iterator[Area]:
    """Group the cells into unbroken runs down a column."""
    ordered = enumerate(sorted(cells, key=lambda cell: (cell.sheet, cell.column, cell.row)))
    for (sheet, column, _), run in groupby(
        ordered, lambda pair: (pair[1].sheet, pair[1].column, pair[1].row - pair[0])
    ):
        rows = [cell.row for _, cell in run]
        yield Area(sheet, rows[0], column, rows[-1], column)

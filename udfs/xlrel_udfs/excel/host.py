"""A workbook open in Excel as a host. It remembers what it reads, so it serves one call only."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from xlrel.formula.addresses import Area, Cell
from xlrel.formula.references import HiddenRows, Link, Linked, Table
from xlrel.formula.values import Constant
from xlrel.sheet.cells.host import Formula, Iteration
from xlrel_udfs.excel.cells import Cells
from xlrel_udfs.excel.formulas import Formulas, calling_formula
from xlrel_udfs.excel.links import held_for
from xlrel_udfs.excel.names import Names
from xlrel_udfs.excel.values import area_at


class ExcelHost:
    is_live = True

    def __init__(self, book: Any, worksheets: Mapping[str, Any] | None = None) -> None:
        """`book` is the Workbook of Excel's object model, and `worksheets` those of its sheets that are at hand."""
        self._book, self._names = book, Names(book)
        self._cells = {name: Cells(sheet, name) for name, sheet in (worksheets or {}).items()}
        self._formulas: dict[str, Formulas] = {}
        self._occupied: dict[Area, Sequence[Cell]] = {}
        self._definitions: dict[tuple[str, str], str | None] = {}
        self._tables: dict[str, Table] = {}
        self._links: dict[Link, Linked | None] = {}
        self._is_hidden: dict[Cell, bool] = {}

    def formula(self, cell: Cell) -> Formula | None:
        if cell.sheet not in self._formulas:
            self._formulas[cell.sheet] = Formulas(self._cells_of(cell.sheet))
        return self._formulas[cell.sheet].at(cell)

    def calling_formula(self, caller: Area) -> Formula:
        return calling_formula(self._cells_of(caller.sheet), caller)

    def shown(self, cell: Cell) -> Constant:
        return self._cells_of(cell.sheet).value(cell)

    def occupied(self, area: Area) -> Sequence[Cell]:
        if area not in self._occupied:
            self._occupied[area] = self._cells_of(area.sheet).occupied(area)
        return self._occupied[area]

    def numbers(self, area: Area) -> None:
        return None

    def typed(self, area: Area) -> Mapping[Cell, Constant]:
        return self._cells_of(area.sheet).typed(area)

    def formulas_on(self, sheet: str) -> Sequence[Formula]:
        """From the formula bar's text alone, so each cell of an array formula counts as a formula of its own."""
        cells = self._cells_of(sheet)
        texts = cells.texts_in(cells.used).items()
        return [Formula(text, cell.area, cells.has_dynamic_arrays) for cell, text in texts if text.startswith("=")]

    def percent_formats(self, area: Area) -> Mapping[Cell, str]:
        return self._cells_of(area.sheet).percent_formats(area)

    def sheet(self, name: str) -> str | None:
        return self._sheet_names.get(name.casefold())

    def definition(self, name: str, sheet: str) -> str | None:
        if (name, sheet) not in self._definitions:
            self._definitions[name, sheet] = self._names.definition(name, sheet, self._cells_of(sheet).sheet)
        return self._definitions[name, sheet]

    def names(self) -> Sequence[str]:
        return self._names.spellings

    def table(self, name: str, cell: Cell) -> Table | None:
        if name:
            return self._table(name.casefold()) if name.casefold() in self._lists else None
        on_sheet = (self._table(key) for key, (sheet, _) in self._lists.items() if sheet == cell.sheet)
        return next((table for table in on_sheet if table.area.holds(cell)), None)

    def linked(self, link: Link) -> Linked | None:
        if link not in self._links:
            self._links[link] = held_for(link, self._book.Application, self.saved_at())
        return self._links[link]

    def hidden_rows(self, area: Area) -> HiddenRows:
        """Excel does not record why a row is hidden. While a filter is at work, it takes that for the cause."""
        cells, starts = self._cells_of(area.sheet), {cell._replace(column=1) for cell in self.occupied(area)}
        for start in starts - self._is_hidden.keys():
            self._is_hidden[start] = bool(cells.range(start.area).EntireRow.Hidden)
        hidden = frozenset(start.row for start in starts if self._is_hidden[start])
        if not hidden or cells.sheet.FilterMode:
            return HiddenRows(hidden, hidden)
        filters = (found.AutoFilter for sheet, found in self._lists.values() if sheet == area.sheet)
        tables = [area_at(area.sheet, found.Range.Address) for found in filters if found and found.FilterMode]
        return HiddenRows(hidden, frozenset(row for row in hidden if any(t.top <= row <= t.bottom for t in tables)))

    def iteration(self) -> Iteration | None:
        excel = self._book.Application
        return Iteration(int(excel.MaxIterations), float(excel.MaxChange)) if excel.Iteration else None

    def saved_at(self) -> Path | None:
        """Return the workbook's local path. It has none before the first save, or on OneDrive or SharePoint."""
        path = Path(self._book.FullName)
        return path if path.is_absolute() else None

    def _cells_of(self, sheet: str) -> Cells:
        if sheet not in self._cells:
            self._cells[sheet] = Cells(self._book.Worksheets.Item(sheet), sheet)
        return self._cells[sheet]

    @cached_property
    def _sheet_names(self) -> dict[str, str]:
        return {name.casefold(): name for name in (sheet.Name for sheet in self._book.Worksheets)}

    @cached_property
    def _lists(self) -> dict[str, tuple[str, Any]]:
        return {
            found.Name.casefold(): (sheet, found)
            for sheet in self._sheet_names.values()
            for found in self._cells_of(sheet).sheet.ListObjects
        }

    def _table(self, key: str) -> Table:
        if key not in self._tables:
            sheet, found = self._lists[key]
            columns = tuple(column.Name for column in found.ListColumns)
            area = area_at(sheet, found.Range.Address)
            self._tables[key] = Table(area, columns, int(bool(found.ShowHeaders)), int(bool(found.ShowTotals)))
        return self._tables[key]

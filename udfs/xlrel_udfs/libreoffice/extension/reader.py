"""Answers the worker's questions about one document. An area is [sheet, top, left, bottom, right], counted from 1."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any
from urllib.parse import unquote

from . import cells, search

_CONSTANTS, _FORMULAS = 1 | 2 | 4, 16  # com.sun.star.sheet.CellFlags
_LOGICAL = 1024  # com.sun.star.util.NumberFormat
_CIRCULAR = (522, 523)
_SMALL_BLOCK = 20_000
_QUESTIONS = (
    "sheets",
    "contents",
    "values",
    "percent_formats",
    "array",
    "definition",
    "names",
    "tables",
    "linked",
    "hidden_rows",
    "iteration",
    "path",
    "nothing",
    "formulas_with",
)


class Reader:
    def __init__(self, ranges: list[Any], open_documents: Callable[[], list[Any]]) -> None:
        """`ranges` are the call's references, which all lie in the calling document."""
        self._ranges, self._open_documents = ranges, open_documents
        self._sheets: dict[str, Any] = {}
        self._whole_sheet: list[int] = []

    def __call__(self, question: str, *args: Any) -> Any:
        if question not in _QUESTIONS:
            raise ValueError(f"there is no question {question}")
        return getattr(self, question)(*args)

    def area_of(self, reference: Any) -> list[Any]:
        sheet = reference.getSpreadsheet()
        name = sheet.getName()
        self._sheets[name] = sheet
        return [name, *_bounds(reference.getRangeAddress())]

    def is_loading(self) -> bool:
        """Tell whether the document is still loading. A loaded one has a URL, and a new one has a window."""
        return bool(self._ranges) and not self._document.getURL() and self._document.getCurrentController() is None

    def nothing(self) -> None:
        """Lets the worker announce how long it needs."""

    def sheets(self) -> list[str]:
        return list(self._document.getSheets().getElementNames())

    def formulas_with(self, text: str) -> list[Any]:
        """The names of the sheets, and the area and text of each formula that holds `text`.

        A call without a reference can have come from any document.
        """
        documents = [self._document] if self._ranges else self._open_documents()
        sheets = [(sheet.getName(), sheet) for document in documents for sheet in document.getSheets()]
        found = [(name, *each) for name, sheet in sheets for each in search.formulas_with(text, sheet)]
        names = [name for name, _ in sheets]
        return [names, [[[name, *_bounds(address)], formula] for name, address, formula in found]]

    def contents(self, area: list[Any], most: int) -> list[Any]:
        """The blocks of constants, and those of formulas with their text. This calculates nothing."""
        whole = self._range(area)
        constants, formulas = (
            [_bounds(address) for address in whole.queryContentCells(kind).getRangeAddresses()]
            for kind in (_CONSTANTS, _FORMULAS)
        )
        if sum(map(_size, constants + formulas)) > most:
            raise ValueError(f"a range holds more than {most:,} cells")
        if not formulas:
            return [constants, []]
        tops, lefts, bottoms, rights = zip(*formulas)  # noqa: B905
        top, left = min(tops), min(lefts)
        box = [top, left, max(bottoms), max(rights)]
        if _size(box) > _SMALL_BLOCK:
            return [constants, [[*part[:2], self._range([area[0], *part]).getFormulaArray()] for part in formulas]]
        texts = self._range([area[0], *box]).getFormulaArray()
        return [
            constants,
            [
                [first, start, [row[start - left : end - left + 1] for row in texts[first - top : last - top + 1]]]
                for first, start, last, end in formulas
            ],
        ]

    def values(self, columns: list[list[Any]]) -> list[list[Any]]:
        """Return the values of areas one column wide. Calc first calculates any of their cells that are out of date."""
        # In manual mode Calc still calculates an array formula that is shown, but not the cells behind it,
        # and F9 would then leave the stale result standing.
        is_manual = not self._document.isAutomaticCalculationEnabled()
        if is_manual:
            self._document.enableAutomaticCalculation(True)
        try:
            return [self._column(self._range(area)) for area in columns]
        finally:
            if is_manual:
                self._document.enableAutomaticCalculation(False)

    def percent_formats(self, area: list[Any]) -> list[list[Any]]:
        """The bounds and the code of each block whose number format holds a % sign."""
        formats = self._document.getNumberFormats()
        parts = [
            (part, formats.getByKey(part.NumberFormat).FormatString) for part in self._range(area).getCellFormatRanges()
        ]
        return [[_bounds(part.getRangeAddress()), code] for part, code in parts if "%" in code]

    def array(self, area: list[Any]) -> list[int]:
        """The bounds of the array formula that holds a cell."""
        cursor = self._sheet(area[0]).createCursorByRange(self._range(area))
        cursor.collapseToCurrentArray()
        return _bounds(cursor.getRangeAddress())

    def definition(self, name: str, sheet: str) -> list[Any] | None:
        """A name's formula, and the sheet, row and column from which its relative references are seen."""
        for names in (self._sheet(sheet).NamedRanges, self._document.NamedRanges):
            if names.hasByName(name):
                found = names.getByName(name)
                origin = found.getReferencePosition()
                return [found.getContent(), self.sheets()[origin.Sheet], origin.Row + 1, origin.Column + 1]
        return None

    def names(self) -> list[str]:
        owners = [self._document, *map(self._sheet, self.sheets())]
        return list(dict.fromkeys(name for owner in owners for name in owner.NamedRanges.getElementNames()))

    def tables(self) -> list[list[Any]]:
        ranges, sheets, found = self._document.DatabaseRanges, self.sheets(), []
        for name in ranges.getElementNames():
            table = ranges.getByName(name)
            address = table.getDataArea()
            found.append([name, [sheets[address.Sheet], *_bounds(address)], table.ContainsHeader, table.TotalsRow])
        return found

    def linked(self, address: str, area: list[Any]) -> list[list[Any]]:
        """The row, column and value of each cell that Calc has kept from another file. This does not open the file."""
        sheet, top, left, bottom, right = area
        links = self._document.ExternalDocLinks
        # A formula shows the address with its %20 and the like decoded.
        books = [links.getByName(name) for name in links.getElementNames() if unquote(name) == unquote(address)]
        if len(books) != 1 or not books[0].hasByName(sheet):
            return []
        kept, found = books[0].getByName(sheet), []
        for row in (row for row in kept.getAllRows() if top <= row + 1 <= bottom):
            for column in (column for column in kept.getAllColumns(row) if left <= column + 1 <= right):
                try:
                    found.append([row + 1, column + 1, cells.from_calc(kept.getCellValue(column, row))])
                except Exception as error:  # UNO's classes exist only inside LibreOffice
                    if not type(error).__name__.endswith("IllegalArgumentException"):  # which an empty cell gives
                        raise
        return found

    def hidden_rows(self, sheet: str, rows: list[int]) -> list[list[int]]:
        """Those of the rows that are hidden, and those that a filter hides."""
        row_at = self._sheet(sheet).getRows().getByIndex
        hidden = [row for row in rows if not row_at(row - 1).IsVisible]
        return [hidden, [row for row in hidden if row_at(row - 1).IsFiltered]]

    def iteration(self) -> list[Any] | None:
        document = self._document
        return [document.IterationCount, document.IterationEpsilon] if document.IsIterationEnabled else None

    def path(self) -> str | None:
        import uno  # only inside LibreOffice

        address = self._document.getURL()
        return uno.fileUrlToSystemPath(address) if address.startswith("file:") else None

    @cached_property
    def _document(self) -> Any:
        # ThisComponent is whichever document has the focus, if any. This is the one path from a sheet to its own.
        return self._ranges[0].getSpreadsheet().getDrawPage().getForms().getParent()

    def _sheet(self, name: str) -> Any:
        if name not in self._sheets:
            self._sheets[name] = self._document.getSheets().getByName(name)
        return self._sheets[name]

    def _range(self, area: list[Any]) -> Any:
        name, top, left, bottom, right = area
        sheet = self._sheet(name)
        if not self._whole_sheet:  # before version 7.4 a sheet has fewer columns than in Excel
            self._whole_sheet = _bounds(sheet.getRangeAddress())
        _, _, last_row, last_column = self._whole_sheet
        return sheet.getCellRangeByPosition(left - 1, top - 1, min(right, last_column) - 1, min(bottom, last_row) - 1)

    def _column(self, column: Any) -> list[Any]:
        values = [row[0] for row in column.getDataArray()]
        for index, value in enumerate(values) if None in values else ():
            if value is None:
                cell = column.getCellByPosition(0, index)
                if cell.getError() in _CIRCULAR:
                    raise ValueError(f"{cell.AbsoluteName.replace('$', '')} is part of a circular reference")
                values[index] = cells.error(cell.getError())
        if 0.0 in values or 1.0 in values:
            self._mark_logical(column, values)
        return values

    def _mark_logical(self, column: Any, values: list[Any]) -> None:
        """In Calc, TRUE is the number 1 in a logical format."""
        top, formats = column.getRangeAddress().StartRow, self._document.getNumberFormats()
        for part in column.getCellFormatRanges():
            if formats.getByKey(part.NumberFormat).Type & _LOGICAL:
                address = part.getRangeAddress()
                for index in range(address.StartRow - top, address.EndRow - top + 1):
                    if values[index] in (0.0, 1.0):
                        values[index] = bool(values[index])


def _bounds(address: Any) -> list[int]:
    return [address.StartRow + 1, address.StartColumn + 1, address.EndRow + 1, address.EndColumn + 1]


def _size(bounds: list[int]) -> int:
    top, left, bottom, right = bounds
    return (bottom - top + 1) * (right - left + 1)

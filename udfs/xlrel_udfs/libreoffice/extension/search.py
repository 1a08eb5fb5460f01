"""Finds the formulas that hold a text. This calculates nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

_FORMULAS = 16  # com.sun.star.sheet.CellFlags
_LONG_COLUMN = 50  # rows; over more, Calc's own search is slower than asking whether the column is an array formula


def formulas_with(text: str, sheet: Any) -> Iterator[tuple[Any, str]]:
    """Each formula once, with the address of its cell or its array."""
    cells = sheet.queryContentCells(_FORMULAS)
    # Calc's search reads every cell of an array formula, and a sample has thousands.
    for address, formula in _long_arrays(cells, sheet):
        cells.removeRangeAddress(address)
        if text in formula.upper():
            yield address, formula
    search = sheet.createSearchDescriptor()
    search.SearchString, search.SearchType = text, 0  # in formulas
    found = cells.findAll(search) if cells.getCount() else None
    seen: list[Any] = []
    for block in found.getRangeAddresses() if found else ():
        for column in range(block.StartColumn, block.EndColumn + 1):
            row = block.StartRow
            while row <= block.EndRow:
                address = _holding(seen, column, row)
                if address is None:
                    address, formula = _formula_at(sheet, column, row)
                    if formula.startswith("{"):
                        seen.append(address)
                    yield address, formula
                row = address.EndRow + 1


def _long_arrays(cells: Any, sheet: Any) -> Iterator[tuple[Any, str]]:
    seen: list[Any] = []
    for block in cells.getRangeAddresses():
        if block.EndRow - block.StartRow >= _LONG_COLUMN:
            for column in range(block.StartColumn, block.EndColumn + 1):
                if _holding(seen, column, block.EndRow) is None:
                    address, formula = _formula_at(sheet, column, block.EndRow)
                    if formula.startswith("{"):
                        seen.append(address)
                        yield address, formula


def _holding(addresses: list[Any], column: int, row: int) -> Any:
    for address in addresses:
        if address.StartRow <= row <= address.EndRow and address.StartColumn <= column <= address.EndColumn:
            return address
    return None


def _formula_at(sheet: Any, column: int, row: int) -> tuple[Any, str]:
    cells = sheet.getCellByPosition(column, row)
    formula = cells.getFormula()
    if formula.startswith("{"):
        cells = sheet.createCursorByRange(cells)
        cells.collapseToCurrentArray()
    return cells.getRangeAddress(), formula

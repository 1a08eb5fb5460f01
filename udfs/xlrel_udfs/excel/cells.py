"""One worksheet's formula texts and values, read in blocks because every COM call is slow.

Formulas are read in tiles. Values are not: a function that reads the value of its own cell, or of one that
depends on it, makes a circular reference. So a block of values holds only constants, and cells that the
calculation is known to need.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from xlrel.core import limits
from xlrel.core.errors import ModelError
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.syntax import Reference
from xlrel.formula.values import Constant, Unsupported
from xlrel.sheet.cells.workspace import parsed, parts
from xlrel_udfs.excel.values import area_at, as_rows, constant

_TILE_ROWS, _TILE_COLUMNS = 256, 16
_BLOCK_CELLS = 65_536
# These functions may refer to a cell without reading it.
_MAY_NOT_READ = re.compile(
    r"\b(?:IF\w*|CHOOSE|SWITCH|XLOOKUP|LET|LAMBDA|ROWS?|COLUMNS?|OFFSET|INDEX|CELL|SHEET|AREAS|ISREF|\w*FORMULA\w*)\("
)


class Cells:
    def __init__(self, sheet: Any, name: str) -> None:
        self.sheet, self.name = sheet, name
        self.has_dynamic_arrays = True  # until reading a formula shows otherwise
        self._gave_formula2 = False
        self._ranges: dict[Area, Any] = {}
        self._tiles: set[Area] = set()
        self._texts: dict[Cell, str] = {}
        self._referring: set[Cell] = set()
        self._values: dict[Cell, Constant] = {}
        self._needed: set[Cell] = set()
        self._unfollowed: list[Cell] = []

    @cached_property
    def used(self) -> Area:
        return area_at(self.name, self.sheet.UsedRange.Address)

    def range(self, area: Area) -> Any:
        if area not in self._ranges:
            limits.check_time()
            self._ranges[area] = self.sheet.Range(area.address)
        return self._ranges[area]

    def tile(self, cell: Cell) -> Area | None:
        """Return the tile that holds `cell`, or None if the cell is outside the used range."""
        if not self.used.holds(cell):
            return None
        top, left = cell.row - (cell.row - 1) % _TILE_ROWS, cell.column - (cell.column - 1) % _TILE_COLUMNS
        return self.used.overlap(Area(self.name, top, left, top + _TILE_ROWS - 1, left + _TILE_COLUMNS - 1))

    def text(self, cell: Cell) -> str:
        """What the formula bar shows, but empty in the cells that a formula spills into."""
        if cell not in self._texts and (tile := self.tile(cell)) and tile not in self._tiles:
            self._read_texts(tile)
            self._tiles.add(tile)
        return self._texts.get(cell, "")

    def has_formula(self, cell: Cell) -> bool:
        """Tell a formula from text that starts with =, which Range.Formula shows in the same way."""
        if not (text := self.text(cell)).startswith("="):
            return False
        return cell in self._referring or self.value(cell) != text or bool(self.range(cell.area).HasFormula)

    def need(self, cell: Cell) -> None:
        """Note that the calculation depends on this cell, so that its value may be read along with others."""
        if cell not in self._needed:
            self._needed.add(cell)
            self._unfollowed.append(cell)

    def value(self, cell: Cell) -> Constant:
        if cell not in self._values and (tile := self.tile(cell)):
            self.need(cell)
            self._follow_references()
            self._read_values(self._block_round(cell, tile))
        return self._values.get(cell)

    def occupied(self, area: Area) -> list[Cell]:
        if area.is_cell:
            cell = area.cell(0, 0)
            self.need(cell)
            return [cell] if self.text(cell) or self.value(cell) is not None else []
        found = []
        for band in _bands(area.overlap(self.used)):
            first, last = self.tile(band.cell(0, 0)), self.tile(Cell(self.name, band.bottom, band.right))
            if first == last:
                self.text(band.cell(0, 0))
            else:
                self._read_texts(band)
            if not all(cell in self._values for cell in band.cells):
                self._read_values(band)
            found += [cell for cell in band.cells if cell in self._texts or self._values.get(cell) is not None]
        for cell in found:
            self.need(cell)
        return found

    def typed(self, area: Area) -> dict[Cell, str]:
        """Return the constants as formula-bar text. No value is read, since a neighbour may depend on the caller."""
        return {cell: text for cell, text in self.texts_in(area).items() if not text.startswith("=")}

    def texts_in(self, area: Area) -> dict[Cell, str]:
        cells = (cell for band in _bands(area.overlap(self.used)) for cell in band.cells)
        return {cell: text for cell in cells if (text := self.text(cell))}

    def percent_formats(self, area: Area) -> dict[Cell, str]:
        """Return each number format that has a %, by cell. A range of mixed formats gives Null, and is then halved."""
        code = self.range(area).NumberFormat
        if code is not None or area.is_cell:
            return dict.fromkeys(area.cells, code) if "%" in str(code) else {}
        if area.height > 1:
            middle = (area.top + area.bottom) // 2
            halves = area._replace(bottom=middle), area._replace(top=middle + 1)
        else:
            middle = (area.left + area.right) // 2
            halves = area._replace(right=middle), area._replace(left=middle + 1)
        return self.percent_formats(halves[0]) | self.percent_formats(halves[1])

    def _read_texts(self, area: Area) -> None:
        texts = {cell: str(text) for cell, text in _entries(area, self._formulas(area, "")) if text not in ("", None)}
        self._texts |= texts
        if any(text.startswith("=") for text in texts.values()):
            # Only a true formula reads differently in the two notations.
            other = _entries(area, self._formulas(area, "R1C1"))
            self._referring.update(cell for cell, text in other if cell in texts and str(text) != texts[cell])

    def _formulas(self, area: Area, notation: str) -> Any:
        block = self.range(area)
        try:
            if self.has_dynamic_arrays:
                try:
                    texts = getattr(block, f"Formula2{notation}")
                except Exception:
                    # Excel 2019 fails here just as a sheet with hidden formulas does, but it gives Formula.
                    if self._gave_formula2:
                        raise
                else:
                    self._gave_formula2 = True
                    return texts
            texts = getattr(block, f"Formula{notation}")
            self.has_dynamic_arrays = False
            return texts
        except Exception as error:  # COM's own exception class exists only on Windows
            raise ModelError(
                f"Excel does not give the formulas of {area}; if the sheet hides them, unprotect it ({error})"
            ) from None

    def _read_values(self, area: Area) -> None:
        keeps_blanks = area.height * area.width <= _TILE_ROWS * _TILE_COLUMNS
        for cell, value in _entries(area, self.range(area).Value2):
            if keeps_blanks or value is not None:
                self._values[cell] = constant(value)

    def _follow_references(self) -> None:
        """Mark as needed the cells that the needed formulas are certain to read."""
        while self._unfollowed:
            text = self.text(cell := self._unfollowed.pop())
            if cell not in self._referring or _MAY_NOT_READ.search(text):
                continue
            try:
                references = [part for part in parts(parsed(text)) if isinstance(part, Reference)]
            except Unsupported:
                continue
            for reference in references:
                if reference.sheet is None and (area := Area(self.name, *reference.bounds)).is_cell:
                    self.need(area.cell(0, 0))

    def _block_round(self, cell: Cell, tile: Area) -> Area:
        """A rectangle of unread cells that are safe to read, grown down the column and then sideways."""

        def may_join(row: int, column: int) -> bool:
            other = Cell(self.name, row, column)
            is_safe = other in self._needed or self._texts.get(other, "=")[0] != "="
            return is_safe and other not in self._values and tile.holds(other)

        top, left, bottom, right = cell.area[1:]
        while may_join(top - 1, left):
            top -= 1
        while may_join(bottom + 1, left):
            bottom += 1
        while all(may_join(row, left - 1) for row in range(top, bottom + 1)):
            left -= 1
        while all(may_join(row, right + 1) for row in range(top, bottom + 1)):
            right += 1
        return Area(self.name, top, left, bottom, right)


def _entries(area: Area, block: Any) -> Iterator[tuple[Cell, Any]]:
    return zip(area.cells, (entry for row in as_rows(block) for entry in row), strict=True)


def _bands(area: Area | None) -> Iterator[Area]:
    if area:
        rows = _BLOCK_CELLS // area.width
        for top in range(area.top, area.bottom + 1, rows):
            yield area._replace(top=top, bottom=min(top + rows - 1, area.bottom))

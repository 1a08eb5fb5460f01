"""Which formula gives a cell its value: its own, an array formula, or one that spills into it."""

from xlrel.formula.addresses import Area, Cell
from xlrel.sheet.cells.host import Formula
from xlrel_udfs.excel.cells import Cells
from xlrel_udfs.excel.values import area_at

# The engine cannot read this, and so refuses to take the cell for a constant.
_UNSEEN = "=<a formula that Excel does not show>"


class Formulas:
    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._found: dict[Cell, Formula | None] = {}
        self._flags: dict[tuple[str, Area], bool | None] = {}

    def at(self, cell: Cell) -> Formula | None:
        if cell not in self._found:
            self._cells.need(cell)
            formula = self._found[cell] = self._find(cell)
            if formula:
                self._found.update(dict.fromkeys(formula.area.cells, formula))
        return self._found[cell]

    def _find(self, cell: Cell) -> Formula | None:
        cells = self._cells
        text = cells.text(cell)
        is_computed = cells.has_formula(cell) if text else cells.value(cell) not in (None, "")
        if text and not is_computed:
            return None
        if cells.has_dynamic_arrays and self._lies_in("HasSpill", cell):
            area = area_at(cell.sheet, cells.range(cell.area).SpillParent.SpillingToRange.Address)
            return Formula(cells.text(area.cell(0, 0)), area, arrays=True, spills=True)
        if not text:
            return Formula(_UNSEEN, cell.area, arrays=False) if is_computed else None
        if self._lies_in("HasArray", cell):
            return Formula(text, self._array_round(cell, text), arrays=True)
        # Formula2 writes @ wherever a range is read by implicit intersection.
        return Formula(text, cell.area, arrays=cells.has_dynamic_arrays)

    def _flag(self, name: str, area: Area) -> bool | None:
        if (name, area) not in self._flags:
            self._flags[name, area] = getattr(self._cells.range(area), name)
        return self._flags[name, area]

    def _lies_in(self, name: str, cell: Cell) -> bool:
        """Test a flag such as HasArray on a cell, by halving its tile towards it.

        One False for a range clears many cells, but True does not mean that every cell has the flag.
        """
        area = self._cells.tile(cell)
        while area and self._flag(name, area) is not False:
            if area.is_cell:
                return True
            area = _half_with(cell, area)
        return False

    def _array_round(self, cell: Cell, text: str) -> Area:
        """Find the extent of the array formula at `cell` from the neighbours that show the same text.

        Range.CurrentArray does not work during a calculation.
        """

        def reach(down: int, across: int) -> int:
            def strip(steps: int) -> Area:
                rows, columns = (cell.row, cell.row + down * steps), (cell.column, cell.column + across * steps)
                return Area(cell.sheet, min(rows), min(columns), max(rows), max(columns))

            steps = 0
            while self._cells.text(cell.area.cell(down * (steps + 1), across * (steps + 1))) == text:
                steps += 1
            while steps and not self._is_one_array(strip(steps)):
                steps -= 1
            return steps

        up, left, down, right = reach(-1, 0), reach(0, -1), reach(1, 0), reach(0, 1)
        return Area(cell.sheet, cell.row - up, cell.column - left, cell.row + down, cell.column + right)

    def _is_one_array(self, strip: Area) -> bool:
        """Tell whether one array formula covers the whole strip.

        HasArray is Null over two arrays, but True if one covers only the start, so the last cell is tested too.
        """
        last = Cell(strip.sheet, strip.bottom, strip.right)
        return self._flag("HasArray", strip) is True and self._flag("HasArray", last.area) is True


def calling_formula(cells: Cells, caller: Area) -> Formula:
    """The formula that is being calculated in `caller`, found without reading a value there."""
    text, block = cells.text(caller.cell(0, 0)), cells.range(caller)
    spills = cells.has_dynamic_arrays and (not block.HasArray or bool(block.HasSpill))
    return Formula(text, caller, arrays=True, spills=spills)


def _half_with(cell: Cell, area: Area) -> Area:
    """Return the half of `area` with `cell`. Split columns first: calculation and results mostly stand side by side."""
    if area.width > 1:
        middle = (area.left + area.right) // 2
        return area._replace(right=middle) if cell.column <= middle else area._replace(left=middle + 1)
    middle = (area.top + area.bottom) // 2
    return area._replace(bottom=middle) if cell.row <= middle else area._replace(top=middle + 1)

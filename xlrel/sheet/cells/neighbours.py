"""Computes the other formulas on a limit state's sheets, with chosen cells as inputs, and skips those that fail.

They need not be precedents of the call, so a live host would report a circular reference if their values were read.
They are computed from their text instead.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, cast

from xlrel.core import limits
from xlrel.core.errors import XlrelError, attempt
from xlrel.formula import references
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.syntax import Expression, Name, Reference, TableReference
from xlrel.formula.values import Constant, Scalar, Unsupported, number_in_text
from xlrel.graph.nodes import input_node
from xlrel.sheet.cells.calculation import VARIES, Attempt, Blocked, Calculation, Outcome
from xlrel.sheet.cells.host import Formula, Host, NotStored
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.tracing import MARKER, Precedents, input_name
from xlrel.sheet.cells.workspace import PREFIX, HostWorkspace, parsed, parts

_WIDEST = 256  # columns of a range that are looked at for what it reads


def whole_sheet(sheet: str) -> Area:
    return Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)


def areas_in(expression: Expression, workspace: HostWorkspace, cell: Cell) -> Iterator[Area]:
    """Yield the areas that a formula refers to, directly or through defined names."""
    expressions, names = [expression], set[str]()
    for place, each in enumerate(expressions):
        for part in parts(each):
            area = None
            if isinstance(part, Reference):
                area = references.area_of(part, workspace, cell, in_name=place > 0)
            elif isinstance(part, TableReference):
                area = references.table_area(part, workspace, cell)
            elif isinstance(part, Name) and part.text not in names:
                names.add(part.text)
                sheet = (part.sheet and workspace.sheet(part.sheet)) or cell.sheet
                expressions += filter(None, [workspace.definition(part.text, sheet)])
            if type(area) is Area:
                yield area


class Readers:
    """Which formulas of some sheets read which cells, going by their text alone."""

    def __init__(self, host: Host, formulas: Iterable[Formula]) -> None:
        self._by_cell: dict[Cell, list[Formula]] = {}
        self._by_area: dict[Area, list[Formula]] = {}
        self._read: dict[Cell, list[Area]] = {}
        workspace = HostWorkspace(host)
        for formula in formulas:
            limits.check_time()
            try:
                for area in areas_in(parsed(formula.text), workspace, formula.area.cell(0, 0)):
                    self._read.setdefault(formula.area.cell(0, 0), []).append(area)
                    if area.is_cell:
                        self._by_cell.setdefault(area.cell(0, 0), []).append(formula)
                    else:
                        self._by_area.setdefault(area, []).append(formula)
            except Unsupported:
                continue

    def before(self, cell: Cell) -> set[Area]:
        """Return the areas that the cell's formula reads, directly or indirectly."""
        found, stack = set[Area](), [cell]
        while stack:
            limits.check_time()
            for area in set(self._read.get(stack.pop(), ())) - found:
                found.add(area)
                stack += area.cells if area.is_cell else filter(area.holds, self._read)
        return found

    def behind(self, cells: Iterable[Cell]) -> set[Cell]:
        """Return the cells that depend on `cells`, directly or indirectly, stopping short of any RELIAB_ call."""
        by_column: dict[tuple[str, int], set[Area]] = {}
        for area in self._by_area:
            for column in range(area.left, min(area.right, area.left + _WIDEST) + 1):
                by_column.setdefault((area.sheet, column), set()).add(area)
        found, stack = set[Cell](), list(cells)
        while stack:
            limits.check_time()
            cell = stack.pop()
            unmet = by_column.get((cell.sheet, cell.column), set())
            unmet -= (met := {area for area in unmet if area.top <= cell.row <= area.bottom})
            for formula in (*self._by_cell.get(cell, ()), *(f for area in met for f in self._by_area[area])):
                if formula.area.cell(0, 0) not in found and PREFIX not in formula.text.upper():
                    found.update(new := formula.area.cells)
                    stack += new
        return found


class _Unasked:
    """Presents a live host as a file in which only the call's precedents, read already, have stored values.

    Only `sheets` are read. Another may hold a sample, whose cells would take seconds to fetch.
    """

    is_live = False

    def __init__(self, host: Host, precedents: Collection[Cell], sheets: Collection[str]) -> None:
        self._host, self._readable = host, sheets
        formulas = filter(None, map(host.formula, precedents))
        self._known = {cell: formula for formula in formulas for cell in formula.area.cells}
        self._sheets: dict[str, tuple[dict[Cell, Formula | Constant], list[Cell]]] = {}

    def __getattr__(self, method: str) -> Any:
        return getattr(self._host, method)

    def _contents(self, sheet: str) -> tuple[dict[Cell, Formula | Constant], list[Cell]]:
        if sheet not in self._readable:
            raise Blocked(f"the sheet {sheet} is not read here")
        if sheet not in self._sheets:
            contents: dict[Cell, Formula | Constant] = {
                cell: number if type(value) is str and (number := number_in_text(value)) is not None else value
                for cell, value in self._host.typed(whole_sheet(sheet)).items()
            }
            contents |= {cell: formula for formula in self._host.formulas_on(sheet) for cell in formula.area.cells}
            contents |= {cell: formula for cell, formula in self._known.items() if cell.sheet == sheet}
            self._sheets[sheet] = contents, sorted(contents)
        return self._sheets[sheet]

    def formula(self, cell: Cell) -> Formula | None:
        found = self._contents(cell.sheet)[0].get(cell)
        return found if isinstance(found, Formula) else None

    def shown(self, cell: Cell) -> Constant | NotStored:
        if cell in self._known:
            return self._host.shown(cell)
        found = self._contents(cell.sheet)[0].get(cell)
        return NotStored.VALUE if isinstance(found, Formula) else found

    def occupied(self, area: Area) -> Sequence[Cell]:
        cells = self._contents(area.sheet)[1]
        first, last = (bisect_left(cells, Cell(area.sheet, row, 0)) for row in (area.top, area.bottom + 1))
        return [cell for cell in cells[first:last] if area.left <= cell.column <= area.right]


class Neighbours(Calculation):
    """Only the formulas in `reached` can depend on the `inputs`."""

    def __init__(
        self,
        usual: Scenario,
        precedents: Precedents,
        inputs: Iterable[Cell],
        reached: set[Cell],
        sheets: Collection[str],
    ) -> None:
        host = cast(Host, _Unasked(usual.host, precedents.formulas, sheets)) if usual.host.is_live else usual.host
        changes = {cell: Outcome(input_node(input_name(cell)), VARIES) for cell in inputs}
        super().__init__(host, usual.book.stored, changes)
        self._usual, self._precedents, self._may_vary = usual, precedents.formulas, reached

    def value(self, cell: Cell) -> Scalar:
        if cell in self._may_vary or cell in self._changes:
            return super().value(cell)
        shown = self.host.shown(cell)
        if shown is NotStored.VALUE and cell in self._precedents:
            return self._as_usual(cell)
        return super().value(cell) if shown is NotStored.VALUE else shown

    def call(self, name: str, args: Sequence[Any]) -> Any:
        if name == MARKER and len(args) > 1:
            return args[1]  # it shows its mean
        if name.startswith(PREFIX):
            raise Blocked(f"{name} is not computed here")
        return super().call(name, args)

    def _as_usual(self, cell: Cell) -> Scalar:
        if isinstance(value := attempt(self._usual.constant, cell), XlrelError):
            raise Blocked(str(value))
        return value

    def _computed(self, attempt: Attempt, formula: Formula, result: Any) -> Outcome:
        return Outcome(result, attempt.flags)

    def _as_shown(self, attempt: Attempt, formula: Formula, reason: Unsupported, is_reached: bool) -> Outcome:
        if self.host.shown(attempt.cell) is NotStored.VALUE:
            return Outcome(None, attempt.flags, str(reason))
        return Outcome(NotStored.VALUE)

    def usual_values(self, names: frozenset[str]) -> dict[str, float] | None:
        return None

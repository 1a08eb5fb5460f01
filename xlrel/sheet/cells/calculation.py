"""Computes a workbook's cells with some of them changed, to other constants or to inputs of a graph.

There is no recursion from cell to cell: a formula that reads an uncomputed cell is set aside and tried
again. Whatever no change reaches keeps the value that the host shows. A circular reference is cut where it
is met, solved once all of it is known, and then computed again from the solution.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.core.errors import ModelError, quoted
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.operators import overlong_texts
from xlrel.formula.values import Grid, Pending, Scalar, Unsupported, as_grid
from xlrel.sheet.cells.circular import OpenLoop
from xlrel.sheet.cells.host import Formula, Host, NotStored
from xlrel.sheet.cells.macros import has_macros
from xlrel.sheet.cells.stored import Difference, StoredValues, reads_of, shows
from xlrel.sheet.cells.workspace import Blind, HostWorkspace, entry_of, fills_with_numbers

# Why a cell's value is not the one that the host shows.
VARIES, CHANGED, CONVERGED = 1, 2, 4
PROVISIONAL = 8  # it still holds the unknowns of a circular reference
_LONG_ARRAY = 50  # rows


class Blocked(Unsupported):
    """A cell that is needed has no value. The message is complete."""


class _Circular(Unsupported):
    pass


class Outcome(NamedTuple):
    value: Any
    flags: int = 0
    blocked: str = ""


@dataclass(slots=True)
class Attempt:
    """One try at one formula."""

    cell: Cell
    needs: list[Cell] = field(default_factory=list)
    flags: int = 0
    calls_add_in: bool = False


class Calculation(HostWorkspace):
    def __init__(
        self, host: Host, stored: StoredValues, changes: Mapping[Cell, Outcome], zones: Sequence[Area] = ()
    ) -> None:
        """`zones` are empty cells that a formula in their first cell may spill into."""
        super().__init__(host)
        self._stored, self._changes, self._zones = stored, changes, zones
        self.changes_read: set[Cell] = set()
        self.results: dict[Cell, Outcome] = {}  # of whole formulas, each after those that it reads
        self._grids: dict[Area, Outcome] = {}
        self._waiting: dict[Cell, int] = {}  # formulas that await their precedents, each with its depth
        self._unreached: set[Cell] = set()
        self._reached: set[Cell] = set()
        self._loop: OpenLoop | None = None
        self._depth = 0  # of `_waiting` when the innermost `settled` began; cells before that cannot be cut
        self._attempt = Attempt(Cell("", 1, 1))

    def get(self, cell: Cell) -> Outcome:
        """The cell's value, computing whatever it needs first."""
        if (
            cell not in self._changes
            and self.host.formula(cell) is None
            and (shown := self.host.shown(cell)) is not None
        ):
            return Outcome(shown)
        return self.settled(self.value, cell)

    def settled(self, read: Callable[..., Any], *args: Any, cell: Cell | None = None) -> Outcome:
        """`read(*args)`, repeated until the cells that it reads are computed."""
        outer, loop, depth = self._attempt, self._loop, self._depth
        self._leave_loop()
        self._depth = len(self._waiting)
        noting = overlong_texts.set(self._stored.overlong_texts)
        try:
            while True:
                attempt = self._attempt = Attempt(cell or outer.cell)
                try:
                    return Outcome(read(*args), attempt.flags)
                except Pending:
                    self._compute(attempt.needs)
        except Unsupported as reason:
            raise ModelError(str(reason) if isinstance(reason, Blocked) else f"xlrel cannot compute {reason}") from None
        finally:
            overlong_texts.reset(noting)
            self._leave_loop()
            self._attempt, self._loop, self._depth = outer, loop, depth

    def value(self, cell: Cell) -> Scalar:
        if cell in self._changes:
            self.changes_read.add(cell)
            return self._take(self._changes[cell])
        formula = self.host.formula(cell)
        if formula is None:
            shown = self.host.shown(cell)
            return self._spilt(cell) if shown is None and self._zones else shown  # type: ignore[return-value]
        result = self.result_at(formula.area.cell(0, 0) if formula.arrays else cell)
        return self.host.shown(cell) if result is NotStored.VALUE else entry_of(result, formula, cell)  # type: ignore[return-value]

    def result_at(self, anchor: Cell) -> Any:
        """A formula's whole result, or NotStored.VALUE to say that the host's own values stand."""
        if self._loop and anchor in self._loop.cuts:
            return self._take(Outcome(self._loop.stand_in(anchor), PROVISIONAL))
        if anchor in self.results:
            return self._take(self.results[anchor])
        if anchor in self._unreached:
            return NotStored.VALUE
        if anchor in self._waiting:
            self._cut_at(anchor)
            return self.result_at(anchor)
        self._attempt.needs.append(anchor)
        raise Pending

    def grid(self, area: Area) -> Grid:
        if area not in self._grids:
            outer, self._attempt.flags = self._attempt.flags, 0
            try:
                self._grids[area] = Outcome(self._read_grid(area), self._attempt.flags)
            finally:
                self._attempt.flags |= outer
        return self._take(self._grids[area])

    def spill(self, cell: Cell) -> Area | None:
        formula = self.host.formula(cell)
        if formula and any(zone.cell(0, 0) == cell for zone in self._zones):
            result = self.result_at(cell)
            if result is not NotStored.VALUE:
                return Area(*cell, cell.row + as_grid(result).height - 1, cell.column + as_grid(result).width - 1)
        return super().spill(cell)

    def cells_in(self, area: Area) -> Sequence[Cell]:
        """List the cells that are not empty, row by row. Raises Pending until every spill into the area is known."""
        extra = [cell for cell in self._changes if area.holds(cell)]
        for zone in self._zones:
            anchor = zone.cell(0, 0)
            if (
                zone.overlap(area)
                and anchor not in self._waiting
                and (part := area.overlap(self.spill(anchor) or zone))
            ):
                extra += part.cells
        return sorted({*self.host.occupied(area), *extra}) if extra else self.host.occupied(area)

    def _take(self, outcome: Outcome) -> Any:
        self._attempt.flags |= outcome.flags
        if outcome.blocked:
            raise Blocked(outcome.blocked)
        return outcome.value

    def _read_grid(self, area: Area) -> Grid:
        if (whole := self._whole_array(area)) is not None:
            return whole
        cells, pending = {}, False
        for cell in self.cells_in(area):
            try:
                cells[cell.row - area.top, cell.column - area.left] = self.value(cell)
            except Pending:
                pending = True
        if pending:
            raise Pending
        return Grid(area.height, area.width, cells)

    def _whole_array(self, area: Area) -> Grid | None:
        """The numbers of an array formula that fills just this area, as a long sample does, taken in one piece."""
        anchor = area.cell(0, 0)
        formula = self.host.formula(anchor) if area.height >= _LONG_ARRAY else None
        if formula is None or formula.area != area or any(map(area.holds, self._changes)):
            return None
        result = self.result_at(anchor)
        return result if fills_with_numbers(result, area) else None

    def _spilt(self, cell: Cell) -> Scalar:
        for zone in self._zones:
            if zone.holds(cell) and zone.cell(0, 0) not in self._waiting:
                result = self.result_at(zone.cell(0, 0))
                if (
                    type(result) is Grid
                    and (value := result.at(cell.row - zone.top, cell.column - zone.left)) is not None
                ):
                    return value
        return None

    def _compute(self, needed: list[Cell]) -> None:
        stack = needed[::-1]
        try:
            while stack:
                cell = stack[-1]
                if cell not in self.results:
                    limits.check_time()
                    self._waiting.setdefault(cell, len(self._waiting))
                    if len(self.results) + len(self._waiting) > limits.FORMULAS:
                        raise ModelError(f"more than {limits.FORMULAS:,} formulas lead to this result")
                    attempt = self._attempt = Attempt(cell)
                    try:
                        self.results[cell] = self._try(attempt)
                    except Pending:
                        stack.extend(reversed(attempt.needs))
                        continue
                    if self._loop:
                        self._add_to_loop(self._loop, cell)
                self._waiting.pop(stack.pop(), None)
        finally:
            for cell in stack:
                self._waiting.pop(cell, None)

    def _cut_at(self, anchor: Cell) -> None:
        if self.host.iteration() is None:
            raise _Circular(f"a circular reference through {anchor}, with iterative calculation off")
        if self._waiting[anchor] < self._depth or not (anchor in self._reached or self._is_reached(anchor)):
            raise _Circular(f"a circular reference through {anchor}")
        self._reached.update(self._waiting)
        formula, self._loop = self.host.formula(anchor), self._loop or OpenLoop(self.host)
        assert formula is not None
        self._loop.cuts[anchor] = formula

    def _add_to_loop(self, loop: OpenLoop, cell: Cell) -> None:
        value, flags, blocked = self.results[cell]
        if flags & PROVISIONAL:
            loop.provisional.append(cell)
        if cell in loop.cuts:
            loop.results[cell], loop.flags, loop.blocked = value, loop.flags | flags, loop.blocked or blocked
        if loop.is_complete:
            self._leave_loop()
            flags = loop.flags & ~PROVISIONAL | CONVERGED
            try:
                solved = {anchor: Outcome(result, flags) for anchor, result in loop.solved(self.usual_values).items()}
            except ModelError as error:
                solved = dict.fromkeys(loop.cuts, Outcome(None, flags, str(error)))
            self.results.update(solved)

    def _leave_loop(self) -> None:
        if self._loop:
            while self._loop.provisional:
                self.results.pop(self._loop.provisional.pop(), None)
            self._grids = {area: grid for area, grid in self._grids.items() if not grid.flags & PROVISIONAL}
            self._loop = None

    def _try(self, attempt: Attempt) -> Outcome:
        formula = self.host.formula(attempt.cell)
        assert formula is not None
        try:
            try:
                return self._computed(attempt, formula, self.evaluate(formula))
            except Unsupported as reason:
                if attempt.needs:
                    raise Pending from None
                if type(reason) is not Unsupported:
                    raise
                self.touch(formula)
                return self._as_shown(attempt, formula, reason, is_reached=bool(attempt.flags))
        except Blocked as reason:
            return Outcome(None, attempt.flags, str(reason))
        except Blind as reason:
            return self._as_shown(attempt, formula, reason, is_reached=self.has_changes)
        except _Circular as reason:
            return self._as_shown(attempt, formula, reason, is_reached=self._is_reached(attempt.cell))

    @property
    def has_changes(self) -> bool:
        return bool(self._changes)

    def is_change(self, cell: Cell) -> bool:
        return cell in self._changes

    def _computed(self, attempt: Attempt, formula: Formula, result: Any) -> Outcome:
        cell, flags = attempt.cell, attempt.flags
        if (
            flags
            and formula.spills
            and not attempt.calls_add_in
            and result.shape != (formula.area.height, formula.area.width)
        ):
            raise Unsupported("a spill whose size changes")
        if not flags and self.host.is_live and not attempt.calls_add_in:
            return Outcome(NotStored.VALUE)
        if not self.host.is_live and self.host.shown(cell) is NotStored.VALUE:
            return Outcome(result, flags or CHANGED)
        is_as_shown = not flags and shows(self.host, formula, result)
        if attempt.calls_add_in:
            return Outcome(result, 0 if is_as_shown else flags or CHANGED)
        if not is_as_shown:
            try:
                differences = self._stored.differences(formula)
            except Unsupported:
                differences = []
            if differences:
                return Outcome(None, flags, self.describe(differences[0]))
        return Outcome(result, flags) if flags else Outcome(NotStored.VALUE)

    def describe(self, difference: Difference) -> str:
        stored, computed = (f"{x:.10g}" if type(x) is float else quoted(x) for x in difference[1:])
        advice = "recalculate the workbook" if self.host.is_live else "recalculate the workbook and save it"
        if self.host.is_live and has_macros(self.host):
            advice = "save the workbook, since xlrel reads its VBA from the file, and recalculate it"
        return f"{difference.cell} shows {stored}, but its formula gives {computed}; {advice}"

    def _as_shown(self, attempt: Attempt, formula: Formula, reason: Unsupported, is_reached: bool) -> Outcome:
        is_stored = self.host.shown(attempt.cell) is not NotStored.VALUE
        if is_stored and not is_reached:
            return Outcome(NotStored.VALUE)
        if attempt.flags & VARIES or (is_reached and (is_stored or isinstance(reason, Blind))):
            certainty = "may depend" if isinstance(reason, Blind) else "depends"
            why = f"which xlrel cannot compute, and {certainty} on a variable or a changed input"
        else:
            why = "which xlrel cannot compute, and has no stored value; calculate the workbook and save it"
        return Outcome(None, attempt.flags or CHANGED, f"{attempt.cell} uses {reason}, {why}")

    def _is_reached(self, start: Cell) -> bool:
        """Whether a change lies anywhere behind a cell of a circular reference."""
        seen, stack = {start}, [start]
        while stack:
            limits.check_time()
            cell = stack.pop()
            if self.is_change(cell):
                return True
            if formula := self.host.formula(cell):
                try:
                    cells, areas = reads_of(self.host, formula)
                except Unsupported:
                    return True
                if self.host.shown(cell) is NotStored.VALUE or any(
                    area.holds(c) for area in areas for c in self._changes
                ):
                    return True
                new = set(cells) - seen - self._unreached
                seen |= new
                stack += new
        # An iteration stops short of exact agreement, so the rest of the circle is taken as shown too.
        self._unreached |= seen
        self.results.update(dict.fromkeys(seen & self._waiting.keys(), Outcome(NotStored.VALUE)))
        return False

"""How far the stored values of a circular reference may be from agreeing, given where the program stopped."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from xlrel.core import limits
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.values import Grid, Scalar, Unsupported
from xlrel.sheet.cells.host import Formula, Host, Iteration, NotStored
from xlrel.sheet.cells.workspace import HostWorkspace, entry_of

_ROUNDS = 8  # enough to see how fast the loop settles
_SLOWEST = 0.9999  # a loop whose movement shrinks less in a round does not converge
# Started from 0, a loop still moves by about size * rate**rounds when its rounds run out. Allow this many times that.
_GENEROUSLY = 10.0

Reads = Callable[[Formula], Sequence[Cell]]


class Loop(NamedTuple):
    """`slack` is how far a cell may have moved since another read it. It is infinite if the loop never settles."""

    cells: frozenset[Cell]
    slack: float


class Shifted(HostWorkspace):
    """The shown values, with `values` in the place of some."""

    def __init__(self, host: Host, values: Mapping[Cell, Scalar]) -> None:
        super().__init__(host)
        self.values = dict(values)

    def value(self, cell: Cell) -> Scalar:
        found = self.values[cell] if cell in self.values else self.host.shown(cell)
        if found is NotStored.VALUE:
            raise Unsupported(f"{cell}, which has no stored value")
        return found

    def grid(self, area: Area) -> Grid:
        cells = self.host.occupied(area)
        return Grid(area.height, area.width, {(c.row - area.top, c.column - area.left): self.value(c) for c in cells})


class Loops:
    def __init__(self, host: Host, iteration: Iteration, reads: Reads) -> None:
        self._host, self._iteration, self._reads = host, iteration, reads
        self._sources: dict[Cell, Sequence[Cell]] = {}
        self._loops: dict[Cell, Loop] = {}

    def through(self, cell: Cell) -> Loop | None:
        if cell not in self._loops and (cells := self._circle(cell)):
            self._loops.update(dict.fromkeys(cells, Loop(cells, self._slack(sorted(cells)))))
        return self._loops.get(cell)

    def _circle(self, start: Cell) -> frozenset[Cell]:
        """Return the cells of the circular reference through `start`: both its precedents and its dependents."""
        readers: dict[Cell, list[Cell]] = {}
        stack, seen = [start], {start}
        while stack:
            limits.check_time()
            cell = stack.pop()
            if cell not in self._sources:
                self._sources[cell] = self._reads(formula) if (formula := self._host.formula(cell)) else ()
            for source in self._sources[cell]:
                readers.setdefault(source, []).append(cell)
                if source not in seen:
                    seen.add(source)
                    stack.append(source)
        stack, circle = [start], set[Cell]()
        while stack:
            new = set(readers.get(stack.pop(), ())) - circle
            circle |= new
            stack += new
        return frozenset(circle)

    def _slack(self, cells: Sequence[Cell]) -> float:
        """Estimate `Loop.slack`. The program stopped either because no cell moved much, or at its last round."""
        sheet, change = Shifted(self._host, {}), self._iteration.change
        size = max((abs(value) for cell in cells if type(value := sheet.value(cell)) is float), default=0.0)
        movements = [self._round(sheet, cells)]
        if movements[0] <= change:
            return change
        movements += [self._round(sheet, cells) for _ in range(_ROUNDS)]
        halfway, last = movements[_ROUNDS // 2], movements[-1]
        rate = (last / halfway) ** (2 / _ROUNDS) if halfway > change * 1e-6 else 0.0
        if rate >= _SLOWEST:
            return math.inf
        ran_out = movements[0] <= _GENEROUSLY * size * rate ** (self._iteration.rounds - 1)
        return movements[0] / rate if ran_out and rate else change

    def _round(self, sheet: Shifted, cells: Sequence[Cell]) -> float:
        movement = 0.0
        for cell in cells:
            formula, before = self._host.formula(cell), sheet.value(cell)
            assert formula is not None
            sheet.values[cell] = after = entry_of(sheet.evaluate(formula), formula, cell)
            if type(before) is float and type(after) is float:
                movement = max(movement, abs(after - before))
        return movement

"""Recomputes single formulas from the values that the host shows, to compare with what it shows for them."""

import math
import random
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.values import Constant, ErrorValue, Grid, Scalar, Unsupported
from xlrel.sheet.cells.host import Formula, Host, NotStored
from xlrel.sheet.cells.unfinished import Loops, Shifted
from xlrel.sheet.cells.workspace import PREFIX, HostWorkspace, entry_of, fills_with_numbers

TOLERANCE = 1e-9
_JITTER = 1e-13
_JITTER_TRIALS = 4
_ITERATION_MARGIN = 2.0  # for curvature, and for programs that go round a loop in another order


class Difference(NamedTuple):
    cell: Cell
    stored: Constant
    computed: Constant


def agrees(stored: Any, computed: Any) -> bool:
    if type(stored) is float and type(computed) is float:
        return math.isclose(stored, computed, rel_tol=TOLERANCE, abs_tol=1e-300)
    if type(stored) is str and type(computed) is str:
        return stored.replace(",", ".") == computed.replace(",", ".")  # numbers in text follow the locale
    if type(stored) is ErrorValue and type(computed) is ErrorValue:
        # Programs differ in which error they give, but IFNA tells #N/A from the rest.
        return (stored is ErrorValue.NA) == (computed is ErrorValue.NA)
    if {type(stored), type(computed)} == {bool, float}:  # LibreOffice has no separate logical type
        return float(stored) == float(computed)
    return bool(stored == computed or (stored in (None, "") and computed in (None, "")))


def shows(host: Host, formula: Formula, result: Any) -> bool:
    """Whether the formula's cells show this result."""
    cells = host.occupied(formula.area)
    if fills_with_numbers(result, formula.area) and len(cells) == len(result.cells):
        return all(map(agrees, map(host.shown, cells), result.cells.values()))
    return all(agrees(host.shown(cell), entry_of(result, formula, cell)) for cell in cells)


class StoredValues(HostWorkspace):
    """Every cell reads as the host shows it. `add_in` computes RELIAB_ calls; without it they are unsupported."""

    def __init__(self, host: Host, add_in: Callable[[Cell, str, Sequence[Any]], Any] | None = None) -> None:
        super().__init__(host)
        self._add_in = add_in
        self._differences: dict[Cell, list[Difference]] = {}
        self._cell = Cell("", 1, 1)
        self._grids: dict[Area, Grid] = {}
        self.overlong_texts: set[int] = set()  # the lengths of the texts, too long for a cell, that formulas have made

    def explained(self, message: str) -> str:
        """Add the likely cause to a message that mentions #VALUE!, if some text has grown too long for a cell."""
        if self.overlong_texts and str(ErrorValue.VALUE) in message:
            return f"{message}; a text in the workbook grows past {limits.TEXT_LENGTH:,} characters, the most in a cell"
        return message

    def value(self, cell: Cell) -> Scalar:
        shown = self.host.shown(cell)
        if shown is NotStored.VALUE:
            raise Unsupported(f"{cell}, which has no stored value")
        return shown

    def grid(self, area: Area) -> Grid:
        if area not in self._grids:
            cells = {
                (cell.row - area.top, cell.column - area.left): self.value(cell) for cell in self.host.occupied(area)
            }
            self._grids[area] = Grid(area.height, area.width, cells)
        return self._grids[area]

    def call(self, name: str, args: Sequence[Any]) -> Any:
        if self._add_in and name.startswith(PREFIX):
            return self._add_in(self._cell, name, args)
        return super().call(name, args)

    def differences(self, formula: Formula) -> list[Difference]:
        """List the formula's cells whose shown and computed values differ. Raises Unsupported if it cannot tell."""
        anchor = self._cell = formula.area.cell(0, 0)
        if anchor not in self._differences:
            stored = {cell: self.value(cell) for cell in self.host.occupied(formula.area)}
            result = self.evaluate(formula)
            found = [Difference(cell, value, entry_of(result, formula, cell)) for cell, value in stored.items()]  # type: ignore[arg-type]
            found = [difference for difference in found if not agrees(difference.stored, difference.computed)]
            found = found and self._beyond_noise(formula, found)
            self._differences[anchor] = found and self._beyond_iteration(formula, found)
        return self._differences[anchor]

    @cached_property
    def _loops(self) -> Loops | None:
        iteration = self.host.iteration()
        return iteration and Loops(self.host, iteration, lambda formula: reads_of(self.host, formula)[0])

    def _beyond_iteration(self, formula: Formula, found: list[Difference]) -> list[Difference]:
        """Drop differences that are due to an iteration, whose cells moved a little after the formula read them."""
        loop = self._loops and self._loops.through(found[0].cell)
        if not loop:
            return found
        if math.isinf(loop.slack):
            raise Unsupported("a circular reference that does not converge")
        read = {cell: self.value(cell) for cell in reads_of(self.host, formula)[0] if cell in loop.cells}
        trials = [
            Shifted(self.host, {cell: value + loop.slack}).evaluate(formula)
            for cell, value in read.items()
            if type(value) is float
        ]

        def is_unfinished(cell: Cell, stored: Constant, computed: Constant) -> bool:
            if type(stored) is not float or type(computed) is not float:
                return False
            others = [value for trial in trials if type(value := entry_of(trial, formula, cell)) is float]
            return abs(stored - computed) <= _ITERATION_MARGIN * (loop.slack + sum(abs(x - computed) for x in others))

        return [difference for difference in found if not is_unfinished(*difference)]

    def _beyond_noise(self, formula: Formula, found: list[Difference]) -> list[Difference]:
        """Drop differences that are due to rounding. Where terms cancel, the inputs' last digits decide."""
        jittered = _Jittered(self.host)
        try:
            trials = [jittered.evaluate(formula) for _ in range(_JITTER_TRIALS)]
        except Unsupported:
            return found

        def is_noise(cell: Cell, stored: Constant, computed: Constant) -> bool:
            if type(stored) is not float or type(computed) is not float:
                return False
            others = [value for trial in trials if type(value := entry_of(trial, formula, cell)) is float]
            noise = max((abs(other - computed) for other in others), default=0.0)
            return abs(stored - computed) <= min(4 * noise, TOLERANCE * max(jittered.largest, 1.0)) + 1e-15

        return [difference for difference in found if not is_noise(*difference)]


class _Jittered(StoredValues):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._random, self.largest = random.Random(0), 0.0

    def value(self, cell: Cell) -> Scalar:
        shown = super().value(cell)
        if type(shown) is not float:
            return shown
        self.largest = max(self.largest, abs(shown))
        return shown * (1 + _JITTER * self._random.uniform(-1, 1))

    def grid(self, area: Area) -> Grid:
        self._grids.clear()
        return super().grid(area)


class _Recorded(StoredValues):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.cells: list[Cell] = []
        self.areas: list[Area] = []

    def value(self, cell: Cell) -> Scalar:
        self.cells.append(cell)
        shown = self.host.shown(cell)
        return 0.0 if shown is NotStored.VALUE else shown

    def grid(self, area: Area) -> Grid:
        self.areas.append(area)
        return super().grid(area)


def reads_of(host: Host, formula: Formula) -> tuple[list[Cell], list[Area]]:
    """What the formula reads at the shown values. If nothing there varies, neither does the formula."""
    recorded = _Recorded(host)
    try:
        recorded.evaluate(formula)
    except Unsupported:
        recorded.touch(formula)
    return recorded.cells, recorded.areas

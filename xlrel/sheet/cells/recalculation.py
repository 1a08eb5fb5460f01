"""The sheet at one point, as it would be with the variables' values typed into their cells."""

from collections.abc import Mapping

from xlrel.formula.addresses import Cell
from xlrel.formula.values import Constant, Scalar
from xlrel.sheet.cells.calculation import VARIES, Outcome
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.tracing import InputCells, Tracer


class Recalculation(Tracer):
    """A result is flagged VARIES if one of `values` reaches it. `constants` are the typed cells that were read."""

    def __init__(self, scenario: Scenario, values: Mapping[Cell, float]) -> None:
        super().__init__(scenario, InputCells(frozenset(), takes_marked=False), frozenset(), scenario.cells)
        self._changes = {**self._changes, **{cell: Outcome(value, VARIES) for cell, value in values.items()}}
        self.constants: dict[Cell, Constant] = {}
        self.read_alone: dict[Cell, Cell] = {}  # constants read outside a range, each with its first reader
        self._values = values

    def value(self, cell: Cell) -> Scalar:
        value = super().value(cell)
        is_typed = cell in self._changes or self.host.formula(cell) is None
        if is_typed and value is not None and cell not in self._values:
            self.constants[cell] = value  # type: ignore[assignment]
            if not self._ranges_open:
                self.read_alone.setdefault(cell, self._attempt.cell)
        return value

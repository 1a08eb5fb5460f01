"""Follows a cell back to every typed number, and compiles it with all of them as inputs."""

from collections.abc import Mapping
from typing import Any

from xlrel.formula.addresses import Cell
from xlrel.formula.functions import FUNCTIONS
from xlrel.formula.syntax import Call, Chain, Foreign, Literal, Unary
from xlrel.formula.values import Scalar, Unsupported
from xlrel.graph.nodes import input_node
from xlrel.sheet.cells.calculation import CHANGED, VARIES, Attempt, Outcome
from xlrel.sheet.cells.host import Formula, NotStored
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.tracing import MARKER, InputCells, Tracer, input_name
from xlrel.sheet.cells.workspace import own_call, parts, whole_formula

_READ_THE_SHEET = ("ROW", "COLUMN", "INDIRECT")


class TypedNumbers(Tracer):
    """`numbers` are the inputs, as the sheet holds them. Both sides of every IF are followed.

    A formula that cannot be compiled in this way keeps its value, and is listed in `opaque`.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, InputCells(frozenset(), takes_marked=False), frozenset(), {})
        self.numbers: dict[Cell, float] = {}
        self.opaque: list[Cell] = []

    def value(self, cell: Cell) -> Scalar:
        if cell not in self.numbers:
            formula = self.host.formula(cell)
            if formula and not _is_as_good_as_typed(formula):
                return super().value(cell)
            number = self._scenario.constant(cell)
            if type(number) is not float:
                return number
            self.numbers[cell] = number
        self._attempt.flags |= VARIES
        return input_node(input_name(cell))

    def is_change(self, cell: Cell) -> bool:
        return self.host.formula(cell) is None and type(self.host.shown(cell)) is float

    def usual_values(self, names: frozenset[str]) -> Mapping[str, float] | None:
        values = {input_name(cell): number for cell, number in self.numbers.items()}
        return {name: values[name] for name in names} if names <= values.keys() else None

    def _as_shown(self, attempt: Attempt, formula: Formula, reason: Unsupported, is_reached: bool) -> Outcome:
        self.opaque.append(attempt.cell)
        usual = self._scenario
        result: Any = NotStored.VALUE if self.host.is_live else usual.settled(usual.result_at, attempt.cell).value
        return Outcome(result, CHANGED)


def _is_as_good_as_typed(formula: Formula) -> bool:
    """People type =2.5*24 for a number. A RELIAB_VAR stands for one, and so does a link to another workbook."""
    expression = whole_formula(formula)
    if expression is None or not formula.area.is_cell:
        return False
    if call := own_call(formula):
        return call.name == MARKER
    has_number = False
    for part in parts(expression):
        is_plain_call = isinstance(part, Call) and part.name in FUNCTIONS and part.name not in _READ_THE_SHEET
        if not (is_plain_call or isinstance(part, Literal | Unary | Chain | Foreign)):
            return False
        has_number |= isinstance(part, Foreign) or (isinstance(part, Literal) and type(part.value) is float)
    return has_number

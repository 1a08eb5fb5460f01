"""The cells in which variables and solved rows live."""

from collections.abc import Sequence
from typing import TypeVar

from xlrel.core.errors import ModelError, quoted
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.syntax import Name, Reference, TableReference
from xlrel.model.distributions.aliases import distribution_named
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.tracing import MARKER
from xlrel.sheet.cells.workspace import own_call, whole_formula
from xlrel.sheet.study.parameters import changed
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.variables import Variable

_MARKER_ARGUMENTS = ("distribution", "mean", "sd", "name", "min", "max")

Row = TypeVar("Row", bound=Variable | SolvedRow)


def referred_cell(scenario: Scenario, cell: Cell) -> Cell | None:
    """The cell that this one's formula is a plain reference to."""
    expression = whole_formula(scenario.host.formula(cell))
    if not isinstance(expression, Reference | Name | TableReference):
        return None
    target = scenario.evaluated(cell, expression)
    return target.cell(0, 0) if type(target) is Area and target.is_cell else None


def input_cell_of(scenario: Scenario, variable: Variable | SolvedRow) -> Cell | None:
    """The cell that takes the variable's random value."""
    cell = next(iter(variable.cells.values()), None)
    return cell and (referred_cell(scenario, cell) or cell)


def rows_by_input_cell(scenario: Scenario, variables: Sequence[Row]) -> dict[Cell, Row]:
    rows_by_cell: dict[Cell, Row] = {}
    for variable in variables:
        if (input_cell := input_cell_of(scenario, variable)) is None:
            raise ModelError(f"{variable.name} lives in no cell; give the table a cell column, as a range of the sheet")
        role, cell = next(iter(variable.cells.items()))
        if role == "value" and not scenario.host.formula(cell) and type(typed := scenario.host.shown(cell)) is str:
            raise ModelError(
                f"{variable.name}: {cell} holds the text {quoted(typed)}; "
                "refer to the input cell with a formula, such as =B4"
            )
        if (other := rows_by_cell.setdefault(input_cell, variable)) is not variable:
            raise ModelError(f"{other.name} and {variable.name} both live in {input_cell}; give each a cell of its own")
    return rows_by_cell


def marked_variable(blocks: Sequence[Block]) -> Variable:
    """From the arguments of RELIAB_VAR."""
    kind, mean, sd, name, low, high = (block.single() for block in blocks)
    numbers = {block.name: block.optional_number(0, 0) for block in (mean, sd, low, high)}
    distribution = distribution_named(kind.text())(**numbers)
    return Variable(
        str(kind.caller) if name.is_empty else name.text(), distribution, str(kind.caller), cells={"mean": kind.caller}
    )


def marked_variables(scenario: Scenario, cells: Sequence[Cell]) -> list[Variable]:
    variables: dict[str, Variable] = {}
    for cell in cells:
        call = own_call(scenario.host.formula(cell))
        assert call is not None
        args = [scenario.evaluated(cell, arg) for arg in call.args]
        args += [None] * len(_MARKER_ARGUMENTS)
        try:
            variable = marked_variable(
                [Block(scenario, cell, *pair) for pair in zip(_MARKER_ARGUMENTS, args, strict=False)]
            )
            if cell in scenario.cells:  # the cell shows the mean, so a new value there is a new mean
                scenario.changes_read.add(cell)
                variable = changed(variable, {"mean": scenario.cells[cell]})
        except ModelError as error:
            raise ModelError(f"{MARKER} in {cell}: {error}") from None
        if (other := variables.setdefault(variable.name, variable)) is not variable:
            raise ModelError(f"{other.source} and {cell} both name their variable {variable.name}")
    return list(variables.values())

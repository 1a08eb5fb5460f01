"""What a limit state's argument holds: text to compile, or a cell whose formula is to be followed."""

from collections.abc import Callable

from xlrel.core.errors import ModelError, XlrelError, attempt, quoted
from xlrel.formula.addresses import Cell
from xlrel.formula.syntax import Call, Chain, Expression
from xlrel.formula.text import compile_outcome, find_name
from xlrel.formula.values import Choice, ErrorValue
from xlrel.graph.nodes import Node
from xlrel.model.verdicts import is_usual_verdict
from xlrel.sheet.cells.host import NotStored
from xlrel.sheet.cells.tracing import FixedText
from xlrel.sheet.cells.workspace import whole_formula
from xlrel.sheet.tables.arguments import Block


def label_at(
    block: Block, row: int, column: int, traced: Callable[[Cell], object], names: tuple[str, ...]
) -> str | Cell | None:
    """The text of a typed limit state, or the cell whose formula is one. `traced` may refuse a cell."""
    scenario, cell = block.scenario, block.cell(row, column)
    if cell and cell not in scenario.cells and (formula := scenario.host.formula(cell)):
        # Use the unchanged sheet, so that a thousand cases do not each recompute it to see if the cell is text.
        usual = scenario.host.shown(cell)
        if usual is NotStored.VALUE and not _is_arithmetic(whole_formula(formula)):
            usual = attempt(scenario.book.unchanged.constant, cell)
        if type(usual) is not str or _varies(attempt(traced, cell), usual, names):
            return cell
    value = block.at(row, column)
    if value is None or type(value) is str:
        return value
    if type(value) is ErrorValue:
        raise ModelError(f"the limit state{f' in {block.where(row, column)}' if cell else ''} is {value}")
    if cell is None:
        raise ModelError("the limit state is a bare value; put the margin's formula in a cell, and refer to that cell")
    return cell


def _varies(traced: object, shown: str, names: tuple[str, ...]) -> bool:
    """Whether a formula that shows text is a verdict or a margin elsewhere, and does not spell out a limit state."""
    if isinstance(traced, FixedText):
        return is_usual_verdict(shown) and not find_name(shown.strip(), names)
    return not isinstance(traced, XlrelError) or isinstance(attempt(compile_outcome, shown, names), XlrelError)


def _is_arithmetic(expression: Expression | None) -> bool:
    if isinstance(expression, Call):
        return expression.name in ("MIN", "MAX", "SUM")
    return isinstance(expression, Chain) and expression.operators[0] in "+-*/^"


def compiled_text(text: str, names: tuple[str, ...], block: Block) -> Node | Choice:
    try:
        return compile_outcome(text, names)
    except ModelError as error:
        cell = block.cell(0, 0) if block.is_single else None
        if cell and block.scenario.host.formula(cell):
            raise ModelError(f"{block.where()} shows the text {quoted(text)}, not a margin: {error}") from None
        raise

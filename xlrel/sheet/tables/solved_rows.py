"""The rows of a variables table that stand for Goal Seek."""

from typing import NamedTuple

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError
from xlrel.formula.addresses import Cell
from xlrel.model.distributions.fields import spoken
from xlrel.sheet.tables.arguments import shown
from xlrel.sheet.tables.header_rows import NOTHING
from xlrel.sheet.tables.headers import NUMERIC_ROLES
from xlrel.sheet.tables.layout import Layout
from xlrel.sheet.tables.number_text import looks_numeric


class SolvedRow(NamedTuple):
    """`cells` are the candidates for its input cell, best first. `zero` is text, or the cell of a formula."""

    name: str
    source: str
    cells: dict[str, Cell]
    zero: str | Cell
    mean: float | None


def solved_row(layout: Layout, row: int, name: str) -> SolvedRow:
    block, columns = layout.block, layout.columns
    source, filled = block.where(row, columns["name"]), block.columns_by_row[row]
    try:
        for role in (role for role in NUMERIC_ROLES if role in columns and role not in ("mean", "nominal")):
            if (value := block.at(row, columns[role])) and looks_numeric(value):
                raise ModelError(f"a solved row takes no {spoken(role)}; clear {block.where(row, columns[role])}")
        mean = None if _is_blank(layout, row, "mean") else block.number(row, columns["mean"])
        roles = [role for role in ("value", "mean") if columns.get(role) in filled]
        cells = {role: cell for role in roles if (cell := block.cell(row, columns[role]))}
        return SolvedRow(name, source, cells, _zero(layout, row), mean)
    except ModelError as error:
        raise ModelError(f"{name} ({source}): {error}") from None


def _is_blank(layout: Layout, row: int, role: str) -> bool:
    value = layout.block.at(row, layout.columns[role]) if role in layout.columns else None
    return value is None or (type(value) is str and value.lower() in NOTHING)


def _zero(layout: Layout, row: int) -> str | Cell:
    block, wanted = layout.block, "a formula that is 0 at the solution, such as =B14-B15"
    if "zero" not in layout.columns:
        raise ModelError(f"a solved row needs a column headed zero, inside the range, with {wanted}")
    column = layout.columns["zero"]
    if (cell := block.cell(row, column)) and block.scenario.host.formula(cell):
        return cell
    value = block.at(row, column)
    if type(value) is not str or looks_numeric(value) or _is_blank(layout, row, "zero"):
        raise ModelError(f"{block.where(row, column)} holds {shown(value)}, and needs {wanted}")
    return value


def idle_zeros(layout: Layout) -> list[Diagnostic]:
    """A zero beside a random variable may have slipped a row."""
    block = layout.block
    for row in layout.rows:
        if not _is_blank(layout, row, "zero"):
            where = block.where(row, layout.columns["zero"])
            text = f"the zero in {where} was not used, because its row's distribution is not solved; clear it"
            return [Diagnostic(Concern.UNREAD_COLUMN, text, [where])]
    return []

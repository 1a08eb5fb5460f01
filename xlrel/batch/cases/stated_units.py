"""The unit that a sheet states for an input cell."""

from xlrel.formula.addresses import LAST_COLUMN, Area, Cell
from xlrel.model.distributions.aliases import find_distribution
from xlrel.sheet.cells.host import Host
from xlrel.sheet.tables.headers import header_of, is_unit
from xlrel.sheet.tables.number_text import tidy
from xlrel.sheet.tables.units import name_and_bracket, unit_of

_COLUMNS_AWAY = 6
_ROWS_UP = 100


def words_beside(host: Host, cell: Cell) -> dict[int, str]:
    """The text typed in the cell's row, by column, nearest first."""
    left, right = max(cell.column - _COLUMNS_AWAY, 1), min(cell.column + _COLUMNS_AWAY, LAST_COLUMN)
    typed = host.typed(Area(cell.sheet, cell.row, left, cell.row, right))
    texts = {other.column: tidy(value) for other, value in typed.items() if type(value) is str}
    return dict(sorted(texts.items(), key=lambda item: abs(item[0] - cell.column)))


def unit_beside(host: Host, cell: Cell) -> str | None:
    """Find the cell's unit: in a column headed Unit, in the next cell, or in a bracket after its label."""
    texts = words_beside(host, cell)
    for column, text in texts.items():
        if is_unit(text) and _heading_over(host, cell._replace(column=column)) == "unit":
            return text
    following = texts.get(cell.column + 1, "")
    # With a number after it, "t" or "h" is the next input's symbol.
    is_symbol = len(following) == 1 and type(host.shown(cell._replace(column=cell.column + 2))) is float
    is_distribution = find_distribution(following) and _heading_over(host, cell._replace(column=cell.column + 1))
    if unit_of(following) and not is_symbol and not is_distribution:
        return following
    label = next((text for column, text in texts.items() if column < cell.column), "")
    bracket = name_and_bracket(label)[1]
    return bracket if bracket and is_unit(bracket) else None


def _heading_over(host: Host, cell: Cell) -> str | None:
    """The role of the nearest heading above the cell that is one of units or of distributions."""
    above = cell.area._replace(top=max(cell.row - _ROWS_UP, 1))
    texts = [value for value in host.typed(above).values() if type(value) is str]
    return next((role for text in reversed(texts) if (role := header_of(text).role) in ("unit", "distribution")), None)

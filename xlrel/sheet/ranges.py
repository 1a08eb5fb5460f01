"""Fits a table to the cells that show it, where nothing spills: one cell, or the range of an array formula."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from xlrel.core.diagnostics import status_of
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW
from xlrel.formula.functions import FUNCTIONS as EXCELS
from xlrel.formula.syntax import Call, Chain, Expression, Unary
from xlrel.formula.values import Constant, ErrorValue, Unsupported
from xlrel.sheet.answers import Answer, Rows
from xlrel.sheet.cells.host import Formula
from xlrel.sheet.cells.workspace import parsed
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Declaration, Shape

_PASS_ON = ("IF", "IFS", "IFERROR", "IFNA", "CHOOSE", "SWITCH")
# A result table passed to one of these stands for its beta. Taken whole, its other rows would count too.
_MEANT_FOR_BETA = ("MIN", "MAX", "AVERAGE", "SUM", "AND", "OR")
_ORDERING = ("<", "<=", ">", ">=")
_STATUS_ROW = 2  # of a result table
_WITH_ONE_BETA = ("RELIAB_FORM", "RELIAB_FOSM")  # the other result tables have more, such as beta_low


class Size(NamedTuple):
    height: int
    width: int


_ONE_CELL, _SPILL = Size(1, 1), Size(LAST_ROW, LAST_COLUMN)


class Use(NamedTuple):
    """One call in a formula. `size` is None if its whole table spills, or goes to another function."""

    call: Call
    size: Size | None


def uses(name: str, formula: Formula) -> list[Use]:
    try:
        expression = parsed(formula.text)
    except Unsupported:
        return []
    area = formula.area
    return list(_uses(name, expression, _SPILL if formula.spills else Size(area.height, area.width)))


def _uses(name: str, expression: Expression, size: Size | None) -> Iterator[Use]:
    """Find the calls of `name`. `size` is how much of the expression's value shows, or None if all of it is used."""
    if isinstance(expression, Call) and expression.name == name:
        yield Use(expression, None if size == _SPILL else size)
    for part, seen in _parts(expression, size, FUNCTIONS[name].shape is Shape.RESULT):
        yield from _uses(name, part, seen)


def _parts(expression: Expression, size: Size | None, stands_for_beta: bool) -> list[tuple[Expression, Size | None]]:
    """Pair each operand or argument with how much of a table is used there.

    `stands_for_beta` says that the table is a result table, which may be reduced to its beta.
    """
    single = _ONE_CELL if size == _ONE_CELL else None
    if isinstance(expression, Unary):
        return [(expression.operand, _ONE_CELL if expression.operator == "@" else single)]
    if isinstance(expression, Chain):
        if expression.operators[0] in ("=", "<>"):  # the comparison may be looking for a status anywhere in the table
            single = None
        elif expression.operators[0] in _ORDERING and stands_for_beta and size:
            single = _ONE_CELL
        return [(operand, single) for operand in expression.operands]
    if not isinstance(expression, Call):
        return []
    called, args = expression.name, expression.args
    if called == "SINGLE" or (stands_for_beta and (called in _MEANT_FOR_BETA or called in FUNCTIONS)):
        return [(arg, _ONE_CELL) for arg in args]
    if called in _PASS_ON:
        return [(arg, size) for arg in args]
    return [(arg, single if _takes_one_value(expression, place) else None) for place, arg in enumerate(args)]


def _takes_one_value(call: Call, place: int) -> bool:
    try:
        return call.name in EXCELS and EXCELS[call.name].kinds_for(len(call.args))[place].lower() in "nsc"
    except Unsupported:
        return False


def fitted(function: Declaration, answer: Answer, sizes: Sequence[Size | None]) -> Rows:
    """Fit the answer's rows to the calling range.

    `sizes` has several entries if the host cannot tell which of several calls this is. The rows then suit them all.
    """
    rows, fixed = answer.rows, [size for size in sizes if size]
    if not fixed or function.shape is Shape.NUMBER or len(rows) == len(rows[0]) == 1:
        return rows
    rows = [list(row) for row in rows]
    narrowest = min(size.width for size in fixed)
    _spoil_where_the_status_is_unseen(function.shape, rows, Size(min(size.height for size in fixed), narrowest))
    if len(fixed) == len(sizes):
        largest = Size(max(size.height for size in fixed), max(size.width for size in fixed))
        _tell_of_lost_rows(function.shape, rows, largest.height, answer.warnings)
        _pad(function, rows, largest)
    # In a spreadsheet any text is greater than any number, so a label alone would pass a test of beta.
    if _ONE_CELL in fixed and type(rows[0][0]) is str:
        rows[0][0] = rows[0][1] if function.shape is Shape.RESULT else ErrorValue.VALUE
    return [rows[0][:1]] if function.shape is Shape.RESULT and set(sizes) == {_ONE_CELL} else rows


def with_error_first(rows: Rows) -> Rows:
    """Put #VALUE! in a refusal's first cell, for a host that does not know whether only that cell will show."""
    return [[ErrorValue.VALUE, *rows[0][1:]], *rows[1:]]


def _spoil_where_the_status_is_unseen(shape: Shape, rows: Rows, size: Size) -> None:
    """A warning is never dropped: with no status to show in, it becomes #NUM!."""

    def spoiled(value: Constant) -> Constant:
        return value if type(value) is ErrorValue else ErrorValue.NUM

    if shape is Shape.RESULT and size.height <= _STATUS_ROW and rows[_STATUS_ROW][1] != "ok":
        for row in rows[:_STATUS_ROW]:
            row[1] = spoiled(row[1])
    elif shape is Shape.SWEEP and size.width < len(rows[0]):
        for row in rows[1:]:
            if row[-1] != "ok":
                row[1:-1] = map(spoiled, row[1:-1])


def _tell_of_lost_rows(shape: Shape, rows: Rows, height: int, warnings: Sequence[str]) -> None:
    """Warn if the range ends partway through a list, of variables say. Leaving out the whole list is deliberate."""
    header = next((place for place, row in enumerate(rows) if _is_header(row)), len(rows))
    if not header + 1 < height < len(rows):
        return
    advice = f"the range is too small; enter the formula over {len(rows)} rows"
    width, status = len(rows[0]), status_of([advice, *warnings])  # the advice first, since a long status is cut short
    if shape is Shape.RESULT:
        rows[_STATUS_ROW][1] = status
    elif shape is Shape.LISTING:
        rows[height - 1] = ["status", status, *[""] * (width - 2)]
    else:
        rows[height - 1] = [f"needs {len(rows)} rows", *[ErrorValue.NA] * (width - 1)]
        if shape is Shape.SWEEP:
            rows[height - 1][-1] = status_of([advice])


def _is_header(row: Sequence[Constant]) -> bool:
    """Tell a header by its three or more texts. Just two are a label and its value."""
    return len(row) > 2 and all(type(value) is str and value for value in row)


def _pad(function: Declaration, rows: Rows, size: Size) -> None:
    """Pad the table to the range's size, since the spreadsheet program would fill the rest with #N/A."""
    filler = _missing_row(function, rows)
    rows += [list(filler) for _ in range(size.height - len(rows))]
    width = max(size.width, len(rows[0]))
    for row in rows:
        row += [""] * (width - len(row))


def _missing_row(function: Declaration, rows: Rows) -> list[Constant]:
    """A blank is text, and would pass a test of beta. So a failed table has an error wherever a beta could stand."""
    if function.shape is Shape.SWEEP and type(rows[1][0]) is ErrorValue:
        return list(rows[1][:-1])
    if function.shape is Shape.RESULT and len(rows) == _STATUS_ROW + 1 and function.name not in _WITH_ONE_BETA:
        return ["", rows[0][1]] if type(rows[0][1]) is ErrorValue else []
    return []

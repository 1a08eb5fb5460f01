"""One call from a cell: Excel's arguments in, rows for the VBA wrapper out."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.core.errors import ModelError
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area
from xlrel.formula.values import Constant
from xlrel.sheet import live, ranges
from xlrel.sheet.answers import Rows
from xlrel.sheet.cells.host import Formula
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Shape
from xlrel_udfs.excel.host import ExcelHost
from xlrel_udfs.excel.values import area_at, constant, constants, for_wrapper


class Reference(NamedTuple):
    """An argument that is a range, and not a value. `book` is a Workbook of Excel's object model."""

    book: Any
    book_name: str
    sheet: str
    address: str
    worksheet: Any = None  # the Worksheet, if the wrapper sent it, which saves a COM call

    @classmethod
    def of(cls, cells: Any) -> "Reference":
        sheet = cells.Worksheet
        book = sheet.Parent
        return cls(book, book.Name, sheet.Name, cells.Address, sheet)

    @property
    def area(self) -> Area:
        return area_at(self.sheet, self.address)


def answer(name: str, caller: Reference, args: Sequence[Any]) -> list[list[float | str | bool]]:
    own = [arg for arg in (caller, *args) if isinstance(arg, Reference) and arg.book_name == caller.book_name]
    host = ExcelHost(caller.book, {arg.sheet: arg.worksheet for arg in own if arg.worksheet is not None})
    try:
        given = [_argument(arg, caller.book_name) for arg in args]
    except ModelError as error:
        found = FUNCTIONS[name].refusal(error)
    else:
        found = live.answer(name, given, host, caller.area.cell(0, 0), lambda: _formulas(host, caller.area))
    sizes = []
    if FUNCTIONS[name].shape is not Shape.NUMBER:
        sizes = [use.size for formula in _formulas(host, caller.area) for use in ranges.uses(name, formula)]
    return [[for_wrapper(value) for value in row] for row in live.shown(found, sizes)]


def _formulas(host: ExcelHost, caller: Area) -> list[Formula]:
    with suppress(ModelError):  # the sheet hides its formulas
        return [host.calling_formula(caller)]
    return []


def _argument(arg: Any, book_name: str) -> Area | Constant | Rows:
    if not isinstance(arg, Reference):
        return constants(arg) if isinstance(arg, tuple) else constant(arg)
    # Excel never has two workbooks of one name open.
    return arg.area if arg.book_name == book_name else _values_elsewhere(arg.book.Worksheets.Item(arg.sheet), arg.area)


def _values_elsewhere(sheet: Any, area: Area) -> Constant | Rows:
    """Read the values of a range in another workbook. Its formulas are not followed, just as when it is closed."""
    if area.is_cell:
        return constant(sheet.Range(area.address).Value2)
    if area.height == LAST_ROW or area.width == LAST_COLUMN:
        used = area_at(area.sheet, sheet.UsedRange.Address)
        area = area._replace(
            bottom=max(area.top, min(area.bottom, used.bottom)), right=max(area.left, min(area.right, used.right))
        )
    if area.height * area.width > limits.ARRAY_CELLS:
        raise ModelError(f"{area}, in another workbook, has more than {limits.ARRAY_CELLS:,} cells")
    return constants(sheet.Range(area.address).Value2)

"""What a formula needs from its workbook, and how its references become areas."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.bessel import Spreadsheet
from xlrel.formula.syntax import Expression, Foreign, Name, Reference, TableReference
from xlrel.formula.values import Constant, ErrorValue, Grid, Raised, Scalar, Unsupported


class Table(NamedTuple):
    area: Area  # with its header and totals rows
    columns: tuple[str, ...]
    header_rows: int
    totals_rows: int


class Link(NamedTuple):
    """A range of another workbook, or with no `bounds` a name that it defines."""

    book: str
    sheet: str | None
    bounds: tuple[int, int, int, int] | None = None
    name: str = ""


class Linked(NamedTuple):
    """The values behind a link: the cells of `area` that are not empty, by row and column."""

    area: Area
    values: Mapping[tuple[int, int], Constant]
    is_current: bool = True  # False if the link may have been updated since


class HiddenRows(NamedTuple):
    all: frozenset[int] = frozenset()
    filtered: frozenset[int] = frozenset()  # those of them that count as hidden by a filter


class Workspace(Protocol):
    """Reading a cell may raise Pending or Unsupported."""

    def value(self, cell: Cell) -> Scalar: ...

    def grid(self, area: Area) -> Grid: ...

    def spill(self, cell: Cell) -> Area | None: ...

    def entered_in(self, cell: Cell) -> Area:
        """The cells that the formula in `cell` was entered in."""

    def sheet(self, name: str) -> str | None:
        """The sheet's name in its own letter case."""

    def definition(self, name: str, sheet: str) -> Expression | None: ...

    def table(self, name: str, cell: Cell) -> Table | None:
        """The named table, or with no name the one that holds `cell`."""

    def linked(self, link: Link, reader: Cell) -> Grid:
        """The values of another workbook that the formula in `reader` reads."""

    def hidden_rows(self, area: Area) -> HiddenRows: ...

    def is_subtotal(self, cell: Cell) -> bool:
        """Whether the cell's formula calls SUBTOTAL or AGGREGATE."""

    def bessel_program(self, cell: Cell) -> Spreadsheet | None:
        """Name the program whose Bessel approximations gave the cell's value, or None if that value is exact."""

    def call(self, name: str, args: Sequence[Any]) -> Any:
        """The result of a function that is not Excel's own."""


def area_of(reference: Reference, workspace: Workspace, cell: Cell, in_name: bool) -> Area | ErrorValue:
    sheet = cell.sheet if reference.sheet is None else workspace.sheet(reference.sheet)
    if sheet is None:
        if ":" in (reference.sheet or ""):
            raise Unsupported("a reference across several sheets")
        return ErrorValue.REF
    return Area(sheet, *bounds_of(reference, cell, in_name))


def bounds_of(reference: Reference, cell: Cell, in_name: bool) -> tuple[int, int, int, int]:
    if not in_name or all(reference.fixed):
        return reference.bounds
    # A defined name's relative parts are stored as seen from A1, and wrap round the sheet.
    shifts = ((cell.row, LAST_ROW), (cell.column, LAST_COLUMN)) * 2
    top, left, bottom, right = (
        bound if fixed else (bound + origin - 2) % last + 1
        for bound, fixed, (origin, last) in zip(reference.bounds, reference.fixed, shifts, strict=True)
    )
    return min(top, bottom), min(left, right), max(top, bottom), max(left, right)


def link_of(foreign: Foreign, cell: Cell, in_name: bool) -> Link:
    target = foreign.target
    if type(target) is Name:
        return Link(foreign.book, target.sheet, name=target.text)
    if type(target) is not Reference or target.sheet is None or ":" in target.sheet:
        raise Unsupported(f"the link {foreign.text} to a table or to several sheets of another workbook")
    return Link(foreign.book, target.sheet, bounds_of(target, cell, in_name))


def is_linked(value: Any) -> bool:
    return type(value) is Grid and value.origin is not None


def intersect_linked(grid: Grid, cell: Cell) -> Scalar:
    assert grid.origin is not None
    found = intersect_implicitly(grid.origin, cell)
    return grid.at(found.top - grid.origin.top, found.left - grid.origin.left) if isinstance(found, Area) else found


def table_area(reference: TableReference, workspace: Workspace, cell: Cell) -> Area | ErrorValue:
    table = workspace.table(reference.table, cell)
    if table is None:
        return ErrorValue.NAME
    area = table.area
    first, last = area.top + table.header_rows, area.bottom - table.totals_rows
    if "#this row" in reference.parts and not first <= cell.row <= last:
        return ErrorValue.VALUE
    spans = {
        "#all": (area.top, area.bottom),
        "#headers": (area.top, first - 1),
        "#data": (first, last),
        "#totals": (last + 1, area.bottom),
        "#this row": (cell.row, cell.row),
    }
    known = [column.casefold() for column in table.columns]
    try:
        tops, bottoms = zip(*(spans[part] for part in reference.parts or ("#data",)), strict=True)
        columns = [area.left + known.index(name.casefold()) for name in reference.columns] or [area.left, area.right]
    except (KeyError, ValueError):
        return ErrorValue.REF
    if min(tops) > max(bottoms):
        return ErrorValue.REF
    return Area(area.sheet, min(tops), min(columns), max(bottoms), max(columns))


def expect_area(value: Any) -> Area:
    if is_linked(value):
        raise Unsupported("a link to another workbook as a place, and not for its values")
    if type(value) is not Area:
        raise Raised(value if type(value) is ErrorValue else ErrorValue.VALUE)
    return value


def combine(operator: str, first: Any, second: Any) -> Area | ErrorValue:
    """The range (:) or intersection (space) of two references."""
    a, b = expect_area(first), expect_area(second)
    if a.sheet != b.sheet:
        return ErrorValue.VALUE
    if operator == " ":
        return a.overlap(b) or ErrorValue.NULL
    return Area(a.sheet, min(a.top, b.top), min(a.left, b.left), max(a.bottom, b.bottom), max(a.right, b.right))


def intersect_implicitly(area: Area, cell: Cell) -> Area | ErrorValue:
    """The one cell of `area` in the formula's own row or column."""
    row = area.top if area.height == 1 else cell.row
    column = area.left if area.width == 1 else cell.column
    target = Cell(area.sheet, row, column)
    return target.area if area.holds(target) else ErrorValue.VALUE

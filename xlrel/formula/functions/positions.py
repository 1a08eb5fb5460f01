"""Functions that make or measure references: INDEX, OFFSET, ROW and the like."""

from typing import Any

from xlrel.core.errors import ModelError
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.functions.logic import position
from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.references import expect_area
from xlrel.formula.syntax import Name, Reference, TableReference
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Grid,
    Raised,
    Unsupported,
    as_grid,
    by_cases,
    listed,
    to_integer,
    to_number,
    to_text,
    to_truth,
)
from xlrel.graph.nodes import Node
from xlrel.graph.structure import outcomes

_MOST_POSITIONS = 10_000


def _sized(value: Any) -> Area | Grid:
    if type(value) is ErrorValue:
        raise Raised(value)
    return value if type(value) is Area else as_grid(value)


function("ROWS", "q")(lambda value: float(_sized(value).height))
function("COLUMNS", "q")(lambda value: float(_sized(value).width))
function("SINGLE", "r")(lambda scope, value: scope.single(value))


@function("ROW", "R")
def _row(scope: Scope, reference: Any = None) -> Any:
    area = _own_area(scope) if reference is None else expect_area(reference)
    if area.height == 1 or not scope.arrays:
        return float(area.top)
    return Grid.build(area.height, 1, lambda down, _: float(area.top + down))


@function("COLUMN", "R")
def _column(scope: Scope, reference: Any = None) -> Any:
    area = _own_area(scope) if reference is None else expect_area(reference)
    if area.width == 1 or not scope.arrays:
        return float(area.left)
    return Grid.build(1, area.width, lambda _, across: float(area.left + across))


def _own_area(scope: Scope) -> Area:
    return scope.workspace.entered_in(scope.cell)


@function("ANCHORARRAY", "r")
def _spill(scope: Scope, anchor: Any) -> Any:
    return scope.workspace.spill(expect_area(anchor).cell(0, 0)) or ErrorValue.REF


def _positions(value: Any, count: int) -> Any:
    number = to_number(value)
    if not isinstance(number, Node):
        return number
    if outcomes(number):
        return listed(number, "a position")
    if count > _MOST_POSITIONS:
        raise Unsupported(f"a varying position among more than {_MOST_POSITIONS:,} cells")
    index = position(number, count, ErrorValue.REF)
    assert isinstance(index, Node)
    return Choice(index, tuple(float(place) for place in range(1, count + 2)))


@function("INDEX", "qssC")
def _index(source: Any, row: Any, column: Any = ..., area_number: Any = 1.0) -> Any:
    block = _sized(source)
    if column is ...:
        if type(block) is Area and min(block.height, block.width) > 1 and row not in (None, 0.0):
            to_number(row)
            raise Raised(ErrorValue.REF)
        row, column = (0.0, row) if block.height == 1 else (row, 0.0)

    def part(row_number: Any, column_number: Any) -> Any:
        r, c, area = to_integer(row_number), to_integer(column_number), to_integer(area_number)
        if min(r, c) < 0 or area < 1:
            return ErrorValue.VALUE
        if r > block.height or c > block.width or area > 1:
            return ErrorValue.REF
        top, height = (r - 1, 1) if r else (0, block.height)
        left, width = (c - 1, 1) if c else (0, block.width)
        if isinstance(block, Area):
            first = block.cell(top, left)
            return Area(*first, first.row + height - 1, first.column + width - 1)
        if height == width == 1:
            return block.at(top, left)
        return Grid.build(height, width, lambda down, across: block.at(top + down, left + across))

    return by_cases(part, _positions(row, block.height), _positions(column, block.width))


@function("OFFSET", "rccCC")
def _offset(reference: Any, rows: Any, columns: Any, height: Any = ..., width: Any = ...) -> Any:
    area = expect_area(reference)

    def span(start: int, size: Any, usual: int, last: int) -> tuple[int, int]:
        length = usual if size is ... else to_integer(size)
        if length == 0 and to_number(size) != 0:
            raise Unsupported("OFFSET with a height or a width between 0 and 1")
        end = start + length - (1 if length > 0 else -1)
        if length == 0 or min(start, end) < 1 or max(start, end) > last:
            raise Raised(ErrorValue.REF)
        return min(start, end), max(start, end)

    top, bottom = span(area.top + to_integer(rows), height, area.height, LAST_ROW)
    left, right = span(area.left + to_integer(columns), width, area.width, LAST_COLUMN)
    return Area(area.sheet, top, left, bottom, right)


@function("INDIRECT", "cc")
def _indirect(scope: Scope, address: Any, a1_style: Any = True) -> Any:
    if not to_truth(a1_style):
        raise Unsupported("INDIRECT in R1C1 style")
    try:
        target = parse_cell_formula(to_text(address))
    except ModelError:
        return ErrorValue.REF
    if "[" in to_text(address) and type(target) is not TableReference:
        raise Unsupported("INDIRECT into another workbook")
    area = scope.evaluate(target) if type(target) in (Reference, Name, TableReference) else None
    return area if type(area) is Area else ErrorValue.REF

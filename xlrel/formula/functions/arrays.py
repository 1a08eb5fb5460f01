"""Matrices, and functions that build or cut arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from xlrel.formula.functions.registry import function
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Grid,
    Raised,
    Unsupported,
    by_cases,
    caught,
    check_size,
    to_integer,
    to_number,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply

_LARGEST_MATRIX = 300
_MOST_PRODUCTS_ONE_BY_ONE = 100_000  # for constant matrices; a larger product is left to NumPy

function("TRANSPOSE", "a")(lambda grid: grid.transposed())


def _entry(value: Any) -> Number:
    if type(value) is Choice:
        return to_number(by_cases(_entry, value))
    if type(value) not in (float, Node, ErrorValue):
        raise Raised(ErrorValue.VALUE)
    return to_number(value)


def matrix_of(grid: Grid) -> list[list[Number]]:
    return [[_entry(value) for value in row] for row in grid.rows()]


def _square(grid: Grid) -> list[Number]:
    if grid.height != grid.width:
        raise Raised(ErrorValue.VALUE)
    if grid.height > _LARGEST_MATRIX:
        raise Unsupported(f"a matrix of more than {_LARGEST_MATRIX} rows")
    return [value for row in matrix_of(grid) for value in row]


@function("MMULT", "aa")
def _multiply(left: Grid, right: Grid) -> Grid:
    rows, columns = matrix_of(left), matrix_of(right.transposed())
    if left.width != right.height:
        raise Raised(ErrorValue.VALUE)

    def dot(r: int, c: int) -> Number:
        pairs = list(zip(rows[r], columns[c], strict=True))
        return total(a * b for a, b in pairs if a != 0.0 and b != 0.0)

    # Stiffness matrices are mostly zeros, so those terms are skipped. An error in any entry still spoils the whole.
    varying = [value for line in (*rows, *columns) for value in line if type(value) is Node]
    if not varying and left.height * left.width * right.width > _MOST_PRODUCTS_ONE_BY_ONE:
        check_size(left.height * right.width)
        with np.errstate(all="ignore"):
            product = (np.array(rows) @ np.array(columns).T).tolist()
        return Grid.build(left.height, right.width, lambda r, c: caught(float, product[r][c]))
    spoiler = total(value * 0.0 for value in dict.fromkeys(varying))
    return Grid.build(left.height, right.width, lambda r, c: caught(lambda: dot(r, c) + spoiler))


@function("MINVERSE", "a")
def _invert(grid: Grid) -> Grid:
    entries, size = _square(grid), grid.height
    if Node in map(type, entries):
        block = apply(ops.INVERSE, *entries)
        return Grid.build(size, size, lambda r, c: apply(ops.ENTRY, block, detail=r * size + c))
    inverse = ops.INVERSE.value(*entries)
    if not np.isfinite(inverse).all():
        raise Raised(ErrorValue.NUM)
    return Grid.of(inverse.reshape(size, size).tolist())


function("MDETERM", "a")(lambda grid: apply(ops.DETERMINANT, *_square(grid)))


@function("MUNIT", "c")
def _identity(size: Any) -> Grid:
    if (count := to_integer(size)) < 1:
        raise Raised(ErrorValue.VALUE)
    return Grid.build(count, count, lambda r, c: float(r == c))


@function("SEQUENCE", "CCNN")
def _sequence(rows: Any = 1.0, columns: Any = 1.0, start: Number = 1.0, step: Number = 1.0) -> Grid:
    height, width = to_integer(rows), to_integer(columns)
    if min(height, width) < 1:
        raise Raised(ErrorValue.VALUE if min(height, width) < 0 else ErrorValue.CALC)
    return Grid.build(height, width, lambda r, c: start + step * float(r * width + c))


@function("VSTACK", "*a")
def _stack(*grids: Grid) -> Grid:
    width = max(grid.width for grid in grids)
    rows = [row + [ErrorValue.NA] * (width - grid.width) for grid in grids for row in grid.rows()]
    return Grid.build(len(rows), width, lambda r, c: rows[r][c])


function("HSTACK", "*a")(lambda *grids: _stack(*(grid.transposed() for grid in grids)).transposed())


def _cut(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> Grid:
    if not rows or not columns:
        raise Raised(ErrorValue.CALC)
    return Grid.build(len(rows), len(columns), lambda r, c: grid.at(rows[r], columns[c]))


@function("TAKE", "aCC")
def _take(grid: Grid, rows: Any = ..., columns: Any = ...) -> Grid:
    def kept(size: int, wanted: Any) -> range:
        count = size if wanted is ... else to_integer(wanted)
        return range(size)[:count] if count >= 0 else range(size)[count:]

    return _cut(grid, kept(grid.height, rows), kept(grid.width, columns))


@function("DROP", "aCC")
def _drop(grid: Grid, rows: Any = 0.0, columns: Any = 0.0) -> Grid:
    def kept(size: int, count: int) -> range:
        return range(size)[count:] if count >= 0 else range(size)[:count]

    return _cut(grid, kept(grid.height, to_integer(rows)), kept(grid.width, to_integer(columns)))


def _chosen(size: int, wanted: Sequence[Grid]) -> list[int]:
    numbers = [to_integer(entry, "a row or a column") for grid in wanted for row in grid.rows() for entry in row]
    if not all(1 <= abs(number) <= size for number in numbers):
        raise Raised(ErrorValue.VALUE)
    return [number - 1 if number > 0 else size + number for number in numbers]


function("CHOOSEROWS", "a*a")(lambda grid, *rows: _cut(grid, _chosen(grid.height, rows), range(grid.width)))
function("CHOOSECOLS", "a*a")(lambda grid, *columns: _cut(grid, range(grid.height), _chosen(grid.width, columns)))

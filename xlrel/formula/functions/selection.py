"""FILTER, SORT and SORTBY. Where their conditions or keys vary, so does the row that lands in each place."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from xlrel.core import limits
from xlrel.formula.functions.aggregates import Term
from xlrel.formula.functions.logic import is_error
from xlrel.formula.functions.ranking import in_order
from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.values import (
    Branches,
    Choice,
    ErrorValue,
    Grid,
    Joined,
    Raised,
    Unsupported,
    as_grid,
    by_cases,
    choose,
    to_integer,
    to_number,
    to_truth,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import UNDEFINED, Node, Number, apply, as_node, where

_MOST_ROWS = 150  # any of them may land in any place, so the graph grows with the square of this
_NUMBERS, _TEXTS, _LOGICALS, _ERRORS, _BLANKS = 0.0, 1.0, 2.0, 3.0, 4.0  # in the order that they sort in
# Excel's sort ignores hyphens and orders accents by the locale. Texts that match this have neither problem.
_PLAINLY_ORDERED = re.compile(r"[A-Za-z0-9 ./]*")


def _rows_at(grid: Grid, rows: Sequence[int], picks: Sequence[Number]) -> list[list[Any]]:
    """Return row `rows[pick]` of the grid for each of `picks`, which may vary."""
    columns = [[grid.at(row, column) for row in rows] for column in range(grid.width)]
    return [[choose(at, column) if isinstance(at, Node) else column[int(at)] for column in columns] for at in picks]


def _check_rows(name: str, count: int, width: int) -> None:
    if count > _MOST_ROWS or count * count * width > limits.ARRAY_CELLS:
        raise Unsupported(f"{name} of more than {_MOST_ROWS} rows, or of very long ones, by something that varies")


@function("FILTER", "aaQ")
def _filter(scope: Scope, grid: Grid, include: Grid, if_empty: Any = ErrorValue.CALC) -> Any:
    across = include.shape != (grid.height, 1)
    if across:
        if include.shape != (1, grid.width):
            raise Raised(ErrorValue.VALUE)
        grid, include = grid.transposed(), include.transposed()

    def upright(part: Grid) -> Grid:
        return part.transposed() if across else part

    tested = include if not include.unlisted or to_truth(include.fill) == 0.0 else Grid.of(include.rows())
    truths = {row: truth for (row, _), entry in tested.cells.items() if (truth := to_truth(entry)) != 0.0}
    rows, varying = list(truths), [truth for truth in truths.values() if isinstance(truth, Node)]
    certain = len(rows) - len(varying)
    if not varying:
        if not rows:
            return scope.read(if_empty)
        return upright(Grid.build(len(rows), grid.width, lambda r, c: grid.at(rows[r], c)))
    _check_rows("FILTER", len(rows), grid.width)
    # From the bottom up: a row that is kept pushes those found so far down one place.
    picks: list[Number] = []
    for number in reversed(range(len(rows))):
        pushed = [float(number), *picks]
        picks = [*(where(truths[rows[number]], *pair) for pair in zip(pushed, picks, strict=False)), pushed[-1]]
    kept = _rows_at(grid, rows, picks)
    sizes = range(certain, len(rows) + 1)
    return Branches(
        as_node(total(varying)), tuple(upright(Grid.of(kept[:n])) if n else scope.read(if_empty) for n in sizes)
    )


def _sort_key(entries: Sequence[Any], descending: bool) -> list[tuple[Number, Number]]:
    """Return a key (type class, number) for each entry, such that ascending keys give the wanted order."""
    options = [option for entry in entries for option in (entry.options if type(entry) is Choice else [entry])]
    texts = {text: float(n) for n, text in enumerate(sorted({x.lower() for x in options if type(x) is str}))}
    if Joined in map(type, options) or not all(map(_PLAINLY_ORDERED.fullmatch, texts)):
        raise Unsupported("a sort of text with accents or punctuation, whose order depends on the locale")
    sign = -1.0 if descending else 1.0

    def class_of(entry: Any) -> float:
        return _BLANKS if entry is None else sign * {str: _TEXTS, bool: _LOGICALS}.get(type(entry), _NUMBERS)

    def key(entry: Any) -> tuple[Number, Number]:
        if type(entry) is ErrorValue:
            return sign * _ERRORS, sign * list(ErrorValue).index(entry)
        failed, kind = is_error(entry), by_cases(class_of, entry)
        number = by_cases(lambda x: texts[x.lower()] if type(x) is str else to_number(x), entry)
        return where(failed, sign * _ERRORS, kind), where(failed, 0.0, sign * number)

    return [key(entry) for entry in entries]


def _stays_before(first: Sequence[Number], second: Sequence[Number]) -> Number:
    """Whether a row keeps its place above a later one, by the first part of their keys that differs."""
    result = apply(ops.AT_MOST, first[-1], second[-1])
    for a, b in zip(first[-2::-1], second[-2::-1], strict=True):
        result = where(apply(ops.EQUAL, a, b), result, apply(ops.LESS, a, b))
    return result


def _sorted_by(grid: Grid, columns: Sequence[tuple[Sequence[Any], bool]]) -> Grid:
    keys = [tuple(itertools.chain(*parts)) for parts in zip(*(_sort_key(*column) for column in columns), strict=True)]
    rows = range(grid.height)
    if not any(Node in map(type, key) for key in keys):
        order = sorted(rows, key=keys.__getitem__)  # type: ignore[arg-type]
        return Grid.build(grid.height, grid.width, lambda r, c: grid.at(order[r], c))
    _check_rows("SORT", grid.height, grid.width)
    places: list[Number] = [0.0] * grid.height
    for upper, lower in itertools.combinations(rows, 2):
        stays = _stays_before(keys[upper], keys[lower])
        places[upper], places[lower] = places[upper] + (1.0 - stays), places[lower] + stays
    picks = [total(apply(ops.EQUAL, places[row], float(place)) * float(row) for row in rows) for place in rows]
    return Grid.of(_rows_at(grid, rows, picks))


def _sorted_numbers(entries: Sequence[Any], descending: bool) -> Grid:
    """Sort a column of numbers by MIN and MAX, so that the design point search sees continuous functions."""
    terms = [Term(1.0 - is_error(x), apply(ops.OR_ELSE, x, 0.0)) for x in entries if x is not None]
    found = [where(present, value, UNDEFINED) for present, value, _ in in_order(terms, "SORT", len(terms))]
    return Grid.of([[x] for x in (*(found[::-1] if descending else found), *[None] * (len(entries) - len(found)))])


def _whole_numbers(value: Any, purpose: str) -> list[int]:
    return [to_integer(entry, purpose) for row in as_grid(value).rows() for entry in row]


def _is_descending(order: int) -> bool:
    if order not in (1, -1):
        raise Raised(ErrorValue.VALUE)
    return order < 0


@function("SORT", "aVVC")
def _sort(grid: Grid, index: Any = 1.0, order: Any = 1.0, by_column: Any = False) -> Grid:
    if to_truth(by_column):
        return _sort(grid.transposed(), index, order).transposed()
    indices, orders = _whole_numbers(index, "a column to sort by"), _whole_numbers(order, "a sort order")
    if len(orders) not in (1, len(indices)) or not all(1 <= index <= grid.width for index in indices):
        raise Raised(ErrorValue.VALUE)
    lines = grid.transposed().rows()
    columns = [(lines[index - 1], _is_descending(order)) for index, order in zip(indices, itertools.cycle(orders))]
    if grid.width == 1 and {Node} <= set(map(type, lines[0])) <= {float, Node, type(None)}:
        return _sorted_numbers(*columns[0])
    return _sorted_by(grid, columns)


@function("SORTBY", "a*q")
def _sort_by(scope: Scope, grid: Grid, *unread: Any) -> Grid:
    args = [scope.read(arg) for arg in unread]
    vectors = [as_grid(arg) for arg in args[::2]]
    orders = [1 if order is None else _whole_numbers(order, "a sort order")[0] for order in (*args[1::2], None)]
    across = vectors[0].shape != (grid.height, 1)
    if any(vector.shape != ((1, grid.width) if across else (grid.height, 1)) for vector in vectors):
        raise Raised(ErrorValue.VALUE)
    columns = [(list(itertools.chain(*by.rows())), _is_descending(n)) for by, n in zip(vectors, orders, strict=False)]
    return _sorted_by(grid.transposed(), columns).transposed() if across else _sorted_by(grid, columns)

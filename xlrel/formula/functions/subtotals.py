"""SUBTOTAL and AGGREGATE: another function of a range, less its hidden rows, its own subtotals or its errors."""

from typing import Any

from xlrel.formula.addresses import Area
from xlrel.formula.functions.logic import is_error
from xlrel.formula.functions.registry import FUNCTIONS, function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.values import ErrorValue, Grid, Raised, Unsupported, as_grid, choose, elementwise, to_integer
from xlrel.graph.nodes import Node

# fmt: off
_BY_NUMBER = dict(enumerate((
    "AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV.S", "STDEV.P", "SUM", "VAR.S", "VAR.P", "MEDIAN",
    "MODE.SNGL", "LARGE", "SMALL", "PERCENTILE.INC", "QUARTILE.INC", "PERCENTILE.EXC", "QUARTILE.EXC",
), 1))
# fmt: on
_LAST_OF_SUBTOTAL, _FIRST_WITH_K = 11, 14


def _cells(scope: Scope, area: Area, skipped_rows: frozenset[int], skips_subtotals: bool) -> Grid:
    workspace = scope.workspace
    kept = {
        place: entry
        for place, entry in workspace.grid(area).cells.items()
        if area.top + place[0] not in skipped_rows
        and not (skips_subtotals and workspace.is_subtotal(area.cell(*place)))
    }
    return Grid(area.height, area.width, kept)


def _area(name: str, value: Any) -> Area:
    if type(value) is ErrorValue:
        raise Raised(value)
    if type(value) is not Area:
        raise Unsupported(f"{name} of something other than a range of this workbook")
    return value


def _blank_if_error(entry: Any) -> Any:
    failed = is_error(entry)
    return choose(failed, [entry, None]) if isinstance(failed, Node) else None if failed else entry


def _call(scope: Scope, number: int, args: list[Any]) -> Any:
    if _BY_NUMBER[number] not in FUNCTIONS:
        raise Unsupported(f"the function {_BY_NUMBER[number]}")
    target = FUNCTIONS[_BY_NUMBER[number]]
    return target.call(scope, target.kinds_for(len(args)), args)


@function("SUBTOTAL", "c*r")
def _subtotal(scope: Scope, which: Any, *ranges: Any) -> Any:
    skips_hidden, number = divmod(to_integer(which), 100)
    if skips_hidden not in (0, 1) or not 1 <= number <= _LAST_OF_SUBTOTAL:
        raise Raised(ErrorValue.VALUE)
    grids = []
    for area in [_area("SUBTOTAL", value) for value in ranges]:
        hidden = scope.workspace.hidden_rows(area)
        grids.append(_cells(scope, area, hidden.all if skips_hidden else hidden.filtered, True))
    return _call(scope, number, grids)


@function("AGGREGATE", "cc*q")
def _aggregate(scope: Scope, which: Any, options: Any, *args: Any) -> Any:
    number, option = to_integer(which), to_integer(options)
    if number not in _BY_NUMBER or not 0 <= option <= 7 or (number >= _FIRST_WITH_K and len(args) != 2):
        raise Raised(ErrorValue.VALUE)
    skips_hidden, skips_errors, skips_subtotals = option & 1, option & 2, option < 4

    def entries(value: Any) -> Grid:
        if type(value) is Area:
            rows = scope.workspace.hidden_rows(value).all if skips_hidden else frozenset()
            value = _cells(scope, value, rows, skips_subtotals)
        return elementwise(_blank_if_error, [as_grid(value)]) if skips_errors else as_grid(value)

    if number >= _FIRST_WITH_K:
        return _call(scope, number, [entries(args[0]), scope.read(args[1])])
    return _call(scope, number, [entries(_area(f"AGGREGATE {number}", value)) for value in args])

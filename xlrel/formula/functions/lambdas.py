"""MAP, REDUCE, SCAN and the other functions that take a LAMBDA."""

from collections.abc import Callable
from typing import Any

from xlrel.formula.addresses import Area
from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.syntax import Expression
from xlrel.formula.values import Branches, ErrorValue, Grid, Raised, Unsupported, as_grid, by_cases, to_integer


def _parts(scope: Scope, source: Any, height: int | None = 1, width: int | None = 1) -> list[list[Any]]:
    """Cut `source` into blocks of `height` by `width`, where None is its full extent. A range gives references."""
    grid = as_grid(scope.read(source))  # read it all now, so that one pass finds every cell that is needed
    rows, down, across = grid.rows(), height or grid.height, width or grid.width

    def part(top: int, left: int) -> Any:
        if type(source) is Area:
            first = source.cell(top, left)
            return Area(*first, first.row + down - 1, first.column + across - 1)
        return (
            rows[top][left] if height and width else Grid.of([r[left : left + across] for r in rows[top : top + down]])
        )

    return [[part(top, left) for left in range(0, grid.width, across)] for top in range(0, grid.height, down)]


def _entry(result: Any) -> Any:
    """Reduce a LAMBDA's result to one entry, since an array cannot hold arrays."""
    if type(result) is Branches:
        raise Unsupported("a LAMBDA that gives an array whose size varies")
    if type(result) is Grid and result.shape != (1, 1):
        raise Raised(ErrorValue.CALC)
    return result.at(0, 0) if type(result) is Grid else result


def _applied(call: Callable[..., Any], *sources: list[list[Any]]) -> Grid:
    height, width = len(sources[0]), len(sources[0][0])
    if any((len(source), len(source[0])) != (height, width) for source in sources):
        raise Unsupported("MAP of arrays that differ in size")
    return Grid.build(height, width, lambda r, c: _entry(call(*(source[r][c] for source in sources))))


@function("MAP", "x*x")
def _map(scope: Scope, *args: Expression) -> Any:
    call = scope.callable(args[-1], len(args) - 1)
    return by_cases(
        lambda *sources: _applied(call, *(_parts(scope, s) for s in sources)), *map(scope.as_array, args[:-1])
    )


@function("BYROW", "qx")
def _by_row(scope: Scope, source: Any, body: Expression) -> Grid:
    return _applied(scope.callable(body, 1), _parts(scope, source, 1, None))


@function("BYCOL", "qx")
def _by_column(scope: Scope, source: Any, body: Expression) -> Grid:
    return _applied(scope.callable(body, 1), _parts(scope, source, None, 1))


@function("MAKEARRAY", "ccx")
def _make_array(scope: Scope, rows: Any, columns: Any, body: Expression) -> Grid:
    height, width, call = to_integer(rows), to_integer(columns), scope.callable(body, 2)
    if min(height, width) < 1:
        raise Raised(ErrorValue.VALUE)
    return Grid.build(height, width, lambda r, c: _entry(call(r + 1.0, c + 1.0)))


def _running(scope: Scope, start: Any, source: Any, body: Expression) -> list[list[Any]]:
    """Each state in turn. With the start left out, the first entry is the first state."""
    call, state, states = scope.callable(body, 2), start, []
    for row in _parts(scope, source):
        states.append([state := scope.read(entry) if state is ... else call(state, entry) for entry in row])
    return states


@function("REDUCE", "Qqx")
def _reduce(scope: Scope, start: Any = ..., source: Any = None, body: Any = None) -> Any:
    return _running(scope, start, source, body)[-1][-1]


@function("SCAN", "Qqx")
def _scan(scope: Scope, start: Any = ..., source: Any = None, body: Any = None) -> Grid:
    return Grid.of([[_entry(state) for state in row] for row in _running(scope, start, source, body)])

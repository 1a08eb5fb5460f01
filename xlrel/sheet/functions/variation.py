"""Repeats a call with other values in one cell.

An argument such as "threshold="&B4 arrives already evaluated, so it is computed again from the calling formula.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from xlrel.core.errors import ModelError, XlrelError, attempt
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.syntax import ArrayLiteral, Call, Chain, Expression, Literal, Omitted, Reference, Unary
from xlrel.formula.values import Constant, Unsupported, as_grid
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.stored import agrees
from xlrel.sheet.cells.workspace import parsed
from xlrel.sheet.functions.declaration import PROBLEM, Request

_PLAIN = (Literal, ArrayLiteral, Omitted, Reference)


class _Written(NamedTuple):
    """A call as its formula has it."""

    cell: Cell
    args: list[Expression]


class CellVariation:
    def __init__(self, request: Request, cell: Cell) -> None:
        self._request, self._cell = request, cell
        self._places = range(len(request.blocks) - len(PROBLEM), len(request.args))
        candidates = [
            _Written(formula.area.cell(0, 0), args)
            for formula in request.scenario.book.formulas_calling_from(request.cell)
            for args in _written_arguments(request.function.name, formula.text)
        ]
        if len(candidates) > 1:
            candidates = list(filter(self._gives_the_arguments, candidates)) or candidates
        readings = [self._moving_in(call) for call in candidates]
        if any(reading != readings[0] for reading in readings):
            raise ModelError(
                f"two calls differ only in an argument computed from {cell}; compute it in a cell of its own"
            )
        self._written_in, self._moving = (candidates[0].cell, readings[0]) if candidates else (request.cell, {})

    def at(self, value: float) -> Request:
        request, scenario = self._request, self._scenario(value)
        args = list(request.args)
        for place, written in self._moving.items():
            args[place] = scenario.evaluated(self._written_in, written)
        return Request(request.function, scenario, request.cell, args)

    def _scenario(self, value: Constant) -> Scenario:
        outer = self._request.scenario
        return Scenario(outer.book, {**outer.cells, self._cell: value}, outer.parameters, one_of_many=True)

    def _moving_in(self, call: _Written) -> dict[int, Expression]:
        """The arguments of the problem that read the cell, by their place."""
        moving, present = dict[int, Expression](), self._request.scenario.constant(self._cell)
        for place, written in enumerate(call.args):
            if place in self._places and not isinstance(written, _PLAIN):
                trial = self._scenario(present)
                result = attempt(trial.evaluated, call.cell, written)
                if self._cell in trial.changes_read:
                    if isinstance(result, XlrelError):
                        raise result
                    moving[place] = written
        return moving

    def _gives_the_arguments(self, call: _Written) -> bool:
        scenario = self._request.scenario
        pairs = zip_longest(call.args, self._request.args)
        return all(
            _is_same(written and attempt(scenario.evaluated, call.cell, written), given) for written, given in pairs
        )


def _is_same(computed: Any, given: Any) -> bool:
    if isinstance(computed, Area) and isinstance(given, Area):
        return computed[:4] == given[:4]  # a whole row may end sooner in Calc
    if isinstance(computed, Area | XlrelError) or isinstance(given, Area):
        return True  # they cannot be compared, so this call stays a candidate
    ours, theirs = as_grid(computed), as_grid(given)
    return ours.shape == theirs.shape and all(
        agrees(theirs.at(*place) or None, value or None) for place, value in ours.cells.items()
    )


def _written_arguments(name: str, formula: str) -> list[list[Expression]]:
    try:
        return list(_calls_in(name, parsed(formula), []))
    except Unsupported:
        return []


def _calls_in(name: str, expression: Expression, bindings: list[Expression]) -> Iterator[list[Expression]]:
    """Yield the arguments of each call of `name`, wrapped in the `bindings` of any LET around the call."""
    if isinstance(expression, Unary):
        yield from _calls_in(name, expression.operand, bindings)
    elif isinstance(expression, Chain):
        for operand in expression.operands:
            yield from _calls_in(name, operand, bindings)
    elif isinstance(expression, Call):
        args = expression.args
        if expression.name == name:
            yield [arg if isinstance(arg, _PLAIN) or not bindings else Call("LET", [*bindings, arg]) for arg in args]
        for place, arg in enumerate(args):
            earlier = args[: place - place % 2] if expression.name == "LET" else []
            yield from _calls_in(name, arg, [*bindings, *earlier])

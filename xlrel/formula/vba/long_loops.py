"""VBA loops whose number of rounds varies. The first rounds are unrolled into the graph; one node does the rest.

That node compiles the function again with more rounds, when it first meets points that need them.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from xlrel.formula.values import Branches, Choice, ErrorValue, Grid, Unsupported, as_grid, branch, by_cases, choose
from xlrel.formula.vba.calls import Compiled
from xlrel.graph import ops
from xlrel.graph.nodes import UNDEFINED, Node, Number, apply, as_node, ordered
from xlrel.graph.ops import Array, Op
from xlrel.graph.program import Program

FIRST_ROUNDS = 12  # Newton's method seldom needs more, and every point pays for them
# A point is taken to loop for ever if it needs over 768 rounds, and over 16 times as many as the sheet's own values.
_SPARE_DOUBLINGS, _FEWEST_DOUBLINGS = 4, 6
_MOST_DOUBLINGS = 10
# Hides a loop's exit tests from a verdict's margin, where they would mask the comparison that matters.
_SEALED = Op("sealed", lambda flag, *inputs: flag, kind=ops.Kind.STEP)


class _Part(NamedTuple):
    """One entry of the result, as a number. Given `words`, that is its position in them from 1, or 0 for a number."""

    row: int
    column: int
    words: tuple[Any, ...] = ()


class Continuation:
    def __init__(self, compile_with: Callable[[int], Compiled], inputs: Sequence[Node]) -> None:
        self._compile_with, self._inputs = compile_with, inputs
        self._names = [node.detail for node in inputs]
        self._doublings = range(1, _FEWEST_DOUBLINGS + 1)
        self._compiled: dict[int, Compiled | Unsupported] = {}
        self._programs: dict[tuple[int, _Part], Program] = {}
        self._lock = threading.Lock()  # simulation calls from several threads

    def prepare(self, first: Compiled, usual: Mapping[str, float]) -> Compiled:
        """Find how many rounds the sheet's own values (`usual`) need, and return the compilation for the graph."""
        needed, sufficient = 0, first
        while Program([as_node(sufficient.unfinished)]).values(usual, 1)[0][0] > 0:
            needed += 1
            if needed > _MOST_DOUBLINGS:
                raise Unsupported(
                    f"a loop or a recursion that does not end at the sheet's values "
                    f"within {_rounds(_MOST_DOUBLINGS):,} rounds in {sufficient.place}"
                )
            if isinstance(found := self._at(needed), Unsupported):
                raise found
            sufficient = found
        self._doublings = range(max(needed, 1), max(needed + _SPARE_DOUBLINGS, _FEWEST_DOUBLINGS) + 1)
        self._compiled = {level: found for level, found in self._compiled.items() if level >= needed}
        # A verdict's margin is built from its comparisons, which the step for later rounds would hide.
        return sufficient if _words(_possible(first.value, 0, 0)) else first

    def _at(self, level: int) -> Compiled | Unsupported:
        if level not in self._compiled:
            try:
                self._compiled[level] = self._compile_with(_rounds(level))
            except Unsupported as reason:
                self._compiled[level] = reason.with_traceback(None)
        return self._compiled[level]

    def _program(self, level: int, part: _Part) -> Program | None:
        with self._lock:
            if isinstance(compiled := self._at(level), Unsupported):
                return None
            if (level, part) not in self._programs:
                outputs = [_number_at(compiled.value, part), compiled.unfinished]
                self._programs[level, part] = Program(list(map(as_node, outputs)), self._names)
            return self._programs[level, part]

    def _solve(self, part: _Part, wanted: Any, inputs: Sequence[Any], slopes: bool = False) -> Array:
        """Run the loop to its end at the wanted points. Row 0 is the value, or NaN if the loop never ends.

        With `slopes`, a row follows for the derivative with respect to each input.
        """
        wanted, *columns = np.broadcast_arrays(np.atleast_1d(wanted), *inputs)
        found = np.zeros((1 + len(columns) if slopes else 1, len(wanted)))
        remaining = np.flatnonzero(wanted > 0)
        for level in self._doublings:
            if not remaining.size or not (program := self._program(level, part)):
                break
            at = {name: column[remaining] for name, column in zip(self._names, columns, strict=True)}
            found[0, remaining], unfinished = program.values(at, remaining.size)
            if slopes and not (unfinished > 0).all():
                derivatives = program.gradient(at, remaining.size)[1]
                for row, name in enumerate(self._names, 1):
                    found[row, remaining] = derivatives.get(name, 0.0)
            remaining = remaining[unfinished > 0]
        found[:, remaining] = np.nan
        return found

    def step(self, part: _Part, unfinished: Node) -> Node:
        return as_node(apply(self._operation(part), unfinished, *self._inputs))

    def _operation(self, part: _Part) -> Op:
        def value(wanted: Any, *inputs: Any) -> Any:
            found = self._solve(part, wanted, inputs)[0]
            return found if any(map(np.ndim, (wanted, *inputs))) else found[0]

        def pullback(adjoint: Any, result: Any, wanted: Any, *inputs: Any) -> list[Any]:
            slopes = self._solve(part, (wanted > 0) & (adjoint != 0), inputs, slopes=True)[1:]
            return [None, *(adjoint * slope for slope in slopes)]

        kind = ops.Kind.STEP if part.words else ops.Kind.SMOOTH
        return Op("later rounds", value, kind=kind, pullback=pullback, made_by=(self._operation, (part,)))


def _rounds(doublings: int) -> int:
    return FIRST_ROUNDS * 2**doublings


def inputs_beneath(numbers: Sequence[Number]) -> list[Node]:
    return [node for node in ordered(map(as_node, numbers)) if node.op is ops.INPUT]


def _number_at(value: Any, part: _Part) -> Number:
    """Return `part` of a result as a number. A blank is 0; text that the first rounds could not give is an error."""

    def number(option: Any) -> Any:
        if type(option) is Grid:
            return by_cases(number, option.stretched(part.row, part.column))
        if option is None or type(option) in (float, Node):
            return 0.0 if part.words or option is None else option
        return float(part.words.index(option) + 1) if option in part.words else UNDEFINED

    return by_cases(number, value)


def continued(first: Compiled, continuation: Continuation) -> Any:
    if not isinstance(first.unfinished, Node):
        return first.value
    unfinished, value = first.unfinished, first.value
    shapes = {option.shape for option in _options(value) if type(option) is Grid}
    if len(shapes) > 1:
        raise Unsupported(f"an array whose size varies, from the loop in {first.place}")

    def later(row: int, column: int) -> Any:
        possible = _possible(value, row, column)
        words, number = _words(possible), continuation.step(_Part(row, column), unfinished)
        if not words:
            return number
        place = _one_of(len(words) + 1, continuation.step(_Part(row, column, words), unfinished))
        has_number = any(each is None or type(each) in (float, Node) for each in possible)
        return choose(place, [number if has_number else ErrorValue.VALUE, *words])

    rest = Grid.build(*shapes.pop(), later) if shapes else later(0, 0)
    if _words(_possible(value, 0, 0)):
        unfinished = _one_of(2, apply(_SEALED, unfinished, *inputs_beneath([unfinished])))
    return (branch if type(value) is Branches else choose)(unfinished, [value, rest])


def _one_of(count: int, place: Number) -> Node:
    """Wrap `place` in an identity table, so that the graph shows its possible values, 0 to `count` - 1."""
    return as_node(apply(ops.TABLE, place, detail=tuple(map(float, range(count)))))


def _possible(value: Any, row: int, column: int) -> list[Any]:
    """List the values that one entry of a result can take."""
    entries = [as_grid(option).stretched(row, column) for option in _options(value)]
    return [each for entry in entries for each in (entry.options if type(entry) is Choice else [entry])]


def _words(possible: Sequence[Any]) -> tuple[str | bool, ...]:
    return tuple(dict.fromkeys(each for each in possible if type(each) in (str, bool)))


def _options(value: Any) -> list[Any]:
    return [inner for option in value.options for inner in _options(option)] if type(value) is Branches else [value]

"""Warns of a variable that counts for nothing because it is multiplied by a cell that was left empty."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import attempt, listing
from xlrel.formula.addresses import Cell
from xlrel.graph import ops
from xlrel.graph.nodes import Node, ordered
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.tracing import InputCells, Trace, input_name, nodes_of, trace

_ZERO_WITH_THE_FIRST = (ops.DIVIDE, ops.NEGATE, ops.ABS, ops.SQRT, ops.SQUARE, ops.CUBE)
_MOST_TRIED = 8  # each costs a trace


def empty_factor_diagnostics(
    scenario: Scenario, found: Trace, cells: Sequence[Cell], input_cells: InputCells, random: Mapping[Cell, str]
) -> list[Diagnostic]:
    """`random` names the variable in each cell. A typed 0 is a choice, and gets no warning."""
    if not (empty := sorted(found.precedents.empty)):
        return []
    ineffective = found.inputs.keys() - _effective(found)
    if not (idle := {cell: name for cell, name in random.items() if input_name(cell) in ineffective}):
        return []

    def woken_by(filled: Sequence[Cell]) -> list[str]:
        other = Scenario(scenario.book, {**scenario.cells, **dict.fromkeys(filled, 1.0)})
        again = attempt(trace, other, cells, input_cells)
        now = _effective(again) if isinstance(again, Trace) else frozenset()
        return [name for cell, name in idle.items() if input_name(cell) in now]

    # Two empty cells in one product are found only together.
    for filled in (*([cell] for cell in empty[:_MOST_TRIED]), empty):
        if names := woken_by(filled):
            places = listing(list(map(str, filled)), 3)
            text = (
                f"{listing(names)} {'has' if len(names) == 1 else 'have'} no effect, because {places} "
                f"{'is' if len(filled) == 1 else 'are'} empty; type the value, or 0 if that is meant"
            )
            return [Diagnostic(Concern.UNREACHED_VARIABLE, text, names)]
    return []


def _effective(found: Trace) -> frozenset[str]:
    return _inputs_with_effect(tuple(node for outcome in found.outcomes for node in nodes_of(outcome)))


@lru_cache(maxsize=16)  # the cases of a batch share one graph
def _inputs_with_effect(roots: tuple[Node, ...]) -> frozenset[str]:
    """Return the inputs that reach a root by some path on which nothing is multiplied by 0."""
    nodes, zeros = ordered(roots), set[Node]()
    for node in nodes:
        if _is_zero(node, zeros):
            zeros.add(node)
    needed = set(roots)
    for node in reversed(nodes):
        if node in needed and node not in zeros:
            needed.update(node.args)
    return frozenset(node.detail for node in needed if node.op is ops.INPUT)


def _is_zero(node: Node, zeros: set[Node]) -> bool:
    if node.op is ops.CONSTANT:
        return node.detail == 0
    if node.op is ops.MULTIPLY:
        return not zeros.isdisjoint(node.args)
    if node.op in (ops.ADD, ops.SUBTRACT):
        return zeros.issuperset(node.args)
    return node.op in _ZERO_WITH_THE_FIRST and node.args[0] in zeros

"""Notices a ratio that is read as a margin. S/R reaches 0 only where the load vanishes, which is no failure."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, Message, listing
from xlrel.graph import ops
from xlrel.graph.nodes import Node, ordered
from xlrel.graph.ops import Kind
from xlrel.graph.program import Program
from xlrel.graph.structure import outcomes
from xlrel.model.problem import Problem

# Operations that give 0 only where their first argument is 0.
_ZERO_WITH_THE_FIRST = {ops.DIVIDE, ops.NEGATE, ops.ABS, ops.SQRT, ops.SQUARE, ops.CUBE, ops.POWER}
_SELECTING = {ops.WHERE: 1, ops.PICK: 1, ops.OR_ELSE: 0, ops.MAXIMUM: 0}  # index of the first selectable argument
# A difference among the factors, such as a lever arm, is not the margin if it is at least _REMOTE standard
# deviations from 0, and _FURTHER times as far as the whole expression is.
_REMOTE, _FURTHER = 8.0, 2.0


def utilisation_diagnostics(problem: Problem) -> tuple[Diagnostic, ...]:
    root = problem.expression
    if problem.threshold or problem.failing:
        return ()
    if not _may_be_ratio(root):
        return _flag_diagnostics(problem)
    nodes, variables = _numerators(root), problem.variables
    medians = {name: float(variable.from_u(0.0)) for name, variable in variables.items()}
    every = _program(root).every_value(medians)
    values = {node: float(every[node]) for node in nodes}
    factors = list(_factors(root, values))
    loads = [node for node in factors if node.op is ops.INPUT and variables[node.detail].sd and values[node]]
    divides = any(node.op in (ops.DIVIDE, ops.POWER) for node in nodes)
    if not loads or not (divides or abs(values[root]) < 1) or math.isnan(values[root]):
        return ()
    others = [node for node in factors if node not in loads and not _is_fixed(node, problem)]
    if others:
        own, *theirs = _distances([root, *others], problem, medians)
        if min(theirs) < max(_REMOTE, _FURTHER * own):
            return ()
    names = [node.detail for node in loads]
    where = f"{names[0]} vanishes" if len(names) == 1 else f"one of {listing(names, 3)}, or their sum, vanishes"
    advice = (
        'a utilisation needs "fails=above, threshold=1"'
        if problem.fails == "above" or abs(values[root]) <= 1
        else 'a safety factor needs "threshold=1", and a utilisation "fails=above, threshold=1"'
    )
    text = f"the limit state is {values[root]:.3g} at the medians, and reaches 0 only where {where}; {advice}"
    return (Diagnostic(Concern.FAILURE_UNCLEAR, text, names),)


def _flag_diagnostics(problem: Problem) -> tuple[Diagnostic, ...]:
    """A flag that is 1 at failure, read as a margin, fails wherever the structure holds."""
    root = problem.expression
    if root.op.kind not in (Kind.STEP, Kind.SELECT) or problem.fails == "above" or outcomes(root) != [0.0, 1.0]:
        return ()
    medians = {name: variable.from_u(0.0) for name, variable in problem.variables.items()}
    if Program([root]).values(medians, 1)[0][0] != 0:
        return ()
    text = "the limit state is a flag of 1 or 0, and 0 was taken as failure; write fails=1, or fails=0 if that is meant"
    return (Diagnostic(Concern.FAILURE_UNCLEAR, text),)


def with_cause(error: AnalysisError, diagnostics: Sequence[Diagnostic]) -> AnalysisError:
    """Replace the error's cause by a warning that failure is unclear if there is one, which explains it better."""
    causes = [diagnostic for diagnostic in diagnostics if diagnostic.kind is Concern.FAILURE_UNCLEAR]
    return AnalysisError(Message(error.message.summary, cause=causes[0])) if causes else error


def _parts(node: Node) -> Sequence[Node]:
    """The arguments through which a node can reach 0 without any cancelling."""
    if node.op in _ZERO_WITH_THE_FIRST or node.op.kind is Kind.ROUNDING:
        return node.args[:1]
    if node.op in (ops.ADD, ops.MULTIPLY, ops.MINIMUM) or node.op in _SELECTING:
        return node.args[_SELECTING.get(node.op, 0) :]
    return node.args if node.op is ops.SUBTRACT else ()


def _may_be_ratio(root: Node) -> bool:
    """Test cheaply for a product or a quotient. Most margins end in a difference, and are ruled out at once."""
    return root.op is not ops.SUBTRACT and any(
        node.op in (ops.DIVIDE, ops.MULTIPLY, ops.POWER) for node in _numerators(root)
    )


@lru_cache(maxsize=16)
def _numerators(root: Node) -> list[Node]:
    found = {root: None}
    for node in reversed(ordered([root])):
        if node in found:
            found.update(dict.fromkeys(_parts(node)))
    return list(found)


@lru_cache(maxsize=16)
def _program(root: Node) -> Program:
    return Program([root])


def _factors(root: Node, values: Mapping[Node, float]) -> Iterator[Node]:
    """Yield the variables, constants and differences that would have to vanish for `root` to reach 0."""
    stack, seen = [root], {root}
    while stack:
        node = stack.pop()
        parts = _parts(node)
        if node.op in (ops.ADD, ops.SUBTRACT):
            product = values[parts[0]] * values[parts[1]]
            parts = parts if (product >= 0 if node.op is ops.ADD else product < 0) else ()
        elif node.op in _SELECTING:
            # Another branch counts only if it would fail.
            can_fail = node.op is not ops.MAXIMUM
            parts = [p for p in parts if values[p] == values[node] or (can_fail and values[p] * values[node] < 0)]
            if any(values[part] != values[node] for part in parts):
                yield root
        if not parts:
            yield node
        stack += [part for part in parts if part not in seen]
        seen.update(parts)


def _is_fixed(node: Node, problem: Problem) -> bool:
    return not any(part.op is ops.INPUT and problem.variables[part.detail].sd for part in ordered([node]))


def _distances(nodes: Sequence[Node], problem: Problem, medians: Mapping[str, float]) -> list[float]:
    """Return each node's distance from 0 at the medians, in standard deviations of its linearisation."""
    count = len(nodes)
    inputs = {name: np.full(count, median) for name, median in medians.items()}
    values, slopes = Program(nodes, medians).gradient(inputs, count, np.arange(count))
    variance = sum(np.square(slope * problem.variables[name].sd) for name, slope in slopes.items())
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(values) / np.sqrt(variance), nan=math.inf).tolist()

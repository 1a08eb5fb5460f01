"""A graph whose branches can be held, so that it is smooth, with the ranges in which each branch is the true one."""

from typing import Any, NamedTuple

import numpy as np

from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, input_node, ordered, rewrite_all, where
from xlrel.graph.ops import Array, Kind
from xlrel.graph.solving.equations import Equations, equations_of
from xlrel.graph.structure import within_equations

_COMPARISONS = (ops.LESS, ops.AT_MOST)
_KINKS = (ops.MINIMUM, ops.MAXIMUM, ops.ABS)


class Switch(NamedTuple):
    """`state` follows `argument`, unless the input called `name` is a number and holds it."""

    name: str
    original: Node
    argument: Node
    state: Node

    @property
    def jumps(self) -> bool:
        return self.original.op not in _KINKS

    def bounds(self, state: float) -> tuple[float, float]:
        """The range of the argument that gives this state."""
        op = self.original.op
        if np.isnan(state):
            return -np.inf, np.inf
        if op is ops.RANK:
            keys = (-np.inf, *self.original.detail, np.inf)
            return keys[(int(state) + 1) // 2], keys[int(state) // 2 + 1]
        if op.kind is Kind.ROUNDING or op is ops.MOD:
            below, above = {
                ops.MOD: (0, 1),
                ops.ROUND: (0.5, 0.5),
                ops.FLOOR: (0, 1),
                ops.HALF_EVEN: (0.5, 0.5),
                ops.INT: (0, 1),
                ops.FIX: (state <= 0, state >= 0),
                ops.CEILING: (1, 0),
                ops.TOWARDS_ZERO: (state <= 0, state >= 0),
                ops.AWAY_FROM_ZERO: (state > 0, state < 0),
            }[op]
            return state - below, state + above
        return (0.0, np.inf) if state > 0 else (-np.inf, 0.0)


def is_switch(node: Node) -> bool:
    return node.op in (*_COMPARISONS, *_KINKS, ops.SIGN, ops.RANK, ops.MOD) or node.op.kind is Kind.ROUNDING


def with_switches(root: Node, smoothly_varying: set[Node]) -> tuple[Node, list[Switch]]:
    """Rebuild the graph so that an input can hold each switch, including those inside equations.

    A switch that depends only on other switches gets no input, since holding those holds it too.
    """
    switches: list[Switch] = []
    names: dict[Node, str] = {}

    def switched(node: Node, args: tuple[Node, ...]) -> tuple[Number, Switch] | None:
        if not is_switch(node) or smoothly_varying.isdisjoint(node.args):
            return None
        return _held(node, args, names.setdefault(node, f"#{len(names)}"))

    def within(node: Node, equations: Equations, args: tuple[Node, ...]) -> Node | None:
        inner = ordered(equations.residuals)
        at_solution = dict(zip(inner, equations.at_solution(node, inner), strict=True))
        residuals = rewrite_all(equations.residuals, lambda n, a: (found := switched(at_solution[n], a)) and found[0])
        return None if residuals == equations.residuals else equations.with_residuals(residuals, args)

    def replace(node: Node, args: tuple[Node, ...]) -> Number | None:
        if equations := equations_of(node):
            return within(node, equations, args)
        if found := switched(node, args):
            switches.append(found[1])
        return found and found[0]

    return rewrite_all([root, *within_equations(ordered([root]))], replace)[0], switches


def _held(node: Node, args: tuple[Node, ...], name: str) -> tuple[Number, Switch]:
    op = node.op
    if op in _KINKS:
        lower, upper = (as_node(0.0), args[0]) if op is ops.ABS else args if op is ops.MINIMUM else args[::-1]
        argument, natural = upper - lower, apply(ops.AT_MOST, lower, upper)
    elif op is ops.MOD:  # its state is the whole number of times that the divisor goes in
        argument, natural = args[0] / args[1], apply(ops.INT, args[0] / args[1])
    else:
        argument, natural = args[1] - args[0] if op in _COMPARISONS else args[0], apply(op, *args, detail=node.detail)
    state = apply(ops.OR_ELSE, input_node(name), natural)
    value = where(state, args[0], -args[0] if op is ops.ABS else args[1]) if op in _KINKS else state
    if op is ops.MOD:
        value = args[0] - state * args[1]
    return value, Switch(name, node, as_node(argument), as_node(state))


def holding(switches: list[Switch], states: Array | None = None, *, kinks: bool = True) -> dict[str, Any]:
    """The inputs that hold the switches in `states`, one row each; or that leave them all free."""
    if states is None:
        return dict.fromkeys((switch.name for switch in switches), np.nan)
    pairs = zip(switches, states, strict=True)
    return {switch.name: state if kinks or switch.jumps else np.nan for switch, state in pairs}

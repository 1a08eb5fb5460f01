"""Presents the result of a VBA search loop (bisection or stepping) as a smooth function.

That result is a fine staircase, whose exact derivatives say nothing of its trend. So the loop's comparisons are
hidden from the code that looks for switching functions and branches.
"""

from functools import lru_cache

from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, ordered, rewrite
from xlrel.graph.ops import Op

# Marks the root of a smoothed graph. Its detail is the span of the finite differences that replace its derivatives.
SMOOTHED = Op("smoothed", lambda span, x: x, (1.0,))


def smoothed(root: Node, span: float) -> Node:
    """Return a graph with the same values as `root`, in which only the switches outside loops are visible."""
    nodes, in_sight, follows_a_loop = ordered([root]), {root}, set[Node]()
    for node in reversed(nodes):
        if node in in_sight and not _is_repeated(node):
            in_sight.update(node.args)
    for node in nodes:
        if node.op is ops.REPEATED or not follows_a_loop.isdisjoint(node.args):
            follows_a_loop.add(node)

    def hide(node: Node, args: tuple[Node, ...]) -> Number | None:
        is_chosen_in_a_loop = node.op in (ops.WHERE, ops.PICK, ops.TABLE) and node.args[0] in follows_a_loop
        if args and (node not in in_sight or _is_repeated(node) or is_chosen_in_a_loop):
            return apply(_featureless(node.op), *args, detail=node.detail)
        return None

    return as_node(apply(SMOOTHED, rewrite(root, hide), detail=span))


def _is_repeated(node: Node) -> bool:
    return node.op.kind is ops.Kind.STEP and node.args[0].op is ops.REPEATED


@lru_cache(maxsize=256)
def _featureless(op: Op) -> Op:
    return Op(op.name, op.value, made_by=(_featureless, (op,)))

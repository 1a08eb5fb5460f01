"""Which parts of a graph can be an error or a fraction, so that a function pays only for the checks that it needs."""

from collections.abc import Callable, Collection
from weakref import WeakKeyDictionary

from xlrel.graph import ops
from xlrel.graph.nodes import NOT_AVAILABLE, UNDEFINED, Node, Number, as_node

# A sum or a product fails only beyond 1e308. That is still an error wherever its value is used.
_TOTAL = {
    *(ops.INPUT, ops.CONSTANT, ops.ADD, ops.SUBTRACT, ops.MULTIPLY, ops.NEGATE, ops.SQUARE, ops.CUBE, ops.ABS),
    *(ops.SIN, ops.COS, ops.TAN, ops.ATAN, ops.TANH, ops.MINIMUM, ops.MAXIMUM, ops.WHERE, ops.SIGN),
    *(ops.LESS, ops.AT_MOST, ops.EQUAL, ops.IS_ERROR, ops.REPEATED),
}
_KEEPING_WHOLE = {ops.ADD, ops.SUBTRACT, ops.MULTIPLY, ops.NEGATE, ops.ABS, ops.MOD, ops.MINIMUM, ops.MAXIMUM}


def can_fail(node: Node) -> bool:
    """Tell whether the node can be an error even when its arguments are numbers."""
    if node.op is ops.DIVIDE:
        return node.args[1].op is not ops.CONSTANT or not node.args[1].detail
    if node.op is ops.POWER and node.args[1].op is ops.CONSTANT:
        return not (node.args[1].detail > 0 and node.args[1].detail.is_integer())
    return (
        node is UNDEFINED or node is NOT_AVAILABLE or (node.op not in _TOTAL and node.op.kind is not ops.Kind.ROUNDING)
    )


def _anywhere_beneath(test: Callable[[Node], bool]) -> Callable[[Node], bool]:
    known: WeakKeyDictionary[Node, bool] = WeakKeyDictionary()

    def holds(root: Node) -> bool:
        stack = [root]
        while stack:
            node = stack.pop()
            if node not in known:
                if unknown := [arg for arg in node.args if arg not in known]:
                    stack += [node, *unknown]
                else:
                    known[node] = test(node) or any(known[arg] for arg in node.args)
        return known[root]

    return holds


may_be_error = _anywhere_beneath(can_fail)
may_be_not_available = _anywhere_beneath(lambda node: node is NOT_AVAILABLE)


def is_whole(number: Number) -> bool:
    """Tell whether the graph shows `number` to be a whole number at every point."""
    stack, seen = [as_node(number)], set[Node]()
    while stack:
        if (node := stack.pop()) in seen:
            continue
        seen.add(node)
        if node.op in (ops.CONSTANT, ops.TABLE):
            if any(value % 1 > 0 for value in (node.detail if node.op is ops.TABLE else [node.detail])):
                return False
        elif node.op in _KEEPING_WHOLE or node.op in (ops.WHERE, ops.PICK):
            stack += node.args if node.op in _KEEPING_WHOLE else node.args[1:]
        elif node.op.kind not in (ops.Kind.STEP, ops.Kind.ROUNDING):
            return False
    return True


def unseen_in(result: Node, suspects: Collection[Node]) -> list[Node]:
    """The suspects whose NaN might not reach `result` by itself."""
    oldest = min((node.serial for node in suspects), default=result.serial)
    seen, stack = {result}, [result]
    while stack:
        node = stack.pop()
        if node.serial > oldest and node.op not in (ops.IS_ERROR, ops.OR_ELSE) and node.op.pullback is None:
            passed_on = set(node.args[:1] if node.op is ops.WHERE else node.args) - seen
            seen |= passed_on
            stack += passed_on
    return [node for node in suspects if node not in seen]

"""The expression graph. Equal expressions are one object, so shared work is done once."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any
from weakref import ref

import numpy as np

from xlrel.core import limits
from xlrel.core.errors import ModelError
from xlrel.graph import ops
from xlrel.graph.ops import Op

_NODES_BETWEEN_COUNTS = 1024
_serials = itertools.count()
_most_nodes: ContextVar[float] = ContextVar("most_nodes", default=math.inf)


class Node:
    """A number that depends on inputs. `detail` is a constant's value, an input's name or an op's table."""

    __slots__ = ("__weakref__", "args", "detail", "op", "serial")

    def __init__(self, op: Op, args: tuple["Node", ...], detail: Any) -> None:
        self.op, self.args, self.detail = op, args, detail
        self.serial = next(_serials)

    def __deepcopy__(self, _: object) -> "Node":
        return self  # a node never changes, and equal nodes must stay one object

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the graph as a flat list, since a long chain of formulas would overflow pickle's recursion."""
        nodes = ordered([self])
        places = dict(zip(nodes, itertools.count()))
        steps = [(_ERRORS.index(n) if n in _ERRORS else n.op, [places[a] for a in n.args], n.detail) for n in nodes]
        return _unpickled, (steps,)

    def __add__(self, other: "Number") -> "Number":
        return apply(ops.ADD, self, other)

    def __radd__(self, other: float) -> "Number":
        return apply(ops.ADD, other, self)

    def __sub__(self, other: "Number") -> "Number":
        return apply(ops.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> "Number":
        return apply(ops.SUBTRACT, other, self)

    def __mul__(self, other: "Number") -> "Number":
        return apply(ops.MULTIPLY, self, other)

    def __rmul__(self, other: float) -> "Number":
        return apply(ops.MULTIPLY, other, self)

    def __truediv__(self, other: "Number") -> "Number":
        return apply(ops.DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> "Number":
        return apply(ops.DIVIDE, other, self)

    def __neg__(self) -> "Number":
        return apply(ops.NEGATE, self)


Number = float | Node


class _Entry(ref[Node]):
    __slots__ = ("key",)
    key: tuple[Any, ...]


# Not a WeakValueDictionary, which runs Python code for every lookup and every new node.
_entries: dict[tuple[Any, ...], _Entry] = {}
_serial_of = attrgetter("serial")


def _forget(entry: _Entry, entries: dict[tuple[Any, ...], _Entry] = _entries) -> None:
    if entries.get(entry.key) is entry:
        entries.pop(entry.key, None)


def _shared(op: Op, args: tuple[Node, ...], detail: Any = None) -> Node:
    key = (op, detail, *map(_serial_of, args))
    if (entry := _entries.get(key)) is not None and (node := entry()) is not None:
        return node
    node = Node(op, args, detail)
    entry = _entries[key] = _Entry(node, _forget)
    entry.key = key
    if not node.serial % _NODES_BETWEEN_COUNTS and len(_entries) > _most_nodes.get():
        raise _too_many_operations()
    return node


@contextmanager
def within_limit() -> Iterator[None]:
    """Limit the graphs built in this block to `limits.GRAPH_STEPS` operations in all."""
    token = _most_nodes.set(len(_entries) + limits.GRAPH_STEPS)
    try:
        yield
    finally:
        _most_nodes.reset(token)


def _too_many_operations() -> ModelError:
    return ModelError(f"the limit state needs more than {limits.GRAPH_STEPS:,} operations")


UNDEFINED = Node(ops.CONSTANT, (), math.nan)
NOT_AVAILABLE = Node(ops.CONSTANT, (), math.nan)  # #N/A, which IFNA tells from other errors
_ERRORS = (UNDEFINED, NOT_AVAILABLE)


def _unpickled(steps: Sequence[tuple[Op | int, Sequence[int], Any]]) -> Node:
    nodes: list[Node] = []
    for op, args, detail in steps:
        nodes.append(_ERRORS[op] if isinstance(op, int) else _shared(op, tuple(nodes[arg] for arg in args), detail))
    return nodes[-1]


def as_node(number: Number) -> Node:
    if isinstance(number, Node):
        return number
    return _shared(ops.CONSTANT, (), float(number)) if math.isfinite(number) else UNDEFINED


def input_node(name: str) -> Node:
    return _shared(ops.INPUT, (), name)


def kernel(op: Op, detail: Any) -> Callable[..., Any]:
    """The function that computes an operation from its arguments alone."""
    if detail is None:
        return op.value
    return partial(op.value, np.array(detail) if isinstance(detail, tuple) else detail)


def apply(op: Op, *args: Number, detail: Any = None) -> Number:
    """Apply `op` to the arguments. Return a node, or the value itself (NaN for an error) if no argument varies."""
    if Node not in map(type, args):
        with np.errstate(all="ignore"):
            value = float(kernel(op, detail)(*map(np.float64, args)))  # type: ignore[arg-type]
        return value if math.isfinite(value) else math.nan
    if len(args) == 2 and type(args[0]) is type(args[1]):
        return _shared(op, args, detail)  # type: ignore[arg-type]
    if op is ops.POWER and args[1] in (2.0, 3.0):
        op, args = ops.SQUARE if args[1] == 2.0 else ops.CUBE, args[:1]
    elif op in _NEUTRAL and args[1] == _NEUTRAL[op]:
        return args[0]
    elif op in (ops.ADD, ops.MULTIPLY) and args[0] == _NEUTRAL[op]:
        return args[1]
    return _shared(op, tuple(map(as_node, args)), detail)


_NEUTRAL = {ops.ADD: 0.0, ops.SUBTRACT: 0.0, ops.MULTIPLY: 1.0, ops.DIVIDE: 1.0, ops.POWER: 1.0}


def where(condition: Number, if_true: Number, if_false: Number) -> Number:
    if isinstance(condition, Node):
        return apply(ops.WHERE, condition, if_true, if_false)
    return math.nan if math.isnan(condition) else if_true if condition else if_false


def pick(selector: Node, options: Sequence[Number]) -> Number:
    """The option whose index `selector` holds."""
    if Node not in map(type, options):
        if all(option == index for index, option in enumerate(options)):
            return selector
        return apply(ops.TABLE, selector, detail=tuple(options))
    if len(options) == 2:
        return where(selector, options[1], options[0])
    return apply(ops.PICK, selector, *options)


def ordered(outputs: Iterable[Node]) -> Sequence[Node]:
    """List the nodes that the outputs need, each after its arguments. Depth-first order keeps few values alive."""
    return _ordered(tuple(outputs))


@lru_cache(maxsize=2)  # setting up one problem walks its graph several times
def _ordered(outputs: tuple[Node, ...]) -> Sequence[Node]:
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[Any] = [*reversed(outputs)]  # None marks that the node below it is having its arguments visited
    while stack:
        node = stack.pop()
        if node is None:
            order.append(stack.pop())
        elif node not in seen:
            seen.add(node)
            stack += (node, None)
            stack += node.args[::-1]
    if len(order) > limits.GRAPH_STEPS:
        raise _too_many_operations()
    return order


Replacement = Callable[[Node, tuple[Node, ...]], Number | None]


def rewrite(root: Node, replace: Replacement) -> Node:
    """A copy of the graph. `replace(node, new_arguments)` gives a node's substitute, or None to keep it."""
    return rewrite_all([root], replace)[0]


def rewrite_all(roots: Sequence[Node], replace: Replacement) -> list[Node]:
    copies: dict[Node, Node] = {}
    for node in ordered(roots):
        args = tuple(map(copies.__getitem__, node.args))
        substitute = replace(node, args)
        if substitute is not None:
            copies[node] = as_node(substitute)
        else:
            copies[node] = node if args == node.args else _shared(node.op, args, node.detail)
    return [copies[root] for root in roots]


def substituted(roots: Sequence[Node], values: Mapping[str, Number]) -> list[Node]:
    """Return the graphs with each input that `values` names replaced by its value."""
    if not values:
        return list(roots)
    return rewrite_all(roots, lambda node, _: values.get(node.detail) if node.op is ops.INPUT else None)

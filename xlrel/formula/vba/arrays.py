"""Reading and writing the elements of arrays and the fields of Types, at places that may vary."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xlrel.core import limits
from xlrel.formula.values import Unsupported
from xlrel.formula.vba.conversions import FITS, refuse_unknown
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.values import BAD_SUBSCRIPT, MISMATCH, Array, Fault, Mixed, size_of
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, pick

Bounds = tuple[tuple[int, int], ...]


def new_array(state: State, kind: str, bounds: Bounds, blank: Any, is_fixed: bool = False) -> Array:
    if any(high < low for low, high in bounds):
        raise Fault(BAD_SUBSCRIPT)
    size = size_of(bounds) if bounds else 0
    if size > limits.ARRAY_CELLS:
        raise Unsupported(f"an array of more than {limits.ARRAY_CELLS:,} elements")
    state.spend(size // 16)
    return Array(kind, bounds, [blank] * size, is_fixed=is_fixed)


def preserved(old: Array, new: Array) -> Array:
    """ReDim Preserve, which may move only the end of the last dimension."""
    if old.bounds and (old.bounds[:-1] != new.bounds[:-1] or old.bounds[-1][0] != new.bounds[-1][0]):
        raise Fault(BAD_SUBSCRIPT)
    return replace(new, items=old.items[: len(new.items)] + new.items[len(old.items) :])


def offset_in(state: State, array: Array, subscripts: Sequence[Number]) -> Number:
    if len(subscripts) != len(array.bounds):
        raise Fault(BAD_SUBSCRIPT)
    offset: Number = 0.0
    stride = 1.0
    for subscript, (low, high) in zip(subscripts, array.bounds, strict=True):
        if isinstance(subscript, Node) and low <= high:
            state.suspect(apply(FITS, subscript, detail=(float(low), float(high))))
        elif isinstance(subscript, Node) or not low <= subscript <= high:
            raise Fault(BAD_SUBSCRIPT)
        offset = offset + (subscript - float(low)) * stride
        stride *= high - low + 1
    return offset


def one_of(state: State, place: Node, items: Sequence[Any]) -> Any:
    state.spend(len(items))
    state.suspect(apply(FITS, place, detail=(0.0, len(items) - 1.0)))
    if all(type(item) in (float, Node) and item not in state.error_values for item in items):
        return pick(place, items)
    merged = items[-1]
    for index in reversed(range(len(items) - 1)):
        merged = state.merge(_is_at(place, index), items[index], merged)
    return merged


def _is_at(place: Node, index: int) -> Node:
    return as_node(apply(ops.EQUAL, place, float(index)))


def element(state: State, array: Any, offset: Number) -> Any:
    return one_of(state, offset, array.items) if isinstance(offset, Node) else array.items[int(offset)]


def as_array(value: Any) -> Array:
    if type(value) is Mixed:
        raise Unsupported("a change to an array whose size varies")
    refuse_unknown(value)
    if type(value) is not Array:
        raise Fault(MISMATCH)
    return value


def stored(state: State, container: Any, offsets: Sequence[Number], value: Any) -> Any:
    """Return the container with `value` stored at `offsets`, one offset for each level of nesting."""
    if not offsets:
        return value
    array, (offset, *deeper) = as_array(container), offsets
    if isinstance(offset, Node):
        state.spend(len(array.items))
        state.path.owner = object()  # forbid changes in place: both the old and the new items are needed
        items = [
            state.merge(_is_at(offset, index), stored(state, item, deeper, value), item)
            for index, item in enumerate(array.items)
        ]
        return replace(array, items=items, owner=None)
    if array.owner is not state.path.owner:
        state.spend(len(array.items) // 256)
        array = replace(array, items=array.items.copy(), owner=state.path.owner)
    array.items[int(offset)] = stored(state, array.items[int(offset)], deeper, value)
    return array

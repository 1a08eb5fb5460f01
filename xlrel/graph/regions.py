"""Turns "this discrete result takes one of these values" into a margin that is 0 or below exactly where it does.

The margin is built from the comparisons behind the result: their differences, joined by MIN for "or" and MAX for "and".
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, ordered, pick, where
from xlrel.graph.ops import Kind, Op
from xlrel.graph.structure import possible_values

_TINY = 1e-300  # lifts a tie onto the safe side, and changes no other margin
_ALWAYS_DEFINED = {ops.CONSTANT, ops.INPUT, ops.ADD, ops.SUBTRACT, ops.MULTIPLY, ops.NEGATE, ops.SQUARE, ops.ABS}
_IF_FAILED = Op("if failed", lambda g: np.where(g <= 0, g, np.nan), (1.0,))
_IF_SAFE = Op("if safe", lambda g: np.where(g > 0, g, np.nan), (1.0,))


class _Flag(NamedTuple):
    """The region where `truth` is 1. Unlike a margin, it has no gradient to lead a search to it."""

    truth: Node


Region = bool | Node | _Flag  # everywhere or nowhere; where a margin is 0 or below; or a flag
Values = frozenset[float]


def margin_where(node: Node, values: Values) -> Number:
    return _margin(_Regions(node).of(node, values))


def _margin(region: Region) -> Number:
    if isinstance(region, _Flag):
        return where(region.truth, -1.0, 1.0)
    return region if isinstance(region, Node) else -1.0 if region else 1.0


def _joined(first: Region, second: Region, is_or: bool, is_lazy: bool = False) -> Region:
    """Return the union (`is_or`) or the intersection of two regions.

    With `is_lazy`, an error in the second does not count where the first decides, as in IF(first, …, second).
    """
    if isinstance(first, bool) or isinstance(second, bool):
        fixed, other = (first, second) if isinstance(first, bool) else (second, first)
        return is_or if fixed == is_or else other
    if first is second:
        return first
    if isinstance(second, _Flag) and not isinstance(first, _Flag):
        if is_lazy:
            second = _Flag(as_node(apply(ops.OR_ELSE, second.truth, 0.0)))
        first, second = second, first
    if isinstance(first, _Flag):
        branches = (-1.0, _margin(second)) if is_or else (_margin(second), 1.0)
        return as_node(where(first.truth, *branches))
    other = as_node(_margin(second))
    both = apply(ops.MINIMUM if is_or else ops.MAXIMUM, first, other)
    if is_lazy and not all(node.op in _ALWAYS_DEFINED for node in ordered([other])):
        both = apply(ops.OR_ELSE, both, apply(_IF_FAILED if is_or else _IF_SAFE, first))
    return as_node(both)


def _any(regions: Sequence[Region]) -> Region:
    joined: Region = False
    for region in regions:
        joined = _joined(joined, region, is_or=True)
    return joined


def _can_tie(a: Node, b: Node) -> bool:
    """Whether the two may be equal over a whole region, and not just on a surface."""
    return any(node.op.kind not in (Kind.SMOOTH, Kind.LEAF) for node in ordered([a, b]))


def _below(a: Node, b: Node, or_equal: bool) -> Region:
    if a.op is ops.CONSTANT and b.op is ops.CONSTANT:
        return bool(a.detail < b.detail or (or_equal and a.detail == b.detail))
    # MAX(excess, 0) > 0 has no slope on its safe side, but the excess has.
    for capped, other in ((a, b), (b, a)):
        is_capped = capped.op in (ops.MINIMUM, ops.MAXIMUM) and any(arg.op is ops.CONSTANT for arg in capped.args)
        if is_capped and other.op is ops.CONSTANT:
            first, second = (_below(*((arg, b) if capped is a else (a, arg)), or_equal) for arg in capped.args)
            return _joined(first, second, is_or=(capped.op is ops.MINIMUM) == (capped is a))
    return as_node(a - b + (_TINY if not or_equal and _can_tie(a, b) else 0.0))


def _equal(a: Node, b: Node, is_wanted: bool) -> Region:
    if not _can_tie(a, b):
        return not is_wanted
    return _joined(_below(a, b, is_wanted), _below(b, a, is_wanted), is_or=not is_wanted)


def _among_keys(x: Node, keys: Sequence[float], ranks: Values) -> Region:
    """Return the region where the rank of `x` is in `ranks`. Even ranks lie between keys, and odd ones on them."""
    wanted = [rank in ranks for rank in range(2 * len(keys) + 1)]
    if not _can_tie(x, x):
        wanted[1::2] = wanted[2::2]
    runs, first = [], 0
    for is_wanted, members in itertools.groupby(wanted):
        last = first + len(list(members)) - 1
        if is_wanted:
            above = first == 0 or _below(as_node(keys[(first - 1) // 2]), x, or_equal=first % 2 == 1)
            beneath = last == len(wanted) - 1 or _below(x, as_node(keys[last // 2]), or_equal=last % 2 == 1)
            runs.append(_joined(above, beneath, is_or=False))
        first = last + 1
    return _any(runs)


class _Regions:
    def __init__(self, root: Node) -> None:
        self._possible = possible_values(root)
        self._found: dict[tuple[Node, Values], Region] = {}

    def of(self, node: Node, wanted: Values) -> Region:
        possible = self._values(node)
        wanted &= possible
        if not wanted or wanted == possible:
            return bool(wanted)
        if (node, wanted) not in self._found:
            self._found[node, wanted] = self._build(node, wanted)
        return self._found[node, wanted]

    def _values(self, node: Node) -> Values:
        return frozenset(self._possible[node] or ())

    def _build(self, node: Node, wanted: Values) -> Region:
        op, args = node.op, node.args
        if op is ops.IS_ERROR:
            return self._errors_of(args[0], is_wanted=1.0 in wanted)
        if op is ops.OR_ELSE:
            first, second = (_margin(self.of(arg, wanted)) for arg in args)
            return as_node(apply(ops.OR_ELSE, self._with_errors(first, args[0]), second))
        if op in (ops.WHERE, ops.PICK):
            return self._selected(node, wanted)
        if all(self._possible[arg] is not None for arg in args):
            return self._enumerated(node, wanted)
        if op in (ops.LESS, ops.AT_MOST):
            a, b = args if 1.0 in wanted else args[::-1]
            return _below(a, b, or_equal=(op is ops.AT_MOST) == (1.0 in wanted))
        if op is ops.EQUAL:
            return _equal(args[0], args[1], 1.0 in wanted)
        if op is ops.SIGN:
            return _among_keys(args[0], [0.0], frozenset(sign + 1 for sign in wanted))
        if op is ops.RANK:
            return _among_keys(args[0], node.detail, wanted)
        return _Flag(as_node(sum(apply(ops.EQUAL, node, value) for value in sorted(wanted))))

    def _errors_of(self, node: Node, is_wanted: bool) -> Region:
        is_error = apply(ops.IS_ERROR, self._with_errors(0.0, node))
        return _Flag(as_node(is_error if is_wanted else 1.0 - is_error))

    def _with_errors(self, margin: Number, node: Node) -> Number:
        """Make a constant `margin` NaN wherever `node` is. A varying margin is returned unchanged.

        The NaN comes from the node's own margin if possible, since its comparisons would look like jumps of g.
        """
        if isinstance(margin, Node):
            return margin
        region = self.of(node, frozenset(sorted(self._values(node))[:1]))
        return margin + 0.0 * (region if isinstance(region, Node) else node)

    def _selected(self, node: Node, wanted: Values) -> Region:
        selector, *options = node.args
        if self._possible[selector] is None:
            return as_node(apply(node.op, selector, *(_margin(self.of(option, wanted)) for option in options)))
        chosen = {
            value: options[int(value == 0) if node.op is ops.WHERE else int(value)]
            for value in sorted(self._values(selector))
            if node.op is ops.WHERE or 0 <= value < len(options)
        }
        regions = {value: self.of(option, wanted) for value, option in chosen.items() if self._values(option)}
        return self._with_gaps(selector, regions)

    def _with_gaps(self, selector: Node, regions: dict[float, Region]) -> Region:
        """Combine `regions`, one for each value of the selector. The selector's other values give an error.

        Such a value borrows the region of the nearest valid one, so the margin runs up to it, and is NaN there.
        """
        gaps = self._values(selector).difference(regions)
        filled = {gap: regions[min(regions, key=lambda value: abs(value - gap))] for gap in gaps}
        region, errors = self._by_value(selector, regions | filled), self.of(selector, gaps)
        if errors is False:
            return region
        nothing = 0.0 * apply(_IF_SAFE, _margin(errors))
        return (
            _Flag(as_node(region.truth + nothing)) if isinstance(region, _Flag) else as_node(_margin(region) + nothing)
        )

    def _by_value(self, selector: Node, regions: dict[float, Region]) -> Region:
        always = frozenset(value for value, region in regions.items() if region is True)
        open_ones = {value: region for value, region in regions.items() if not isinstance(region, bool)}
        inner: Region = next(iter(open_ones.values()), False)
        if len(set(open_ones.values())) > 1:
            values = sorted(regions)
            midpoints = tuple((low + high) / 2 for low, high in itertools.pairwise(values))
            is_index = values == list(range(len(values)))
            index = selector if is_index else apply(ops.RANK, selector, detail=midpoints) * 0.5
            inner = as_node(pick(as_node(index), [_margin(open_ones.get(value, inner)) for value in values]))
        if any(region is False for region in regions.values()):
            inner = _joined(self.of(selector, always | frozenset(open_ones)), inner, is_or=False, is_lazy=True)
        return _joined(self.of(selector, always), inner, is_or=True, is_lazy=True)

    def _enumerated(self, node: Node, wanted: Values) -> Region:
        """Find the region by trying each combination of the arguments' values, as AND, OR and COUNTIF need."""

        def result(*values: float) -> float:
            found = apply(node.op, *values, detail=node.detail)
            return found if isinstance(found, float) else math.nan

        if len(node.args) == 1:
            results = {value: result(value) for value in self._values(node.args[0])}
            return self._with_gaps(node.args[0], {a: b in wanted for a, b in results.items() if not math.isnan(b)})
        if len(node.args) > 2:
            return _Flag(as_node(sum(apply(ops.EQUAL, node, value) for value in sorted(wanted))))
        first, second = node.args
        partners = {
            a: frozenset(b for b in self._values(second) if result(a, b) in wanted) for a in self._values(first)
        }
        nested = sorted(set(partners.values()), key=len)
        if all(smaller <= larger for smaller, larger in itertools.pairwise(nested)):
            return _any(list(self._by_nested(node, partners, nested)))
        return self._by_value(first, {a: self.of(second, values) for a, values in partners.items()})

    def _by_nested(self, node: Node, partners: dict[float, Values], nested: Sequence[Values]) -> Iterator[Region]:
        for values in filter(None, nested):
            firsts = frozenset(a for a, own in partners.items() if values <= own)
            yield _joined(self.of(node.args[0], firsts), self.of(node.args[1], values), is_or=False)

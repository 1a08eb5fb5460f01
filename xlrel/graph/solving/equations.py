"""Solving as one step of a graph. Its derivatives follow from the implicit function theorem."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from xlrel.core.errors import ModelError, listing
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, input_node, ordered, rewrite_all, substituted
from xlrel.graph.ops import Array, Op
from xlrel.graph.program import Program
from xlrel.graph.solving.jacobians import jacobians, points_at_once
from xlrel.graph.solving.newton import newton, sizes_of
from xlrel.graph.solving.one_unknown import root
from xlrel.graph.solving.residuals import Compiled, Residuals, parameter_name, reading, unknown_name

_ON_A_STEP = 1e-8  # relative Newton correction above which a root is taken to lie on a jump of the residual
_NUDGE = 1e-6  # relative step for the finite differences that such a root needs
_RELAXING_ROUNDS = 200
# Bracketing is tried only if Newton's relative correction got this small. A stall further off is not due to a jump
# in the residual: there is no solution, as beyond a collapse.
_STALLED_NEARBY = 0.01
# A residual that stays 0 while an unknown moves by this fraction is truly flat, and not just rounded.
_WIDE = 0.25
_SINGULAR = 1e8  # a condition number that differences cannot tell from infinity


class Unknown(NamedTuple):
    """The input called `name` takes the value that makes `residual` 0.

    Neighbouring roots differ in the sign of the residual's slope. So `slope`, if it is 1 or -1, tells which is meant.
    """

    name: str
    residual: Node
    start: float
    slope: int = 0


class Equations:
    """Solves for the unknowns, as a graph operation. Its arguments (parameters) are all else that the residuals read.

    With `is_loop` the equations are a circular reference: each residual is a cell's new value less its old one, and
    only a root that iteration converges to counts.
    """

    def __init__(self, unknowns: tuple[Unknown, ...], parameter_count: int, is_loop: bool) -> None:
        self.unknowns, self.is_loop = unknowns, is_loop
        self.residuals = [unknown.residual for unknown in unknowns]
        self._compiled = Compiled(self.residuals, parameter_count)
        self.parameters = [input_node(name) for name in self._compiled.parameters]
        self._starts = np.array([unknown.start for unknown in unknowns])

    def __call__(self, *parameters: Any) -> Array:
        """Solve at each point. Return shape (unknowns, points), or (unknowns,) if all parameters are scalars."""
        shape = np.broadcast_shapes(*map(np.shape, parameters))
        residuals = Residuals(self._compiled, parameters, shape[0] if shape else 1)
        with np.errstate(all="ignore"):
            if len(self.unknowns) == 1:
                roots = self._alone(residuals)
            else:
                roots = np.hstack([self._together(residuals.at(part)) for part in self._parts(residuals.points)])
        return roots.reshape(len(self.unknowns), *shape)

    def pullback(self, adjoint: dict[int, Any], roots: Array, *parameters: Any) -> list[Any]:
        shape = np.broadcast_shapes(roots.shape[1:], *map(np.shape, adjoint.values()), (1,))
        x, seeds = np.broadcast_to(roots.reshape(len(roots), -1), (len(roots), *shape)), np.zeros((len(roots), *shape))
        for row, seed in adjoint.items():
            seeds[row] = seed
        residuals, shares = Residuals(self._compiled, parameters, shape[0]), np.empty((len(parameters), *shape))
        for part in self._parts(residuals.points):
            shares[:, part] = self._shares(residuals.at(part), x[:, part], seeds[:, part])
        return list(np.where(seeds.any(axis=0), shares, 0.0))

    def at_solution(self, step: Node, nodes: Sequence[Node]) -> list[Node]:
        """Rewrite `nodes`, which are parts of the residuals, as outer-graph nodes at the solution that `step` finds."""
        values = [apply(ops.ENTRY, step, detail=place) for place in range(len(self.unknowns))]
        names = (*self._compiled.parameters, *self._compiled.unknowns)
        return substituted(nodes, dict(zip(names, (*step.args, *values), strict=True)))

    def with_residuals(self, residuals: Sequence[Node], parameters: Sequence[Node]) -> Node:
        """The same step with other residuals, which may read inputs of the outer graph too."""
        names = (*self._compiled.parameters, *self._compiled.unknowns)
        given = (*parameters, *(input_node(unknown.name) for unknown in self.unknowns))
        pairs = zip(self.unknowns, substituted(residuals, dict(zip(names, given, strict=True))), strict=True)
        op, arguments = _step([unknown._replace(residual=residual) for unknown, residual in pairs], self.is_loop)
        return as_node(apply(op, *arguments))

    def is_fixed(self, parameters: Sequence[Any]) -> bool:
        """Tell whether the solution at one point is isolated: any move away from it upsets an equation."""
        x, residuals = self(*parameters), Residuals(self._compiled, parameters, 1)
        sizes = np.diag(np.maximum(np.abs(x), sizes_of(self._starts))[:, 0])
        around = residuals.at(np.zeros(len(x), int))
        with np.errstate(all="ignore"):
            if any((around(x + way * _WIDE * sizes) == 0).all(axis=0).any() for way in (1, -1)):
                return False
            slopes = around(x + _NUDGE * sizes) - around(x - _NUDGE * sizes)
            slopes /= np.abs(slopes).max(axis=1, keepdims=True)
            slopes /= np.abs(slopes).max(axis=0)
        return not np.isfinite(slopes).all() or np.linalg.cond(slopes) < _SINGULAR

    def roots_by_slope(self, parameters: Sequence[Any]) -> dict[int, float]:
        """Find a single unknown's nearest roots at one point, keyed by the sign of the residual's slope there."""
        residuals, start = Residuals(self._compiled, parameters, 1), self.unknowns[0].start
        with np.errstate(all="ignore"):
            roots = {sign: float(root(residuals, start, sign, attracting=False)[0]) for sign in (1, -1)}
        return {sign: value for sign, value in roots.items() if np.isfinite(value)}

    @property
    def failure(self) -> str:
        """The error message for when the equations have no root."""
        names = [unknown.name for unknown in self.unknowns]
        if self.is_loop:
            return f"the circular reference through {names[0]} does not converge"
        return f"no value of {listing(names)} makes {'its zero' if len(names) == 1 else 'their zeros'} 0"

    def _parts(self, points: int) -> Iterator[Array]:
        size = points_at_once(self._compiled)
        return (np.arange(first, min(first + size, points)) for first in range(0, points, size))

    def _alone(self, residuals: Residuals) -> Array:
        _, _, start, slope = self.unknowns[0]
        roots = root(residuals, start, -1 if self.is_loop else slope, self.is_loop)
        # If a factor of the residual changes sign, so does the slope at the same root. So retry with either slope.
        if slope and (left := np.flatnonzero(np.isnan(roots))).size:
            roots[left] = root(residuals.at(left), start, 0, attracting=False)
        return roots

    def _together(self, residuals: Residuals) -> Array:
        starts, sizes = np.repeat(self._starts[:, None], residuals.points, axis=1), sizes_of(self._starts)
        roots, nearness = newton(residuals, starts, sizes, self.is_loop)
        left = np.flatnonzero(np.isnan(roots[0]))
        if left.size and self.is_loop:
            residuals, x = residuals.at(left), starts[:, left]
            for _ in range(_RELAXING_ROUNDS):
                x += residuals(x) / 2
            roots[:, left] = newton(residuals, x, sizes, attracting=True)[0]
        elif len(self.unknowns) == 2 and (left := left[~(nearness[left] > _STALLED_NEARBY)]).size:
            inputs = dict(zip(self._compiled.parameters, residuals.at(left).parameters, strict=True))
            roots[:, left] = self._one_within_the_other.values(inputs, len(left))
        return roots

    @cached_property
    def _one_within_the_other(self) -> Program:
        """Two equations as nested one-unknown solves: slow, but bracketing passes jumps and flats that stall Newton."""
        inner, outer = (each._replace(name=unknown_name(index), slope=0) for index, each in enumerate(self.unknowns))
        (first,) = solution([inner])
        (residual,) = substituted([outer.residual], {inner.name: first})
        (second,) = solution([outer._replace(residual=residual)])
        return Program([*substituted([as_node(first)], {outer.name: second}), as_node(second)])

    def _shares(self, residuals: Residuals, x: Array, seeds: Array) -> Array:
        compiled, points, r = self._compiled, np.arange(residuals.points), residuals(x)
        factors = jacobians(residuals, x)
        weights = -factors.solve(seeds, points, transposed=True)
        shares = residuals.gradient(compiled.by_parameters, compiled.parameters, x, weights)
        sizes = np.maximum(np.abs(x), sizes_of(self._starts))
        is_regular = (np.abs(factors.solve(r, points)) <= _ON_A_STEP * sizes).all(axis=0)
        if (others := np.flatnonzero(~is_regular & ~np.isnan(x[0]))).size:
            shares[:, others] = np.einsum("ujp,up->jp", self._by_differences(residuals.at(others)), seeds[:, others])
        return shares

    def _by_differences(self, residuals: Residuals) -> Array:
        """Differentiate the roots by central differences, giving shape (unknowns, parameters, points).

        This is for roots on a jump or a flat, where the residual's own derivatives say nothing.
        """
        count, points = len(residuals.parameters), residuals.points
        usual = np.array([np.broadcast_to(parameter, points) for parameter in residuals.parameters])
        nudges = _NUDGE * np.where(usual == 0, 1.0, np.abs(usual))
        changes = (np.eye(count)[:, :, None] * nudges).reshape(count, -1)
        up, down = (self(*(np.tile(usual, count) + sign * changes)) for sign in (1, -1))
        return (up - down).reshape(-1, count, points) / (2 * nudges)


def solution(unknowns: Sequence[Unknown], is_loop: bool = False) -> list[Number]:
    """The unknowns' values, found together."""
    op, arguments = _step(unknowns, is_loop)
    if arguments:
        block = apply(op, *arguments)
        return [apply(ops.ENTRY, block, detail=place) for place in range(len(unknowns))]
    assert isinstance(op.value, Equations)
    if np.isnan(values := op.value()).any():
        raise ModelError(op.value.failure)
    return values.tolist()


def _step(unknowns: Sequence[Unknown], is_loop: bool) -> tuple[Op, list[Node]]:
    """Return the solving operation and its arguments.

    The arguments are the parts of the residuals that depend on no unknown, which are thus computed only once.
    """
    residuals, places = [each.residual for each in unknowns], {each.name: place for place, each in enumerate(unknowns)}
    masks = reading(residuals, list(places))
    read = (*(arg for node in ordered(residuals) if masks[node] for arg in node.args), *residuals)
    outside = dict.fromkeys(node for node in read if not masks[node] and node.op is not ops.CONSTANT)
    parameters = {node: input_node(parameter_name(place)) for place, node in enumerate(outside)}

    def inside(node: Node, _: tuple[Node, ...]) -> Node | None:
        is_unknown = node.op is ops.INPUT and node.detail in places
        return input_node(unknown_name(places[node.detail])) if is_unknown else parameters.get(node)

    pairs = zip(unknowns, rewrite_all(residuals, inside), strict=True)
    inner = tuple(each._replace(residual=residual) for each, residual in pairs)
    return _operation(inner, len(parameters), is_loop), list(parameters)


@lru_cache(maxsize=256)  # so that equal equations are one node
def _operation(unknowns: tuple[Unknown, ...], parameter_count: int, is_loop: bool) -> Op:
    equations = Equations(unknowns, parameter_count, is_loop)
    return Op(
        "solve", equations, pullback=equations.pullback, made_by=(_operation, (unknowns, parameter_count, is_loop))
    )


def equations_of(node: Node) -> Equations | None:
    return node.op.value if isinstance(node.op.value, Equations) else None

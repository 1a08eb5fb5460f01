"""Equations at a batch of points: their values and slopes for trial values of the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xlrel.graph.nodes import Node, as_node, input_node, ordered
from xlrel.graph.ops import INPUT, Array
from xlrel.graph.program import Program


def unknown_name(index: int) -> str:
    return f"?x{index}"


def parameter_name(index: int) -> str:
    return f"?p{index}"


def reading(residuals: Sequence[Node], names: Sequence[str]) -> dict[Node, int]:
    """Return for each node a bit mask of the inputs in `names` that it depends on."""
    bits, masks = {name: 1 << index for index, name in enumerate(names)}, dict[Node, int]()
    for node in ordered(residuals):
        mask = bits.get(node.detail, 0) if node.op is INPUT else 0
        for arg in node.args:
            mask |= masks[arg]
        masks[node] = mask
    return masks


def set_bits(mask: int) -> list[int]:
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found


class Compiled:
    """Residuals whose inputs are named by `unknown_name` and `parameter_name`."""

    def __init__(self, residuals: Sequence[Node], parameter_count: int) -> None:
        self._residuals, self.size = residuals, len(residuals)
        self.unknowns = [unknown_name(index) for index in range(self.size)]
        self.parameters = [parameter_name(index) for index in range(parameter_count)]
        self.weights = [f"?w{index}" for index in range(self.size)]
        self.program = Program(residuals)

    @cached_property
    def by_unknowns(self) -> Program:
        return Program([self._weighted_sum], self.unknowns)

    @cached_property
    def by_parameters(self) -> Program:
        return Program([self._weighted_sum], self.parameters)

    @cached_property
    def pattern(self) -> tuple[Array, Array]:
        """The rows and columns of the Jacobian's entries that need not be 0."""
        entries = [(row, column) for row, mask in enumerate(self._masks) for column in set_bits(mask)]
        rows, columns = np.array(entries).T
        return rows, columns

    @cached_property
    def groups(self) -> Array:
        """A group number for each residual. Those in a group share no unknown, so one sweep differentiates them all."""
        taken: list[int] = []
        groups = []
        for mask in self._masks:
            group = next((group for group, used in enumerate(taken) if not used & mask), len(taken))
            if group == len(taken):
                taken.append(0)
            taken[group] |= mask
            groups.append(group)
        return np.array(groups)

    @cached_property
    def _masks(self) -> list[int]:
        masks = reading(self._residuals, self.unknowns)
        return [masks[residual] for residual in self._residuals]

    @cached_property
    def _weighted_sum(self) -> Node:
        terms = [input_node(weight) * residual for weight, residual in zip(self.weights, self._residuals, strict=True)]
        return as_node(sum(terms[1:], terms[0]))


@dataclass(frozen=True, slots=True)
class Residuals:
    """The equations at a batch of points. A parameter is a scalar or has shape (points,); `x` is (unknowns, points)."""

    compiled: Compiled
    parameters: Sequence[Any]
    points: int

    def at(self, chosen: Array) -> "Residuals":
        """Select the points with the indices `chosen`, which may repeat."""
        return Residuals(self.compiled, [p[chosen] if np.ndim(p) else p for p in self.parameters], len(chosen))

    def __call__(self, x: Array) -> Array:
        return np.array(self.compiled.program.values(self._inputs(x), self.points))

    def single(self, x: Any) -> Array:
        """Evaluate the residual of a single equation in one unknown, giving shape (points,)."""
        return self.compiled.program.values(self._inputs([x]), self.points)[0]

    def slopes(self, x: Array) -> Array:
        """Return the Jacobian's entries in the order of `Compiled.pattern`, shape (entries, points)."""
        compiled, count = self.compiled, self.compiled.groups.max() + 1
        points, sweeps = np.tile(np.arange(self.points), count), np.repeat(np.arange(count), self.points)
        weights = (compiled.groups[:, None] == sweeps).astype(float)
        found = self.at(points).gradient(compiled.by_unknowns, compiled.unknowns, x[:, points], weights)
        rows, columns = compiled.pattern
        return found.reshape(compiled.size, count, self.points)[columns, compiled.groups[rows]]

    def gradient(self, program: Program, names: Sequence[str], x: Array, weights: Array) -> Array:
        """Differentiate the weighted sum of the residuals with respect to `names`, giving shape (names, points)."""
        inputs = self._inputs(x) | dict(zip(self.compiled.weights, weights, strict=True))
        derivatives, found = program.gradient(inputs, self.points)[1], np.zeros((len(names), self.points))
        for row, name in enumerate(names):
            found[row] = derivatives.get(name, 0.0)
        return found

    def _inputs(self, x: Any) -> dict[str, Any]:
        names = (*self.compiled.unknowns, *self.compiled.parameters)
        return dict(zip(names, (*x, *self.parameters), strict=True))

"""A graph flattened to a list of array operations, with derivatives by a reverse sweep."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from xlrel.core import limits
from xlrel.graph import ops
from xlrel.graph.nodes import Node, kernel, ordered
from xlrel.graph.ops import Array, Kind

_STEPS_BETWEEN_CLOCK_CHECKS = 2048
_VALUES_IN_MEMORY = 2**23


class _Plan:
    """The steps that compute `outputs`. A step is (function, result slot, argument slots, slots to free after it)."""

    def __init__(self, outputs: Sequence[Node]) -> None:
        self.nodes = nodes = ordered(outputs)
        slot = dict(zip(nodes, itertools.count()))
        self.inputs = {node.detail: slot[node] for node in nodes if node.op is ops.INPUT}
        self.outputs = [slot[node] for node in outputs]
        self.blank: list[Any] = [np.float64(n.detail) if n.op is ops.CONSTANT else None for n in nodes]
        self.steps: list[tuple[Callable[..., Any], int, list[int], Sequence[int]]] = []
        # Walking back from the outputs, a value is met first at its last reader.
        met = {*self.outputs, *(index for index, constant in enumerate(self.blank) if constant is not None)}
        alive = self.most_alive = len(outputs)
        for out in reversed(range(len(nodes))):
            if (node := nodes[out]).args:
                args = [*map(slot.__getitem__, node.args)]
                finished = tuple(set(args).difference(met))
                met.update(finished)
                alive += len(finished) - 1
                if alive >= self.most_alive:
                    self.most_alive = alive + 1
                self.steps.append((kernel(node.op, node.detail), out, args, finished))
        self.steps.reverse()


_planned = lru_cache(maxsize=2)(_Plan)  # cached: checking a limit state and setting up its problem both need it


class Program:
    """Evaluates `outputs` at many points at once. Derivatives are with respect to `variables`."""

    def __init__(self, outputs: Sequence[Node], variables: Collection[str] = ()) -> None:
        self._plan = plan = _planned(tuple(outputs))
        self.inputs, self._outputs, self.output_count = plan.inputs, plan.outputs, len(outputs)
        self._varying_inputs = frozenset(index for name, index in self.inputs.items() if name in variables)
        # Masking the branches not taken doubles the cost of a sweep, so it is off until a derivative comes out NaN.
        self._masks_unused = False
        self._points_at_once = max(16, _VALUES_IN_MEMORY // max(plan.most_alive, 1))
        self._gradients_at_once = max(16, _VALUES_IN_MEMORY // max(len(plan.nodes), 1))

    @cached_property
    def _varying(self) -> set[int]:
        """The slots through which a derivative passes."""
        varying = set(self._varying_inputs)
        for _, out, args, _ in self._plan.steps:
            if self._plan.nodes[out].op.kind not in (Kind.STEP, Kind.ROUNDING) and not varying.isdisjoint(args):
                varying.add(out)
        return varying

    @cached_property
    def _backward(self) -> list[tuple[Node, int, list[int], list[tuple[int, Any]]]]:
        steps, varying = [], self._varying
        for _, out, args, _ in reversed(self._plan.steps):
            if out in varying:
                node = self._plan.nodes[out]
                rules = zip(args, node.op.partials, strict=False)
                wanted = [(arg, rule) for arg, rule in rules if rule is not None and arg in varying]
                steps.append((node, out, args, wanted))
        return steps

    @cached_property
    def _has_unused_branches(self) -> bool:
        """Whether some branch may go unused, so that an error in it could reach the derivative as 0 * NaN."""
        return self.output_count > 1 or any(node.op.kind is Kind.SELECT for node in self._plan.nodes)

    @cached_property
    def _has_flat_parts(self) -> bool:
        return any(node.op.kind not in (Kind.SMOOTH, Kind.LEAF) for node in self._plan.nodes)

    def every_value(self, inputs: Mapping[str, float]) -> dict[Node, Any]:
        """Return the value of every node of the graph at one point."""
        return dict(zip(self._plan.nodes, self._run(inputs, keep=True), strict=True))

    def values(self, inputs: Mapping[str, Any], points: int) -> list[Array]:
        """Each output at `points` points. An input is one number, or one for each point."""
        if points > self._points_at_once:
            parts = [self.values(*part) for part in _split(inputs, points, self._points_at_once)]
            return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
        slots = self._run(inputs, keep=False)
        return [_spread(slots[out], points) for out in self._outputs]

    def gradient(
        self, inputs: Mapping[str, Any], points: int, output: Array | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Return the first output, shape (points,), and its derivatives by input name.

        `output`, shape (points,), chooses instead which output to take at each point.
        """
        if points > self._gradients_at_once:
            return self._gradient_in_parts(inputs, points, output)
        slots = self._run(inputs, keep=True)
        adjoints: list[Any] = [None] * len(slots)
        if output is None:
            value, adjoints[self._outputs[0]] = slots[self._outputs[0]], 1.0
        else:
            value = np.empty(points)
            for number in np.unique(output).tolist():
                mine, out = output == number, self._outputs[number]
                np.copyto(value, slots[out], where=mine)
                adjoints[out] = mine * 1.0 if adjoints[out] is None else adjoints[out] + mine
        with np.errstate(all="ignore"):
            found = self._sweep_back(slots, adjoints.copy(), flat_wins=False)
            if self._has_unused_branches and not self._masks_unused and np.isnan(sum(found.values())).any():
                self._masks_unused = True
                found = self._sweep_back(slots, adjoints.copy(), flat_wins=False)
            if self._has_flat_parts and (np.isnan(sum(found.values())) & ~np.isnan(value)).any():
                found = self._sweep_back(slots, adjoints, flat_wins=True)
        return _spread(value, points), found

    def _gradient_in_parts(
        self, inputs: Mapping[str, Any], points: int, output: Array | None
    ) -> tuple[Array, dict[str, Any]]:
        value, found, start = np.empty(points), {name: np.zeros(points) for name in self.inputs}, 0
        for part, size in _split(inputs, points, self._gradients_at_once):
            here = slice(start, start + size)
            value[here], derivatives = self.gradient(part, size, None if output is None else output[here])
            for name, derivative in derivatives.items():
                found[name][here] = derivative
            start += size
        return value, found

    def _run(self, inputs: Mapping[str, Any], keep: bool) -> list[Any]:
        slots = self._plan.blank.copy()
        read = slots.__getitem__
        for name, index in self.inputs.items():
            value = inputs[name]
            slots[index] = np.float64(value) if type(value) is float else value
        # An infinity is an error in Excel. The traps find the rare step that makes one, at no cost to the rest.
        with np.errstate(divide="raise", over="raise", invalid="ignore", under="ignore"):
            for start in range(0, len(self._plan.steps), _STEPS_BETWEEN_CLOCK_CHECKS):
                limits.check_time()
                for function, out, args, finished in self._plan.steps[start : start + _STEPS_BETWEEN_CLOCK_CHECKS]:
                    try:
                        slots[out] = function(*map(read, args))
                    except FloatingPointError:
                        with np.errstate(all="ignore"):
                            slots[out] = ops.finite(function(*map(read, args)))
                    if not keep:
                        for arg in finished:
                            slots[arg] = None
        return slots

    def _sweep_back(self, slots: list[Any], adjoints: list[Any], flat_wins: bool) -> dict[str, Any]:
        """Propagate the adjoints back from the outputs, and return the derivatives by input name.

        With `flat_wins`, an infinite slope times a zero slope is 0 and not NaN, as in SQRT(MAX(x, 0)) below 0.
        """
        read, masks_unused = slots.__getitem__, self._masks_unused
        for node, out, args, wanted in self._backward:
            adjoint = adjoints[out]
            if adjoint is None:
                continue
            if node.op is ops.ENTRY:
                adjoints[args[0]] = block = adjoints[args[0]] or {}
                block[node.detail] = adjoint
                continue
            operands = (slots[out], *map(read, args))
            if node.op.pullback is not None:
                for arg, share in zip(args, node.op.pullback(adjoint, *operands), strict=True):
                    if share is not None and arg in self._varying:
                        adjoints[arg] = share if adjoints[arg] is None else adjoints[arg] + share
            for arg, rule in wanted:
                if not callable(rule):
                    share = adjoint if rule == 1.0 else rule * adjoint
                else:
                    slope = rule(*operands)
                    share = adjoint * slope
                    if flat_wins:
                        share = np.where((adjoint == 0) | (slope == 0), 0.0, share)
                    elif masks_unused:
                        share = np.where(adjoint == 0, 0.0, share)
                adjoints[arg] = share if adjoints[arg] is None else adjoints[arg] + share
        return {name: adjoints[index] for name, index in self.inputs.items() if adjoints[index] is not None}


def _spread(value: Any, points: int) -> Array:
    return value if isinstance(value, np.ndarray) and value.ndim else np.full(points, value)


def _split(inputs: Mapping[str, Any], points: int, size: int) -> list[tuple[dict[str, Any], int]]:
    return [
        ({name: x[start : start + size] if np.ndim(x) else x for name, x in inputs.items()}, min(size, points - start))
        for start in range(0, points, size)
    ]

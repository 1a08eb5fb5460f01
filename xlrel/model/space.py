"""Problems seen from standard normal space, where every method works.

Points are the columns of `u`. A space can hold many cases of one problem; `case` then says which
case each point belongs to.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.graph import ops
from xlrel.graph.nodes import Node, apply, as_node, ordered
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.graph.solving.equations import equations_of
from xlrel.graph.switches import holding
from xlrel.model.graph_structure import GraphStructure
from xlrel.model.problem import Problem

_structure_of = lru_cache(maxsize=64)(GraphStructure)


@lru_cache(maxsize=64)
def inputs_of(node: Node) -> frozenset[str]:
    return inputs_in([node])


def inputs_in(nodes: Sequence[Node]) -> frozenset[str]:
    return frozenset(part.detail for part in ordered(nodes) if part.op is ops.INPUT)


def layout(problem: Problem) -> object:
    """Problems with equal layouts can share a space."""
    families = tuple((name, variable.family if variable.sd else None) for name, variable in problem.variables.items())
    return problem.margin, families, tuple(problem.correlation.names)


class Space:
    """Only variables that the limit state reads, or that are correlated, have an axis."""

    def __init__(self, problems: Sequence[Problem], also_reading: frozenset[str] = frozenset()) -> None:
        self.problems = problems
        first = problems[0]
        variables, read = first.variables, inputs_of(first.margin) | also_reading
        self._also_reading = also_reading
        if not any(variables[name].sd for name in read):
            raise ModelError("the limit state does not depend on any random variable")
        active = [
            name for name in variables if variables[name].sd and (name in read or name in first.correlation.names)
        ]
        # By family, so that one call maps a whole group; then by name, so that the table's order changes nothing.
        self.names = sorted(active, key=lambda name: (variables[name].label, len(variables[name].parameters), name))
        self.size = len(self.names)
        self.structure = _structure_of(first.margin, tuple(self.names))
        self.evaluations = np.zeros(len(problems), dtype=np.int64)

        self._groups = []
        start = 0
        for family, members in itertools.groupby(self.names, lambda name: variables[name].family):
            names = list(members)
            table = np.array([[problem.variables[name].parameters for problem in problems] for name in names])
            if len(problems) > 1 and (table == table[:, :1]).all():
                table = table[:, :1]
            self._groups.append((family, slice(start, start + len(names)), tuple(table.transpose(2, 0, 1).copy())))
            start += len(names)
        self._constants = {
            name: np.array([problem.variables[name].mean for problem in problems])
            for name in read
            if not variables[name].sd
        }
        axes = {name: axis for axis, name in enumerate(self.names)}
        self._correlated = [axes[name] for name in first.correlation.names]
        self._roots = np.array([problem.correlation.root for problem in problems]) if self._correlated else np.empty(0)

    def single(self, case: int) -> "Space":
        return self if len(self.problems) == 1 else Space([self.problems[case]], self._also_reading)

    @contextmanager
    def alone(self, case: int) -> Iterator["Space"]:
        """One case's own space, whose evaluations count here too."""
        single = self.single(case)
        try:
            yield single
        finally:
            self.evaluations[case] += 0 if single is self else single.evaluations[0]

    def with_margin(self, margin: Node) -> "Space":
        """Another limit state over the same axes."""
        problems = [problem.with_margin(margin) for problem in self.problems]
        return Space(problems, self._also_reading | inputs_of(self.structure.margin))

    def correlate(self, u: Array, case: Array | None = None) -> Array:
        """z, the correlated normal images of the variables. The root is symmetric, so this also maps gradients."""
        if not self._correlated:
            return u
        z, part = u.copy(), u[self._correlated]
        if case is None or len(self._roots) == 1:
            z[self._correlated] = self._roots[0] @ part
        else:
            z[self._correlated] = np.einsum("pij,jp->ip", self._roots[case], part)
        return z

    def decorrelate(self, z: Array, case: int = 0) -> Array:
        u = z.copy()
        if self._correlated:
            u[self._correlated] = np.linalg.solve(self._roots[case], z[self._correlated])
        return u

    def x(self, u: Array, case: Array | None = None) -> dict[str, Any]:
        """Every input of the limit state, by name."""
        z, inputs = self.correlate(u, case), self._fixed(case)
        with np.errstate(all="ignore"):
            for family, rows, parameters in self._groups:
                inputs.update(zip(self.names[rows], family.x(_at(parameters, case), z[rows]), strict=True))
        return inputs

    def g(self, u: Array, case: Array | None = None) -> Array:
        """The limit state less its threshold; NaN where it is undefined."""
        self._count(u, case)
        return self.structure.program.values(self.x(u, case), u.shape[1])[0]

    def gradient(self, u: Array, case: Array | None = None, function: Array | None = None) -> tuple[Array, Array]:
        """Return g and its gradient or, given `function`, those of each point's switching function of that number."""
        program = self.structure.program if function is None else self.structure.switching_program
        return self.gradient_of(program, u, case, function)

    def values_of(self, program: Program, u: Array, case: Array | None = None, **others: Any) -> Array:
        """Evaluate another program of these variables and of `others`, with a row for each output."""
        self._count(u, case)
        return np.array(program.values(self.x(u, case) | others, u.shape[1]))

    def states_at(self, u: Array, case: Array | None = None) -> Array:
        """Return the branch that each switch takes, with a row for each switch."""
        switched = self.structure.switched
        return self.values_of(switched.states, u, case, **holding(switched.switches))

    def gradient_of(
        self, program: Program, u: Array, case: Array | None, output: Array | None, **others: Any
    ) -> tuple[Array, Array]:
        if span := self.structure.span:
            return self.differences(program, u, case, output, span, **others)
        self._count(u, case)
        inputs, gradient = self.x_and_slopes(u, case)
        g, derivatives = program.gradient(inputs | others if others else inputs, u.shape[1], output)
        by_x = np.zeros_like(gradient)
        for row, name in enumerate(self.names):
            if name in derivatives:
                by_x[row] = derivatives[name]
        with np.errstate(all="ignore"):
            return g, self.correlate(gradient * by_x, case)

    def differences(
        self, program: Program, u: Array, case: Array | None, output: Array | None, span: float, **others: Any
    ) -> tuple[Array, Array]:
        """As `gradient_of`, from the values at `span` to either side along each axis."""
        shifts = span * np.hstack([np.zeros((self.size, 1)), np.eye(self.size), -np.eye(self.size)])
        points, copies = (u[:, None] + shifts[:, :, None]).reshape(self.size, -1), shifts.shape[1]
        others = {name: np.tile(value, copies) if np.ndim(value) else value for name, value in others.items()}
        values = self.values_of(program, points, None if case is None else np.tile(case, copies), **others)
        chosen = values[0] if output is None else values[np.tile(output, copies), np.arange(points.shape[1])]
        (g,), ahead, behind = np.split(chosen.reshape(copies, -1), [1, 1 + self.size])
        return g, (ahead - behind) / (2 * span)

    def x_and_slopes(self, u: Array, case: Array | None = None) -> tuple[dict[str, Any], Array]:
        """The inputs, and dx/dz for each axis."""
        z, inputs, slopes = self.correlate(u, case), self._fixed(case), np.empty_like(u)
        with np.errstate(all="ignore"):
            for family, rows, parameters in self._groups:
                x, slopes[rows] = family.x_and_slope(_at(parameters, case), z[rows])
                inputs.update(zip(self.names[rows], x, strict=True))
        return inputs, slopes

    def random_g(self, rng: np.random.Generator, count: int) -> Array:
        """g at random points, drawn directly where that is cheaper than through u."""
        inputs, variables = self._fixed(None), self.problems[0].variables
        z = self._roots[0] @ rng.standard_normal((len(self._correlated), count)) if self._correlated else ()
        mixed = dict(zip(self.problems[0].correlation.names, z, strict=True))
        with np.errstate(all="ignore"):
            for name in self.names:
                family, p = variables[name].family, variables[name].parameters
                inputs[name] = family.x(p, mixed[name]) if name in mixed else family.draw(p, rng, count)
        return self.structure.program.values(inputs, count)[0]

    def furthest(self, u: Array) -> list[str]:
        """The one or two variables that are furthest from their medians at a point."""
        z = np.abs(self.correlate(u[:, None])[:, 0])
        return [self.names[index] for index in np.argsort(-z)[:2] if z[index] >= 0.3 * z.max()]

    def describe(self, u: Array) -> str:
        x, z = self.x(u[:, None]), dict(zip(self.names, self.correlate(u[:, None])[:, 0], strict=True))
        variables = self.problems[0].variables
        return ", ".join(f"{name} = {variables[name].settled(x[name][0], z[name]):.4g}" for name in self.furthest(u))

    @cached_property
    def discrete(self) -> list[str]:
        return [name for name in self.names if self.problems[0].variables[name].is_discrete]

    def unsolved_at(self, u: Array) -> str | None:
        """The first equations that have no solution at a point, though all that they read is defined."""
        for node in ordered([self.structure.margin]):
            if equations := equations_of(node):
                outputs = [as_node(apply(ops.ENTRY, node, detail=0)), *node.args]
                solution, *parameters = Program(outputs).values(self.x(u[:, None]), 1)
                if np.isnan(solution).all() and not np.isnan(parameters).any():
                    return equations.failure
        return None

    def _fixed(self, case: Array | None) -> dict[str, Any]:
        one = case is None or len(self.problems) == 1
        return {name: values[0] if one else values[case] for name, values in self._constants.items()}

    def _count(self, u: Array, case: Array | None) -> None:
        if case is None or len(self.problems) == 1:
            self.evaluations[0] += u.shape[1]
        else:
            self.evaluations += np.bincount(case, minlength=len(self.problems))


def _at(parameters: tuple[Array, ...], case: Array | None) -> tuple[Array, ...]:
    return parameters if parameters[0].shape[1] == 1 else tuple(np.take(values, case, axis=1) for values in parameters)  # type: ignore[arg-type]

"""A number that is found again at every point, as Goal Seek would find it."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, listing
from xlrel.graph.nodes import Node, apply, as_node, ordered, substituted
from xlrel.graph.ops import ENTRY, Array, Kind
from xlrel.graph.program import Program
from xlrel.graph.solving.blocks import solve
from xlrel.graph.solving.equations import Equations, Unknown, equations_of
from xlrel.model.distributions.base import Distribution

_PROBES, _PROBE_SPREAD = 4, 0.5  # how many points near the medians `check_varies` tries, and their sd in u
_SMALLEST_RIVAL, _SAME_ROOT = 1e-3, 1e-4  # a fraction of the start; a relative difference between roots
_CLEARLY_NEARER = 1 / 3  # the nearer root's |ln(root / start)| may be this fraction of the other's
_NO_LONGER = 1e-8  # g counts as constant if solving shrinks its scatter to this fraction


@dataclass(frozen=True, slots=True)
class Solved:
    """Among a problem's variables: the value that makes `zero` 0, searched for from `start`.

    `zero` is text or a function, as a limit state is. Several are solved together.

    >>> from xlrel import Normal, Problem, form
    >>> round(form(Problem("3 - x", x=Solved("x^3 + x - P", start=2), P=Normal(10, 5))).beta, 4)
    4.0
    """

    zero: str | Callable[..., ArrayLike] | Node
    start: float

    def __post_init__(self) -> None:
        if not isinstance(self.start, numbers.Real) or not math.isfinite(self.start):
            raise ModelError(f"start must be a number near the solution, not {self.start!r}")


@dataclass(frozen=True, slots=True)
class SolvedBefore(Solved):
    """A Solved whose root a sheet has already chosen: the one where the slope of `zero` has the sign `slope`."""

    slope: int = 0


@lru_cache(maxsize=64)
def with_solutions(expression: Node, unknowns: tuple[Unknown, ...]) -> Node:
    return substituted([expression], solve(unknowns))[0]


def oriented(
    expression: Node, unknowns: tuple[Unknown, ...], variables: Mapping[str, Distribution]
) -> tuple[tuple[Unknown, ...], list[Diagnostic]]:
    """Give each singly solved unknown the sign of the slope at its root at the medians, so all points take that root.

    Return the unknowns, and a diagnostic for each whose start is not clearly nearer to one of two roots.
    """
    slopes, diagnostics = dict[str, int](), list[Diagnostic]()
    for node in ordered([with_solutions(expression, unknowns)]):
        equations = equations_of(node)
        if not equations or equations.is_loop or len(equations.unknowns) > 1 or equations.unknowns[0].slope:
            continue
        name, _, start, _ = equations.unknowns[0]
        roots = equations.roots_by_slope(_at_medians(node, variables))
        # A root at 0, or of the opposite sign to the start, is seldom the one that is meant.
        rivals = {sign: abs(math.log(x / start)) for sign, x in roots.items() if start and x / start > _SMALLEST_RIVAL}
        if 1 in (len(rivals), len(roots)):
            (slopes[name],) = rivals or roots
        elif len(rivals) == 2 and not math.isclose(*roots.values(), rel_tol=_SAME_ROOT):
            slopes[name] = min(rivals, key=rivals.__getitem__)
            if min(rivals.values()) > _CLEARLY_NEARER * max(rivals.values()):
                taken, other = roots[slopes[name]], roots[-slopes[name]]
                text = (
                    f"{name} has two solutions at the medians, and its start {start:.4g} is near neither; "
                    f"{taken:.4g} was taken, not {other:.4g}; start at the one that is meant"
                )
                diagnostics.append(Diagnostic(Concern.TWO_SOLUTIONS, text, [name]))
    return tuple(each._replace(slope=slopes.get(each.name, each.slope)) for each in unknowns), diagnostics


def solutions_at(expression: Node, inputs: Mapping[str, float]) -> dict[str, float]:
    """What the expression's unknowns are at one point."""
    entries = {
        unknown.name: as_node(apply(ENTRY, node, detail=place))
        for node in ordered([expression])
        if (equations := equations_of(node))
        for place, unknown in enumerate(equations.unknowns)
    }
    values = Program(list(entries.values())).values(inputs, 1)
    return {name: float(value[0]) for name, value in zip(entries, values, strict=True)}


def _at_medians(step: Node, variables: Mapping[str, Distribution]) -> list[Array]:
    return Program(step.args).values({name: variable.from_u(0.0) for name, variable in variables.items()}, 1)


_FIXED: WeakSet[Equations] = WeakSet()  # equations already checked, since a thousand cases may share them


def check_solutions(expression: Node, variables: Mapping[str, Distribution]) -> None:
    """Refuse equations that hold over a whole range, which would leave their unknowns wherever the solver stopped."""
    for node in ordered([expression]):
        if (equations := equations_of(node)) and not equations.is_loop and equations not in _FIXED:
            if not equations.is_fixed(_at_medians(node, variables)):
                names = listing([unknown.name for unknown in equations.unknowns])
                raise ModelError(
                    f"the zero of {names} does not fix it, being 0 for other values too; use a plain difference"
                    if len(equations.unknowns) == 1
                    else f"the zeros of {names} do not fix them; each must state a condition of its own"
                )
            _FIXED.add(equations)


_VARYING: WeakSet[Node] = WeakSet()


def check_varies(held: Node, solved: Node, unknowns: Sequence[Unknown], variables: Mapping[str, Distribution]) -> None:
    """Refuse a limit state that solving makes constant, as when a size is solved so that the check is just met."""
    if solved in _VARYING or solved is held:
        return
    u = np.random.default_rng(0).standard_normal((len(variables), _PROBES)) * _PROBE_SPREAD
    points = {name: variable.from_u(row) for (name, variable), row in zip(variables.items(), u, strict=True)}
    before, after = Program([held, solved]).values(points | {each.name: each.start for each in unknowns}, _PROBES)
    if np.ptp(after) < _NO_LONGER * np.ptp(before) and len(np.unique(before)) == _PROBES and _is_smooth(solved):
        names = listing([each.name for each in unknowns])
        raise ModelError(
            f"the limit state no longer varies once {names} is solved; a size that Goal Seek chose is a constant"
        )
    _VARYING.add(solved)


def _is_smooth(expression: Node) -> bool:
    """Tell whether the graph has no switches. A capped or looked-up limit state may be flat here and still fail."""
    return all(node.op.kind in (Kind.SMOOTH, Kind.LEAF) for node in ordered([expression]))

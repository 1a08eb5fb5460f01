"""The values that a circular reference settles on."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.graph.nodes import Node, Number, as_node, input_node
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.graph.solving.blocks import solve
from xlrel.graph.solving.equations import Unknown

_MOST_CELLS = 3_000  # the test of convergence takes a full matrix
_WARMING_ROUNDS = 30
_NUDGE = 1e-6
_POWER_ROUNDS = 200
_SWING = 0.5  # relative change of the error in one round that counts as oscillation
_DIVERGING = 1.001  # the factor by which an error grows in a round


class Link(NamedTuple):
    """A cell at which the loop is cut. Other cells read it as the input `name`; `gives` is its own formula."""

    name: str
    gives: Node
    stored: float | None


def settled(links: Sequence[Link], present: Mapping[str, float] | None) -> dict[str, Number]:
    """Return the converged value of each link, by name.

    `links` are in order of calculation, and `present` has the other inputs as the sheet holds them.
    """
    if len(links) > _MOST_CELLS:
        raise ModelError(f"the circular reference through {links[0].name} has more than {_MOST_CELLS:,} cells")
    if present is None:
        return _solved(links, [1.0 if link.stored is None else link.stored for link in links])
    loop = _Loop(links, present)
    values = _solved(links, loop.warm_start())
    solution = np.concatenate(Program([as_node(values[name]) for name in loop.names]).values(present, 1))
    if np.isnan(solution).any() or loop.growth(solution) > _DIVERGING:
        raise ModelError(f"the circular reference through {links[0].name} does not converge")
    return _solved(links, solution.tolist()) if present else dict(zip(loop.names, solution.tolist(), strict=True))


def _solved(links: Sequence[Link], starts: Sequence[float]) -> dict[str, Number]:
    pairs = zip(links, starts, strict=True)
    return solve([Unknown(name, as_node(gives - input_node(name)), start) for (name, gives, _), start in pairs], True)


class _Loop:
    def __init__(self, links: Sequence[Link], present: Mapping[str, float]) -> None:
        self._links, self._present = links, present
        self._program, self.names = Program([link.gives for link in links]), [link.name for link in links]

    def _round(self, x: Array) -> Array:
        return np.array(self._program.values({**self._present, **dict(zip(self.names, x, strict=True))}, x.shape[1]))

    def warm_start(self) -> list[float]:
        """Return starting values: the stored ones, or else the result of a few rounds of iteration.

        A spreadsheet iterates from 0, but formulas often divide by zero there, so 1 is tried too.
        """
        x = np.array([[guess if link.stored is None else link.stored for guess in (0.0, 1.0)] for link in self._links])
        best, least = x, np.full(2, np.inf)
        for _ in range(_WARMING_ROUNDS if any(link.stored is None for link in self._links) else 0):
            before, x = x, self._round(x)
            movement = np.abs(x - before).max(axis=0)
            best, least = np.where(movement < least, x, best), np.fmin(movement, least)
        return best[:, int(np.isinf(least[0]))].tolist()

    def growth(self, x: Array) -> float:
        """Estimate the factor by which a small error at `x` grows in one round of Gauss-Seidel iteration.

        An error that oscillates without decaying counts as infinite growth.
        """
        from scipy.linalg import solve_triangular

        nudges = _NUDGE * np.maximum(np.abs(x), _NUDGE * np.abs(x).max() or 1.0)
        values = self._round(np.column_stack([x, x[:, None] + np.diag(nudges)]))
        slopes = np.nan_to_num((values[:, 1:] - values[:, :1]) / nudges)
        one_round = solve_triangular(np.eye(len(x)) - np.tril(slopes, -1), np.triu(slopes), lower=True)
        error, logarithms = np.random.default_rng(0).standard_normal(len(x)), []
        for _ in range(_POWER_ROUNDS):
            error = one_round @ error
            if not (size := float(np.abs(error).max())):
                return 0.0
            error /= size
            logarithms.append(math.log(size))
        growth = math.exp(np.mean(logarithms[_POWER_ROUNDS // 2 :]))
        swings = np.abs(one_round @ error - error).max() > _SWING
        return math.inf if swings and growth > 1 / _DIVERGING else growth

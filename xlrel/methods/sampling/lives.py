"""Simulates whole lives of a structure, to estimate the probability that each year is the first in which it fails.

A life draws the lasting variables once. Each year then draws the yearly ones twice: near failure and with a weight,
for that year's estimate, and plainly, to see whether the life goes on. The two are independent, so it is unbiased.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from xlrel.graph.nodes import Node
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.methods.search.geometry import dots
from xlrel.model.problem import Problem

_SAME_CENTRE = 0.35  # in u; nearer centres share one part of a mixture


class Centres:
    """A mixture of unit normals, centred on the columns of `points`."""

    def __init__(self, points: Array, shares: Array) -> None:
        kept: list[int] = []
        totals = np.zeros(len(shares))
        for place in np.argsort(-shares, kind="stable").tolist():
            gaps = points[:, kept] - points[:, [place]]
            near = np.flatnonzero(dots(gaps, gaps) < _SAME_CENTRE**2)
            totals[kept[near[0]] if near.size else place] += shares[place]
            kept += [] if near.size else [place]
        self.points, self.shares = points[:, kept], totals[kept] / totals.sum()
        self._offsets = (np.log(self.shares) - 0.5 * dots(self.points, self.points))[:, None]

    def covers(self, other: "Centres") -> bool:
        """Tell whether this mixture has enough weight near each centre of `other` to be sampled in its place."""
        gaps = np.linalg.norm(self.points[:, :, None] - other.points[:, None, :], axis=0)
        return bool((self.shares @ (gaps < 2 * _SAME_CENTRE) > other.shares / 2).all())

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Return random points, and their weights: the standard normal's density over this one's."""
        u = rng.standard_normal((len(self.points), count))
        u += self.points.take(np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(count)), axis=1)
        with np.errstate(over="ignore"):
            return u, 1 / np.exp(self.points.T @ u + self._offsets).sum(axis=0)


class _Part:
    """Some of one year's variables, which are not correlated with the others."""

    def __init__(self, problem: Problem, names: Sequence[str]) -> None:
        self._names, self.variables = names, [problem.variables[name] for name in names]
        places = {name: place for place, name in enumerate(problem.correlation.names)}
        self._correlated = [axis for axis, name in enumerate(names) if name in places]
        among = [places[names[axis]] for axis in self._correlated]
        self.root = problem.correlation.root[np.ix_(among, among)]

    def is_like(self, other: "_Part") -> bool:
        return self.variables == other.variables and np.array_equal(self.root, other.root)

    def x(self, u: Array) -> dict[str, Any]:
        if self._correlated:
            u = u.copy()
            u[self._correlated] = self.root @ u[self._correlated]
        pairs = zip(self._names, self.variables, u, strict=True)
        with np.errstate(all="ignore"):
            return {name: x.family.x(x.parameters, z) if x.sd else x.mean for name, x, z in pairs}

    def drawn(self, rng: np.random.Generator, count: int) -> dict[str, Any]:
        if self._correlated:
            return self.x(rng.standard_normal((len(self._names), count)))
        pairs = zip(self._names, self.variables, strict=True)
        with np.errstate(all="ignore"):
            return {name: x.family.draw(x.parameters, rng, count) if x.sd else x.mean for name, x in pairs}


@dataclass(slots=True)
class Tally:
    """Sums over the lives, by year. `centres` are those of u at the first failures, each times its weight."""

    lives: int
    first: Array
    first_squares: Array
    by_then_squares: Array
    ever_fails: Array  # in that year, whether or not it is the first
    undefined: Array
    surviving: Array
    surviving_squares: Array
    centres: Array

    def where_better(self, other: "Tally") -> "Tally":
        """Combine two pilots, taking each year's first failures from the one with the smaller cov."""
        own, others = (np.nan_to_num(cov_of(t.first, t.first_squares, t.lives), nan=np.inf) for t in (self, other))
        names = ("first", "first_squares", "centres")
        return replace(
            other, **{name: np.where(own < others, getattr(self, name), getattr(other, name)) for name in names}
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))


def cov_of(total: Array, squares: Array, lives: int) -> Array:
    """Return the cov of a mean from its sum and its sum of squares, or NaN where nothing was seen."""
    with np.errstate(all="ignore"):
        return np.sqrt(np.maximum(squares / total**2 - 1 / lives, 0.0))


@lru_cache(maxsize=128)
def _program(margin: Node) -> Program:
    return Program([margin])


class Lives:
    """`problems` has one for each year. The axes of u are `lasting`, then `yearly`."""

    def __init__(self, problems: Sequence[Problem], lasting: Sequence[str], yearly: Sequence[str]) -> None:
        self._problems, self.split = problems, len(lasting)
        self._lasting = [_Part(problem, lasting) for problem in problems]
        self._yearly = [_Part(problem, yearly) for problem in problems]
        self._fixed = [{name: x.mean for name, x in problem.variables.items() if not x.sd} for problem in problems]
        self._has_yearly, self._axes = bool(yearly), len(lasting) + len(yearly)

    def g(self, year: int, u: Array) -> Array:
        inputs = self._lasting[year].x(u[: self.split]) | self._yearly[year].x(u[self.split :])
        return self._g(year, inputs, u.shape[1])

    def _g(self, year: int, inputs: dict[str, Any], count: int) -> Array:
        return _program(self._problems[year].margin).values(self._fixed[year] | inputs, count)[0]

    def simulate(self, lasting: Centres, yearly: Sequence[Centres], rng: np.random.Generator, count: int) -> Tally:
        u, weights = lasting.draw(rng, count)
        years = len(self._problems)
        tally = Tally(count, *(np.zeros(years) for _ in range(7)), np.zeros((self._axes, years)))  # type: ignore[call-arg]
        by_then, inputs = np.zeros(count), dict[str, Any]()
        alive = weights.copy()
        for year in range(years):
            if not year or not self._lasting[year].is_like(self._lasting[year - 1]):
                inputs = self._lasting[year].x(u)
            part = self._yearly[year]
            if not year or yearly[year] is not yearly[year - 1] or not part.is_like(self._yearly[year - 1]):
                own_u, own_weights = yearly[year].draw(rng, count) if self._has_yearly else (u[:0], np.ones(count))
                own_inputs = part.x(own_u)
            g = self._g(year, inputs | own_inputs, count)
            fails = own_weights * ~(g > 0)
            first = alive * fails
            by_then += first
            tally.first[year] += first.sum()
            tally.first_squares[year] += first @ first
            tally.by_then_squares[year] += by_then @ by_then
            tally.ever_fails[year] += weights @ fails
            tally.undefined[year] += first @ np.isnan(g)
            tally.centres[: self.split, year] += u @ first
            tally.centres[self.split :, year] += own_u @ first
            if self._has_yearly:
                g = self._g(year, inputs | part.drawn(rng, count), count)
            alive *= g > 0
            tally.surviving[year] += alive.sum()
            tally.surviving_squares[year] += alive @ alive
        return tally

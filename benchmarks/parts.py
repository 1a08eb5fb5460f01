"""Leaves out each part of the search in turn, and counts the generated problems whose answers change."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import xlrel
from benchmarks.branches import branched
from benchmarks.search import BETA_TOLERANCE
from benchmarks.shapes import as_function, shaped
from xlrel.methods.assessment import assess
from xlrel.methods.search import (
    active_set,
    audit,
    boundary_points,
    branch_search,
    dips,
    global_search,
    multistart,
    rays,
    refinement,
)

_EVERY_SO_MANY_AS_A_FUNCTION = 4


class Part(NamedTuple):
    """It is left out by replacing `owner.name` with what `without` makes of it."""

    owner: Any
    name: str
    without: Callable[[Any], Any]


def _on_own_ray(probes: Any) -> Any:
    """Move the audit's other rays to the origin."""

    def patched(space: Any, first: Any, boundaries: Any) -> Any:
        points, case, further_out = probes(space, first, boundaries)
        on_rays = np.arange(probes(space, first, boundaries.take(np.empty(0, int)))[0].shape[1])
        points[:, np.setdiff1d(on_rays, further_out)] = 0
        return points, case, further_out

    return patched


PARTS = {
    "Scattered starts": Part(multistart, "_START_RADIUS", lambda _: 1e-3),
    "The audit's rays": Part(audit, "_probes", _on_own_ray),
    "The audit's probes beside boundaries": Part(audit, "_BESIDE_A_BOUNDARY", lambda _: (0.0, 0.0)),
    "Rays through boundary points": Part(global_search, "_scan", lambda scan: lambda *a: scan(*a[:3], a[3][:, :0])),
    "The rays' zeros": Part(
        rays.Crossings,
        "distinct",
        lambda pick: lambda self, kind, n, alike: pick(self, kind, n * (kind != rays.ZERO), alike),
    ),
    "The rays' jumps": Part(global_search, "_MOST_JUMPS", lambda _: 0),
    "Stalled descents": Part(global_search, "_MOST_STALLED", lambda _: 0),
    "The nearest crossings": Part(
        global_search, "Refiner", lambda points: type("Without", (points,), {"add_from_beyond": lambda *_: None})
    ),
    "Single boundaries": Part(branch_search, "_boundary_sets", lambda sets: lambda *a: sets(*a)[1:]),
    "Sets of boundaries": Part(branch_search, "_boundary_sets", lambda sets: lambda *a: sets(*a)[:1]),
    "Boundaries inside a branch": Part(boundary_points, "_MOST_RETRIES", lambda _: 0),
    "Walks up a ramp": Part(branch_search, "_FALLS_INTO_BRANCH", lambda _: 2.0),
    "Dips": Part(branch_search, "find_dips", lambda _: lambda *_: None),
    "Dips along staircases": Part(dips, "_MOST_STAIRCASES", lambda _: 0),
    "Random candidates": Part(branch_search, "_MOST_RANDOM_CANDIDATES", lambda _: 0),
    "Simulated failures": Part(
        assess, "Refiner", lambda points: type("Without", (points,), {"add_from_beyond": lambda *_: None})
    ),
    "The active set": Part(refinement, "nearest_in_pieces", lambda _: lambda *_: None),
    "Neighbouring pieces": Part(active_set, "_MOST_NEIGHBOURS", lambda _: 0),
    "Scaling across a ridge": Part(active_set, "stiffness", lambda _: lambda _, u, __: np.eye(len(u))),
    "Evolution": Part(refinement.Refiner, "_by_evolution", lambda _: lambda *_: None),
}


def _problems(first_seed: int, count: int) -> Iterator[xlrel.Problem]:
    for seed in range(first_seed, first_seed + count):
        for problem in (branched(seed).problem, shaped(seed).problem):
            yield problem
            if seed % _EVERY_SO_MANY_AS_A_FUNCTION == 0:
                yield as_function(problem)


def _answers(problems: Sequence[xlrel.Problem]) -> Any:
    """Return a row for each problem: beta, whether FORM warns, and the number of design points."""
    rows = []
    for problem in problems:
        try:
            result = xlrel.form(problem)
            rows.append((result.beta, bool(result.warnings), result.design_points))
        except xlrel.AnalysisError:
            rows.append((np.nan, True, 0))
    return np.array(rows)


def report(first_seed: int, count: int) -> None:
    problems = list(_problems(first_seed, count))
    whole = _answers(problems)
    print(f"| Left out, on {len(problems):,} problems | β changes | Status changes | Design points change |")
    print("|---|---|---|---|")
    for title, part in PARTS.items():
        with mock.patch.object(part.owner, part.name, part.without(getattr(part.owner, part.name))):
            changed = ~np.isclose(_answers(problems), whole, rtol=0, atol=BETA_TOLERANCE, equal_nan=True)
        print(f"| {title} | {' | '.join(map(str, changed.sum(axis=0)))} |", flush=True)
    print()

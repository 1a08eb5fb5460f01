"""The one entry to the search: find the design points, then test FORM's pf against simulation.

Three screens of growing size clear most cases. The rest are simulated by the estimator behind `check`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from xlrel.core.diagnostics import Diagnostic
from xlrel.graph.ops import Array
from xlrel.methods.assessment.judgement import FARTHEST, Assessment, cause_of_less, cause_of_more, judge, simulate
from xlrel.methods.assessment.relaxation import search_relaxed, steps_may_matter
from xlrel.methods.assessment.screen import MOST_OTHERS, Screen, screens
from xlrel.methods.search.design_points import SearchResult
from xlrel.methods.search.geometry import SAME_POINT
from xlrel.methods.search.refinement import DesignPoints
from xlrel.model.space import Space

TOLERANCE, MAX_ITERATIONS = 1e-6, 200
# Each screen's samples, and the ratio to FORM's pf that it must rule out. A small one can miss its heaviest weights.
_SCREENS = ((128, 2.0), (512, 2.2), (2048, 2.4))
_CHANGE_WITH_A_CAUSE = 0.2  # in pf: what a screen must rule out instead where the search saw a rival, a jump or steps
_WIDESPREAD = 0.2  # of the wide samples. Half would fail if a sphere held as much probability as FORM's plane
_STANDARD_ERRORS = 2.0


def assess_form(space: Space, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS) -> list[Assessment]:
    """Return an assessment for each case of `space`."""
    results, roughness = search_relaxed(space, tolerance, max_iterations)
    unclear = _not_cleared(space, results)

    def assessed(found: SearchResult, warnings: tuple[Diagnostic, ...]) -> Assessment:
        if found.case not in unclear:
            return Assessment(space, found, (*found.hazards, *warnings), None)
        with space.alone(found.case) as single:
            simulated, beyond = simulate(single, found)
            if found.space is space:  # else the design points belong to a relaxed g, and the samples do not
                known = DesignPoints(single, found.side, tolerance, max_iterations, found.points)
                known.take_in(beyond)
                is_simple = found.is_simple and len(known.points) == 1 and known.points[0] is found.points[0]
                found = replace(found, points=known.points, is_simple=is_simple)
        return Assessment(space, found, (*warnings, *judge(found, simulated, unclear[found.case])), simulated)

    return list(map(assessed, results, roughness))


def _not_cleared(space: Space, results: Sequence[SearchResult]) -> dict[int, bool]:
    """Return the cases that need a full simulation, each with whether a screen showed that g's steps matter."""
    # Beside a pole or an undefined region, a simulation has nothing to add to their own warning.
    judged = [found for found in results if found.points and not found.hazards and abs(found.beta) < FARTHEST]
    # A screen cannot confirm less failure than FORM's, nor sample very many design points.
    hard = {f.case: False for f in judged if space.discrete or len(f.points) > MOST_OTHERS or cause_of_less(f)}
    has_cause = {found.case: cause_of_more(found) is not None for found in judged}
    unclear = {found.case: False for found in judged if found.case not in hard}
    for samples, ceiling in _SCREENS:
        is_last, screened, unclear = samples == _SCREENS[-1][0], [results[case] for case in unclear], {}
        for screen in screens(screened, samples):
            beyond = screen.beyond(space.g(screen.u, screen.case))
            has_steps = np.zeros(len(beyond), bool)
            if space.structure.steps:
                has_steps = steps_may_matter(screen, beyond, 0.0 if is_last else _STANDARD_ERRORS)
            is_unclear = _may_be_wrong(screen, beyond, ceiling, has_steps | [has_cause[f.case] for f in screen.results])
            if not is_last:  # a few weights say little of failure that surrounds the origin
                is_unclear |= screen.wide_share(beyond) > _WIDESPREAD
            if not space.structure.rounds:  # a nearer sample proves a missed design point, unless g was relaxed
                is_unclear |= (beyond & (np.sqrt(screen.squares) < screen.distance - SAME_POINT)).any(axis=1)
            unclear.update(zip(screen.cases[is_unclear].tolist(), has_steps[is_unclear].tolist(), strict=True))
    return hard | unclear


def _may_be_wrong(screen: Screen, beyond: Array, ceiling: float, has_cause: Array) -> Array:
    """Return, for each case, whether the sample leaves room for a warning."""
    ratio, error = screen.ratio(beyond)
    error, tail = _STANDARD_ERRORS * error, ndtr(-screen.distance[:, 0])
    # Where the origin fails, the sample is of survival, and a change in that is a smaller one in pf.
    change = np.where(screen.side[:, 0] > 0, ratio - 1 + error, (np.abs(ratio - 1) + error) * tail / (1 - tail))
    return (ratio + error > ceiling) | (has_cause & (change > _CHANGE_WITH_A_CAUSE))

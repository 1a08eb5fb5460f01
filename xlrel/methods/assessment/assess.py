"""The one entry to the search: find the design points, then test FORM's pf against simulation.

A *screen* is a small simulation. Three of growing size clear most cases, by showing that FORM's pf is near enough. The
rest get a full simulation, by the estimator behind `check`, and `judgement` then decides on a warning.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.special import ndtr

from xlrel.core.diagnostics import Diagnostic
from xlrel.graph.ops import Array
from xlrel.methods.assessment.judgement import FARTHEST, Assessment, judge, simulate, why_less_failure, why_more_failure
from xlrel.methods.assessment.relaxation import search_relaxed, steps_may_matter
from xlrel.methods.assessment.screen import FULL_SIZE, MOST_OTHERS, Screen, screens
from xlrel.methods.search.design_points import SearchResult
from xlrel.methods.search.geometry import SAME_POINT
from xlrel.methods.search.refinement import Refiner
from xlrel.model.space import Space

TOLERANCE, MAX_ITERATIONS = 1e-6, 200
# Each screen's samples, and the ratio to FORM's pf that it must rule out. A small one can miss its heaviest weights.
_SCREENS = ((128, 2.0), (512, 2.2), (FULL_SIZE, 2.4))
_CHANGE_IF_IRREGULAR = 0.2  # in pf: what a screen must also rule out if g has a rival design point, a jump or steps
# Failure all round the origin, with as much probability as FORM's, would fail half of a screen's wide samples.
_WIDESPREAD = 0.2  # so this share, well below a half, calls for a larger screen
_STANDARD_ERRORS = 2.0


def assess_form(space: Space, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS) -> list[Assessment]:
    """Return an assessment for each case of `space`."""
    results, noise_warnings = search_relaxed(space, tolerance, max_iterations)
    to_simulate, with_steps = _screen(space, results)

    def assessed(found: SearchResult, warnings: tuple[Diagnostic, ...]) -> Assessment:
        if found.case not in to_simulate:
            return Assessment(space, found, (*found.hazards, *warnings), None)
        with space.alone(found.case) as single:
            simulated, beyond = simulate(single, found)
            if found.space is space:  # samples of the true g cannot correct a search that left its steps out
                refiner = Refiner(single, found.side, tolerance, max_iterations, found.points)
                refiner.add_from_beyond(beyond)
                is_simple = found.is_simple and len(refiner.points) == 1 and refiner.points[0] is found.points[0]
                found = replace(found, points=refiner.points, is_simple=is_simple)
        return Assessment(space, found, (*warnings, *judge(found, simulated, found.case in with_steps)), simulated)

    return list(map(assessed, results, noise_warnings))


def _screen(space: Space, results: Sequence[SearchResult]) -> tuple[set[int], set[int]]:
    """Return the cases that need a full simulation, and those in which the last screen showed that steps matter."""
    # Beside a pole or an undefined region, a simulation has nothing to add to their own warning.
    judged = [found for found in results if found.points and not found.hazards and abs(found.beta) < FARTHEST]
    # A screen cannot confirm less failure than FORM's, nor sample very many design points.
    too_hard = {f.case for f in judged if space.discrete or len(f.points) > MOST_OTHERS or why_less_failure(f)}
    irregular = {found.case for found in judged if why_more_failure(found)}
    uncleared, with_steps = [found for found in judged if found.case not in too_hard], set[int]()
    for samples, ceiling in _SCREENS:
        is_last = samples == FULL_SIZE
        screened, uncleared = uncleared, []
        for screen in screens(screened, samples):
            beyond = screen.beyond(space.g(screen.u, screen.case))
            is_irregular = np.array([found.case in irregular for found in screen.results])
            if space.structure.steps:
                has_steps = steps_may_matter(screen, beyond, 0.0 if is_last else _STANDARD_ERRORS)
                is_irregular |= has_steps
                with_steps.update(screen.cases[has_steps & is_last].tolist())
            is_uncleared = _may_be_wrong(screen, beyond, ceiling, is_irregular)
            if not is_last:
                is_uncleared |= screen.wide_share(beyond) > _WIDESPREAD
            if not space.structure.rounds:  # a failed sample inside beta is a missed design point, or else rounding
                is_uncleared |= (beyond & (np.sqrt(screen.squares) < screen.distance - SAME_POINT)).any(axis=1)
            uncleared += compress(screen.results, is_uncleared)
    return too_hard | {found.case for found in uncleared}, with_steps


def _may_be_wrong(screen: Screen, beyond: Array, ceiling: float, is_irregular: Array) -> Array:
    """Return, for each case, whether the sample leaves room for a warning."""
    ratio, error = screen.ratio(beyond)
    error, tail = _STANDARD_ERRORS * error, ndtr(-screen.distance[:, 0])
    # Where the origin fails, the sample is of survival, and a change in that is a smaller one in pf.
    change = np.where(screen.side[:, 0] > 0, ratio - 1 + error, (np.abs(ratio - 1) + error) * tail / (1 - tail))
    return (ratio + error > ceiling) | (is_irregular & (change > _CHANGE_IF_IRREGULAR))

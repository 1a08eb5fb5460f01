"""Deals with steps in g: take them out, and then test on the same samples whether that changed pf.

A search is exact and quick on the smooth curve beneath fine steps, so that answer stands unless the test rejects it.
"""

from dataclasses import replace

import numpy as np

from xlrel.core.diagnostics import Diagnostic
from xlrel.core.progress import doing
from xlrel.graph.ops import Array
from xlrel.graph.structure import without_rounding
from xlrel.graph.switches import holding
from xlrel.methods.assessment.noise import roughness, without_noise
from xlrel.methods.assessment.screen import FULL_SIZE, Screen, screens
from xlrel.methods.search.design_points import SearchResult
from xlrel.methods.search.multistart import search
from xlrel.model.space import Space

_FINE_ROUNDING = 0.05  # rounding that changes pf by less is left out of the search
_HARMLESS_STEPS = 0.15  # steps that change pf by less are not blamed for an error of FORM


@doing(lambda: "searching for the design point")
def search_relaxed(
    space: Space, tolerance: float, max_iterations: int
) -> tuple[list[SearchResult], list[tuple[Diagnostic, ...]]]:
    """Return each case's design points, and its warning if noise from a VBA loop makes them rough."""
    if (denoised := without_noise(space)) is None:
        results = _search_unrounded(space, tolerance, max_iterations)
        if (denoised := without_noise(space, results)) is None:  # there may be noise only near the design points
            return results, [()] * len(results)
    results = _search_unrounded(denoised.space, max(tolerance, denoised.tolerance), max_iterations)
    space.evaluations += denoised.space.evaluations
    return results, roughness(space, results)


def _search_unrounded(space: Space, tolerance: float, max_iterations: int) -> list[SearchResult]:
    smooth = unrounded(space)
    results = search(smooth, tolerance, max_iterations)
    if smooth is space:
        return results
    is_coarse = np.ones(len(results), bool)
    for screen in screens([found for found in results if found.points], FULL_SIZE):
        actual, relaxed = (screen.beyond(each.g(screen.u, screen.case)) for each in (space, smooth))
        is_coarse[screen.cases] = screen.may_differ(actual, relaxed, _FINE_ROUNDING, standard_errors=1.0)
    space.evaluations += smooth.evaluations
    for case in np.flatnonzero(is_coarse).tolist():
        with space.alone(case) as single:
            results[case] = replace(search(single, tolerance, max_iterations)[0], space=space, case=case)
    return results


def steps_may_matter(screen: Screen, beyond: Array, standard_errors: float) -> Array:
    """Return, for each case, whether pf may change when every jump is held as it is at the design point."""
    relaxed, searched = np.empty_like(beyond), [found.space for found in screen.results]
    for space in dict.fromkeys(searched):
        g = with_jumps_held(space, screen.design_points, screen.cases, screen.u)
        np.copyto(relaxed, screen.beyond(g), where=np.array([each is space for each in searched])[:, None])
    return screen.may_differ(beyond, relaxed, _HARMLESS_STEPS, standard_errors)


def unrounded(space: Space) -> Space:
    structure = space.structure
    margin = without_rounding(structure.margin, set(structure.varying)) if structure.rounds else structure.margin
    return space if margin is structure.margin else space.with_margin(margin)


def with_jumps_held(space: Space, anchors: Array, cases: Array, u: Array) -> Array:
    """Return g with every jump held as it is at each case's anchor. `u` has equally many points for each, in turn."""
    each = u.shape[1] // len(cases)
    if not space.structure.steps or not (switched := space.structure.switched).switches:
        return space.g(u, np.repeat(cases, each))
    states = space.states_at(anchors, cases)
    held = holding(switched.switches, np.repeat(states, each, axis=1) if len(cases) > 1 else states[:, 0], kinks=False)
    return space.values_of(switched.margin, u, np.repeat(cases, each), **held)[0]

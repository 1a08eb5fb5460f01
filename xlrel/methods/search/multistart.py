"""The first stage of the search: descend from the origin and a few scattered starts, for all cases together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.methods.search.audit import FirstPoints, has_other_failure
from xlrel.methods.search.boundary_points import MOST_FUNCTIONS, find_boundary_points
from xlrel.methods.search.descent import MEMORY, descend
from xlrel.methods.search.design_points import DesignPoint, SearchResult
from xlrel.methods.search.geometry import dots, just_off_the_median, norms, reach_of, scattered_directions
from xlrel.methods.search.global_search import search_globally
from xlrel.methods.search.hazards import why_undefined_at_medians
from xlrel.model.problem import Problem
from xlrel.model.space import Space, layout

_SCATTERED_STARTS = 4
_START_RADIUS = 2.5  # far enough for another mode's slope to show, and nearer than most design points
_ELSEWHERE = 0.05  # a descent that ends further than this from the first one has found something of its own
_NEAR_THE_SURFACE = 0.5  # one that stalls within this of the limit state may be at a corner or a jump
_MOST_CASES = 250  # more would gain nothing, since the fixed cost of a call is spread thin by then
_SPARE_STARTS, _SPARE_VARIABLES = 16, 8  # an allowance for the memory that the audit takes


def batches(problems: Sequence[Problem]) -> Iterator[tuple[list[int], Space | ModelError]]:
    """Group the problems that can be searched together. Yield each group's indices with its space, or its error."""
    groups: dict[object, list[int]] = {}
    for index, problem in enumerate(problems):
        groups.setdefault(layout(problem), []).append(index)
    for indices in groups.values():
        try:
            space = Space([problems[indices[0]]])
        except ModelError as error:
            yield indices, error
            continue
        starts = 1 + _SCATTERED_STARTS + min(len(space.structure.switching_functions), MOST_FUNCTIONS) + _SPARE_STARTS
        at_once = max(1, min(_MOST_CASES, MEMORY // (starts * (space.size + _SPARE_VARIABLES) ** 2)))
        for batch in (indices[first : first + at_once] for first in range(0, len(indices), at_once)):
            yield batch, space if len(indices) == 1 else Space([problems[index] for index in batch])


def search(space: Space, tolerance: float, max_iterations: int) -> list[SearchResult]:
    """Search every case. One that may have more than a single smooth design point goes on to the global search."""
    cases = np.arange(len(space.problems))
    origin = np.repeat(just_off_the_median(space.size), len(cases), axis=1)
    at_median, nearby = space.g(np.concatenate([0 * origin, origin], 1), np.concatenate([cases, cases])).reshape(2, -1)
    at_median = np.where(np.isnan(at_median), nearby, at_median)
    side = np.where(at_median > 0, 1.0, -1.0)

    scattered = np.repeat(_START_RADIUS * scattered_directions(space.size, _SCATTERED_STARTS), len(cases), axis=1)
    starts, case = np.concatenate([origin, scattered], 1), np.tile(cases, 1 + _SCATTERED_STARTS)
    ends = descend(space, starts, case, tolerance, max_iterations, leaders=len(cases))

    # Each case's first point is where the descent from the origin ended.
    outward = -side * ends.normal[:, cases]
    distance = dots(ends.u[:, cases], outward) + side * ends.gap[cases]
    is_simple = ends.converged[cases] & (distance > -tolerance) & ~np.isnan(at_median)
    distance, outward = np.where(is_simple, np.maximum(distance, 0.0), 1.0), np.where(is_simple, outward, 0.0)
    first, boundaries = FirstPoints(side, distance, outward, reach_of(space, distance)), find_boundary_points(space)
    is_elsewhere = ~ends.merged & (norms(ends.u - ends.u[:, case]) > _ELSEWHERE) & (norms(ends.u) < first.reach[case])
    is_simple[case[is_elsewhere & (side[case] * ends.gap < _NEAR_THE_SURFACE)]] = False
    if is_simple.any():
        is_simple &= ~has_other_failure(space, first, boundaries)

    results = []
    for index in cases.tolist():
        own = boundaries.of(index)
        found = SearchResult(space, index, float(side[index]), own.u)
        if is_simple[index]:
            beta, alpha = float(distance[index]), outward[:, index]
            point = DesignPoint(beta * alpha, beta, alpha, "smooth", int(ends.iterations[index]), origin[:, 0])
            results.append(replace(found, points=[point], is_simple=True))
        elif np.isnan(at_median[index]):
            results.append(replace(found, failure=why_undefined_at_medians(found.single_space)))
        else:
            with space.alone(index) as single:
                results.append(search_globally(single, found, own, starts[:, case == index], tolerance, max_iterations))
    return results

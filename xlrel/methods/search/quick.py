"""Descends from several starts for every case together. A case whose result is in doubt is then searched alone."""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.audit import Claims, ended_elsewhere, probes_object
from xlrel.methods.search.descent import LANE_MEMORY, descend
from xlrel.methods.search.geometry import (
    DesignPoint,
    Findings,
    dots,
    just_off_the_median,
    norms,
    reach_of,
    scattered_directions,
    unit,
)
from xlrel.methods.search.guides import MOST_EDGES, find_guides
from xlrel.methods.search.hazards import why_undefined_at_medians
from xlrel.methods.search.outposts import find_leads
from xlrel.methods.search.thorough import search_thoroughly
from xlrel.model.space import Space

_SCATTERED_STARTS = 4
_START_RADIUS = 2.5  # far enough for another mode's slope to show, and nearer than most design points
_PAST_A_GUIDE = 1.01  # so that a lane starts in the other branch
_MOST_CASES = 250  # more would gain nothing, since the fixed cost of a call is spread thin by then
_SPARE_LANES, _SPARE_VARIABLES = 16, 8  # the audit's probes take about as much memory as these would


def cases_at_once(space: Space) -> int:
    lanes = 1 + _SCATTERED_STARTS + min(len(space.structure.edges), MOST_EDGES) + _SPARE_LANES
    return max(1, min(_MOST_CASES, LANE_MEMORY // (lanes * (space.size + _SPARE_VARIABLES) ** 2)))


def search(space: Space, tolerance: float, max_iterations: int) -> list[Findings]:
    cases = np.arange(len(space.problems))
    nudge = np.repeat(just_off_the_median(space.size), len(cases), axis=1)
    at_median, nearby = space.g(np.concatenate([0 * nudge, nudge], 1), np.concatenate([cases, cases])).reshape(2, -1)
    at_median = np.where(np.isnan(at_median), nearby, at_median)
    side = np.where(at_median > 0, 1.0, -1.0)

    guides = find_guides(space)
    nearest = guides.nearest
    scattered = np.repeat(_START_RADIUS * scattered_directions(space.size, _SCATTERED_STARTS), len(cases), axis=1)
    starts = np.concatenate([nudge, scattered, _PAST_A_GUIDE * nearest.u], 1)
    case = np.concatenate([*[cases] * (1 + _SCATTERED_STARTS), nearest.case])
    ends = descend(space, starts, case, tolerance, max_iterations, leaders=len(cases))

    outward = -side * ends.normal[:, cases]
    distance = dots(ends.u[:, cases], outward) + side * ends.gap[cases]
    settled = ends.converged[cases] & (distance > -tolerance) & ~np.isnan(at_median)
    distance, outward = np.where(settled, np.maximum(distance, 0.0), 1.0), np.where(settled, outward, 0.0)
    claims = Claims(side, distance, outward, reach_of(space, distance))
    others = ended_elsewhere(ends, case, side)
    has_others = bool(others.any())
    if has_others:
        settled[case[others & (norms(ends.u) < claims.reach[case])]] = False
    if settled.any():
        leads = find_leads(space, guides, side, claims.reach, distance * outward)
        settled &= ~probes_object(space, claims, nearest, leads)

    findings = []
    for index in cases.tolist():
        bearings: Array = unit(ends.u[:, others & (case == index)]) if has_others else nudge[:, :0]
        found = Findings(space, float(side[index]), [], nearest.of(index).u, bearings, is_plain=bool(settled[index]))
        if found.is_plain:
            beta, alpha = float(distance[index]), outward[:, index]
            found.points = [DesignPoint(beta * alpha, beta, alpha, "smooth", int(ends.iterations[index]), nudge[:, 0])]
        elif np.isnan(at_median[index]):
            found.failure = why_undefined_at_medians(space.single(index))
        else:
            with space.alone(index) as single:
                search_thoroughly(single, found, guides.of(index), starts[:, case == index], tolerance, max_iterations)
        findings.append(found)
    return findings

"""Descends from several starts for every case, then audits the result on a cloud of points."""

import numpy as np

from xlrel.doubts import Concern, Doubt
from xlrel.formula.ops import Array
from xlrel.methods.search.descent import LANE_MEMORY, MERGING_DISTANCE, Ends, descend
from xlrel.methods.search.geometry import (
    HAZARD_SHARE,
    RIVAL_SHARE,
    DesignPoint,
    Findings,
    axis_directions,
    dots,
    norms,
    radius_of_share,
    scattered_directions,
    signed,
    unit,
)
from xlrel.methods.search.guides import MOST_EDGES, find_guides
from xlrel.methods.search.thorough import search_thoroughly
from xlrel.model.space import Space

_SCATTERED_STARTS = 4
_MANY_VARIABLES = 8


def cases_at_once(space: Space) -> int:
    lanes = 1 + _SCATTERED_STARTS + min(len(space.anatomy.edges), MOST_EDGES)
    return max(1, min(250, LANE_MEMORY // ((lanes + 16) * (space.size + 8) ** 2)))


def search(space: Space, tolerance: float, max_iterations: int) -> list[Findings]:
    cases = np.arange(len(space.problems))
    # Just off the median, where symmetry may leave no gradient.
    nudge = np.repeat(1e-3 * scattered_directions(space.size, 2, seed=1)[:, :1], len(cases), axis=1)
    at_median, nearby = space.g(np.concatenate([0 * nudge, nudge], 1), np.concatenate([cases, cases])).reshape(2, -1)
    at_median = np.where(np.isnan(at_median), nearby, at_median)
    side = np.where(at_median > 0, 1.0, -1.0)

    guides, guide_case = find_guides(space, nudge, side)
    scattered = np.repeat(2.5 * scattered_directions(space.size, _SCATTERED_STARTS), len(cases), axis=1)
    starts = np.concatenate([nudge, scattered, 1.01 * guides], 1)
    case = np.concatenate([*[cases] * (1 + _SCATTERED_STARTS), guide_case])
    ends = descend(space, starts, case, tolerance, max_iterations, leaders=len(cases))

    outward = -side * ends.normal[:, cases]
    distance = dots(ends.u[:, cases], outward) + side * ends.gap[cases]
    settled = ends.converged[cases] & (distance > -tolerance) & ~np.isnan(at_median)
    distance, outward = np.where(settled, distance, 1.0), np.where(settled, outward, 0.0)
    settled &= ~_other_lanes_object(ends, case, side, distance)
    settled &= ~_audit_objects(space, side, distance, outward, guides, guide_case)

    findings = []
    for index in cases.tolist():
        own_guides = guides[:, guide_case == index] if guide_case.size else guides
        found = Findings(float(side[index]), [], own_guides)
        if settled[index]:
            beta, alpha = max(float(distance[index]), 0.0), outward[:, index]
            found.points = [DesignPoint(beta * alpha, beta, alpha, "smooth", int(ends.iterations[index]), nudge[:, 0])]
        elif np.isnan(at_median[index]):
            found.failure = (
                "the limit state is undefined at the variables' medians; check its roots, logarithms and divisions"
            )
        else:
            single = space.single(index)
            search_thoroughly(single, found, starts[:, case == index], tolerance, max_iterations)
            space.evaluations[index] += 0 if single is space else single.evaluations[0]
        findings.append(found)
    if space.size >= _MANY_VARIABLES:
        _warn_of_curvature(space, findings)
    return findings


def _warn_of_curvature(space: Space, findings: list[Findings]) -> None:
    """Slight curvatures in many variables add up. This looks only for an error of ten times, on the unsafe side."""
    solved = [case for case, found in enumerate(findings) if found.points and not found.warnings]
    if not solved:
        return
    points, side = [findings[case].points[0] for case in solved], np.array([findings[case].side for case in solved])
    outward, distance = (
        np.array([point.outward for point in points]).T[:, :, None],
        np.array([p.distance for p in points]),
    )
    # The plane at this distance has twenty times FORM's probability behind it. Is most of that plane beyond?
    nearer = np.nan_to_num(radius_of_share(distance, 20.0), nan=-5.0, neginf=-5.0)
    scatter = np.sqrt(space.size) * scattered_directions(space.size, 16, seed=7)[:, None]
    probes = scatter + (nearer[:, None] - dots(scatter, outward)) * outward
    g = space.g(probes.reshape(space.size, -1), np.repeat(solved, 16)).reshape(-1, 16)
    for case in np.array(solved)[((signed(g, side[:, None]) < 0).mean(axis=1) > 0.5) & (nearer > -5)]:
        findings[case].warnings.append(
            Doubt(Concern.CURVATURE, "the limit state curves so much that pf is far from FORM's; use RELIAB_CHECK")
        )


def _other_lanes_object(ends: Ends, case: Array, side: Array, distance: Array) -> Array:
    """Whether a lane ended on or beyond the limit state, elsewhere and near enough to matter."""
    others = ~ends.merged
    others[: len(side)] = False
    if not others.any():
        return np.zeros(len(side), bool)
    apart = norms(ends.u - ends.u[:, case]) > 0.05
    near = norms(ends.u) < radius_of_share(distance, HAZARD_SHARE)[case]
    return np.bincount(case, others & apart & near & (side[case] * ends.gap < 0.5), len(side)) > 0


def _audit_objects(
    space: Space, side: Array, distance: Array, outward: Array, guides: Array, guide_case: Array
) -> Array:
    """Whether any probe is undefined, or on a side of the limit state that the design point does not explain."""
    size, cases = outward.shape
    fixed = np.hstack([axis_directions(space), scattered_directions(size, 24, seed=2)])
    around = scattered_directions(size, 12, seed=3) * ([0.2, 0.5, 0.9] * 4)
    directions = np.concatenate(
        [outward[:, :, None], unit(outward[:, :, None] + around[:, None]), np.repeat(fixed[:, None], cases, axis=1)],
        axis=2,
    )
    rival, hazard = radius_of_share(distance, RIVAL_SHARE), radius_of_share(distance, HAZARD_SHARE)
    radii = np.array([0.45 * distance, 0.75 * distance, 0.998 * distance, rival, hazard]).T
    probes = (directions[:, :, :, None] * radii[:, None]).reshape(size, -1)
    case = np.repeat(np.arange(cases), probes.shape[1] // cases)
    just_behind = np.arange(cases) * (probes.shape[1] // cases) + 3
    if guide_case.size:
        matters = norms(guides) < hazard[guide_case]
        probes = np.hstack([probes, 0.999 * guides[:, matters], 1.001 * guides[:, matters]])
        case = np.concatenate([case, guide_case[matters], guide_case[matters]])
    h = signed(space.g(probes, case), side[case])
    safe_again = ~(h[just_behind] < -1e-300)

    beyond = np.flatnonzero(~(h > 0))
    probes, case, beta = probes[:, beyond], case[beyond], distance[case[beyond]]
    along, radius = dots(probes, outward[:, case]), norms(probes)
    bend = 0.35 * (radius**2 - along**2) / np.maximum(beta, 1.0)
    explained = (radius > beta - 1e-6) & (along > np.maximum(0.5 * beta, beta - bend) - 1e-6) & ~np.isnan(h[beyond])
    # A probe on the design point's own side of the origin is usually just a concave surface: a descent can tell.
    doubtful = ~explained & (radius > beta + 1e-3) & (along > 0.25 * beta) & ~np.isnan(h[beyond])
    objects = safe_again | (np.bincount(case, ~explained & ~doubtful, cases) > 0)
    doubtful = np.flatnonzero(doubtful & ~objects[case])
    if doubtful.size:
        starts, case = np.hstack([distance * outward, probes[:, doubtful]]), np.append(np.arange(cases), case[doubtful])
        ends = descend(space, starts, case, 1e-3, 40, leaders=cases)
        objects |= np.bincount(case, norms(ends.u - starts[:, case]) > MERGING_DISTANCE, cases) > 0
    return objects

"""Tests whether the first design point of each case explains all the failure that can be seen around the origin.

The evidence is the candidates of the branch search, and g at probes along rays and beside boundaries. A failed point
that lies behind the design point is explained by it. One that lies a little to the side is explained if a descent from
there arrives at the design point. Any other sends the case to the global search.
"""

from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.boundary_points import BoundaryPoints
from xlrel.methods.search.branch_search import find_candidates
from xlrel.methods.search.descent import MERGING_DISTANCE, descend
from xlrel.methods.search.geometry import (
    RIVAL_SHARE,
    SAME_POINT,
    TINY,
    axis_directions,
    dots,
    nearest_of_each_case,
    norms,
    radius_of_share,
    scattered_directions,
    signed,
)
from xlrel.model.space import Space

_RAYS, _RAYS_IF_GENTLE = 24, 8  # besides the axes. Where g has no sharp turn, failure regions are wide
_INNER_RADII = (0.6, 0.998)  # as shares of beta, so every probe there must be safe
_BESIDE_A_BOUNDARY = (0.999, 1.001)  # where a pole or an undefined region would begin
_ROUNDING = 1e-6
# A probe also counts as behind if it is behind a paraboloid with this share of the curvature of the sphere of beta.
_USUAL_CURVATURE = 0.7
# How far along the design point's direction a point must lie, as a share of beta, to be "behind" or "to the side".
_BEHIND, _PROBE_TO_THE_SIDE, _CANDIDATE_TO_THE_SIDE = 0.5, 0.25, 0.85
_MOST_DESCENTS, _TOLERANCE, _ITERATIONS = 16, 1e-3, 40  # for each case


class FirstPoints(NamedTuple):
    """The first design point of each case, at `distance` along the unit vector `outward`."""

    side: Array
    distance: Array
    outward: Array
    reach: Array


def has_other_failure(space: Space, first: FirstPoints, boundaries: BoundaryPoints) -> Array:
    """Return, for each case, whether g is undefined, is safe again past the design point, or fails elsewhere."""
    probes, probe_case, further_out = _probes(space, first, boundaries)
    g = signed(space.g(probes, probe_case), first.side[probe_case])
    has_other = ~(g[further_out] < -TINY)
    has_other[probe_case[np.isnan(g)]] = True

    candidates = find_candidates(space, boundaries, first.side, first.reach, first.distance * first.outward)
    failed = np.flatnonzero(g < 0)
    points, case = np.hstack([probes[:, failed], candidates.u]), np.append(probe_case[failed], candidates.case)
    is_behind, is_to_the_side = _positions(first, points, case, is_probe=np.arange(len(case)) < len(failed))
    has_other[case[~is_behind & ~is_to_the_side]] = True
    if (unsure := np.flatnonzero(is_to_the_side & ~has_other[case])).size:
        has_other |= _descends_elsewhere(space, first, points[:, unsure], case[unsure])
    return has_other


def _positions(first: FirstPoints, points: Array, case: Array, is_probe: Array) -> tuple[Array, Array]:
    """Return whether each point is behind its design point, and whether it is instead a little to the side.

    A candidate may stand beside a jump, which a descent can step over unawares, so its limits are narrower.
    """
    beta, along, radius = first.distance[case], dots(points, first.outward[:, case]), norms(points)
    bulge = _USUAL_CURVATURE / 2 * (radius**2 - along**2) / np.maximum(beta, 1.0)
    plane = np.maximum(beta - np.where(is_probe, bulge, SAME_POINT), _BEHIND * beta)
    is_behind = (radius > beta - _ROUNDING) & (along > plane - _ROUNDING)
    is_no_nearer = radius > beta + np.where(is_probe, SAME_POINT, -SAME_POINT)  # a candidate can stop a little short
    is_near_its_line = along > np.where(is_probe, _PROBE_TO_THE_SIDE, _CANDIDATE_TO_THE_SIDE) * beta
    return is_behind, ~is_behind & is_no_nearer & is_near_its_line


def _probes(space: Space, first: FirstPoints, boundaries: BoundaryPoints) -> tuple[Array, Array, Array]:
    """Return the probes and the case of each.

    Also return the index of each case's first: on its design point's own ray, where the probability is a tenth.
    """
    size, cases = first.outward.shape
    count = _RAYS if space.structure.sharp_axes else _RAYS_IF_GENTLE
    fixed = np.hstack([axis_directions(space), scattered_directions(size, count, seed=2)])
    directions = np.concatenate([first.outward[:, :, None], np.repeat(fixed[:, None], cases, axis=1)], axis=2)
    inner = [share * first.distance for share in _INNER_RADII]
    radii = np.array([radius_of_share(first.distance, RIVAL_SHARE), first.reach, *inner]).T
    probes = (directions[:, :, :, None] * radii[:, None]).reshape(size, -1)
    each = probes.shape[1] // cases
    case = np.repeat(np.arange(cases), each)
    if boundaries.case.size:
        near = boundaries.take(norms(boundaries.u) < first.reach[boundaries.case])
        probes = np.hstack([probes, *(share * near.u for share in _BESIDE_A_BOUNDARY)])
        case = np.concatenate([case, near.case, near.case])
    return probes, case, np.arange(cases) * each


def _descends_elsewhere(space: Space, first: FirstPoints, points: Array, case: Array) -> Array:
    """Return, for each case, whether a descent from any of its points misses the design point."""
    cases = len(first.side)
    # Prefer the points that are nearest and least behind, since they are the hardest to explain.
    kept = nearest_of_each_case(dots(points, first.outward[:, case]) + norms(points), case, _MOST_DESCENTS)
    design_points = first.distance * first.outward  # they lead, so that a descent stops once it is near its own
    starts, case = np.hstack([design_points, points[:, kept]]), np.append(np.arange(cases), case[kept])
    ends = descend(space, starts, case, _TOLERANCE, _ITERATIONS, leaders=cases)
    is_elsewhere = norms(ends.u - design_points[:, case]) > MERGING_DISTANCE
    is_nearer = (norms(ends.u) < first.distance[case] - SAME_POINT) & (first.side[case] * ends.gap < 0)
    return np.bincount(case, is_elsewhere | is_nearer, cases) > 0

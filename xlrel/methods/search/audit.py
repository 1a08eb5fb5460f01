"""Whether anything speaks against the one smooth design point that the descent found for each case."""

from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.descent import MERGING_DISTANCE, Ends, descend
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
from xlrel.methods.search.guides import Guides
from xlrel.methods.search.outposts import Leads
from xlrel.model.space import Space

_SCATTERED_RAYS = 24
_RAYS_IF_GENTLE = 8  # where no variable makes g turn sharply, failure regions are wide
_INNER_RADII = (0.6, 0.998)  # as shares of beta, where all must be safe
_BESIDE_A_GUIDE = (0.999, 1.001)  # a thin region there lies between any ray's probes
_ELSEWHERE = 0.05  # a lane that ends further than this from the leader has found something of its own
_NEAR_THE_SURFACE = 0.5  # a lane that stalls within this of the limit state may be at a corner or a jump
_ROUNDING = 1e-6
# A probe is explained if it lies behind a paraboloid with 70% of the curvature of the sphere through the design point.
_USUAL_BEND = 0.35
_EXPLAINED_SHARE = 0.5  # of beta: the least that such a probe lies along the design point's direction
_SAME_SIDE_SHARE = 0.25  # of beta: one this far along is usually on a concave surface, and a descent can tell
_SAME_SIDE_SHARE_OF_A_LEAD = 0.85
_MOST_DOUBTS = 16  # for one case; the nearest are enough to tell
_TOLERANCE, _ITERATIONS = 1e-3, 40  # of that descent, which only has to reach the leader


class Claims(NamedTuple):
    """For each case: its design point, and the distance within which anything else would matter."""

    side: Array
    distance: Array
    outward: Array
    reach: Array


def ended_elsewhere(ends: Ends, case: Array, side: Array) -> Array:
    """For each lane: whether it ended on or beyond the limit state, away from its leader."""
    is_apart = norms(ends.u - ends.u[:, case]) > _ELSEWHERE
    return ~ends.merged & is_apart & (side[case] * ends.gap < _NEAR_THE_SURFACE)


def probes_object(space: Space, claims: Claims, guides: Guides, leads: Leads) -> Array:
    """Whether a probe is undefined, or a probe or a lead fails in a way that the design point does not explain."""
    cases = len(claims.side)
    probes, case, just_behind = _probes(space, claims, guides)
    depth = signed(space.g(probes, case), claims.side[case])
    is_safe_again = ~(depth[just_behind] < -TINY)
    objects = is_safe_again | (np.bincount(case, np.isnan(depth), cases) > 0)

    beyond = np.flatnonzero(depth < 0)
    points, case = np.hstack([probes[:, beyond], leads.u]), np.append(case[beyond], leads.case)
    beta, along, radius = claims.distance[case], dots(points, claims.outward[:, case]), norms(points)
    # A lead may stand beside a jump, which a descent can step over unawares, so less is taken on trust.
    is_lead = np.arange(len(case)) >= len(beyond)
    bend = np.where(is_lead, SAME_POINT, _USUAL_BEND * (radius**2 - along**2) / np.maximum(beta, 1.0))
    is_explained = (radius > beta - _ROUNDING) & (along > np.maximum(_EXPLAINED_SHARE * beta, beta - bend) - _ROUNDING)
    is_beside = along > np.where(is_lead, _SAME_SIDE_SHARE_OF_A_LEAD, _SAME_SIDE_SHARE) * beta
    is_doubtful = ~is_explained & is_beside & (radius > beta + np.where(is_lead, -SAME_POINT, SAME_POINT))
    objects |= np.bincount(case, ~is_explained & ~is_doubtful, cases) > 0

    doubtful = np.flatnonzero(is_doubtful & ~objects[case])
    if doubtful.size:
        objects |= _lead_elsewhere(space, claims, points[:, doubtful], case[doubtful])
    return objects


def _probes(space: Space, claims: Claims, guides: Guides) -> tuple[Array, Array, Array]:
    """Points along rays and beside guides, the case of each, and the index of one just behind each design point."""
    size, cases = claims.outward.shape
    count = _SCATTERED_RAYS if space.structure.bending else _RAYS_IF_GENTLE
    fixed = np.hstack([axis_directions(space), scattered_directions(size, count, seed=2)])
    directions = np.concatenate([claims.outward[:, :, None], np.repeat(fixed[:, None], cases, axis=1)], axis=2)
    inner = [share * claims.distance for share in _INNER_RADII]
    radii = np.array([radius_of_share(claims.distance, RIVAL_SHARE), claims.reach, *inner]).T
    probes = (directions[:, :, :, None] * radii[:, None]).reshape(size, -1)
    each = probes.shape[1] // cases
    case = np.repeat(np.arange(cases), each)
    if guides.case.size:
        near = guides.take(norms(guides.u) < claims.reach[guides.case])
        probes = np.hstack([probes, *(share * near.u for share in _BESIDE_A_GUIDE)])
        case = np.concatenate([case, near.case, near.case])
    return probes, case, np.arange(cases) * each


def _lead_elsewhere(space: Space, claims: Claims, points: Array, case: Array) -> Array:
    """Whether a descent from any of the points fails to arrive at its case's design point."""
    cases = len(claims.side)
    # Those furthest in front of the design point's plane are the hardest to explain.
    kept = nearest_of_each_case(dots(points, claims.outward[:, case]) + norms(points), case, _MOST_DOUBTS)
    starts = np.hstack([claims.distance * claims.outward, points[:, kept]])
    case = np.append(np.arange(cases), case[kept])
    ends = descend(space, starts, case, _TOLERANCE, _ITERATIONS, leaders=cases)
    is_elsewhere = norms(ends.u - starts[:, case]) > MERGING_DISTANCE
    is_nearer = (norms(ends.u) < claims.distance[case] - SAME_POINT) & (claims.side[case] * ends.gap < 0)
    return np.bincount(case, is_elsewhere | is_nearer, cases) > 0

"""The search for one case whose quick result is in doubt."""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.collection import JUST_INSIDE, Collection
from xlrel.methods.search.descent import LANE_MEMORY, descend
from xlrel.methods.search.geometry import (
    SAME_POINT,
    TINY,
    DesignPoint,
    Findings,
    axis_directions,
    just_off_the_median,
    norms,
    scattered_directions,
    unit,
)
from xlrel.methods.search.guides import Guides
from xlrel.methods.search.hazards import hazards_near, why_no_point
from xlrel.methods.search.outposts import find_leads
from xlrel.model.space import Space

_MOST_STARTS = 32  # or two for each variable
_OFF_THE_AXES = 0.01  # where saddles lie
_RAYS = {1: 0, 2: 160}  # by the number of variables, besides the axes
_RAYS_IN_MORE = 400
_AROUND_A_GUIDE = (0.9999, 1.0001, 1.002)  # its ray stops at these too, so that a thin region is not stepped over
_MOST_JUMPS = 4
_SAME_JUMP = 0.7  # the cosine within which rays are taken to meet the same jump
_SAMPLED_STARTS = 8
_MOST_RETRIES = 3  # from a crossing that is nearer than every design point
_CONE = np.tile([0.0, 0.03, 0.1, 0.25, 0.5, 0.9], 10)  # the tangents of rays about the best point's
_CONE_RADII = np.linspace(0.1, 0.9995, 12)  # as shares of its distance
_AT_A_BOUND = 7.0  # from here on, a bounded variable can equal its bound in floating point
_PAST_THE_BOUND = np.array([1.0, 5.0])


def search_thoroughly(
    space: Space, found: Findings, guides: Guides, starts: Array, tolerance: float, max_iterations: int
) -> None:
    """Fills in `found`."""
    side = found.side
    towards = _towards_failure(space, side)
    crossings = _scan(space, side, found.guides, towards)
    most = max(2, min(max(_MOST_STARTS, 2 * space.size), LANE_MEMORY // 2 // space.size**2))
    jitter = _OFF_THE_AXES * scattered_directions(space.size, 2, seed=5)[:, :1]
    zeros = crossings.spread_out(rays.ZERO, max(most, 2 * space.size))
    starts = np.hstack([starts[:, :most], zeros[:, :most] + jitter])
    ends = descend(space, starts, np.zeros(starts.shape[1], int), tolerance, max_iterations)
    if (ends.iterations >= max_iterations).all() and (crossings.kind == rays.ZERO).any():
        found.failure = f"the search did not converge in {max_iterations} iterations; raise max_iterations"
        return
    collection = Collection(space, side, tolerance, max_iterations, [])
    collection.add_ends(ends, starts)
    collection.add_flat(zeros[:, most:])
    collection.add_corners(ends)

    best = collection.points[0].u if collection.points else towards[:, 0]
    leads = find_leads(space, guides, np.array([side]), np.array([collection.reach]), best[:, None])
    collection.follow(leads.u)
    collection.add_jumps(crossings.spread_out(rays.JUMP, _MOST_JUMPS, alike=_SAME_JUMP))
    for _ in range(_MOST_RETRIES):
        if (nearer := _nearer_crossing(space, side, crossings, collection.points)) is None:
            break
        collection.add_from(nearer)

    if collection.points and not _only_touches_a_bound(space, side, collection.points[0]):
        found.points = collection.points
        found.hazards = hazards_near(space, found.points[0], crossings)
    else:
        found.failure = why_no_point(space, side, crossings)


def revise(space: Space, found: Findings, beyond: Array, tolerance: float, max_iterations: int) -> None:
    """Takes in what a simulation has met: `beyond` are its points beyond the limit state."""
    collection = Collection(space, found.side, tolerance, max_iterations, found.points)
    starts = collection.without_poles(beyond[:, np.argsort(norms(beyond))[:_SAMPLED_STARTS]])
    if not starts.size:
        return
    if found.is_plain:
        collection.descend_from(starts)
    if norms(starts[:, 0]) < collection.points[0].distance - SAME_POINT:
        collection.add_from(starts[:, 0])
    found.is_plain &= len(collection.points) == 1 and collection.points[0] is found.points[0]
    found.points = collection.points


def _towards_failure(space: Space, side: float) -> Array:
    slope = np.nan_to_num(space.gradient(just_off_the_median(space.size))[1])
    return unit(-side * slope / max(np.abs(slope).max(), TINY))


def _scan(space: Space, side: float, guides: Array, towards: Array) -> rays.Crossings:
    scattered = scattered_directions(space.size, _RAYS.get(space.size, _RAYS_IN_MORE), seed=4)
    plain = np.hstack([axis_directions(space), scattered, towards, -towards])
    marks = np.concatenate([np.ones(plain.shape[1]), norms(guides)])[:, None] * _AROUND_A_GUIDE
    radii = np.sort(np.hstack([np.broadcast_to(rays.RADII, (len(marks), len(rays.RADII))), marks]))
    return rays.cross(space, side, np.hstack([plain, unit(guides)]), radii)


def _nearer_crossing(space: Space, side: float, crossings: rays.Crossings, points: list[DesignPoint]) -> Array | None:
    radius, point = crossings.nearest(rays.ZERO, rays.JUMP)
    if not points:
        return point if np.isfinite(radius) else None
    best = points[0]
    if radius > best.distance - JUST_INSIDE and best.distance > SAME_POINT:
        cone = unit(best.outward[:, None] + scattered_directions(space.size, len(_CONE), seed=6) * _CONE)
        radius, point = rays.cross(space, side, cone, _CONE_RADII * best.distance).nearest(rays.ZERO, rays.JUMP)
    return point if radius < best.distance * (1 - JUST_INSIDE) - JUST_INSIDE else None


def _only_touches_a_bound(space: Space, side: float, point: DesignPoint) -> bool:
    """There g can be 0 without ever failing."""
    if point.distance < _AT_A_BOUND or side < 0:
        return False
    return bool(space.g(point.outward[:, None] * (point.distance + _PAST_THE_BOUND)).min() == 0)

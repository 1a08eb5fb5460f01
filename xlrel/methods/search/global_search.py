"""The second stage of the search, for one case that may have several design points, a corner or a jump.

Rays from the origin show roughly where the limit state is, and descents start where they pass through g = 0. Then
more starts go through the refinement: the descents that stalled, the candidates of the branch search, the jumps that
the rays met, and their nearest crossings of all.
"""

from dataclasses import replace

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.boundary_points import BoundaryPoints
from xlrel.methods.search.branch_search import find_candidates
from xlrel.methods.search.descent import MEMORY, Ends
from xlrel.methods.search.design_points import DesignPoint, SearchResult
from xlrel.methods.search.geometry import (
    TINY,
    axis_directions,
    dots,
    just_off_the_median,
    norms,
    scattered_directions,
    spread_out,
    unit,
)
from xlrel.methods.search.hazards import hazards_near, why_no_point
from xlrel.methods.search.refinement import SAME_PLACE, Refiner
from xlrel.model.space import Space

_RAYS, _RAYS_IN_FEW_VARIABLES = 400, {1: 0, 2: 160}  # besides the axes
# Further probes of a ray through a boundary point. They are lopsided, so that bisection cannot land on a pole there.
_AROUND_A_BOUNDARY = (0.99983, 1.0001, 1.002)
_MOST_DESCENTS = 32  # or two for each variable, if memory allows
_OFF_THE_AXES = 0.01  # a descent that starts on an axis of symmetry can end at a saddle point
_SAME_ZERO, _SAME_JUMP = 0.95, 0.7  # the cosines from which two rays are taken to meet the same one
_MOST_STALLED, _MOST_JUMPS = 6, 4
_GAP_WEIGHT = 3.0  # in ranking stalled descents, distance from the limit state counts more than that from the origin
_AT_A_BOUND = 7.0  # from this distance on, a bounded variable can equal its bound in floating point
_PAST_THE_BOUND = np.array([1.0, 5.0])


def search_globally(
    space: Space, blank: SearchResult, boundaries: BoundaryPoints, starts: Array, tolerance: float, max_iterations: int
) -> SearchResult:
    """Return `blank` with its design points or its failure filled in. `starts` are those of the first stage."""
    side, found = blank.side, Refiner(space, blank.side, tolerance, max_iterations)
    slope = np.nan_to_num(space.gradient(just_off_the_median(space.size))[1])
    downhill = unit(-side * slope / max(np.abs(slope).max(), TINY))
    crossings = _scan(space, side, downhill, boundaries.u)

    most = max(2, min(max(_MOST_DESCENTS, 2 * space.size), MEMORY // 2 // space.size**2))
    zeros = crossings.distinct(rays.ZERO, max(most, 2 * space.size), _SAME_ZERO)
    nudge = _OFF_THE_AXES * scattered_directions(space.size, 2, seed=5)[:, :1]
    ends = found.descend_from(np.hstack([starts[:, :most], zeros[:, :most] + nudge]), max_iterations)
    if (ends.iterations >= max_iterations).all() and (crossings.kind == rays.ZERO).any():
        return replace(
            blank, failure=f"the search did not converge in {max_iterations} iterations; raise max_iterations"
        )
    if zeros.shape[1] > most:
        found.descend_from(_on_tangent_planes(space, zeros[:, most:]), 0)
    found.refine(_stalled(ends, found))
    best = found.points[0].u[:, None] if found.points else downhill
    found.refine(find_candidates(space, boundaries, np.array([side]), np.array([found.reach]), best).u)
    found.refine(crossings.distinct(rays.JUMP, _MOST_JUMPS, _SAME_JUMP))
    found.add_from_beyond(crossings.points(rays.ZERO, rays.JUMP))

    if not found.points or _only_touches_a_bound(space, side, found.points[0]):
        return replace(blank, failure=why_no_point(space, side, crossings))
    return replace(blank, points=found.points, hazards=hazards_near(space, found.points[0], crossings))


def _scan(space: Space, side: float, downhill: Array, boundary_points: Array) -> rays.Crossings:
    """Follow rays along the axes, in scattered directions, down the gradient and through the boundary points."""
    scattered = scattered_directions(space.size, _RAYS_IN_FEW_VARIABLES.get(space.size, _RAYS), seed=4)
    plain = np.hstack([axis_directions(space), scattered, downhill, -downhill])
    extra = np.concatenate([np.ones(plain.shape[1]), norms(boundary_points)])[:, None] * _AROUND_A_BOUNDARY
    radii = np.sort(np.hstack([np.broadcast_to(rays.RADII, (len(extra), len(rays.RADII))), extra]))
    return rays.cross(space, side, np.hstack([plain, unit(boundary_points)]), radii)


def _on_tangent_planes(space: Space, zeros: Array) -> Array:
    """Return the design points of flat modes. In hundreds of variables, memory forbids a descent from each zero."""
    normals = unit(np.nan_to_num(space.gradient(zeros)[1], posinf=0, neginf=0))
    return normals * dots(zeros, normals)


def _stalled(ends: Ends, found: Refiner) -> Array:
    """Return where descents stopped without converging, which is usually at a corner or a jump."""
    stalled = np.flatnonzero(~ends.converged & np.isfinite(ends.gap) & (norms(ends.u) < found.reach))
    order = np.argsort(norms(ends.u[:, stalled]) + _GAP_WEIGHT * np.abs(ends.gap[stalled]))
    return spread_out(ends.u[:, stalled[order]], _MOST_STALLED, SAME_PLACE)


def _only_touches_a_bound(space: Space, side: float, point: DesignPoint) -> bool:
    """Return whether g is 0 there only because a variable has been rounded to its bound, and goes no lower."""
    if point.distance < _AT_A_BOUND or side < 0:
        return False
    return bool(space.g(point.outward[:, None] * (point.distance + _PAST_THE_BOUND)).min() == 0)

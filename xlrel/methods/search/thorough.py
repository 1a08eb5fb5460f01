"""The search for one case whose quick result is in doubt."""

import numpy as np

from xlrel.formula.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.descent import LANE_MEMORY, Ends, descend, standing_at
from xlrel.methods.search.geometry import (
    HORIZON,
    SAME_POINT,
    TINY,
    DesignPoint,
    Findings,
    axis_directions,
    distinct,
    dots,
    just_off_the_median,
    norms,
    reach_of,
    scattered_directions,
    unit,
)
from xlrel.methods.search.guides import Guides
from xlrel.methods.search.hazards import hazards_near, why_no_point
from xlrel.methods.search.nonsmooth import evolve, find_corner
from xlrel.methods.search.outposts import find_leads
from xlrel.methods.search.pieces import Piece, settle
from xlrel.model.space import Space

_MOST_STARTS = 32  # or two for each variable
_OFF_THE_AXES = 0.01  # where saddles lie
_RAYS = {1: 0, 2: 160}  # by the number of variables, besides the axes
_RAYS_IN_MORE = 400
_AROUND_A_GUIDE = (0.9999, 1.0001, 1.002)  # its ray stops at these too, so that a thin region is not stepped over
_MOST_CORNERS = 6
_SAME_CORNER = 0.5  # lanes that stall this near each other have met the same ridge
_GAP_WEIGHT = 3.0  # a stalled lane's distance from the limit state counts more than its distance from the median
_MOST_JUMPS = 4
_SAME_JUMP = 0.7  # the cosine within which rays are taken to meet the same jump
_MOST_SETTLED = 12  # leads. Each takes milliseconds, and they come nearest first
_MOST_LEADS = 64
_UP_TO_A_LEAD = np.array([0.5, 0.9, 0.99, 1.0])  # as shares of its distance
_PAST_A_LEAD = np.append(_UP_TO_A_LEAD, [1.001, 1.01, 1.05])  # it may have stopped short
_LEAD_ERROR = 0.15  # a lead can be this short of the limit state
_ITERATIONS_FROM_NEARBY = 40  # a smooth design point next to the start needs far fewer
_SAMPLED_STARTS = 8
_MOST_RETRIES = 3  # from a crossing that is nearer than every design point
_JUST_BEYOND = np.array([1.00002, 1.0002, 1.01])  # as shares of a point's distance
_JUST_INSIDE = 1e-4  # as a share of a crossing's distance; a ray finds it more closely than that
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
    collection = _Collection(space, side, tolerance, max_iterations, [])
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
    collection = _Collection(space, found.side, tolerance, max_iterations, found.points)
    starts = collection.without_poles(beyond[:, np.argsort(norms(beyond))[:_SAMPLED_STARTS]])
    if not starts.size:
        return
    if found.is_plain:
        collection.descend_from(starts)
    if norms(starts[:, 0]) < collection.points[0].distance - SAME_POINT:
        collection.add_from(starts[:, 0])
    found.is_plain &= len(collection.points) == 1 and collection.points[0] is found.points[0]
    found.points = collection.points


class _Collection:
    """The distinct design points so far, nearest first, and the ways of finding more."""

    def __init__(
        self, space: Space, side: float, tolerance: float, max_iterations: int, points: list[DesignPoint]
    ) -> None:
        self._space, self._side, self._tolerance, self._max_iterations = space, side, tolerance, max_iterations
        self._has_pieces = space.anatomy.has_switches
        self._visited: set[bytes] = set()
        self.points = points

    @property
    def reach(self) -> float:
        return float(reach_of(self._space, self.points[0].distance)) if self.points else HORIZON

    def add_ends(self, ends: Ends, starts: Array) -> None:
        self._add([point for point in self._converged(ends, starts) if self._is_crossing(point)])

    def add_flat(self, crossings: Array) -> None:
        """In hundreds of variables there is no memory to descend from every crossing. A flat mode needs no descent."""
        crossings = crossings[:, norms(crossings) < self.reach]
        if crossings.size:
            normals = unit(np.nan_to_num(self._space.gradient(crossings)[1], posinf=0, neginf=0))
            feet = normals * dots(crossings, normals)
            self.add_ends(standing_at(self._space, feet, self._tolerance), feet)

    def add_corners(self, ends: Ends) -> None:
        """Lanes that stall have usually met a ridge."""
        stalled = np.flatnonzero(~ends.converged & np.isfinite(ends.gap) & (norms(ends.u) < self.reach))
        tried, tries = [point.u for point in self.points], 0
        for lane in stalled[np.argsort(norms(ends.u[:, stalled]) + _GAP_WEIGHT * np.abs(ends.gap[stalled]))]:
            start = ends.u[:, lane]
            if tries < _MOST_CORNERS and all(norms(start - other) > _SAME_CORNER for other in tried):
                tries, tried = tries + 1, [*tried, start]
                if point := self._in_pieces(start) or self._corner(start):
                    tried.append(point.u)
                    self._add([point])

    def follow(self, leads: Array) -> None:
        """Without switches, a plain descent finishes most leads. Where it stalls, there is a jump or a corner."""
        leads = self.without_poles(leads[:, :_MOST_LEADS])
        if leads.size and not self._has_pieces:
            ends = self.descend_from(leads)
            leads = leads[:, ~(ends.converged & (norms(ends.u) < norms(leads) + SAME_POINT))]
        settled = 0
        for lead in leads.T:
            if settled == _MOST_SETTLED or norms(lead) > self.reach:
                break
            if not self._is_known(lead):
                self.add_from(lead, _LEAD_ERROR)
                settled += 1

    def without_poles(self, points: Array) -> Array:
        """Failure that begins at a pole has no design point. It is reported as a hazard."""
        if not points.size:
            return points
        crossings = rays.cross(self._space, self._side, unit(points), norms(points)[:, None] * _UP_TO_A_LEAD)
        return points[:, crossings.kind != rays.POLE]

    def descend_from(self, starts: Array) -> Ends:
        iterations = min(self._max_iterations, _ITERATIONS_FROM_NEARBY)
        ends = descend(self._space, starts, np.zeros(starts.shape[1], int), self._tolerance, iterations)
        self.add_ends(ends, starts)
        return ends

    def add_from(self, start: Array, error: float = 0.0) -> None:
        """The design point about a start that is beyond the limit state, or within `error` of it."""
        point = self._in_pieces(start)
        self._add([point] if point and point.distance < norms(start) + error + _JUST_INSIDE else self._by_rays(start))

    def add_jumps(self, starts: Array) -> None:
        for start in starts.T:
            if norms(start) < self.reach and not self._is_known(start):
                self.add_from(start)

    def _is_known(self, start: Array) -> bool:
        """Whether it lies by a point that is no further away, or in a piece that has been solved."""
        if any(norms(start - p.u) < _SAME_CORNER and p.distance < norms(start) + SAME_POINT for p in self.points):
            return not self._has_pieces or bool(norms(start) > self.points[0].distance + SAME_POINT)
        return self._has_pieces and Piece(self._space, self._side, start).key in self._visited

    def _add(self, points: list[DesignPoint]) -> None:
        self.points = distinct([*self.points, *points])

    def _converged(self, ends: Ends, starts: Array) -> list[DesignPoint]:
        outward = -self._side * ends.normal
        distance = dots(ends.u, outward) + self._side * ends.gap
        points = []
        for lane in np.flatnonzero(ends.converged & (distance > -self._tolerance)):
            beta, alpha = max(float(distance[lane]), 0.0), outward[:, lane]
            points.append(DesignPoint(beta * alpha, beta, alpha, "smooth", int(ends.iterations[lane]), starts[:, lane]))
        return distinct(points)

    def _smooth(self, start: Array) -> DesignPoint | None:
        iterations = min(self._max_iterations, _ITERATIONS_FROM_NEARBY)
        ends = descend(self._space, start[:, None], np.zeros(1, int), self._tolerance, iterations)
        return next(iter(self._converged(ends, start[:, None])), None)

    def _corner(self, start: Array) -> DesignPoint | None:
        point = find_corner(self._space, self._side, start, self._tolerance)
        return point if point and self._is_crossing(point) else None

    def _in_pieces(self, start: Array) -> DesignPoint | None:
        point = settle(self._space, self._side, start, self._visited) if self._has_pieces else None
        if point and point.shape == "smooth":  # to the tolerance that was asked for
            exact = self._smooth(point.u)
            return exact if exact and norms(exact.u - point.u) < _SAME_CORNER else point
        return point

    def _by_rays(self, start: Array) -> list[DesignPoint]:
        """The nearest crossing around `start`, made exact if the limit state turns out to be continuous there."""
        crossings = rays.cross(self._space, self._side, unit(start)[:, None], norms(start) * _PAST_A_LEAD)
        radius, crossing = crossings.nearest(rays.ZERO, rays.JUMP)
        if not np.isfinite(radius):
            return []
        rough = evolve(self._space, self._side, crossing)
        inside, allowed = rough.u * (1 - _JUST_INSIDE), rough.distance + _JUST_INSIDE
        for way in (self._smooth, self._corner):
            if (exact := way(inside)) and exact.distance <= allowed and self._is_crossing(exact):
                return [exact]
        return [rough] if self._is_crossing(rough) else []

    def _is_crossing(self, point: DesignPoint) -> bool:
        """A point at which g only touches zero has no probability behind it."""
        if point.distance < SAME_POINT:
            return True
        values = rays.values_along(self._space, self._side, point.outward[:, None], point.distance * _JUST_BEYOND)
        return not (values > 0).all()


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
    if radius > best.distance - _JUST_INSIDE and best.distance > SAME_POINT:
        cone = unit(best.outward[:, None] + scattered_directions(space.size, len(_CONE), seed=6) * _CONE)
        radius, point = rays.cross(space, side, cone, _CONE_RADII * best.distance).nearest(rays.ZERO, rays.JUMP)
    return point if radius < best.distance * (1 - _JUST_INSIDE) - _JUST_INSIDE else None


def _only_touches_a_bound(space: Space, side: float, point: DesignPoint) -> bool:
    """There g can be 0 without ever failing."""
    if point.distance < _AT_A_BOUND or side < 0:
        return False
    return bool(space.g(point.outward[:, None] * (point.distance + _PAST_THE_BOUND)).min() == 0)

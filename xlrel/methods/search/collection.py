"""The design points of one case, and the ways of finding more from a start."""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.descent import Ends, descend, standing_at
from xlrel.methods.search.geometry import (
    HORIZON,
    SAME_POINT,
    DesignPoint,
    distinct,
    dots,
    is_beyond,
    norms,
    reach_of,
    unit,
)
from xlrel.methods.search.nonsmooth import evolve, find_corner
from xlrel.methods.search.pieces import Piece, settle
from xlrel.model.space import Space

_MOST_CORNERS = 6
_SAME_CORNER = 0.5  # lanes that stall this near each other have met the same ridge
_GAP_WEIGHT = 3.0  # a stalled lane's distance from the limit state counts more than its distance from the median
_MOST_SETTLED = 12  # leads. Each takes milliseconds, and they come nearest first
_MOST_LEADS = 64
_UP_TO_A_LEAD = np.array([0.5, 0.9, 0.99, 1.0])  # as shares of its distance
_PAST_A_LEAD = np.append(_UP_TO_A_LEAD, [1.001, 1.01, 1.05])  # it may have stopped short
_LEAD_ERROR = 0.15  # a lead can be this short of the limit state
_ITERATIONS_FROM_NEARBY = 40  # a smooth design point next to the start needs far fewer
_JUST_BEYOND = np.array([1.00002, 1.0002, 1.01])  # as shares of a point's distance
JUST_INSIDE = 1e-4  # as a share of a crossing's distance; a ray finds it more closely than that


class Collection:
    """`points` are the distinct ones so far, nearest first."""

    def __init__(
        self, space: Space, side: float, tolerance: float, max_iterations: int, points: list[DesignPoint]
    ) -> None:
        self._space, self._side, self._tolerance, self._max_iterations = space, side, tolerance, max_iterations
        self._has_pieces = space.structure.has_switches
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
                self.add_from(lead)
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

    def add_from(self, start: Array) -> None:
        """The design point about a start that is beyond the limit state, or just short of it."""
        error = JUST_INSIDE if is_beyond(self._space, self._side, start[:, None])[0] else _LEAD_ERROR
        point, allowed = self._in_pieces(start), norms(start) + error
        self._add([point] if point and point.distance < allowed else self._by_rays(start))

    def add_jumps(self, starts: Array) -> None:
        for start in starts.T:
            if norms(start) < self.reach and not self._is_known(start):
                self.add_from(start)

    def _is_known(self, start: Array) -> bool:
        """Whether it lies by a point that is no further away, or behind one and in a piece that has been solved."""
        distance = norms(start)
        is_beside = any(norms(start - p.u) < _SAME_CORNER and p.distance < distance + SAME_POINT for p in self.points)
        # Next to the best point another piece may still be nearer, if only by a little.
        if is_beside and (not self._has_pieces or distance > self.points[0].distance + SAME_POINT):
            return True
        # One piece can hold several design points, as when it has a peak.
        is_behind = any(start @ point.outward > point.distance - _LEAD_ERROR for point in self.points)
        return self._has_pieces and is_behind and Piece(self._space, self._side, start).key in self._visited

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
        inside, allowed = rough.u * (1 - JUST_INSIDE), rough.distance + JUST_INSIDE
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

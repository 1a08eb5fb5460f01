"""Turns rough starts near the limit state into exact design points, and keeps the distinct ones.

Each start goes to the first solver that can finish it: `descent` where g is smooth, `active_set` where the formula
has branches, and `evolution`, which needs no gradient, for corners and jumps that the formula does not show.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.active_set import Piece, nearest_in_pieces
from xlrel.methods.search.descent import Ends, descend
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.evolution import evolve
from xlrel.methods.search.geometry import HORIZON, SAME_POINT, dots, is_beyond, norms, reach_of, unit
from xlrel.model.space import Space

SAME_PLACE = 0.5  # starts this near each other lead to the same design point
_MOST_STARTS, _MOST_SOLVED_SINGLY = 64, 12  # of one batch. A start that is solved singly takes milliseconds
_MOST_FROM_BEYOND = 8
_NEARBY_ITERATIONS = 40  # a smooth design point next to the start needs far fewer
_START_ERROR = 0.15  # a start can be this short of the limit state
_CROSSING_ERROR = 1e-4  # a ray places its crossing more closely than this
_UP_TO_A_START = np.array([0.5, 0.9, 0.99, 1.0])  # radii at which a ray is probed, as shares of the start's
_PAST_A_START = np.append(_UP_TO_A_START, [1.001, 1.01, 1.05])
_JUST_BEYOND = np.array([1.00002, 1.0002, 1.01])
_SAME_CLUSTER = 0.1  # two points that are this close, as a share of their distance, are one design point
_CLEARLY_NEARER, _TIE_DIGITS = 1e-5, 7  # so that rounding does not choose between points that are equally near


class Refiner:
    """Refines starts for one case. `points` holds the distinct design points found so far, nearest first."""

    def __init__(
        self, space: Space, side: float, tolerance: float, max_iterations: int, points: Sequence[DesignPoint] = ()
    ) -> None:
        self._space, self._side, self._tolerance, self.points = space, side, tolerance, points
        self._iterations = min(max_iterations, _NEARBY_ITERATIONS)
        self._has_branches = space.structure.has_switches
        self._solved_pieces: set[bytes] = set()

    @property
    def reach(self) -> float:
        return float(reach_of(self._space, self.points[0].distance)) if self.points else HORIZON

    def descend_from(self, starts: Array, iterations: int) -> Ends:
        """Descend from all the starts together, and keep the smooth design points at which they converge."""
        ends, points = self._descend(starts, iterations)
        self.points = _distinct([*self.points, *filter(self._fails_beyond, points)])
        return ends

    def refine(self, starts: Array) -> None:
        """Add the design point beside each start. There is a limit to how many are tried, so put the best first."""
        starts = self._without_poles(starts[:, :_MOST_STARTS])
        if starts.size and not self._has_branches:  # with branches, a descent could step over a jump unawares
            ends = self.descend_from(starts, self._iterations)
            starts = starts[:, ~(ends.converged & (norms(ends.u) < norms(starts) + SAME_POINT))]
        new = (start for start in starts.T if norms(start) <= self.reach and not self._is_known(start))
        for start in islice(new, _MOST_SOLVED_SINGLY):  # lazily, so that each solution can rule out later starts
            self._solve(start)

    def add_from_beyond(self, beyond: Array) -> None:
        """Descend from the nearest of these points beyond the limit state. Solve one that is nearer than all found."""
        beyond = self._without_poles(beyond[:, np.argsort(norms(beyond))[:_MOST_FROM_BEYOND]])
        if beyond.size:
            self.descend_from(beyond, self._iterations)
        best = self.points[0].distance if self.points else np.inf
        if beyond.size and norms(beyond[:, 0]) < best * (1 - _CROSSING_ERROR) - _CROSSING_ERROR:
            self._solve(beyond[:, 0])

    def _solve(self, start: Array) -> None:
        """Try the active set, and then evolution if that has found nothing about as near as the start."""
        allowance = _CROSSING_ERROR if is_beyond(self._space, self._side, start[:, None])[0] else _START_ERROR
        point = nearest_in_pieces(self._space, self._side, start, self._solved_pieces) if self._has_branches else None
        if not (point and point.distance < norms(start) + allowance):
            point = self._by_evolution(start)
        elif point.shape == "smooth":
            point = self._polished(point, point.u)
        self.points = _distinct([*self.points, point]) if point else self.points

    def _by_evolution(self, start: Array) -> DesignPoint | None:
        ray = rays.cross(self._space, self._side, unit(start)[:, None], norms(start) * _PAST_A_START)
        if not (crossing := ray.points(rays.ZERO, rays.JUMP)).size:
            return None
        rough = evolve(self._space, self._side, crossing[:, 0])
        point = self._polished(rough, rough.u * (1 - _CROSSING_ERROR))
        return point if self._fails_beyond(point) else None

    def _polished(self, rough: DesignPoint, start: Array) -> DesignPoint:
        """Return the point to the tolerance that was asked for, if the limit state is smooth there."""
        for exact in self._descend(start[:, None], self._iterations)[1]:
            if exact.distance <= rough.distance + _CROSSING_ERROR and self._fails_beyond(exact):
                return exact
        return rough

    def _descend(self, starts: Array, iterations: int) -> tuple[Ends, list[DesignPoint]]:
        ends = descend(self._space, starts, np.zeros(starts.shape[1], int), self._tolerance, iterations)
        outward = -self._side * ends.normal
        distance, points = dots(ends.u, outward) + self._side * ends.gap, []
        for end in np.flatnonzero(ends.converged & (distance > -self._tolerance)):
            beta, alpha = max(float(distance[end]), 0.0), outward[:, end]
            points.append(DesignPoint(beta * alpha, beta, alpha, "smooth", int(ends.iterations[end]), starts[:, end]))
        return ends, _distinct(points)

    def _without_poles(self, starts: Array) -> Array:
        """Failure that begins at a pole has no design point, and is reported as a hazard instead."""
        if not starts.size:
            return starts
        crossings = rays.cross(self._space, self._side, unit(starts), norms(starts)[:, None] * _UP_TO_A_START)
        return starts[:, crossings.kind != rays.POLE]

    def _is_known(self, start: Array) -> bool:
        """Return whether the start would only lead to a design point that has been found already."""
        distance = norms(start)
        is_beside = any(norms(start - p.u) < SAME_PLACE and p.distance < distance + SAME_POINT for p in self.points)
        # Right beside the best point, another branch may still be a little nearer.
        if is_beside and (not self._has_branches or distance > self.points[0].distance + SAME_POINT):
            return True
        # That its piece has been solved is not enough: a piece with a peak holds several design points.
        is_behind = any(start @ point.outward > point.distance - _START_ERROR for point in self.points)
        return self._has_branches and is_behind and Piece(self._space, self._side, start).key in self._solved_pieces

    def _fails_beyond(self, point: DesignPoint) -> bool:
        """A point at which g only touches 0 has no probability behind it, so it is no design point."""
        if point.distance < SAME_POINT:
            return True
        values = rays.values_along(self._space, self._side, point.outward[:, None], point.distance * _JUST_BEYOND)
        return not (values > 0).all()


def _distinct(points: list[DesignPoint]) -> list[DesignPoint]:
    """Keep the earliest point of each cluster, unless a later one is clearly nearer, and sort them nearest first."""
    kept: list[DesignPoint] = []
    places, radii = np.empty((len(points), len(points[0].u) if points else 0)), np.empty(len(points))
    for point in points:
        same = np.flatnonzero(norms((places[: len(kept)] - point.u).T) < radii[: len(kept)])
        place = int(same[0]) if same.size else len(kept)
        if not same.size or point.distance < kept[place].distance * (1 - _CLEARLY_NEARER):
            kept[place : place + 1] = [point]
            places[place], radii[place] = point.u, _SAME_CLUSTER * max(1.0, point.distance)
    return sorted(kept, key=lambda point: round(point.distance, _TIE_DIGITS))

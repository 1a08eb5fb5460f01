"""Finds the nearest point of each boundary at which the formula changes its behaviour.

`IF(t<7.5, ...)` changes branch where t - 7.5 is 0. The graph lists such *switching functions* for every branch, peak,
pole and end of a domain. The nearest zero of each is found like a design point, with that function in place of g.
"""

from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.descent import MEMORY, descend
from xlrel.methods.search.geometry import HORIZON, dots, just_off_the_median, nearest_of_each_case, norms, unit
from xlrel.model.space import Space

MOST_FUNCTIONS, _FEWEST_FUNCTIONS = 2000, 8  # that are followed; between the two, memory decides
_MOST_POINTS = 256
_MOST_RETRIES, _JUST_PAST = 8, 1e-3  # a function with no gradient is tried again from just past so many points
_TOLERANCE, _ITERATIONS = 1e-5, 20  # loose, because these points are only starts
_NEAR_ENOUGH = 0.05  # a descent that stalls this near its boundary has still found the place
_SAME_POINT_DIGITS = 3  # many switching functions are one boundary written in different ways


class BoundaryPoints(NamedTuple):
    """Sorted by case, then nearest first."""

    u: Array
    case: Array
    function: Array  # the number of the switching function that is 0 there
    sign: Array  # of that function, on the side away from the origin

    def take(self, chosen: Array) -> "BoundaryPoints":
        return BoundaryPoints(*(array[..., chosen] for array in self))

    def of(self, case: int) -> "BoundaryPoints":
        """Return the points of one case, renumbered for a space that holds only that case."""
        if not self.case.size:
            return self
        own = self.take(self.case == case)
        return own._replace(case=0 * own.case)


def find_boundary_points(space: Space) -> BoundaryPoints:
    count, cases = len(space.structure.switching_functions), len(space.problems)
    if not count:
        return BoundaryPoints(np.empty((space.size, 0)), np.empty(0, int), np.empty(0, int), np.empty(0))
    case, function = np.repeat(np.arange(cases), count), np.tile(np.arange(count), cases)
    starts = np.repeat(just_off_the_median(space.size), len(case), axis=1)
    most = min(MOST_FUNCTIONS, max(_FEWEST_FUNCTIONS, MEMORY // space.size**2))
    if count > most:  # keep those whose tangent planes are nearest
        value, gradient = space.gradient(starts, case, function)
        with np.errstate(all="ignore"):
            kept = nearest_of_each_case(np.abs(value) / norms(gradient), case, most)
        starts, case, function = starts[:, kept], case[kept], function[kept]
    found, is_flat = _nearest_zeros(space, starts, case, function)
    if is_flat.any() and found.case.size:
        # A function inside another branch, like the top of a clipped ramp, has no gradient until that branch is taken.
        nearest = found.take(nearest_of_each_case(norms(found.u), found.case, _MOST_RETRIES))
        flat, point = np.nonzero((case[:, None] == nearest.case) & is_flat[:, None])
        kept = nearest_of_each_case(norms(nearest.u)[point], case[flat], most)
        past = nearest.u[:, point[kept]] + _JUST_PAST * unit(nearest.u[:, point[kept]])
        if kept.size:
            hidden = _nearest_zeros(space, past, case[flat[kept]], function[flat[kept]])[0]
            found = BoundaryPoints(*(np.concatenate(pair, axis=-1) for pair in zip(found, hidden, strict=True)))
    _, first = np.unique(np.vstack([found.case, found.u.round(_SAME_POINT_DIGITS)]), axis=1, return_index=True)
    found = found.take(first)
    return found.take(nearest_of_each_case(norms(found.u), found.case, min(most, _MOST_POINTS)))


def _nearest_zeros(space: Space, starts: Array, case: Array, function: Array) -> tuple[BoundaryPoints, Array]:
    """Return the zeros that were reached, and for each start whether its function had no gradient to follow."""
    ends = descend(space, starts, case, _TOLERANCE, _ITERATIONS, function=function, farthest=HORIZON)
    sign = np.where(dots(ends.u - just_off_the_median(space.size), ends.normal) < 0, -1.0, 1.0)
    is_reached = (np.abs(ends.gap) < _NEAR_ENOUGH) & (norms(ends.u) < HORIZON)
    return BoundaryPoints(ends.u, case, function, sign).take(is_reached), ~np.isfinite(ends.gap)

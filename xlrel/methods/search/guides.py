"""Guides: the nearest points at which the formula switches branch, peaks or leaves its domain."""

from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.descent import LANE_MEMORY, descend
from xlrel.methods.search.geometry import HORIZON, dots, just_off_the_median, nearest_of_each_case, norms, unit
from xlrel.model.space import Space

MOST_EDGES = 2000
_FEWEST_EDGES = 8  # followed even where memory is short
_MOST_GUIDES = 256
_MOST_STARTS = 48
_MOST_DOORS = 8  # the nearest guides, from behind which flat edges are tried again
_THROUGH_A_DOOR = 1e-3
_TOLERANCE, _ITERATIONS = 1e-5, 20  # a guide is only a start
_ON_THE_EDGE = 0.05  # a lane that stalls this near its edge has still found the place
_SAME_GUIDE_DIGITS = 3  # many edges are one surface written in different ways


class Guides(NamedTuple):
    """By case, then nearest first. `sign` is that of the edge's expression on the side away from the median."""

    u: Array
    case: Array
    edge: Array
    sign: Array

    def take(self, chosen: Array) -> "Guides":
        return Guides(*(array[..., chosen] for array in self))

    def of(self, case: int) -> "Guides":
        """As those of a space with that one case."""
        if not self.case.size:
            return self
        own = self.take(self.case == case)
        return own._replace(case=0 * own.case)

    @property
    def nearest(self) -> "Guides":
        """Those from which a descent starts."""
        return self.take(nearest_of_each_case(norms(self.u), self.case, _MOST_STARTS)) if self.case.size else self


def find_guides(space: Space) -> Guides:
    count, cases = len(space.structure.edges), len(space.problems)
    if not count:
        return Guides(np.empty((space.size, 0)), np.empty(0, int), np.empty(0, int), np.empty(0))
    case, edge = np.repeat(np.arange(cases), count), np.tile(np.arange(count), cases)
    starts = np.repeat(just_off_the_median(space.size), len(case), axis=1)
    most = min(MOST_EDGES, max(_FEWEST_EDGES, LANE_MEMORY // space.size**2))
    if count > most:
        value, gradient = space.gradient(starts, case, edge)
        with np.errstate(all="ignore"):
            kept = nearest_of_each_case(np.abs(value) / norms(gradient), case, most)
        starts, case, edge = starts[:, kept], case[kept], edge[kept]
    guides, is_flat = _reached(space, starts, case, edge)
    if is_flat.any() and guides.case.size:
        # An edge within another branch, like the top of a clipped ramp, has no slope until that branch is entered.
        doors = guides.take(nearest_of_each_case(norms(guides.u), guides.case, _MOST_DOORS))
        flat, door = np.nonzero((case[:, None] == doors.case) & is_flat[:, None])
        kept = nearest_of_each_case(norms(doors.u)[door], case[flat], most)
        inside = doors.u[:, door[kept]] + _THROUGH_A_DOOR * unit(doors.u[:, door[kept]])
        if kept.size:
            hidden = _reached(space, inside, case[flat[kept]], edge[flat[kept]])[0]
            guides = Guides(*(np.concatenate(pair, axis=-1) for pair in zip(guides, hidden, strict=True)))
    _, first = np.unique(np.vstack([guides.case, guides.u.round(_SAME_GUIDE_DIGITS)]), axis=1, return_index=True)
    guides = guides.take(first)
    return guides.take(nearest_of_each_case(norms(guides.u), guides.case, min(most, _MOST_GUIDES)))


def _reached(space: Space, starts: Array, case: Array, edge: Array) -> tuple[Guides, Array]:
    """The edges that a descent finds, and which lanes had no slope to follow."""
    ends = descend(space, starts, case, _TOLERANCE, _ITERATIONS, edge=edge, farthest=HORIZON)
    sign = np.where(dots(ends.u - just_off_the_median(space.size), ends.normal) < 0, -1.0, 1.0)
    is_reached = (np.abs(ends.gap) < _ON_THE_EDGE) & (norms(ends.u) < HORIZON)
    return Guides(ends.u, case, edge, sign).take(is_reached), ~np.isfinite(ends.gap)

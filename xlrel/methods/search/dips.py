"""Finds the values of one variable at which g dips, as it does at a resonance or on a weak step of a staircase.

A dip may show only under load. So g is scanned along a half circle of radius `reach`, which runs from the variable's
low end, through the direction of the load, to its high end.
"""

from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.descent import MEMORY
from xlrel.methods.search.geometry import TINY, dots, just_off_the_median, nearest_of_each_case, norms, unit
from xlrel.model.space import Space

_ARC_POINTS = 64  # about a sixth of a standard deviation apart
_MOST_STAIRCASES, _MOST_DIPS = 64, 128  # for each case
_SAME_DIRECTION = 0.999  # the cosine from which a staircase runs along a variable that is scanned anyway
_SAME_DIP = 1.0  # how far the design point's own dip can lie from it
_ZOOMS, _ZOOM_POINTS = 3, 9  # each zoom places a dip four times more closely


class Dips(NamedTuple):
    """`u` is where each dip lies on the line of its `direction`, with no load added."""

    u: Array
    direction: Array
    case: Array


def find_dips(space: Space, side: Array, reach: Array, best: Array) -> Dips | None:
    """Return the deepest dips other than that of `best`, which is each case's design point so far."""
    direction, case = _directions(space, len(reach))
    load = best[:, case] + just_off_the_median(space.size)  # the nudge serves where `best` lies along the direction
    load = unit(load - direction * dots(load, direction))

    def values(arc: Array, cosines: Array) -> Array:
        """Return g on these arcs, one row each, at these cosines to their directions."""
        at_once, rows = max(1, MEMORY // (space.size * cosines.shape[1])), []
        for part in np.array_split(np.arange(len(arc)), -(-len(arc) // at_once)):
            own, sines = arc[part], np.sqrt(np.maximum(1 - cosines[part] ** 2, 0.0))
            u = reach[case[own], None] * (direction[:, own, None] * cosines[part] + load[:, own, None] * sines)
            cases = np.repeat(case[own], cosines.shape[1])
            rows.append(side[cases] * space.g(u.reshape(space.size, -1), cases))
        return np.nan_to_num(np.concatenate(rows), nan=np.inf).reshape(cosines.shape)

    grid = np.linspace(-1, 1, _ARC_POINTS)
    g = values(np.arange(len(case)), np.broadcast_to(grid, (len(case), _ARC_POINTS)))
    arc, place = np.nonzero((g[:, 1:-1] < g[:, :-2]) & (g[:, 1:-1] <= g[:, 2:]))
    cosine, width, depth = grid[place + 1], grid[1] - grid[0], g[arc, place + 1]
    # Leave out the design point's own dip, which lies near it with no crest of g between them.
    own = np.clip(dots(best[:, case], direction) / np.maximum(norms(best)[case], TINY), -1, 1)[arc]
    crests = np.cumsum((g[:, 1:-1] > g[:, :-2]) & (g[:, 1:-1] >= g[:, 2:]), axis=1)
    own_place = np.clip(np.rint((own + 1) / width).astype(int) - 1, 0, _ARC_POINTS - 3)
    allowed = np.where(crests[arc, place] == crests[arc, own_place], _SAME_DIP, 0.0)
    kept = np.flatnonzero(np.abs(cosine - own) * reach[case[arc]] > allowed)
    kept = kept[nearest_of_each_case(depth[kept], case[arc[kept]], _MOST_DIPS)]
    if not kept.size:
        return None
    arc, cosine = arc[kept], cosine[kept]
    for _ in range(_ZOOMS):
        cosines = cosine[:, None] + width * np.linspace(-1, 1, _ZOOM_POINTS)
        cosine = cosines[np.arange(len(arc)), values(arc, cosines).argmin(axis=1)]
        width /= (_ZOOM_POINTS - 1) / 2
    return Dips(direction[:, arc] * cosine * reach[case[arc]], direction[:, arc], case[arc])


def _directions(space: Space, cases: int) -> tuple[Array, Array]:
    """Return the directions to scan, and the case of each: the sharp variables, and each quantity that is rounded."""
    stairs, axes = space.structure.staircase_program, np.eye(space.size)[:, space.structure.sharp_axes]
    case = np.repeat(np.arange(cases), axes.shape[1])
    direction = space.correlate(np.tile(axes, cases), case)
    if not (count := min(stairs.output_count, _MOST_STAIRCASES)):
        return direction, case
    own, starts = np.repeat(np.arange(cases), count), np.repeat(just_off_the_median(space.size), cases * count, 1)
    slopes = space.gradient_of(stairs, starts, own, np.tile(np.arange(count), cases))[1]
    upstairs = unit(np.nan_to_num(slopes, posinf=0, neginf=0))
    is_new = (norms(upstairs) > 0) & (np.abs(space.correlate(upstairs, own)).max(axis=0) < _SAME_DIRECTION)
    return np.hstack([direction, upstairs[:, is_new]]), np.append(case, own[is_new])

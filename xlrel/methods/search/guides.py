"""Guides: points at which the formula switches branch or leaves its domain, where other failure modes may start."""

import itertools
from functools import cache

import numpy as np

from xlrel.formula.ops import Array
from xlrel.methods.search.descent import LANE_MEMORY, descend
from xlrel.methods.search.geometry import norms, signed, unit
from xlrel.model.space import Space

MOST_EDGES = 2000
_MOST_GUIDES = 48
_MOST_CONDITIONS = 10
_MOST_MEETINGS = 4


def find_guides(space: Space, nudge: Array, side: Array) -> tuple[Array, Array]:
    """The guides of every case, and the case of each."""
    guides, case = _on_edges(space, nudge)
    if not space.anatomy.steps:
        return guides, case
    meetings = [_meetings(space, guides[:, case == index], index, float(side[index])) for index in range(len(side))]
    counts = [found.shape[1] for found in meetings]
    return np.hstack([guides, *meetings]), np.append(case, np.repeat(np.arange(len(side)), counts))


@cache
def _groups(count: int) -> Array:
    """One row for each set of two to four conditions, and for the nearest five, six and so on."""
    groups = [group for size in (2, 3, 4) for group in itertools.combinations(range(count), size)]
    groups += [tuple(range(size)) for size in range(5, count + 1)]
    return np.array([[member in group for member in range(count)] for group in groups], float)


def _meetings(space: Space, guides: Array, case: int, side: float) -> Array:
    """Points beyond the limit state at which several conditions first hold together, as in IF(AND(...), ...)."""
    guides = guides[:, norms(guides) > 0.01][:, :_MOST_CONDITIONS]
    count = guides.shape[1]
    if count < 2:
        return guides[:, :0]
    groups, normals = _groups(count), unit(guides)
    gram = (normals.T @ normals) * groups[:, :, None] * groups[:, None, :] + np.eye(count) * (
        1e-9 + 1 - groups[:, None, :]
    )
    points = normals @ np.linalg.solve(gram, (groups * norms(guides))[:, :, None])[:, :, 0].T
    points = points[:, norms(points) < 40]
    if not points.size:
        return points
    # Only where the limit state is crossed right there: elsewhere the conditions do not decide it. Curved
    # conditions meet a little further out than their tangent planes do.
    scales = np.array([0.9, 1.001, 1.03, 1.1, 1.25])
    probes = (points[:, :, None] * scales).reshape(space.size, -1)
    beyond = ~(signed(space.g(probes, np.full(probes.shape[1], case)), side) > 0).reshape(-1, len(scales))
    points = (points * scales[beyond.argmax(axis=1)])[:, beyond.any(axis=1) & ~beyond[:, 0]]
    return points[:, np.argsort(norms(points))[:_MOST_MEETINGS]]


def _on_edges(space: Space, nudge: Array) -> tuple[Array, Array]:
    """For each case, the nearest point of each edge, nearest first."""
    count, cases = len(space.anatomy.edges), nudge.shape[1]
    if not count:
        return np.empty((space.size, 0)), np.empty(0, int)
    case, edge = np.repeat(np.arange(cases), count), np.tile(np.arange(count), cases)
    most = min(MOST_EDGES, max(8, LANE_MEMORY // space.size**2))
    if count > most:
        value, gradient = space.gradient(nudge[:, case], case, edge)
        with np.errstate(all="ignore"):
            kept = _nearest_of_each_case(np.abs(value) / norms(gradient), case, most)
        case, edge = case[kept], edge[kept]
    ends = descend(space, nudge[:, case], case, 1e-5, 20, edge=edge, farthest=40.0)
    reached = np.flatnonzero((np.abs(ends.gap) < 0.05) & (norms(ends.u) < 40))
    # Many edges are one surface written in different ways.
    _, first = np.unique(np.vstack([case[reached], ends.u[:, reached].round(3)]), axis=1, return_index=True)
    reached = reached[first]
    kept = reached[_nearest_of_each_case(norms(ends.u[:, reached]), case[reached], min(most, _MOST_GUIDES))]
    return ends.u[:, kept], case[kept]


def _nearest_of_each_case(distance: Array, case: Array, count: int) -> Array:
    order = np.lexsort((distance, case))
    rank = np.arange(len(order)) - np.searchsorted(case[order], case[order])
    return order[rank < count]

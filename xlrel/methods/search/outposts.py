"""Looks for failure that needs a weak branch and a high load together.

An outpost is a place where g may be weak although it does not fail there: beside an edge, where several edges meet, or
in a dip along one variable. From each, the search walks towards failure without leaving what makes the place special.
Where it arrives within reach, that point is a lead.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.descent import LANE_MEMORY
from xlrel.methods.search.geometry import TINY, dots, just_off_the_median, nearest_of_each_case, norms, signed, unit
from xlrel.methods.search.guides import Guides
from xlrel.model.space import Space

_BESIDE = 1e-4  # from an edge: beyond the error of placing a point there, and within any window that could matter
_WALKING_STEPS = 4  # a linear load needs one, and a heavy tail two or three
_PLACING_STEPS = 6  # Newton's, back on to curved edges
_PLACED = 2e-3  # the error after such a step is about its square, and so well within _BESIDE
_ARRIVED = 2e-3  # from the limit state, about as close as beta is shown
_NEARLY = 0.1  # a walk whose steps have run out this near still gives a lead
_OVERSHOOT = 5e-4  # so that a walk ends beyond the limit state rather than on it
_LEADS_IN = 0.05  # the cosine from which g's fall counts as leading into the branch
_RIDGE = 1e-9  # keeps the equations solvable where two edges are parallel
_MOST_PAIRED = 24  # edges, of which every pair is tried
_MOST_COMBINED = 10  # edges, of which every set is tried
_MOST_OUTPOSTS = 600  # for one case
_CURVED_ALLOWANCE = 1.25  # curved edges may meet nearer than their tangent planes do
_ARC_POINTS = 64  # about a sixth of a standard deviation apart
_MOST_ARCS = 64
_SAME_DIP = 1.0  # how far the design point's dip can move on the larger sphere
_MOST_DIPS = 128  # for one case
_SAME_BEARING = 0.999  # the cosine from which two arcs would repeat each other
_SCATTERED, _MOST_SCATTERED_LEADS = 256, 4
_SCATTER = 2.0  # in sd: conditions that matter are seldom much further out
_ROOM_FOR_SCATTER = 0.8  # of beta, which leaves some for the load
_ZOOMS, _ZOOM_POINTS = 3, 9  # each makes a dip's bracket four times narrower


class Leads(NamedTuple):
    """Points on or near the limit state, by case and then nearest first."""

    u: Array
    case: Array

    @classmethod
    def joined(cls, size: int, parts: list["Leads"]) -> "Leads":
        if not parts:
            return cls(np.empty((size, 0)), np.empty(0, int))
        u, case = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        order = nearest_of_each_case(norms(u), case, len(case))
        return cls(u[:, order], case[order])


def find_leads(space: Space, guides: Guides, side: Array, reach: Array, best: Array) -> Leads:
    """`best` is each case's design point so far, or any point in the direction of failure."""
    if not guides.case.size and not space.structure.bending:
        return Leads.joined(space.size, [])
    parts = [_from_edges(space, guides, sets, side, reach) for sets in _sets_of_edges(guides, reach)]
    if space.size > 1 and space.structure.bending:
        parts += _from_dips(space, guides, side, reach, best)
    if len(space.structure.bending) > 1 and (space.structure.is_opaque or space.structure.has_switches):
        parts.append(_from_scatter(space, side, best))
    return Leads.joined(space.size, parts)


@cache
def _subsets(count: int, size: int) -> Array:
    """Of guides by their rank: every set among the nearest few, and the nearest so many."""
    pool = min(count, _MOST_PAIRED if size == 2 else _MOST_COMBINED)
    return np.array(list(itertools.combinations(range(pool), size)) or [tuple(range(size))])


def _sets_of_edges(guides: Guides, reach: Array) -> list[tuple[Array, Array]]:
    """For each size of set: the guides of each set, one row a set, and which side of them to stand on."""
    near = np.flatnonzero(norms(guides.u) < reach[guides.case])
    if not near.size:
        return []
    sets = [(np.tile(near, 2)[:, None], np.repeat([1.0, -1.0], len(near)))]
    by_case = np.split(near, np.flatnonzero(np.diff(guides.case[near])) + 1)
    for size in range(2, min(max(map(len, by_case)), len(guides.u), _MOST_PAIRED) + 1):
        members = np.vstack([own[_subsets(len(own), size)] for own in by_case if len(own) >= size])
        points, case = guides.u[:, members], guides.case[members[:, 0]]
        distance = norms(_nearest_on(unit(points), norms(points)))
        kept = np.flatnonzero(distance < _CURVED_ALLOWANCE * reach[case])
        if not kept.size:
            break
        kept = kept[nearest_of_each_case(distance[kept], case[kept], _MOST_OUTPOSTS // size)]
        sets.append((members[kept], np.ones(len(kept))))
    return sets


def _nearest_on(normals: Array, offsets: Array) -> Array:
    """The point nearest to 0 on several planes. `normals` has the axes (variable, outpost, plane)."""
    if normals.shape[2] == 1:
        return normals[:, :, 0] * offsets[:, 0]
    gram = np.einsum("ipj,ipk->pjk", normals, normals) + _RIDGE * np.eye(normals.shape[2])
    return np.einsum("ipj,pj->ip", normals, np.linalg.solve(gram, offsets[:, :, None])[:, :, 0])


def _across(normals: Array, vectors: Array) -> Array:
    """The part of each vector that runs along all its planes."""
    return vectors - _nearest_on(normals, np.einsum("ipj,ip->pj", normals, vectors))


def _from_edges(space: Space, guides: Guides, sets: tuple[Array, Array], side: Array, reach: Array) -> Leads:
    """Walks along all of an outpost's edges, and again without those behind which g goes on falling, as on a ramp."""
    members, beside = sets
    points, case = guides.u[:, members], guides.case[members[:, 0]]
    offset = _BESIDE * beside[:, None] * guides.sign[members]
    edges, every = _Edges(space, guides.edge[members], offset, case), np.arange(len(case))
    with np.errstate(all="ignore"):
        u, normals = edges.place(_nearest_on(unit(points), norms(points)), every)
        gradient = space.gradient(u, case)[1]
        downhill = unit(-side[case] * gradient / np.abs(gradient).max(axis=0))
    leads_in = np.einsum("ipj,ip->pj", normals, downhill) * np.sign(offset) > _LEADS_IN
    again = np.flatnonzero(leads_in.any(axis=1))
    both = np.append(every, again)
    edges = _Edges(space, edges.edge[both], np.vstack([offset, np.where(leads_in, 0.0, offset)[again]]), case[both])
    return _walk(space, u[:, both], edges, side, reach)


class _Edges(NamedTuple):
    """Each outpost's edges, and how far beside each it stands. An offset of 0 lets that edge go."""

    space: Space
    edge: Array
    offset: Array
    case: Array

    def place(self, u: Array, which: Array) -> tuple[Array, Array]:
        """The points moved back beside their edges, and the edges' normals there."""
        edge, offset, case = self.edge[which], self.offset[which], self.case[which]
        u, width, astray = u.copy(), edge.shape[1], np.arange(len(which))
        normals = np.empty((*u.shape, width))
        for _ in range(_PLACING_STEPS):
            points, cases = np.repeat(u[:, astray], width, axis=1), np.repeat(case[astray], width)
            value, gradient = self.space.gradient(points, cases, edge[astray].ravel())
            length = np.where(offset[astray].ravel() == 0, np.nan, norms(gradient))
            normals[:, astray] = np.nan_to_num(gradient / length, posinf=0, neginf=0).reshape(len(u), -1, width)
            miss = offset[astray] - np.nan_to_num(value / length, posinf=0, neginf=0).reshape(-1, width)
            u[:, astray] += _nearest_on(normals[:, astray], miss)
            astray = astray[np.abs(miss).max(axis=1) > _PLACED]
            if not astray.size:
                break
        return u, normals


class _Lines(NamedTuple):
    """Each outpost keeps its place along one direction."""

    bearing: Array
    case: Array

    def place(self, u: Array, which: Array) -> tuple[Array, Array]:
        return u, self.bearing[:, which, None]


def _walk(space: Space, u: Array, held: _Edges | _Lines, side: Array, reach: Array) -> Leads:
    """Steps of Hasofer, Lind, Rackwitz and Fiessler along what is held, cut short at the sphere of `reach`."""
    case = held.case
    which, was_cut, leads = np.arange(len(case)), np.zeros(len(case), bool), []
    with np.errstate(all="ignore"):
        for step in range(_WALKING_STEPS + 1):
            u, normals = held.place(u, which)
            own, radius = case[which], reach[case[which]]
            g, gradient = space.gradient(u, own)
            # By its largest entry first, since squares could overflow at some scale of units.
            scale = np.maximum(np.abs(gradient).max(axis=0), TINY)
            downhill = _across(normals, -side[own] * gradient / scale)
            slope, direction = norms(downhill), unit(downhill)
            gap = np.nan_to_num(signed(g, side[own]) / scale / slope, nan=np.inf)
            is_beyond = signed(g, side[own]) < 0
            base = u - _across(normals, u)
            room = np.sqrt(radius**2 - dots(base, base))
            wanted = np.maximum(dots(u, direction) + gap + _OVERSHOOT, 0.0)

            is_last = (
                (np.abs(gap) < _ARRIVED) | ~np.isfinite(room + slope) | (slope < _RIDGE) | (step == _WALKING_STEPS)
            )
            is_last |= (is_beyond & (step == 0)) | (was_cut & (wanted > room) & (step > 1))
            is_lead = ((np.abs(gap) < _NEARLY) | is_beyond) & (norms(u) < radius + _NEARLY)
            leads.append(Leads(u[:, is_lead & is_last], own[is_lead & is_last]))
            going = ~is_last
            if not going.any():
                break
            u = (base + direction * np.minimum(wanted, room))[:, going]
            which, was_cut = which[going], (wanted > room)[going]
    return Leads.joined(space.size, leads)


def _bearings(space: Space, guides: Guides, reach: Array) -> tuple[Array, Array]:
    """The directions worth scanning, and the case of each: bending variables, staircases and guides."""
    cases, stairs = len(reach), space.structure.staircase_program
    axes = np.eye(space.size)[:, space.structure.bending]
    case = np.repeat(np.arange(cases), axes.shape[1])
    bearing = space.correlate(np.tile(axes, cases), case)
    near = norms(guides.u) < reach[guides.case]
    others, other_case = guides.u[:, near], guides.case[near]
    if count := min(stairs.output_count, _MOST_ARCS):
        own, starts = np.repeat(np.arange(cases), count), np.repeat(just_off_the_median(space.size), cases * count, 1)
        slopes = space.gradient_of(stairs, starts, own, np.tile(np.arange(count), cases))[1]
        others, other_case = np.hstack([np.nan_to_num(slopes, posinf=0, neginf=0), others]), np.append(own, other_case)
    if not other_case.size:
        return bearing, case
    others = unit(others)
    is_new = (norms(others) > 0) & (np.abs(space.correlate(others, other_case)).max(axis=0) < _SAME_BEARING)
    kept = np.flatnonzero(is_new)
    kept = kept[nearest_of_each_case(kept, other_case[kept], _MOST_ARCS)]
    return np.hstack([bearing, others[:, kept]]), np.append(case, other_case[kept])


def _from_dips(space: Space, guides: Guides, side: Array, reach: Array, best: Array) -> list[Leads]:
    """Scans g along half circles of the sphere of `reach`, from each bearing through the design point's direction."""
    bearing, case = _bearings(space, guides, reach)
    usual = dots(best[:, case], bearing)
    # The nudge gives a direction where the design point lies along the bearing itself.
    loaded = unit(_across(bearing[:, :, None], best[:, case] + just_off_the_median(space.size)))

    def points(arc: Array, shares: Array) -> Array:
        sideways = np.sqrt(np.maximum(1 - shares**2, 0.0))
        return reach[case[arc], None] * (bearing[:, arc, None] * shares + loaded[:, arc, None] * sideways)

    def values(arc: Array, shares: Array) -> Array:
        at_once, rows = max(1, LANE_MEMORY // (space.size * shares.shape[1])), []
        for part in np.array_split(np.arange(len(arc)), -(-len(arc) // at_once)):
            own = np.repeat(case[arc[part]], shares.shape[1])
            rows.append(side[own] * space.g(points(arc[part], shares[part]).reshape(space.size, -1), own))
        return np.nan_to_num(np.concatenate(rows), nan=np.inf).reshape(shares.shape)

    grid = np.linspace(-1, 1, _ARC_POINTS)
    g = values(np.arange(len(case)), np.broadcast_to(grid, (len(case), _ARC_POINTS)))
    arc, place = np.nonzero((g[:, 1:-1] < g[:, :-2]) & (g[:, 1:-1] <= g[:, 2:]))
    share, width, depth = grid[place + 1], grid[1] - grid[0], g[arc, place + 1]
    # The design point's own dip lies about where it does, with no crest between them.
    own = np.clip(usual / np.maximum(norms(best)[case], TINY), -1, 1)[arc]
    crests = np.cumsum((g[:, 1:-1] > g[:, :-2]) & (g[:, 1:-1] >= g[:, 2:]), axis=1)
    own_place = np.clip(np.rint((own + 1) / width).astype(int) - 1, 0, _ARC_POINTS - 3)
    allowed = np.where(crests[arc, place] == crests[arc, own_place], _SAME_DIP, 0.0)
    kept = np.flatnonzero(np.abs(share - own) * reach[case[arc]] > allowed)
    kept = kept[nearest_of_each_case(depth[kept], case[arc[kept]], _MOST_DIPS)]
    if not kept.size:
        return []
    arc, share = arc[kept], share[kept]
    for _ in range(_ZOOMS):
        shares = share[:, None] + width * np.linspace(-1, 1, _ZOOM_POINTS)
        share = shares[np.arange(len(arc)), values(arc, shares).argmin(axis=1)]
        width /= (_ZOOM_POINTS - 1) / 2
    outposts = bearing[:, arc] * share * reach[case[arc]]
    return [_walk(space, outposts, _Lines(bearing[:, arc], case[arc]), side, reach)]


def _from_scatter(space: Space, side: Array, best: Array) -> Leads:
    """For what no edge points to: the bending variables at random, then a load until just nearer than `best`."""
    bending, beta = space.structure.bending, norms(best)[:, None]
    draws = np.zeros((space.size, 1, _SCATTERED))
    draws[bending, 0] = np.random.default_rng(len(bending)).standard_normal((len(bending), _SCATTERED))
    u = draws * np.minimum(_SCATTER, _ROOM_FOR_SCATTER * beta / np.sqrt(len(bending)))
    outward, radius = unit(best)[:, :, None], beta - 2 * _ARRIVED
    along = dots(u, outward)
    u = u + outward * np.maximum(np.sqrt(np.maximum(along**2 + radius**2 - dots(u, u), 0.0)) - along, 0.0)
    u, case = u.reshape(space.size, -1), np.repeat(np.arange(len(side)), _SCATTERED)
    depth = signed(space.g(u, case), side[case])
    found = np.flatnonzero((depth < 0) & (norms(u) < beta[case, 0] - _ARRIVED))
    found = found[nearest_of_each_case(depth[found], case[found], _MOST_SCATTERED_LEADS)]
    return Leads(u[:, found], case[found])

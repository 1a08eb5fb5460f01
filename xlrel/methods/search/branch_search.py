"""Looks for failure that needs a weak branch of the formula and a high load together.

In `R - IF(t<7.5, 8, 0) - S`, the gradient at the origin says nothing of t, and a thin plate alone does not fail. So
this module first picks places where g may be weak: beside a boundary, where several boundaries meet, or in a dip of g
along one variable. From each it walks downhill in the other directions, so that the weakness is kept. Where a walk
meets the limit state within reach, that point is a *candidate* for the refinement.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.boundary_points import BoundaryPoints
from xlrel.methods.search.dips import find_dips
from xlrel.methods.search.geometry import TINY, dots, nearest_of_each_case, norms, signed, unit
from xlrel.model.space import Space

_BESIDE = 1e-4  # from a boundary: more than the error of placing a point there, and less than any window that matters
_WALKING_STEPS = 4  # a linear load needs one, and a heavy tail two or three
_PLACING_STEPS, _PLACED = 6, 2e-3  # of Newton's method, back on to a curved boundary. The last step squares the error
_ARRIVED = 2e-3  # the distance from the limit state at which a walk ends
_NEARLY = 0.1  # a walk that runs out of steps this near still gives a candidate
_OVERSHOOT = 5e-4  # so that a walk ends beyond the limit state rather than on it
_FALLS_INTO_BRANCH = 0.05  # the cosine from which downhill counts as leading away from a boundary
_NEARLY_ZERO = 1e-9
_MOST_PAIRED, _MOST_COMBINED = 24, 10  # the nearest boundaries, of which every pair and every larger set is tried
_LARGEST_SET = 24
_MOST_WALKS = 600  # for each case, divided by the size of the set
_CURVED_ALLOWANCE = 1.25  # curved boundaries may meet nearer than their tangent planes do
_RANDOM_POINTS, _MOST_RANDOM_CANDIDATES = 256, 4
_RANDOM_SD, _RANDOM_SHARE_OF_BETA = 2.0, 0.8  # their spread is the smaller, which leaves some distance for the load


class Candidates(NamedTuple):
    """Points on or near the limit state, sorted by case and then nearest first."""

    u: Array
    case: Array

    @classmethod
    def joined(cls, size: int, parts: list["Candidates"]) -> "Candidates":
        if not parts:
            return cls(np.empty((size, 0)), np.empty(0, int))
        u, case = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        order = nearest_of_each_case(norms(u), case, len(case))
        return cls(u[:, order], case[order])


def find_candidates(space: Space, boundaries: BoundaryPoints, side: Array, reach: Array, best: Array) -> Candidates:
    """`best` is each case's design point so far or, if it has none, a unit vector towards failure."""
    sharp_axes = space.structure.sharp_axes
    parts = [_along_boundaries(space, boundaries, *sets, side, reach) for sets in _boundary_sets(boundaries, reach)]
    if space.size > 1 and sharp_axes and (dips := find_dips(space, side, reach, best)):
        parts.append(_walk(space, dips.u, _KeptCoordinate(dips.direction, dips.case), side, reach))
    if len(sharp_axes) > 1 and (space.structure.is_opaque or space.structure.has_switches):
        parts += _at_random(space, side, best)
    return Candidates.joined(space.size, parts)


def _boundary_sets(boundaries: BoundaryPoints, reach: Array) -> list[tuple[Array, Array]]:
    """Return the single boundaries within reach, then the pairs that meet within reach, the triples, and so on.

    Each entry has the sets of one size as rows of indices, and for each +1 to stand past them or -1 to stand before.
    """
    if not boundaries.case.size or not (near := np.flatnonzero(norms(boundaries.u) < reach[boundaries.case])).size:
        return []
    sets = [(np.tile(near, 2)[:, None], np.repeat([1.0, -1.0], len(near)))]
    by_case = np.split(near, np.flatnonzero(np.diff(boundaries.case[near])) + 1)
    variables = len(boundaries.u)  # no more boundaries than this can meet in a point
    for size in range(2, min(max(map(len, by_case)), variables, _LARGEST_SET) + 1):
        members = np.vstack([own[_subsets(len(own), size)] for own in by_case if len(own) >= size])
        points, case = boundaries.u[:, members], boundaries.case[members[:, 0]]
        distance = norms(_nearest_on(unit(points), norms(points)))
        kept = np.flatnonzero(distance < _CURVED_ALLOWANCE * reach[case])
        if not kept.size:
            break
        kept = kept[nearest_of_each_case(distance[kept], case[kept], _MOST_WALKS // size)]
        sets.append((members[kept], np.ones(len(kept))))
    return sets


@cache
def _subsets(count: int, size: int) -> Array:
    """Return every set of `size` among the nearest few of `count`. A larger size gives one set, of the nearest."""
    pool = min(count, _MOST_PAIRED if size == 2 else _MOST_COMBINED)
    return np.array(list(itertools.combinations(range(pool), size)) or [tuple(range(size))])


def _along_boundaries(
    space: Space, boundaries: BoundaryPoints, members: Array, past: Array, side: Array, reach: Array
) -> Candidates:
    """Walk beside each set of boundaries. Where g goes on falling past one, as on a ramp, also walk without it."""
    points, case, function = boundaries.u[:, members], boundaries.case[members[:, 0]], boundaries.function[members]
    offset, every = _BESIDE * past[:, None] * boundaries.sign[members], np.arange(len(case))
    with np.errstate(all="ignore"):
        u, normals = _KeptBoundaries(space, function, offset, case).place(
            _nearest_on(unit(points), norms(points)), every
        )
        gradient = space.gradient(u, case)[1]
        downhill = unit(-side[case] * gradient / np.abs(gradient).max(axis=0))
    is_ramp = np.einsum("ipj,ip->pj", normals, downhill) * np.sign(offset) > _FALLS_INTO_BRANCH
    again = np.flatnonzero(is_ramp.any(axis=1))
    both, offset = np.append(every, again), np.vstack([offset, np.where(is_ramp, 0.0, offset)[again]])
    return _walk(space, u[:, both], _KeptBoundaries(space, function[both], offset, case[both]), side, reach)


class _KeptBoundaries(NamedTuple):
    """Each walk stays at `offset` from the zero of each of its switching functions. An offset of 0 frees it of one."""

    space: Space
    function: Array
    offset: Array
    case: Array

    def place(self, u: Array, walks: Array) -> tuple[Array, Array]:
        """Move these walks' points back beside their boundaries, and return them with the boundaries' normals."""
        function, offset, case = self.function[walks], self.offset[walks], self.case[walks]
        u, width, astray = u.copy(), function.shape[1], np.arange(len(walks))
        normals = np.empty((*u.shape, width))
        for _ in range(_PLACING_STEPS):
            points, cases = np.repeat(u[:, astray], width, axis=1), np.repeat(case[astray], width)
            value, gradient = self.space.gradient(points, cases, function[astray].ravel())
            is_free = offset[astray].ravel() == 0
            length = np.where(is_free, np.inf, norms(gradient))  # so a freed boundary has no normal, and no pull
            normals[:, astray] = np.nan_to_num(gradient / length, posinf=0, neginf=0).reshape(len(u), -1, width)
            miss = offset[astray] - np.nan_to_num(value / length, posinf=0, neginf=0).reshape(-1, width)
            u[:, astray] += _nearest_on(normals[:, astray], miss)
            astray = astray[np.abs(miss).max(axis=1) > _PLACED]
            if not astray.size:
                break
        return u, normals


class _KeptCoordinate(NamedTuple):
    """Each walk stays square to one direction, so that it never needs to be moved back."""

    direction: Array
    case: Array

    def place(self, u: Array, walks: Array) -> tuple[Array, Array]:
        return u, self.direction[:, walks, None]


def _walk(space: Space, u: Array, kept: _KeptBoundaries | _KeptCoordinate, side: Array, reach: Array) -> Candidates:
    """Take HL-RF steps in the directions that `kept` leaves free, and never go further out than `reach`.

    A walk ends when it meets the limit state, has no slope, is held back by `reach` twice running, or runs out of
    steps. It gives a candidate if it ends beyond the limit state or very near it.
    """
    walks, was_held_back, found = np.arange(len(kept.case)), np.zeros(len(kept.case), bool), []
    with np.errstate(all="ignore"):
        for step in range(_WALKING_STEPS + 1):
            u, normals = kept.place(u, walks)
            case = kept.case[walks]
            g, gradient = space.gradient(u, case)
            scale = np.maximum(np.abs(gradient).max(axis=0), TINY)  # so that squares cannot overflow, in any units
            downhill = _tangential(normals, -side[case] * gradient / scale)
            slope, direction = norms(downhill), unit(downhill)
            gap = np.nan_to_num(signed(g, side[case]) / scale / slope, nan=np.inf)
            is_beyond = signed(g, side[case]) < 0
            # The next point is `base`, the part of u that is kept, plus `wanted` downhill, or `room` if that is less.
            base = u - _tangential(normals, u)
            room = np.sqrt(reach[case] ** 2 - dots(base, base))
            wanted = np.maximum(dots(u, direction) + gap + _OVERSHOOT, 0.0)

            has_arrived = (np.abs(gap) < _ARRIVED) | (is_beyond & (step == 0))
            is_stuck = (
                ~np.isfinite(room + slope) | (slope < _NEARLY_ZERO) | (was_held_back & (wanted > room) & (step > 1))
            )
            going = ~has_arrived & ~is_stuck & (step < _WALKING_STEPS)
            is_candidate = ~going & ((np.abs(gap) < _NEARLY) | is_beyond) & (norms(u) < reach[case] + _NEARLY)
            found.append(Candidates(u[:, is_candidate], case[is_candidate]))
            if not going.any():
                break
            u = (base + direction * np.minimum(wanted, room))[:, going]
            walks, was_held_back = walks[going], (wanted > room)[going]
    return Candidates.joined(space.size, found)


def _nearest_on(normals: Array, offsets: Array) -> Array:
    """Return the point nearest to the origin on each walk's planes. `normals` has the axes (variable, walk, plane)."""
    if normals.shape[2] == 1:
        return normals[:, :, 0] * offsets[:, 0]
    gram = np.einsum("ipj,ipk->pjk", normals, normals) + _NEARLY_ZERO * np.eye(
        normals.shape[2]
    )  # planes may be parallel
    return np.einsum("ipj,pj->ip", normals, np.linalg.solve(gram, offsets[:, :, None])[:, :, 0])


def _tangential(normals: Array, vectors: Array) -> Array:
    """Return the part of each vector that runs along all its planes."""
    return vectors - _nearest_on(normals, np.einsum("ipj,ip->pj", normals, vectors))


def _at_random(space: Space, side: Array, best: Array) -> list[Candidates]:
    """Draw the sharp variables at random, add load until just nearer than `best`, and keep the points that fail.

    This finds conditions on several variables that no boundary shows, as in a Python function.
    """
    sharp, beta = space.structure.sharp_axes, norms(best)[:, None]
    draws = np.zeros((space.size, 1, _RANDOM_POINTS))
    draws[sharp, 0] = np.random.default_rng(len(sharp)).standard_normal((len(sharp), _RANDOM_POINTS))
    u = draws * np.minimum(_RANDOM_SD, _RANDOM_SHARE_OF_BETA * beta / np.sqrt(len(sharp)))
    outward, radius = unit(best)[:, :, None], beta - 2 * _ARRIVED
    along = dots(u, outward)  # move each point outwards until it meets the sphere of `radius`
    u = u + outward * np.maximum(np.sqrt(np.maximum(along**2 + radius**2 - dots(u, u), 0.0)) - along, 0.0)
    u, case = u.reshape(space.size, -1), np.repeat(np.arange(len(side)), _RANDOM_POINTS)
    g = signed(space.g(u, case), side[case])
    found = np.flatnonzero((g < 0) & (norms(u) < beta[case, 0] - _ARRIVED))
    found = found[nearest_of_each_case(g[found], case[found], _MOST_RANDOM_CANDIDATES)]
    return [Candidates(u[:, found], case[found])]

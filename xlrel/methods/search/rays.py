"""Follows rays from the origin to where g first changes sign or becomes undefined, and says how it does so."""

from dataclasses import dataclass

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.geometry import signed
from xlrel.model.space import Space

NOTHING, ZERO, JUMP, POLE, UNDEFINED = range(5)
# Each ray is probed at these radii. They avoid round numbers, on which a typed limit state often has its poles.
RADII = 0.99731 * np.concatenate([np.arange(0.25, 6, 0.25), np.geomspace(6, 37.5, 18)])
_HALVINGS = 15  # in each of two rounds of bisection, which place a crossing within 1e-9
_GROWTH_AT_A_POLE, _KEPT_AT_A_JUMP = 8.0, 0.5  # what the second round does to g's change across the bracket
_VALUES_AT_ONCE = 2**21  # bounds the memory


@dataclass(slots=True)
class Crossings:
    directions: Array
    radius: Array  # just beyond the crossing; infinite where there is none
    kind: Array

    def points(self, *kinds: int) -> Array:
        """Return the crossings of these kinds, nearest first."""
        rays = np.flatnonzero(np.isin(self.kind, kinds))
        rays = rays[np.argsort(self.radius[rays], kind="stable")]
        return self.directions[:, rays] * self.radius[rays]

    def distinct(self, kind: int, count: int, alike: float) -> Array:
        """Return up to `count` of the nearest crossings of a kind, with no cosine between them above `alike`."""
        radius, chosen = np.where(self.kind == kind, self.radius, np.inf), list[int]()
        while len(chosen) < count and np.isfinite(radius[ray := int(np.argmin(radius))]):
            chosen.append(ray)
            radius[self.directions[:, ray] @ self.directions > alike] = np.inf
        return self.directions[:, chosen] * self.radius[chosen]


def values_along(space: Space, side: float, directions: Array, radii: Array) -> Array:
    """Return the signed g, with a row for each ray. `radii` has one row for all rays, or one for each."""
    radii = np.broadcast_to(radii, (directions.shape[1], radii.shape[-1]))
    at_once = max(1, _VALUES_AT_ONCE // (space.size * radii.shape[1]))
    parts = [
        space.g((directions[:, first : first + at_once, None] * radii[first : first + at_once]).reshape(space.size, -1))
        for first in range(0, len(radii), at_once)
    ]
    return signed(np.concatenate(parts), side).reshape(radii.shape)


def cross(space: Space, side: float, directions: Array, radii: Array = RADII, halvings: int = _HALVINGS) -> Crossings:
    radii = np.broadcast_to(radii, (directions.shape[1], radii.shape[-1]))
    values = values_along(space, side, directions, radii)
    beyond = ~(values > 0)
    crossings = Crossings(directions, np.full(len(radii), np.inf), np.full(len(radii), NOTHING))
    rays = np.flatnonzero(beyond.any(axis=1))
    if not rays.size:
        return crossings
    first, directions = beyond[rays].argmax(axis=1), directions[:, rays]
    inner, outer = np.where(first > 0, radii[rays, first - 1], 0.0), radii[rays, first]
    inner_value, outer_value = np.where(first > 0, values[rays, first - 1], 0.0), values[rays, first]
    gaps = []
    for _ in range(2):
        for _ in range(halvings):
            middle = (inner + outer) / 2
            value = signed(space.g(directions * middle), side)
            inside = value > 0
            inner, inner_value = np.where(inside, middle, inner), np.where(inside, value, inner_value)
            outer, outer_value = np.where(inside, outer, middle), np.where(inside, outer_value, value)
        with np.errstate(over="ignore"):
            gaps.append(inner_value / 2 - outer_value / 2)
    # As the bracket closes, g's change across it shrinks at a zero, stays at a jump and grows at a pole.
    conditions = [np.isnan(outer_value), gaps[1] / _GROWTH_AT_A_POLE > gaps[0], gaps[1] > _KEPT_AT_A_JUMP * gaps[0]]
    crossings.radius[rays], crossings.kind[rays] = outer, np.select(conditions, [UNDEFINED, POLE, JUMP], ZERO)
    return crossings

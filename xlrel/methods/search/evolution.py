"""Finds a design point without gradients, by evolving the direction of a ray towards the nearest crossing."""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.geometry import norms, scattered_directions, unit
from xlrel.model.space import Space

_POPULATION, _ELITE = 120, 15
_FIRST_SPREAD, _LAST_SPREAD = 0.3, 5e-4  # the tangent of the cone in which a generation's rays lie
_SPREAD_AFTER_A_GAIN, _SPREAD_AFTER_NONE = 0.9, 0.55
_PROBES = np.linspace(0.3, 1.3, 11)  # the radii at which each ray is probed, as shares of the best so far
_HALVINGS = 7  # which place a crossing within a hundred thousandth
_CLOUD_RADII = (0.02, 0.08)  # g's range over a cloud shrinks with its radius, unless g jumps there


def evolve(space: Space, side: float, start: Array) -> DesignPoint:
    """Return the nearest crossing of the limit state around `start`, which is one itself."""
    rng = np.random.default_rng(0)
    best, distance = unit(start), float(norms(start))
    centre, spread, generations = best, _FIRST_SPREAD, 0
    while spread > _LAST_SPREAD and space.size > 1:
        generations += 1
        directions = unit(centre[:, None] + spread * unit(rng.standard_normal((space.size, _POPULATION))))
        crossings = rays.cross(space, side, directions, distance * _PROBES, _HALVINGS)
        elite = crossings.points(rays.ZERO, rays.JUMP)[:, :_ELITE]
        improved = elite.size and norms(elite[:, 0]) < distance
        if improved:
            best, distance = unit(elite[:, 0]), float(norms(elite[:, 0]))
        centre = unit(unit(elite).mean(axis=1) + best) if improved else best
        spread *= _SPREAD_AFTER_A_GAIN if improved else _SPREAD_AFTER_NONE
    u, around = best * distance, scattered_directions(space.size, _POPULATION)
    near, far = (np.ptp(space.g(u[:, None] + radius * around)) for radius in _CLOUD_RADII)
    return DesignPoint(u, distance, best, "corner" if near < far / 2 else "jump", generations, start)

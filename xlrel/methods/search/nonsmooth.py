"""Design points at which there is no single gradient: corners and jumps."""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.descent import FARTHEST
from xlrel.methods.search.geometry import NNLS_STEPS, TINY, DesignPoint, dots, norms, scattered_directions, unit
from xlrel.model.space import Space

_CORNER_ITERATIONS = 60
_FIRST_CLOUD, _WIDEST_CLOUD = 0.05, 1.0  # radii; a stalled lane is close to its ridge
_CLOUD_PER_STEP, _FASTEST_SHRINKING = 0.7, 0.2  # it must still span the ridge after the next step
_CLOUD_POINTS, _CLOUD_POINTS_EACH, _MOST_CLOUD_POINTS = 12, 6, 400  # enough to meet every face that joins there
_CLOUDS = 4  # taken in turn, so that one's gaps are not repeated
_LONGEST_STEP = 2.0  # tangent planes say little from further away
_CORNER_TOLERANCE = 10  # times the one asked for, since this converges only linearly
_GENERATIONS, _POPULATION, _ELITE = 24, 120, 15
_FIRST_SPREAD = 0.3  # the tangent of the rays' cone
_SPREAD_AFTER_A_GAIN, _SPREAD_AFTER_NONE = 0.9, 0.55
_SHARES_OF_THE_BEST = np.linspace(0.3, 1.3, 11)  # at which each ray is probed
_HALVINGS = 7  # twice over, which places a crossing within a hundred thousandth


def find_corner(space: Space, side: float, start: Array, tolerance: float) -> DesignPoint | None:
    """Gradient sampling: go to the nearest point beyond all the tangent planes of a shrinking cloud."""
    from scipy.optimize import nnls

    u, radius = start, _FIRST_CLOUD
    count = min(_CLOUD_POINTS + _CLOUD_POINTS_EACH * space.size, _MOST_CLOUD_POINTS)
    for iteration in range(1, _CORNER_ITERATIONS + 1):
        offsets = scattered_directions(space.size, count, seed=iteration % _CLOUDS)
        cloud = np.hstack([u[:, None], u[:, None] + radius * offsets])
        g, gradient = space.gradient(cloud)
        with np.errstate(all="ignore"):
            largest = np.abs(gradient).max(axis=0)
            length = norms(gradient / largest) * largest
            outward = -side * gradient / length
            offset = dots(outward, cloud) + side * g / length
        usable = np.isfinite(offset)
        if not usable.any():
            return None
        # The least-distance problem as non-negative least squares (Lawson and Hanson).
        planes, target = np.vstack([outward[:, usable], offset[usable]]), np.append(np.zeros(space.size), 1.0)
        try:
            residual = planes @ nnls(planes, target, maxiter=NNLS_STEPS * planes.shape[1])[0] - target
        except RuntimeError:
            return None
        if abs(residual[-1]) < FARTHEST**-2:
            return None
        change = -residual[:-1] / residual[-1] - u
        step = float(norms(change))
        u = u + change * min(1.0, _LONGEST_STEP / max(step, TINY))
        if max(step, radius) < _CORNER_TOLERANCE * tolerance * max(1.0, float(norms(u))):
            return DesignPoint(u, float(norms(u)), unit(u), "corner", iteration, start)
        radius = min(max(_CLOUD_PER_STEP * step, _FASTEST_SHRINKING * radius), _WIDEST_CLOUD)
    return None


def evolve(space: Space, side: float, start: Array) -> DesignPoint:
    """The nearest crossing around `start`, by evolving the directions of rays. It needs no gradient."""
    rng = np.random.default_rng(0)
    best, distance = unit(start), float(norms(start))
    centre, spread = best, _FIRST_SPREAD
    for _ in range(_GENERATIONS if space.size > 1 else 0):
        directions = unit(centre[:, None] + spread * unit(rng.standard_normal((space.size, _POPULATION))))
        found = rays.cross(space, side, directions, distance * _SHARES_OF_THE_BEST, _HALVINGS)
        radius = np.where((found.kind == rays.ZERO) | (found.kind == rays.JUMP), found.radius, np.inf)
        elite = [ray for ray in np.argsort(radius)[:_ELITE] if np.isfinite(radius[ray])]
        improved = bool(elite) and radius[elite[0]] < distance
        if improved:
            best, distance = directions[:, elite[0]], float(radius[elite[0]])
        centre = unit(directions[:, elite].mean(axis=1) + best) if improved else best
        spread *= _SPREAD_AFTER_A_GAIN if improved else _SPREAD_AFTER_NONE
    return DesignPoint(best * distance, distance, best, "jump", _GENERATIONS, start)

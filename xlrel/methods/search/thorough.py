"""The search for one case whose quick result is in doubt."""

import numpy as np

from xlrel.doubts import Concern, Doubt
from xlrel.formula.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.descent import Ends, descend
from xlrel.methods.search.geometry import (
    HAZARD_SHARE,
    RIVAL_SHARE,
    DesignPoint,
    Findings,
    axis_directions,
    distinct,
    dots,
    norms,
    radius_of_share,
    scattered_directions,
    unit,
)
from xlrel.methods.search.nonsmooth import evolve, find_corner
from xlrel.model.space import Space

_MOST_STARTS = 32
_MOST_CORNERS = 6
_MOST_JUMPS = 4


def search_thoroughly(space: Space, found: Findings, starts: Array, tolerance: float, max_iterations: int) -> None:
    """Fills in `found`."""
    side = found.side
    crossings = _scan(space, side, found.guides)
    most = max(2, min(max(_MOST_STARTS, 2 * space.size), 2**21 // space.size**2))
    jitter = 0.01 * scattered_directions(space.size, 2, seed=5)[:, :1]  # off the axes, where saddles lie
    starts = np.hstack([starts[:, :most], crossings.spread_out(rays.ZERO, most) + jitter])
    ends = descend(space, starts, np.zeros(starts.shape[1], int), tolerance, max_iterations)
    points = _converged(ends, starts, side, tolerance)
    if (ends.iterations >= max_iterations).all() and (crossings.kind == rays.ZERO).any():
        found.failure = f"the search did not converge in {max_iterations} iterations; raise max_iterations"
        return
    points += _corners(space, side, ends, points, tolerance)
    points = distinct([point for point in points if _is_crossing(space, side, point)])

    for start in crossings.spread_out(rays.JUMP, _MOST_JUMPS, alike=0.7).T:
        if not points or norms(start) < radius_of_share(points[0].distance, HAZARD_SHARE):
            points = distinct([*points, *_refined(space, side, start, tolerance, max_iterations)])
    for _ in range(3):
        nearer = _nearer_crossing(space, side, crossings, points)
        if nearer is None:
            break
        points = distinct([*points, *_refined(space, side, nearer, tolerance, max_iterations)])

    if points and _only_touches_a_bound(space, side, points[0]):
        points = []
    found.points = points
    if points:
        found.hazards = _hazards(space, points[0], crossings)
        found.warnings = _warnings(space, found)
    else:
        found.failure = _why_none(space, side, crossings)


def _scan(space: Space, side: float, guides: Array) -> rays.Crossings:
    count = 0 if space.size == 1 else 160 if space.size == 2 else 400
    slope = np.nan_to_num(space.gradient(1e-3 * scattered_directions(space.size, 2, seed=1)[:, :1])[1])
    towards = unit(-side * slope / max(np.abs(slope).max(), 1e-300))
    plain = np.hstack([axis_directions(space), scattered_directions(space.size, count, seed=4), towards, -towards])
    # A guide's ray also stops just before and behind it, so that a thin region there is not stepped over.
    marks = np.concatenate([np.ones(plain.shape[1]), norms(guides)])[:, None] * [0.9999, 1.0001, 1.002]
    radii = np.sort(np.hstack([np.broadcast_to(rays.RADII, (len(marks), len(rays.RADII))), marks]))
    return rays.cross(space, side, np.hstack([plain, unit(guides)]), radii)


def _converged(ends: Ends, starts: Array, side: float, tolerance: float) -> list[DesignPoint]:
    outward = -side * ends.normal
    distance = dots(ends.u, outward) + side * ends.gap
    points = []
    for lane in np.flatnonzero(ends.converged & (distance > -tolerance)):
        beta, alpha = max(float(distance[lane]), 0.0), outward[:, lane]
        points.append(DesignPoint(beta * alpha, beta, alpha, "smooth", int(ends.iterations[lane]), starts[:, lane]))
    return distinct(points)


def _corners(space: Space, side: float, ends: Ends, known: list[DesignPoint], tolerance: float) -> list[DesignPoint]:
    """Lanes that stall have usually met a ridge."""
    reach = radius_of_share(known[0].distance, HAZARD_SHARE) if known else 40.0
    stalled = np.flatnonzero(~ends.converged & np.isfinite(ends.gap) & (norms(ends.u) < reach))
    tried: list[Array] = [point.u for point in known]
    corners = []
    for lane in stalled[np.argsort(norms(ends.u[:, stalled]) + 3 * np.abs(ends.gap[stalled]))]:
        start = ends.u[:, lane]
        if len(tried) < len(known) + 2 * _MOST_CORNERS and all(norms(start - other) > 0.5 for other in tried):
            corner = find_corner(space, side, start, tolerance)
            tried += [start, corner.u if corner else start]
            corners += [corner] if corner else []
    return corners


def _is_crossing(space: Space, side: float, point: DesignPoint) -> bool:
    """A point at which g only touches zero has no probability behind it."""
    if point.distance < 1e-3:
        return True
    values = rays.values_along(space, side, point.outward[:, None], point.distance * np.array([1.00002, 1.0002, 1.01]))
    return not (values > 0).all()


def _refined(space: Space, side: float, start: Array, tolerance: float, max_iterations: int) -> list[DesignPoint]:
    """The nearest crossing around `start`, made exact if the limit state turns out to be continuous there."""
    rough = evolve(space, side, start)
    inside = rough.u[:, None] * (1 - 1e-4)
    exact = _converged(descend(space, inside, np.zeros(1, int), tolerance, max_iterations), inside, side, tolerance)
    if not exact or exact[0].distance > rough.distance + 1e-4:
        exact = [corner] if (corner := find_corner(space, side, inside[:, 0], tolerance)) else []
    good = exact and exact[0].distance <= rough.distance + 1e-4 and _is_crossing(space, side, exact[0])
    return exact if good else [rough] * _is_crossing(space, side, rough)


def _nearer_crossing(space: Space, side: float, crossings: rays.Crossings, points: list[DesignPoint]) -> Array | None:
    radius, point = crossings.nearest(rays.ZERO, rays.JUMP)
    if not points:
        return point if np.isfinite(radius) else None
    best = points[0]
    if radius > best.distance - 1e-4 and best.distance > 1e-3:
        offsets = scattered_directions(space.size, 60, seed=6) * np.tile([0.0, 0.03, 0.1, 0.25, 0.5, 0.9], 10)
        inside = np.linspace(0.1, 0.9995, 12) * best.distance
        radius, point = rays.cross(space, side, unit(best.outward[:, None] + offsets), inside).nearest(
            rays.ZERO, rays.JUMP
        )
    return point if radius < best.distance * (1 - 1e-4) - 1e-4 else None


def _only_touches_a_bound(space: Space, side: float, point: DesignPoint) -> bool:
    """Far out, a bounded variable equals its bound in floating point, and g can be 0 without ever failing."""
    if point.distance < 7 or side < 0:
        return False
    return bool(space.g(point.outward[:, None] * (point.distance + np.array([1.0, 5.0]))).min() == 0)


def _hazards(space: Space, best: DesignPoint, crossings: rays.Crossings) -> list[Doubt]:
    hazards, reach = [], radius_of_share(best.distance, HAZARD_SHARE)
    radius, point = crossings.nearest(rays.POLE)
    if radius < reach:
        hazards.append(
            Doubt(
                Concern.POLE,
                f"g changes sign through a pole at {space.describe(point)} (distance {radius:.2f}); "
                "write the margin as a difference, or keep the divisor from 0",
                space.furthest(point),
            )
        )
    if hits := int(np.sum((crossings.kind == rays.UNDEFINED) & (crossings.radius < reach))):
        radius, point = crossings.nearest(rays.UNDEFINED)
        hazards.append(
            Doubt(
                Concern.UNDEFINED,
                f"g is undefined in {hits} of {len(crossings.kind)} directions searched, first at "
                f"{space.describe(point)} (distance {radius:.2f}); pf may leave those points out",
                space.furthest(point),
            )
        )
    return hazards


def _warnings(space: Space, found: Findings) -> list[Doubt]:
    best, side, warnings = found.points[0], found.side, []
    if len(rivals := found.rivals) > 1:
        warnings.append(
            Doubt(
                Concern.RIVALS,
                f"{len(rivals)} design points are about as near (next: beta {side * rivals[1].distance:.3f}), "
                "and pf counts only one; use RELIAB_CHECK",
                space.furthest(rivals[1].u),
            )
        )
    if best.shape == "jump":
        warnings.append(
            Doubt(
                Concern.JUMP,
                f"g jumps at the design point ({space.describe(best.u)}), so beta is approximate; use RELIAB_CHECK",
                space.furthest(best.u),
            )
        )
    behind = np.linspace(best.distance, radius_of_share(best.distance, RIVAL_SHARE), 9)[1:]
    if rays.values_along(space, side, best.outward[:, None], behind)[0, -1] > 0 and not warnings:
        back = rays.cross(space, -side, best.outward[:, None], np.append(best.distance + 1e-4, behind))
        how = "through a pole" if back.kind[0] == rays.POLE else "again"
        warnings.append(
            Doubt(
                Concern.SAFE_BEHIND,
                f"g changes sign {how} just behind the design point, so pf may be far off; use RELIAB_CHECK",
                space.furthest(best.u),
            )
        )
    return warnings


def _why_none(space: Space, side: float, crossings: rays.Crossings) -> str:
    for kind, what in ((rays.POLE, "changes sign through a pole"), (rays.UNDEFINED, "becomes undefined")):
        radius, point = crossings.nearest(kind)
        if np.isfinite(radius):
            return (
                f"no design point: g never passes through the failure threshold, but {what} at {space.describe(point)}"
            )
    if side > 0:
        return "no failure point was found: it seems that the limit state cannot fail; check it and the bounds"
    return "no safe point was found: it seems that the limit state always fails; check its sign and its threshold"

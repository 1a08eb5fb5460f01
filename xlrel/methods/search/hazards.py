"""Poles and undefined regions, which no method can get round."""

import numpy as np

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.geometry import HAZARD_SHARE, DesignPoint, radius_of_share
from xlrel.model.space import Space

_JUST_PAST = 1.01  # as a share of a crossing's distance


def hazards_near(space: Space, best: DesignPoint, crossings: rays.Crossings) -> list[Diagnostic]:
    hazards, reach = [], radius_of_share(best.distance, HAZARD_SHARE)
    radius, point = crossings.nearest(rays.POLE)
    if radius < reach:
        hazards.append(
            Diagnostic(
                Concern.POLE,
                f"g changes sign through a pole at {space.describe(point)} (distance {radius:.2f}); "
                "write the margin as a difference, or keep the divisor from 0",
                space.furthest(point),
            )
        )
    if hits := int(np.sum((crossings.kind == rays.UNDEFINED) & (crossings.radius < reach))):
        radius, point = crossings.nearest(rays.UNDEFINED)
        hazards.append(
            Diagnostic(
                Concern.UNDEFINED,
                f"g is undefined in {hits} of {len(crossings.kind)} directions searched, first at "
                f"{space.describe(point)} (distance {radius:.2f}){_because(space, point)}; "
                "pf may leave those points out",
                space.furthest(point),
            )
        )
    return hazards


def why_no_point(space: Space, side: float, crossings: rays.Crossings) -> str:
    for kind, what in ((rays.POLE, "changes sign through a pole"), (rays.UNDEFINED, "becomes undefined")):
        radius, point = crossings.nearest(kind)
        if np.isfinite(radius):
            where = space.describe(point) + _because(space, point)
            return f"no design point: g never passes through the failure threshold, but {what} at {where}"
    if side > 0:
        return "no failure point was found: it seems that the limit state cannot fail; check it and the bounds"
    return "no safe point was found: it seems that the limit state always fails; check its sign and its threshold"


def why_undefined_at_medians(space: Space) -> str:
    if unsolved := space.unsolved_at(np.zeros(space.size)):
        return f"at the variables' medians, {unsolved}; check the formulas, and start nearer to the solution"
    return "the limit state is undefined at the variables' medians; check its roots, logarithms and divisions"


def _because(space: Space, point: Array) -> str:
    unsolved = space.unsolved_at(_JUST_PAST * point)
    return f", where {unsolved}" if unsolved else ""

"""Words for the poles and undefined regions that the rays met, and for a search that found no design point."""

import numpy as np

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import Message
from xlrel.graph.ops import Array
from xlrel.methods.search import rays
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.geometry import HAZARD_SHARE, norms, radius_of_share
from xlrel.model.space import Space

_JUST_PAST = 1.01  # as a share of a crossing's distance


def hazards_near(space: Space, best: DesignPoint, crossings: rays.Crossings) -> tuple[Diagnostic, ...]:
    hazards, reach = [], radius_of_share(best.distance, HAZARD_SHARE)
    if poles := [point for point in crossings.points(rays.POLE).T if norms(point) < reach]:
        text = (
            f"g changes sign through a pole at {space.describe(poles[0])} (distance {norms(poles[0]):.2f}); "
            "write the margin as a difference, or keep the divisor from 0"
        )
        hazards.append(Diagnostic(Concern.POLE, text, space.furthest(poles[0])))
    if undefined := [point for point in crossings.points(rays.UNDEFINED).T if norms(point) < reach]:
        first = undefined[0]
        text = (
            f"g is undefined in {len(undefined)} of {len(crossings.kind)} directions searched, first at "
            f"{space.describe(first)} (distance {norms(first):.2f}){_because(space, first)}; "
            "pf may leave those points out"
        )
        hazards.append(Diagnostic(Concern.UNDEFINED, text, space.furthest(first)))
    return tuple(hazards)


def why_no_point(space: Space, side: float, crossings: rays.Crossings) -> Message:
    for kind, what in ((rays.POLE, "changes sign through a pole"), (rays.UNDEFINED, "becomes undefined")):
        if (points := crossings.points(kind)).size:
            where = space.describe(points[:, 0]) + _because(space, points[:, 0])
            cause = f"g never passes through the failure threshold, but {what} at {where}"
            return Message("no design point", cause=cause)
    if side > 0:
        cause, advice = "it seems that the limit state cannot fail", "check it and the bounds"
    else:
        cause, advice = "it seems that the limit state always fails", "check its sign and its threshold"
    return Message(f"no {'failure' if side > 0 else 'safe'} point was found", cause=cause, advice=advice)


def why_undefined_at_medians(space: Space) -> Message:
    if unsolved := space.unsolved_at(np.zeros(space.size)):
        advice = "check the formulas, and start nearer to the solution"
        return Message(f"at the variables' medians, {unsolved}", advice=advice)
    advice = "check its roots, logarithms and divisions"
    return Message("the limit state is undefined at the variables' medians", advice=advice)


def _because(space: Space, point: Array) -> str:
    unsolved = space.unsolved_at(_JUST_PAST * point)
    return f", where {unsolved}" if unsolved else ""

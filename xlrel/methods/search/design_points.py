"""What a search returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from xlrel.core.diagnostics import Diagnostic
from xlrel.graph.ops import Array
from xlrel.methods.search.geometry import RIVAL_SHARE, radius_of_share
from xlrel.model.space import Space


@dataclass(frozen=True, slots=True)
class DesignPoint:
    """A point of the limit state that is nearer to the origin than any around it."""

    u: Array
    distance: float
    outward: Array  # the unit vector from the origin towards it
    shape: Literal["smooth", "corner", "jump"]
    iterations: int
    start: Array
    normals: Array | None = None  # of the surfaces that meet at a corner or a jump, pointing into the region beyond


@dataclass(frozen=True, slots=True)
class SearchResult:
    """The design points of one case of `space`, nearest first. If there are none, `failure` says why."""

    space: Space
    case: int
    side: float
    boundary_points: Array  # for simulations to explore around
    points: Sequence[DesignPoint] = ()
    is_simple: bool = False  # there is one smooth design point, and the audit saw nothing else
    hazards: tuple[Diagnostic, ...] = ()  # poles and undefined regions near enough to matter
    failure: str = ""

    @property
    def single_space(self) -> Space:
        return self.space.single(self.case)

    @property
    def beta(self) -> float:
        return self.side * self.points[0].distance + 0.0

    @property
    def rivals(self) -> Sequence[DesignPoint]:
        """The nearest point and those about as near."""
        if len(self.points) < 2:
            return self.points
        radius = radius_of_share(self.points[0].distance, RIVAL_SHARE)
        return [point for point in self.points if point.distance <= radius]

"""Where FORM ended, for its result and for the methods that build on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.assessment.judgement import Assessment
from xlrel.methods.search.design_points import DesignPoint
from xlrel.model.problem import Problem
from xlrel.model.space import Space


class Coordinates(NamedTuple):
    """For each axis: the variable's value x, its normal image z, and dx/dz."""

    x: list[float]
    z: list[float]
    slopes: list[float]


def coordinates_of(space: Space, points: Mapping[int, DesignPoint]) -> list[Coordinates]:
    """Map the points, one for each case, in one batch."""
    if not points:
        return []
    cases, u = np.array(list(points)), np.array([point.u for point in points.values()]).T
    inputs, slopes = space.x_and_slopes(u, cases)
    columns = (np.array([inputs[name] for name in space.names]), space.correlate(u, cases), slopes)
    return list(map(Coordinates, *(column.T.tolist() for column in columns)))


@dataclass(frozen=True, slots=True)
class Solution:
    """`point` is the assessment's nearest design point, unless a named solver stopped elsewhere."""

    assessment: Assessment
    point: DesignPoint
    coordinates: Coordinates

    @property
    def names(self) -> list[str]:
        return self.assessment.space.names

    @property
    def problem(self) -> Problem:
        return self.assessment.space.problems[self.assessment.search.case]

    @property
    def side(self) -> float:
        return self.assessment.search.side

    @property
    def beta(self) -> float:
        return self.side * self.point.distance + 0.0

    @property
    def alpha(self) -> Array:
        return self.side * self.point.outward

    @property
    def harm(self) -> Array:
        """For each axis, how fast g falls as that variable alone rises. Without correlation it is alpha."""
        return self.assessment.space.decorrelate(self.alpha, self.assessment.search.case)

    def by_name(self, values: Sequence[float]) -> dict[str, float]:
        """One value for each axis, in the order of the problem's random variables. Those with no axis get 0."""
        found = dict(zip(self.names, values, strict=True))
        return {name: found.get(name, 0.0) + 0.0 for name, variable in self.problem.variables.items() if variable.sd}

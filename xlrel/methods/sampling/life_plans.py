"""Chooses where to sample the lives of a structure: at each year's design points, and where pilot runs saw failure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.assessment.assess import assess_form
from xlrel.methods.assessment.judgement import Assessment
from xlrel.methods.sampling.lives import Centres, Lives, Tally, cov_of
from xlrel.methods.search.descent import descend
from xlrel.methods.search.geometry import just_off_the_median, norms, spread_out, unit
from xlrel.methods.search.multistart import batches
from xlrel.model.problem import Problem
from xlrel.model.space import Space, inputs_of

_TOLERANCE, _FOLLOWING_STEPS = 1e-3, 25  # a design point is only a place to sample at
_NEAR_THE_LIMIT, _SAME_POINT = 0.2, 0.3  # in u
_MOST_POINTS = 8  # of a year
_PLAIN_SHARE = 0.15  # of the draws are made about the origin, so that no weight is large
_LEAST_SHARE = 0.05  # of a far design point, beside the nearest one's 1
_ENOUGH_TO_MOVE = 5.0  # effective failures that a centre is fitted to, pooled over neighbouring years if need be
_POOLS = (0, 1, 2, 4)  # years to either side
_YEARS_A_DRAW = 5  # so many years that fail alike can share their weighted draws, which take most of the time
_REACH = np.linspace(0, 16, 65)
_LEAST_NEED, _MOST_NEED = 0.03, 0.3  # a year's share of the draws follows its pilot's cov, within these limits


class Searches:
    """A few years are searched in full. The others descend from the design points of those."""

    def __init__(self, problems: Sequence[Problem], names: Sequence[str]) -> None:
        self._problems, self._axes = problems, {name: axis for axis, name in enumerate(names)}
        self._assessments: dict[int, Assessment] = {}  # by the problem's identity, which years may share
        self.random = [year for year, p in enumerate(problems) if any(p.variables[n].sd for n in inputs_of(p.margin))]
        self.searched = sorted({self.random[at] for at in (0, 1 % len(self.random), len(self.random) // 2, -1)})

    def in_full(self, year: int) -> Assessment:
        problem = self._problems[year]
        if id(problem) not in self._assessments:
            (self._assessments[id(problem)],) = assess_form(Space([problem]), _TOLERANCE)
        return self._assessments[id(problem)]

    def points(self) -> list[Array]:
        """Return each year's design points, as columns."""
        known = {year: self._found_in(year, smooth_too=True) for year in self.searched}
        found = [np.zeros((len(self._axes), 0))] * len(self._problems)
        for batch, space in batches(self._problems):
            if not isinstance(space, Space):  # nothing is random in these years
                continue
            for year, followed in zip(batch, self._followed(space, np.hstack(list(known.values()))), strict=True):
                # A descent does not converge at a jump or a corner, so those are copied from the nearest searches.
                nearest = sorted(known, key=lambda other: abs(other - year))[:2]
                kept = [self._found_in(other, smooth_too=not followed.size) for other in nearest]
                found[year] = known[year] if year in known else _distinct(np.hstack([followed, *kept]))
        return found

    def _found_in(self, year: int, smooth_too: bool) -> Array:
        found = self.in_full(year).search
        points = [point.u for point in found.points[:_MOST_POINTS] if smooth_too or point.shape != "smooth"]
        return self._placed(found.space, np.array(points).reshape(-1, found.space.size).T)

    def _placed(self, space: Space, u: Array) -> Array:
        placed = np.zeros((len(self._axes), u.shape[1]))
        placed[[self._axes[name] for name in space.names]] = u
        return placed

    def _followed(self, space: Space, known: Array) -> list[Array]:
        """Descend in each year of `space` from the origin and from the `known` design points."""
        years = space.problems
        starts = np.hstack([just_off_the_median(space.size), known[[self._axes[name] for name in space.names]]])
        case = np.tile(np.arange(len(years)), starts.shape[1])
        starts = np.repeat(starts, len(years), axis=1)
        ends = descend(space, starts, case, _TOLERANCE, _FOLLOWING_STEPS, leaders=len(years))
        arrived = (np.abs(ends.gap) < _NEAR_THE_LIMIT) & ~ends.merged
        return [self._placed(space, ends.u[:, arrived & (case == each)]) for each in range(len(years))]


def _distinct(points: Array) -> Array:
    return spread_out(points[:, np.argsort(norms(points))], _MOST_POINTS, _SAME_POINT)


class Plan(NamedTuple):
    lasting: Centres
    yearly: list[Centres]


def with_survivors(points: Sequence[Array], lives: Lives) -> list[Array]:
    """Add a point for each year that follows a harder one, such as a proof load's: where that one only just held."""
    found, hardest = list(points), None
    for year, own in enumerate(points):
        if not own.size:
            continue
        if hardest is None or norms(own[:, 0]) < norms(hardest) + _SAME_POINT:
            hardest = own[:, 0] if hardest is None or norms(own[:, 0]) < norms(hardest) else hardest
        elif (yearly := own[lives.split :, 0]).any():
            ray = np.vstack([np.outer(hardest[: lives.split], np.ones(len(_REACH))), np.outer(unit(yearly), _REACH)])
            found[year] = np.hstack([own, ray[:, ~(lives.g(year, ray) > 0)][:, :1]])
    return found


def plan_of(points: Sequence[Array], split: int, pilot: Tally | None) -> Plan:
    fitted = _fitted(pilot) if pilot else [None] * len(points)
    needs = (
        np.nan_to_num(cov_of(pilot.first, pilot.first_squares, pilot.lives), nan=1.0) if pilot else np.ones(len(points))
    )
    needs = np.clip(needs, _LEAST_NEED, _MOST_NEED)
    centres, shares = zip(*map(_centres_of_a_year, points, fitted, [split] * len(points)), strict=True)
    weighted = np.concatenate([need * own for need, own in zip(needs, shares, strict=True)])
    yearly: list[Centres] = []
    for own in map(Centres, (each[split:] for each in centres), shares):
        is_shared = yearly and yearly.count(yearly[-1]) < _YEARS_A_DRAW and yearly[-1].covers(own)
        yearly.append(yearly[-1] if is_shared else own)
    return Plan(Centres(np.hstack(centres)[:split], weighted), yearly)


def _centres_of_a_year(points: Array, fitted: Array | None, split: int) -> tuple[Array, Array]:
    """Return the points at which to sample one year, and their shares of the draws."""
    squares = (points**2).sum(axis=0)
    shares = np.exp((squares.min(initial=math.inf) - squares) / 2) + _LEAST_SHARE
    if fitted is None:  # a survivor may need a rarer year to fail
        others = np.vstack([points[:split] / 2, 1.5 * points[split:]])
        shares = np.tile(np.sqrt(shares), 2) * np.repeat([1.0, 0.5], len(shares))
    else:
        others, shares = fitted[:, None], np.append(shares, 1.5 * shares.sum() or 1.0)
    centres = np.hstack([points, others, np.zeros((len(points), 1))])
    return centres, np.append((1 - _PLAIN_SHARE) * shares / (shares.sum() or 1.0), _PLAIN_SHARE)


def _fitted(pilot: Tally) -> list[Array | None]:
    """Return the mean point of each year's first failures in the pilot, or None where it saw too few."""
    with np.errstate(all="ignore"):
        effective = np.nan_to_num(pilot.first**2 / pilot.first_squares)
        means = np.nan_to_num(pilot.centres / pilot.first)
    wanted, found = _ENOUGH_TO_MOVE * max(1.0, len(means) / 4), list[Array | None]()
    for year in range(len(effective)):
        pools = (slice(max(year - reach, 0), year + reach + 1) for reach in _POOLS)
        # Where the year itself has shown a little, its neighbours must not outvote it.
        weights = np.minimum(effective, max(effective[year], 1.0))
        pool = next((pool for pool in pools if weights[pool].sum() >= wanted), None)
        found.append(pool and means[:, pool] @ weights[pool] / weights[pool].sum())
    return found

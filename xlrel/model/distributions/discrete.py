"""Variables that take whole numbers.

Each has a continuous stand-in, and the limit state reads that through a step. So the searches see its jumps as they
see those of an IF, and every sample is exact.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from xlrel.core.errors import ModelError
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply
from xlrel.graph.ops import Array
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.families import Family, NormalFamily, Parameters, u_from_tails

_LARGEST_MEAN = 1e6
_TABLE_REACH = 37.0  # the Poisson table covers |u| up to this
_ON_A_STEP = 1e-4  # a design point search ends this close to a jump
_TAKES = frozenset(("mean", "sd", "cov", "variance", "repeats"))


class Discrete(Distribution):
    is_discrete = True

    def from_u(self, u: Any) -> Array:
        return self._whole(super().from_u(u)) if self.sd else super().from_u(u)

    def to_u(self, x: Any) -> Array:
        """Return the u for which Φ(u) = P(X ≤ x)."""
        return super().to_u(np.floor(x) + 0.5 if self.sd else x)

    def settled(self, x: float, u: float) -> float:
        return float(self._whole(np.array(x + math.copysign(_ON_A_STEP, u))))

    def shifts(self, u: float, x: float) -> tuple[float, float]:
        """Return dx/dmean of the continuous stand-in, and NaN for dx/dsd, since the sd follows from the mean."""
        step = 1e-5 * min(self.mean, self.sd**2)
        ends = (self.varied({"mean": self.mean + change}) for change in (step, -step))
        high, low = (float(end.family.x(end.parameters, np.array(u))) for end in ends)
        return (high - low) / (2 * step), math.nan

    def varied(self, changes: dict[str, float]) -> Distribution:
        kept = {field: self.given[field] for field in ("mean", "repeats") if field in self.given}
        return type(self)(**kept | changes)

    def _whole(self, x: Array) -> Array:
        raise NotImplementedError

    def _variance(self, mean: float) -> float:
        raise NotImplementedError

    def _locations(self) -> list[Any]:
        return []

    def _moments(self, mean: float | None) -> tuple[float, float]:
        if mean is None or not self.given.keys() <= _TAKES:
            raise ModelError(f"a {self.label} variable is given by its mean alone")
        sd = math.sqrt(self._variance(mean))
        self._expect_agreement("sd", self._spread(mean), sd, sd)
        return mean, sd


class Bernoulli(Discrete):
    """1 with the probability `mean`, and otherwise 0."""

    label, _base = "bernoulli", NormalFamily()

    def through_steps(self, x: Node) -> Number:
        return apply(ops.LESS, 0.5, x)

    def to_u(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        return np.where(x < 0, -np.inf, np.where(x >= 1, np.inf, super().to_u(x)))

    def _whole(self, x: Array) -> Array:
        return (x > 0.5) * 1.0

    def _variance(self, mean: float) -> float:
        if not 0 <= mean <= 1:
            raise ModelError(f"the mean of a bernoulli variable is a probability from 0 to 1, not {mean:g}")
        return mean * (1 - mean)

    def _family_parameters(self) -> Parameters:
        return 0.5 + float(special.ndtri(self.mean)), 1.0


@lru_cache(maxsize=256)
def _poisson_steps(mean: float) -> tuple[Array, Array]:
    """Tabulate the u of each jump between counts, and the continuous stand-in there. That stays above -0.5."""
    reach = _TABLE_REACH * math.sqrt(mean)
    counts = np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach) + _TABLE_REACH**2 / 2)
    u = u_from_tails(special.pdtr(counts, mean), special.pdtrc(counts, mean))
    u, counts = u[np.abs(u) < _TABLE_REACH], counts[np.abs(u) < _TABLE_REACH]
    if not u.size:
        raise ModelError(f"the mean {mean:g} is too small for a poisson variable")
    return np.append(-2 * _TABLE_REACH, u), np.append(counts[0] - 0.49, counts + 0.5)


class _PoissonFamily(Family):
    """(mean,)"""

    def x(self, p: Parameters, u: Array) -> Array:
        return self._along(p, u, lambda steps, at: np.interp(at, *steps))

    def x_and_slope(self, p: Parameters, u: Array) -> tuple[Array, Any]:
        def slope(steps: tuple[Array, Array], at: Array) -> Array:
            slopes = np.diff(steps[1]) / np.diff(steps[0])
            return slopes[np.clip(np.searchsorted(steps[0], at) - 1, 0, len(slopes) - 1)]

        return self.x(p, u), self._along(p, u, slope)

    def u(self, p: Parameters, x: Array) -> Array:
        return self._along(p, x, lambda steps, at: np.interp(at, steps[1], steps[0], left=-np.inf))

    @staticmethod
    def _along(p: Parameters, points: Array, read: Any) -> Array:
        means, points = np.broadcast_arrays(p[0], points)
        found = np.empty(points.shape)
        for mean in np.unique(p[0]).tolist():
            found[means == mean] = read(_poisson_steps(mean), points[means == mean])
        return found


class Poisson(Discrete):
    """The number of events that come independently, `mean` of them on average."""

    label, _base = "poisson", _PoissonFamily()

    def through_steps(self, x: Node) -> Number:
        return apply(ops.ROUND, x)

    def _whole(self, x: Array) -> Array:
        return np.floor(x + 0.5)

    def _variance(self, mean: float) -> float:
        if not 0 <= mean <= _LARGEST_MEAN:
            raise ModelError(f"a poisson variable needs a mean from 0 to {_LARGEST_MEAN:,.0f}, not {mean:g}")
        return mean

    def _family_parameters(self) -> Parameters:
        _poisson_steps(self.mean)
        return (self.mean,)

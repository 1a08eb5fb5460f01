"""Finds the failure regions, fits a mixture to them, and samples it: the estimator behind `check`."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.graph.ops import Array
from xlrel.methods.sampling.blocks import block_size, generator, in_blocks, without_blas_threads
from xlrel.methods.sampling.estimates import Estimate, WeightedTally, binomial
from xlrel.methods.sampling.mixture import (
    Density,
    Gaussian,
    Mixture,
    about_design_points,
    clusters,
    fit_gaussian,
    weighted_hits,
)
from xlrel.methods.sampling.product import Blend, Product
from xlrel.methods.sampling.shapes import shaped_like, shell_variance
from xlrel.methods.sampling.subset import Ladder, climb, depth, move
from xlrel.methods.search.design_points import DesignPoint, SearchResult
from xlrel.methods.search.geometry import dots, norms, radius_of_share, unit
from xlrel.model.space import Space

_COMMON = 0.04  # from this probability up, plain sampling is quick and cannot miss a region
_WIDE_SHARE = 0.2  # of a part's draws go to each of its wider copies
_SCOUT_SHARE = 0.06  # of the draws stay wide or at the design points, whatever the fit says
_MOST_PARTS, _MOST_BOUNDARY_POINTS = 256, 48
_FEW_VARIABLES = 12
_FULL_EFFORT_BUDGET = 200_000
_ADAPTATIONS = 3
_RESTARTS = 4
_RESTARTS_BEFORE_A_PRODUCT = 2  # one more part mends most first failures
_FEW_FOR_A_PRODUCT = 4  # variables. With no more, the mixture can have a part for each combination
_PRODUCT_ROUNDS, _PRODUCT_SAMPLES = 4, 20_000
_PRODUCT_SHARES = (0.1, 0.5, 0.9)
_KEPT_POINTS = 40_000


@dataclass(frozen=True, slots=True)
class Outcome:
    """`points` and `weights` are a weighted sample of what lies beyond the limit state."""

    estimate: Estimate
    points: Array
    weights: Array
    centres: list[Array]
    warnings: list[Diagnostic]


def _capped(weights: Array) -> Array:
    """Cap the weights for a fit, so that one heavy point cannot decide the shape."""
    return np.minimum(weights, weights.sum() / math.sqrt(len(weights)))


class AdaptiveSampler:
    def __init__(
        self, space: Space, found: SearchResult, budget: int, cov: float, seed: int, effort: float = 1.0
    ) -> None:
        """`effort` scales the search for regions, which a rough estimate needs less of."""
        self._space, self._found, self._cov, self._seed = space, found, cov, seed
        self._rng = generator(seed, 0)
        self._last_evaluation = int(space.evaluations[0]) + budget
        self._effort = min(max(budget / _FULL_EFFORT_BUDGET, 0.05), effort)
        self._side = 1.0
        self._parts: list[Gaussian] = []
        self._shares = np.empty(0)
        self._scouts = Mixture([Gaussian.round(np.zeros(space.size))], [1.0])
        self._log_probability = 0.0
        self._product: tuple[Product, float] | None = None  # with its share

    @without_blas_threads()
    def run(self) -> Outcome:
        space = self._space
        pilot = float(np.mean(depth(space, self._rng.standard_normal((space.size, self._scaled(2000)))) < 0))
        self._side = 1.0 if pilot < 0.5 else -1.0
        if min(pilot, 1 - pilot) >= _COMMON:
            return self._produce(1, may_restart=False)[0]
        ladder = self._explore()
        if not self._parts:
            return self._without_a_region()
        for _ in range(_ADAPTATIONS):
            self._adapt()
        for attempt in range(1, _RESTARTS + 2):
            outcome, finished = self._produce(attempt, may_restart=attempt <= _RESTARTS)
            if finished:
                break
            self._grow(outcome.points[:, np.argsort(-outcome.weights)[:4]])
            self._adapt()
            self._adapt()
            if attempt >= _RESTARTS_BEFORE_A_PRODUCT and space.size > _FEW_FOR_A_PRODUCT:
                self._fit_product()
        scatter = math.sqrt(40 * (len(ladder.levels) + 1) / self._scaled(2000))
        # In a narrow region subset simulation scatters far more than that, so it must also have seen something new.
        is_higher = ladder.probability > outcome.estimate.high * math.exp(0.7 + 4 * scatter)
        if is_higher and self._uncovered(ladder.points).size:
            outcome.warnings.append(
                Diagnostic(
                    Concern.ESTIMATES_DISAGREE,
                    "two independent estimates disagree, so a failure region may be under-sampled",
                )
            )
        return outcome

    def _scaled(self, count: int) -> int:
        return max(int(count * self._effort), 100)

    @property
    def _design_points(self) -> list[DesignPoint]:
        points = self._found.points if self._found.side == self._side else []
        return [point for point in points[:_MOST_PARTS] if point.distance <= radius_of_share(points[0].distance, 1e-4)]

    def _explore(self) -> Ladder:
        """Look for failure regions in three ways that miss different things: design points, subsets, wide samples."""
        space, rng, size = self._space, self._rng, self._space.size
        ladder, points = climb(space, self._scaled(2000), rng, self._side), self._design_points
        logs = [math.log(ladder.probability)] if ladder.probability else []
        logs = logs or [float(log_ndtr(-point.distance)) for point in points[:1]]
        self._log_probability = logs[0] if logs else -math.inf
        if ladder.points.shape[1] and size <= _FEW_VARIABLES:
            self._add(ladder.points, 6, correlated=5)
        elif ladder.points.shape[1]:
            self._add_in_many_dimensions(ladder.points)
        if points:
            self._extend([shaped_like(space, self._side, point) for point in points])
        if points and size > _FEW_VARIABLES:
            # Failure may surround the median, where no chain and no design point leads.
            self._extend([Gaussian.round(np.zeros(size), shell_variance(size, points[0].distance))])

        beta = math.sqrt(-2 * self._log_probability) if logs else 20.0
        count = min(self._scaled(4000), 2**21 // size)
        spreads = (math.sqrt(1 + beta**2 / size), max(beta / 2, 1.5), max(beta / 3, 1.2))
        clouds = [spread * rng.standard_normal((size, count)) for spread in spreads]
        for centre in np.hstack(
            [self._found.boundary_points[:, :_MOST_BOUNDARY_POINTS], *(point.u[:, None] for point in points)]
        ).T:
            clouds.append(centre[:, None] + rng.standard_normal((size, 48)) * np.geomspace(1e-3, 1, 48))
        cloud = np.hstack(clouds)
        self._grow(cloud[:, depth(space, cloud, self._side) < 0])

        wide = Gaussian.round(np.zeros(size), spreads[0] ** 2)
        near = about_design_points(points) if points else Mixture([wide], [1.0])
        self._scouts = Mixture([wide, *near.parts], [1.0, *near.shares])
        return ladder

    def _mixture(self) -> Mixture:
        if not self._parts:
            return self._scouts
        shares = (1 - _SCOUT_SHARE) * (0.9 * self._shares + 0.1 / len(self._parts))
        fitted = self._with_copies(shares)
        return Mixture(
            [*(part for part, _, _ in fitted), *self._scouts.parts],
            [*(share for _, share, _ in fitted), *_SCOUT_SHARE * self._scouts.shares],
        )

    def _density(self) -> Density:
        return Blend(self._mixture(), *self._product) if self._product else self._mixture()

    def _fit_product(self) -> None:
        """Fit the product density by cross-entropy, and give it the share that makes the variance least."""
        count = min(self._scaled(_PRODUCT_SAMPLES), 2**21 // self._space.size)
        for rounds_left in reversed(range(_PRODUCT_ROUNDS + 1)):
            u, log_weights, _ = weighted_hits(self._space, self._density(), self._side, self._rng, count)
            self._space.evaluations += count
            if not len(log_weights):
                return
            if rounds_left:
                self._product = Product(u, _capped(np.exp(log_weights - log_weights.max()))), _PRODUCT_SHARES[1]
        # Choose the share on the last round's points. The product would look too good on those it was fitted to.
        assert self._product is not None
        blends = [Blend(self._mixture(), self._product[0], share) for share in _PRODUCT_SHARES]
        self._product = min(blends, key=lambda blend: logsumexp(log_weights + blend.log_weights(u)))[1:]

    def _with_copies(self, shares: Array) -> list[tuple[Gaussian, float, int]]:
        """Return each part and its wider copies, with their shares and the part's number."""
        found = []
        for number, (part, share) in enumerate(zip(self._parts, shares, strict=True)):
            copies = [part.widened(), *filter(None, [part.loosened()])]
            found.append((part, share * (1 - _WIDE_SHARE * len(copies)), number))
            found += [(copy, share * _WIDE_SHARE, number) for copy in copies]
        return found

    def _extend(self, parts: list[Gaussian]) -> None:
        self._parts = self._parts + parts
        shares = np.append(self._shares, np.full(len(parts), 1 / max(len(self._parts), 2 * len(parts))))
        self._shares = shares / shares.sum()

    def _add(self, u: Array, count: int, correlated: int) -> None:
        """Add up to `count` parts, fitted to Markov chain states. About `correlated` states are worth one sample."""
        parts = []
        for group in clusters(u, count, self._rng):
            independent = group.shape[1] / correlated
            if independent >= (4 if len(u) <= _FEW_VARIABLES else len(u) / 2) and np.ptp(group, axis=1).min() > 0:
                parts.append(fit_gaussian(group, np.ones(group.shape[1]), independent))
            else:
                parts.append(Gaussian.round(group.mean(axis=1)))
        self._extend(parts)

    def _add_in_many_dimensions(self, seeds: Array) -> None:
        """Add simple shapes beside the full fit, which is mostly noise because the chains share few ancestors."""
        chains = self._scaled(min(500, 2**17 // len(seeds)))
        u = self._wander(seeds[:, self._rng.integers(seeds.shape[1], size=chains)], 30, keep=1)
        mean = u.mean(axis=1)
        directions = [unit(mean), *(point.outward for point in self._design_points[:1])]
        plain = [Gaussian.along(direction, u) for direction in directions]
        whole = fit_gaussian(u, np.ones(chains), chains / 8)
        self._extend([whole, Gaussian.round(0 * mean, float(np.mean(u**2))), *plain])
        if separate := int(np.sum(whole.variances > 4 * whole.rest)):
            self._add(u, min(separate + 1, 6), correlated=8)

    def _wander(self, u: Array, steps: int, keep: int) -> Array:
        """Runs a chain from each point without leaving its region, and returns the last `keep` of every other state."""
        h, step, states = np.full(u.shape[1], -1.0), np.full(u.shape[1], 0.3), []
        for left in reversed(range(steps)):
            moved = move(self._space, u, h, -1e-305, step, self._rng, self._side)
            step = np.minimum(step * np.where(moved, 1.5, 0.8), 0.9)
            if left < 2 * keep and left % 2 == 0:
                states.append(u.copy())
        return np.hstack(states)

    def _uncovered(self, u: Array) -> Array:
        """Return the points that the mixture would seldom draw, and so would weight heavily."""
        if not self._parts or not u.shape[1]:
            return u
        usual_excess = 2.0 if len(u) <= _FEW_VARIABLES else 5.0
        return u[:, self._mixture().log_weights(u) > self._log_probability + usual_excess]

    def _grow(self, hits: Array) -> None:
        """Lets chains carry poorly covered points to the likeliest part of their region, and adds parts there."""
        hits, seeds = self._uncovered(hits), list[int]()
        distance, directions = norms(hits), unit(hits)
        while len(seeds) < 32 and np.isfinite(distance).any():
            seeds.append(int(np.argmin(distance)))
            distance[(directions[:, seeds[-1]] @ directions > 0.95) | (distance == distance[seeds[-1]])] = np.inf
        if not seeds:
            return
        u = np.repeat(hits[:, seeds], max(int(8 * self._effort), 64 // len(seeds), 2), axis=1)
        pool = self._wander(u, 40, keep=10)
        # Leave out chains so far away that even a whole half-space there would add nothing.
        nearest = dots(pool, pool).reshape(10, -1).min(axis=0) - len(u) - 3 * math.sqrt(2 * len(u))
        pool = self._uncovered(pool[:, np.tile(-0.5 * nearest > self._log_probability - 7, 10)])
        if pool.shape[1]:
            self._add(pool, min(len(seeds), 10), correlated=3 if len(u) <= _FEW_VARIABLES else 10)

    def _adapt(self) -> None:
        """One round of weighted expectation-maximisation."""
        count = self._scaled(min(max(4000, 250 * len(self._parts), 100 * self._space.size), 12_000))
        u, log_weights, _ = weighted_hits(self._space, self._mixture(), self._side, self._rng, count)
        self._space.evaluations += count
        if not len(log_weights):
            return
        self._log_probability = float(logsumexp(log_weights)) - math.log(count)
        weights = np.exp(log_weights - log_weights.max())
        heaviest = u[:, weights > 0.03 * weights.sum()]
        weights = _capped(weights)
        parts, part_shares, owners = zip(*self._with_copies(self._shares + 0.01), strict=True)
        terms = Mixture(parts, part_shares).log_terms(u)
        belonging = np.equal.outer(np.arange(len(self._parts)), owners) @ np.exp(terms - terms.max(axis=0))
        belonging *= weights / belonging.sum(axis=0)
        shares = belonging.sum(axis=1) / weights.sum()
        kept = [place for place in np.argsort(-shares)[:_MOST_PARTS] if shares[place] > 2e-4]
        self._parts = [self._refitted(self._parts[place], u, belonging[place]) for place in kept]
        self._shares = shares[kept] / shares[kept].sum()
        self._grow(heaviest)

    @staticmethod
    def _refitted(part: Gaussian, u: Array, weights: Array) -> Gaussian:
        relevant = weights > 1e-3 * weights.max()
        weights = weights[relevant] / weights[relevant].sum()
        enough = 16 if len(u) <= _FEW_VARIABLES else 4 * len(u)
        return fit_gaussian(u[:, relevant], weights) if 1 / (weights @ weights) > enough else part

    def _produce(self, attempt: int, may_restart: bool) -> tuple[Outcome, bool]:
        """Sample the final density. Also return False if it proves so poor that it should be fitted again."""
        space, density = self._space, self._density()
        size = min(self._scaled(8192), block_size(space.size))
        blocks = max((self._last_evaluation - int(space.evaluations[0])) // size, 1)
        tally, kept, finished = WeightedTally(self._log_probability, self._side), [], True

        def block(index: int, count: int) -> tuple[Array, Array, Array]:
            return weighted_hits(space, density, self._side, generator(self._seed, attempt, index), count)

        for done, (u, log_weights, undefined) in enumerate(
            in_blocks(block, blocks * size, size, threads=not space.structure.is_opaque), 1
        ):
            largest = tally.largest
            tally.add(size, log_weights, undefined)
            if tally.hits - len(log_weights) < _KEPT_POINTS or tally.largest > largest:
                kept.append((u, log_weights))
            if tally.cov <= self._cov and done >= 2 and not tally.is_degenerate:
                break
            is_lopsided = tally.is_degenerate and tally.largest > 0.01 * tally.total and done + 4 < blocks
            # Early on, and with a budget that can pay for a better density.
            will_fall_short = 4 <= done < blocks / 8 and tally.cov * math.sqrt(done / blocks) > self._cov
            if may_restart and (is_lopsided or will_fall_short):
                finished = False
                break
        space.evaluations += tally.samples
        points, log_weights = (np.concatenate(parts, axis=-1) for parts in zip(*kept, strict=True))
        weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
        warnings = []
        if tally.is_degenerate:
            warnings.append(
                Diagnostic(
                    Concern.UNEVEN_WEIGHTS,
                    "a few samples carry most of the weight, so the interval may be too narrow; raise samples",
                )
            )
        centres = [part.mean for part, share in zip(self._parts, self._shares, strict=True) if share > 0.02]
        return Outcome(tally.estimate(), points, weights, centres, warnings), finished

    def _without_a_region(self) -> Outcome:
        count = min(self._scaled(100_000), 2**23 // self._space.size)
        g = self._space.g(self._rng.standard_normal((self._space.size, count)))
        estimate = binomial(count - int(np.sum(g > 0)), count, int(np.isnan(g).sum()))
        return Outcome(estimate, np.empty((self._space.size, 0)), np.empty(0), [], [])

"""Subset simulation (Au and Beck), with chains that keep the standard normal in any dimension."""

import math
from dataclasses import dataclass

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.sampling.blocks import generator
from xlrel.methods.sampling.estimates import Estimate, binomial, interval
from xlrel.methods.search.geometry import signed
from xlrel.model.space import Space

_CHAIN_LENGTH = 10
_MOST_LEVELS = 310
_RUNS = 20
_LARGEST_LEVEL = 20_000


def depth(space: Space, u: Array, side: float = 1.0) -> Array:
    """Return g, signed to be negative beyond the limit state. A point where g is undefined has failed."""
    g = space.g(u)
    return signed(np.where(np.isnan(g), -np.inf, g), side)


def move(
    space: Space, u: Array, h: Array, level: float, step: Array | float, rng: np.random.Generator, side: float
) -> Array:
    """One step of every chain, in place, staying at or below `level`. Returns which chains moved."""
    trial = np.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
    trial_h = depth(space, trial, side)
    moved = trial_h <= level
    np.copyto(u, trial, where=moved)
    np.copyto(h, trial_h, where=moved)
    return moved


@dataclass(slots=True)
class Ladder:
    """The levels of one run, the chains' step on each, and the points that ended beyond the limit state."""

    levels: list[float]
    steps: list[float]
    probability: float
    points: Array
    undefined: int


def climb(space: Space, count: int, rng: np.random.Generator, side: float = 1.0, plan: Ladder | None = None) -> Ladder:
    """Chooses its levels as it goes, or follows those of `plan`, which makes the estimate unbiased."""
    chains = max(count // _CHAIN_LENGTH, 1)
    u = rng.standard_normal((space.size, chains * _CHAIN_LENGTH))
    h = depth(space, u, side)
    ladder, step = Ladder([], [], 1.0, u, 0), 0.6
    for number in range(len(plan.levels) if plan else _MOST_LEVELS):
        level = plan.levels[number] if plan else _next_level(h, chains)
        inside = np.flatnonzero(h <= level)
        if level < 0 or not inside.size or ladder.probability < 1e-305:
            break
        ladder.probability *= inside.size / h.size
        seeds = np.resize(rng.permutation(inside), chains)
        tip, tip_h, states = u[:, seeds], h[seeds], []
        step = plan.steps[number] if plan else step
        for _ in range(_CHAIN_LENGTH):
            rate = move(space, tip, tip_h, level, step, rng, side).mean()
            step = step if plan else min(step * math.exp(rate - 0.4), 0.95)
            states.append((tip.copy(), tip_h.copy()))
        u, h = (np.concatenate(parts, axis=-1) for parts in zip(*states, strict=True))
        ladder.levels.append(level)
        ladder.steps.append(step)
        # Steps this small mean that g has reached its lowest value without failing.
        if not plan and step < 1e-6:
            break
    ladder.probability *= float(np.mean(h < 0))
    ladder.points, ladder.undefined = u[:, h < 0], int(np.sum(np.isinf(h)))
    return ladder


def _next_level(h: Array, chains: int) -> float:
    level = np.partition(h, chains - 1)[chains - 1]
    if level < h.max():
        return float(level)
    lower = h[h < level]  # a plateau: step off it if any point has
    return float(lower.max()) if lower.size else -1.0


def subset(space: Space, samples: int, cov: float | None, seed: int) -> Estimate:
    """A pilot sets the levels. The scatter of independent runs on them gives the interval."""
    before = int(space.evaluations[0])
    plan = climb(space, min(max(samples // 50, 200), 2000), generator(seed, 0))
    stages, remaining = len(plan.levels) + 1, samples - int(space.evaluations[0]) + before
    per_level = min(max(remaining // (_RUNS * stages), 100), 2000 if cov else min(_LARGEST_LEVEL, 2**22 // space.size))
    runs = failures = undefined = 0
    total = squares = 0.0
    unit, achieved = plan.probability or 10.0 ** -min(stages, 300), math.inf
    while runs < max(remaining // (per_level * stages), _RUNS) and not (cov and runs >= _RUNS and achieved <= cov):
        runs += 1
        ladder = climb(space, per_level, generator(seed, runs), plan=plan)
        total, squares = total + ladder.probability / unit, squares + (ladder.probability / unit) ** 2
        failures, undefined = failures + ladder.points.shape[1], undefined + ladder.undefined
        if total and runs > 1:
            achieved = math.sqrt(max(squares / total**2 * runs - 1, 0.0) / (runs - 1))
    first_level, used = runs * (per_level - per_level % _CHAIN_LENGTH), int(space.evaluations[0]) - before
    if not failures or not plan.levels:
        return binomial(failures, first_level, undefined)
    pf = unit * total / runs
    return Estimate(pf, *interval(pf, achieved, runs - 1), achieved, used, failures, undefined, undefined / failures)

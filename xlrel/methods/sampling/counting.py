"""Crude Monte Carlo and Latin hypercube sampling."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from xlrel.graph.ops import Array
from xlrel.methods.sampling.blocks import block_size, generator, in_blocks
from xlrel.methods.sampling.estimates import Estimate, binomial, interval
from xlrel.model.space import Space

_FEWEST_HYPERCUBES = 20
_FAILURES_FOR_A_VARIANCE = 100


def _count(g: Array) -> tuple[int, int, int]:
    """Count the points, the failures, and the failures at which g is undefined."""
    failures = len(g) - int(np.count_nonzero(g > 0))
    return len(g), failures, int(np.count_nonzero(np.isnan(g))) if failures else 0


def crude(space: Space, samples: int, cov: float | None, seed: int) -> Estimate:
    def block(index: int, count: int) -> tuple[int, int, int]:
        return _count(space.random_g(generator(seed, index), count))

    drawn = failures = undefined = 0
    for count, failed, errors in in_blocks(
        block, samples, block_size(space.size), threads=not space.structure.is_opaque
    ):
        drawn, failures, undefined = drawn + count, failures + failed, undefined + errors
        if cov and 0 < failures < drawn and 1 / failures - 1 / drawn <= cov**2:
            break
    return binomial(failures, drawn, undefined)


def latin_hypercube(space: Space, samples: int, cov: float | None, seed: int) -> Estimate:
    """Sample independent hypercubes, and take the interval from their scatter. A binomial one would be too wide."""
    cubes = min(samples, max(_FEWEST_HYPERCUBES, -(-samples // block_size(space.size))))

    def cube(index: int, _: int) -> tuple[int, int, int]:
        rng, count = generator(seed, index), samples // cubes + (index < samples % cubes)
        strata = rng.permuted(np.broadcast_to(np.arange(count, dtype=float), (space.size, count)), axis=1)
        u = ndtri(np.clip((strata + rng.random(strata.shape)) / count, 1e-300, 1 - 2**-53))
        return _count(space.structure.program.values(space.x(u), count)[0])

    drawn = failures = undefined = squares = done = 0
    achieved = math.inf
    for count, failed, errors in in_blocks(cube, cubes, 1, threads=not space.structure.is_opaque):
        drawn, failures, undefined = drawn + count, failures + failed, undefined + errors
        done, squares = done + 1, squares + failed**2
        if done >= _FEWEST_HYPERCUBES and min(failures, drawn - failures) >= _FAILURES_FOR_A_VARIANCE:
            # A count is a whole number, so it can be off by one stratum even when all cubes agree.
            variance = max((squares - failures**2 / done) / (done - 1), 1 / 12)
            achieved = math.sqrt(variance * done) / failures
            if cov and achieved <= cov:
                break
    estimate = binomial(failures, drawn, undefined)
    if math.isinf(achieved):
        return estimate
    low, high = interval(estimate.probability, achieved, done - 1)
    return replace(estimate, low=low, high=high, cov=achieved)

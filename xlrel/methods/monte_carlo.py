"""Monte Carlo estimates of the probability of failure, and plain samples of an expression."""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from xlrel.core import limits
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, listing
from xlrel.formula.text import canonical
from xlrel.graph.ops import Array
from xlrel.methods.form import form
from xlrel.methods.results import Result, between, one_of, whole_number
from xlrel.methods.sampling.blocks import block_size, checked_seed, generator, in_blocks
from xlrel.methods.sampling.counting import crude, latin_hypercube
from xlrel.methods.sampling.estimates import Estimate, WeightedTally
from xlrel.methods.sampling.mixture import about_design_points, weighted_hits
from xlrel.methods.sampling.subset import subset
from xlrel.model.problem import Problem
from xlrel.model.space import Space

USUAL_SAMPLES = {"crude": 10**6, "lhs": 10**6, "importance": 10**5, "subset": 2 * 10**5}
_SAMPLES_FOR_A_TARGET = 10**8
_ROUGH_COV = 0.2
_SEEN_BY_CHANCE = 2.5  # in u; the first level of a subset simulation has a few points this far out


@dataclass(frozen=True, kw_only=True)
class SimulationResult(Result):
    """The intervals are 95% ones. With no failure, `pf` is 0 and `beta` infinite, and only the bounds inform."""

    method: str
    samples: int
    failures: int
    undefined: int
    cov: float
    pf_interval: tuple[float, float]
    beta_interval: tuple[float, float]
    seed: int


def result_fields(estimate: Estimate, target_cov: float | None, warnings: list[Diagnostic]) -> dict[str, Any]:
    warnings = [*estimate.warnings, *warnings]
    if 0 < estimate.probability < 1 and estimate.cov > (target_cov or _ROUGH_COV):
        goal = f"the target of {target_cov:.2g} was not reached" if target_cov else "it is only a rough figure"
        warnings.append(Diagnostic(Concern.IMPRECISE, f"pf has a cov of {estimate.cov:.2g}, so {goal}; raise samples"))
    ends, pf = (estimate.low, estimate.high), estimate.pf(estimate.probability)
    return {
        "beta": estimate.beta(estimate.probability),
        "pf": pf,
        "warnings": tuple(warnings),
        "samples": estimate.samples,
        "failures": estimate.failures,
        "undefined": estimate.undefined,
        "cov": estimate.cov if estimate.side > 0 or not 0 < pf < 1 else estimate.cov * estimate.probability / pf,
        "pf_interval": tuple(sorted(map(estimate.pf, ends))),
        "beta_interval": tuple(sorted(map(estimate.beta, ends))),
    }


def monte_carlo(
    problem: Problem, *, method: str = "crude", samples: int | None = None, cov: float | None = None, seed: int = 0
) -> SimulationResult:
    """`method` is "crude", "lhs", "importance" or "subset". It stops at `samples`, or sooner at the target `cov`.

    >>> from xlrel import Normal, Problem
    >>> round(monte_carlo(Problem("R - S", R=Normal(4, 1), S=Normal(2, 1))).beta, 1)
    1.4
    """
    one_of("method", method, USUAL_SAMPLES)
    cov = None if cov is None else between("cov", cov, 1e-5, 0.5)
    usual = _SAMPLES_FOR_A_TARGET if cov else USUAL_SAMPLES[method]
    samples, seed = (
        whole_number("samples", usual if samples is None else samples, 1, limits.SAMPLES),
        checked_seed(seed),
    )
    if method == "importance":
        estimate, warnings = _importance(problem, samples, cov, seed)
    else:
        sampler = {"crude": crude, "lhs": latin_hypercube, "subset": subset}[method]
        space = Space([problem])
        estimate = sampler(space, samples, cov, seed)
        warnings = _rare_events(problem, space) if method == "subset" else []
    return SimulationResult(method=method, seed=seed, **result_fields(estimate, cov, warnings))


def _rare_events(problem: Problem, space: Space) -> list[Diagnostic]:
    """Warn of a discrete variable that rarely changes: g is flat until it does, so the chains cannot find that."""
    ends = {
        name: problem.variables[name].from_u(np.array([-_SEEN_BY_CHANCE, _SEEN_BY_CHANCE])) for name in space.discrete
    }
    names = [name for name, (low, high) in ends.items() if low == high]
    text = f"subset simulation can miss the rare values of {listing(names)}; use RELIAB_CHECK"
    return [Diagnostic(Concern.STEPS, text, names)] if names else []


def _importance(problem: Problem, samples: int, cov: float | None, seed: int) -> tuple[Estimate, list[Diagnostic]]:
    assessment = form(problem).solution.assessment
    space, found = assessment.space, assessment.search
    mixture, size = about_design_points(found.points), block_size(space.size) // 4

    def block(index: int, count: int) -> tuple[int, Array, Array]:
        return count, *weighted_hits(space, mixture, found.side, generator(seed, index), count)[1:]

    tally = WeightedTally(float(log_ndtr(-found.points[0].distance)), found.side)
    for count, log_weights, undefined in in_blocks(block, samples, size, threads=not space.structure.is_opaque):
        tally.add(count, log_weights, undefined)
        if cov and tally.cov <= cov and not tally.is_degenerate:
            break
    estimate = tally.estimate()
    if not estimate.probability:
        raise AnalysisError("no sample about the design points gave a probability above 0; use RELIAB_CHECK")
    warnings = list(found.hazards)
    if tally.is_degenerate:
        text = "a few samples carry most of the weight, so the interval may be too narrow; use RELIAB_CHECK"
        warnings.append(Diagnostic(Concern.UNEVEN_WEIGHTS, text))
    elif assessment.simulated is not None and estimate.cov < _ROUGH_COV:  # failure elsewhere may have been missed
        warnings += assessment.contradiction(estimate.pf(estimate.probability), "importance sampling")
    return estimate, warnings


@dataclass(frozen=True, kw_only=True)
class Sample:
    """`values` is NaN where the expression is undefined."""

    values: Array = field(repr=False)
    warnings: tuple[Diagnostic, ...] = ()


def sample(problem: Problem, *, samples: int = 1000, seed: int = 0) -> Sample:
    """Simulated values of the problem's expression.

    Each variable's draws are keyed by the seed and its name, so that two calls share the variables they both use.
    """
    samples, seed = whole_number("samples", samples, 1, 10**8), checked_seed(seed)
    space = Space([problem.with_margin(problem.expression)])
    keys = [
        int.from_bytes(hashlib.sha256(canonical(name).encode(errors="replace")).digest()[:16]) for name in space.names
    ]
    streams, size = [generator(seed, key) for key in keys], block_size(space.size)
    values = np.concatenate(
        [
            space.g(np.array([stream.standard_normal(min(size, samples - size * index)) for stream in streams]))
            for index in range(math.ceil(samples / size))
        ]
    )
    values.flags.writeable = False
    if undefined := int(np.isnan(values).sum()):
        text = f"the expression is undefined at {undefined:,} of {samples:,} points"
        return Sample(values=values, warnings=(Diagnostic(Concern.UNDEFINED, text),))
    return Sample(values=values)

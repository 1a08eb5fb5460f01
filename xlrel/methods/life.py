"""Reliability year by year, where the years depend on each other through the variables that last."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xlrel.core import limits
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, listing, quoted, suggestion
from xlrel.formula.text import find_name
from xlrel.graph.ops import Array
from xlrel.methods.results import Result, between, whole_number
from xlrel.methods.sampling.blocks import checked_seed, generator, in_blocks, without_blas_threads
from xlrel.methods.sampling.life_plans import Searches, plan_of, with_survivors
from xlrel.methods.sampling.lives import Lives, Tally, cov_of
from xlrel.model.problem import Problem
from xlrel.model.space import inputs_of

LIVES, COV = 400_000, 0.02
_BLOCK, _BLOCKS_A_ROUND = 8192, 4
_MOST_PILOTS, _PILOT_LIVES, _PILOT_COV = 6, 4096, 0.3
_ANNUAL_LEEWAY = 3.0  # one year has fewer failures than all so far, so its cov may be so many times the target
_ROUGH = 2.5  # times the target, from which a year gets a warning
_NOTABLE_UNDEFINED_SHARE = 0.001
_REPEATS_OF_A_LIFE = (50, 100)


@dataclass(frozen=True, kw_only=True)
class YearResult(Result):
    """`pf` is that of failure by the end of the `year`. `annual_pf` is that of failure in it, given survival so far."""

    year: int
    annual_beta: float
    annual_pf: float


def life(
    problem: Problem,
    age: str | None,
    years: int,
    yearly: Collection[str],
    *,
    cov: float = COV,
    samples: int = LIVES,
    seed: int = 0,
) -> list[YearResult]:
    """A result for each year from 1. `age` names the constant that takes the time, if anything changes with it.

    The variables in `yearly` are drawn anew each year, and the others once.

    >>> from xlrel import Normal, Problem
    >>> wear = Problem("R - 0.1*t - S", R=Normal(10, 1), S=Normal(4, 1), t=0)
    >>> [round(result.beta, 1) for result in life(wear, "t", 20, ["S"])[::19]]
    [4.2, 2.4]
    """
    count = whole_number("years", years, 1, limits.YEARS)
    problems = [problem] * count
    if age is not None:
        name = age_named(age, problem)
        problems = [problem.varied(name, float(year)) for year in range(1, count + 1)]
    return over_years(problems, [yearly] if isinstance(yearly, str) else yearly, cov=cov, samples=samples, seed=seed)


def age_named(age: str, problem: Problem) -> str:
    if (name := find_name(age, tuple(problem.variables))) is None or problem.variables[name].sd:
        raise ModelError(f"age must name a constant among the variables, and {quoted(age)} is none")
    if name not in inputs_of(problem.margin):
        raise ModelError(f"the limit state does not use {name}; if nothing changes with age, leave age out")
    return name


def over_years(
    problems: Sequence[Problem], yearly: Collection[str], *, cov: float = COV, samples: int = LIVES, seed: int = 0
) -> list[YearResult]:
    """`problems` has one for each year. They may differ in anything but the names of their variables."""
    cov, seed = between("cov", cov, 1e-5, 0.5), checked_seed(seed)
    samples = whole_number("samples", samples, 1, limits.SAMPLES)
    lasting, renewed = _split(problems, yearly)
    searches, lives = Searches(problems, [*lasting, *renewed]), Lives(problems, lasting, renewed)
    is_opaque = searches.in_full(searches.searched[0]).space.structure.is_opaque
    with without_blas_threads():
        points = with_survivors(searches.points(), lives)
        plan, pilot = plan_of(points, lives.split, None), None
        for number in range(_MOST_PILOTS):
            latest = lives.simulate(*plan, generator(seed, 1, number), _PILOT_LIVES)
            pilot = latest if pilot is None else pilot.where_better(latest)
            plan = plan_of(points, lives.split, pilot)
            if not (cov_of(pilot.first, pilot.first_squares, pilot.lives) > _PILOT_COV).any():
                break
        tally = _sampled(partial(lives.simulate, *plan), cov, samples, seed, threads=not is_opaque)
    common = [*_repeated_twice(problems[0], renewed, len(problems)), *_poles(searches)]
    return _results(tally, cov, common + _missed_regions(searches, tally))


def _sampled(
    simulate: Callable[[np.random.Generator, int], Tally], cov: float, samples: int, seed: int, threads: bool
) -> Tally:
    """Simulate lives until every year has the target `cov`, or `samples` are spent."""
    size = min(_BLOCK, math.ceil(samples / _BLOCKS_A_ROUND))

    def block(index: int, count: int) -> Tally:
        place = index % _BLOCKS_A_ROUND
        return simulate(generator(seed, 2, (index - place) * size, place), count)

    for done, tally in enumerate(accumulate(in_blocks(block, samples, size, threads=threads)), 1):
        if done % _BLOCKS_A_ROUND == 0 and _Figures.of(tally).meet(cov):
            break
    return tally


def _split(problems: Sequence[Problem], yearly: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the names of the random variables that last, and of those that are drawn anew each year."""
    names = tuple(problems[0].variables)
    random = {name for problem in problems for name, variable in problem.variables.items() if variable.sd}
    renewed = set()
    for written in yearly:
        if (name := find_name(written, names)) is None:
            raise ModelError(f"yearly names {quoted(written)}, which is no variable{suggestion(written, names)}")
        renewed.add(name)
    for a, b in {pair for problem in problems for pair in problem.correlation.pairs}:
        if (a in renewed) != (b in renewed) and {a, b} <= random:
            raise ModelError(f"{a} and {b} are correlated, so both must be yearly, or neither")
    read = {name for problem in problems for name in inputs_of(problem.margin)}
    if not read & random or any(not random <= problem.variables.keys() for problem in problems):
        raise ModelError("the limit state must depend on random variables, and have the same ones in every year")
    read.update(name for problem in problems for name in problem.correlation.names)
    return sorted(read & random - renewed), sorted(read & random & renewed)


class _Figures(NamedTuple):
    """By year. A cov is NaN where nothing was seen."""

    annual: Array
    annual_cov: Array
    log_survival: Array
    cov: Array

    @classmethod
    def of(cls, tally: Tally) -> "_Figures":
        with np.errstate(all="ignore"):
            by_then = np.cumsum(tally.first)
            # Of failure and survival, the rarer is the better known.
            is_likely = by_then > tally.surviving
            surviving = np.where(is_likely, tally.surviving, tally.lives - by_then)
            survival_cov = cov_of(tally.surviving, tally.surviving_squares, tally.lives)
            before = np.append(tally.lives, surviving[:-1])
            annual = np.minimum(tally.first / before, 1.0)
            annual = np.where(annual > 0.5, 1 - tally.surviving / np.append(tally.lives, tally.surviving[:-1]), annual)
            annual = np.clip(annual, 0.0, 1.0)
            log_survival = np.cumsum(np.log1p(-np.nan_to_num(annual, nan=1.0)))
            cov = np.where(
                is_likely, survival_cov / _ANNUAL_LEEWAY, cov_of(by_then, tally.by_then_squares, tally.lives)
            )
            return cls(annual, cov_of(tally.first, tally.first_squares, tally.lives), log_survival, cov)

    def meet(self, cov: float) -> bool:
        """Tell whether all years have the target cov. One with no failures counts, since more lives seldom help it."""
        return not ((self.cov > cov).any() or (self.annual_cov > _ANNUAL_LEEWAY * cov).any())


def _repeated_twice(problem: Problem, yearly: Sequence[str], years: int) -> list[Diagnostic]:
    whole_life = {*_REPEATS_OF_A_LIFE, years} - {1}
    names = [name for name in yearly if problem.variables[name].given.get("repeats") in whole_life]
    text = f"{listing(names)} is drawn anew each year, yet its repeats look like those of a whole life; clear them"
    return [Diagnostic(Concern.VALUES_DISAGREE, text, names)] if names else []


def _missed_regions(searches: Searches, tally: Tally) -> list[Diagnostic]:
    """Warn if a separate simulation of the last, worst or first year alone finds more failure than the lives did."""
    worst = max(searches.random, key=lambda year: tally.ever_fails[year])
    for year in dict.fromkeys((searches.random[-1], worst, searches.random[0])):
        ours = tally.ever_fails[year] / tally.lives
        if theirs := searches.in_full(year).shows_more_than(ours):
            text = f"a failure region may be missed: year {year + 1} alone has pf {theirs:.2g}, and not {ours:.2g}"
            return [Diagnostic(Concern.ESTIMATES_DISAGREE, text)]
    return []


def _poles(searches: Searches) -> list[Diagnostic]:
    hazards = (
        diagnostic.within(f"year {year + 1}")
        for year in searches.searched
        for diagnostic in searches.in_full(year).search.hazards
    )
    return [diagnostic for diagnostic in hazards if diagnostic.kind is Concern.POLE][:1]


def _results(tally: Tally, cov: float, common: Sequence[Diagnostic]) -> list[YearResult]:
    figures, results = _Figures.of(tally), []
    undefined, by_then = np.cumsum(tally.undefined), np.cumsum(tally.first)
    for year in range(len(by_then)):
        warnings = [*common, *_imprecision(figures, year, cov, tally.lives)]
        if undefined[year] and (share := undefined[year] / by_then[year]) >= _NOTABLE_UNDEFINED_SHARE:
            text = f"g is undefined at some points; they count as failures, and are {share:.1%} of pf"
            warnings.append(Diagnostic(Concern.UNDEFINED, text))
        pf, annual = 0.0 - math.expm1(figures.log_survival[year]), float(figures.annual[year])
        beta = -ndtri(pf) if pf < 0.5 else ndtri(math.exp(figures.log_survival[year]))
        results.append(
            YearResult(
                year=year + 1,
                beta=float(beta),
                pf=pf,
                annual_beta=-float(ndtri(annual)),
                annual_pf=annual,
                warnings=tuple(warnings),
            )
        )
    return results


def _imprecision(figures: _Figures, year: int, cov: float, lives: int) -> list[Diagnostic]:
    if figures.log_survival[year] == -math.inf:
        return [Diagnostic(Concern.ONE_OUTCOME, f"all of {lives:,} simulated lives had failed by now, so pf is near 1")]
    if not figures.annual[year]:
        what = "failed first in this year, so annual_pf" if figures.log_survival[year] else "had failed by now, so pf"
        return [Diagnostic(Concern.ONE_OUTCOME, f"none of {lives:,} simulated lives {what} is 0 or too small to see")]
    for name, found, goal in (("pf", figures.cov, cov), ("annual_pf", figures.annual_cov, _ANNUAL_LEEWAY * cov)):
        if found[year] > _ROUGH * goal:
            return [Diagnostic(Concern.IMPRECISE, f"{name} has a cov of {found[year]:.2g}; raise samples")]
    return []

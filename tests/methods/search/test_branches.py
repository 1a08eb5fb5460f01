"""Failure that needs a weak branch and a high load together."""

import math

import numpy as np
import pytest
from scipy import stats

import xlrel
from benchmarks.branches import KINDS, branched
from benchmarks.search import is_checked_well, judge_form
from tests.books import ask
from xlrel import Normal, Problem, form

PLATE = {"t": Normal(10, 1), "R": Normal(73, 3), "S": Normal(50, 4)}
# 2.5 to a thin plate, then (23 - 8) / 5 to failure. Without the branch it would be 4.6.
THIN = math.hypot(2.5, 3)
THIN_PF = stats.norm.sf(2.5) * stats.norm.sf(3) + stats.norm.cdf(2.5) * stats.norm.sf(4.6)


@pytest.mark.parametrize("seed", [*range(3 * len(KINDS)), 115, 363, 596])
def test_form_on_generated_problems(seed):
    verdict = judge_form(branched(seed))
    assert not (verdict.is_wrong or verdict.is_silent)
    assert not (verdict.is_harmless and verdict.warns)


@pytest.mark.parametrize("seed", [*range(len(KINDS)), 50, 115, 349])  # the last are narrow peaks within narrow windows
def test_check_on_generated_problems(seed):
    assert is_checked_well(branched(seed))


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_generator_s_own_answers_agree_with_plain_sampling(seed):
    known = next(found for found in map(branched, range(seed, 9999, len(KINDS))) if found.pf > 5e-4)
    sampled = xlrel.monte_carlo(known.problem, samples=300_000)
    assert sampled.pf == pytest.approx(known.pf, rel=4 * sampled.cov)


@pytest.mark.parametrize(
    ("g", "beta"),
    [
        ("R-IF(t<7.5,8,0)-S", THIN), ("R-8*(t<7.5)-S", THIN), ("R-4*(1-SIGN(t-7.5))-S", THIN),
        ("R-IF(ROUND(t,0)=7,8,0)-S", THIN), ("R-CHOOSE(MAX(1,MIN(3,INT(t+0.5)-6)),8,0,0)-S", THIN),
        ("R-S-8*FLOOR((12.5-t)/5,1)", THIN), ("R-S-IFERROR(0*SQRT(t-7.5),8)", THIN),
        ("R-S-IF(OR(t<7.5,t>12.8),8,0)", THIN), ("IF(IF(t<7.5,R-8,R)<S,-1,1)", THIN), ("S-R+IF(t<7.5,8,0)", -THIN),
        ("MIN(R-S-1, P-IF(t<7.5,98,0)-Q)", THIN), ("R-S-IF(t<7.5,W,0)", math.hypot(2.5, 23 / 13)),
        ("R-S-IF(AND(t<7.5,S<57),12,0)", math.hypot(2.5, 2.2)), ("R-S-IF(t<8,IF(R<70,10,0),0)", math.hypot(2, 2.6)),
    ],
)  # fmt: skip
def test_however_the_branch_is_written(g, beta):
    others = {"P": Normal(163, 3), "Q": Normal(50, 4), "W": Normal(0, 12)}
    assert form(Problem(g, PLATE | others)).beta == pytest.approx(beta, abs=1e-4)


@pytest.mark.parametrize("is_weak", [lambda t: t < 7.5, lambda t: np.abs(t - 7.3) < 0.2], ids=["step", "window"])
def test_a_python_function_shows_no_branch_but_is_scanned(is_weak):
    assert form(Problem(lambda t, R, S: R - 8 * is_weak(t) - S, PLATE)).beta == pytest.approx(THIN, abs=1e-3)


@pytest.mark.parametrize("half", [0.2, 0.01])
@pytest.mark.parametrize("ramp", ["MAX(0,v-11)", "MIN(9,MAX(0,v-11))", "IF(v<11,0,v-11)"])
def test_a_window_that_matters_only_up_a_ramp(ramp, half):
    problem = Problem(f"R-S-IF(ABS(t-8)<{half},12,0)*{ramp}", PLATE | {"v": Normal(10, 1)})
    assert form(problem).beta == pytest.approx(math.hypot(2 - half, 35 / 13), abs=1e-4)


def test_rounding_that_matters_is_solved_as_steps():
    # It fails once S passes 60 and R is below 70.
    assert form(Problem("R-CEILING(S,10)", PLATE)).beta == pytest.approx(math.hypot(2.5, 1), abs=1e-4)


def test_check_where_any_few_of_many_bars_may_be_weak():
    bars = "+".join(f"IF(t{i}<9.4,40,100)" for i in range(14))
    variables = {f"t{i}": Normal(10, 0.4) for i in range(14)} | {"S": Normal(850, 50)}
    weak = np.arange(15)
    pf = stats.binom.pmf(weak, 14, stats.norm.sf(1.5)) @ stats.norm.sf((550 - 60 * weak) / 50)
    result = xlrel.check(Problem(f"{bars}-S", variables))
    assert (result.pf, result.status) == (pytest.approx(pf, rel=0.04), "ok")


def test_the_methods_that_build_on_form_find_the_branch():
    problem = Problem("R-IF(t<7.5,8,0)-S", PLATE)
    assert xlrel.monte_carlo(problem, method="importance").pf == pytest.approx(THIN_PF, rel=0.1)
    assert xlrel.design(problem, "R", 3.8).value == pytest.approx(58 + 5 * math.sqrt(3.8**2 - 2.5**2), abs=1e-3)
    with pytest.raises(xlrel.AnalysisError, match="corner or a step"):
        xlrel.sorm(problem)


def test_cases_solved_together_each_find_their_own_branch():
    means = [60, 66, 73, 80, 90]
    expected = [min((mean - 50) / 5, math.hypot(2.5, (mean - 58) / 5)) for mean in means]
    found = xlrel.sweep(Problem("R-IF(t<7.5,8,0)-S", PLATE), "R", means)
    assert [result.beta for result in found] == pytest.approx(expected, abs=1e-4)


def test_sensitivities_at_a_jump():
    result = form(Problem("R-IF(t<7.5,8,0)-S", PLATE))
    assert result.dbeta_dmean == pytest.approx({"t": 2.5 / THIN, "R": 0.6 / THIN, "S": -0.6 / THIN}, rel=1e-4)


def test_a_lookup_in_a_sheet():
    cells = {
        "A1": [[name, "normal", variable.mean, variable.sd] for name, variable in PLATE.items()],
        "H1": [[0, 3], [7, 8], [7.5, 0], [12, 1]],
        "F1": "=C2-VLOOKUP(C1,H1:I4,2)-C3",
    }
    assert ask("=RELIAB_FORM(F1,A1:D3)", cells).beta == pytest.approx(THIN, abs=1e-4)

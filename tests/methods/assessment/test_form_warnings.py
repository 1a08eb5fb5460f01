"""FORM warns when the probability is far above its own, and not when it is about right."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import xlrel
from tests.books import ask
from tests.reference import added, standard
from xlrel import Exponential, Gamma, Lognormal, Normal, Problem, form, sorm
from xlrel.methods.assessment.assess import assess_form
from xlrel.methods.assessment.screen import screens
from xlrel.model.space import Space

tail = stats.norm.sf
PAIR = {"R": Normal(200, 20), "S": Normal(100, 15)}


def minor_modes(count, beta):
    return f"MIN(3.5-x1,{','.join(f'{beta}-x{i}' for i in range(2, count + 2))})"


def factor_in(result):
    return float(re.search(r"pf is about ([\d.e+]+) times FORM's", result.status)[1])


@pytest.mark.parametrize(
    ("g", "variables", "pf"),
    [
        (f"24-({added(1, 7)})", dict.fromkeys(standard(7), Exponential(1)), stats.gamma.sf(24, 7)),
        (f"22-({added(1, 4)})", dict.fromkeys(standard(4), Gamma(2, math.sqrt(2))), stats.gamma.sf(22, 8)),
        ("25-x1^2-0.999*x2^2", standard(2), stats.chi2.sf(25, 2)),
        ("3-ABS(x1)", standard(1), 2 * tail(3)),
        ("MIN(3-x1, 3.15-x2)", standard(2), tail(3) + tail(3.15)),
        (minor_modes(30, 4.1), standard(31), tail(3.5) + 30 * tail(4.1)),
        (minor_modes(100, 4.4), standard(101), tail(3.5) + 100 * tail(4.4)),
        *(
            (f"MIN(3.5-x1, {stats.chi2.isf(1e-3, n)}-({added(2, n + 1, 'x{}^2')}))", standard(n + 1), tail(3.5) + 1e-3)
            for n in (6, 12, 30, 80)
        ),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_warning_gives_the_factor(g, variables, pf):
    result = form(Problem(g, variables))
    assert factor_in(result) == pytest.approx(pf / result.pf, rel=0.15)


@pytest.mark.parametrize("seed", range(20))
def test_any_paraboloid_with_over_three_times_the_probability_warns(seed):
    rng = np.random.default_rng(seed)
    count, beta = int(rng.integers(2, 40)), rng.uniform(2.5, 5)
    squares = np.linspace(0, 400, 40_001)

    def pf(curvature):
        return np.diff(stats.chi2.cdf(squares, count)) @ tail(beta - curvature / 2 * squares[1:])

    curvature = next(k for k in np.arange(0.001, 1, 0.002) if pf(k) > 3.05 * tail(beta))
    result = form(Problem(f"{beta}-x1-{curvature / 2}*({added(2, count + 1, 'x{}^2')})", standard(count + 1)))
    assert factor_in(result) == pytest.approx(pf(curvature) / result.pf, rel=0.15)


@pytest.mark.parametrize(
    ("g", "beta"),
    [
        ("MIN(R-S, 292-R)", 4),  # a rival at 4.6 adds 7%
        ("MIN(R-S, 290-R)", 4),  # at 4.5, 11%
        ("MIN(R-S, 285-R)", 4),  # at 4.25, 34%, which takes 0.07 from beta
        ("ROUND(R/S,2)-1", 99.5 / math.hypot(20, 1.005 * 15)),
        ("IF(R<S,-1,1)", 4),
        ("R-S+SQRT(1-IF(S/110<1,S/110,1))", 4),
        ("R-S+SQRT(1-MIN(S/110,1))", 4),
        ("R-S+ACOS(MIN(S/110,1))+MAX(0,110-S)^0.5", 4),
        ("R-S+SQRT((110-S)*(S<110))", 4),
    ],
)
def test_no_warning_where_the_probability_is_about_right(g, beta):
    result = form(Problem(g, PAIR))
    assert (result.beta, result.status) == (pytest.approx(beta, abs=1e-4), "ok")


def test_a_jump_that_adds_probability_warns():
    result = form(Problem("3-x1-IF(x2>1.5,0.35,0)-IF(x3>1.5,0.35,0)-IF(x4>1.5,0.35,0)", standard(4)))
    pf = sum(stats.binom.pmf(k, 3, tail(1.5)) * tail(3 - 0.35 * k) for k in range(4))
    assert factor_in(result) == pytest.approx(pf / result.pf, rel=0.1)


def test_sorm_mends_the_curvature_that_form_warns_of():
    problem = Problem(f"3-x1-0.03*({added(2, 11, 'x{}^2')})", standard(11))
    squares = np.linspace(0, 200, 20_001)
    pf = np.diff(stats.chi2.cdf(squares, 10)) @ tail(3 - 0.03 * squares[1:])
    assert form(problem).warnings
    assert (sorm(problem).pf, sorm(problem).status) == (pytest.approx(pf, rel=0.05), "ok")


@pytest.mark.parametrize(
    "g",
    ["R-ROUND(S,2)", lambda R, S: R - S + 1e-9 * np.sin(1e9 * R + 3e9 * S), lambda R, S: R.round(6) - S],
    ids=["rounding", "noise", "a rounded function"],
)
def test_sorm_sees_through_rounding_and_noise(g):
    result = sorm(Problem(g, R=Lognormal(100, 20), S=Lognormal(35, 7)))
    exact = math.log(100 / 35) / math.sqrt(2 * math.log(1.04))
    assert (result.beta, result.status) == (pytest.approx(exact, abs=2e-3), "ok")


def test_sorm_warns_of_probability_that_its_paraboloid_does_not_see():
    limit = stats.chi2.isf(tail(3.5), 10)
    assert "by simulation" in sorm(Problem(f"MIN(3.5-x1, {limit}-({added(2, 11, 'x{}^2')}))", standard(11))).status


def test_a_system_does_not_inherit_its_modes_warnings():
    result = xlrel.system([Problem(g, standard(2)) for g in ("3-ABS(x1)", "3.2-x2")])
    assert (result.pf, result.status) == (pytest.approx(1 - (1 - 2 * tail(3)) * (1 - tail(3.2)), rel=0.04), "ok")
    assert result.modes[0].warnings


def test_partial_factors_follow_how_g_moves():
    table = [
        ["name", "distribution", "mean", "sd", "nominal"],
        ["R", "normal", 100, 5, 92],
        ["S", "normal", 50, 20, 70],
    ]
    table.append(["T", "normal", 10, 1, 10])
    rows = ask('=RELIAB_DESIGNPOINT("R-S",A1:E4,{"R","S",0.6;"S","T",0.5})', {"A1": table}).rows
    # The design point of linear normals is mean - C a g / (a'C a), at which R = S.
    design = 100 - (25 - 60) * 50 / (25 + 400 - 120)
    assert [row[-1] for row in rows[1:3]] == pytest.approx([92 / design, design / 70])
    assert rows[1][3] > 0  # R's alpha is a load's
    assert (rows[3][3] > 0, str(rows[3][-1])) == (True, "#N/A")


def test_a_second_mode_warns_when_the_median_fails_too():
    """Survival lies to both sides, so it is twice FORM's, and pf is 0.38 for FORM's 0.69."""
    result = form(Problem("ABS(x1)-0.5", standard(1)))
    assert result.beta == pytest.approx(-0.5)
    assert factor_in(result) == pytest.approx((1 - 2 * tail(0.5)) / (1 - tail(0.5)), rel=0.1)


def test_sorm_is_compared_with_failure_and_not_survival_when_the_median_fails():
    assessment = assessment_of("x1-1", 1)
    assert assessment.contradiction(1 - tail(1), "SORM") == []
    (warning,) = assessment.contradiction(tail(1), "SORM")
    assert float(re.search(r"about ([\d.]+) times", warning)[1]) == pytest.approx(1 / tail(1) - 1, rel=0.05)


def test_steps_that_add_probability_warn_though_the_design_point_is_smooth():
    """The branch only bends g, so it makes no design point. Curvature alone would not warn at this factor."""
    result = form(Problem(f"3-x1-IF(x2>0.3,0.03*({added(3, 12, 'x{}^2')}),0)", standard(12)))
    squares = np.linspace(0, 200, 20_001)
    bent = np.diff(stats.chi2.cdf(squares, 10)) @ tail(3 - 0.03 * squares[1:])
    assert (result.beta, "a condition changes g" in result.status) == (pytest.approx(3), True)
    assert factor_in(result) == pytest.approx(1 + tail(0.3) * (bent / tail(3) - 1), rel=0.1)


@pytest.mark.parametrize(("share", "warns"), [(0.03, True), (0.003, False)])
def test_an_undefined_region_warns_from_a_hundredth_of_pf(share, warns):
    result = form(Problem(f"3-x1+1e-9*SQRT({stats.norm.isf(share * tail(3))}-x2)", standard(2)))
    assert ("g is undefined" in result.status) == warns


def assessment_of(g, size):
    return assess_form(Space([Problem(g, standard(size))]))[0]


def test_a_screen_counts_undefined_points_as_failures():
    (screen,) = screens([assessment_of("3-x1", 2).search], 2048)
    g = np.where(screen.u[0] > 2.8, np.nan, 1.0)
    assert screen.ratio(screen.beyond(g)).value == pytest.approx(tail(2.8) / tail(3), rel=0.1)


def test_simulation_shows_more_than_a_figure_that_missed_a_mode():
    assessment = assessment_of("3-ABS(x1)", 1)
    assert assessment.shows_more_than(tail(3)) == pytest.approx(2 * tail(3), rel=0.1)
    assert assessment.shows_more_than(2 * tail(3)) is None


@pytest.mark.parametrize(
    ("g", "factor", "verdict"),
    [
        ("3-x1", 1.05, "FORM is within 7%"),  # 4.8%, and twice the cov
        ("3-x1", 1.25, "FORM understates pf by 20%: the limit state is not flat at the design point"),
        ("MIN(3-x1,3-0.8*x1-0.6*x2)", 1.8, "FORM understates pf 1.8 times: the limit state has several design points"),
        ("ABS(x1-3.1)-0.1", 0.5, "FORM overstates pf 2.0 times: g changes sign again just behind the design point"),
    ],
)
def test_the_verdict_gives_the_error_and_its_cause(g, factor, verdict):
    assert assessment_of(g, 2).verdict(factor * tail(3), cov=0.01, regions=1) == verdict

"""Lives, against quadrature over the resistance."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlrel
from tests.methods.quadrature import WEIGHTS, U, gumbel, lognormal
from xlrel import Gumbel, Lognormal, ModelError, Normal, Problem


def by_quadrature(fails_in_year):
    """Cumulative and annual pf, from each year's pf at each resistance."""
    alive, first = WEIGHTS.copy(), []
    for p in fails_in_year:
        first.append((alive @ p, alive.sum()))
        alive = alive * (1 - p)
    first, before = np.array(first).T
    return np.cumsum(first), first / before


def assert_matches(results, expected, rel=0.08):
    assert [result.warnings for result in results if result.warnings] == []
    assert [result.pf for result in results] == approx(expected[0], rel=rel)
    assert [result.annual_pf for result in results] == approx(expected[1], rel=2.5 * rel)


@pytest.mark.parametrize("seed", range(6))
def test_a_resistance_that_decays_under_a_yearly_load(seed):
    rng = np.random.default_rng(seed)
    mean, cov, rate, sd = rng.uniform(130, 300), rng.uniform(0.03, 0.2), rng.uniform(0, 0.008), rng.uniform(4, 14)
    problem = Problem(f"R*(1 - {rate}*t) - S", R=Lognormal(mean, cov=cov), S=Gumbel(60, sd), t=0)
    expected = by_quadrature(gumbel(60, sd).sf(lognormal(mean, cov * mean) * (1 - rate * t)) for t in range(1, 41))
    assert_matches(xlrel.life(problem, "t", 40, ["S"], seed=seed), expected)


def test_independent_years_give_the_closed_form():
    results = xlrel.life(Problem("4 - S", S=Normal(0, 1)), None, 50, "S")
    assert results[-1].beta == approx(xlrel.period(4, 1, 50), abs=0.01)
    assert [result.annual_beta for result in results] == approx([4] * 50, abs=0.04)


def test_fatigue_has_nothing_yearly_and_runs_from_remote_to_likely():
    years = np.arange(1, 61)
    results = xlrel.life(Problem("N - t", N=Lognormal(median=40, log_sd=0.4), t=0), "t", 60, [])
    pf = stats.norm.cdf(np.log(years / 40) / 0.4)
    assert_matches(results, (pf, np.diff(pf, prepend=0) / (1 - np.append(0, pf[:-1]))))


def test_a_proof_load_in_the_first_year_shields_the_later_ones():
    problem = Problem("R*(1 - 0.004*(t-1)) - MAX(S, IF(t=1, 125, 0))", R=Lognormal(150, 15), S=Gumbel(55, 6), t=0)
    r = lognormal(150, 15)
    years = (np.maximum(gumbel(55, 6).sf(r * (1 - 0.004 * (t - 1))), (t == 1) * (r <= 125)) for t in range(1, 41))
    assert_matches(xlrel.life(problem, "t", 40, ["S"]), by_quadrature(years))


def test_two_ways_to_fail_and_correlated_loads():
    variables = {"R": Normal(10, 1), "A": Normal(0, 1), "B": Normal(0, 1), "t": 0}
    problem = Problem("R - 0.05*t - ABS(A + B)", variables, correlation={("A", "B"): 0.5})
    years = (np.minimum(2 * stats.norm.sf((10 + U - 0.05 * t) / 3**0.5), 1) for t in range(1, 21))
    assert_matches(xlrel.life(problem, "t", 20, ["A", "B"]), by_quadrature(years))
    with pytest.raises(ModelError, match="both must be yearly"):
        xlrel.life(problem, "t", 20, ["A"])


def test_years_with_nothing_to_see_say_so():
    first, second = xlrel.life(Problem("R - 7", R=Normal(10, 1)), None, 2, [])
    assert (first.beta, first.status) == (approx(3, abs=0.02), "ok")
    assert second.pf == first.pf and second.annual_pf == 0 and "too small to see" in second.status
    assert "raise samples" in xlrel.life(Problem("R - t", R=Normal(50, 9), t=0), "t", 40, [], samples=300)[20].status


def test_a_load_that_is_the_largest_of_a_life_already():
    problem = Problem("R - S", R=Normal(150, 10), S=Gumbel(60, 12, repeats=50))
    assert "repeats" in xlrel.life(problem, None, 3, ["S"])[0].status


def test_beta_turns_negative_once_failure_is_likely():
    results = xlrel.life(Problem("R - t", R=Normal(2, 1), t=0), "t", 4, [])
    assert [result.beta for result in results] == approx([1, 0, -1, -2], abs=0.05)


def test_undefined_points_count_as_failures_and_warn():
    results = xlrel.life(Problem("1.5 - S + 0*SQRT(S + 1.5)", S=Normal(0, 1)), None, 2, ["S"])
    assert [result.annual_pf for result in results] == approx([2 * stats.norm.sf(1.5)] * 2, rel=0.08)
    assert all("g is undefined" in result.status for result in results)


def test_a_pole_warns():
    problem = Problem("R/S", R=Normal(100, 5), S=Normal(20, 8), threshold=1)
    assert "pole" in xlrel.life(problem, None, 1, ["S"], samples=2000)[0].status

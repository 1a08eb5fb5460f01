"""Proof loads, against quadrature over the resistance."""

import math

import pytest
from pytest import approx
from scipy import stats

import xlrel
from tests.methods.quadrature import WEIGHTS, gumbel, lognormal
from xlrel import Gumbel, Lognormal, ModelError, Normal, Problem


@pytest.mark.parametrize("proof", [60, 110, 150, 190])
def test_a_proof_load(proof):
    r, load = lognormal(150, 25), gumbel(60, 12)
    variables = {"R": Lognormal(150, 25), "S": Gumbel(60, 12)}
    found = xlrel.given(Problem("R - S", variables), Problem(f"R - {proof}", variables))
    survives = WEIGHTS * (r > proof)
    assert (found.pf, found.survival) == approx((survives @ load.sf(r) / survives.sum(), survives.sum()), rel=0.04)
    assert (found.prior_pf, found.status) == (approx(WEIGHTS @ load.sf(r), rel=0.04), "ok")
    assert found.pf_interval[0] < found.pf < found.pf_interval[1] < 1.06 * found.pf


def test_uncertain_loads_that_were_survived():
    r, load, past = lognormal(150, 25), gumbel(60, 12), gumbel(60, 12).cdf(lognormal(150, 25)) ** 30
    variables = {"R": Lognormal(150, 25), "S": Gumbel(60, 12), "past": Gumbel(60, 12, repeats=30)}
    found = xlrel.given(Problem("R - S", variables), [Problem("R - past", variables), Problem("R - 90", variables)])
    survives = WEIGHTS * past * (r > 90)
    assert found.pf == approx(survives @ load.sf(r) / survives.sum(), rel=0.04)


def test_knowledge_that_cannot_be_meant():
    problem = Problem("R - S", R=Normal(150, 15), S=Normal(60, 20))
    assert "check its sign" in xlrel.given(problem, Problem("100 - R", R=Normal(150, 15))).status
    with pytest.raises(ModelError, match="a variable of its own"):
        xlrel.given(problem, problem)


def test_the_error_includes_that_of_the_survival():
    """Both events are common, so each is counted in a plain sample and has the binomial error."""
    x = Normal(0, 1)
    found = xlrel.given(Problem("1.3 - x", x=x), Problem("x - 1", x=x), cov=0.1)
    both, survival = stats.norm.sf([1.3, 1])
    cov = math.sqrt(((1 - both) / both + (1 - survival) / survival) / found.samples)
    assert (found.pf, found.cov) == approx((both / survival, cov), rel=0.05)
    low, high = found.pf_interval
    assert (high - low) / found.pf == approx(2 * 1.96 * cov, rel=0.05)
    assert found.beta_interval == approx(stats.norm.isf([high, low]))


def test_surviving_what_cannot_fail_tells_nothing():
    x = Normal(0, 1)
    found = xlrel.given(Problem("1 - x", x=x), Problem("1 + x^2", x=x), samples=20_000, cov=0.05)
    assert (found.pf, found.survival) == (approx(stats.norm.sf(1), rel=0.15), 1)
    assert "tells nothing" in found.status

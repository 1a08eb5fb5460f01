"""Proof loads, against quadrature over the resistance."""

import pytest
from pytest import approx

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

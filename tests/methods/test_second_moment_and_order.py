import math

import openturns as ot
import pytest
from scipy import stats

from tests.openturns_oracle import design_point_analysis
from tests.reference import REFERENCES, standard
from xlrel import AnalysisError, Lognormal, Normal, Problem, fosm, sorm


@pytest.mark.parametrize(
    "name", ["shear-beam", "column", "two-span-beam", "connection-g1", "rp8", "rp22", "weibull-gamma"]
)
def test_sorm_equals_openturns(name):
    result, theirs = sorm(REFERENCES[name].problem), design_point_analysis(REFERENCES[name], ot.SORM)
    expected = [
        theirs.getEventProbabilityBreitung(),
        theirs.getEventProbabilityHohenbichler(),
        theirs.getEventProbabilityTvedt(),
    ]
    assert [result.breitung, result.hohenbichler, result.tvedt] == pytest.approx(expected, rel=3e-3)
    assert (result.pf, result.status) == (result.tvedt, "ok")


def test_a_parabola_has_its_own_curvature_on_either_side_of_the_median():
    safe, failing = (sorm(Problem(f"{sign}(3-x1+0.1*x2^2)", standard(2))) for sign in "+-")
    assert safe.curvatures == failing.curvatures == pytest.approx([0.2])
    assert safe.breitung == pytest.approx(stats.norm.sf(3) / math.sqrt(1.6))
    assert failing.breitung == pytest.approx(1 - safe.breitung)


def test_a_formula_outside_its_range_gives_no_number():
    result = sorm(Problem("3-x1-0.14*x2^2", standard(2)))  # 1 + (beta + 1) * curvature is negative
    assert (result.tvedt, result.formula) == (None, "hohenbichler")
    assert result.status.startswith("warning")


def test_sorm_does_not_trust_a_curvature_that_says_nothing():
    assert "paraboloid" in sorm(REFERENCES["rp31"].problem).status
    with pytest.raises(AnalysisError, match="corner"):
        sorm(REFERENCES["rp25"].problem)


def test_fosm_by_hand():
    result = fosm(REFERENCES["shear-beam"].problem)
    assert (result.mean, result.sd) == pytest.approx((3937.5, math.hypot(625, 296.875, 500)))
    correlated = fosm(Problem("R-S", R=Lognormal(10, 3), S=Lognormal(5, 2), correlation={("R", "S"): 0.5}, threshold=1))
    assert correlated.beta == pytest.approx(4 / math.sqrt(7))


def test_fosm_takes_the_moments_after_truncation():
    result = fosm(Problem("x", x=Normal(0, 1, min=0)))
    assert (result.mean, result.sd) == pytest.approx((math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi)))


def test_fosm_refuses_a_flat_limit_state():
    with pytest.raises(AnalysisError, match="flat"):
        fosm(REFERENCES["rp75"].problem)


def test_fosm_sees_through_fine_rounding_and_warns_of_steps():
    variables = {"R": Normal(10, 3), "S": Normal(5, 4)}
    fine = fosm(Problem("ROUND(R, 2)-S", variables))
    assert (fine.beta, fine.status) == (pytest.approx(1), "ok")
    assert "steps" in fosm(Problem("IF(R>9, 10, 6)-S", variables)).status


@pytest.mark.parametrize(("fails", "beta"), [("below", 2), ("above", -2)])
def test_fosm_gives_the_mean_of_the_expression_whatever_the_threshold(fails, beta):
    result = fosm(Problem("R", R=Normal(10, 3), threshold=4, fails=fails))
    assert (result.mean, result.sd, result.beta) == pytest.approx((10, 3, beta))


def test_the_curvatures_of_a_python_function():
    result = sorm(Problem(lambda x1, x2, x3: 3 - x1 + 0.1 * (x2**2 + x2 * x3 + x3**2), standard(3)))
    assert result.curvatures == pytest.approx([0.1, 0.3], rel=1e-4)


def test_sorm_passes_on_that_there_are_two_design_points():
    assert "2 design points" in sorm(Problem("3-ABS(x1)+0.1*x2^2", standard(2))).status


def test_sorm_warns_when_all_three_formulas_apply_and_disagree():
    result = sorm(Problem("0.3-x1+x2^2", standard(2)))
    assert result.breitung == pytest.approx(stats.norm.sf(0.3) / math.sqrt(1.6))
    assert result.tvedt and result.hohenbichler and "formulas disagree" in result.status

import math

import pytest
from scipy import stats

from tests.reference import REFERENCES, standard
from xlrel import AnalysisError, Lognormal, ModelError, Normal, Problem, Uniform, design, form, sweep

tail = stats.norm.sf
PAIR = Problem("R-S", R=Normal(10, 3), S=Normal(5, 4))


def test_a_sweep_keeps_whichever_spread_was_given():
    by_cov = Problem("R-S", R=Normal(10, cov=0.3), S=Normal(5, 4))
    assert [result.beta for result in sweep(PAIR, "R", [20, 3])] == pytest.approx([3, -0.4])
    assert sweep(by_cov, "r", [20])[0].beta == pytest.approx(15 / math.hypot(6, 4))
    assert [result.beta for result in sweep(PAIR, "S.sd", [0, 3])] == pytest.approx([5 / 3, 5 / math.sqrt(18)])
    assert sweep(PAIR, "S.cov", [0.6])[0].beta == pytest.approx(5 / math.sqrt(18))
    assert isinstance(sweep(PAIR, "S.sd", [-1])[0], ModelError)


@pytest.mark.parametrize(
    ("name", "variable"), [("column", "P"), ("low-tang-correlated", "Y"), ("connection-series", "Ag")]
)
def test_values_solved_together_equal_those_solved_alone(name, variable):
    reference = REFERENCES[name]
    given = reference.variables[variable]
    means = [given.mean * factor for factor in (0.5, 0.9, 1, 1.2, 2)]
    alone = [
        form(reference._replace(variables=reference.variables | {variable: type(given)(m, given.sd)}).problem)
        for m in means
    ]
    for together, single in zip(sweep(reference.problem, variable, means), alone, strict=True):
        assert (together.beta, together.status) == (pytest.approx(single.beta, abs=1e-6), single.status)
        assert together.iterations == single.iterations
        assert together.dbeta_dsd == pytest.approx(single.dbeta_dsd, rel=1e-3, abs=1e-8)


def test_design_meets_the_target():
    assert design(PAIR, "R", 3).value == pytest.approx(20)
    assert design(PAIR, "S.sd", 1.5).value == pytest.approx(math.sqrt((5 / 1.5) ** 2 - 9))
    assert design(PAIR, "R", 3, method="auto").value == pytest.approx(20, abs=0.05)
    assert design(Problem("c-x1", standard(1), c=0), "c", -2).value == pytest.approx(-2)
    assert design(Problem("c-x", c=0.5, x=Uniform(min=0, max=1)), "c", 3).value == pytest.approx(1 - tail(3))


def test_design_finds_a_target_under_a_peak_and_warns_of_a_change_of_sign():
    assert design(Problem("4-4*(m-5)^2-x1", standard(1), m=2), "m", 3).value == pytest.approx(4.5)
    across = design(Problem("R-S-e", PAIR.variables, e=2), "e", 3)
    assert (across.value, "change of sign" in across.status) == (pytest.approx(-10), True)


def test_an_unreachable_target_says_so():
    with pytest.raises(AnalysisError, match="cannot be reached.* and 3.333"):
        design(Problem("R-S", R=Normal(10, cov=0.3), S=Lognormal(5, 1)), "R", 4)
    with pytest.raises(AnalysisError, match="jumps past"):
        design(Problem("ROUND(c,0)-x1", standard(1), c=2), "c", 3.5)


def test_design_gives_the_nearer_of_two_values_and_names_the_other():
    found = design(Problem("4-(m-10.2)^2/9-x1", standard(1), m=10), "m", 3)
    assert (found.value, found.status) == (pytest.approx(7.2), "warning: 13.2 meets the target too")


def test_design_passes_on_the_warnings_of_its_analysis():
    found = design(Problem("c-ABS(x1)", standard(1), c=2.9), "c", 3)
    assert (found.value, "2 design points" in found.status) == (pytest.approx(3), True)


def test_the_search_for_a_cov_starts_from_the_present_cov():
    """In these units the sd is too far from any cov to serve as a start."""
    problem = Problem("R-S", R=Normal(5e9, cov=0.1), S=3e9)
    assert design(problem, "R.cov", 2).value == pytest.approx(0.2)

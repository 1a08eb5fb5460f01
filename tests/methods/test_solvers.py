import numpy as np
import pytest

from tests.reference import REFERENCES, standard
from xlrel import AnalysisError, Lognormal, Problem, form

NAMED = ["hlrf", "gradient", "mhlrf", "sqp"]


@pytest.mark.parametrize("solver", NAMED)
@pytest.mark.parametrize(
    "name",
    ["tie-bar", "column", "two-span-beam", "connection-g1", "connection-g2", "low-tang-correlated", "mean-fails"],
)
def test_each_solver_reaches_the_reference(name, solver):
    result = form(REFERENCES[name].problem, solver=solver)
    assert (result.beta, result.status) == (pytest.approx(REFERENCES[name].beta, abs=1e-4), "ok")
    assert len(result.history) == result.iterations + 1 <= result.evaluations
    assert result.history[-1].beta == pytest.approx(result.beta, abs=1e-4)


@pytest.mark.parametrize(("solver", "stride"), [("hlrf", 1.0), ("mhlrf", 1.5)])
def test_the_first_step_by_hand(solver, stride):
    gradient = np.array([10 * 1.25 * 50, 2.5 * 1.25 * 95, -500])
    start, first = form(REFERENCES["shear-beam"].problem, solver=solver).history[:2]
    assert start == (0, 3937.5, 0)
    assert (first.beta, first.step) == pytest.approx([stride * 3937.5 / np.linalg.norm(gradient)] * 2)


def test_the_gradient_method_stays_on_the_limit_state():
    history = form(REFERENCES["shear-beam"].problem, solver="gradient").history
    assert [iteration.g for iteration in history[1:]] == pytest.approx([0] * (len(history) - 1), abs=1e-3)


def test_plain_hlrf_says_that_it_cycles():
    with pytest.raises(AnalysisError, match="cycles between 2 points"):
        form(REFERENCES["hlrf-cycles"].problem, solver="hlrf")


@pytest.mark.parametrize("solver", NAMED)
def test_a_named_solver_warns_when_it_misses_the_nearest_point(solver):
    result = form(Problem("MIN(5-x1, 10*(3-x2))", standard(2)), solver=solver)
    assert result.beta == pytest.approx(5, abs=1e-4)
    assert "not the nearest, whose beta is 3.0000" in result.status


def test_no_gradient_at_the_means():
    with pytest.raises(AnalysisError, match="cannot start"):
        form(REFERENCES["rp75"].problem, solver="hlrf")


@pytest.mark.parametrize("name", ["column", "rp25", "four-branch"])
def test_the_default_history_ends_at_the_design_point(name):
    result = form(REFERENCES[name].problem)
    assert result.history[-1].beta == pytest.approx(result.beta, abs=1e-4)


def test_correlated_variables_start_at_their_means_too():
    problem = Problem("R-S", R=Lognormal(10, 4), S=Lognormal(3, 2), correlation={("R", "S"): 0.6})
    assert form(problem, solver="hlrf").history[0].g == pytest.approx(7)


def test_a_solver_takes_exactly_the_iterations_that_it_is_allowed():
    with pytest.raises(AnalysisError, match="did not converge in 3 iterations") as caught:
        form(REFERENCES["column"].problem, solver="hlrf", max_iterations=3)
    assert len(caught.value.history) == 1 + 3


def test_mhlrf_shortens_its_step_by_the_ratio_of_the_merits():
    """In one variable the HL-RF step is Newton's, and the merit is g² over its first value."""
    x, stride, merits, expected = 0.0, 1.5, [np.inf], []
    for _ in range(5):
        x += stride * np.arctan(0.8 - x) * (1 + (0.8 - x) ** 2)
        expected.append(np.arctan(0.8 - x))
        merits.append(expected[-1] ** 2)
        stride *= min(merits[-2] / merits[-1], 1)
    assert stride < 1.5
    history = form(Problem("ATAN(0.8-x1)", standard(1)), solver="mhlrf").history
    assert [iteration.g for iteration in history[1:6]] == pytest.approx(expected)

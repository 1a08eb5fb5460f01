"""Problems and results can be copied, and sent to another process."""

import copy
import math
import pickle
import subprocess
import sys

import pytest

import xlrel
from xlrel import Gumbel, Lognormal, Normal, Poisson, Problem, Solved

PAIR = {"R": Normal(10, 3), "S": Normal(10, 8)}


def twice_r_less_s(R, S):
    return 2 * R - S


# Each is 2R - S, whose mean and sd are both 10.
SAME_MARGIN = {
    "text": Problem("2*R-S", PAIR),
    "function": Problem(twice_r_less_s, PAIR),
    "solved": Problem("x-S", PAIR, x=Solved("x/2-R", start=1)),
    "branches": Problem("IF(R>-99,2*R,SQRT(-1))-MAX(S,-999)", PAIR),
    "long": Problem("2*R-S" + "+1-1" * 2000, PAIR),
}
COPIES = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
each_copy = pytest.mark.parametrize("copied", COPIES, ids=["copy", "deepcopy", "pickle"])


@each_copy
@pytest.mark.parametrize("name", SAME_MARGIN)
def test_a_copied_problem_can_be_analysed(name, copied):
    assert xlrel.form(copied(SAME_MARGIN[name])).beta == pytest.approx(1, abs=1e-5)


@each_copy
@pytest.mark.parametrize("name", SAME_MARGIN)
def test_a_copied_result_still_works_out_its_tables(name, copied):
    result = copied(xlrel.form(SAME_MARGIN[name]))
    assert result.design_point == pytest.approx({"R": 8.2, "S": 16.4}, abs=1e-4)
    assert result.dbeta_dmean == pytest.approx({"R": 0.2, "S": -0.1}, abs=1e-5)
    assert result.history[-1].beta == pytest.approx(1, abs=1e-4)


@each_copy
def test_every_kind_of_result_can_be_copied(copied):
    variables = {"R": Lognormal(10, 1, min=5), "S": Gumbel(8, 2), "n": Poisson(0.1)}
    problem, proof = Problem("2*R-S-n", variables), Problem("R-8", variables)
    smooth = Problem("2*R-S", variables, correlation={("R", "S"): 0.3})
    results = [
        *(method(problem) for method in (xlrel.form, xlrel.fosm, xlrel.check)),
        *(xlrel.sorm(smooth), xlrel.form(smooth, solver="hlrf"), xlrel.design(smooth, "R", 3)),
        *(xlrel.system([problem, proof]), xlrel.given(problem, proof), xlrel.monte_carlo(problem, samples=9999)),
        *xlrel.life(problem, None, 2, ["S"]),
    ]
    assert list(map(copied, results)) == results


def test_a_copy_shares_its_variables_with_the_original():
    problem = Problem("R-S", R=Lognormal(10, 1, min=5), S=Gumbel(6, 1))
    both = xlrel.system([problem, pickle.loads(pickle.dumps(problem))])
    assert both.pf == pytest.approx(xlrel.check(problem).pf, rel=0.04)


def test_another_process_can_analyse_a_pickled_problem():
    problem = Problem("IF(R>-99,2*R,0)-S+0*GAMMA.DIST(2+ABS(R),2,1,TRUE)", PAIR)
    script = "import pickle, sys, xlrel; print(xlrel.form(pickle.load(sys.stdin.buffer)).beta)"
    printed = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(problem), capture_output=True)
    assert math.isclose(float(printed.stdout), 1, abs_tol=1e-5)

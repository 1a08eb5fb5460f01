"""Several modes, corners, saddles, poles and undefined regions, each with its exact beta."""

import math

import numpy as np
import pytest
from pytest import approx

from benchmarks.parts import PARTS
from benchmarks.shapes import KINDS, as_function, shaped
from tests.reference import standard
from xlrel import Normal, Problem, check, form
from xlrel.methods.search.multistart import search
from xlrel.model.space import Space


@pytest.mark.parametrize("seed", [*range(2 * len(KINDS)), 31])  # only the simulation finds the last one's design point
def test_generated_formulas(seed):
    known = shaped(seed)
    assert form(known.problem).beta == approx(known.beta, abs=2e-3)


@pytest.mark.parametrize("seed", [5078, 100_004, 100_407, 100_810])
def test_the_jumps_of_a_remainder_are_solved_exactly(seed):
    known = shaped(seed)
    assert (known.kind, form(known.problem).beta) == ("sawtooth", approx(known.beta, abs=1e-4))


def test_a_remainder_with_a_negative_divisor():
    """The loss is 2.5 - x2 above x2 = 0.5 and 0.5 - x2 below, so it is worst just past the jump."""
    assert form(Problem("5-x1+MOD(x2-0.5,-2)", standard(2))).beta == approx(math.hypot(0.5, 3), abs=1e-4)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 14, 28])
def test_generated_python_functions(seed):
    known = shaped(seed)
    assert form(as_function(known.problem)).beta == approx(known.beta, abs=2e-3)


@pytest.mark.parametrize(
    ("g", "shape"),
    [
        (lambda x1, x2: np.maximum(2 - x1, 4 * (3 - x2)), "has a corner"),
        (lambda x1, x2: 3 - x2 + 5 * (x1 < 2), "jumps"),
    ],
)
def test_a_python_function_s_corner_is_told_from_a_jump(g, shape):
    problem = Problem(g, standard(2))
    assert form(problem).beta == approx(math.hypot(2, 3), abs=1e-3)
    assert shape in check(problem, cov=0.05).verdict


def test_more_modes_than_there_is_memory_to_descend_to():
    problem = Problem(lambda **x: 4.5 - np.max(list(x.values()), axis=0), standard(150))
    (found,) = search(Space([problem]), 1e-6, 200)
    assert [point.distance for point in found.rivals] == approx([4.5] * 150, abs=1e-4)


def test_an_undefined_region_that_no_single_variable_reaches():
    """It begins at 3.3 along the diagonal of 16 variables, so it holds a third as much probability as the failure."""
    diagonal = "+".join(f"x{i}" for i in range(2, 18))
    result = form(Problem(f"3 - x1 + 1e-9*SQRT(3.3 - ({diagonal})/4)", standard(17)))
    assert (result.beta, "g is undefined" in result.status) == (approx(3), True)


@pytest.mark.parametrize("seed", [50, 102, 141])
def test_a_pole_is_neither_a_design_point_nor_an_undefined_region(seed):
    known = shaped(seed)
    result = form(known.problem)
    assert result.beta == approx(known.beta, abs=1e-4)
    assert ["pole" in warning for warning in result.warnings] == [True]


def test_check_gives_the_beta_of_form_when_simulation_has_corrected_it():
    """The search misses the ball, whose nearest point is at 1.55."""
    centre = 1.8 * np.array([math.cos(0.78), math.sin(0.78)])

    def g(a, b):
        return np.where(np.hypot(a - centre[0], b - centre[1]) < 0.25, -1, 3.5 - a)

    problem = Problem(g, a=Normal(0, 1), b=Normal(0, 1))
    assert search(Space([problem]), 1e-6, 200)[0].beta == approx(3.5)
    assert check(problem, cov=0.05).form_beta == form(problem).beta == approx(1.55, abs=1e-3)


def test_the_benchmark_names_only_parts_that_exist():
    assert [title for title, part in PARTS.items() if not hasattr(part.owner, part.name)] == []

"""Solved unknowns, against SciPy's root finders and closed forms."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import xlrel
from xlrel import AnalysisError, Gumbel, Lognormal, ModelError, Normal, Problem, Solved
from xlrel.graph.program import Program


def solved_at(zeros, starts, wanted="x", **points):
    """The value and the derivatives of an expression of the unknowns."""
    unknowns = {name: Solved(zero, start) for (name, zero), start in zip(zeros.items(), starts, strict=True)}
    problem = Problem(wanted, dict.fromkeys(points, Normal(1, 1)) | unknowns)
    points = {name: np.array(values, float) for name, values in points.items()}
    return Program([problem.expression], points).gradient(points, len(next(iter(points.values()))))


@pytest.mark.parametrize(
    ("zero", "start", "p", "root", "slope"),
    [
        ("x^2 - p", 3, [1e-8, 0.01, 9, 1e9], np.sqrt, lambda p: 0.5 / np.sqrt(p)),
        ("x^2 - p", -3, [0.01, 9, 400], lambda p: -np.sqrt(p), lambda p: -0.5 / np.sqrt(p)),
        ("EXP(x) - p", 0, [1e-20, 0.5, 1, 1e40], np.log, lambda p: 1 / p),
        ("LN(x) - p", 5, [-12, 0, 9], np.exp, np.exp),
        ("ATAN(x - p)", 1, [-40, 1, 3, 500], lambda p: p, np.ones_like),
        ("1/x - p", 2, [1e-4, 0.5, 3e3], lambda p: 1 / p, lambda p: -1 / p**2),
        ("SQRT(x - 4) - p", 9, [0.01, 2, 30], lambda p: 4 + p**2, lambda p: 2 * p),
        ("SQRT(x - 4) - p", 1, [0.01, 2], lambda p: 4 + p**2, lambda p: 2 * p),
        ("MAX(-1, MIN(1, x - p))", 10, [-3, 10.5, 80], lambda p: p, np.ones_like),
        ("SQRT(x * p) - x", 2, [0.01, 0.3, 40], lambda p: p, np.ones_like),  # 0 is a root too
        ("ABS(x^3 - p)", 2, [1, 27], np.cbrt, lambda p: np.cbrt(p) / (3 * p)),
        ("ABS(x^3 - p) / p * 100", 2, [1, 27], np.cbrt, lambda p: np.cbrt(p) / (3 * p)),
        ("(x - p) * ABS(x - p)", 2, [-1, 27], lambda p: p, np.ones_like),
        ("(x - p)^2", 2, [-1, 27], lambda p: p, np.ones_like),
        ("1e12 * (x - p * 1e-9)", 3e-9, [1, 7], lambda p: p * 1e-9, lambda p: 1e-9 + 0 * p),
    ],
)
def test_one_root_and_its_slope(zero, start, p, root, slope):
    x, slopes = solved_at({"x": zero}, [start], p=p)
    assert x == pytest.approx(root(np.array(p, float)), rel=1e-9, abs=1e-18)
    assert slopes["p"] == pytest.approx(slope(np.array(p, float)), rel=1e-6)


@pytest.mark.parametrize(
    ("zero", "start"),
    [
        ("x^2 + p", 1),
        ("1/(x - p)", 1),  # the sign changes only through a pole
        ("IF(x > p, 1, -1)", 1),  # or by a leap
        ("1/x + p", 1),  # the root is on the other side of a pole
        ("SQRT(x) + p", 1),
    ],
)
def test_a_point_with_no_root_is_undefined(zero, start):
    assert np.isnan(solved_at({"x": zero}, [start], p=[2.3, 5.1])[0]).all()


def test_a_root_on_a_small_step_moves_with_the_step():
    x, slopes = solved_at({"x": "x - p + IF(x > q, 0.2, 0)"}, [4], p=[4.9, 5.1, 5.5], q=[5, 5, 5])
    assert x == pytest.approx([4.9, 5, 5.3])
    assert slopes["p"] == pytest.approx([1, 0, 1], abs=1e-6)
    assert slopes["q"] == pytest.approx([0, 1, 0], abs=1e-6)


def test_random_monotone_residuals_with_kinks_agree_with_brent():
    rng = np.random.default_rng(5)
    for _ in range(15):
        a, b, c, cap = rng.uniform(0.1, 5, 4).round(3)
        p = rng.normal(0, 30, 20)
        x, _ = solved_at({"x": f"{a}*x + MIN({b}*x^3, {cap}) + {c}*TANH(x - 2) - p"}, [rng.normal(0, 5)], p=p)

        def residual(x, p, a=a, b=b, c=c, cap=cap):
            return a * x + min(b * x**3, cap) + c * math.tanh(x - 2) - p

        assert x == pytest.approx([optimize.brentq(residual, -1e4, 1e4, (each,), 1e-14) for each in p], rel=1e-9)


def test_coupled_unknowns_and_their_slopes():
    p, q = np.array([5.0, 13.0, 100.0]), np.array([1.0, 1.0, 2.0])
    x, slopes = solved_at({"x": "x^2 + y^2 - p", "y": "x - y - q"}, [3, 2], p=p, q=q)
    assert x == pytest.approx([2, 3, 8])
    assert slopes["p"] == pytest.approx(0.5 / np.sqrt(2 * p - q**2))


def test_a_zero_need_not_stand_in_the_row_of_its_unknown():
    assert solved_at({"x": "y - p", "y": "x - 2*y"}, [1, 1], p=[3])[0] == pytest.approx([6])


def test_two_unknowns_are_found_from_a_flat():
    zeros = {"x": "MAX(-1, MIN(1, x + y - p))", "y": "x - 2*y"}
    x, slopes = solved_at(zeros, [1, 1], p=[30])
    assert (x[0], slopes["p"][0]) == pytest.approx((20, 2 / 3))


def test_a_chain_of_many_unknowns_takes_the_banded_way():
    count, p = 40, np.array([1.0, 8.0])
    names = ["0", *(f"x{i}" for i in range(count)), "p"]
    zeros = {
        names[i]: f"2*{names[i]} + {names[i]}^3/500 - {names[i - 1]} - {names[i + 1]}" for i in range(1, count + 1)
    }

    def middle(end):
        def residual(x):
            padded = np.concatenate([[0], x, [end]])
            return 2 * x + x**3 / 500 - padded[:-2] - padded[2:]

        return optimize.fsolve(residual, np.ones(count), xtol=1e-13)[20]

    x, slopes = solved_at(zeros, [0.5] * count, "x20", p=p)
    assert x == pytest.approx([middle(end) for end in p])
    assert slopes["p"] == pytest.approx([(middle(end + 1e-4) - middle(end - 1e-4)) / 2e-4 for end in p], rel=1e-5)


SPRING = {"P": Gumbel(100, 15), "k": Lognormal(30, 5)}


@pytest.mark.parametrize("zero", ["k*x + 2*x^3 - P", lambda k, x, P: k * x + 2 * x**3 - P])
def test_every_method_agrees_with_the_explicit_limit_state(zero):
    """The spring passes 3.6 exactly when P exceeds the force at 3.6."""
    implicit = Problem("3.6 - x", SPRING, x=Solved(zero, 2.4))
    explicit = Problem("k*3.6 + 2*3.6^3 - P", SPRING)
    for method in (xlrel.form, xlrel.sorm):
        result = method(implicit)
        assert (result.beta, result.status) == (pytest.approx(method(explicit).beta, abs=1e-4), "ok")
    assert xlrel.monte_carlo(implicit, samples=20_000).failures == xlrel.monte_carlo(explicit, samples=20_000).failures
    assert xlrel.check(implicit, cov=0.03).pf == pytest.approx(xlrel.sorm(explicit).pf, rel=0.1)
    assert xlrel.design(implicit, "k", 4).value == pytest.approx(xlrel.design(explicit, "k", 4).value, rel=1e-4)


def test_a_kink_of_the_residual_can_be_the_design_point():
    """x exceeds 2 only if both a and b do: a corner at (2, 2)."""
    result = xlrel.form(Problem("2 - x", a=Normal(0, 1), b=Normal(0, 1), x=Solved("x - MIN(a, b + 0*x)", 0.5)))
    assert result.beta == pytest.approx(math.sqrt(8), abs=1e-4)


def test_a_second_mode_inside_the_residual_is_found():
    problem = Problem("3 - x", a=Normal(1, 0.4), b=Normal(-6, 3), x=Solved("MAX(a - x, b - x)", 1))
    assert xlrel.form(problem).beta == pytest.approx(3, abs=1e-4)


def test_fine_rounding_inside_the_residual_is_left_out():
    problem = Problem("F - 1", R=Normal(200, 20), S=Normal(100, 15), F=Solved("ROUND(SQRT(F*R/S), 3) - F", 2))
    result = xlrel.form(problem)
    assert (result.beta, result.status) == (pytest.approx(4, abs=0.01), "ok")


def test_points_with_no_solution_are_reported_and_never_safe():
    problem = Problem("10 - x", P=Normal(2, 1), x=Solved("x^2 - P", 1.4))
    result = xlrel.monte_carlo(problem, samples=20_000)
    assert result.pf == pytest.approx(stats.norm.cdf(-2), rel=0.15)
    assert "undefined" in result.status
    assert (
        "no value of x makes its zero 0"
        in xlrel.form(Problem("2 - x", problem.variables, x=Solved("x^2 - P", 1))).status
    )


def test_equations_that_cannot_be_solved_say_why():
    with pytest.raises(AnalysisError, match="at the variables' medians, no value of x"):
        xlrel.form(Problem("3 - x", P=Normal(9, 1), x=Solved("x^2 + P", 1)))
    with pytest.raises(ModelError, match="x cannot be solved, because its zero does not depend on it"):
        Problem("3 - x", P=Normal(9, 1), x=Solved("P - 9", 1))
    with pytest.raises(ModelError, match="the zero of x does not fix it"):
        Problem("3 - x", P=Normal(2, 1), x=Solved("MAX(0, P - x)", 2.5))
    with pytest.raises(ModelError, match="the zeros of x, y do not fix them"):
        Problem("3 - x", P=Normal(2, 1), x=Solved("x + y - P", 1), y=Solved("(P - y - x) * 7", 1))
    with pytest.raises(ModelError, match="start must be a number"):
        Solved("x", math.nan)


def test_a_variable_may_still_be_called_fails():
    assert xlrel.form(Problem("3 - fails", fails=Normal(0, 1))).beta == pytest.approx(3)


def energy(start, q, head):
    """The depth of a channel has a subcritical and a supercritical root. Failure is below 0.7 of the head."""
    depth = Solved("y + q^2/19.62/y^2 - E", start)
    return xlrel.form(Problem("y - 0.7*E", y=depth, q=Gumbel(q, cov=0.15), E=Normal(head, cov=0.06)))


def subcritical_beta(q, head):
    variables = {"q": Gumbel(q, cov=0.15), "E": Normal(head, cov=0.06)}
    return xlrel.form(Problem("0.3*E - q^2/19.62/(0.7*E)^2", variables)).beta


@pytest.mark.long
def test_every_point_keeps_to_the_root_of_the_medians():
    result = energy(3.2, 8, 5)
    assert (result.beta, result.status) == (pytest.approx(subcritical_beta(8, 5), abs=1e-4), "ok")
    assert energy(2.528, 8, 5).beta == pytest.approx(result.beta, abs=2e-3)


def test_a_start_between_two_roots_gets_a_warning():
    assert "two solutions" in energy(2.528, 15, 7).status


def test_a_factor_may_turn_the_slope_round():
    result = xlrel.monte_carlo(Problem("3 - x", P=Normal(1, 1), N=Normal(1, 2), x=Solved("(x - P)/N", 1)), samples=9999)
    assert (result.pf, result.undefined) == (pytest.approx(stats.norm.cdf(-2), rel=0.15), 0)


def test_a_size_sought_to_meet_the_check_cannot_be_solved_for():
    with pytest.raises(ModelError, match="no longer varies once W is solved"):
        Problem("f*W - M", f=Normal(10, 1), M=Normal(50, 5), W=Solved("M/(f*W) - 1", 5))

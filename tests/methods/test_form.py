import math

import numpy as np
import pytest
from scipy import optimize

import xlrel
from tests.reference import REFERENCES, added, standard
from xlrel import AnalysisError, Beta, Gamma, Gumbel, Lognormal, ModelError, Normal, Problem, Uniform, Weibull, form

SEVERAL = {"connection-series": 2, "rp28": 2, "rp33": 2, "rp75": 2, "four-branch": 4}


@pytest.mark.parametrize("name", [name for name, reference in REFERENCES.items() if reference.beta is not None])
def test_reference_problems(name):
    result = form(REFERENCES[name].problem)
    assert result.beta == pytest.approx(REFERENCES[name].beta, abs=2e-5)
    assert result.design_points == SEVERAL.get(name, 1)
    assert result.status.startswith(f"warning: {SEVERAL[name]} design points" if name in SEVERAL else "ok")


def test_the_shear_beam_of_sule_and_bassah():
    result = form(REFERENCES["shear-beam"].problem)
    assert list(result.alpha.values()) == pytest.approx([-0.742, -0.234, 0.629], abs=5e-4)
    assert list(result.u.values()) == pytest.approx([-3.556, -1.120, 3.014], abs=5e-4)
    assert list(result.design_point.values()) == pytest.approx([59.437, 47.2011, 7013.74], rel=1e-5)


@pytest.mark.parametrize(
    ("g", "count", "beta"),
    [
        ("1e200*(3-x1)", 1, 3), ("1e-200*(3-x1)", 1, 3), ("(3-x1)^3", 1, 3), ("EXP(20-5*x1)-1", 1, 4), ("x1-x2", 2, 0),
        ("x1-5", 1, -5), ("100-x1-x2", 2, 100 / math.sqrt(2)), ("MAX(3-x1-x2, 0)", 2, 3 / math.sqrt(2)),
        ("MAX(2-x1, 3-x2)", 2, math.sqrt(13)), ("MAX(2-x1,2-x2,2-x3,2-x4,2-x5)", 5, math.sqrt(20)),
        ("MIN(x1-2, x2-3)", 2, -math.sqrt(13)), ("IF(x1<1, 2-0.1*x1, 3.8-1.9*x1)", 1, 2), ("LN(4-x1)", 1, 3),
        (f"MIN(8-x1, 100*(3.5-({added(2, 30)})/SQRT(29)))", 30, 3.5),
        ("5-x1+MIN(0, 40*(x2+2.9))", 2, 121 / math.sqrt(1601)),
        # A jump that FORM's plane describes exactly, or that leaves FORM on the safe side as a corner does.
        ("IF(x1+x2>4, -1, 1)", 2, 4 / math.sqrt(2)), ("ROUND(x1,0)+3.2", 1, 3.5), ("3-x1+IF(x2>0.1, 9, 0)", 2, 3),
        ("IF(x1>2, IF(AND(x2>2, x3>2), -1, 9), 4.5-x4)", 4, math.sqrt(12)),
    ],
    ids=lambda value: str(value)[:25],
)  # fmt: skip
def test_awkward_limit_states_with_one_answer(g, count, beta):
    result = form(Problem(g, standard(count)))
    assert result.beta == pytest.approx(beta, abs=1e-4)
    assert result.status == "ok" or g.startswith("LN")


@pytest.mark.parametrize(
    ("g", "variables", "beta", "mention"),
    [
        ("R/S-1", {"R": Normal(100, 5), "S": Normal(20, 8)}, 80 / math.sqrt(89), "pole"),
        ("R/(S-T)-1", {"R": Normal(100, 5), "S": Normal(30, 6), "T": Normal(10, 6)}, 80 / math.sqrt(97), "pole"),
        ("3-x2+0*SQRT(x1+2.5)", standard(2), 3, "undefined"),
        ("LOOKUP(x1, 0, 1)*0+3-x1", standard(1), 3, "undefined"),
        ("ABS(x1-3)-0.02", standard(1), 2.98, "just behind"),
        ("8-x1*x2*x3", standard(3), math.sqrt(12), "4 design points"),
        (f"4.5+x1-0.1*({added(2, 100, 'x{}^2')})", standard(100), 4.5, "curves"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_number_that_may_mislead_has_a_warning(g, variables, beta, mention):
    with pytest.warns(xlrel.ReliabilityWarning, match=mention):
        assert form(Problem(g, variables)).beta == pytest.approx(beta, abs=2e-3)


def test_fine_rounding_is_no_obstacle():
    result = form(Problem("ROUND(R,2)-CEILING(S,0.01)", R=Normal(10, 1), S=Normal(5, 1)))
    assert (result.beta, result.status) == (pytest.approx(4.995 / math.sqrt(2)), "ok")


@pytest.mark.parametrize(
    ("g", "variable", "mention"),
    [("1+x^2", Normal(0, 1), "cannot fail"), ("(3-x)^2", Normal(0, 1), "cannot fail"),
     ("x", Lognormal(1, 0.3), "cannot fail"),
     ("x-2", Uniform(min=2, max=3), "cannot fail"), ("-1-x^2", Normal(0, 1), "always fails"),
     ("1/x", Normal(3, 1), "pole"),
     ("SQRT(x)", Normal(-1, 1), "undefined at the variables' medians")],
)  # fmt: skip
def test_no_design_point_means_no_beta(g, variable, mention):
    with pytest.raises(AnalysisError, match=mention):
        form(Problem(g, x=variable))


def test_a_search_that_is_cut_short_has_no_beta():
    with pytest.raises(AnalysisError, match="did not converge"):
        form(REFERENCES["column"].problem, max_iterations=1)


@pytest.mark.parametrize("seed", range(25))
def test_no_start_of_scipy_finds_a_nearer_point(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    linear, quadratic = rng.normal(size=(2, size)).round(3), (0.12 * rng.normal(size=(2, size, size))).round(3)
    branches = [
        "+".join([f"{4 + k}", *(f"({linear[k, i]})*x{i + 1}" for i in range(size))])
        + "".join(f"+({quadratic[k, i, j]})*x{i + 1}*x{j + 1}" for i in range(size) for j in range(size))
        for k in range(2)
    ]
    nearest = math.inf
    for k in range(2):
        for start in 3 * rng.normal(size=(12, size)):
            constraint = {"type": "eq", "fun": lambda u, k=k: 4 + k + linear[k] @ u + u @ quadratic[k] @ u}
            found = optimize.minimize(lambda u: u @ u, start, method="SLSQP", constraints=constraint, tol=1e-10)
            nearest = min(nearest, math.sqrt(found.fun)) if found.success else nearest
    assert form(Problem(f"MIN({','.join(branches)})", standard(size))).beta == pytest.approx(nearest, abs=1e-4)


def test_sensitivities_match_a_second_analysis():
    variables = {
        "R": Lognormal(60, 15), "W": Weibull(1.1, 0.2), "S": Gumbel(12, 3), "T": Gamma(6, 2, max=14),
        "B": Beta(2, 0.5, min=0, max=5), "U": Uniform(mean=1, sd=0.3),
    }  # fmt: skip

    def analysed(**changed):
        return form(
            Problem("R*W-S-T-B*U", variables | changed, correlation={("R", "S"): 0.4, ("W", "T"): -0.3}),
            tolerance=1e-10,
        )

    result = analysed()
    for name, variable in variables.items():
        for field, slopes in (("mean", result.dbeta_dmean), ("sd", result.dbeta_dsd)):
            step = 1e-4 * variable.sd
            high, low = (
                type(variable)(**variable.given | {field: getattr(variable, field) + d}) for d in (step, -step)
            )
            expected = (analysed(**{name: high}).beta - analysed(**{name: low}).beta) / (2 * step)
            assert slopes[name] == pytest.approx(expected, rel=1e-4), (name, field)


def test_nothing_depends_on_the_order_of_the_variables():
    reference = REFERENCES["low-tang-correlated"]
    turned = reference._replace(variables=dict(reversed(reference.variables.items())))
    assert form(turned.problem).alpha == form(reference.problem).alpha
    assert list(form(turned.problem).alpha) == ["M", "Z", "Y"]


def test_a_python_function_of_arrays():
    variables = REFERENCES["shear-beam"].variables
    assert form(Problem(lambda fs, tw, d, Q: fs * tw * d - Q / 2, variables)).beta == pytest.approx(4.79408, abs=1e-5)
    with pytest.raises(ModelError, match="parameter P"):
        Problem(lambda fs, P: fs - P, variables)
    with pytest.raises(ModelError, match="one number for each"):
        form(Problem(lambda fs: fs > 1, variables))

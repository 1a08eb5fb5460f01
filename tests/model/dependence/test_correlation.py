import math

import numpy as np
import pytest
from scipy import stats

from xlrel import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    ModelError,
    Normal,
    Problem,
    Triangular,
    Uniform,
    Weibull,
    form,
    fosm,
    sample,
)


def normal_correlation(a, b, rho):
    return Problem("a + b", a=a, b=b, correlation={("a", "b"): rho}).correlation.between("a", "b")


@pytest.mark.parametrize("rho", [-0.999, -0.5, 0.3, 0.999])
def test_two_uniforms_follow_the_closed_form(rho):
    found = normal_correlation(Uniform(min=0, max=1), Uniform(min=3, max=9), rho)
    assert found == pytest.approx(2 * math.sin(math.pi * rho / 6), abs=1e-9)


def test_lognormals_follow_the_closed_forms():
    zeta = math.sqrt(math.log(1.25))
    assert normal_correlation(Normal(0, 1), Lognormal(10, 5), 0.7) == pytest.approx(0.7 * 0.5 / zeta)
    assert normal_correlation(Lognormal(2, 1), Lognormal(10, 5), 0.7) == pytest.approx(
        math.log(1 + 0.7 * 0.25) / zeta**2
    )


@pytest.mark.parametrize(
    ("a", "b", "rho"),
    [
        (Gumbel(5, 1), Gumbel(9, 3), 0.999),
        (Weibull(5, 2), Gamma(3, 2), -0.8),
        (Triangular(0.4, min=0, max=1), Normal(1, 1, min=0), 0.6),
    ],
)
def test_a_double_integral_gives_the_pearson_correlation_back(a, b, rho):
    r, (nodes, weights) = normal_correlation(a, b, rho), np.polynomial.hermite_e.hermegauss(150)
    first, second = np.meshgrid(nodes, nodes)
    x, y = a.from_u(first), b.from_u(r * first + math.sqrt(1 - r * r) * second)
    moments = np.cov(x.ravel(), y.ravel(), aweights=np.outer(weights, weights).ravel())
    assert moments[0, 1] / math.sqrt(moments[0, 0] * moments[1, 1]) == pytest.approx(rho, abs=1e-4)


def test_an_unreachable_correlation_gives_the_range():
    with pytest.raises(ModelError, match=f"from {1 - math.pi**2 / 6:.4f} to 1.0000"):
        Problem("a-b", a=Exponential(1), b=Exponential(2), correlation={("a", "b"): -0.7})


@pytest.mark.parametrize("rho", [-0.999, 0.5, 0.999])
def test_correlated_normals(rho):
    problem = Problem("R-S", R=Normal(10, 3), S=Normal(5, 2), correlation=[[1, rho], [rho, 1]])
    assert form(problem).beta == pytest.approx(5 / math.sqrt(13 - 12 * rho))


def test_contradictory_correlations_are_refused():
    with pytest.raises(ModelError, match="positive definite"):
        Problem(
            "a+b+c",
            dict.fromkeys("abc", Normal(1, 1)),
            correlation={("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9},
        )


@pytest.mark.parametrize("digits", [15, 4, 3])
@pytest.mark.parametrize("count", [12, 20])
def test_a_smooth_field_is_singular_but_valid(count, digits):
    places = np.linspace(0, 2, count)
    matrix = np.exp(-(np.subtract.outer(places, places) ** 2)).round(digits)
    assert np.linalg.eigvalsh(matrix)[0] < 1e-8
    names = [f"x{i}" for i in range(count)]
    result = form(Problem(f"3+AVERAGE({','.join(names)})", dict.fromkeys(names, Normal(0, 1)), correlation=matrix))
    assert (result.beta, result.status) == (pytest.approx(3 / math.sqrt(matrix.mean()), abs=3e-3), "ok")
    assert list(result.dbeta_dmean.values()) == pytest.approx([1 / count / math.sqrt(matrix.mean())] * count, rel=2e-3)


def test_a_smooth_lognormal_field():
    places = np.linspace(0, 2, 12)
    matrix, names = np.exp(-(np.subtract.outer(places, places) ** 2)), [f"x{i}" for i in range(12)]
    problem = Problem("*".join(names) + "-0.01", dict.fromkeys(names, Lognormal(1, 0.2)), correlation=matrix)
    exact = (math.log(100) - 6 * math.log(1.04)) / math.sqrt(np.log1p(0.04 * matrix).sum())
    assert form(problem).beta == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("space", ["pearson", "normal", "spearman"])
def test_beta_and_its_slopes_for_two_lognormals_in_each_correlation_space(space):
    def exact(moments):
        means, covs = moments[:2], moments[2:] / moments[:2]
        zetas = np.sqrt(np.log1p(covs**2))
        rho = {
            "pearson": math.log1p(0.6 * covs.prod()) / zetas.prod(),
            "normal": 0.6,
            "spearman": 2 * math.sin(math.pi * 0.6 / 6),
        }[space]
        return (np.log(means) - zetas**2 / 2) @ [1, -1] / math.sqrt(zetas @ zetas - 2 * rho * zetas.prod())

    moments, pair = np.array([10.0, 3, 4, 2]), {"R": Lognormal(10, 4), "S": Lognormal(3, 2)}
    result = form(Problem("R-S", pair, correlation={("R", "S"): 0.6}, correlation_space=space))
    slopes = [(exact(moments + step) - exact(moments - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert result.beta == pytest.approx(exact(moments))
    assert [*result.dbeta_dmean.values(), *result.dbeta_dsd.values()] == pytest.approx(slopes, rel=1e-4)


def test_samples_have_the_rank_correlation_that_was_given():
    rest = {"a": Gumbel(5, 1), "b": Exponential(2), "correlation": {("a", "b"): 0.6}, "correlation_space": "spearman"}
    a, b = (sample(Problem(name, **rest), samples=100_000).values for name in "ab")
    assert stats.spearmanr(a, b).statistic == pytest.approx(0.6, abs=0.007)  # unconverted, it would be 0.582


def test_the_sd_of_a_sum_of_correlated_truncated_variables():
    problem = Problem("a+b", a=Normal(0, 3, min=0), b=Normal(0, 2, max=0), correlation={("a", "b"): 0.5})
    assert fosm(problem).sd == pytest.approx(stats.halfnorm.std() * math.sqrt(9 + 4 + 6))

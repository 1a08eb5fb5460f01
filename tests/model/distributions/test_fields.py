"""Distributions given by something other than their mean and sd, against SciPy's."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import xlrel
from xlrel import Exponential, Gamma, Gumbel, Lognormal, ModelError, Normal, Problem, Triangular, Uniform, Weibull

U = np.array([-4.0, -1.0, 0.0, 0.5, 4.0])
BOUNDS = {"min": 10, "max": 50}
ORACLES = [
    (Normal, stats.norm(30, 4), {}),
    (Normal, stats.norm(-30, 4), {}),
    (Lognormal, stats.lognorm(0.3, scale=20), {}),
    (Lognormal, stats.lognorm(0.3, -5, 20), {"shift": -5}),
    (Gumbel, stats.gumbel_r(30, 4), {}),
    (xlrel.GumbelMin, stats.gumbel_l(30, 4), {}),
    (Weibull, stats.weibull_min(3, scale=20), {}),
    (Weibull, stats.weibull_min(3, 12, 20), {"shift": 12}),
    (xlrel.Frechet, stats.invweibull(8, 12, 20), {"shift": 12}),
    (Gamma, stats.gamma(6, 12, 2), {"shift": 12}),
    (xlrel.Beta, stats.beta(3, 5, 10, 40), BOUNDS),
]


def assert_same(variable, oracle):
    assert variable.from_u(U) == approx(oracle.ppf(stats.norm.cdf(U)), rel=1e-5)
    assert variable.to_u(oracle.ppf(0.2)) == approx(stats.norm.ppf(0.2), rel=1e-5)
    assert (variable.mean, variable.sd) == approx((oracle.mean(), oracle.std()), rel=1e-5)


@pytest.mark.parametrize(("kind", "oracle", "rest"), ORACLES, ids=lambda value: getattr(value, "label", ""))
def test_every_location_with_every_spread(kind, oracle, rest):
    peak = optimize.minimize_scalar(lambda x: -oracle.logpdf(x), oracle.ppf([0.3, 0.5]), tol=1e-12).x
    locations = [{"mean": oracle.mean()}, {"median": oracle.median()}, {"mode": peak}]
    locations += [{"nominal": oracle.ppf(p), "fractile": p} for p in (0.05, 0.98)]
    spreads = [{"sd": oracle.std()}, {"variance": oracle.var()}, {"cov": oracle.std() / abs(oracle.mean())}]
    for location in locations:
        for spread in spreads:
            try:
                assert_same(kind(**location, **spread, **rest), oracle)
            except ModelError as error:  # two distributions can share such a pair, and then this must be one of them
                assert "fits a mean" in str(error) and f"{oracle.mean():g}" in str(error), (location, spread)
                assert rest


@pytest.mark.parametrize(
    ("variable", "oracle"),
    [
        (lambda: Lognormal(log_mean=3, log_sd=0.3), stats.lognorm(0.3, scale=math.exp(3))),
        (lambda: Lognormal(log_mean=3, log_sd=0.3, shift=7), stats.lognorm(0.3, 7, math.exp(3))),
        (lambda: Lognormal(median=20, log_sd=0.3), stats.lognorm(0.3, scale=20)),
        (lambda: Lognormal(20 * math.exp(0.045), log_sd=0.3), stats.lognorm(0.3, scale=20)),
        (lambda: Triangular(mode=20, **BOUNDS), stats.triang(0.25, 10, 40)),
        (lambda: Triangular(mode=10, **BOUNDS), stats.triang(0, 10, 40)),
        (lambda: Triangular(median=50 - math.sqrt(600), **BOUNDS), stats.triang(0.25, 10, 40)),
        (lambda: Uniform(nominal=12, fractile=0.05, variance=1600 / 12), stats.uniform(10, 40)),
        (lambda: Exponential(median=5 * math.log(2)), stats.expon(0, 5)),
        (lambda: Exponential(8, shift=3), stats.expon(3, 5)),
    ],
)
def test_the_fields_of_single_families(variable, oracle):
    assert_same(variable(), oracle)


def test_a_shifted_variable_can_be_truncated():
    whole = stats.lognorm(0.3, 7, math.exp(3))
    variable = Lognormal(log_mean=3, log_sd=0.3, shift=7, max=30)
    assert variable.from_u(U) == approx(whole.ppf(stats.norm.cdf(U) * whole.cdf(30)))


@pytest.mark.parametrize(
    ("variable", "mention"),
    [
        (lambda: Normal(10, 1, shift=2), "no shift"), (lambda: Lognormal(10, 1, shift=12), "shift of 12"),
        (lambda: Gumbel(log_mean=1, log_sd=0.1), "only a lognormal"), (lambda: Normal(nominal=3, sd=1), "its fractile"),
        (lambda: Normal(3, 1, fractile=0.05), "nominal"), (lambda: Normal(nominal=3, fractile=5, sd=1), "0.05 or 5%"),
        (lambda: Lognormal(10, 5, median=10), "median 10 disagrees"), (lambda: Normal(1, 2, variance=2), "disagrees"),
        (lambda: Normal(nominal=3, fractile=0.01, cov=0.5), "no normal"), (lambda: Normal(median=3), "sd or cov"),
        (lambda: Triangular(mode=60, **BOUNDS), "outside"), (lambda: Uniform(mode=20, **BOUNDS), "no single mode"),
        (lambda: Lognormal(log_mean=355, log_sd=0.1), "too large"), (lambda: Lognormal(median=-1, cov=0.1), "above 0"),
        (lambda: Lognormal(nominal=200, fractile=0.999, sd=20), "fits a mean"),
        (lambda: Exponential(8, 2, shift=3), "shift 3 disagrees"),
    ],
)  # fmt: skip
def test_refusals(variable, mention):
    with pytest.raises(ModelError, match=mention):
        variable()


def test_a_sweep_keeps_what_it_does_not_vary():
    problem = Problem("R - 10", R=Normal(nominal=30, fractile=stats.norm.cdf(-2), variance=16))
    assert xlrel.sweep(problem, "R.sd", [5])[0].beta == approx((30 + 2 * 5 - 10) / 5)
    assert xlrel.sweep(problem, "R", [50])[0].beta == approx(40 / 4)
    shifted = Problem("R - 10", R=Lognormal(log_mean=3, log_sd=0.3, shift=7))
    assert xlrel.sweep(shifted, "R", [27])[0].beta == approx((math.log(20 / 3) - 0.045) / 0.3)


@pytest.mark.parametrize("kind", [Lognormal, Weibull, Gamma])
def test_a_shift_acts_as_a_constant_in_the_limit_state(kind):
    load = Gumbel(150, 30)
    shifted = xlrel.form(Problem("R - S", R=kind(355, 35, shift=200), S=load))
    plain = xlrel.form(Problem("R + 200 - S", R=kind(155, 35), S=load))
    for name in ("beta", "dbeta_dmean", "dbeta_dsd"):
        assert getattr(shifted, name) == approx(getattr(plain, name), rel=1e-5)


def test_a_shift_leaves_a_correlation_as_it_is():
    rest = {"S": Lognormal(150, 60), "correlation": {("R", "S"): 0.5}}
    shifted = xlrel.form(Problem("R - S", R=Lognormal(355, 35, shift=200), **rest))
    assert shifted.beta == approx(xlrel.form(Problem("R + 200 - S", R=Lognormal(155, 35), **rest)).beta)


def test_a_design_value_of_a_field_that_was_given():
    problem = Problem("R - 20", R=xlrel.Normal(nominal=30, fractile=0.05, sd=5))
    assert xlrel.design(problem, "R.nominal", 3).value == approx(20 + 5 * (3 - 1.6448536), abs=1e-4)
    with pytest.raises(xlrel.ModelError, match="not given by its median"):
        xlrel.design(problem, "R.median", 3)


def test_a_gev_by_its_mode():
    oracle = stats.genextreme(-0.2, 30, 4)
    peak = optimize.minimize_scalar(lambda x: -oracle.logpdf(x), (28, 30), tol=1e-12).x
    assert_same(xlrel.Gev(mode=peak, sd=oracle.std(), shape=0.2), oracle)


def test_plain_draws_of_a_shifted_variable():
    found = xlrel.monte_carlo(Problem("R - 22", R=Gamma(24, variance=24, shift=12)), samples=10_000)
    assert found.pf == approx(stats.gamma(6, 12, 2).cdf(22), rel=0.05)


def test_the_mean_cannot_vary_under_both_an_sd_and_a_cov():
    (found,) = xlrel.sweep(Problem("R - 5", R=Normal(10, 2, cov=0.2)), "R", [20])
    assert isinstance(found, ModelError) and "only one can stay fixed" in str(found)


def test_the_moments_of_the_larger_of_two_normals():
    found = xlrel.fosm(Problem("x", x=Normal(0, 1, repeats=2)))
    assert (found.mean, found.sd) == approx((1 / math.sqrt(math.pi), math.sqrt(1 - 1 / math.pi)))


@pytest.mark.parametrize(
    ("variable", "oracle"),
    [
        (Lognormal(10, 2), lambda m, s: stats.lognorm(math.log1p((s / m) ** 2) ** 0.5, 0, m * m / math.hypot(m, s))),
        (Normal(10, 2, min=6), lambda m, s: stats.truncnorm((6 - m) / s, np.inf, m, s)),
        (Triangular(10, min=6, max=14), lambda m, s: stats.triang(0.5, m - 6**0.5 * s, 2 * 6**0.5 * s)),
    ],
    ids=["lognormal", "truncated", "triangular"],
)
def test_another_mean_or_sd(variable, oracle):
    def beta(mean, sd):
        return stats.norm.isf(oracle(mean, sd).cdf(7))

    found, sd = xlrel.form(Problem("R - 7", R=variable)), variable.sd
    slopes = [(beta(10 + a, sd + b) - beta(10 - a, sd - b)) / 2e-5 for a, b in 1e-5 * np.eye(2)]
    assert [found.dbeta_dmean["R"], found.dbeta_dsd["R"]] == approx(slopes, rel=1e-4)
    assert variable.with_moments(11, 3).from_u(U) == approx(oracle(11, 3).ppf(stats.norm.cdf(U)))

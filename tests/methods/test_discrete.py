"""Variables that take whole numbers, against the sum over those numbers."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlrel
from xlrel import Bernoulli, ModelError, Normal, Poisson, Problem


def random_case(seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        mean = 10 ** rng.uniform(-6, -0.05)
        return Bernoulli(mean), stats.bernoulli(mean), rng.uniform(-1, 6), rng.uniform(2, 5.5)
    mean = 10 ** rng.uniform(-3, 3)
    weight = rng.uniform(0, 2) / max(mean**0.5, 0.5)
    return Poisson(mean), stats.poisson(mean), weight, weight * mean + 2 * rng.uniform(2, 4)


@pytest.mark.parametrize("seed", range(16))
def test_the_check_is_right_and_form_is_right_or_warns(seed):
    variable, theirs, weight, capacity = random_case(seed)
    counts = np.arange(3000)
    pf = theirs.pmf(counts) @ stats.norm.cdf(weight * counts - capacity)
    problem = Problem(f"{capacity} - X - ({weight})*N", X=Normal(0, 1), N=variable)
    checked, form = xlrel.check(problem), xlrel.form(problem)
    assert (checked.pf, checked.status) == (approx(pf, rel=0.05), "ok")
    assert form.pf == approx(pf, rel=0.18) if form.status == "ok" else form.pf != approx(pf, rel=0.04)
    assert form.design_point["N"].is_integer()


@pytest.mark.parametrize(
    ("variable", "theirs"), [(Bernoulli(0.3), stats.bernoulli(0.3)), (Poisson(2.5), stats.poisson(2.5))]
)
def test_values_and_samples_are_whole(variable, theirs):
    u = np.linspace(-5, 5, 41)
    assert variable.from_u(u).tolist() == theirs.ppf(stats.norm.cdf(u)).tolist()
    assert stats.norm.cdf(variable.to_u([-1, 0, 1, 4])) == approx(theirs.cdf([-1, 0, 1, 4]))
    values = xlrel.sample(Problem(lambda N: N, N=variable), samples=20_000).values
    assert (values == values.round()).all() and values.mean() == approx(theirs.mean(), rel=0.04)


def test_a_probability_of_0_can_be_swept_and_moments_are_those_of_the_variable():
    problem = Problem("3 - X - 9*hit", X=Normal(0, 1), hit=Bernoulli(0))
    found = xlrel.sweep(problem, "hit", [0, 0.01], method="auto")
    assert [result.pf for result in found] == approx([0.00135, 0.01134], rel=0.04)
    assert xlrel.fosm(Problem("20 - X - N", X=Normal(0, 4), N=Poisson(9))).beta == approx(11 / 5)


def test_what_a_discrete_variable_cannot_take():
    for make in (lambda: Bernoulli(5), lambda: Poisson(4, 1), lambda: Poisson(4, max=6)):
        with pytest.raises(ModelError):
            make()
    with pytest.raises(ModelError, match="correlation=normal"):
        Problem("X - N", X=Normal(9, 1), N=Poisson(2), correlation={("X", "N"): 0.3})


@pytest.mark.parametrize(
    ("variable", "warns"), [(Bernoulli(1e-5), True), (Poisson(1e-4), True), (Bernoulli(0.1), False)]
)
def test_subset_simulation_warns_of_a_rare_event(variable, warns):
    found = xlrel.monte_carlo(Problem("R - 40*S", R=Normal(55, 10), S=variable), method="subset", samples=50_000)
    assert ("rare values of S" in found.status) == warns
    assert warns or found.pf == approx(0.1 * stats.norm.sf(1.5), rel=0.15)


def test_the_sd_of_a_bernoulli_variable():
    assert Bernoulli(0.3).sd == approx(stats.bernoulli(0.3).std())


@pytest.mark.parametrize(("g", "count"), [("9.5 - N", 10), ("N - 1.5", 1)])
def test_the_design_point_is_the_first_count_that_fails(g, count):
    assert xlrel.form(Problem(g, N=Poisson(5))).design_point["N"] == count

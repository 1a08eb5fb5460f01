import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from tests.reference import REFERENCES, standard
from xlrel import Gumbel, ModelError, Normal, Problem, monte_carlo, sample
from xlrel.methods.sampling import blocks

METHODS = ["crude", "lhs", "importance", "subset"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["column", "low-tang-correlated", "four-branch", "mean-fails"])
def test_each_method_meets_the_reference(name, method):
    result = monte_carlo(REFERENCES[name].problem, method=method, samples=200_000)
    assert result.pf == pytest.approx(REFERENCES[name].pf, rel=4 * result.cov + 0.01)
    assert result.cov < 0.06
    assert result.status == "ok"


@pytest.mark.parametrize(
    ("method", "beta", "samples"),
    [("crude", 2, 5000), ("lhs", 1.5, 4000), ("importance", 5, 1000), ("subset", 3, 10_000)],
)
def test_the_interval_covers_about_95_in_100(method, beta, samples):
    problem, exact = Problem(f"{beta}-(x1+x2)/SQRT(2)", standard(2)), stats.norm.sf(beta)
    found = [monte_carlo(problem, method=method, samples=samples, seed=seed).pf_interval for seed in range(200)]
    assert 181 <= sum(low <= exact <= high for low, high in found) <= 198


@pytest.mark.parametrize("method", METHODS)
def test_a_target_cov_stops_early_or_warns(method):
    problem = Problem("2-x1-0.3*x2", standard(2))
    result = monte_carlo(problem, method=method, cov=0.02)
    assert result.cov <= 0.02
    assert result.samples < 1e6
    assert "not reached" in monte_carlo(problem, method=method, cov=0.001, samples=5000).status


@pytest.mark.parametrize("method", ["crude", "lhs"])
def test_no_failure_is_a_bound(method):
    result = monte_carlo(Problem("9-x1", standard(1)), method=method, samples=1000)
    assert (result.pf, result.beta, result.failures) == (0, math.inf, 0)
    assert result.pf_interval == pytest.approx((0, 1 - 0.05**0.001))
    assert "no failure" in result.status
    always = monte_carlo(Problem("x1-9", standard(1)), method=method, samples=1000)
    assert always.pf_interval == pytest.approx((0.05**0.001, 1))
    assert "only failures" in always.status


@pytest.mark.parametrize("method", METHODS)
def test_undefined_points_are_never_safe(method):
    result = monte_carlo(Problem("2-x2+0*SQRT(x1+2)", standard(2)), method=method, samples=100_000)
    assert result.pf == pytest.approx(1 - stats.norm.cdf(2) ** 2, rel=0.25 if method == "importance" else 0.08)
    assert result.undefined > 0
    assert "undefined at" in result.status


@pytest.mark.parametrize("method", METHODS)
def test_the_number_of_threads_changes_nothing(method, monkeypatch):
    monkeypatch.setattr(blocks, "_SECONDS_BEFORE_THREADS", 0)
    found = set()
    for count in (1, 3):
        monkeypatch.setattr(blocks, "cores", lambda count=count: count)
        found.add(monte_carlo(REFERENCES["column"].problem, method=method, samples=200_000, cov=0.04).pf)
    assert len(found) == 1
    assert monte_carlo(REFERENCES["column"].problem, method=method, samples=200_000, cov=0.04, seed=1).pf not in found


def test_memory_does_not_grow_with_the_samples():
    tracemalloc.start()
    monte_carlo(REFERENCES["r-minus-s"].problem, samples=10**7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7  # one array of all the samples would take 8e7 bytes


def test_too_many_samples_are_refused():
    with pytest.raises(ModelError, match="samples"):
        monte_carlo(REFERENCES["column"].problem, samples=1e12)


def test_samples_share_draws_by_name():
    load = sample(Problem("Q", Q=Gumbel(10, 2), other=Normal(0, 1)), samples=5000).values
    both = sample(Problem("2*Q+A", A=Normal(0, 1), Q=Gumbel(10, 2)), samples=5000).values
    assert both - 2 * load == pytest.approx(sample(Problem("A", A=Normal(0, 1)), samples=5000).values)
    assert abs(np.corrcoef(load, both - 2 * load)[0, 1]) < 0.05
    assert stats.kstest(load, stats.gumbel_r(10 - 0.45005 * 2, 2 * 0.779697).cdf).pvalue > 0.01


def test_a_count_has_the_exact_binomial_interval():
    result = monte_carlo(Problem("0.5-x1", standard(1)), samples=200)
    low, high = stats.binomtest(result.failures, 200).proportion_ci(0.95, "exact")
    assert result.pf_interval == pytest.approx((low, high))
    assert result.beta_interval == pytest.approx(stats.norm.isf([high, low]))
    assert result.cov == pytest.approx(stats.binom(200, result.pf).std() / result.failures)


@pytest.mark.parametrize("beta", [1, -1])
def test_the_cov_of_importance_sampling_beyond_a_plane(beta):
    """About the design point, the mean squared weight is exp(β²) Φ(-2|β|)."""
    result = monte_carlo(Problem(f"{beta}-x1", standard(1)), method="importance", samples=20_000)
    variance = math.e * stats.norm.sf(2) - stats.norm.sf(1) ** 2
    assert result.cov == pytest.approx(math.sqrt(variance / 20_000) / stats.norm.sf(beta), rel=0.03)


def test_a_few_failures_are_only_a_rough_figure():
    assert "rough figure" in monte_carlo(Problem("2-x1", standard(1)), samples=400).status


def test_importance_sampling_warns_of_a_pole():
    problem = Problem("R/S", R=Normal(100, 5), S=Normal(20, 8), threshold=1)
    assert "pole" in monte_carlo(problem, method="importance", samples=2000).status


@pytest.mark.parametrize("method", METHODS)
def test_a_margin_of_exactly_0_has_failed(method):
    result = monte_carlo(Problem("MAX(1-x1, 0)", standard(1)), method=method, samples=10_000)
    assert result.pf == pytest.approx(stats.norm.sf(1), rel=0.1)


def test_a_small_hypercube_reaches_past_the_middle_of_its_last_stratum():
    """Each cube here has ten strata, and the middle of the last is at 1.645."""
    problem = Problem("1.7-x1", standard(1))
    found = [monte_carlo(problem, method="lhs", samples=200, seed=seed).pf for seed in range(20)]
    assert np.mean(found) == pytest.approx(stats.norm.sf(1.7), rel=0.2)


def test_a_sample_is_of_the_expression_whatever_counts_as_failure():
    values = sample(Problem("Q", Q=Normal(10, 1), threshold=13, fails="above")).values
    assert values.mean() == pytest.approx(10, abs=0.1)

import math

import pytest
from scipy import stats

import xlrel
from tests.reference import REFERENCES
from xlrel import ModelError

tail = stats.norm.sf


def test_independent_parts_keep_tiny_probabilities():
    assert xlrel.series(1e-37, 2e-37) == pytest.approx(3e-37, rel=1e-12, abs=0)
    assert xlrel.series(0.5, 0.5) == 0.75
    assert xlrel.parallel(1e-20, 1e-17) == pytest.approx(1e-37, rel=1e-12, abs=0)
    with pytest.raises(ModelError, match="from 0 to 1"):
        xlrel.series(3.8)


def test_closed_forms():
    assert xlrel.rq(10, 3, 5, 4) == 1
    assert xlrel.rq(1303, 68.8, 574.8, 4.1, "lognormal") == pytest.approx(REFERENCES["far-tail"].beta, abs=1e-5)
    assert xlrel.to_pf(xlrel.to_beta(1e-300)) == pytest.approx(1e-300, rel=1e-9, abs=0)
    assert xlrel.period(8, 1, 50) == pytest.approx(stats.norm.isf(50 * tail(8)))
    assert [xlrel.target(size, "B") for size in ("minor", "Moderate", "large")] == [3.7, 4.2, 4.4]


def test_the_lognormal_form_for_small_covs():
    assert xlrel.rq(200, 6, 100, 4, "lognormal-approx") == pytest.approx(math.log(2) / 0.05)


@pytest.mark.parametrize("beta", [29, 31])
def test_a_remote_failure_is_fifty_times_as_likely_in_fifty_years(beta):
    assert xlrel.period(beta, 1, 50) == pytest.approx(stats.norm.isf(50 * tail(beta)))


@pytest.mark.parametrize(("cost", "betas"), [("A", [3.1, 3.3, 3.7]), ("B", [3.7, 4.2, 4.4]), ("C", [4.2, 4.4, 4.7])])
def test_the_jcss_targets_for_one_year_and_for_fifty(cost, betas):
    sizes = ("minor", "moderate", "large")
    assert [xlrel.target(size, cost) for size in sizes] == betas
    in_fifty = stats.norm.ppf(stats.norm.cdf(betas) ** 50)
    assert [xlrel.target(size, cost, 50) for size in sizes] == pytest.approx(in_fifty)

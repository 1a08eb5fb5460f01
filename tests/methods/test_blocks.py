"""Every simulation draws as many samples as it was asked for, and no more."""

import pytest

import xlrel
from xlrel import Normal, Problem


@pytest.mark.parametrize("samples", [1, 7, 8192, 33_000, 40_001])
def test_a_life_stops_at_its_samples(samples):
    """The limit state sees a whole block at once, so the sizes of its arrays count the lives."""
    sizes = []

    def margin(R):
        sizes.append(len(R))
        return R

    def lives_seen(count):
        sizes.clear()
        xlrel.life(Problem(margin, R=Normal(1, 1)), None, 1, [], samples=count, cov=1e-5)
        return sum(sizes)

    assert lives_seen(samples + 100) - lives_seen(samples) == 100


@pytest.mark.parametrize("method", ["crude", "lhs", "importance"])
def test_monte_carlo_stops_at_its_samples(method):
    assert xlrel.monte_carlo(Problem("R", R=Normal(1, 1)), method=method, samples=33_000).samples == 33_000


def test_a_warning_counts_the_lives_that_were_asked_for():
    (year,) = xlrel.life(Problem("R", R=Normal(-9, 1)), None, 1, [], samples=301)
    assert "all of 301 simulated lives" in year.status

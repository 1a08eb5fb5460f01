import numpy as np
import pytest
from scipy import stats

import xlrel
from xlrel import ModelError

SOURCES = {
    "normal": stats.norm(10, 2), "lognormal": stats.lognorm(0.5, scale=10), "gumbel": stats.gumbel_r(10, 2),
    "gumbel min": stats.gumbel_l(10, 2), "weibull": stats.weibull_min(2.2, scale=5),
    "frechet": stats.invweibull(5, scale=5),
    "gamma": stats.gamma(4, scale=2), "exponential": stats.expon(3, 2), "uniform": stats.uniform(2, 5),
}  # fmt: skip


def test_moments_equal_scipy():
    x = SOURCES["gumbel"].rvs(500, random_state=0)
    found = xlrel.stats(x)
    expected = (np.var(x, ddof=1), stats.variation(x, ddof=1), stats.skew(x), stats.kurtosis(x, fisher=False))
    assert (found.variance, found.cov, found.skewness, found.kurtosis) == pytest.approx(expected)


@pytest.mark.parametrize("name", SOURCES)
def test_the_true_distribution_ranks_first(name):
    best = xlrel.fit(SOURCES[name].rvs(5000, random_state=1))[0]
    assert best.name == name
    assert (best.distribution.mean, best.distribution.sd) == pytest.approx(
        (SOURCES[name].mean(), SOURCES[name].std()), rel=0.05
    )


@pytest.mark.parametrize(("name", "fixed"), [("gumbel", {}), ("weibull", {"floc": 0}), ("gamma", {"floc": 0})])
def test_fits_equal_scipy(name, fixed):
    family, x = SOURCES[name].dist, SOURCES[name].rvs(200, random_state=2)
    theirs, (ours,) = family(*family.fit(x, **fixed)), xlrel.fit(x, name)
    expected = (theirs.mean(), theirs.std(), theirs.logpdf(x).sum(), stats.kstest(x, theirs.cdf).statistic)
    assert (ours.distribution.mean, ours.distribution.sd, ours.log_likelihood, ours.ks) == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "count"), [("normal", 100), ("weibull", 100), ("gamma", 100), ("lognormal", 2000), ("uniform", 60)]
)
def test_a_true_distribution_is_rejected_about_one_time_in_twenty(name, count):
    fits = [xlrel.fit(x, name)[0] for x in SOURCES[name].rvs((400, count), random_state=3)]
    assert 0.02 <= np.mean([fit.ks_p <= 0.05 for fit in fits]) <= 0.09
    assert 0.02 <= np.mean([fit.chi2_p <= 0.05 for fit in fits]) <= 0.12


def test_values_recorded_to_whole_units_are_judged_by_their_shape():
    fits = [xlrel.fit(x.round(), "normal")[0] for x in stats.norm(30, 3).rvs((100, 200), random_state=8)]
    assert sum(min(fit.ks_p, fit.chi2_p) < 0.05 for fit in fits) < 20
    assert xlrel.fit(stats.gumbel_r(30, 3).rvs(1000, random_state=8).round(), "normal")[0].ks_p < 0.01


def test_a_wrong_distribution_is_rejected():
    (fit,) = xlrel.fit(SOURCES["gumbel"].rvs(1000, random_state=4), "normal")
    assert max(fit.ks_p, fit.chi2_p) < 0.01


def test_histogram():
    x = [1, 2, 2, 3, 3, 3, 4, 4, 5]
    found, normal = xlrel.histogram(x, [0, 2.5, 3.5, 6]), stats.norm(3, np.std(x, ddof=1))
    assert found.counts == (3, 3, 3)
    assert found.density == pytest.approx([1 / 7.5, 1 / 3, 1 / 7.5])
    assert found.fitted_density == pytest.approx(normal.pdf([1.25, 3, 4.75]))
    assert found.fitted_counts == pytest.approx(9 * np.diff(normal.cdf(found.edges)))
    with pytest.raises(ModelError, match="cover"):
        xlrel.histogram(x, [2, 6])


def test_extrapolation_is_the_line_on_probability_paper():
    g = stats.norm(3, 1).rvs(100, random_state=5)
    line = stats.linregress(np.sort(g), stats.norm.ppf(np.arange(1, 101) / 101))
    assert xlrel.extrapolate(g).beta == pytest.approx(-line.intercept)


def test_extrapolation_scatters_as_expected_and_its_interval_covers():
    found = [xlrel.extrapolate(g) for g in stats.norm(3, 1).rvs((1000, 100), random_state=6)]
    assert np.quantile([result.beta for result in found], [0.025, 0.975]) == pytest.approx([2.5, 3.4], abs=0.08)
    assert np.mean([result.beta_interval[0] <= 3 <= result.beta_interval[1] for result in found]) >= 0.95
    assert np.median([result.beta_interval[0] for result in found]) > 1.9
    assert 0.03 <= np.mean([bool(result.warnings) for result in found]) <= 0.08


@pytest.mark.parametrize("count", [30, 100, 300])
@pytest.mark.parametrize(
    ("resistance", "load"),
    [(stats.weibull_min(10, scale=105), stats.norm(50, 8)), (stats.norm(100, 8), stats.gumbel_r(50, 7.8)),
     (stats.lognorm(0.2, scale=98), stats.norm(40, 5)), (stats.lognorm(0.12, scale=99), stats.gumbel_r(45, 7.8))],
    ids=["weibull-normal", "normal-gumbel", "lognormal-normal", "lognormal-gumbel"],
)  # fmt: skip
def test_where_extrapolation_says_ok_its_interval_covers(resistance, load, count):
    x, rng = np.linspace(0, 400, 40_001), np.random.default_rng(count)
    beta = stats.norm.isf(resistance.cdf(x) @ load.pdf(x) * x[1])
    margins = resistance.rvs((300, count), random_state=rng) - load.rvs((300, count), random_state=rng)
    intervals = [result.beta_interval for result in map(xlrel.extrapolate, margins) if result.status == "ok"]
    assert sum(not low <= beta <= high for low, high in intervals) <= max(0.05 * len(intervals), 2)


def test_extrapolation_warns():
    assert "long extrapolation" in xlrel.extrapolate(stats.norm(7, 1).rvs(100, random_state=7)).status
    assert "straight line" in xlrel.extrapolate(9 - stats.expon().rvs(100, random_state=7)).status


def test_the_cov_about_a_negative_mean_is_positive():
    assert xlrel.stats([-9, -10, -11]).cov == pytest.approx(0.1)


def test_the_ends_of_a_fit_are_the_unbiased_estimates():
    """On average, n uniform values cut their range into n + 1 equal gaps, and the least of n exponential ones
    lies 1/n of the scale above the start."""
    x = np.arange(1.0, 10)
    uniform, exponential = (xlrel.fit(x, name)[0].distribution for name in ("uniform", "exponential"))
    assert (uniform.min, uniform.max) == pytest.approx((0, 10))
    assert (exponential.mean, exponential.mean - exponential.sd + exponential.sd / 9) == pytest.approx((5, 1))


def test_chi_squared_equals_scipy():
    x = SOURCES["normal"].rvs(100, random_state=9)
    edges = stats.norm(x.mean(), x.std(ddof=1)).ppf(np.linspace(0, 1, 14))  # 2 n^0.4 is 13 bins
    theirs, (ours,) = stats.chisquare(np.histogram(x, edges)[0], ddof=2), xlrel.fit(x, "normal")
    assert (ours.chi2, ours.chi2_dof, ours.chi2_p) == pytest.approx((theirs.statistic, 10, theirs.pvalue))


@pytest.mark.parametrize(("fails", "sign"), [("below", 1), ("above", -1)])
def test_extrapolation_to_either_side_of_a_threshold(fails, sign):
    x = stats.norm(12, 1).rvs(100, random_state=5)
    line = stats.linregress(np.sort(x), stats.norm.ppf(np.arange(1, 101) / 101))
    found = xlrel.extrapolate(x, threshold=10, fails=fails)
    assert (found.beta, found.r_squared) == pytest.approx((-sign * (line.intercept + 10 * line.slope), line.rvalue**2))
    assert found.failures == np.sum(sign * (x - 10) <= 0)
    low, high = found.beta_interval
    assert low < 2 * sign - 0.1 and 2 * sign + 0.1 < high
    assert found.pf_interval == pytest.approx(stats.norm.sf([high, low]))

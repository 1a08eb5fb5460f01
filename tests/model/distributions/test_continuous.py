import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from xlrel import (
    Beta,
    Constant,
    Exponential,
    Frechet,
    Gamma,
    Gev,
    Gumbel,
    GumbelMin,
    Lognormal,
    ModelError,
    Normal,
    Pert,
    Student,
    Triangular,
    Uniform,
    Weibull,
)  # fmt: skip
from xlrel.model.distributions.aliases import distribution_named

SCALE = 2 * math.sqrt(6) / math.pi
EULER = 0.5772156649015329
WEIBULL = (math.gamma(1.25), math.sqrt(math.gamma(1.5) - math.gamma(1.25) ** 2))
FRECHET = (math.gamma(0.8), math.sqrt(math.gamma(0.6) - math.gamma(0.8) ** 2))
GEV = ((math.gamma(0.8) - 1) / 0.2, FRECHET[1] / 0.2)


def student_4(t):
    return 0.5 + t * (t * t + 6) / (2 * (t * t + 4) ** 1.5)


# Each with its exact distribution function.
KNOWN = [
    (Normal(10, 2), lambda x: mp.ncdf(x, 10, 2)),
    (Lognormal(math.exp(0.125), math.sqrt(math.expm1(0.25)) * math.exp(0.125)), lambda x: mp.ncdf(mp.log(x), 0, 0.5)),
    (Gumbel(10, 2), lambda x: mp.exp(-mp.exp(-(x - 10) / SCALE - EULER))),
    (GumbelMin(10, 2), lambda x: 1 - mp.exp(-mp.exp((x - 10) / SCALE - EULER))),
    (Weibull(*WEIBULL), lambda x: 1 - mp.exp(-(x**4))),
    (Frechet(*FRECHET), lambda x: mp.exp(-(x**-5))),
    (Gamma(8, 4), lambda x: 1 - mp.exp(-x / 2) * (1 + x / 2 + x**2 / 8 + x**3 / 48)),
    (Gev(*GEV, shape=0.2), lambda x: mp.exp(-((1 + x * mp.mpf(0.2)) ** (-1 / mp.mpf(0.2))))),
    (Gev(10, 2, shape=0), lambda x: mp.exp(-mp.exp(-(x - 10) / SCALE - EULER))),
    (Student(0, 2**0.5, shape=4), student_4),
    (Normal(10, 2, repeats=50), lambda x: mp.ncdf(x, 10, 2) ** 50),
    (Normal(1, 2, min=0, repeats=3), lambda x: ((mp.ncdf(x, 1, 2) - mp.ncdf(0, 1, 2)) / mp.ncdf(0.5)) ** 3),
    (Exponential(2), lambda x: 1 - mp.exp(-x / 2)),
    (Normal(1, 2, min=0), lambda x: (mp.ncdf(x, 1, 2) - mp.ncdf(0, 1, 2)) / mp.ncdf(0.5)),
    (Normal(-1, 2, max=0), lambda x: mp.ncdf(x, -1, 2) / mp.ncdf(0.5)),
]
# A bound at 0 keeps every digit of that tail.
BOUNDED = [
    (Uniform(min=0, max=4), -1, lambda x: x / 4),
    (Uniform(min=-4, max=0), 1, lambda x: 1 + x / 4),
    (Triangular(5 / 3, min=0, max=4), -1, lambda x: x * x / 4 if x < 1 else 1 - (4 - x) ** 2 / 12),
    (Triangular(-7 / 3, min=-4, max=0), 1, lambda x: 1 - x * x / 12),
    (Pert(min=0, mode=0.25, max=1), -1, lambda x: 1 - (1 - x) ** 4 * (1 + 4 * x)),
    (Beta(0.4, 0.2, min=0, max=1), -1, lambda x: 6 * x**2 - 8 * x**3 + 3 * x**4),
    (Beta(-0.4, 0.2, min=-1, max=0), 1, lambda x: 1 - (6 * x**2 + 8 * x**3 + 3 * x**4)),
]
TAILS = [(v, side, cdf) for v, cdf in KNOWN for side in (-1, 1)] + BOUNDED
EVERY = [variable for variable, *_ in KNOWN + BOUNDED] + [Gumbel(10, 2, min=8, max=20), Exponential(5, 2)]


@pytest.mark.parametrize(("variable", "side", "cdf"), TAILS, ids=lambda value: "" if callable(value) else repr(value))
def test_tails_are_exact_to_37(variable, side, cdf):
    with mp.workdps(330):
        for distance in (0.3, 2, 5, 8.5, 20, 37):
            below = cdf(mp.mpf(float(variable.from_u(side * distance))))
            assert float((below if side < 0 else 1 - below) / mp.ncdf(-distance)) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("variable", EVERY, ids=repr)
def test_inverse_slope_and_draws_agree_with_the_map(variable):
    u = np.linspace(-4, 4, 16)
    assert variable.to_u(variable.from_u(u)) == pytest.approx(u, abs=1e-8)
    slope = np.broadcast_to(variable.family.x_and_slope(variable.parameters, u)[1], u.shape)
    assert slope == pytest.approx((variable.from_u(u + 1e-5) - variable.from_u(u - 1e-5)) / 2e-5, rel=1e-5)
    drawn = variable.family.draw(variable.parameters, np.random.default_rng(1), 4000)
    assert stats.kstest(variable.to_u(drawn), "norm").pvalue > 0.001


@pytest.mark.parametrize("kind", [Normal, Lognormal, Gumbel, GumbelMin, Frechet, Weibull, Gamma, Exponential, Uniform])
@pytest.mark.parametrize("cov", [5e-4, 0.1, 0.6])
def test_mean_and_sd_are_those_of_the_variable_itself(kind, cov):
    variable, u = kind(mean=50, cov=cov), np.linspace(-20, 20, 4001)
    deviation, density = variable.from_u(u) - 50, stats.norm.pdf(u)
    assert integrate.trapezoid(deviation * density, u) == pytest.approx(0, abs=1e-6 * 50 * cov)
    assert math.sqrt(integrate.trapezoid(deviation**2 * density, u)) == pytest.approx(50 * cov, rel=1e-6)


@pytest.mark.parametrize(
    ("build", "mention"),
    [
        (lambda: Normal(1, -1), "negative"), (lambda: Normal(1), "sd or cov"), (lambda: Normal(0, cov=0.1), "give sd"),
        (lambda: Normal(10, 1, cov=0.2), "disagrees"), (lambda: Lognormal(-1, 1), "above 0"),
        (lambda: Normal("1", 1), "number"),
        (lambda: Normal(0, 1, min=2, max=1), "below max"), (lambda: Normal(0, 1, min=50), "next to nothing"),
        (lambda: Uniform(min=0, max=1, mean=0.7), "disagrees"), (lambda: Uniform(min=0), "min and max"),
        (lambda: Triangular(0.1, min=0, max=1), "as the mode"), (lambda: Beta(0.5, 0.6, min=0, max=1), "sd below"),
        (lambda: Beta(0.5, 0.1), "both min and max"), (lambda: Constant(1, 0.1), "spread"),
        (lambda: Normal(math.nan, 1), "finite"),
    ],
)  # fmt: skip
def test_refusals(build, mention):
    with pytest.raises(ModelError, match=mention):
        build()


@pytest.mark.parametrize(
    ("text", "kind"),
    [("N", Normal), ("Normal (Gauss)", Normal), ("Log-normal", Lognormal), ("Extreme type I", Gumbel),
     ("Gumbel (max)", Gumbel),
     ("Gumbel (minimum)", GumbelMin), ("Fréchet", Frechet), ("Deterministic", Constant),
     ("normal distribution", Normal)],
)  # fmt: skip
def test_aliases(text, kind):
    assert distribution_named(text) is kind


@pytest.mark.parametrize("text", ["Normal (log)", "normal (truncated)", "lognromal", "extreme"])
def test_a_doubtful_name_is_not_guessed(text):
    with pytest.raises(ModelError, match="unknown distribution"):
        distribution_named(text)


@pytest.mark.parametrize(
    ("variable", "theirs"),
    [
        *(
            (Gev(*map(float, (d.mean(), d.std())), shape=-d.args[0]), d)
            for d in map(stats.genextreme, (0.6, 1e-3, -0.3))
        ),
        *((Student(5, 2, shape=n), stats.t(n, 5, 2 * math.sqrt(1 - 2 / n))) for n in (2.5, 30, 1e5)),
        (Pert(70, min=40, max=140), stats.beta(1.8, 4.2, 40, 100)),
    ],
)
def test_against_scipy(variable, theirs):
    u = np.linspace(-5, 5, 11)
    assert variable.from_u(u) == pytest.approx(theirs.ppf(stats.norm.cdf(u)), rel=1e-6, abs=1e-7)
    assert variable.sd == pytest.approx(theirs.std())


def test_repeats_and_shape_survive_a_change_and_a_fractile():
    assert Uniform(min=0, max=1, repeats=2).varied({"max": 2}).from_u(0) == pytest.approx(2**0.5)
    assert Triangular(1, min=0, max=2, repeats=2).with_moments(2, 6**-0.5).from_u(0) > 2.2
    assert Gev(nominal=100, fractile=0.98, cov=0.2, shape=0.1).to_u(100) == pytest.approx(stats.norm.ppf(0.98))

"""Words and units around a table's numbers: those that change the meaning, and those that only inform."""

import math

import pytest
from pytest import approx
from scipy import stats

from tests.sheet.tables.test_headings import (
    COV,
    PERCENT,
    SD,
    START,
    U5,
    assert_read,
    form,
    labelled,
    message,
    with_column,
)
from xlrel.model.distributions.aliases import distribution_named

LOGS = [["R", "lognormal", 5.7, 0.3], ["S", "lognormal", 4.7, 0.4]]
NEAR_ONE = [["R", "lognormal", 1.5, 0.1], ["S", "lognormal", 1.0, 0.1]]
HEADER = [*START, "sd"]
R5, S95 = 300 + 30 * U5, 200 - 40 * U5


def headed(text, rows):
    return [text.split("|"), *rows]


def with_units(mean_unit, sd_unit, rows):
    return headed("name|dist|mean|unit|sd|unit", [[*row[:3], mean_unit, row[3], sd_unit] for row in rows])


@pytest.mark.parametrize(
    "table",
    [
        *(headed(f"name|dist|mean|{text}", COV) for text in ("σ/m", "sd/m", "s/m", "SD [σ/m]", "σ/x̄", "COV¹")),
        headed("Name|Verteilung|m|Streuung (relativ)", COV), headed("name|dist|Mean, m|σ/m (%)", PERCENT),
        headed("变量 Variable|分布 Distribution|均值 Mean|变异系数 COV", COV),
        *(headed(f"name|dist|{text}", SD) for text in (
            "μ / m|σ / m", "x̄|s", "mean (arithmetic)|SD (1σ)", "mean (%)|sd (%)", "mean (k)|sd (k)", "Mean in N|SD / N",
        )),
        headed("name|dist|E[X]|Var(X)", [["R", "N", 300, 900], ["S", "N", 200, 1600]]),
        with_units("kN", "kN", SD), with_units("%", "%", SD), with_column("unit", "%", "%"),
        with_column(None, "kN", "kN"),
        [HEADER, ["-", "-", "kN", "-"], *SD], [[*START, "cov"], *PERCENT, ["unit", None, "kN", "%"]],
        [["Standard deviations are 10% of the mean, or 20%"], HEADER, *SD, ["SD = CoV × mean"], ["Loads in % of span"]],
        [[*START, "SD*"], *SD, ["* from tests"]], with_column("given as", "sd", "sd"),
        with_column("Source", "nominal", "ratio"), with_column("Limit state", "ULS 1", "ULS 2"),
        with_column("n", 24, 50), with_column("Depth (m)", 2.5, 4), with_column("Correlation length (m)", 2.5, 10),
        with_column("Failure mode", 1, 1), with_column("Głębokość", 712.5, None),
        with_column("scale", None, "=D3*SQRT(6)/PI()"), with_column("Lower bound (see note 2)", -900, None),
        with_column("median", 297, 203), [[*HEADER, "Xk", "fractile"], [*SD[0], 247, 0.05], SD[1]],
        [[*HEADER, "nominal"], [*SD[0], 250], [*SD[1], 2000]],
        *(headed(f"name|dist|mean|{text}|sd", [["R", "N", None, R5, 30], ["S", "N", 200, 1, 40]])
          for text in ("5% fractile", "5%-Fraktil", "5th percentile", "P5")),
        headed("name|dist|5% fractile|95% fractile|sd", [["R", "N", R5, None, 30], ["S", "N", None, S95, 40]]),
        headed("name|dist|nominal|Percentile|sd", [["R", "N", R5, 5, 30], ["S", "N", S95, 95, 40]]),
    ],
)  # fmt: skip
def test_a_clear_table_is_read_with_no_warning(table):
    assert_read(form(table))


@pytest.mark.parametrize(
    "unit",
    ["tsf", "blows/ft", "kN/ml", "kN/m'", "kN per m", "kN/pile", "Mp", "Jahre", "degrés", "cycles", "µε", "MPa√m",
     "m NAP", "mOD", "kPa, gauge", "m+NAP", "N/mm^1.5", "kN per unit length"],
)  # fmt: skip
def test_a_unit_of_the_trade(unit):
    assert_read(form(headed(f"name|dist|mean ({unit})|cov", COV)))


def test_the_same_words_behind_mean_and_sd_are_a_unit_unless_they_qualify():
    assert_read(form(headed("name|dist|mean (vehicles)|sd (vehicles)", SD)))
    for words in ("log10", "in thousands", "50 yr", "underlying normal", "kN × 10", "m, max"):
        assert "could not be read" in message(form(headed(f"name|dist|mean ({words})|sd ({words})", SD)))


@pytest.mark.parametrize(
    ("table", "mention"),
    [
        (headed("name|dist|mean (m)|σ/m", COV), "sd in metres"),
        (headed("name|dist|mean (kN/pile)|sd (N/pile)", SD), "converts no units"),
        (headed("name|dist|mean|相对 SD", COV), "相对 SD"),
        (with_units("kN", "%", PERCENT), "cov (%)"), (with_units("kN", "N", SD), "in kN and in N"),
        ([HEADER, *([*row, "%"] for row in PERCENT)], '"%" in E2'),
        ([HEADER, [None, None, "kN", "-"], *COV], "look like a cov"),
        ([HEADER, *PERCENT, ["unit", None, "kN", "%"]], "cannot be in %"),
        (headed("name|dist|Nominal|Mean|cov", [["R", "N", 250, 1.2, 0.1], ["S", "N", 250, 0.8, 0.2]]), "column bias"),
        *(([[None, None, group], HEADER, *LOGS], "log mean and log sd") for group in (
            "Underlying normal", "Normal space", "Lognormal parameters", "Parameter der Lognormalverteilung",
        )),
        ([["SD is given as a CoV"], HEADER, *COV], "in A1"),
        ([["SD is relative, not absolute"], HEADER, *COV], "in A1"),
        (headed("name|dist|mean (kN)|sd|unit", [[*row, "%"] for row in PERCENT]), "cov (%)"),
        ([["Parameters of ln(X)"], HEADER, *LOGS], "in A1"),
        ([["Standard deviations are given in % of the mean"], HEADER, *PERCENT], "in A1"),
        ([[*START, "SD*"], *COV, ["* as a fraction of the mean"]], "in A4"),
        ([["name", "dist", "Mean*", "sd"], *SD, ["* characteristic values"]], "under nominal"),
        ([[*HEADER, "given as"], [*SD[0], "sd"], [*COV[1], "cov"]], '"cov" in E3'),
        ([[*HEADER, "abs/rel"], [*SD[0], "abs"], [*COV[1], "rel"]], '"rel" in E3'),
        ([[*START, "CoV (%)"], PERCENT[0], COV[1]], "D3 was taken as 0.2%"),
        (headed("name|dist|mean (k)|cov", COV), "characteristic"),
        (with_column("Truncated", "yes at 260", "no"), "Truncated"),
        (with_column("Cut-off", "=C2*0.8", None), "Cut-off"),
        (with_column("Mnożnik", 1, 1.2), "Mnożnik"), (with_column("Granica", 260.5, None), "Granica"),
        (headed("name|dist|mean (mode)|sd", SD), "head it just mode"),
        (headed("name|dist|mean|σ (CoV)", COV), "just cov"),
        (with_column("Lower (5%)", 250, 134), "5% fractile"),
        (headed("name|dist|nominal|p|sd", [["R", "N", R5, 0.05, 30]]), 'column D, "p"'),
        (headed("name|dist|nominal|Fractile|sd", [["R", "N", R5, "lower 5%", 30]]), "as a plain number"),
        (headed("name|dist|5% fractile|95% fractile|sd", [["R", "N", 250, 350, 30]]), "C2 and D2"),
        (headed("name|dist|geometric mean|sd", SD), "only of a lognormal"),
        ([HEADER, SD[0], ["S", None, 200, 40]], "B3 is merged with B2"), ([HEADER, SD[0], SD[1][:3]], "D3 is merged"),
    ],
)  # fmt: skip
def test_words_that_could_change_the_meaning_are_named(table, mention):
    assert mention in message(form(table))


@pytest.mark.parametrize(
    "title",
    [
        "Lognormal variables",
        "Moments of X, not of ln X",
        "Borehole log BH3",
        "Relative density, mean and SD",
        "SD from tests; moisture in %",
        "Lognormal parameters are worked out by the tool",
    ],
)
def test_an_ordinary_title_over_small_lognormals(title):
    assert message(form([[title], HEADER, *NEAR_ONE])) == ""


def test_other_ways_to_give_a_lognormal():
    medians = [[name, kind, math.exp(mean), sd] for name, kind, mean, sd in LOGS]
    for table in headed("name|dist|E[ln X]|SD[ln X]", LOGS), headed("name|dist|geometric mean|log sd", medians):
        assert_read(form(table))  # 1 / hypot(0.3, 0.4)


def test_a_header_beyond_an_empty_row():
    assert_read(form([[*START, "CoV (%)"], [], *PERCENT], "A3:D4"))
    assert_read(form([[*START, "CoV (%)"], [], [], *PERCENT], "A4:D5"))
    assert_read(form([["Item", "Part", "mean", "cov"], [], *SD], "A3:D4"))
    assert_read(form([["Input data", None, "Project 12", "Rev A"], *SD], "A2:D3"))
    assert "beyond an empty row" in message(form([[*START, "CoV (%)"], ["T", "N", 1, 10], [], *PERCENT], "A4:D5"))


def test_names_of_extreme_and_shifted_distributions():
    assert distribution_named("Largest extreme value").label == "gumbel"
    assert distribution_named("Smallest extreme value").label == "gumbel min"
    variable = stats.weibull_min(3, 150, 100)
    rows = [["R", "Weibull (3-parameter)", float(variable.mean()), float(variable.std()), 150], ["S", "constant", 170]]
    assert labelled(form([[*HEADER, "shift"], *rows]))["beta"] == approx(stats.norm.isf(variable.cdf(170)), rel=1e-5)

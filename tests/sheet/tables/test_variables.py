import math

import pytest

from tests.books import BEAM, BEAM_BETA, PAIR, ask, labelled
from xlrel.formula.values import ErrorValue
from xlrel.sheet.tables.number_text import AmbiguousNumber, read_number

HEAD, FS, D, Q = BEAM
COV = ["Name", "Distribution", "Mean", "CoV"]


def beam(table, options=""):
    return ask(f'=RELIAB_FORM("fs*1.25*d-Q/2", A1:J20,, "{options}")', {"A1": table})


@pytest.mark.parametrize(
    "table",
    [
        [FS, D, Q],
        [["Random variables"], [], HEAD, ["-", "-", "MPa", "MPa"], ["Resistance"], FS, [], D, HEAD, Q],
        [[None, *row] for row in (FS, D, Q)],
        [[row[3], "note", row[0], row[2], row[1]] for row in BEAM],
        [["Symbol", "Type", "μ", "σ"], ["fs (MPa)", "N", 95, 10], ["d [mm]", "Gauss", 50, 2.5],
         ["Q, N", "NORMAL", 4000, 1000]],
        [["Variable", "Symbol", "Dist.", "Mean value, kN", "Std. dev. σ"],
         *(["Some words", *row] for row in (FS, D, Q))],
        [[None, "PDF", "Mean\n(SI)", "St.Dev"], FS, D, Q],
        [HEAD, [" fs\u00a0", "normal ", "95", " 10"], ["\u200bd", "normal", "50,0", "2,5"],
         ["Q", "normal", "4 000", "1×10^3"]],
        [[*HEAD, "C.O.V.", "Min", "Max"], [*FS, 0.105, "-", "n/a"], ["d", "N", 50, "–", 0.05, "−∞", "inf"],
         ["Q", "N", 4000, None, "25 %"]],
        [[*COV[:3], "COV (%)"], ["fs", "N", 95, 1000 / 95], ["d", "N", 50, "5%"], ["Q", "N", 4000, 25]],
        [COV, [None, None, None, "[%]"], ["fs", "N", 95, 1000 / 95], ["d", "N", 50, 5], ["Q", "N", 4000, 25]],
        [["Name", "Dist", "Nominal", "Bias", "SD"], ["fs", "N", 76, 1.25, 10], ["d", "N", 50, 1, 2.5],
         ["Q", "N", 5000, 0.8, 1000]],
        [*BEAM, ["unused", "lognormal", 3, 1], ["k", "constant", 2], ["m", "normal", 2, 0]],
    ],
)  # fmt: skip
def test_the_ways_in_which_people_type_one_table(table):
    found = labelled(beam(table))
    assert (found["beta"], found["status"]) == (pytest.approx(BEAM_BETA, abs=1e-5), "ok")


@pytest.mark.parametrize(
    ("table", "mentions"),
    [
        ([HEAD, FS, D, ["Q", "normal", 4000, -1]], ["Q", "D4"]),
        ([HEAD, FS, D, ["Q", "normal", None, 1000]], ["Q", "C4"]),
        ([HEAD, FS, D, ["Q", "normal", 4000]], ["Q", "D4"]),
        ([HEAD, FS, D, ["Q", "normal", 4000, "=1/0"]], ["Q", "D4", "#DIV/0!"]),
        ([HEAD, FS, D, ["Q", "normal", "4,000", 1000]], ["C4", "4,000"]),
        ([HEAD, FS, D, ["Q", "normal", "4 kN", 1000]], ["C4", "4 kN"]),
        ([HEAD, FS, D, ["Q", "normal", 4000, "25%"]], ["D4", "cov"]),
        ([HEAD, FS, D, ["Q", "normal", 4000, True]], ["D4", "TRUE"]),
        ([HEAD, FS, D, ["Q", "lognromal", 4000, 1000]], ["B4", "did you mean lognormal"]),
        ([HEAD, FS, D, ["Q", None, 4000, 1000]], ["Q", "B4"]),
        ([HEAD, FS, D, [None, "normal", 4000, 1000]], ["A4", "name"]),
        ([*BEAM, FS], ["fs", "A2", "A5"]),
        ([[*HEAD, "CoV"], FS, D, [*Q, 0.05]], ["Q", "D4", "E4"]),
        ([COV, FS, D, Q], ["ambiguous", "D2"]),
        ([[*COV[:3], "cov %"], ["fs", "N", 95, 0.1], ["d", "N", 50, 0.05], ["Q", "N", 4000, 0.25]], ["below 1"]),
        ([[*HEAD[:3], "SD (%)"], FS, D, Q], ["D1", "%"]),
        ([[*HEAD[:3], "Scale"], FS, D, Q], ["sd or cov", "column D", "Scale"]),
        ([["Name", "Dist", "Mean (ln)", "SD (ln)"], FS, D, Q], ["only a lognormal", "C2"]),
        ([[*HEAD, "Average"], FS, D, Q], ["C1", "E1"]),
        ([FS, D, [*Q, 0, 5000]], ["E3", "header"]),
        ([["Name", "Dist", "Nominal", "SD"], FS, D, Q], ["bias"]),
        ([HEAD, FS, D, ["Name", "Distribution", "Mean", "CoV"], ["Q", "N", 4000, 0.25]], ["second header"]),
        ([HEAD], ["no variables"]),
    ],
)
def test_a_bad_table_is_an_error_that_names_its_cell(table, mentions):
    answer = beam(table)
    assert answer.rows == [["beta", ErrorValue.VALUE], ["pf", ErrorValue.VALUE], ["status", f"error: {answer.error}"]]
    assert [mention for mention in mentions if mention not in answer.error] == []


@pytest.mark.parametrize(
    ("text", "number"),
    [("2,5", 2.5), ("0,125", 0.125), ("1234,567", 1234.567), ("1,234.5", 1234.5), ("1.234,5", 1234.5),
     ("1'234.5", 1234.5),
     ("−3", -3), (".5", 0.5), ("1,5E-3", 0.0015), ("2.100e5", 210000), ("1,2,3", None), ("1 2", None), ("nan", None),
     ("１２．５", 12.5), ("1_000", None), ("1e999", None), ("12,34.5", None)],
)  # fmt: skip
def test_numbers_as_text(text, number):
    assert read_number(text) == number


@pytest.mark.parametrize("text", ["4,000", "4.000", "-1.250", "1,000,000"])
def test_what_could_be_thousands_is_refused(text):
    with pytest.raises(AmbiguousNumber):
        read_number(text)


def correlated(rows, options=""):
    table = [*PAIR[:2], ["k", "constant", 1], PAIR[2], ["T", "normal", 0, 1]]
    return ask(f'=RELIAB_BETA("R-k*S+0*T", A1:D5, G1:L6, "{options}")', {"A1": table, "G1": rows})


@pytest.mark.parametrize(
    "rows",
    [
        [["R", "S", 0.5]], [["first", "second", "ρ"], ["s", "r", "0,5"], [], ["R", "T", 0]],
        [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], [[1], [0.5, 1], [0, 0, 1]], [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]],
        [[1], [0, 1], [0.5, 0, 1], [0, 0, 0, 1]], [[None, "S", "R"], ["S", 1, 0.5], ["R", "sym.", 1]],
        [["S", "R"], [1, 0.5], [0.5, 1]], [["S", 1], ["R", 0.5, 1]], [["ρ", "R", "S"], ["S", 0.5, 1], ["R", 1, 0.5]],
        [["Pier", "east", "Correlations"], [None, "R", "S"], ["R", 1, 0.5], ["S", 0.5, 1]],
        [["Correlations"], [None, "R (kN)", "S (kN)"], ["R (kN)", 1], ["S (kN)", 0.5, 1]],
    ],
)  # fmt: skip
def test_the_forms_of_a_correlation(rows):
    assert correlated(rows).value == pytest.approx(5 / math.sqrt(13))


@pytest.mark.parametrize(
    ("rows", "mention"),
    [
        ([["R", "X", 0.5]], "H1"), ([["R", "S", 50]], "between -1 and 1"),
        ([["R", "S", 0.5], ["S", "R", 0.4]], "twice"),
        ([["R", "S", 0.5], ["R", "T"]], "I2"), ([[1, 0.5], [0.5, 1]], "4 variables"), ([["R", "S", "=NA()"]], "#N/A"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "not symmetric"), ([[1, 6, 0], [6, 16, 0], [0, 0, 1]], "diagonal"),
        ([["R", "R", 0.5]], "two different"), ([["R", "S", "rho"]], "no numbers"),
        ([["first", "second"]], "no numbers"), ([["first", "second", "rho"], ["R", None, 0.5]], "H2 should name"),
        ([["first", "second", "rho"], [None, None, 0.5]], "G2 should name"),
    ],
)  # fmt: skip
def test_a_bad_correlation(rows, mention):
    assert mention in correlated(rows).error


@pytest.mark.parametrize("rows", [[["Variable", "With", "rho"]], [[], ["first", "second", "Correlation"]]])
def test_a_list_of_pairs_with_only_its_headings_left(rows):
    assert correlated(rows).value == correlated([]).value == pytest.approx(5 / math.hypot(4, 3))


def test_a_variable_called_rho_may_head_a_matrix():
    matrix = [["Matrix", "R (kN)", "rho (t/m³)"], ["R (kN)", 1, 0.5]]
    cells = {"A1": [*PAIR[:2], ["rho", "normal", 5, 4]], "G1": matrix}
    assert ask('=RELIAB_BETA("R-rho", A1:D3, G1:I2)', cells).value == pytest.approx(5 / math.sqrt(13))


def test_correlation_in_normal_space():
    table = [PAIR[0], ["R", "lognormal", 100, 50], ["S", "lognormal", 30, 18]]
    found = [
        ask(f'=RELIAB_BETA("R-S", A1:D3, {{"R","S",0.6}}, "{text}")', {"A1": table}).value
        for text in ("", "correlation=normal")
    ]
    assert found == pytest.approx([2.78926, 2.67942], abs=1e-5)


@pytest.mark.parametrize(
    "options",
    ['"threshold=-5"', '" Threshold = -5 ; solver=HL-RF, "', "G1:H4", "J1:J2", '{"threshold",-5;"seed",2}'],
)
def test_the_forms_of_options(options):
    cells = {
        "A1": PAIR,
        "G1": [["Option", "Value"], ["threshold", -5], ["max iterations", "50"], ["seed"]],
        "J1": [["seed=1"], ["threshold=-5"]],
    }
    assert ask(f'=RELIAB_BETA("R-S", A1:D3,, {options})', cells).value == pytest.approx(2)


@pytest.mark.parametrize(
    ("options", "mention"),
    [("threshold=1,5", 'stray "5"'), ("tolerence=1e-8", "did you mean tolerance"), ("samples=1e12", "samples"),
     ("samples=10.000", "thousands"), ("seed=1, seed=2", "twice"), ("solver=", "needs a value"),
     ("solver=newton", "hlrf"),
     ("threshold=1 seed=2", "threshold"), ("cov=5", "cov"), ("seed=1.5", "whole")],
)  # fmt: skip
def test_bad_options(options, mention):
    assert mention in beam(BEAM, options).error

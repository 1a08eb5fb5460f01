import math

import pytest
from scipy import stats

from tests.books import BEAM, PAIR, ask, calculate, labelled
from xlrel.formula.values import ErrorValue as E
from xlrel.sheet.functions import FUNCTIONS

CELLS = {"A1": PAIR, "F1": "=C2-C3", "F2": "R-S", "H1": [[20], [25]]}
INTERVALS = ["pf_low", "pf_high", "beta_low", "beta_high"]
TWO_POINTS = '"3-ABS(R-10)/3", A1:D3'


def test_the_form_table():
    rows = ask('=RELIAB_FORM("fs*1.25*d-Q/2", A1:D4)', {"A1": BEAM}).rows
    assert [row[0] for row in rows[:7]] == [
        "beta",
        "pf",
        "status",
        "solver",
        "iterations",
        "evaluations",
        "design_points",
    ]
    assert rows[7] == [
        "variable",
        "design_point",
        "u",
        "alpha",
        "importance",
        "dbeta_dmean",
        "dbeta_dsd",
        "partial_factor",
    ]
    assert {len(row) for row in rows} == {8}
    assert rows[8][:5] == pytest.approx(["fs", 59.437, -3.5563, -0.7418, 0.5503], abs=1e-3)
    assert rows[10][5:] == pytest.approx([-0.62864 / 1000, -4.79408 * 0.62864**2 / 1000, 7013.74 / 4000], rel=1e-4)
    assert rows[8][7] == pytest.approx(95 / 59.437, rel=1e-4)
    assert ask('=RELIAB_DESIGNPOINT("fs*1.25*d-Q/2", A1:D4)', {"A1": BEAM}).rows == rows[7:]


def test_partial_factors_use_the_nominal_value():
    table = [
        ["name", "dist", "nominal", "bias", "sd"],
        ["R", "N", 8, 1.25, 3],
        ["S", "N", 4, 1.25, 4],
        ["Z", "N", 0, 1, 1],
    ]
    rows = ask('=RELIAB_DESIGNPOINT("R-S", A1:E4)', {"A1": table}).rows
    assert [row[7] for row in rows[1:]] == [pytest.approx(8 / 8.2), pytest.approx(8.2 / 4), E.NA]


@pytest.mark.parametrize("limit_state", ["F1", "F2"])
@pytest.mark.parametrize(
    ("function", "labels"),
    [
        ("FOSM", ["mean", "sd"]),
        ("SORM", ["formula", "form_beta", "form_pf", "breitung_pf", "hohenbichler_pf", "tvedt_pf", "curvature_1"]),
        ("MC", ["method", "samples", "failures", "cov", *INTERVALS, "undefined", "seed"]),
        (
            "CHECK",
            ["verdict", *INTERVALS, "cov", "evaluations", "form_beta", "form_pf", "regions", "undefined", "seed"],
        ),
        (
            "SYSTEM",
            [
                "system",
                "governing",
                *INTERVALS,
                "cov",
                "evaluations",
                "ditlevsen_low",
                "ditlevsen_high",
                "mode",
                "mode_1",
            ],
        ),
    ],
)
def test_result_tables_keep_their_rows(function, labels, limit_state):
    answer = ask(f"=RELIAB_{function}({limit_state}, A1:D3)", CELLS)
    assert list(labelled(answer)) == ["beta", "pf", "status", *labels]
    assert [row[1] for row in answer.rows[:3]] == [
        pytest.approx(1, rel=0.03),
        pytest.approx(stats.norm.sf(1), rel=0.03),
        "ok",
    ]
    assert len(answer.rows[0]) == FUNCTIONS[f"RELIAB_{function}"].width


@pytest.mark.parametrize("method", ["form", "sorm", "fosm", "crude", "lhs", "importance", "subset", "auto"])
def test_one_number_by_any_method(method):
    assert calculate(f'=RELIAB_BETA(F1, A1:D3,, "method={method}")', CELLS) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("function", ["BETA(", "PF(", "DESIGNPOINT(", "HISTORY(", 'DESIGN("R.sd", 2, '])
def test_a_warning_is_never_dropped(function):
    refused = ask(f"=RELIAB_{function}{TWO_POINTS})", CELLS)
    assert refused.rows == [[E.NUM]]
    assert "2 design points" in refused.error
    allowed = ask(f'=RELIAB_{function}{TWO_POINTS},, "warnings=allow")', CELLS)
    assert (allowed.error, type(allowed.rows[:2][-1][-1])) == (None, float)


@pytest.mark.parametrize(
    ("formula", "error", "mention"),
    [
        ("BETA(C2-C3, A1:D3)", E.VALUE, "in a cell"), ("BETA(Z1, A1:D3)", E.VALUE, "missing"),
        ('BETA("R-S")', E.VALUE, "table"),
        ("BETA(F1:F2, A1:D3)", E.VALUE, "one cell"), ('PF("1+R^2", A1:D3)', E.NUM, "cannot fail"),
        ("BETA(1/0, A1:D3)", E.VALUE, "#DIV/0!"),
        ("BETA(F1, A1:D3,,,1)", E.VALUE, "at most 4"), ("TOBETA(0)", E.NUM, "no finite"),
        ("TOBETA(2)", E.VALUE, "0 to 1"),
        ("TOPF(Z1)", E.VALUE, "Z1 is empty"), ('TOPF("x")', E.VALUE, "not a number"),
        ("SERIES(0.1, Z1)", E.VALUE, "Z1"),
        ('TARGET("huge", "B")', E.VALUE, "minor"), ('VAR("normal", 1, -1)', E.VALUE, "negative"),
        ("FROM(F1)", E.NAME, "RELIAB_FORM"),
        ('DESIGN("S.sd", 9, F1, A1:D3)', E.NUM, "cannot be reached"),
        ('SAMPLE(F1, A1:D3,, "samples=2e6")', E.VALUE, "at most"),
        ('BETA("99-R", A1:D3,, "method=crude, warnings=allow")', E.NUM, "no failure"),
    ],
)  # fmt: skip
def test_no_answer_is_an_error_value(formula, error, mention):
    answer = ask(f"=RELIAB_{formula}", CELLS)
    assert answer.rows == [[error]]
    assert mention in answer.error


def test_a_simulation_without_a_failure():
    answer = ask('=RELIAB_MC("99-R", A1:D3,, "samples=1000")', CELLS)
    found = labelled(answer)
    assert (found["beta"], found["pf"], answer.error) == (E.NUM, 0, None)
    assert found["beta_low"] == answer.beta == pytest.approx(stats.norm.isf(1 - 0.05**0.001))
    assert found["status"].startswith("warning: no failure")


def test_history_shows_a_cycle_only_when_asked():
    cells = {"A1": [["x1", "normal", 10, 5], ["x2", "normal", 9.9, 5]]}
    assert "cycles" in ask('=RELIAB_HISTORY("x1^3+x2^3-18", A1:D2,, "solver=hlrf")', cells).error
    rows = ask('=RELIAB_HISTORY("x1^3+x2^3-18", A1:D2,, "solver=hlrf, warnings=allow, max_iterations=20")', cells).rows
    assert (rows[:2], len(rows)) == ([["iteration", "beta", "g", "step"], [0, 0, pytest.approx(1952.299), 0]], 22)


@pytest.mark.parametrize("limit_state", ["F1", "F2"])
@pytest.mark.parametrize("parameter", ['"R"', "C2", "A2"])
def test_sweep_and_design_by_name_or_by_cell(parameter, limit_state):
    rows = ask(f"=RELIAB_SWEEP({parameter}, H1:H9, {limit_state}, A1:D3)", CELLS).rows
    assert rows == [
        ["value", "beta", "pf", "status"],
        *(pytest.approx([5 + 5 * b, b, stats.norm.sf(b), "ok"]) for b in (3, 4)),
    ]
    assert calculate(f"=RELIAB_DESIGN({parameter}, 3.8, {limit_state}, A1:D3)", CELLS) == pytest.approx(24)


def test_a_size_in_the_sheet_is_a_parameter():
    cells = CELLS | {"J1": 1, "J2": "=J1^2*C2-C3"}
    size = calculate("=RELIAB_DESIGN(J1, 2, J2, A1:D3)", cells)
    assert (10 * size**2 - 5) / math.hypot(3 * size**2, 4) == pytest.approx(2)


def test_a_sweep_reports_each_row_and_refuses_an_idle_parameter():
    rows = ask('=RELIAB_SWEEP("R.sd", {3,-1}, F1, A1:D3)', CELLS).rows
    assert (rows[1][3], rows[2][1], rows[2][3]) == ("ok", E.VALUE, "error: R: sd cannot be negative (-1)")
    assert "does not depend on S!H2" in ask("=RELIAB_SWEEP(H2, H1, F1, A1:D3)", CELLS).error
    assert "does not use S" in ask('=RELIAB_SWEEP("S", H1, "R", A1:D3)', CELLS).error


def test_a_system_of_cells_and_text():
    cells = CELLS | {"K1": [["=19-C2"], [None], ["17-S"]]}
    found = labelled(ask('=RELIAB_SYSTEM(K1:K3, A1:D3,, "system=parallel(1, 2), seed=3")', cells))
    assert (found["pf"], found["mode_2"]) == pytest.approx((stats.norm.sf(3) ** 2, 3), rel=0.04)
    assert found["ditlevsen_low"] is E.NA


def test_samples_feed_the_functions_that_describe_them():
    drawn = 'RELIAB_SAMPLE(C3, A1:D3,, "samples=5000")'
    found = labelled(ask(f"=RELIAB_STATS({drawn})", CELLS))
    assert list(found) == ["count", "mean", "variance", "sd", "cov", "skewness", "kurtosis", "min", "max"]
    assert [found[label] for label in ("count", "mean", "sd", "kurtosis")] == pytest.approx([5000, 5, 4, 3], rel=0.05)
    assert ask(f"=RELIAB_FIT({drawn})", CELLS).rows[1][:3] == pytest.approx(["normal", found["mean"], found["sd"]])
    assert sum(row[1] for row in ask(f"=RELIAB_HIST({drawn}, 12)", CELLS).rows[1:]) == 5000
    assert labelled(ask(f"=RELIAB_EXTRAPOLATE({drawn})", CELLS))["beta"] == pytest.approx(1.25, abs=0.05)


def test_a_pasted_sample_may_have_a_heading_and_gaps_but_no_words():
    assert labelled(ask("=RELIAB_STATS(A:A)", {"A1": [["g, kN"], [1], [None], ["2,5"], [4]]}))["mean"] == 2.5
    assert "A3" in ask("=RELIAB_STATS(A:A)", {"A1": [[1], [2], ["failed"], [4]]}).error


def test_conversions():
    assert calculate(
        "=RELIAB_TOBETA(RELIAB_SERIES(2.9987E-10, RELIAB_PARALLEL(A1:A3)))", {"A1": [[0.0094]] * 2}
    ) == pytest.approx(3.75, abs=1e-3)
    assert calculate('=RELIAB_PERIOD(RELIAB_TARGET("Moderate", "normal"), 1, 50)') == pytest.approx(3.209, abs=1e-3)
    assert calculate('=RELIAB_RQ(10, 1, 5, 1, "Lognormal-approx")') == pytest.approx(math.log(2) / math.sqrt(0.05))
    assert ask("=RELIAB_TOPF({0;1})").rows == [[0.5], [pytest.approx(stats.norm.sf(1))]]

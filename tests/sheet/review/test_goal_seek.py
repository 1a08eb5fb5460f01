"""Solved rows, and the warning where one is missing."""

import math

import pytest
from scipy import optimize

from tests.books import CALLER, MemoryHost, area, ask, calculate, labelled, results, spread, write
from xlrel.sheet import live

HEAD = ["name", "distribution", "mean", "sd", "cell", "zero"]
SOIL = [HEAD, ["c", "normal", 20, 4, "=A1"], ["t", "normal", 0.7, 0.08, "=A2"]]
FACTOR = "=(A1+100*A2)/(COS(PI()/6)+A2/A3/2)/50"
# At F = 1 the slice's equation is c + 100 t = 50 (cos 30° + t/2), which is linear.
SLICE_BETA = (20 + 75 * 0.7 - 50 * math.cos(math.pi / 6)) / math.hypot(4, 75 * 0.08)
F = optimize.brentq(lambda f: 90 / (math.cos(math.pi / 6) + 0.35 / f) / 50 - f, 1, 3, xtol=1e-15)
SLICE = {"A1": 20, "A2": 0.7, "A3": F, "A4": FACTOR, "A5": "=A4-A3", "P1": SOIL}
SOLVED = ["F", "solved", None, None, "=A3", "=A5"]


def form(cells, margin="A4", table="P1:U6", names=None):
    return ask(f'=RELIAB_FORM({margin},{table},,"threshold=1")', SLICE | cells, names)


def message(answer):
    return " ".join([answer.error or "", *answer.warnings]).strip()


@pytest.mark.parametrize(
    ("cells", "margin"),
    [
        ({"P4": [SOLVED]}, "A4"),
        ({"P4": [SOLVED]}, "A3"),
        ({"P4": [SOLVED], "A3": 3}, "A4"),
        ({"P4": [SOLVED], "A3": None, "R4": 1.5}, "A4"),
        ({"P4": [["F", "Goal Seek", "-", "-", "=A3", "=A4/A3-1"]], "U1": "Zero (-)"}, "A4"),
        ({"P4": [["F", "solved", "=A3", None, None, "=ABS(A5)"]]}, "A4"),
        ({"P4": [SOLVED], "B1": '=IF(A3>=1,"OK","NG")'}, "B1"),
        ({"P4": [["F", "solved", None, None, "=A3", "(c+100*t)/(COS(pi/6)+t/F/2)/50-F"]]}, "A4"),
        ({"P4": [SOLVED]}, '"F"'),
    ],
)
def test_a_solved_row_is_found_again_at_every_point(cells, margin):
    answer = form(cells, margin)
    assert (answer.beta, message(answer)) == (pytest.approx(SLICE_BETA, abs=1e-6), "")


def test_with_a_text_limit_state_the_mean_is_the_start():
    table = [row[:4] + row[5:] for row in SOIL] + [["F", "solved", 1.5, None, "(c+100*t)/(COS(pi/6)+t/F/2)/50-F"]]
    assert ask('=RELIAB_BETA("F-1",A1:E4)', {"A1": table}).beta == pytest.approx(SLICE_BETA, abs=1e-6)


def test_a_table_of_solved_rows_leaves_the_variables_to_their_markers():
    cells = {
        "A1": [['=RELIAB_VAR("normal",20,4)'], ['=RELIAB_VAR("normal",0.7,0.08)'], [F], [FACTOR], ["=A4-A3"]],
        "P1": [["name", "distribution", "cell", "zero"], ["F", "solved", "=A3", "=A5"]],
    }
    answer = ask('=RELIAB_FORM(A4,P1:S2,,"threshold=1")', cells)
    assert (answer.beta, message(answer)) == (pytest.approx(SLICE_BETA, abs=1e-6), "")


def test_a_table_on_its_side_may_have_solved_rows():
    rows = [row + [None] * (6 - len(row)) for row in [*SOIL, SOLVED]]
    answer = ask('=RELIAB_FORM(A4,H1:K6,,"threshold=1")', SLICE | {"H1": list(map(list, zip(*rows, strict=True)))})
    assert (answer.beta, message(answer)) == (pytest.approx(SLICE_BETA, abs=1e-6), "")


def test_the_reading_lists_solved_rows():
    answer = ask("=RELIAB_VARIABLES(P1:U4)", SLICE | {"P4": [SOLVED]})
    assert (answer.rows[3][:2], answer.rows[3][-1], labelled(answer)["status"]) == (["F", "solved"], "S!A3", "ok")


@pytest.mark.parametrize(
    ("row", "mention"),
    [
        (["F", "solved", None, None, "=A3"], "U4 holds nothing, and needs a formula that is 0"),
        (["F", "solved", None, None, "=A3", 0], "U4 holds 0, and needs a formula"),
        (["F", "solved", None, None, "=A3", "A4-A3"], "begin it with ="),
        (["F", "solved", None, None, "=A3", "F-q"], 'F (P4): its zero uses "q", which is not a variable'),
        (["F", "solved", None, None, "=A3", "=A4=A3"], "write a difference"),
        (["F", "solved", None, None, "=A3", "=A1-20"], "its zero does not depend on it"),
        (["F", "solved", None, None, "=A3", "=A3^2+A1"], "no value of F makes its zero 0"),
        (["F", "solved", None, None, "=A3", "=A3-A3+0*A1"], "does not fix"),
        (["F", "solved", None, 0.2, "=A3", "=A5"], "a solved row takes no sd"),
        (["F", "solved", None, None, None, "=A5"], "F lives in no cell"),
        (["F", "solved", None, None, "=A2", "=A5"], "t and F both live in S!A2"),
        (["c", "solved", None, None, "=A3", "=A5"], "listed twice"),
        (["F", "normal", 1.6, 0.1, "=A3", "=A5"], "zero"),
    ],
)
def test_a_faulty_row_is_named(row, mention):
    assert mention in message(form({"P4": [row]}))


def test_a_range_that_stops_short_of_the_zero_says_so():
    assert "a column headed zero, inside the range" in message(form({"P4": [SOLVED]}, table="P1:T4"))


def test_cases_solve_again_for_a_changed_input(tmp_path):
    cells = SLICE | {
        "A4": FACTOR.replace("/50", "/B1"),
        "B1": 50,
        "P4": [SOLVED],
        "H1": '=RELIAB_BETA(A4,P1:U4,,"threshold=1")',
    }
    (tmp_path / "cases.csv").write_text("B1\n40\n50\n60\n")
    found = results(write(tmp_path / "slice.xlsx", cells), "--cases", tmp_path / "cases.csv")
    betas = [
        (20 + (100 - w / 2) * 0.7 - w * math.cos(math.pi / 6)) / math.hypot(4, (100 - w / 2) * 0.08)
        for w in (40, 50, 60)
    ]
    assert [result["values"][0][0] for result in found] == pytest.approx(betas, abs=1e-6)


@pytest.mark.parametrize(
    ("cells", "zero"),
    [
        ({}, "=A5"),
        ({"A3": F + 3e-5}, "=A5"),
        ({"A3": round(F, 3)}, "=A5"),
        ({"A5": "=ABS(A4-A3)"}, "=A5"),
        ({"A5": None}, "=A4-A3"),
        ({"A5": None, "A3": round(F, 3)}, "=A4-A3"),
    ],
)
def test_a_number_that_goal_seek_left_gets_a_warning_with_its_row(cells, zero):
    assert f"solved row with cell =A3 and zero {zero}, or" in message(form(cells))


# A concrete section: the depth in A4 balances the forces in A5 and A6, which the margin does not compare.
DEPTH = 1050000 / (0.68 * 30 * 305)
SECTION = {
    "A1": [[30], [500], [200], [DEPTH], ["=0.68*A1*B1*A4"], ["=1500*A2+300000"], [None], ["=A5*(450-0.4*A4)/1E6-A3"]],
    "B1": 305,
    "P1": [HEAD, ["fc", "normal", 30, 4.5, "=A1"], ["M", "normal", 200, 25, "=A3"]],
}


@pytest.mark.parametrize(
    ("cells", "zero"),
    [
        ({"A7": "=A5-A6"}, "=A7"),
        ({}, "=A5-A6"),
        ({"A6": 1050000}, "=A5-A6"),
        ({"A7": "=A5/A6"}, "=A7-1"),
        ({"A7": "=A5/A6*100"}, "=A7-100"),
        ({"A7": "=ABS(A5-A6)/A6*100"}, "=A7"),
        ({"A6": None, "A4": DEPTH * 1200.0007 / 1050}, "=A5-1200000"),
        (
            {
                "A7": "=Other!A1",
                "Other!A1": "=(S!A5-S!A6)/1000",
                "A8": "=A5*(450-0.4*A4)/1E6-A3+Other!B1",
                "Other!B1": 2,
            },
            "=Other!A1",
        ),
    ],
)
def test_the_equation_need_not_lead_to_the_margin(cells, zero):
    assert f"cell =A4 and zero {zero}, or" in message(ask("=RELIAB_FORM(A8,P1:U5)", SECTION | cells))


@pytest.mark.parametrize("row", [["x", "constant", DEPTH, None, "=A4"], ["x", "solved", None, None, "=A4", "=A5/A6-1"]])
def test_listing_the_cell_silences_it_and_no_other_number_takes_the_blame(row):
    assert message(ask("=RELIAB_FORM(A8,P1:U5)", SECTION | {"A7": "=A5-A6", "P4": [row]})) == ""


@pytest.mark.parametrize(
    "cells",
    [
        {"B1": 1.013044511517381, "C1": "=A1*B1-A2*B1"},
        {"B1": 1.013044511517381, "C1": "=A1*B1-A2", "C2": "=C1+A2-B1*A1"},  # an identity
        {"B1": 1.013044511517381, "C1": "=MIN(B1,A1)*A1-A2", "C2": "=MIN(B1,A1)"},  # the number, passed on
        {"B1": 1.013044511517381, "C1": "=A1*B1-A2", "C2": "=B1*A1/200"},  # times a ratio that is 1 as saved
        {"B1": 1.25, "B2": 2.5, "C1": "=A1*B1-A2*B2/2", "C2": "=A1*B1-A2*B2"},  # round figures
        {"B1": 3.333333333, "B2": 3.333333333, "C1": "=A1*B1-A2*B2", "C2": "=A1*B1-2*A2*B2"},  # symmetry
        {"B1": 100 / 190, "C1": "=0.95*A1*B1-A2", "C2": "=A2/(0.95*A1*B1)", "R2": 400},  # sized to just pass
        {"B1": 1.25, "B2": 2.5000013, "C1": "=A1*B1-A2", "C2": "=A1*B1-A2*SUM(B2:B3)"},  # a search for another cell
        {"B1": 1.25, "C1": "=A1*B1-A2", "C2": "=A1/200*1.3*(B1/1.25)^30"},  # a steep formula passes near it
    ],
)
def test_no_alarm(cells):
    table = [HEAD, ["R", "normal", 200, 20, "=A1"], ["S", "normal", 100, 15, "=A2"]]
    assert message(ask("=RELIAB_FORM(C1,P1:U3)", {"A1": [[200], [100]], "P1": table} | cells)) == ""


def test_a_solver_model_names_its_cells():
    names = {"solver_adj": "=S!$B$9,S!$A$3", "solver_opt": "=S!$A$5", "solver_typ": "=3", "solver_val": "=0"}
    assert "Solver has set A3" in (text := message(form({"A3": 2}, names=names)))
    assert "cell =A3 and zero =A5," in text
    assert message(form({"A3": 2, "P4": [SOLVED]}, names=names)) == ""
    assert message(form({"A3": 2, "B8": "=B9*2"}, names=names | {"solver_opt": "=S!$B$8"})) == ""


def test_a_live_host_is_not_asked_for_a_formula_that_is_no_precedent():
    cells = SECTION | {"A7": "=A5-A6"}
    shown = {
        cell.address: (value, calculate(f"={cell.address}", cells)) if str(value).startswith("=") else value
        for cell, value in spread(cells).items()
    }

    class Strict(MemoryHost):
        def shown(self, cell):
            assert cell.address not in ("A6", "A7")
            return super().shown(cell)

    rows = live.call("RELIAB_FORM", [area("A8"), area("P1:U3")], Strict(shown, is_live=True), CALLER)
    assert "cell =A4 and zero =A7" in rows[2][1]


def test_a_live_host_is_not_asked_for_a_sheet_that_the_limit_state_does_not_read():
    cells = SECTION | {"A7": "=A5-A6", "A9": "=SUM(Sample!A1:A9)", "Sample!A1": 1}
    shown = {
        str(cell): (value, calculate(f"={cell}", cells)) if str(value).startswith("=") else value
        for cell, value in spread(cells).items()
    }

    class Strict(MemoryHost):
        def formulas_on(self, sheet):
            assert sheet != "Sample"
            return super().formulas_on(sheet)

    rows = live.call("RELIAB_FORM", [area("A8"), area("P1:U3")], Strict(shown, is_live=True), CALLER)
    assert "cell =A4 and zero =A7" in rows[2][1]


@pytest.mark.parametrize("check", [None, "=A4-A3"])
def test_a_short_trial_value_is_found_among_many_slices(check):
    slices = [[f"=COS({n / 50})+SIN({n / 50})*A2/A3", f"=(A1+100*A2)/A{10 + n}/B1"] for n in range(30)]

    def factor(trial):
        return sum(90 / (math.cos(n / 50) + math.sin(n / 50) * 0.7 / trial) / 50.13 for n in range(30)) / 30

    trial = round(optimize.brentq(lambda f: factor(f) - f, 1, 3), 3)
    cells = {"A3": trial, "A4": "=AVERAGE(B10:B39)", "A5": check, "A10": slices, "B1": 50.13}
    assert "A3 may have come from Goal Seek" in message(form(cells))


def test_a_balance_that_only_a_verdict_tests_is_seen():
    cells = {"A6": None, "A7": '=IF(ABS(A5-1500*A2-300000)<1,"OK","Goal Seek")'}
    assert "as zero the difference that A7 tests" in message(ask("=RELIAB_FORM(A8,P1:U5)", SECTION | cells))


WAVE = {"A3": optimize.brentq(lambda x: 126.5 * math.tanh(75 / x) - x, 1, 200), "A4": "=126.5*(A1/9)^2*TANH(75/A3)"}


@pytest.mark.parametrize("margin", ["=A3/10-A2", "=A3-50"])
@pytest.mark.parametrize(
    ("cells", "table"),
    [
        ({"A1": [[9], [4]], "P1": [HEAD, ["T", "normal", 9, 1, "=A1"], ["H", "normal", 4, 1, "=A2"]]}, ",P1:U3"),
        ({"A1": [['=RELIAB_VAR("normal",9,1)'], ['=RELIAB_VAR("normal",4,1)']]}, ""),
    ],
)
def test_a_variable_may_reach_the_margin_only_through_goal_seek(margin, cells, table):
    assert "cell =A3 and zero =A4-A3" in message(ask(f"=RELIAB_FORM(A5{table})", WAVE | cells | {"A5": margin}))


def test_a_ratio_without_its_target_is_refused():
    row = ["x", "solved", None, None, "=A4", "=A5/A6"]
    assert "subtract 1 from it" in ask("=RELIAB_FORM(A8,P1:U5)", SECTION | {"P4": [row]}).error


def test_cases_keep_to_the_root_at_which_the_sheet_was_saved(tmp_path):
    """In the second case the saved depth is nearer to the supercritical root."""
    table = [HEAD, ["E", "normal", 2.6, 0.1], ["y", "solved", None, None, "=A1", "=A1+A2^2/19.62/A1^2-R2"]]
    cells = {"A1": [[2.528], [3], ["=A1-0.9*R2"]], "P1": table, "H1": "=RELIAB_BETA(A3,P1:U3)"}
    (tmp_path / "cases.csv").write_text("A2,E\n3,2.6\n22,7\n")
    found = results(write(tmp_path / "channel.xlsx", cells), "--cases", tmp_path / "cases.csv")
    betas = [(head - (q**2 / 19.62 / 0.081) ** (1 / 3)) / 0.1 for q, head in ((3, 2.6), (22, 7))]
    assert [result["values"][0][0] for result in found] == pytest.approx(betas, abs=1e-5)


def test_a_variable_may_live_in_a_cell_that_holds_0():
    cells = {"A1": [[0], [13.5], ["=A2-A1"]], "P1": [HEAD, ["e", "normal", 0, 4.5, "=A1"]]}
    assert calculate("=RELIAB_BETA(A3,P1:U2)", cells) == pytest.approx(3)


@pytest.mark.parametrize("order", [(False, True, False), (True, False, True)])
def test_a_live_warning_follows_the_cells_that_are_no_precedents(order):
    table = [["name", "distribution", "mean", "sd"], ["R", "normal", 100, 10], ["Q", "normal", 50, 10]]
    sheet = {"A1": table, "A7": (root := 50**0.5), "F1": ("=C2*A7/6.83-C3", 100 * root / 6.83 - 50)}
    for has_equation in order:
        host = MemoryHost(sheet | ({"A8": ("=A7^2-C3", 0)} if has_equation else {}), is_live=True)
        status = live.call("RELIAB_FORM", [area("F1"), area("A1:D3")], host, CALLER)[2][1]
        assert "A7 may have come from Goal Seek" in status if has_equation else status == "ok"

import math

import pytest

from tests.books import PAIR, area, ask, call_live, labelled
from xlrel.core import limits
from xlrel.formula.values import ErrorValue
from xlrel.sheet import live
from xlrel.sheet.cells import tracing
from xlrel.sheet.functions import analysis

FORM = "=RELIAB_FORM(F1, A1:D3)"


def outcome(cells, formula=FORM, names=None):
    found = labelled(ask(formula, {"A1": PAIR, **cells}, names))
    return pytest.approx(found["beta"]) if found["status"] == "ok" else found["status"]


def test_across_sheets_and_names():
    assert outcome({"F1": "=Calc!A2-load", "Calc!A1": [["=2*S!C2"], ["=A1/2"]]}, names={"load": "=S!$C$3"}) == 1


def test_a_variable_lives_in_the_cell_that_its_row_refers_to():
    sheet = {"Calc!A1": [[10], [5]], "F1": "=Calc!A1-Calc!A2"}
    assert outcome(sheet | {"C2": [["=Calc!A1"], ["=load"]]}, names={"load": "=Calc!$A$2"}) == 1
    by_cell_column = sheet | {"Calc!A1": [[8], [7]], "E1": [["cell"], ["=Calc!$A$1"], ["=(Calc!A2)"]]}
    assert outcome(by_cell_column, "=RELIAB_FORM(F1, A1:E3)") == 1
    assert outcome({"C1": "nominal", "E1": [["bias"], [2], [1]], "F1": "=C2-C3"}, "=RELIAB_FORM(F1, A1:E3)") == 3


@pytest.mark.parametrize(("formula", "beta"), [("=C2-C3*G1+G2", 10 / 3), ("=C2-C3-C3*G2", 1)])
def test_a_typed_0_is_a_choice_and_an_empty_factor_may_leave_a_variable_some_effect(formula, beta):
    assert outcome({"F1": formula, "G1": 0}) == pytest.approx(beta)


def test_a_spread_that_refers_to_the_mean_stays_fixed():
    assert outcome({"D2": "=0.3*C2", "F1": "=C2-C3"}) == 1


@pytest.mark.parametrize(
    ("cells", "mention"),
    [
        ({"F1": "=C2-5"}, "warning: the limit state never reaches S"),
        ({"F1": "=IF(TRUE, C2-5, C3)"}, "warning: the limit state never reaches S"),
        ({"F1": "=10-5"}, "reaches none"),
        ({"F1": 5}, "S!F1 is a typed number"),
        ({"F1": "=C2-C3*G2^2/8+G1"}, "warning: S has no effect, because S!G2 is empty"),
        ({"F1": "=C2-G3", "G3": "=ABS(G1*C3*G2)"}, "warning: S has no effect, because S!G1, S!G2 are empty"),
        ({"F1": '=IF(C2>C3*G3,"OK","NG")', "G3": "=2*G1"}, "warning: S has no effect, because S!G1 is empty"),
        ({"C3": "=C2", "F1": "=C2-C3"}, "R and S both live in S!C2"),
        ({"F1": "=C2>C3"}, "TRUE or FALSE"),
        ({"F1": '=IF(2>1,"OK","NG")'}, '"OK" whatever the variables are'),
        ({"F1": "=C2-C3+1/0"}, "#DIV/0!"),
        ({"F1": "=C2-F2", "F2": ("=MyMacro(C3)", 5)}, "S!F2 uses the function MYMACRO"),
        ({"F1": "=C2-F2", "F2": ("=IF(MyMacro(), C3, 0)", 5)}, "S!F2 uses the function MYMACRO"),
        ({"F1": "=C2-C3+F2", "F2": ("=OFFSET(C1, MyMacro(), 0)", 0)}, "may depend"),
        ({"F1": "=C2-C3+F2", "F2": "=MyMacro(1)"}, "no stored value"),
        ({"F1": "=C2-F2", "F2": ("=(F3+C3)/2", 5), "F3": ("=F2", 5)}, "circular"),
        ({"F1": "=C2-C3+OFFSET(H1, C3, 0)"}, "OFFSET that varies"),
        ({"F1": "=C2-C3+AX900"}, "circular"),
        ({"F1": "=C2-C3+RELIAB_TOPF(C3)"}, "RELIAB_TOPF"),
    ],
)
def test_what_stands_in_the_way_is_named(cells, mention):
    assert mention in outcome(cells)


def test_what_no_variable_reaches_keeps_its_stored_value():
    assert outcome({"F1": "=C2-C3+F2", "F2": ("=MyMacro(H1)", 5), "H1": 3}) == 2
    assert outcome({"F1": "=C2-C3+F2", "F2": ("=(F3+5)/2", 5), "F3": ("=F2", 4.9999)}) == 2
    assert outcome({"F1": "=C2-C3+F2", "F2": ("=[2]Other!A1", 5), "H9": "=MyMacro(C2)"}) == 2


def test_stale_values_name_the_first_cell_that_differs():
    fresh = {"F1": ("=F2-F3", 5), "F2": ("=C2*F4", 10), "F3": ("=C3", 5), "F4": ("=H1/2", 1), "H1": 2}
    assert outcome(fresh) == 1
    assert "S!F3 shows 4, but its formula gives 5" in outcome(fresh | {"F1": ("=F2-F3", 6), "F3": ("=C3", 4)})
    assert "S!F4 shows 1, but its formula gives 1.5" in outcome(fresh | {"H1": 3})


def test_rounding_noise_is_not_staleness():
    assert outcome({"F1": ("=C2-C3+F2", 5), "F2": ("=(H1*3-H2)*2", 0), "H1": [[0.1], [0.3]]}) == 1


def test_marked_cells_are_the_variables():
    cells = {
        "H1": [['=RELIAB_VAR("normal", 10, K1, "R")'], ['=RELIAB_VAR("N", 5, 4)'], ['=RELIAB_VAR("N", 1, 1)']],
        "K1": 3,
        "F1": "=H1-H2",
    }
    rows = ask("=RELIAB_FORM(F1)", cells).rows
    assert (rows[0][1], [row[0] for row in rows[8:]]) == (pytest.approx(1), ["R", "S!H2"])
    assert outcome(cells, '=RELIAB_FORM(F1,, {"R","S!H2",0.5})') == 5 / math.sqrt(13)
    assert "held at its mean" in outcome(cells | {"F1": "=C2-C3+H3"})
    assert "another random variable" in outcome(cells | {"K1": "=H2/2"}, "=RELIAB_FORM(F1)")
    assert "whole formula" in outcome(cells | {"H2": '=2*RELIAB_VAR("N", 5, 4)'}, "=RELIAB_FORM(F1)")
    assert "S!H1: sd cannot be negative" in outcome(cells | {"K1": -1}, "=RELIAB_FORM(F1)")


def test_a_marked_cell_as_a_parameter_is_its_mean():
    cells = {"H1": [['=RELIAB_VAR("normal", 10, 3)'], ['=RELIAB_VAR("normal", 5, 4)']], "F1": "=H1-H2"}
    assert ask("=RELIAB_DESIGN(H1, 3, F1)", cells).value == pytest.approx(20)


def test_a_mode_that_shows_nothing_at_the_means_is_not_dropped():
    cells = {"F1": [["=C2+0.01*C3"], ['=IF(C3>8, 10-C3, "")'], ['=IF(TRUE, "", C3)']]}
    found = labelled(ask("=RELIAB_SYSTEM(F1:F3, A1:D3)", {"A1": PAIR, **cells}))
    assert ("mode_2" in found, "mode_3" in found, "undefined" in found["status"]) == (True, False, True)


def test_one_call_feeds_another_and_a_stored_result_is_not_trusted():
    cells = {"H1": ('=RELIAB_DESIGN("R", 3, "R-S", A1:D3)', 999), "H2": ("=H1-10", 989), "F1": ("=C2+H2-C3", 994)}
    assert outcome(cells) == 3


def test_a_chain_20000_cells_deep():
    chain = [["=C2"], *([f"=H{row}+0.001"] for row in range(1, 20_001))]
    assert outcome({"H1": chain, "F1": "=H20001-C3"}) == 5


def test_whole_columns_and_rows():
    assert outcome({"H5": "=C2", "H1000000": "=-C3", "F1": '=SUM(H:H)+SUMIF(H:H,">1000")+COUNTIF(7:899,"x")'}) == 1


LIVE = {"A1": PAIR, "F1": ("=F2-C3", 5), "F2": ("=C2*F3", 10), "F3": 1}


def live_beta(cells):
    return call_live("RELIAB_BETA", [area("F1"), area("A1:D3")], cells)[0][0]


def test_a_live_host_reuses_its_program_but_never_a_stale_one(monkeypatch):
    runs, run = [], tracing.Tracer.run
    monkeypatch.setattr(tracing.Tracer, "run", lambda *args: runs.append(1) or run(*args))
    tracing.live_traces.clear()
    assert live_beta(LIVE) == pytest.approx(1)
    assert live_beta(LIVE | {"C3": 0, "F1": ("=F2-C3", 10)}) == pytest.approx(2)
    assert len(runs) == 1
    assert live_beta(LIVE | {"F1": ("=F2-C3", 6)}) is ErrorValue.VALUE
    assert live_beta(LIVE | {"F2": ("=C2*F3*2-10", 10)}) == pytest.approx(5 / math.hypot(6, 4))
    assert live_beta(LIVE) == pytest.approx(1)
    assert live_beta(LIVE | {"F3": 2, "F2": ("=C2*F3", 20), "F1": ("=F2-C3", 15)}) == pytest.approx(
        15 / math.hypot(6, 4)
    )


def test_a_live_sweep_recomputes_what_its_cell_reaches():
    rows = call_live("RELIAB_SWEEP", [area("F3"), [[2.0]], area("F1"), area("A1:D3")], LIVE | {"D3": ("=4*F3", 4)})
    assert rows[1][1] == pytest.approx(1.5)


def test_running_out_of_time_is_an_error_and_never_another_number(monkeypatch):
    monkeypatch.setattr(limits, "LIVE_SECONDS", 0.05)
    rows = call_live("RELIAB_MC", ["R-S", area("A1:D3"), None, "samples=1e10"], LIVE)
    assert rows[0][1] is rows[1][1] is ErrorValue.NUM
    assert "time budget of 0.05 s" in rows[2][1]
    assert call_live("RELIAB_MC", ["R-S", area("A1:D3"), None, "samples=5e6, time=600"], LIVE)[2][1] == "ok"


def test_live_calls_on_one_problem_share_its_analysis_but_never_a_stale_one(monkeypatch):
    batches, analyse_each = [], analysis.analyse_each
    monkeypatch.setattr(analysis, "analyse_each", lambda *a, **k: batches.append(1) or analyse_each(*a, **k))
    live.recent_analyses.clear()
    assert [live_beta(LIVE), live_beta(LIVE)] == pytest.approx([1, 1])
    assert len(batches) == 1
    assert live_beta(LIVE | {"D2": 12, "D3": 5}) == pytest.approx(5 / 13)

"""RELIAB_INPUTS. The expected changes come from the same formulas in Python."""

import math
import random

import pytest
from pytest import approx

from tests.books import area, ask, call_live
from tests.sheet.review.test_goal_seek import SLICE
from xlrel.formula.values import ErrorValue
from xlrel.sheet.cells.host import Iteration

BEAM = {
    "A1": [
        ["Span", 6, "m"],
        ["Yield strength (MPa)", 355],
        ["Modulus", 600, "cm³"],
        ["Load", 20, "kN/m"],
        ["γQ", 1.5],
        ["Margin", "=B2*B3/1000-B5*B4*B1^2/8"],
        ["Not used", 7],
    ]
}


def inputs(cells, margin="B6", **more):
    answer = ask(f"=RELIAB_INPUTS({margin})", cells, **more)
    assert answer.rows[0] == ["cell", "label", "value", "unit", "change", "note"], answer.error
    return {row[0].removeprefix("S!"): row[1:] for row in answer.rows[1:]}


def changes(cells, margin="B6", **more):
    return {cell: row[3] for cell, row in inputs(cells, margin, **more).items()}


def test_each_number_with_its_label_unit_and_change():
    found = inputs(BEAM)
    assert list(found)[:3] == ["B1", "B2", "B3"] and "B7" not in found
    assert found["B1"][:4] == ["Span", 6, "m", approx(-135 * (1.01**2 - 1))]
    assert found["B2"][:4] == ["Yield strength", 355, "MPa", approx(2.13)]
    assert [cell for cell, row in found.items() if row[4]] == ["B5"] and "set to 1" in found["B5"][4]


@pytest.mark.parametrize("seed", range(10))
def test_changes_are_those_of_a_rise_of_one_percent(seed):
    rng = random.Random(seed)
    x = [round(rng.uniform(1, 9), 1) for _ in range(5)]

    def g(a, b, c, d, e):
        return min(a * b, c**2) - (math.sqrt(d) if a > e else e / d)

    cells = {"A1": [[value] for value in x], "B6": "=MIN(A1*A2,A3^2)-IF(A1>A5,SQRT(A4),A5/A4)"}
    expected = {f"A{i + 1}": g(*x[:i], 1.01 * x[i], *x[i + 1 :]) - g(*x) for i in range(5)}
    found = changes(cells)
    assert found == approx(expected, abs=1e-12)
    assert [abs(change) for change in found.values()] == sorted(map(abs, found.values()), reverse=True)


@pytest.mark.parametrize(
    ("cells", "label", "unit"),
    [
        ({"C5": [["Depth =", None, 4, "mm"]]}, "Depth", "mm"),
        ({"B5": [["Effective depth", "d", "=", 4, "[mm]"]]}, "Effective depth, d", "mm"),
        ({"B4": [["Item", None, "Units"], ["Depth", None, "mm", 4]]}, "Depth", "mm"),
        ({"B5": [["b", 300, "h", 4, "t", 12]]}, "h", ""),
        ({"B5": [["Height", 5, "ft", 4, "in"]]}, "Height", "in"),
        ({"C3": [["Layer", "Depth (m)", "Cohesion (kPa)"], ["Sand", 1, 2], ["Clay", 3, 4]]}, "Clay, Cohesion", "kPa"),
        ({"E2": [["Load"], ["kN"], [3], [4]]}, "Load", "kN"),
        ({"E5": [[4, "kN", "snow on the roof"]]}, "snow on the roof", "kN"),
        ({"A5": [["Other block", 9, "m", None, 4]], "E4": "x"}, "x", ""),
        ({"D5": [["Span (L)", 4]]}, "Span (L)", ""),
        ({"E3": [["M (kNm)"], [3], [4]]}, "M", "kNm"),
        (
            {
                "B4": [
                    ["Item", "Name", "Distribution", "Mean", "CoV", "Unit"],
                    ["Cohesion", "c", "normal", 4, 0.1, "kPa"],
                ]
            },
            "Cohesion, c",
            "kPa",
        ),
        ({"B5": [["Width", "OK", None, 4]]}, "Width", ""),
    ],
)
def test_labels_and_units_as_sheets_lay_them_out(cells, label, unit):
    found = inputs(cells | {"Z9": "=E5*2"}, "Z9")["E5"]
    assert (found[0], found[2]) == (label, unit)


def test_a_defined_name_serves_as_a_label_even_if_no_formula_uses_it():
    names = {"f_y": "=S!$A$1", "Span": "=S!$B$2", "solver_adj": "=S!$C$9", "L_eff": "=S!$B$3"}
    found = inputs({"A1": 3, "A2": [["Span", 4], ["Length", 5]], "C9": 6, "B6": "=A1+B2+L_eff+C9"}, names=names)
    assert {cell: row[0] for cell, row in found.items()} == {
        "A1": "f_y",
        "B2": "Span",
        "B3": "Length (L_eff)",
        "C9": "",
    }


def test_the_branch_that_is_not_taken_and_numbers_as_good_as_typed():
    cells = {"A1": [[5], ["=2.5*4"], [7], ['=RELIAB_VAR("normal",3,1)'], [0]], "B6": "=IF(A1>1,A2+A4+A5,A3)"}
    assert changes(cells) == approx({"A2": 0.1, "A4": 0.03, "A1": 0, "A3": 0, "A5": 0})


def test_rounding_does_not_hide_the_order():
    found = inputs({"A1": [[3], [10], [0]], "B6": "=ROUND(A1+A2+A3,0)"})
    assert list(found) == ["A2", "A1", "A3"] and "larger steps" in found["A2"][4] and not found["A3"][4]


@pytest.mark.parametrize("verdict", ['IF(A2<=A1,"OK","NG")', 'IF(A2>A1,"revise","fine")', "A2>A1", "IF(A2>A1,1,0)"])
def test_a_verdict_has_the_changes_of_its_margin(verdict):
    assert changes({"A1": [[10], [4]], "B6": f"={verdict}"}) == approx({"A1": 0.1, "A2": -0.04})


def test_keys_and_sizes_that_cannot_vary_leave_the_other_numbers_alone():
    cells = {"A1": [[1, 10], [2, 30], [3, 50]], "D1": [[2], [5], [2]]}
    found = changes(cells | {"B6": "=VLOOKUP(D1,A1:B3,2,FALSE)+D2+SUM(C6)", "C6": "=SUM(OFFSET(B1,0,0,D3*1))"})
    assert [found[cell] for cell in ("B2", "B1", "D2", "D3")] == approx([0.6, 0.1, 0.05, 0])
    assert found["D1"] is ErrorValue.NA


def test_a_circular_reference():
    cells = {"A1": [[10], [0.5], ["=A1+A2*A3"]], "B6": "=A3"}
    assert changes(cells, iteration=Iteration()) == approx({"A1": 0.2, "A2": 10 / 0.495 - 20})


def test_a_number_that_goal_seek_left_is_marked():
    notes = {cell: row[4] for cell, row in inputs(SLICE, "A4").items()}
    assert [cell for cell, note in notes.items() if "solved" in note] == ["A3"] and "A5" in notes["A3"]


@pytest.mark.parametrize(
    ("label", "value", "unit", "is_factor"),
    [("phi", 0.9, None, True), ("phi", 30, None, False), ("γ", 1.8, "t/m3", False), ("FS", 2, None, True),
     ("Depth", 1.5, None, False), ("Shape factor", 1.13, None, False), ("Teilsicherheitsbeiwert", 1.25, "-", True)],
)  # fmt: skip
def test_design_factors(label, value, unit, is_factor):
    assert ("design factor" in inputs({"A1": [[label, value, unit]], "B6": "=10*B1"})["B1"][4]) == is_factor


def test_no_answer_is_an_error_with_its_cause():
    assert "no formula" in ask("=RELIAB_INPUTS(A1)", {"A1": 3}).error
    assert "#DIV/0!" in ask("=RELIAB_INPUTS(A1)", {"A1": "=1/A2", "A2": 0}).error
    assert ask('=RELIAB_INPUTS("R-S")').rows[0][0] is ErrorValue.VALUE


def test_in_a_running_program():
    rows = call_live("RELIAB_INPUTS", [area("B3")], {"A1": [["R", 10, "kN"], ["S", 4], ["g", ("=B1-B2", 6)]]})
    assert rows[1:] == [["S!B1", "R", 10, "kN", approx(0.1), ""], ["S!B2", "S", 4, "", approx(-0.04), ""]]


def test_the_numbers_that_decided_a_solved_cell_are_listed_with_it():
    cells = {"A1": [[355], [30], [math.sqrt(355 / 30)], ["=A1-A2*A3^2"], [2]], "B6": "=A3-A5"}
    notes = {cell: row[4] for cell, row in inputs(cells).items()}
    assert "looks solved" in notes["A3"] and "through the solved cell" in notes["A1"] and not notes["A5"]

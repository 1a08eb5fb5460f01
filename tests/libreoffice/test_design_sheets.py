"""Solved rows, verdicts and circular references in a running LibreOffice."""

import math

import pytest
from pytest import approx

from tests.libreoffice.books import write
from tests.sheet.cells.test_circular import with_iteration
from tests.sheet.review.test_goal_seek import FACTOR, SLICE, SLICE_BETA, SOIL, SOLVED
from xlrel.formula.values import ErrorValue

CALL = '=RELIAB_FORM(A4,P1:U4,,"threshold=1")'


def beta(c):
    return approx(SLICE_BETA + (c - 20) / math.hypot(4, 6), abs=1e-6)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def test_goal_seek_is_noticed_and_its_row_silences_the_warning(calc, path):
    book = calc.open(write(path, {"Main": SLICE | {"G1:H3": CALL}}))
    assert "add a solved row with cell =Main!A3 and zero =Main!A5" in book["H3"]
    for column, entry in zip("PQRSTU", SOLVED, strict=True):
        book[f"{column}4"] = entry or ""
    assert [book["H1"], book["H3"]] == [beta(20), "ok"]
    book["R2"] = 25
    assert [book["H1"], book["H3"]] == [beta(25), "ok"]


def test_the_search_for_goal_seek_reads_no_cell_that_depends_on_the_call(calc, path):
    cells = {"G1:H3": CALL, "A6": "=H1*A3-A1", "A7": "=A6+A4"}
    book = calc.open(write(path, {"Main": SLICE | cells}))
    assert "Goal Seek" in book["H3"]
    assert book["A6"] == approx(book["H1"] * book["A3"] - 20)


def test_verdicts_and_a_utilisation(calc, path):
    cells = {
        "A1": [["R", "normal", 200, 20], ["S", "normal", 100, 15]],
        "A3": [['=IF(C2<=C1,"OK","NG")'], ["=C2>C1"], ["=C2/C1"], ['=IF(A5>1,"revise","fine")']],
        "B3": [
            ["=RELIAB_BETA(A3,A1:D2)"],
            ['=RELIAB_BETA(A4,A1:D2,,"fails=TRUE")'],
            ['=RELIAB_BETA(A5,A1:D2,,"fails=above, threshold=1")'],
            ['=RELIAB_BETA(A6,A1:D2,,"fails=revise")'],
            ["=RELIAB_BETA(A5,A1:D2)"],
        ],
    }
    book = calc.open(write(path, {"Main": cells}))
    assert book.rows("B3:B7") == [[approx(4)]] * 4 + [[ErrorValue.NUM]]
    book["C2"] = 225
    assert book["A3"] == "NG"
    assert book.rows("B3:B6") == [[approx(-1)]] * 4


def test_a_circular_reference_with_iteration_on(calc, path):
    cells = {"A1": [[20], [0.7], ["=IFERROR(IF(A4>0,A4,1),1)"], [FACTOR]], "P1": SOIL, "G1:H3": CALL}
    book = calc.open(with_iteration(write(path, {"Main": cells}), path.with_stem("iterating")))
    assert [book["H1"], book["H3"]] == [beta(20), "ok"]
    book["R2"] = 25
    assert [book["H1"], book["H3"]] == [beta(25), "ok"]
    book["A1"] = 30
    book.recalculate()  # Calc cannot iterate on behalf of an array formula
    assert [book["H1"], book["H3"]] == [beta(25), "ok"]

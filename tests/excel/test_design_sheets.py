"""Solved rows and verdicts through xlwings' own CallUDF."""

import math

from pytest import approx

from tests.excel.com import OMITTED
from tests.sheet.review.test_goal_seek import FACTOR, SLICE_BETA, SOIL, SOLVED, F

PROBLEM = ("@A4", "@P1:U4", OMITTED, "threshold=1")


def beta_and_status(table):
    return table[0][1], table[2][1]


def test_goal_seek_is_noticed_and_its_row_silences_the_warning(excel, call):
    excel.fill("A1", [[20], [0.7], [F], [FACTOR], ["=A4-A3"]])
    excel.fill("P1", SOIL)
    assert "add a solved row with cell =A3 and zero =A5" in call("RELIAB_FORM", *PROBLEM)[2][1]
    assert not excel.has_read("A5")  # it might depend on the calling cell
    excel.fill("P4", [SOLVED])
    assert beta_and_status(call("RELIAB_FORM", *PROBLEM)) == (approx(SLICE_BETA, abs=1e-6), "ok")
    excel.enter({"R2": 25})
    assert call("RELIAB_BETA", *PROBLEM) == approx(SLICE_BETA + 5 / math.hypot(4, 6), abs=1e-6)


def test_verdicts_and_a_utilisation(margin, call):
    margin.fill("F1", [['=IF(C3<=C2,"OK","NG")'], ["=C3>C2"], ["=C3/C2"]])
    for cell, options in (("@F1", OMITTED), ("@F2", "fails=TRUE"), ("@F3", "fails=above, threshold=1")):
        assert beta_and_status(call("RELIAB_FORM", cell, "@A1:D3", OMITTED, options)) == (approx(2.5), "ok")
    assert "fails=above" in call("RELIAB_FORM", "@F3", "@A1:D3")[2][1]

"""A checker follows the report in LibreOffice."""

import pytest
from pytest import approx

from tests.libreoffice.books import write
from tests.report.reading import Report

CELLS = {
    "A1": [["Strength", 30, "MPa"], ["Steel", 500, "MPa"], ["Moment", 150, "kNm"], ["γ", 1.5], ["Width", 300, "mm"]],
    "A6": [["Depth of compression", 100, "mm"], ["Concrete", "=0.8*B6*B5*B1", "N"], ["Tension", "=1500*B2", "N"]],
    "D1": [[row, f"=D{row}/55*$B$3"] for row in range(1, 11)],
    "A9": [["Margin", "=B8*(450-0.4*B6)/1E6-B4*SUM(E1:E10)", "kNm"]],
}
TABLE = """name,distribution,mean,cov,cell,zero
fc,lognormal,38,0.15,B1,
fy,lognormal,560,0.06,B2,
M,gumbel,160,0.2,B3,
factor,constant,1,,B4,
x,solved,,,B6,B7-B8
"""


@pytest.mark.parametrize("is_correlated", [False, True])
def test_the_reports_design_values_bring_the_margin_to_0(calc, tmp_path, is_correlated):
    path = write(tmp_path / "book.xlsx", {"Main": CELLS})
    (tmp_path / "v.csv").write_text(TABLE)
    (tmp_path / "c.csv").write_text("fc,fy,0.4")
    flags = ("--correlation", tmp_path / "c.csv") if is_correlated else ()
    report = Report(path, "--margin", "B9", "--variables", tmp_path / "v.csv", "--set", "B5=250", *flags)
    book = calc.open(path)
    assert abs(book["B9"]) > 50 and len(report.typed) == 6
    for cell, value in report.typed.items():
        book[cell] = value
    assert book["B9"] == approx(0, abs=1e-3) and book["B7"] == approx(book["B8"])
    listed = {row[0]: float(row[4]) for row in report.rows("steps") if row[0] in ("B7", "B8")}
    assert listed == approx({"B7": book["B7"], "B8": book["B8"]}, rel=1e-4)


def test_the_inputs_are_listed_live(calc, tmp_path):
    cells = {"A1": [["Capacity", 10, "kN"], [None, 4], ["g", "=B1-B2"]], "E1:J3": "=RELIAB_INPUTS(B3)"}
    book = calc.open(write(tmp_path / "book.xlsx", {"Main": cells}, names={"load": "Main!$B$2"}))
    book["B2"] = 20
    assert book.rows("E2:I3") == [
        ["Main!B2", "load", 20, "", approx(-0.2)],
        ["Main!B1", "Capacity", 10, "kN", approx(0.1)],
    ]

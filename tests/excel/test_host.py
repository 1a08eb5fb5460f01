"""What the host reads from Excel's object model, and with how many calls."""

import pytest

from tests.excel.com import Excel
from xlrel.core.errors import ModelError
from xlrel.formula.addresses import LAST_ROW, Area, Cell
from xlrel.sheet import live
from xlrel.sheet.cells.host import Formula, Iteration
from xlrel_udfs.excel.names import seen_from_a1

SHEET = "Sheet1"
TABLE = Area(SHEET, 1, 1, 3, 4)


def at(address):
    return Cell(SHEET, int(address[1:]), ord(address[0]) - 64)


def area(first, last):
    return Area(*at(first), *at(last)[1:])


def form(excel, margin="E3"):
    excel.calls.clear()
    return dict(row[:2] for row in live.call("RELIAB_FORM", [at(margin).area, TABLE], excel.host(), at("G1")))


def beta(excel, margin="E3"):
    result = form(excel, margin)
    assert result["status"] == "ok"
    return pytest.approx(result["beta"], rel=1e-6)


def test_no_result_is_stale(margin):
    margin.macro('ActiveWorkbook.Names.Add "extra", "=Sheet1!$F$1"')
    margin.enter({"F1": 0, "F2": 3, "E2": "=C2+extra", "E3": "=E2-C3"})
    assert [beta(margin), beta(margin)] == [2.5, 2.5]
    margin.enter({"F1": 1})
    assert beta(margin) == 3.0
    margin.macro('ActiveWorkbook.Names("extra").RefersTo = "=Sheet1!$F$2"')
    assert beta(margin) == 4.0
    margin.enter({"D2": 3, "D3": 4})
    assert beta(margin) == 8 / 5
    # The sheet shows the same numbers after each of these.
    margin.enter({"E2": "=2.5*C2-15+extra"})
    assert beta(margin) == 8 / 8.5
    margin.enter({"E2": 13})
    assert form(margin)["beta"] == pytest.approx(8 / 4)


def test_a_long_chain_is_read_in_blocks(margin):
    margin.enter({"F1": "=C2-C3", "F2:F600": "=F1+E4", "H1": "=F600"})
    margin.enter({"E4:E602": 0.01})
    for row in range(50, 600, 50):
        margin.cells(f"F{row}").vba_get("Value2")  # the model calculates by recursion
    for _ in range(2):  # compiled, then reused
        assert beta(margin, "H1") == (5 + 5.99) / 2
        assert len(margin.calls) < 50


def test_a_sum_of_many_formulas_is_read_in_blocks(margin):
    margin.enter({"H1:H200": "=$C$2/100", "I1:I200": "=H1/2", "E3": "=SUM(I1:I200)-C3"})
    assert beta(margin) == 2.5
    assert len(margin.calls) < 40


def test_the_calling_cell_and_its_dependents_are_never_read(margin):
    """Excel would report a circular reference."""
    margin.enter({"E2": "=C2", "F2": "=C3", "E3": "=E2-F2+0*ROW(E4)", "F3": "'=E4", "F1": "label"})
    margin.enter({"G1": "=SEQUENCE(3,2)", "E4": "=G1*2", "E1": "=G2", "C4": "=G1"})
    assert beta(margin) == 2.5
    assert margin.has_read("E3")
    assert not [address for address in ("G1", "G2", "H3", "E4", "E1", "C4") if margin.has_read(address)]


def test_a_whole_column_costs_its_used_cells(excel):
    excel.enter({"A2": 1, "A700": "=A2", "A5": '=""', "B3": 1})
    assert excel.host().occupied(Area(SHEET, 1, 1, LAST_ROW, 1)) == [at("A2"), at("A5"), at("A700")]
    assert excel.values_read == [area("A2", "A700")]
    assert len(excel.calls) < 10
    assert excel.host().occupied(Area(SHEET, 1, 9, LAST_ROW, 9)) == []
    assert (excel.host().shown(at("Z9")), excel.host().formula(at("Z9"))) == (None, None)


def test_text_that_looks_like_a_formula_is_text(excel):
    excel.enter({"A1": "'=B1*2", "A2": "=B1*2", "A3": "=1+1", "A4": "'12"})
    host = excel.host()
    assert (host.formula(at("A1")), host.shown(at("A1")), host.shown(at("A4"))) == (None, "=B1*2", "12")
    assert [host.formula(at(cell)).text for cell in ("A2", "A3")] == ["=B1*2", "=1+1"]


def test_a_spill_belongs_to_its_first_cell(margin):
    margin.enter({"H5": "=C2:C3*{1,2}", "E3": "=H5-I6/2"})
    for cell in ("H5", "I6"):
        assert margin.host().formula(at(cell)) == Formula("=C2:C3*{1,2}", area("H5", "I6"), True, True)
    assert margin.host().occupied(area("H4", "H9")) == [at("H5"), at("H6")]
    assert beta(margin) == 2.5
    margin.enter({"E3": "=SUM(H5#)/3-2*C3"})
    assert beta(margin) == 2.5


@pytest.mark.parametrize("dynamic_arrays", [True, False])
def test_array_formulas_are_found_even_side_by_side(dynamic_arrays):
    excel = Excel(dynamic_arrays=dynamic_arrays)
    excel.fill("A1", [["name", "distribution", "mean", "sd"], ["R", "normal", 10, 1.2], ["S", "normal", 5, 1.6]])
    excel.enter({"H1:I2": "=$C$2:$C$3*{1,2}", "H3:I4": "=$C$2:$C$3*{1,2}"}, "FormulaArray")
    excel.enter({"E3": "=H3-I2/2", "H5": "=$C$2:$C$3*{1,2}"}, "Formula")
    for cell, whole in (("I2", area("H1", "I2")), ("H3", area("H3", "I4")), ("I4", area("H3", "I4"))):
        assert excel.host().formula(at(cell)) == Formula("=$C$2:$C$3*{1,2}", whole, True)
    assert beta(excel) == 2.5


@pytest.mark.parametrize("dynamic_arrays", [True, False])
def test_implicit_intersection(dynamic_arrays):
    excel = Excel(dynamic_arrays=dynamic_arrays)
    excel.fill("A1", [["name", "distribution", "mean", "sd"], ["R", "normal", 10, 1.2], ["S", "normal", 5, 1.6]])
    excel.enter({"E3": "=C2-C2:C3"}, "Formula")
    assert beta(excel) == 2.5


def test_a_value_from_an_unseen_formula_is_not_taken_for_a_constant(margin):
    margin.enter({"H5": "=C2:C3", "E3": "=C2-C3/2-H6/2"})
    margin.lacks = Excel(dynamic_arrays=False).refuses
    assert form(margin)["status"].startswith("error: Sheet1!H6")


def test_hidden_formulas_are_an_error(margin):
    margin.refuses = ("Formula2", "Formula")
    assert "unprotect" in form(margin)["status"]


def test_a_sheets_own_name_comes_first_and_only_there(margin):
    margin.macro(
        'ActiveWorkbook.Names.Add "Extra", "=1"',
        'Worksheets.Add(After:=Worksheets(1)).Name = "It\'s two"',
        'Worksheets(2).Names.Add "extra", "=3"',
    )
    margin.enter({"It's two!A1": "=Sheet1!C2+extra", "E3": "='It''s two'!A1-C3-extra"})
    host = margin.host()
    assert [host.definition("EXTRA", sheet) for sheet in (SHEET, "It's two")] == ["=1", "=3"]
    assert (host.definition("other", SHEET), host.sheet("IT'S TWO"), host.sheet("three")) == (None, "It's two", None)
    assert beta(margin) == 3.5


def test_a_relative_name_is_as_seen_from_a1(excel):
    excel.macro('ActiveWorkbook.Names.Add Name:="below", RefersToR1C1:="=Sheet1!R[2]C3"')
    assert excel.host().definition("below", SHEET) == "=Sheet1!$C3"
    assert "RefersToR1C1" in excel.calls  # in Excel, RefersTo moves with the selected cell


@pytest.mark.parametrize(
    ("r1c1", "a1"),
    [
        ("=Sheet1!RC[-1]", "=Sheet1!XFD1"),
        ("=S!R[-1]C:R5C[2]", "=S!A1048576:C$5"),
        ("=SUM(S!C2:C[3],S!R,S!R[1]:R4,S!C)", "=SUM(S!$B:D,S!1:1,S!2:$4,S!A:A)"),
        (
            "=ROUND('R1C1 x'!RC,0)&\"RC\"&Rate&RC_2&T[[#All],[RC]]",
            "=ROUND('R1C1 x'!A1,0)&\"RC\"&Rate&RC_2&T[[#All],[RC]]",
        ),
    ],
)
def test_r1c1_in_a1(r1c1, a1):
    assert seen_from_a1(r1c1) == a1


def test_tables(margin):
    margin.fill("H1", [["part", "load"], [0.25], [0.75]])
    margin.macro('ActiveSheet.ListObjects.Add(xlSrcRange, Range("H1:I3"), , xlYes).Name = "Loads"')
    margin.enter({"I2:I3": "=[@part]*$C$3", "E3": "=C2-SUM(Loads[load])"})
    expected = (area("H1", "I3"), ("part", "load"), 1, 0)
    assert margin.host().table("LOADS", at("A1")) == margin.host().table("", at("I2")) == expected
    assert margin.host().table("", at("A1")) is margin.host().table("other", at("I2")) is None
    assert beta(margin) == 2.5


def test_percent_formats_are_found_in_a_column_of_mixed_formats(margin):
    margin.enter({"D1": "cov (%)", "D2": 0.12, "D3": 32})
    margin.macro('Range("D2").NumberFormat = "0.0%"')
    assert margin.host().percent_formats(area("C1", "D3")) == {at("D2"): "0.0%"}
    assert beta(margin) == 2.5


def test_a_header_above_the_range_is_read_with_a_warning(margin):
    def result():
        return dict(row[:2] for row in live.call("RELIAB_FORM", ["R-S", area("A2", "D3")], margin.host(), at("G1")))

    assert result()["status"] == "ok"
    margin.enter({"D1": "cov", "D2": 0.12, "D3": 0.32})
    assert result()["beta"] == pytest.approx(2.5)
    assert "give A1:D3" in result()["status"]


def test_a_formula_above_the_range_is_never_read(margin):
    """It may be the calling cell, or depend on it."""
    margin.enter({"A1": "", "B1": "", "C1": "=1+1", "D1": "=G1"})
    assert live.call("RELIAB_BETA", ["R-S", area("A2", "D3")], margin.host(), at("C1")) == [[pytest.approx(2.5)]]
    assert not margin.has_read("C1")
    assert not margin.has_read("D1")


@pytest.mark.parametrize("how", ["refuses", "lacks"])
def test_an_excel_without_formula2(margin, how):
    setattr(margin, how, Excel(dynamic_arrays=False).refuses)
    assert beta(margin) == 2.5


def test_a_later_failure_of_formula2_is_not_taken_for_an_older_excel(margin):
    margin.refuses = ("Formula2R1C1",)
    with pytest.raises(ModelError, match="does not give the formulas"):
        margin.host().formula(at("E3"))


@pytest.mark.parametrize("dynamic_arrays", [True, False])
def test_a_sheets_formulas_are_listed_without_reading_a_value(dynamic_arrays):
    excel = Excel(dynamic_arrays=dynamic_arrays)
    excel.fill("A1", [[1, "text", "=A1*2"]])
    excel.fill("T300", [["=C1+1"]])
    assert excel.host().formulas_on(SHEET) == [
        Formula("=A1*2", at("C1").area, dynamic_arrays),
        Formula("=C1+1", at("T300").area, dynamic_arrays),
    ]
    assert excel.values_read == []
    assert Excel(dynamic_arrays=dynamic_arrays).host().formulas_on(SHEET) == []


@pytest.mark.parametrize("dynamic_arrays", [True, False])
def test_iteration_settings(dynamic_arrays):
    excel = Excel(dynamic_arrays=dynamic_arrays)
    assert excel.host().iteration() is None
    excel.settings |= {"Iteration": True, "MaxIterations": 250, "MaxChange": 1e-6}
    assert excel.host().iteration() == Iteration(250, 1e-6)


def test_only_a_workbook_on_a_disk_has_a_file(excel, tmp_path):
    assert excel.host().saved_at() is None
    excel.model.path, excel.model.name = str(tmp_path), "Träger 1.xlsx"
    assert excel.host().saved_at() == tmp_path / "Träger 1.xlsx"
    excel.model.path = "https://example.org/sites/bridges"
    assert excel.host().saved_at() is None

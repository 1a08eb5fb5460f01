"""The report. R - S has beta 4, and its design point is R = S = 136."""

import math
import re
import shutil
from pathlib import Path

import pytest
from pytest import approx

from tests.batch.test_added_calls import CELLS, TABLE, file_of
from tests.books import BEAM, PAIR, write
from tests.report.reading import Report
from xlrel.files.templates import TEMPLATES, template_path


@pytest.fixture
def book(tmp_path):
    return write(tmp_path / "book.xlsx", CELLS)


def report(book, *args, table=TABLE, margin="B4"):
    return Report(book, "--margin", margin, "--variables", file_of(book, table), *args)


def test_the_title_block_and_then_the_conclusion(book):
    found = report(book, "--project", "Mill Lane", "--prepared-by", "AB", "--min-beta", 3.8)
    expected = (
        "Project Mill Lane Member Prepared by AB Signature",
        "SHA-256",
        "β ≥ 3.8 PASS",
        "no warnings",
        "2.1 Var",
    )
    places = list(map(found.text.index, expected))
    assert places == sorted(places)
    assert not re.search(r"\b(beta|pf|dbeta_\w+|design_point|form_\w+)\b", found.text)
    assert all(symbol in found.text for symbol in ("∂β/∂μ", "Pf = Φ(−β) = 3.17×10⁻⁵", "Seed 0"))


@pytest.mark.parametrize(("flags", "said"), [(("--min-beta", 4.5), "FAIL β is below"), ((), "none No target")])
def test_fail_and_no_target(book, flags, said):
    assert said in report(book, *flags).text


def test_a_warning_or_an_error_is_no_pass(book):
    text = report(book, "--min-beta", 3, table=TABLE + "idle,normal,1,1,\n").text
    assert (
        "FAIL β reaches the target, but a result with a warning" in text
        and "Warning: the limit state never reaches idle" in text
    )
    text = report(book, "--min-beta", 3, margin="=1+B1^2+B2^2").text
    assert "FAIL" in text and "No design point" in text and "How to check" not in text


def test_variables_with_descriptions_units_plots_and_unused_columns(book):
    table = "name,distribution,mean,sd,nominal,cell,description,source\nR,normal,200,20,180,B1,Capacity,tests\n"
    found = report(book, table=table + "S,normal,100,15,,B2,,code\nf,constant,1,,,B3,,\n")
    assert found.rows("full middle")[:2] == [
        ["R Capacity S!B1", "kN", "Normal", "200", "20", "0.1", "180", ""],
        ["S Load S!B2", "kN", "Normal", "100", "15", "0.15", "", ""],
    ]
    assert 'passed over: column H, "source"' in found.text
    plot = re.search(r'(?s)<svg class="density".*?</svg>', found.page)[0]
    at = {kind: float(x) for kind, x in re.findall(r'class="(\w+)" x1="([\d.]+)"', plot)}
    assert (at["nominal"] - at["design"]) / (at["mean"] - at["design"]) == approx((180 - 136) / (200 - 136), abs=0.01)


def test_the_calculation_in_order_as_saved_and_at_the_design_point(tmp_path):
    cells = CELLS | {"B4": "=B1-B9", "A9": [["Effect", "=B3*B2*B10", "kN"], ["Width", "=C10/2", 2]]}
    rows = {row[0]: row[1:] for row in report(write(tmp_path / "b.xlsx", cells)).rows("steps")}
    assert list(rows) == ["B1", "B2", "B3", "C10", "B10", "B9", "B4"]
    assert rows["B9"] == ["Effect", "=B3*B2*B10", "135", "136", "kN"]
    assert rows["B4"][2:4] == ["45", "0"]


def test_the_hand_check_and_the_picture(book):
    found = report(book)
    assert found.typed == {"S!B1": 136, "S!B2": 136, "S!B3": 1}
    assert "S!B4 then shows 0." in found.text and "√(3.2000² + 2.4000²) = 4.000" in found.text
    assert ">R (kN)<" in found.pictures[0] and ">design point<" in found.pictures[0]


def test_with_a_correlation_beta_still_follows_from_u(book):
    found = report(book, "--correlation", file_of(book, "R,S,0.5", "c.csv"))
    (_, _, r, z, u), (*_, other) = found.rows("typed")[:2]
    assert float(z.replace("−", "-")) == approx((float(r) - 200) / 20, abs=1e-4)
    assert math.hypot(float(u[1:]), float(other.replace("−", "-"))) == approx(100 / 325**0.5, abs=1e-3)


def test_a_margin_that_jumps_is_not_said_to_show_0(book):
    text = report(book, margin="=IF(B2>130,-50,B1-B2)+0*B3").text
    assert "and not 0" in text and "jumps" in text


def test_cases_get_a_chart_and_the_details_of_the_worst(book):
    cases = file_of(book, "member,S\na,100\nweak,125\nc,x\n", "cases.csv")
    found = report(book, "--cases", cases, "--min-beta", 3.8)
    assert "the worst case, weak" in found.text and found.typed["S!B1"] == 152
    assert [row[0] for row in found.rows("full")] == ["c", "weak", "a"]
    assert all(f">{word}<" in found.pictures[0] for word in ("a", "weak", "target 3.8", "no result"))


@pytest.mark.long
@pytest.mark.parametrize("is_filled", [True, False])
def test_9000_formulas_stay_readable(tmp_path, is_filled):
    terms = [[row, f"=D{row}*$B$2*{1 if is_filled else 1 + row * 1e-9}/9000"] for row in range(1, 9001)]
    found = report(write(tmp_path / "b.xlsx", CELLS | {"D1": terms, "B4": "=B1-B3*SUM(E:E)/4500.5"}))
    printed = found.rows("steps", found.printed)
    assert printed[-1][0] == "B4" and len(printed) < (10 if is_filled else 200)
    assert "filled down (9,000 cells)" in found.text if is_filled else len(found.rows("steps")) > 9000


def test_a_list_of_inputs_is_not_folded_like_a_table(tmp_path):
    cells = CELLS | {"D1": [[f"Item {row}", 1] for row in range(1, 9)], "B4": "=B1-B3*B2*E1*E2*E3*E4*E5*E6*E7*E8"}
    assert "Item 5" in [row[1] for row in report(write(tmp_path / "b.xlsx", cells)).rows("steps")]


def test_a_workbooks_own_calls(tmp_path):
    cells = {
        "A1": BEAM,
        "F1": [["=C2*1.25*C3-C4/2"], ["=9000-C4"]],
        "H1": "=RELIAB_FORM(F1, A1:D4)",
        "Q1": '=RELIAB_CHECK(F1, A1:D4,, "seed=7")',
        "T1": "=RELIAB_SYSTEM(F1:F2, A1:D4)",
        "Z1": [["=RELIAB_TOPF(3)"], ['=RELIAB_BETA("9000-Q", A1:D4)']],
    }
    found = Report(write(tmp_path / "b.xlsx", cells), "--min-beta", 3.8)
    expected = ("4.7941", "=C2*1.25*C3-C4/2", "55.0%", "Seed 7", "PASS", "those of g1", "Other results", "0.0013499")
    assert [part for part in expected if part not in found.text] == []
    assert found.text.count("How to check it") == 3


def test_text_from_the_workbook_stays_text(tmp_path):
    hostile = "<script>$x^$</script>"
    book = write(
        tmp_path / "b.xlsx", {"A1": [[hostile, 1], [hostile, 2], [None, 3], [hostile, '=B1-B3*B2+0*LEN("<b>")']]}
    )
    cases = file_of(book, f"member,S\n{hostile},100\n", "cases.csv")
    found = report(book, "--cases", cases, "--project", hostile, table=TABLE.replace("R,", f"{hostile},"))
    assert found.text.count(hostile) > 5
    assert not any("<script" in part or "<b>" in part for part in (found.page, *found.pictures))


def test_design_factors_that_were_left_in_are_remarked_on(book):
    found = report(book, table=TABLE.replace("f,constant,1,,B3\n", ""))
    assert "may be design factors, and were left in: 1.5 in S!B3" in found.text and "1.5 in S!B3" in found.err
    assert "design factors" not in report(book).text


def test_the_hand_check_of_a_solved_row_looks_at_its_zero(tmp_path):
    book = write(tmp_path / "b.xlsx", CELLS | {"D1": 12, "D2": "=D1^2-B2", "B4": "=B1-B3*D1^2"})
    table = TABLE.replace("cell\n", "cell,zero\n") + "x,solved,,,D1,D2\n"
    assert "see too that =S!D2 gives 0" in report(book, table=table).text


def test_the_first_page_of_several_workbooks_shows_that_one_fails(book, tmp_path):
    weak = write(tmp_path / "weak.xlsx", CELLS | {"B4": "=B1-B3*B2-50"})
    found = Report(book, weak, "--margin", "B4", "--variables", file_of(book, TABLE), "--min-beta", 3.8)
    assert re.search(r"weak.xlsx (1.99\d|2.000) FAIL", found.text.partition("Conclusion")[0])


def test_a_cov_by_the_mean_value_method_is_no_limit_state(tmp_path):
    cells = {
        "A1": BEAM,
        "F1": [["=C2*C3"], ['=1/RELIAB_BETA(F1, A1:D3,, "method=fosm")']],
        "H1": "=RELIAB_VARIABLES(A1:D4)",
    }
    text = Report(write(tmp_path / "b.xlsx", cells)).text
    assert "Limit state" not in text and "How a variables table was read" in text


@pytest.mark.long
@pytest.mark.parametrize("name", TEMPLATES)
def test_every_template_has_a_report(tmp_path, name):
    found = Report(Path(shutil.copy(template_path(name), tmp_path)))
    assert found.status == 0 and "How to check it" in found.text and "cannot be recalculated" not in found.text


def test_the_conclusion_names_a_table_that_it_does_not_judge(tmp_path):
    calls = {"H1": '=RELIAB_BETA("R-S",A1:D3)', "H3": '=RELIAB_SWEEP("R",{5;6},"R-S",A1:D3)'}
    text = Report(write(tmp_path / "b.xlsx", {"A1": PAIR, **calls}), "--min-beta", 1).text
    assert "Not judged (S!H3)" in text

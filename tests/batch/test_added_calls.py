"""`xlrel inputs`, and `xlrel run` with --margin and --variables. R - S has beta (200 - 100) / 25 = 4."""

import csv

import openpyxl
import pytest
from pytest import approx

from tests.books import command, results, write
from tests.sheet.review.test_goal_seek import SLICE, SLICE_BETA
from xlrel.batch import runner

CELLS = {
    "A1": [["Resistance", 180, "kN"], ["Load", 90, "kN"], ["Load factor", 1.5], ["Margin", "=B1-B3*B2"]],
    "B5": [["=B3*B2/B1"], ['=IF(B4>0,"OK","NG")']],
}
TABLE = "name,distribution,mean,sd,cell\nR,normal,200,20,B1\nS,normal,100,15,B2\nf,constant,1,,B3\n"


@pytest.fixture
def book(tmp_path):
    return write(tmp_path / "book.xlsx", CELLS, names={"margin": "S!$B$4", "load": "S!$B$2"})


def file_of(book, text, name="v.csv", encoding="utf-8"):
    (path := book.with_name(name)).write_text(text, encoding)
    return path


def beta(book, table=TABLE, *args, margin="B4"):
    table = file_of(book, table) if isinstance(table, str) else table
    form, check = results(book, "--margin", margin, "--variables", table, *args)
    assert (form["error"], form["warnings"]) == (None, [])
    assert check["values"][0][1] == approx(form["values"][0][1], abs=0.05)
    return form["values"][0][1]


def refusal(book, table=TABLE, margin="B4"):
    status, out, err = command("run", book, "--margin", margin, "--variables", file_of(book, table))
    assert status, out
    return out + err


@pytest.mark.parametrize("margin", ["B4", "S!B4", "=S!$B$4", "margin", "B6", "=B1-load", "=R-S", "=margin*2"])
def test_a_margin_is_a_cell_a_name_or_a_formula(book, margin):
    before = book.read_bytes()
    assert beta(book, margin=margin) == approx(4)
    assert book.read_bytes() == before


def test_options_a_correlation_and_a_variable_that_has_no_cell(book):
    assert beta(book, TABLE, "--options", "fails=above, threshold=1", margin="B5") == approx(4)
    assert beta(book, TABLE, "--correlation", file_of(book, "R,S,0.5", "c.csv")) == approx(100 / 325**0.5)
    assert beta(book, TABLE + "extra,normal,30,60,\n", margin="=B4+extra") == approx(2)


@pytest.mark.parametrize(
    "table",
    [
        "Name;Verteilung;Mittelwert;CoV;Zelle\nR;normal;200,0;0,100;=S!B1\nS;normal;100;0,150;load\nf;konstant;1;;B3",
        "Title\n\nname\tdist\tmean\tCoV\tcell\nR\tN\t200.000\t10%\t$B$1\nS\tN\t100.0\t15%\t'=B2\nf\tconst\t1\t\tB3",
        "name,R,S,f\ndistribution,normal,normal,constant\nmean,200,100,1\nsd,20,15,\ncell,B1,B2,B3",
    ],
)
def test_the_file_as_people_save_it(book, table):
    assert beta(book, file_of(book, table, encoding="utf-16")) == approx(4)


def test_a_workbook_of_variables_may_hold_real_references(book):
    rows = [["name", "distribution", "mean", "cov", "cell"], ["R", "normal", "=2*100", 10, "=B1"]]
    rows += [["S", "normal", 100, 0.15, "=[1]S!$B$2"], ["f", "constant", 1, None, '="B"&3']]
    assert beta(book, write(book.with_name("v.xlsx"), {"A1": rows}, formats={"D2": '0"%"'})) == approx(4)


@pytest.mark.parametrize("address", ["'My data'!B1", "My data!B1", "My data'!B1", "B1"])
def test_sheets_with_spaces_and_a_bare_address_on_the_one_sheet_in_use(tmp_path, address):
    book = write(tmp_path / "b.xlsx", {"My data!B1": 3, "Notes!B1": 9, "My data!C1": "=B1-1"})
    assert beta(book, f"name,distribution,mean,sd,cell\nx,normal,5,2,{address}", margin="C1") == approx(2)


def test_an_address_that_could_mean_two_cells_is_refused(tmp_path):
    book = write(tmp_path / "b.xlsx", {"Data!B1": 3, "B1": "=Data!B1*2", "C1": "=B1-1"})
    assert "several sheets" in refusal(book, "name,distribution,mean,sd,cell\nx,normal,5,2,B1", "C1")
    assert "with its sheet" in refusal(book, "name,distribution,mean,sd,cell\nx,normal,5,2,S!B1", "=B1-1")


@pytest.mark.parametrize(
    ("table", "margin", "cause"),
    [
        (TABLE, "B1-B2", "starts with ="),
        (TABLE, "Sheet9!B4", "no sheet"),
        (TABLE, "=B1-lode", "did you mean load"),
        (TABLE + "K1,normal,1,0.1,", "=K1*B4", "both a variable and an address"),
        (TABLE, "B40", "no filled cell"),
        (TABLE.replace("B2", "B22"), "B4", "S in A3"),
        (TABLE.replace("B2", "B1:B2"), "B4", "not one cell"),
        (TABLE.replace("15,", "1,5,"), "B4", "decimal comma"),
        (TABLE.replace("constant", ""), "B4", "no distribution"),
        (TABLE.replace("R,", "R (N),"), "B4", "converts no units"),
        (TABLE.replace("20,", "-20,"), "B4", "'v.csv'!D2"),
    ],
)
def test_a_slip_is_named(book, table, margin, cause):
    assert cause in refusal(book, table, margin)


def test_the_other_flags_need_a_margin_and_no_input_is_overwritten(book):
    table = file_of(book, TABLE)
    assert "needs --margin" in command("run", book, "--variables", table)[2]
    assert "also an input" in command("run", book, "--margin", "B4", "--variables", table, "--out", table)[2]
    assert "exists already" in command("inputs", book, "--margin", "B4", "--out", table)[2]


def test_a_solved_row(tmp_path):
    book = write(tmp_path / "b.xlsx", {address: value for address, value in SLICE.items() if address[0] == "A"})
    table = "name,distribution,mean,sd,cell,zero\nc,normal,20,4,A1,\nt,normal,{t},{sd},A2,\nF,solved,,,A3,A5\n"
    soil = SLICE["P1"][2]
    assert beta(book, table.format(t=soil[2], sd=soil[3]), "--options", "threshold=1", margin="A4") == approx(
        SLICE_BETA
    )


@pytest.mark.parametrize("in_processes", [False, True])
def test_changes_cases_and_the_gate(book, monkeypatch, in_processes):
    monkeypatch.setattr(runner, "_repays_processes", lambda *_: in_processes)
    assert beta(book, TABLE, "--set", "R=225") == approx(5)
    cases, out = file_of(book, "member,S\na,100\nb,125\nc,75\n", "cases.csv"), book.with_name("out.csv")
    flags = ("--variables", book.with_name("v.csv"), "--cases", cases, "--out", out, "--min-beta", 3.8)
    status, _, err = command("run", book, "--margin", "B4", *flags)
    rows = [row for row in csv.DictReader(out.read_text("utf-8-sig").splitlines()) if row["function"] == "RELIAB_FORM"]
    assert [(row["cell"], float(row["beta"]), row["verdict"]) for row in rows] == [
        ("B4", approx(4), "pass"), ("B4", approx(3), "fail"), ("B4", approx(5), "pass"),
    ]  # fmt: skip
    assert status == 1 and "b S!B4 RELIAB_FORM: beta 3.0000 is below 3.8" in err


@pytest.mark.parametrize("name", ["v.csv", "v.xlsx"])
def test_the_written_table_runs_once_it_is_completed(book, name):
    status, out, _ = command("inputs", book, "--margin", "B4", "--out", table := book.with_name(name))
    assert status == 0 and "set to 1" in out
    assert "no variable yet" in command("run", book, "--margin", "B4", "--variables", table)[2]
    if name == "v.csv":
        table.write_text(table.read_text("utf-8-sig").replace("Resistance,,180,,", "Resistance,normal,180,0.1,"))
    else:
        file = openpyxl.load_workbook(table)
        file.active["B2"], file.active["D2"] = "normal", 0.1
        file.save(table)
    assert beta(book, table) == approx((180 - 135) / 18)


def test_numbers_inside_formulas_are_named_and_labels_stay_text(tmp_path):
    book = write(tmp_path / "b.xlsx", {"A1": [["@SUM(1)", 3]], "B2": "=7.04*B1-1.35*2*3.1416"})
    out = " ".join(command("inputs", book, "--margin", "B2", "--out", tmp_path / "v.csv")[1].split())
    assert "1.35 in S!B2" in out and "above: 7.04 in S!B2." in out
    assert ",'@SUM(1)," in (tmp_path / "v.csv").read_text("utf-8-sig")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.replace(",,B3", ",,"), "never reaches the constant f"),
        ("name,distribution,mean,sd,nominal,cell\nR,normal,200,20,160,B1", "its cell S!B1 holds 180"),
    ],
)
def test_a_constant_that_reaches_nothing_and_a_nominal_value_that_is_not_the_cells(book, table, cause):
    assert all(
        cause in found["warnings"][0] for found in results(book, "--margin", "B4", "--variables", file_of(book, table))
    )

"""What a cases file's headings and rows mean, and what a run may overwrite."""

import csv
import errno
import math
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from pytest import approx
from scipy import stats

from tests.books import command, results, write

TABLE = [["name", "distribution", "mean", "sd", "Unit"], ["R", "normal", 100, 30, "N"], ["S", "normal", 50, 40, "N"]]


@pytest.fixture
def book(tmp_path):
    cells = {"A1": TABLE, "A5": [["Lever arm", 1, "m"], ["Span (mm)", 1]], "G1": "=C2*B5*B6-C3"}
    return write(tmp_path / "b.xlsx", cells | {"H1": "=RELIAB_BETA(G1, A1:D3)"}, {"arm": "S!$B$5"})


def run(book, text, *args):
    book.with_name("cases.csv").write_text(text, "utf-8")
    return command("run", book, "--cases", book.with_name("cases.csv"), *args)


def found(book, text):
    run(book, text)
    return results(book, "--cases", book.with_name("cases.csv"))


@pytest.mark.parametrize(
    "text",
    ["S (cov)\n0.6", "S [CoV %]\n60", '"S, Standardabweichung"\n30', "S (sd in N)\n30", "S.sd (N)\n30",
     "S (variance)\n900", "id,S.cov\n,%\n1,60", "S.sd,arm (m),B6 (span)\n30,1,1", "S.sd\nN\n30", "S (σ/m)\n0.6",
     "S (s/m)\n0.6", "S.sd (N/pile)\n30", "S (trucks),S.sd (trucks)\n50,30", "id,S.sd\n-,-\n1,30"],
)  # fmt: skip
def test_a_bracket_says_which_parameter(book, text):
    (result,) = found(book, text)
    assert (result["values"], result["warnings"]) == ([[approx(50 / math.hypot(30, 30))]], [])


@pytest.mark.parametrize(
    ("text", "mention"),
    [("S (kN)\n4", "in kN, but the sheet has it in N"), ("id,S\nUnits,kN\n1,4", "in kN"), ("S.sd (kN)\n4", "in kN"),
     ("arm (mm)\n900", "has it in m;"), ("S!B6 [m]\n1", "has it in mm"), ("C3 (kN)\n4", "in kN"),
     ("S (max)\n70", "S.max for a bound"), ("S.sd (cov)\n0.1", "both sd and cov"),
     ("id,floor,S\na,2,4", '"floor (label)"'), ("S (cov),S.cov\n0.1,0.1", "two columns"),
     ("S.sd (relative)\n0.1", "head it S.cov"), ("S (5% fractile)\n40", "S.nominal"),
     ("S (kN/pile)\n4", "has it in N")],
)  # fmt: skip
def test_a_heading_that_contradicts_the_sheet_is_refused(book, text, mention):
    status, out, err = run(book, text)
    assert (status, out) == (2, "")
    assert mention in err


def test_set_reads_its_heading_alike(book):
    assert results(book, "--set", "S (cov)=0.6")[0]["values"] == [[approx(50 / math.hypot(30, 30))]]
    assert "in kN" in command("run", book, "--set", "S (kN)=4")[2]


@pytest.mark.parametrize("heading", ["S (×1000)", "C3 (cov)", "arm (doubled)"])
def test_a_bracket_that_is_not_understood_fails_the_gate(book, heading):
    status, _, err = run(book, f"{heading}\n2", "--min-beta", "0")
    assert status == 1
    assert "could not be read" in err


def test_a_percentage_is_no_sd(book):
    assert "percentage" in found(book, "S.sd\n60%")[0]["error"]
    for heading, outcome in (("S.sd", "#VALUE!"), ("S.cov (%)", approx(50 / math.hypot(30, 30)))):
        cases = write(book.with_name("c.xlsx"), {"A1": [[heading], [0.6]]}, formats={"A2": "0%"})
        assert results(book, "--cases", cases)[0]["values"] == [[outcome]]


def test_a_nominal_value_keeps_its_fractile_or_its_bias(tmp_path):
    table = [["name", "dist", "nominal", "fractile", "bias", "sd"], ["R", "N", 40, stats.norm.cdf(-2), None, 30]]
    cells = {"A1": [*table, ["S", "N", 25, None, 2, 40]], "H1": '=RELIAB_BETA("R-S", A1:F3)'}
    book = write(tmp_path / "b.xlsx", cells)
    assert found(book, "R (characteristic),S.nominal\n90,10")[0]["values"] == [[approx((150 - 20) / 50)]]
    assert found(book, "R.sd\n9")[0]["values"] == [[approx((58 - 50) / 41)]]
    assert found(book, "R\n200")[0]["values"] == [[approx(3)]]


@pytest.mark.parametrize(
    ("last", "is_case"),
    [("Total,30", False), ("Summe:,30", False), ("Average,15", False), ("Max,20", False), ("Total,31", True),
     ("Total,250", True), (",30", False), ("Floor 2 total,30", False),
     ("Total load,45", True), (",45", True), ("max,30", True)],
)  # fmt: skip
def test_a_total_is_no_member(book, last, is_case):
    text = f"member,S\nB1,10\nB2,20\n{last}"
    assert len(found(book, text)) == 2 + is_case
    assert ("row 4, is a total" in run(book, text)[2]) != is_case


@pytest.mark.parametrize(
    "rows", ["Dead,10\nTotal,90\nLive,20", "Sum,90\nB1,10", "Dead,45\nLive,45\nTotal,90", "B1,45\nB2,45\n,90"]
)
def test_no_row_escapes_the_gate(book, rows):
    status, _, err = run(book, f"case,S\n{rows}", "--min-beta", "1")
    assert (status, "beta 0.2000 is below 1" in err) == (1, True)


def test_the_gate_leaves_out_a_row_that_totals_several_inputs(book):
    status, _, err = run(book, "case,S,arm\nB1,45,1\nB2,45,1\nTotal,90,2", "--min-beta", "1")
    assert (status, "row 4, is a total" in err, "left out" in err) == (0, True, True)


def test_a_row_that_is_nearly_a_total_gets_a_warning(book):
    assert "may be a total" in found(book, "case,S\nB1,10\nB2,20\nTotal,31")[2]["warnings"][0]
    assert found(book, "case,S\nB1,10\nB2,20\nTotal,60")[2]["warnings"] == []


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [("S (-)\n0.4", True), ("S (s)\n20", True), ("S.sd (-)\n0.4", True), ("id,S.sd\n-,-\n1,0.4", True),
     ("S (-)\n45", False), ("S (s)\n60", False), ("S.sd (-)\n10", False), ("S\n0.4", False)],
)  # fmt: skip
def test_a_bracket_that_could_mean_a_spread(tmp_path, text, is_doubted):
    book = write(tmp_path / "b.xlsx", {"A1": [row[:4] for row in TABLE], "H1": '=RELIAB_BETA("R-S", A1:D3)'})
    assert bool(found(book, text)[0]["warnings"]) == is_doubted


def test_a_header_in_two_rows_is_not_blamed_on_a_comma(book):
    cases = write(book.with_name("c.xlsx"), {"A1": [["id", "S"], [None, "mean", "cov"], ["a", 50, 0.4]]})
    assert "a heading of its own" in results(book, "--cases", cases)[-1]["error"]


def test_labels_and_the_verdict_follow_the_released_columns(book):
    out = book.with_name("out.csv")
    text = "floor (label),MemberID,S,label: grid line\n1,B1,0,A\n2,B2,75,=B\n3,B3,x,C"
    status, printed, _ = run(book, text, "--out", out, "--min-beta", "1.5")
    header, *rows = csv.reader(out.read_text("utf-8-sig").splitlines())
    assert (status, header[8:]) == (1, ["status", "S", "floor", "grid line", "verdict"])
    assert [[row[1], *row[10:]] for row in rows] == [
        ["B1", "1", "A", "pass"],
        ["B2", "2", "'=B", "fail"],
        ["B3", "3", "C", "fail"],
    ]
    assert printed.splitlines()[-1] == "lowest beta 0.5000: B2 S!H1; 1 with an error could be lower"
    assert found(book, text)[0]["labels"] == {"floor": "1", "grid line": "A"}


def test_out_replaces_only_results(book):
    out = book.with_name("out.xlsx")
    assert [command("run", book, "--out", out)[0] for _ in range(2)] == [0, 0]
    extended = openpyxl.load_workbook(out)
    extended.create_sheet("My notes")["A1"] = "checked"
    extended.save(out)
    damaged = book.with_name("damaged.xlsx")
    damaged.write_bytes(book.read_bytes()[:300])
    for path in (out, damaged, write(book.with_name("design.xlsx"), {"Results!A1": "book"})):
        before = path.read_bytes()
        status, _, err = command("run", book, "--out", path)
        assert (status, path.read_bytes()) == (2, before)
        assert "choose another name" in err


@pytest.mark.parametrize("is_released", [False, True])
@pytest.mark.parametrize("addition", [None, "column", "line"])
def test_out_keeps_what_was_added_to_results(book, is_released, addition):
    out = book.with_name("out.xlsx")
    run(book, "id,S,grid line (label)\n1,40,\n2,x,A", "--out", out, "--min-beta", "1")
    edited = openpyxl.load_workbook(Path(__file__).parents[2] / "released/0.1.0/results.xlsx" if is_released else out)
    sheet = edited["Results"]
    if addition == "column":
        column = sheet.max_column + 1
        for row in range(1, sheet.max_row + 1):
            sheet.cell(row, column, "Checked by" if row == 1 else "JS")
    elif addition == "line":
        sheet.cell(sheet.max_row + 2, 1, "My conclusion")
    edited.save(out)
    assert command("run", book, "--out", out)[0] == (2 if addition else 0)


@pytest.mark.parametrize(("formula", "status"), [("=#VALUE!", 0), ("=1+1", 2)])
def test_an_error_that_calc_saved_as_a_formula_is_no_addition(book, formula, status):
    out = book.with_name("out.xlsx")
    run(book, "id,S\n1,40\n2,x", "--out", out)
    edited = openpyxl.load_workbook(out)
    next(cell for row in edited["Results"] for cell in row if cell.data_type == "e").value = formula
    edited.save(out)
    assert command("run", book, "--out", out)[0] == status


def test_a_full_disk_gets_one_line(book, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", full)
    status, _, err = command("run", book, "--out", book.with_name("out.xlsx"))
    assert (status, err.count("\n"), list(book.parent.iterdir())) == (2, 1, [book])
    assert "the disk is full" in err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("flags", [[], ["-u", "--help"]])
def test_a_full_standard_output_gets_one_line(book, flags):
    call = [sys.executable, *flags[:1], "-m", "xlrel", "run", book, *flags[1:]]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(call, stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"the disk is full" in done.stderr

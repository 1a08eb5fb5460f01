"""What a file holds besides its cells: copies of other workbooks' cells, hidden rows, and errors spelt otherwise."""

import math
import zipfile

import pytest
import xlsxwriter

from tests.books import PAIR, add_links, results, write, write_stored
from xlrel.batch.verify import verify

LOADS = {"Loads!B4": 0.5, "Loads!B5": "none", "Loads!B6": "#N/A", "Wind zones!A1": [[0, 2], [3, 0.5], [100, 9]]}
BOOKS = {"other.xlsx": {"Loads!B4": 7}, "loads.xlsx": LOADS}
NAMES = {"factor": "='Loads'!$B$4", "zones": "='Wind zones'!$A$1:$B$3", "lost": "='Loads'!$Z$9"}
HALF_THE_LOAD = (10 - 2.5) / math.hypot(3, 2)


def run(tmp_path, load):
    cells = {"A1": PAIR, "F1": f"=C2-{load}", "F4": "=RELIAB_BETA(F1,A1:D3)"}
    return results(add_links(write(tmp_path / "book.xlsx", cells, {"own": "[2]Loads!$B$4"}), BOOKS, NAMES))[0]


@pytest.mark.parametrize(
    "load",
    [
        "[2]Loads!B4*C3",
        "[2]!factor*C3",
        "own*C3",
        "SUM([2]loads!B4:B5,[2]Loads!B5)*C3",
        "IFNA([2]Loads!B6,0.5)*C3",
        "VLOOKUP(ABS(C3)+3,'[2]Wind zones'!$A:$B,2)*C3",
        "INDEX([2]!zones,2,2)*C3",
        "'[2]Wind zones'!B1:B3*C3/4",  # met in the formula's own row
    ],
)
def test_a_link_is_a_constant(tmp_path, load):
    assert run(tmp_path, load)["values"] == [[pytest.approx(HALF_THE_LOAD)]]


@pytest.mark.parametrize(
    "link", ["[2]Loads!B9", "SUM([2]Loads!D1:D9)", "[2]Snow!A1", "[3]Loads!B4", "[2]!lost", "[2]!x"]
)
def test_a_link_with_no_value_is_refused(tmp_path, link):
    write(tmp_path / "loads.xlsx", {"Loads!B9": 1})  # which must not be opened
    assert "link to another workbook with no value held" in run(tmp_path, f"IFERROR({link},0)*C3")["error"]


def test_a_linked_cell_that_does_not_vary_needs_no_copy(tmp_path):
    cells = {"A1": PAIR, "E1": ("=[1]Loads!B9", 0.5), "F1": ("=C2-E1*C3", 7.5), "F4": ("=RELIAB_BETA(F1,A1:D3)", 0)}
    path = add_links(write_stored(tmp_path / "book.xlsx", cells), BOOKS)
    assert results(path)[0]["values"] == [[pytest.approx(HALF_THE_LOAD)]]


@pytest.mark.parametrize(("filtered", "plain_sum"), [(False, 7), (True, 5)])
def test_hidden_and_filtered_rows(tmp_path, filtered, plain_sum):
    sums = {"SUBTOTAL(9,": plain_sum, "SUBTOTAL(109,": 5, "AGGREGATE(9,1,": 5, "AGGREGATE(9,0,": 7, "AGGREGATE(9,5,": 6}
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["load", 1, 2, 4])
        sheet.write_formula("A5", "=SUBTOTAL(5,A2:A4)", None, 1)
        sheet.set_row(2, options={"hidden": True})
        sheet.autofilter("A1:A4")
        if filtered:
            sheet.filter_column("A", "x != 2")
        for row, (start, stored) in enumerate(sums.items(), 6):
            sheet.write_formula(row, 0, f"={start}A2:A5)", None, stored)
    found = verify(tmp_path / "book.xlsx")
    assert (found.agree, found.differ) == (6, [])


def test_errors_that_a_file_spells_otherwise(tmp_path):
    cells = {"A1": ("=NA()", "text"), "A2": ("=ISNA(A1)*1", 1), "B1": ("=MACRO()", "#VALUE!")}
    path = write_stored(tmp_path / "book.xlsx", cells | {"B2": ("=ERROR.TYPE(B1)", 14), "C1": ('="#NUM!"', "words")})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace(">text<", ">#N/A<").replace(">words<", ">#NUM!<")
    parts["xl/worksheets/sheet1.xml"] = sheet.replace('r="B1"', 'r="B1" vm="1"')
    parts["xl/metadata.xml"] = (
        '<metadata><futureMetadata name="XLRICHVALUE"><bk><rvb i="0"/></bk></futureMetadata>'
        '<valueMetadata><bk><rc t="1" v="0"/></bk></valueMetadata></metadata>'
    )
    parts["xl/richData/rdrichvalue.xml"] = '<rvData><rv s="0"><v>13</v></rv></rvData>'
    parts["xl/richData/rdrichvaluestructure.xml"] = '<rvStructures><s t="_error"><k n="errorType"/></s></rvStructures>'
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    found = verify(path)
    assert (found.agree, found.differ) == (4, [])

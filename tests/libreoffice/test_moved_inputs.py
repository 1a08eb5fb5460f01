"""A template must still work when its inputs change, although its tables cannot spill in Calc."""

import random
import shutil

import openpyxl
import pytest

from tests.libreoffice.books import headless
from tests.templates.stored import Sheet
from workbooks.layout import styles
from xlrel.files.templates import TEMPLATES, template_path

STEP = 0.05


@pytest.fixture
def book(calc, name, tmp_path):
    opened = calc.open(shutil.copy(template_path(name), tmp_path))
    yield opened
    opened.close()


def inputs(name):
    """The numbers in the yellow cells, by address."""
    yellow = styles.entry()["bg_color"].lstrip("#")
    found = {
        f"{sheet.title}!{cell.coordinate}": cell.value
        for sheet in openpyxl.load_workbook(template_path(name), read_only=True)
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "n" and cell.value and cell.fill.fgColor.rgb.endswith(yellow)
    }
    assert found
    return found


def moved(value, share):
    """As it would be typed."""
    return float(f"{value * (1 + share):.6g}")


def new_faults(book, shipped):
    """A sheet that is shipped with a warning may give others, but no table may be cut short."""
    warned = {address.rpartition(".")[0] for address in shipped}
    return {
        address: text
        for address, text in book.unusual().items()
        if address.rpartition(".")[0] not in warned or not text.startswith("warning:") or "too small" in text
    }


@pytest.mark.long
@pytest.mark.parametrize("name", TEMPLATES)
def test_all_inputs_moved_together(book, name, tmp_path):
    shipped, signs = book.unusual(), random.Random(1)
    book.invoke("enableAutomaticCalculation", False)
    for address, value in inputs(name).items():
        book[address] = moved(value, signs.choice((-STEP, STEP)))
    book.invoke("enableAutomaticCalculation", True)
    assert new_faults(book, shipped) == {}
    book.save(tmp_path / "moved.xlsx")
    results = headless(tmp_path / "moved.xlsx")
    assert results
    for cell, rows in results.items():
        first = cell.area._replace(right=cell.column + len(rows[0]) - 1)
        # Rounding may send a simulation another way, so this shows only that nothing is stale.
        expected = [pytest.approx(value, rel=0.005) if type(value) is float else value for value in rows[0]]
        assert book.rows(f"{cell.sheet}!{first.address}")[0] == expected, str(cell)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", TEMPLATES)
def test_each_input_moved_alone(book, name):
    shipped, faults = book.unusual(), {}
    for address, value in inputs(name).items():
        book[address] = moved(value, STEP)
        if found := new_faults(book, shipped):
            faults[address] = found
        book[address] = value
    assert faults == {}


@pytest.mark.parametrize("name", ["steel-components"])
def test_a_history_has_room_to_grow_and_the_summary_tells_of_an_error(book):
    assert book["Bar!E7"] == 2
    book["Bar!E7"] = 2.1  # the solvers then need more iterations
    assert book.unusual() == {}
    book["Bar!E7"] = "two"
    summary = [row[0] for row in book.rows("Summary!A1:A80")]
    assert "See the warning or error on the sheet Bar." in summary
    assert "No warnings on the sheet Beam." in summary


@pytest.mark.parametrize("name", ["starter"])
@pytest.mark.parametrize("inserted", [False, True])
def test_the_starter_takes_another_variable_in_a_spare_row_or_under_the_last(book, inserted):
    sheet = Sheet("starter", "Problem")
    row = sheet.cell("Imposed load, 50-year peak").row + (5 if inserted else 1)
    margin = sheet.cell("Margin; fails at ≤ 0")
    if inserted:
        book.insert_row(above=row)
    for column, entry in zip("DEFG", ("theta", "normal", 1, 0.05), strict=True):
        book[f"{column}{row}"] = entry
    address = margin._replace(row=margin.row + inserted).address
    book[address] = book.formula(address).replace("=", f"=F{row}*")
    assert book.unusual() == {}
    assert book.rows("A1:A130").count(["theta"]) == 2  # in FORM's table, and in how the variables were read

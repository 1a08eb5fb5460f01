"""The committed files against their builders and the engine. After a change, run `python -m workbooks`."""

import json
import re
import zipfile

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from tests.templates.stored import opened
from workbooks import design_of
from workbooks.layout.build import build
from workbooks.layout.page import Design, Field, Page
from workbooks.layout.results import result
from workbooks.layout.writer import write
from xlrel.batch.verify import verify
from xlrel.cli import main
from xlrel.files.templates import TEMPLATES, template_path
from xlrel.formula.values import ErrorValue

each_template = pytest.mark.parametrize("name", TEMPLATES)
# Rows that rounding may move on another machine. `governing` is a tie between the frame's two columns.
ADAPTIVE = (
    "RELIAB_CHECK",
    "RELIAB_SYSTEM",
    "RELIAB_GIVEN",
    "RELIAB_LIFE",
    "method=auto",
)  # these choose their own sample size
UNSTEADY_ROWS = ("iterations", "evaluations", "governing")


def contents(path):
    """Everything that the builder decides: not the results, nor the sizes of their tables."""
    book, found = openpyxl.load_workbook(path), {}
    for sheet in book:
        results = {
            place
            for area in sheet.array_formulae.values()
            for place in openpyxl.worksheet.cell_range.CellRange(area).cells
        }
        for place, cell in sheet._cells.items():  # noqa: SLF001 (iter_rows would create every empty cell)
            if isinstance(cell.value, ArrayFormula):
                found[sheet.title, place] = cell.value.text
            elif cell.value is not None and place not in results:
                value = cell.value if cell.data_type != "n" else round(cell.value, 7)
                found[sheet.title, place] = value, cell.number_format, cell.fill.fgColor.rgb
        found[sheet.title, "merged"] = sorted(map(str, sheet.merged_cells))
        found[sheet.title, "widths"] = {key: column.width for key, column in sheet.column_dimensions.items()}
        found[sheet.title, "lists"] = {str(rule.sqref): rule.formula1 for rule in sheet.data_validations.dataValidation}
    with zipfile.ZipFile(path) as package:
        found["names"] = re.findall(r"<definedName .*?</definedName>", package.read("xl/workbook.xml").decode())
        for part in package.namelist():
            if part.startswith("xl/charts/"):
                found[part] = re.findall(r"<c:f>.*?</c:f>|<a:t>.*?</a:t>", package.read(part).decode())
    return found


@each_template
def test_the_committed_file_is_what_its_builder_describes(name, tmp_path):
    write(design_of(name), tmp_path / "draft.xlsx")
    assert contents(template_path(name)) == contents(tmp_path / "draft.xlsx")


@each_template
def test_the_stored_values_are_what_the_formulas_give(name):
    found, file = verify(template_path(name)), opened(name).file
    assert found.agree > 0
    assert found.unsupported == {}

    def is_rounding(cell, stored, computed):
        formula = file.formula(cell)
        label = file.shown(cell._replace(column=formula.area.left))
        if "RELIAB_HISTORY" in formula.text or label in UNSTEADY_ROWS:
            return True
        if any(word in formula.text for word in ADAPTIVE):
            return label in ("cov", "verdict") or computed == pytest.approx(
                stored, rel=0.1, abs=0.02 * (cell.column > formula.area.left + 2)
            )
        return computed == pytest.approx(stored, rel=1e-4, abs=0)

    assert [difference for difference in found.differ if not is_rounding(*difference)] == []


@each_template
def test_it_runs_with_no_error_and_no_unexplained_warning(name, capsys):
    assert main(["run", str(template_path(name)), "--json"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    assert results
    assert [found for found in results if found["error"]] == []
    warned = {found["sheet"] for found in results if "warning:" in json.dumps(found["values"])}
    assert warned == ({"Normal runs", "Higher runs"} if name == "portal-frame" else set())
    file = opened(name).file
    shown = [file.shown(cell) for formula in file.formulas() for cell in file.occupied(formula.area)]
    assert ErrorValue not in map(type, shown)


@each_template
def test_it_prints_one_page_wide_and_keeps_its_values_on_opening(name):
    with zipfile.ZipFile(template_path(name)) as package:
        assert b"fullCalcOnLoad" not in package.read("xl/workbook.xml")
        assert b"<dc:creator>xlrel</dc:creator>" in package.read("docProps/core.xml")
        sheets = [package.read(part) for part in package.namelist() if part.startswith("xl/worksheets/sheet")]
    assert sheets
    assert all(b'fitToPage="1"' in sheet and b'fitToHeight="0"' in sheet for sheet in sheets)


def test_a_build_is_reproducible_and_verifies_exactly(tmp_path):
    first, second = tmp_path / "first.xlsx", tmp_path / "second.xlsx"
    for path in (first, second):
        build(design_of("starter"), path)
    assert first.read_bytes() == second.read_bytes()
    assert verify(first).differ == []


def test_a_build_refuses_an_error_value(tmp_path):
    page = Page("Sheet", (10, 10))
    result(page, '=RELIAB_MC("x")')
    with pytest.raises(ValueError, match="no variables"):
        build(Design("Broken", [page]), tmp_path / "broken.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_nothing_may_lie_over_a_table():
    page = Page("Sheet", (10, 10))
    result(page, '=RELIAB_MC("x")')
    page.row -= 1
    with pytest.raises(ValueError, match="lies over"):
        page.line(Field("note"))

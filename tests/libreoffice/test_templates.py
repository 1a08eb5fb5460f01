import pytest

from tests.libreoffice.books import differences
from xlrel.files.templates import TEMPLATES, template_path
from xlrel.files.workbook import Workbook
from xlrel.formula.values import ErrorValue


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.long
def test_a_template_recalculates_as_in_the_headless_run(calc, name, tmp_path):
    path = tmp_path / f"{name}.xlsx"
    path.write_bytes(template_path(name).read_bytes())
    book = calc.open(path)  # which recalculates it
    # Calc rounds a formula's last digit in its own way, which can send the check's sampling elsewhere.
    assert differences(book, path, sampled=("RELIAB_CHECK",)) == []
    book.save(tmp_path / "saved.xlsx")
    book.close()
    saved = Workbook(tmp_path / "saved.xlsx")
    cells = [cell for formula in saved.formulas() for cell in saved.occupied(formula.area)]
    assert cells
    assert [(str(cell), saved.shown(cell)) for cell in cells if type(saved.shown(cell)) is ErrorValue] == []

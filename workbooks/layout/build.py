"""Builds a workbook twice: once to calculate it, and again with the results as its stored values."""

from pathlib import Path
from tempfile import TemporaryDirectory

from workbooks.layout.page import Design, Ref
from workbooks.layout.writer import Results, write
from xlrel.batch.headless import Headless
from xlrel.core.safe_files import replacing
from xlrel.formula.values import ErrorValue, as_grid


def build(design: Design, path: Path) -> None:
    with TemporaryDirectory() as folder:
        draft = Path(folder) / path.name
        write(design, draft)
        results = _calculated(draft)
    with replacing(path) as temporary:
        write(design, temporary, results)


def _calculated(path: Path) -> Results:
    headless, results = Headless(path), {}
    scenario = headless.book.unchanged
    # The calls first, so that an error is reported where it arises.
    for formula in (*headless.formulas, *headless.file.formulas()):
        cell = formula.area.cell(0, 0)
        if formula.spills:
            rows = as_grid(scenario.settled(scenario.result_at, cell).value).rows()
        else:
            rows = [[scenario.constant(cell)]]
        if any(type(value) is ErrorValue for row in rows for value in row):
            causes = [answer.error or answer.rows[:20] for answer in scenario.answers.get(cell, {}).values()]
            raise ValueError(f"{path.name}: {cell} {formula.text} shows an error value: {causes or rows}")
        results[Ref(cell.sheet, cell.row - 1, cell.column - 1)] = rows
    return results

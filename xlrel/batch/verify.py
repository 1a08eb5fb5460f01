"""Recomputes each formula from the stored values that it reads, and compares with its own stored value."""

from dataclasses import dataclass, field
from pathlib import Path

from xlrel.batch.headless import Headless
from xlrel.core.errors import FileError, XlrelError
from xlrel.core.progress import doing
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Unsupported
from xlrel.sheet.cells.host import NotStored
from xlrel.sheet.cells.stored import Difference, StoredValues


@dataclass
class Verification:
    agree: int = 0
    unsupported: dict[Cell, str] = field(default_factory=dict)
    differ: list[Difference] = field(default_factory=list)


def verify(path: Path) -> Verification:
    headless, found = Headless(path, any_size=True), Verification()
    file, formulas = headless.file, list(headless.file.formulas())
    if formulas and all(file.shown(formula.area.cell(0, 0)) is NotStored.VALUE for formula in formulas):
        raise FileError(
            f"{path} has no stored values to compare with; calculate it in a spreadsheet program and save it"
        )
    stored = StoredValues(file, lambda cell, name, args: headless.book.unchanged.answer(cell, name, args).value)
    with doing(lambda: f"{found.agree + len(found.differ) + len(found.unsupported):,} cells checked"):
        for formula in formulas:
            cells = file.occupied(formula.area)
            try:
                differences = stored.differences(formula)
            except (Unsupported, XlrelError) as reason:
                found.unsupported.update(dict.fromkeys(cells, str(reason)))
            else:
                found.differ += differences
                found.agree += len(cells) - len(differences)
    return found

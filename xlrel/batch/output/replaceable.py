"""Whether `--out` may replace a workbook. A slip on the command line must not cost anyone's own work."""

import re
import zipfile
from pathlib import Path

from xlrel.batch.output.result_files import CELL_COUNT, COLUMNS
from xlrel.core.errors import FileError, attempt
from xlrel.core.safe_files import is_workbook
from xlrel.files.plain_workbook import is_as_written
from xlrel.files.stored_errors import ERRORS
from xlrel.files.workbook import Workbook
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.values import Constant
from xlrel.sheet.cells.host import NotStored
from xlrel.sheet.tables.units import without_unit

_Row = dict[int, Constant | NotStored]  # by column
_CELL, _STATUS = COLUMNS.index("cell") + 1, COLUMNS.index("status") + 1
_PROPERTIES = "docProps/core.xml"


def check_replaceable(path: Path) -> None:
    if path.is_file() and is_workbook(path) and not _holds_only_results(path):
        raise FileError(f"--out {path} is a workbook that holds more than xlrel's results; choose another name")


def _holds_only_results(path: Path) -> bool:
    if is_as_written(path, "Results"):
        return True
    file = attempt(Workbook, path)
    if not isinstance(file, Workbook) or file.sheets[0] != "Results":
        return False
    if any(formula.text[1:] not in ERRORS for formula in file.formulas()):  # Calc saves an error as a formula
        return False
    if not all(re.fullmatch(r"Tables\d*", sheet) for sheet in file.sheets[1:]):
        return False
    rows: dict[int, _Row] = {}
    for cell in _filled(file, "Results"):
        rows.setdefault(cell.row, {})[cell.column] = file.shown(cell)
    header = rows.pop(1, {})
    if tuple(header.get(column) for column in range(1, len(COLUMNS) + 1)) != COLUMNS:
        return False
    if not all(_is_result(row) and row.keys() <= header.keys() for row in rows.values()):
        return False
    if (written := _cells_written(path)) is not None:
        return sum(len(_filled(file, sheet)) for sheet in file.sheets) <= written
    ran = [row for row in rows.values() if _CELL in row]
    return all(
        _could_be_input(str(header[column]), [row.get(column) for row in ran]) for column in header if column > _STATUS
    )


def _filled(file: Workbook, sheet: str) -> list[Cell]:
    return [cell for cell in file.occupied(Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)) if file.shown(cell) != ""]


def _is_result(row: _Row) -> bool:
    return 1 in row and re.match("ok$|warning: |error: ", str(row.get(_STATUS))) is not None


def _cells_written(path: Path) -> int | None:
    """Return how many cells xlrel wrote to the file, or None for an early release, which kept no count."""
    with zipfile.ZipFile(path) as package:
        properties = package.read(_PROPERTIES) if _PROPERTIES in package.namelist() else b""
    match = re.search(rf"{CELL_COUNT}(\d{{1,12}})".encode(), properties)
    return int(match[1]) if match else None


def _could_be_input(heading: str, values: list[Constant | NotStored]) -> bool:
    """An input is headed by a name or an address, and every case that ran has it."""
    is_name = " " not in without_unit(heading.rpartition("!")[2])
    return heading == "verdict" or (is_name and None not in values)

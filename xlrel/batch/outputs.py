"""Results as JSON, CSV or .xlsx. A workbook's text stays text in each."""

import csv
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlrel.batch.headless import Record
from xlrel.doubts import status_of
from xlrel.files import replacing
from xlrel.formula.values import ErrorValue
from xlrel.methods.closed_forms import to_pf

SUFFIXES = (".xlsx", ".csv")
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LAST_ROW = 1_048_576


def to_json(content: Any) -> str:
    """ASCII, so that it survives any console or pipe."""
    return json.dumps(content, default=str, allow_nan=False)


def json_record(record: Record) -> dict[str, Any]:
    cell = record.cell
    found = {
        "book": record.book,
        "sheet": cell and cell.sheet,
        "cell": cell and cell.address,
        "formula": record.formula,
    }
    found |= {"case": record.case} if record.case is not None else {}
    return found | {"values": record.values, "error": record.error, "warnings": record.warnings}


def status(record: Record) -> str:
    return f"error: {record.error}" if record.error else status_of(record.warnings)


def summary(records: Sequence[Record]) -> list[list[Any]]:
    """A header, then one row for each cell of each case."""
    inputs = list(dict.fromkeys(heading for record in records for heading in record.inputs))
    rows: list[list[Any]] = [["book", "case", "sheet", "cell", "function", "value", "beta", "pf", "status", *inputs]]
    for record in records:
        values, cell = record.values, record.cell
        value, beta, pf = values[0][0] if len(values) == len(values[0]) == 1 else None, None, None
        if len(values) > 2 and len(values[0]) > 1 and (values[0][0], values[1][0]) == ("beta", "pf"):
            beta, pf = values[0][1], values[1][1]
        elif record.error:
            beta = pf = value if type(value) is ErrorValue else ErrorValue.VALUE
        elif record.beta is not None:
            beta, pf = record.beta, value if value in (0, 1) and record.function == "RELIAB_PF" else to_pf(record.beta)
        place = [record.book, record.case, cell and cell.sheet, cell and cell.address, record.function]
        rows.append([*place, value, beta, pf, status(record), *map(record.inputs.get, inputs)])
    return rows


def write_results(path: Path, records: Sequence[Record]) -> None:
    with replacing(path) as temporary:
        (_write_csv if path.suffix.lower() == ".csv" else _write_workbook)(temporary, records)


def _write_csv(path: Path, records: Sequence[Record]) -> None:
    # The byte-order mark tells Excel that it is UTF-8. An apostrophe keeps text from opening as a formula.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_MINIMAL)
        for row in summary(records):
            writer.writerow([_inert(value) if type(value) is str else value for value in row])


def _inert(text: str) -> str:
    # A program that splits at semicolons or tabs instead would start a new cell there.
    text = re.sub(r"([;\t\r\n][\s\"]*)(?=[=+\-@])", r"\1'", text)
    return f"'{text}" if _FORMULA_START.match(text) else text


def _write_workbook(path: Path, records: Sequence[Record]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    book, bold = openpyxl.Workbook(write_only=True), Font(bold=True)

    def sheet_named(title: str, widths: Sequence[int]) -> Any:
        sheet = book.create_sheet(title)
        for letter, width in zip("ABCDEFGHI", widths, strict=False):
            sheet.column_dimensions[letter].width = width
        return sheet

    def append(sheet: Any, row: Sequence[Any], is_header: bool = False) -> None:
        cells = []
        for value in row:
            if type(value) in (str, ErrorValue):
                cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value))[:32_767])
                cell.data_type = "e" if type(value) is ErrorValue else "s"
                if is_header:
                    cell.font = bold
                value = cell
            cells.append(value)
        sheet.append(cells)

    results = sheet_named("Results", (24, 14, 16, 8, 20, 13, 13, 13, 40))
    results.freeze_panes = "A2"
    for number, row in enumerate(summary(records)):
        append(results, row, number == 0)
    used = _LAST_ROW
    for record in records:
        if len(record.values) > 1 or len(record.values[0]) > 1:
            if used + len(record.values) + 2 > _LAST_ROW:
                tables, used = sheet_named("Tables", (18, *[14] * 8)), 0
            append(tables, [" | ".join(str(part) for part in (record.book, record.case, record.cell) if part)], True)
            for row in [*record.values, []]:
                append(tables, row)
            used += len(record.values) + 2
    book.save(path)

"""Results as JSON, CSV or .xlsx. A workbook's text stays text in each."""

import csv
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from xlrel.batch.headless import Record
from xlrel.batch.judgement import Judgement, judge
from xlrel.core.diagnostics import status_of
from xlrel.core.safe_files import replacing
from xlrel.files.plain_workbook import PlainWorkbook
from xlrel.formula.addresses import LAST_ROW
from xlrel.formula.values import ErrorValue
from xlrel.practice.closed_forms import to_pf

SUFFIXES = (".xlsx", ".csv")
# Every release starts with these, in this order. They are also how a results file is known.
COLUMNS = ("book", "case", "sheet", "cell", "function", "value", "beta", "pf", "status")
# A results workbook keeps this among its properties, so that what a user adds to it can be noticed.
CELL_COUNT = "xlrel-cells-"
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
Rows = Sequence[Sequence[Any]]


def to_json(content: Any) -> str:
    """ASCII, so that it survives any console or pipe."""
    return json.dumps(content, default=str, allow_nan=False)


def json_record(record: Record) -> dict[str, Any]:
    cell = record.cell
    found: dict[str, Any] = {
        "book": record.book,
        "sheet": cell and cell.sheet,
        "cell": cell and cell.address,
        "formula": record.formula,
    }
    found |= {"case": record.case} if record.case is not None else {}
    found |= {"labels": dict(record.labels)} if record.labels else {}
    return found | {"values": record.values, "error": record.error, "warnings": record.warnings}


def status(record: Record) -> str:
    return f"error: {record.error}" if record.error else status_of(record.warnings)


def summary(records: Sequence[Record], min_beta: float | None = None) -> list[list[Any]]:
    """A header, then one row for each cell of each case."""
    inputs = list(dict.fromkeys(heading for record in records for heading in record.inputs))
    labels = list(dict.fromkeys(heading for record in records for heading in record.labels))
    # A label that is called like a column of results must not be taken for it.
    headings = [f"{label} (label)" if label in (*COLUMNS, *inputs, "verdict") else label for label in labels]
    rows: list[list[Any]] = [[*COLUMNS, *inputs, *headings, *([] if min_beta is None else ["verdict"])]]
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
        given = [*map(record.inputs.get, inputs), *map(record.labels.get, labels)]
        verdict = [] if min_beta is None else [_verdict(judge(record, min_beta))]
        rows.append([*place, value, beta, pf, status(record), *given, *verdict])
    return rows


def _verdict(judgement: Judgement) -> str | None:
    return "fail" if judgement.is_failure else "pass" if judgement is Judgement.PASSES else None


def write_results(path: Path, records: Sequence[Record], min_beta: float | None = None) -> None:
    _write(path, summary(records, min_beta), lambda book, rows: _fill_with_results(book, rows, records))


def write_table(path: Path, title: str, rows: Rows, widths: Sequence[int]) -> None:
    _write(path, rows, lambda book, rows: _headed_sheet(book, title, rows, widths))


def _write(path: Path, rows: Rows, fill: Callable[[PlainWorkbook, Rows], object]) -> None:
    with replacing(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(temporary, rows)
        else:
            fill(book := PlainWorkbook(), rows)
            book.save(temporary)


def _write_csv(path: Path, rows: Rows) -> None:
    # The byte-order mark tells Excel that it is UTF-8. An apostrophe keeps text from opening as a formula.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_MINIMAL)
        for row in rows:
            writer.writerow([_inert(value) if type(value) is str else value for value in row])


def _inert(text: str) -> str:
    # A program that splits at semicolons or tabs instead would start a new cell there.
    text = re.sub(r"([;\t\r\n][\s\"]*)(?=[=+\-@])", r"\1'", text)
    return f"'{text}" if _FORMULA_START.match(text) else text


def _fill_with_results(book: PlainWorkbook, rows: Rows, records: Sequence[Record]) -> None:
    _headed_sheet(book, "Results", rows, (24, 14, 16, 8, 20, 13, 13, 13, 40))
    tables = None
    for record in records:
        if len(record.values) > 1 or len(record.values[0]) > 1:
            if tables is None or len(tables.rows) + len(record.values) + 2 > LAST_ROW:
                tables = book.add_sheet("Tables", (18, *[14] * 8))
            parts = (record.book, record.case, record.cell, record.is_added and record.function)
            tables.append([" | ".join(str(part) for part in parts if part)], is_header=True)
            for row in [*record.values, []]:
                tables.append(row)
    book.properties.keywords = f"{CELL_COUNT}{sum(sheet.filled for sheet in book.sheets)}"


def _headed_sheet(book: PlainWorkbook, title: str, rows: Rows, widths: Sequence[int]) -> None:
    sheet = book.add_sheet(title, widths, has_header=True)
    for number, row in enumerate(rows):
        sheet.append(row, is_header=number == 0)

"""The rows of a CSV file or a workbook, as people really save them."""

import codecs
import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from xlrel.batch.headless import Headless
from xlrel.batch.workbook import Workbook
from xlrel.errors import FileError, XlrelError, attempt
from xlrel.files import read_bytes
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.values import Constant, ErrorValue
from xlrel.sheet.tables.number_text import Percent, percent_in, tidy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
Row = tuple[int, list[Constant]]
Percentages = dict[tuple[int, int], Percent | None]


class Contents(NamedTuple):
    rows: list[Row]  # those that are not blank, with their line numbers
    delimiter: str | None  # None for a workbook
    is_encoding_guessed: bool
    percentages: Percentages  # the cells with a percent format, by line and place in it


def contents_of(path: Path) -> Contents:
    content = read_bytes(path)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods") or content.startswith((b"PK\x03\x04", b"\xd0\xcf")):
        rows, percentages = _sheet_rows(Headless(path))
        return Contents(_tidied(rows), None, False, percentages)
    text, is_guessed = _decoded(content)
    rows, delimiter = _text_rows(text, path)
    return Contents(_tidied(rows), delimiter, is_guessed, {})


def _tidied(rows: list[Row]) -> list[Row]:
    cleaned = [(line, [(tidy(value) or None) if type(value) is str else value for value in row]) for line, row in rows]
    return [(line, row) for line, row in cleaned if any(value is not None for value in row)]


def _decoded(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) >= content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        # Digits are the same in every code page, and a heading that is misread matches nothing.
        return content.decode(encoding or "cp1252", errors="replace"), True


def _text_rows(text: str, path: Path) -> tuple[list[Row], str]:
    text = text.rstrip("\x1a\0")
    declared = re.match(r'"?sep=(.)"?\r?\n', text)
    if declared:
        text = "\n" + text[declared.end() :]
    lines = [line for line in re.sub(r'"[^"]*"', "", text).splitlines() if line.strip()]
    splitting = (
        mark
        for mark in "\t;|"
        if 2 * sum(mark in line for line in lines) > len(lines) or (lines and all(mark in line for line in lines[-2:]))
    )
    delimiter = declared[1] if declared else next(splitting, ",")
    try:
        reader = csv.reader(
            io.StringIO(text, newline=""),
            delimiter=delimiter,
            skipinitialspace=True,
            strict='"' in text and text.count('"') % 2 == 1,
        )
        return [(reader.line_num, list(row)) for row in reader], delimiter
    except (csv.Error, ValueError, TypeError) as error:
        raise FileError(f"{path} cannot be read as CSV: {error}") from None


def _sheet_rows(headless: Headless) -> tuple[list[Row], Percentages]:
    file: Workbook = headless.file
    filled = {
        sheet: cells for sheet in file.sheets if (cells := file.occupied(Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)))
    }
    sheet = file.sheet("cases") or next(iter(filled), "")
    if len(filled) > 1 and sheet.casefold() != "cases":
        raise FileError(f"{file.path} has several sheets; name the one with the cases Cases")

    def value(cell: Cell) -> Constant:
        found = attempt(headless.book.unchanged.constant, cell)
        return ErrorValue.VALUE if isinstance(found, XlrelError) else found

    rows: dict[int, list[Constant]] = {}
    for cell in filled.get(sheet, ()):
        row = rows.setdefault(cell.row, [])
        row += [*[None] * (cell.column - 1 - len(row)), value(cell)]
    codes = file.percent_formats(Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN))
    return list(rows.items()), {(cell.row, cell.column - 1): percent_in(code) for cell, code in codes.items()}

"""The rows of a CSV file or a workbook, as people really save them."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from xlrel.core.errors import FileError, XlrelError, attempt
from xlrel.core.safe_files import read_bytes
from xlrel.files.workbook import Workbook
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Constant, ErrorValue
from xlrel.sheet.cells.neighbours import whole_sheet
from xlrel.sheet.cells.scenario import Book
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.tables.number_text import Percent, percent_in, read_number, tidy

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
    formulas: dict[tuple[int, int], str]


def contents_of(path: Path, title: str) -> Contents:
    """Of several sheets, the one called `title` is read."""
    content = read_bytes(path)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods") or content.startswith((b"PK\x03\x04", b"\xd0\xcf")):
        return _sheet_contents(Workbook(path), title)
    text, is_guessed = _decoded(content)
    rows, delimiter = _text_rows(text, path)
    return Contents(_tidied(rows), delimiter, is_guessed, {}, {})


def decimal_mark(texts: Iterable[tuple[int, str]], path: Path) -> str | None:
    """The mark that a file's unambiguous numbers use. Each text comes with its line."""
    seen: dict[str, str] = {}
    for line, text in texts:
        if ("," in text or "." in text) and type(attempt(read_number, text)) is float:
            seen.setdefault("," if text.rfind(",") > text.rfind(".") else ".", f"{text} in line {line}")
    if len(seen) > 1:
        raise FileError(f"{path} mixes decimal points ({seen['.']}) with decimal commas ({seen[',']}); use one")
    return next(iter(seen), None)


def usual_mark(text: str, delimiter: str | None) -> str | None:
    """With no other evidence, a comma-separated file has decimal points, and a semicolon one decimal commas."""
    mark = {",": ".", ";": ","}.get(delimiter or "")
    return mark if mark and text.count(mark) == 1 else None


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


def _sheet_contents(file: Workbook, title: str) -> Contents:
    filled = {sheet: cells for sheet in file.sheets if (cells := file.occupied(whole_sheet(sheet)))}
    sheet = file.sheet(title) or next(iter(filled), "")
    if len(filled) > 1 and sheet.casefold() != title.casefold():
        raise FileError(f"{file.path} has several sheets; name the one with the {title.lower()} {title}")
    scenario = Book(file, FUNCTIONS).unchanged

    def value(cell: Cell) -> Constant:
        found = attempt(scenario.constant, cell)
        return ErrorValue.VALUE if isinstance(found, XlrelError) else found

    rows: dict[int, list[Constant]] = {}
    formulas = {}
    for cell in filled.get(sheet, ()):
        row = rows.setdefault(cell.row, [])
        row += [*[None] * (cell.column - 1 - len(row)), value(cell)]
        if formula := file.formula(cell):
            formulas[cell.row, cell.column - 1] = formula.text
    codes = file.percent_formats(whole_sheet(sheet))
    percentages = {(cell.row, cell.column - 1): percent_in(code) for cell, code in codes.items()}
    return Contents(_tidied(list(rows.items())), None, False, percentages, formulas)

"""A cases file, one row a member, as people really save it."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from xlrel.batch.headless import Headless
from xlrel.batch.targets import Target, Targets, UnknownTarget
from xlrel.batch.workbook import Workbook
from xlrel.errors import FileError, ModelError, XlrelError, attempt, quoted
from xlrel.files import read_bytes
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.values import Constant, ErrorValue
from xlrel.sheet.tables.arguments import shown
from xlrel.sheet.tables.number_text import looks_numeric, read_number, tidy

_LABELS = re.compile(
    r"(case|member|name|id|label|mark|ref|no|nr|number|#|notes?|comments?|description|remarks?)"
    r"[ _.]*(id|name|no\.?|mark)?",
    re.I,
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ROWS_SEARCHED_FOR_A_HEADER = 30
Row = tuple[int, list[Constant]]


class Case(NamedTuple):
    label: str | None
    changes: dict[Target, Constant]
    error: str | None = None


@dataclass(frozen=True)
class CasesFile:
    path: Path
    rows: list[Row]  # those that are not blank, with their line numbers
    delimiter: str | None  # None for a workbook
    is_encoding_guessed: bool = False

    @classmethod
    def read(cls, path: Path) -> "CasesFile":
        content = read_bytes(path)
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods") or content.startswith(
            (b"PK\x03\x04", b"\xd0\xcf")
        ):
            rows, delimiter, is_guessed = _sheet_rows(Headless(path)), None, False
        else:
            text, is_guessed = _decoded(content)
            rows, delimiter = _text_rows(text, path)
        cleaned = [
            (line, [(tidy(value) or None) if type(value) is str else value for value in row]) for line, row in rows
        ]
        return cls(
            path,
            [(line, row) for line, row in cleaned if any(value is not None for value in row)],
            delimiter,
            is_guessed,
        )

    def cases(self, targets: Targets) -> list[Case]:
        """The headings mean what they mean in one workbook."""
        start = self._header_row(targets)
        header, rows = self.rows[start][1], self.rows[start + 1 :]
        if self.delimiter == "," and len(header) == 1:  # one column, so a comma is a decimal mark
            rows = [(line, [",".join(str(value) for value in row if value is not None)]) for line, row in rows]
        columns, label = self._columns(header, rows, targets)
        rows = [
            row
            for number, row in enumerate(rows)
            if row[1] != header and not (number == 0 and _is_units(row[1], columns))
        ]
        if not rows:
            raise FileError(f"{self.path} has a header but no cases")
        mark = self._decimal_mark(rows, columns)
        return [self._case(line, row, header, columns, label, mark) for line, row in rows]

    def _header_row(self, targets: Targets) -> int:
        for number, (_, row) in enumerate(self.rows[:_ROWS_SEARCHED_FOR_A_HEADER]):
            if any(map(looks_numeric, row)) and sum(value is not None for value in row) > 1 and number:
                break
            if any(type(value) is str and not isinstance(attempt(targets.find, value), UnknownTarget) for value in row):
                return number
        if not self.rows:
            raise FileError(f"{self.path} is empty")
        widest = max(
            (row for _, row in self.rows[:3]), key=lambda row: sum(type(v) is str and not looks_numeric(v) for v in row)
        )
        last = next(value for value in reversed(widest) if value is not None)
        raise FileError(f"{self.path} has no header row that can be used: {attempt(targets.find, str(last))}")

    def _columns(
        self, header: list[Constant], rows: list[Row], targets: Targets
    ) -> tuple[dict[int, Target], int | None]:
        columns: dict[int, Target] = {}
        labels = []
        first = min(
            next(index for index, value in enumerate(row) if value is not None)
            for row in (header, *(row for _, row in rows))
        )
        for index, heading in enumerate(header):
            target = attempt(targets.find, str(heading)) if heading is not None else None
            if isinstance(target, Target):
                if any(other.place == target.place for other in columns.values()):
                    raise FileError(f"{self.path}: two columns set {target.place}")
                columns[index] = target
            elif target is not None and not isinstance(target, UnknownTarget):
                raise FileError(f"{self.path}: {target}")
            elif _LABELS.fullmatch(str(heading)) or (
                index == first and _names_members(heading, [row[index] for _, row in rows if index < len(row)])
            ):
                labels.append(index)
            elif target is not None:
                raise FileError(f"{self.path}: {target}; head a column of labels with member or note")
        return columns, next(iter(labels), None)

    def _decimal_mark(self, rows: list[Row], columns: dict[int, Target]) -> str | None:
        """The mark that the file's unambiguous numbers use."""
        seen: dict[str, str] = {}
        for line, row in rows if self.delimiter else ():
            for text in (value for index, value in enumerate(row) if index in columns and type(value) is str):
                if ("," in text or "." in text) and type(attempt(read_number, text)) is float:
                    seen.setdefault("," if text.rfind(",") > text.rfind(".") else ".", f"{text} in line {line}")
        if len(seen) > 1:
            raise FileError(
                f"{self.path} mixes decimal points ({seen['.']}) with decimal commas ({seen[',']}); use one"
            )
        return next(iter(seen), None)

    def _case(
        self,
        line: int,
        row: list[Constant],
        header: list[Constant],
        columns: dict[int, Target],
        label: int | None,
        mark: str | None,
    ) -> Case:
        row = row + [None] * (len(header) - len(row))
        given = None if label is None else row[label]
        name = f"row {line}" if given is None else given if type(given) is str else shown(given)
        # With no other evidence, a comma-separated file has decimal points, and a semicolon one decimal commas.
        usual = {",": ".", ";": ","}.get(self.delimiter or "")
        try:
            for index, value in enumerate(row):
                if value is not None and index != label and (index >= len(header) or header[index] is None):
                    raise ModelError(f"{quoted(value)} has no heading; is a decimal comma splitting a number?")
            changes = {}
            for index, target in columns.items():
                is_usual = usual is not None and str(row[index]).count(usual) == 1
                changes[target] = target.read(row[index], mark or (usual if is_usual else None))
        except ModelError as error:
            return Case(name, {}, f"{self.path.name}, row {line}: {error}")
        return Case(name, changes)


def _names_members(heading: Constant, values: list[Constant]) -> bool:
    """A first column of words; or an unheaded one, such as the index that pandas writes."""
    return heading is None or not any(map(looks_numeric, values))


def _is_units(row: list[Constant], columns: dict[int, Target]) -> bool:
    values = [
        row[index]
        for index, target in columns.items()
        if target.is_numeric and index < len(row) and row[index] is not None
    ]
    if not values or any(type(value) is not str or looks_numeric(value) for value in values):
        return False
    has_label = any(
        value not in (None, "-", "unit", "units", "Unit", "Units")
        for index, value in enumerate(row)
        if index not in columns
    )
    return all(str(value)[0] in "([" for value in values) or (not has_label and len(row) > len(columns))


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


def _sheet_rows(headless: Headless) -> list[Row]:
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
    return list(rows.items())

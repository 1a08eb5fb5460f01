"""Writes sheets of plain values. openpyxl makes the package, but would take several times as long over the cells."""

import io
import math
import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import openpyxl
from openpyxl.styles import DEFAULT_FONT, Font

from xlrel.core import limits
from xlrel.formula.addresses import column_letters
from xlrel.formula.values import ErrorValue

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PLACE_OF_THE_ROWS = re.compile(rb"<sheetData>.*</sheetData>", re.DOTALL)
_ROWS_AT_ONCE = 2000
_NUMBERS = (float, int)
_letters = lru_cache(maxsize=None)(column_letters)


class Sheet:
    def __init__(self, outline: Any) -> None:
        self.outline = outline
        # This placeholder cell marks where the rows will go, and makes openpyxl save a bold style.
        outline["A1"], outline["A1"].font = 0, Font(DEFAULT_FONT.name, DEFAULT_FONT.sz, bold=True)
        self._bold = f' s="{outline["A1"].style_id}"'
        self.rows: list[str] = []
        self.filled = self._width = 0

    def append(self, values: Sequence[Any], is_header: bool = False) -> None:
        number, style = len(self.rows) + 1, self._bold if is_header else ""
        cells = [
            f'<c r="{_letters(column)}{number}"{style}{content}</c>'
            for column, value in enumerate(values, 1)
            if (content := _content(value))
        ]
        self.rows.append(f'<row r="{number}">{"".join(cells)}</row>')
        self.filled, self._width = self.filled + len(cells), max(self._width, len(values))

    def write(self, outline: bytes, part: Any) -> None:
        before, after = _PLACE_OF_THE_ROWS.split(outline)
        extent = f'<dimension ref="A1:{_letters(self._width)}{len(self.rows)}"'
        part.write(re.sub(rb'<dimension ref="[^"]*"', extent.encode(), before) + b"<sheetData>")
        for first in range(0, len(self.rows), _ROWS_AT_ONCE):
            part.write("".join(self.rows[first : first + _ROWS_AT_ONCE]).encode())
        part.write(b"</sheetData>" + after)


class PlainWorkbook:
    def __init__(self) -> None:
        self._book = openpyxl.Workbook()
        self._book.remove(self._book.active)
        self.properties = self._book.properties
        self.sheets: list[Sheet] = []

    def add_sheet(self, title: str, widths: Sequence[int], has_header: bool = False) -> Sheet:
        outline = self._book.create_sheet(title)
        for column, width in enumerate(widths, 1):
            outline.column_dimensions[column_letters(column)].width = width
        outline.freeze_panes = "A2" if has_header else None
        self.sheets.append(Sheet(outline))
        return self.sheets[-1]

    def save(self, path: Path) -> None:
        self._book.save(outlines := io.BytesIO())
        sheets, content = {sheet.outline.path.lstrip("/"): sheet for sheet in self.sheets}, io.BytesIO()
        with ZipFile(outlines) as old, ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as new:
            for name in old.namelist():
                with new.open(name, "w") as part:
                    if name in sheets:
                        sheets[name].write(old.read(name), part)
                    else:
                        part.write(old.read(name))
            new.comment = _seal(new, self.sheets[0].outline.title)
        path.write_bytes(content.getvalue())


def is_as_written(path: Path, first_sheet: str) -> bool:
    """Tell whether PlainWorkbook wrote this file, and no part of it has changed since."""
    try:
        with ZipFile(path) as package:
            return package.comment == _seal(package, first_sheet)
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def _seal(package: ZipFile, first_sheet: str) -> bytes:
    parts = [(part.filename, part.file_size, part.CRC) for part in package.infolist()]
    return f"xlrel-{zlib.crc32(ascii((first_sheet, parts)).encode()):08x}".encode()


def _content(value: Any) -> str:
    """A cell's XML from its type on, or nothing for an empty one."""
    if type(value) is str:
        return _text(value) if value else ""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, _NUMBERS):
        return f"><v>{float(value)!r}</v>" if math.isfinite(value) else ""
    if isinstance(value, ErrorValue):
        return f' t="e"><v>{value}</v>'
    return "" if value is None else _text(str(value))


@lru_cache(maxsize=1024)
def _text(text: str) -> str:
    safe = escape(_NOT_IN_XML.sub("\ufffd", text)[: limits.TEXT_LENGTH], {"\r": "&#13;"})
    return f' t="inlineStr"><is><t xml:space="preserve">{safe}</t></is>'

"""The rows and cells in one sheet's XML."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter
from typing import IO, Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet._reader import VALUE_TAG, WorkSheetParser
from openpyxl.xml.functions import iterparse as guarded_iterparse

from xlrel.files.stored_errors import ERRORS
from xlrel.formula.values import Constant, ErrorValue

_column_number = cache(column_index_from_string)


def elements(source: IO[bytes]) -> Iterator[Element]:
    """Each element as it ends."""
    # The parser that refuses entities is several times slower, and they can only be declared before the root.
    next(guarded_iterparse(source, ("start",)))
    source.seek(0)
    return map(itemgetter(1), ElementTree.iterparse(source))


class Rows:
    """Reads a sheet's rows in their order. Plain numbers and texts are read here, and the rest by openpyxl."""

    def __init__(self, strings: Sequence[str]) -> None:
        self._strings, self._parser = strings, WorkSheetParser(None, strings, data_only=True)
        self.number = 0

    def cells(self, row: Element) -> Iterator[tuple[Element, int, int, Constant]]:
        """Each cell that is more than a format, with its row, its column and its stored value."""
        self.number, column = int(float(row.get("r") or self.number + 1)), 0
        for element in row:
            if address := element.get("r"):
                letters = address.rstrip("0123456789")
                number, column = int(address[len(letters) :]), _column_number(letters)
            else:
                number, column = self.number, column + 1
            if not len(element):
                continue
            kind, text = element.get("t", "n"), element.findtext(VALUE_TAG)
            if kind == "n" and text:
                yield element, number, column, _finite(float(text) + 0.0)
            elif kind == "s" and text:
                yield element, number, column, self._strings[int(text)]
            else:
                yield element, number, column, _constant(self._parser.parse_cell(element))


def _constant(parsed: dict[str, Any]) -> Constant:
    value, kind = parsed["value"], parsed["data_type"]
    if value is None or kind in ("s", "b"):
        return value
    if kind == "e":
        return ERRORS.get(value, ErrorValue.VALUE)
    return _finite(float(to_excel(value) if kind == "d" else value))


def _finite(number: float) -> Constant:
    return number if math.isfinite(number) else ErrorValue.NUM

"""What is not an input in a cases file: its columns of labels, its row of units and its totals."""

import math
import re
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from xlrel.core.errors import attempt
from xlrel.core.words import terms_in, words_in
from xlrel.files.table_files import Row
from xlrel.formula.values import Constant
from xlrel.sheet.tables.headers import could_be_unit, header_of, is_percent_sign, is_unit
from xlrel.sheet.tables.number_text import looks_numeric, read_number
from xlrel.sheet.tables.units import name_and_bracket

_MARKED_BEFORE = re.compile(r"label\s*:\s*(.+)", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?<=\w\w)(?<!re)(id|name|no|mark)\.?$", re.IGNORECASE)  # as in MemberID
_ROUNDING = 1e-3  # of a total that was saved as it shows
_STALE = 0.05  # a total this near may be rounded, or out of date
_Statistic = Callable[[list[float]], float]
_STATISTICS: dict[str | None, _Statistic] = {"mean": fmean, "min": min, "max": max}


class Totals(NamedTuple):
    """The lines that sum up the rows above them, and those that are called a total and nearly do."""

    sure: list[int]
    doubtful: list[int]


def marked_label(heading: str) -> str | None:
    """The name in "floor (label)" or "label: floor"."""
    if match := _MARKED_BEFORE.fullmatch(heading):
        return match[1]
    name, bracket = name_and_bracket(heading)
    return name if bracket and _meanings(bracket) == {"marker"} else None


def is_label_word(heading: str) -> bool:
    meanings = _meanings(_RUN_TOGETHER.sub(r" \1", heading))
    return bool(meanings) and meanings <= {"label", "marker"}


def _meanings(text: str) -> set[str | None]:
    return {term.meaning for term in terms_in(words_in(text), "cases")}


def is_row_of_units(inputs: Sequence[Constant], others: Sequence[Constant]) -> bool:
    """`inputs` are the row's entries under the numeric inputs, and `others` those under no input."""
    texts = [value for value in inputs if value is not None]
    if not texts or any(type(value) is not str or looks_numeric(value) for value in texts):
        return False
    has_label = any(value not in (None, "-") and header_of(str(value)).role != "unit" for value in others)
    are_units = all(is_unit(str(text)) or is_percent_sign(str(text)) for text in texts)
    return all(str(text)[0] in "([" for text in texts) or (not has_label and (bool(others) or are_units))


def shared_units(headings: Sequence[Constant]) -> set[str]:
    """Words that stand behind two parameters of one variable, and qualify neither, are its unit."""
    parts = [name_and_bracket(heading) for heading in headings if type(heading) is str]
    pairs = [(name.partition(".")[0], bracket) for name, bracket in parts if bracket and not is_unit(bracket)]
    return {bracket for name, bracket in pairs if pairs.count((name, bracket)) > 1 and could_be_unit(bracket)}


def totals_in(rows: Sequence[Row], labels: Sequence[int], inputs: Sequence[int], mark: str | None) -> Totals:
    """A label alone makes no total: the numbers must be the sum, average, least or greatest of those above."""

    def numbers(row: list[Constant]) -> list[Constant]:
        return [attempt(read_number, value, mark) if type(value := row[index]) is str else value for index in inputs]

    totals = Totals([], [])
    members: list[list[Constant]] = []
    start, are_named = 0, True  # the first member since the last total; whether the latest member has a label
    for line, row in rows if labels else ():
        label = next((str(row[index]) for index in labels if row[index] is not None), None)
        meanings = _meanings(label or "")
        is_sum = "total" in meanings if label else are_named
        statistic = math.fsum if is_sum else _STATISTICS.get(header_of(label or "").role)
        groups = [members[start:], members] if statistic else []
        misfits = [_misfits(numbers(row), list(map(numbers, group)), statistic) for group in groups if statistic]
        if any(found and max(found) <= _ROUNDING for found in misfits):
            totals.sure.append(line)
            start = len(members)
            continue
        if meanings == {"total"} and any(found and min(found) <= _STALE for found in misfits):
            totals.doubtful.append(line)
        members.append(row)
        are_named = label is not None
    return totals


def _misfits(totals: Sequence[Constant], rows: Sequence[Sequence[Constant]], statistic: _Statistic) -> list[float]:
    """How far each number is from that statistic of its column, as a share of the larger."""
    found = []
    for total, *parts in zip(totals, *rows, strict=True) if len(rows) > 1 else ():
        if type(total) is float:
            expected = statistic([part for part in parts if type(part) is float] or [0.0])
            found.append(abs(total - expected) / (max(abs(total), abs(expected)) or 1.0))
    return found

"""What is not an input in a cases file: its columns of labels, its row of units and its totals."""

import math
import re
from collections.abc import Sequence

from xlrel.batch.case_files import Row
from xlrel.errors import attempt
from xlrel.formula.values import Constant
from xlrel.sheet.tables.headers import header_of, is_percent_sign
from xlrel.sheet.tables.number_text import looks_numeric, read_number
from xlrel.sheet.tables.units import name_and_bracket, unit_of
from xlrel.words import terms_in, words_in

_MARKED_BEFORE = re.compile(r"label\s*:\s*(.+)", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?<=\w\w)(?<!re)(id|name|no|mark)\.?$", re.IGNORECASE)  # as in MemberID
_ROUNDING = 1e-3  # of a total that was saved as it shows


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
    are_units = all(unit_of(str(text)) or is_percent_sign(str(text)) for text in texts)
    return all(str(text)[0] in "([" for text in texts) or (not has_label and (bool(others) or are_units))


def totals_in(rows: Sequence[Row], labels: Sequence[int], inputs: Sequence[int], mark: str | None) -> list[int]:
    """The lines called Total, and those that add up the rows above and have such a word in their label or no label."""

    def numbers(row: list[Constant]) -> list[Constant]:
        return [attempt(read_number, value, mark) if type(value := row[index]) is str else value for index in inputs]

    totals: list[int] = []
    members: list[list[Constant]] = []
    start, are_named = 0, True  # of the members since the last total
    for line, row in rows:
        label = next((str(row[index]) for index in labels if row[index] is not None), None)
        meanings = _meanings(label or "")
        is_suspect = "total" in meanings or (label is None and are_named)
        groups = [members[start:], members] if is_suspect and labels else []
        if meanings == {"total"} or any(_adds_up(numbers(row), list(map(numbers, group))) for group in groups):
            totals.append(line)
            start = len(members)
        else:
            members.append(row)
            are_named = label is not None
    return totals


def _adds_up(totals: Sequence[Constant], rows: Sequence[Sequence[Constant]]) -> bool:
    columns = [(total, parts) for total, *parts in zip(totals, *rows, strict=True) if type(total) is float]
    sums = [(total, sum(part for part in parts if type(part) is float)) for total, parts in columns]
    return len(rows) > 1 and bool(sums) and all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in sums)

"""Where a variables table's headings are: in one row or several, down its side, or above the range."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from xlrel.formula.values import Constant, ErrorValue
from xlrel.model.distributions.aliases import find_distribution, means_solved
from xlrel.sheet.tables.arguments import Block, Transposed
from xlrel.sheet.tables.headers import (
    NUMERIC_ROLES,
    Header,
    header_of,
    is_percent_sign,
    is_unit,
    meanings_in,
    qualifies,
)
from xlrel.sheet.tables.number_text import looks_numeric, tidy
from xlrel.sheet.tables.units import is_dimensionless

NOTHING = frozenset(("-", "--", "n/a", "na", "n.a.", "none", "/"))
_ROWS_SEARCHED_ABOVE = 100
_MOST_HEADER_ROWS = 4
_COLUMNS_SEARCHED_ABOVE = 64
_MOST_EMPTY_ROWS = 2
_OTHER_SCRIPT = re.compile("[\u0400-\u1cff\u2e80-\ud7ff]+")  # neither Latin nor Greek
Texts = dict[int, str]  # by column


class Headings(NamedTuple):
    """`row` is the chief row of headings. It is negative above the range. `titles` are the rows over it."""

    row: int
    by_column: dict[int, Header]
    titles: dict[int, Texts]


def upright(block: Block) -> Block:
    """Transpose the block if necessary, so that each variable has a row."""
    for row, column in block.places:
        if type(text := block.at(row, column)) is str and header_of(text).role == "distribution":
            below = (block.at(*place) for place in block.places if place[1] == column and place[0] != row)
            beside = (block.at(row, other) for other in block.columns_by_row[row] if other > column)
            is_on_its_side = any(map(names_distribution, beside)) and any(map(_heads_numbers, below))
            return Transposed(block) if is_on_its_side else block
    # With no heading to go by: a row of distributions, where a variable has one, beside its numbers.
    for row, columns in block.columns_by_row.items():
        values = [block.at(row, column) for column in columns]
        if any(map(names_distribution, values)):
            is_on_its_side = sum(map(names_distribution, values)) > 1 and not any(map(looks_numeric, values))
            return Transposed(block) if is_on_its_side else block
    return block


def headings_of(block: Block) -> Headings | None:
    """Find the headings, in the range or above it. Return None if there are none."""
    rows: dict[int, Texts | None] = {}  # None for a row that holds a number
    for row, columns in block.columns_by_row.items():
        values = {column: value for column in columns if (value := block.at(row, column)) is not None}
        is_under_header = any(map(is_header, filter(None, rows.values())))
        if _is_variable(values) or (is_under_header and _texts(values) is None):
            break
        if values:
            rows[row] = _texts(values)
    if not any(map(_could_be_header, rows.values())):
        typed = _typed_above(block)
        above, _ = _rows_above(typed, 0)
        if not any(map(_could_be_header, above.values())):
            farther, is_parted = _rows_above(typed, _MOST_EMPTY_ROWS)
            above = farther if not is_parted and _fits(farther, block) else above
        rows = above | rows
    return _merged({row: texts for row, texts in rows.items() if texts}, _units_below(block))


def distant_headings(block: Block) -> Headings | None:
    """A header that fits the range, but may belong only to the variables between it and an empty row."""
    rows, _ = _rows_above(_typed_above(block), _MOST_EMPTY_ROWS)
    return _merged(rows, {}) if _fits(rows, block) else None


def is_header(texts: Texts) -> bool:
    return len({header_of(text).role for text in texts.values()} - {None}) >= 2


def names_distribution(value: Constant) -> bool:
    return type(value) is str and (find_distribution(value) is not None or means_solved(value))


def _heads_numbers(value: Constant) -> bool:
    return type(value) is str and header_of(value).role in NUMERIC_ROLES


def _is_variable(values: Mapping[int, Constant]) -> bool:
    has_number = any(looks_numeric(value) or type(value) is ErrorValue for value in values.values())
    if has_number:
        return len(values) > 2 and any(map(names_distribution, values.values()))
    # Its numbers may be missing, or be formulas that are not read.
    texts = {column: value for column, value in values.items() if type(value) is str}
    follows_a_name = any(names_distribution(text) and column - 1 in texts for column, text in texts.items())
    return follows_a_name and not is_header(texts) and not all(map(is_only_a_unit, texts.values()))


def _texts(values: Mapping[int, Constant]) -> Texts | None:
    texts = {column: value for column, value in values.items() if type(value) is str}
    has_number = len(texts) < len(values) or any(looks_numeric(text) and "%" not in text for text in texts.values())
    return None if has_number and not (len(texts) == len(values) and is_header(texts)) else texts


@lru_cache(maxsize=1024)
def is_only_a_unit(text: str) -> bool:
    """Tell whether the text is just a unit, a dash or a % sign. s² (a variance) and A (not a year) are not."""
    is_plain_unit = is_unit(text) and not _heads_numbers(text) and text.lower() != "a"
    return is_plain_unit or text.lower() in NOTHING or is_percent_sign(text)


def _could_be_header(texts: Texts | None) -> bool:
    """A title fills one cell, and a row of units names no column."""
    return texts is not None and sum(not is_only_a_unit(text) for text in texts.values()) >= 2


def _is_title_block(texts: Texts) -> bool:
    """Recognise a title block: known words, no parameter among them, and nothing in the second column."""
    is_readable = any({"neutral", "aside", "note"}.intersection(meanings_in(text)) for text in texts.values())
    has_gap = 0 in texts and 1 not in texts
    return has_gap and is_readable and not any(qualifies(text) or header_of(text).role for text in texts.values())


def _rows_above(typed: dict[int, dict[int, Constant]], most_empty: int) -> tuple[dict[int, Texts], bool]:
    """The header of the table that the range is a part of, and whether variables stand beyond an empty row."""
    rows: dict[int, Texts] = {}
    empty, is_parted = 0, False
    for row in range(-1, min(typed, default=0) - 1, -1):
        has_header = any(map(_could_be_header, rows.values()))
        if row not in typed:
            empty += 1
            if has_header or empty > most_empty:
                break
        elif _is_variable(typed[row]) and not has_header:
            rows.clear()  # the range leaves this one out
            is_parted = empty > 0
        elif _is_variable(typed[row]) or (texts := _texts(typed[row])) is None:
            break
        elif not _is_title_block(texts):
            rows[row] = texts
    return dict(sorted(rows.items())[-_MOST_HEADER_ROWS:]), is_parted


def _typed_above(block: Block) -> dict[int, dict[int, Constant]]:
    area = block.area
    if area is None or area.top == 1 or isinstance(block, Transposed):
        return {}
    right = min(area.right, area.left + _COLUMNS_SEARCHED_ABOVE - 1)
    above = area._replace(top=max(area.top - _ROWS_SEARCHED_ABOVE, 1), bottom=area.top - 1, right=right)
    typed: dict[int, dict[int, Constant]] = {}
    for cell, value in block.scenario.host.typed(above).items():
        if (entry := tidy(value) if type(value) is str else value) != "":
            typed.setdefault(cell.row - area.top, {})[cell.column - area.left] = entry
    return typed


def _fits(rows: dict[int, Texts], block: Block) -> bool:
    """Whether they head the range's distributions as such, and its numbers too."""
    headings = _merged(rows, {})
    headers = headings.by_column if headings else {}
    kinds = {column for column, header in headers.items() if header.role == "distribution"}
    numeric = {column for column, header in headers.items() if header.role in NUMERIC_ROLES}
    has_kinds = any(column in kinds and names_distribution(block.at(row, column)) for row, column in block.places)
    return has_kinds and any(column in numeric and looks_numeric(block.at(row, column)) for row, column in block.places)


def _units_below(block: Block) -> Texts:
    """A row of units under the last variable."""
    below: Texts = {}
    for row, columns in reversed(block.columns_by_row.items()):
        values = {column: value for column in columns if (value := block.at(row, column)) is not None}
        if _is_variable(values):
            return below
        texts = _texts(values) or {}
        units = {column: text for column, text in texts.items() if header_of(text).role != "unit"}
        if values:
            below = units if all(map(is_only_a_unit, units.values())) else {}
    return {}


def _merged(rows: dict[int, Texts], units_below: Texts) -> Headings | None:
    chief = next((row for row, texts in rows.items() if is_header(texts)), None)
    if chief is None:
        chief = next((row for row in reversed(rows) if _could_be_header(rows[row])), None)
    if chief is None:
        chief = next((row for row in reversed(rows) if all(map(is_only_a_unit, rows[row].values()))), None)
    if chief is None:
        return None
    headings = dict(rows[chief])
    for row in [row for row in rows if row > chief][:_MOST_HEADER_ROWS]:
        is_title = rows[row].keys() == {min(headings)}
        if rows[row] != rows[chief] and not is_title:
            headings |= _under(headings, rows[row])
    if chief - 1 in rows:
        headings |= _over(rows[chief - 1], headings)
    headings |= _under(headings, {column: text for column, text in units_below.items() if column in headings})
    headers = {column: header_of(text) for column, text in sorted(_without_translations(headings).items())}
    return Headings(chief, headers, {row: texts for row, texts in rows.items() if row < chief})


def _without_translations(headings: Texts) -> Texts:
    """Drop words in another script if every heading has some. They are then translations, not qualifiers."""
    rest = {column: _OTHER_SCRIPT.sub(" ", text).strip(" /") for column, text in headings.items()}
    return rest if all(rest[column] not in ("", text) for column, text in headings.items()) else headings


def _spanning(texts: Texts, column: int) -> int | None:
    """Of merged cells only the first holds the text, so a text may span the empty cells to its right."""
    return max((start for start in texts if start <= column), default=None)


def _under(upper: Texts, lower: Texts) -> Texts:
    """The headings that a further row makes: units, the rest of a phrase, or the columns of a group."""
    joined = {}
    for column, text in lower.items():
        start = _spanning(upper, column)
        if is_only_a_unit(text) and column in upper:
            is_blank = text.lower() in NOTHING  # in a row of units a dash also means "it varies"
            joined[column] = upper[column] if is_blank else f"{upper[column]} ({text.strip('()[]')})"
            if text == "-" and header_of(upper[column]).role == "sd" and _has_dimension(lower):
                joined[column] += " -"  # it may say "a ratio", which the numbers will show
        elif start == column or (start in lower and not is_only_a_unit(text)):
            joined[column] = _joined(upper[start], text)
        elif header_of(text).role != "unit" or not all(map(is_only_a_unit, lower.values())):  # it may label the row
            joined[column] = text
    return joined


def _has_dimension(units: Texts) -> bool:
    return any(is_unit(text) and not is_dimensionless(text) for text in units.values())


def _joined(upper: str, lower: str) -> str:
    if upper == lower:
        return upper
    if header_of(phrase := f"{upper} {lower}").is_understood:
        return phrase
    is_group = header_of(lower).role is not None and header_of(upper).role not in NUMERIC_ROLES
    if is_group or (header_of(lower).role == "fractile" and header_of(upper).role == "nominal"):
        return f"{lower} ({upper})"
    return f"{upper} ({lower.strip('()[]')})"


def _over(upper: Texts, headings: Texts) -> Texts:
    """The row above the chief one may be a title, so only its words that bear on the meaning count."""
    joined = {column: text for column, text in upper.items() if column not in headings and header_of(text).role}
    for column, text in headings.items():
        start = _spanning(upper, column)
        if start is None or start not in headings or header_of(headings[start]).role in ("name", "symbol"):
            continue
        if start == column and header_of(phrase := f"{upper[start]} {text}").is_understood:
            joined[column] = text if _reads_alike(phrase, text) else phrase
        elif qualifies(upper[start]) and header_of(text).role in NUMERIC_ROLES:
            is_group = start == column or header_of(upper[start]).role is None
            joined[column] = f"{text} ({upper[start]})" if is_group else text
    return joined


def _reads_alike(one: str, other: str) -> bool:
    return header_of(one)._replace(text="", rank=0) == header_of(other)._replace(text="", rank=0)

"""Gives each role its column, and picks the rows that are variables."""

import re
from collections.abc import Callable

from xlrel.core.errors import ModelError, quoted
from xlrel.core.words import terms_in, words_in
from xlrel.formula.values import Constant, ErrorValue
from xlrel.model.distributions.aliases import find_distribution, means_solved
from xlrel.model.distributions.fields import LOCATIONS, SPREADS, spoken
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.header_rows import (
    NOTHING,
    Headings,
    distant_headings,
    headings_of,
    is_header,
    names_distribution,
)
from xlrel.sheet.tables.headers import (
    COMPOSED,
    NUMERIC_ROLES,
    Header,
    Sort,
    could_be_unit,
    is_relative_sd,
    is_sd_over_m,
    meanings_in,
)
from xlrel.sheet.tables.heading_checks import (
    check_between,
    check_headings,
    diagnostic_distant_header,
    diagnostic_header_outside,
    says_more_than_a_unit,
)
from xlrel.sheet.tables.layout import BY_POSITION, IN_OWN_UNIT, Layout
from xlrel.sheet.tables.number_text import looks_numeric, starts_with_a_number

_ALSO_UNITS = ("min", "V")  # minutes and volts
_EVERYDAY_WORDS = ("mode", "shift", "median", "fractile", "variance", "shape", "repeats")


def layout_of(block: Block) -> Layout:
    headings, layout = headings_of(block), Layout(block)
    body = [row for row in block.columns_by_row if headings is None or row > headings.row]
    if headings:
        _read_headings(layout, headings, body)
    if len(layout.columns) < 2 or not layout.columns.keys() & set(NUMERIC_ROLES) or _lacks_only_by_position(layout):
        _take_by_position(layout, body)
    check_headings(layout)
    layout.rows = [row for row in body if _is_variable(layout, row)]
    for row in sorted(set(body).difference(layout.rows)):
        if layout.rows and layout.rows[0] < row < layout.rows[-1]:
            check_between(layout, row)
    _take_solved_rows(layout)
    if layout.header_row is not None and layout.header_row < 0 and block.scenario.host.is_live:
        diagnostic_header_outside(layout)
    if headings is None and (distant := distant_headings(block)):
        diagnostic_distant_header(layout, distant)
    layout.levels = [column for column in layout.levels if _places_a_variable(layout, column)]
    return layout


def _take_solved_rows(layout: Layout) -> None:
    kinds = {row: layout.block.at(row, layout.columns["distribution"]) for row in layout.rows}
    layout.solved_rows = [row for row, kind in kinds.items() if type(kind) is str and means_solved(kind)]
    layout.rows = [row for row in layout.rows if row not in layout.solved_rows]
    zeros = [column for column, header in layout.headers.items() if layout.solved_rows and _heads_zeros(header)]
    if len(zeros) > 1:
        raise ModelError(f"{layout.heading_at(zeros[0])} and {layout.heading_at(zeros[1])} both head a zero column")
    if zeros:
        layout.columns["zero"] = zeros[0]


def _heads_zeros(header: Header) -> bool:
    return [term.meaning for term in terms_in(words_in(header.text), "solving")[:1]] == ["zero"]


def _places_a_variable(layout: Layout, level: int) -> bool:
    """Tell whether a column of fractile values is needed. Beside a mean, such a value is only informative."""
    block, locations = layout.block, [layout.columns[role] for role in LOCATIONS if role in layout.columns]
    return layout.headers[level].role == "nominal" or any(
        _could_be_number(block.at(row, level)) and not any(_could_be_number(block.at(row, at)) for at in locations)
        for row in layout.rows
    )


def _count(block: Block, body: list[int], column: int, test: Callable[[Constant], bool]) -> int:
    return sum(test(block.at(row, column)) for row in body if column in block.columns_by_row[row])


def _read_headings(layout: Layout, headings: Headings, body: list[int]) -> None:
    block, roles = layout.block, {header.role for header in headings.by_column.values()}
    layout.header_row, layout.titles = headings.row, headings.titles
    for column, header in headings.by_column.items():
        is_title = header.role == "name" and not _count(block, body, column, lambda value: value is not None)
        has_numbers = bool(_count(block, body, column, _could_be_number))
        if not is_title or not body:
            layout.headers[column] = _in_context(header, roles, has_numbers)
    _take_shapes(layout, body)
    _take_shared_units(layout.headers)
    _take_metres(layout)
    _take_levels(layout)

    def precedence(column: int) -> tuple[int, int]:
        header = layout.headers[column]
        named = _count(block, body, column, names_distribution) if header.role == "distribution" else 0
        return -named, header.rank

    for column in sorted(layout.headers, key=precedence):
        if (role := layout.headers[column].role) is not None and column not in layout.levels:
            _claim(layout, role, column)
    if "symbol" in layout.columns:
        layout.columns["name"] = layout.columns.pop("symbol")
    if layout.columns.keys() & set(NUMERIC_ROLES):
        _find_words(layout, body)
    if {"nominal", "fractile"} <= layout.columns.keys():
        _take_percentiles(layout, body)


def _take_shapes(layout: Layout, body: list[int]) -> None:
    """Take the role from a shape column if none of the table's distributions has a shape."""
    shapes = [column for column, header in layout.headers.items() if header.role == "shape"]
    block = layout.block
    entries = (block.at(row, column) for row in body for column in block.columns_by_row[row])
    kinds = (find_distribution(entry) for entry in entries if type(entry) is str)
    if shapes and not any(kind and kind.has_shape for kind in kinds):
        for column in shapes:
            layout.headers[column] = layout.headers[column]._replace(role=None, sort=Sort.PARAMETER)


def _take_shared_units(headers: dict[int, Header]) -> None:
    """Words that stand behind two quantities in the variable's own unit, and qualify neither, are that unit."""
    brackets = {column: header.unread for column, header in headers.items() if header.role in IN_OWN_UNIT}
    for column, bracket in brackets.items():
        if (
            bracket
            and list(brackets.values()).count(bracket) > 1
            and (could_be_unit(bracket) or bracket in _ALSO_UNITS)
        ):
            headers[column] = headers[column]._replace(unit=headers[column].unit or bracket, unread=None)


def _take_metres(layout: Layout) -> None:
    """σ/m is a cov, except beside μ/m."""
    locations = [header for header in layout.headers.values() if header.role in LOCATIONS]
    for column, header in layout.headers.items():
        if header.role != "cov" or header.is_percent or "cov" in meanings_in(header.text):
            continue
        if is_sd_over_m(header.text) and any(re.search("/ ?m$", other.text) for other in locations):
            layout.headers[column] = header._replace(role="sd")
        elif is_sd_over_m(header.text) and any(other.unit == "m" for other in locations):
            text = (
                f"{quoted(header.text)} at {layout.heading_at(column)} was taken as a cov, but may be an sd in metres"
            )
            layout.diagnostic(f"{text}; head it cov, or sd (m)", column)


def _take_levels(layout: Layout) -> None:
    """A single column of values at a fractile is the nominal one, if it says so or nothing else gives a location."""
    levels = [column for column, header in layout.headers.items() if header.fractile]
    nominal = [column for column in levels if layout.headers[column].role == "nominal"]
    if len(levels) == 1 and not any(header.role in LOCATIONS for header in layout.headers.values()):
        nominal = levels
    if len(nominal) == 1:
        layout.headers[nominal[0]] = layout.headers[nominal[0]]._replace(role="nominal")
    layout.levels = [column for column in levels if [column] != nominal]


def _take_percentiles(layout: Layout, body: list[int]) -> None:
    """5 and 98 can only be percentages."""
    column = layout.columns["fractile"]
    numbers = [value for row in body if type(value := layout.block.at(row, column)) is float]
    if numbers and min(numbers) >= 1 and 1 < max(numbers) < 100:
        layout.headers[column] = layout.headers[column]._replace(is_percent=True)


def _in_context(header: Header, roles: set[str | None], has_numbers: bool) -> Header:
    """A few words have two meanings, which the column's entries or its neighbours tell apart."""
    word = next(iter(words_in(header.text)), None)
    if header.role == "nominal" and word == "nom" and not has_numbers:
        return header._replace(role="name", rank=COMPOSED)  # it is French
    if header.role == "bias" and word in ("λ", "lambda") and "log_sd" in roles and "nominal" not in roles:
        return header._replace(role="log_mean")  # beside ζ
    if header.role == "name" and word == "var" and has_numbers:
        return header._replace(role=None, sort=Sort.PARAMETER)  # a variance, or a variation
    if header.role in _EVERYDAY_WORDS and not has_numbers:
        return header._replace(role=None, sort=Sort.ASIDE)  # a mode of failure, say
    if is_relative_sd(header) and {"nominal", "sd"} <= roles:
        return header._replace(role=None, sort=Sort.ASIDE)  # the working behind the sd, perhaps from the nominal value
    if header.text == "s" and roles.isdisjoint(SPREADS) and not roles.isdisjoint(LOCATIONS):
        return header._replace(role="sd")
    if header.text == "m" and roles.isdisjoint(LOCATIONS) and not roles.isdisjoint(SPREADS):
        return header._replace(role="mean")
    return header


def _find_words(layout: Layout, body: list[int]) -> None:
    """Find the distribution and name columns by their entries, where no heading identifies them."""
    block, columns = layout.block, layout.columns
    free = sorted({column for row in body for column in block.columns_by_row[row]} - set(columns.values()))
    if "distribution" not in columns:
        found = [
            column
            for column in free
            if _count(block, body, column, names_distribution) > _count(block, body, column, _is_other_word)
        ]
        if len(found) == 1:
            columns["distribution"] = found[0]
    if "name" not in columns:
        before = [column for column in free if column < min(columns.values())]
        unheaded = [column for column in before[-1:] if column not in layout.headers]
        worded = [column for column in before if not _count(block, body, column, looks_numeric)]
        if candidates := unheaded or worded or before:
            columns["name"] = candidates[0]


def _could_be_number(value: Constant) -> bool:
    """Accept a number, an error value, or an attempt at a number such as "4 kN"."""
    return type(value) in (float, ErrorValue) or (type(value) is str and starts_with_a_number(value))


def _is_other_word(value: Constant) -> bool:
    return type(value) is str and not names_distribution(value)


def _claim(layout: Layout, role: str, column: int) -> None:
    other = layout.columns.setdefault(role, column)
    ranks = layout.headers[other].rank, layout.headers[column].rank
    if other == column or role == "unit" or (COMPOSED in ranks and ranks[0] != ranks[1]):
        return
    if role in NUMERIC_ROLES or ranks[0] == ranks[1] != COMPOSED:
        first, second = map(layout.heading_at, sorted((other, column)))
        raise ModelError(f"{first} and {second} both head a {spoken(role)} column")


def _lacks_only_by_position(layout: Layout) -> bool:
    """Whether the mean or the spread has no heading that says anything, in a table that is otherwise as usual."""
    columns = layout.columns
    if "name" not in columns or columns.get("distribution") != columns["name"] + 1 or {"min", "max"} <= columns.keys():
        return False
    missing = [
        column
        for column, group in enumerate((LOCATIONS, SPREADS), columns["name"] + 2)
        if columns.keys().isdisjoint(group) and column not in columns.values()
    ]
    block, start = layout.block, layout.header_row or 0
    return any(
        layout.headers.get(column, Header("")).sort is Sort.UNKNOWN
        and any(row >= start and looks_numeric(block.at(row, column)) for row in block.columns_by_row)
        for column in missing
    )


def _take_by_position(layout: Layout, body: list[int]) -> None:
    """Name, distribution, mean and sd, for the columns that no heading explains."""
    block, columns = layout.block, layout.columns
    is_headed, guessed = len(columns) >= 2 or not columns.keys().isdisjoint(NUMERIC_ROLES), []
    if not is_headed:
        columns.clear()  # one such word may be a title's
    first = columns.get("name", _first_column(layout, body))
    if block.width - first < 3:
        raise ModelError("the variables table needs the columns name, distribution, mean and sd")
    for column, role in enumerate(BY_POSITION[: block.width - first], first):
        group = LOCATIONS if role == "mean" else SPREADS if role == "sd" else (role,)
        is_spoken_for = is_headed and layout.headers.get(column, Header("")).sort is not Sort.UNKNOWN
        is_free = columns.keys().isdisjoint(group) and column not in columns.values()
        if is_free and role not in NUMERIC_ROLES:
            columns[role] = column
        elif is_free and not is_spoken_for:
            columns[role] = column
            guessed.append(column)
    unread = [column for column in guessed if is_headed or says_more_than_a_unit(layout.headers.get(column))]
    if unread:
        layout.diagnostic(
            f"the heading{'s' if len(unread) > 1 else ''} in {' and '.join(map(layout.heading_at, unread))} "
            f"could not be read, so the table was taken with {layout.reading}; head the columns mean and sd or cov",
            unread[0],
        )
    elif not is_headed:
        for row, column in block.places:
            if row in body and column > first + 3 and looks_numeric(block.at(row, column)):
                where = block.where(row, column)
                raise ModelError(f"{where} is in a column with no heading; give the table a header row")


def _first_column(layout: Layout, body: list[int]) -> int:
    """Under a header, the names may follow a column of running numbers."""
    block = layout.block
    first = min((column for _, column in block.places), default=0)
    is_numbered = layout.headers and _count(block, body, first, looks_numeric)
    return first + 1 if is_numbered and _count(block, body, first + 2, names_distribution) else first


def _is_variable(layout: Layout, row: int) -> bool:
    """Tell a variable's row from a title, a row of units or a repeated header."""
    block, columns = layout.block, layout.columns
    kind = block.at(row, columns["distribution"])
    if type(kind) is ErrorValue or names_distribution(kind):
        return True
    values = [block.at(row, columns[role]) for role in NUMERIC_ROLES if role in columns]
    if any(looks_numeric(value) or type(value) is ErrorValue for value in values):
        return True
    name = block.at(row, columns["name"])
    is_named = type(name) is str and name.lower().strip("[]()") not in (*NOTHING, "unit", "units")
    has_cell = "value" in columns and columns["value"] in block.columns_by_row[row]
    return is_named and has_cell and not is_header(layout.texts_in(row))

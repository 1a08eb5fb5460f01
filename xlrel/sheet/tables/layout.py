"""Which column of a variables table is which, and which rows are variables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations

from xlrel.doubts import Concern, Doubt
from xlrel.errors import ModelError, quoted
from xlrel.formula.values import Constant, ErrorValue
from xlrel.model.fields import LOCATIONS, SPREADS, spoken
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.header_rows import NOTHING, Headings, headings_of, is_header, is_only_a_unit, names_distribution
from xlrel.sheet.tables.headers import (
    COMPOSED,
    LEVEL,
    NUMERIC_ROLES,
    Header,
    Sort,
    header_of,
    is_percent_sign,
    is_relative_sd,
)
from xlrel.sheet.tables.number_text import looks_numeric, starts_with_a_number
from xlrel.sheet.tables.units import units_differ
from xlrel.words import words_in

BY_POSITION = ("name", "distribution", "mean", "sd")
IN_OWN_UNIT = ("nominal", "mean", "median", "mode", "sd", "min", "max", "shift")
_EVERYDAY_WORDS = ("mode", "shift", "median", "fractile", "variance")
_NEVER_PERCENT = ("sd", "variance", "bias", "log_mean", "log_sd")


@dataclass(slots=True)
class Layout:
    """`headers` are by column. `header_row` is negative above the range, and None if there is no header."""

    block: Block
    columns: dict[str, int] = field(default_factory=dict)
    headers: dict[int, Header] = field(default_factory=dict)
    header_row: int | None = None
    rows: list[int] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def header(self, role: str) -> Header:
        return self.headers.get(self.columns.get(role, -1)) or Header("")

    def heading_at(self, column: int) -> str:
        return self.block.where(self.header_row or 0, column)

    def described(self, column: int) -> str:
        header = self.headers.get(column)
        return f"{self.block.line(column)}, {quoted(header.text)}" if header else self.block.line(column)

    @property
    def reading(self) -> str:
        ordered = sorted(self.columns.items(), key=lambda item: item[1])
        first, *rest = (f"{self.block.line(column)} as {self._spoken(role)}" for role, column in ordered)
        return ", ".join([first, *(part.partition(" ")[2] for part in rest)])

    @property
    def is_as_by_position(self) -> bool:
        """Whether it would read the same with no header."""
        first = min(self.columns.values())
        return self.columns == {role: column for column, role in enumerate(BY_POSITION[: len(self.columns)], first)}

    def doubt(self, text: str, column: int) -> None:
        self.doubts.append(Doubt(Concern.UNREAD_HEADING, text, [self.heading_at(column)]))

    def _spoken(self, role: str) -> str:
        name = "cell" if role == "value" else spoken(role)
        return f"{name} in %" if role in ("cov", "fractile") and self.header(role).is_percent else name


def layout_of(block: Block) -> Layout:
    headings, layout = headings_of(block), Layout(block)
    body = [row for row in block.columns_by_row if headings is None or row > headings.row]
    if headings:
        _read_headings(layout, headings, body)
    if len(layout.columns) < 2 or not layout.columns.keys() & set(NUMERIC_ROLES) or _lacks_only_by_position(layout):
        _take_by_position(layout, body)
    _check_headings(layout)
    layout.rows = [row for row in body if _is_variable(layout, row)]
    for row in sorted(set(body).difference(layout.rows)):
        if layout.rows and layout.rows[0] < row < layout.rows[-1]:
            _check_between(layout, row)
    if layout.header_row is not None and layout.header_row < 0 and block.scenario.host.is_live:
        _doubt_header_outside(layout)
    return layout


def _count(block: Block, body: list[int], column: int, test: Callable[[Constant], bool]) -> int:
    return sum(test(block.at(row, column)) for row in body if column in block.columns_by_row[row])


def _read_headings(layout: Layout, headings: Headings, body: list[int]) -> None:
    block, roles = layout.block, {header.role for header in headings.by_column.values()}
    layout.header_row = headings.row
    for column, header in headings.by_column.items():
        is_title = header.role == "name" and not _count(block, body, column, lambda value: value is not None)
        has_numbers = bool(_count(block, body, column, _could_be_number))
        if not is_title or not body:
            layout.headers[column] = _in_context(header, roles, has_numbers)

    def precedence(column: int) -> tuple[int, int]:
        header = layout.headers[column]
        named = _count(block, body, column, names_distribution) if header.role == "distribution" else 0
        return -named, header.rank

    for column in sorted(layout.headers, key=precedence):
        if (role := layout.headers[column].role) is not None and role != LEVEL:
            _claim(layout, role, column)
    if "symbol" in layout.columns:
        layout.columns["name"] = layout.columns.pop("symbol")
    if layout.columns.keys() & set(NUMERIC_ROLES):
        _find_words(layout, body)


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
    if header.role == LEVEL and roles.isdisjoint(LOCATIONS):
        return header._replace(role="nominal")
    return header


def _find_words(layout: Layout, body: list[int]) -> None:
    """Distributions and names show what they are, whatever heads them."""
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
    """Or an attempt at one, such as "4 kN"."""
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
    unread = [column for column in guessed if is_headed or _says_more_than_a_unit(layout.headers.get(column))]
    if unread:
        layout.doubt(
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


def _says_more_than_a_unit(header: Header | None) -> bool:
    return header is not None and not is_only_a_unit(header.text)


def _check_headings(layout: Layout) -> None:
    for role in ("name", "distribution"):
        if role not in layout.columns:
            raise ModelError(f"the header row at {layout.heading_at(0)} has no {role} column")
    for role, column in layout.columns.items():
        header = layout.header(role)
        is_share = role in IN_OWN_UNIT[1:] and "nominal" in layout.columns and not layout.header("nominal").is_percent
        is_bound = role in ("min", "max", "shift") and not layout.header("mean").is_percent
        if header.is_percent and (role in _NEVER_PERCENT or is_share or is_bound):
            advice = "head it cov (%) if it is a share of the mean" if role == "sd" else "give the values themselves"
            raise ModelError(f"{layout.heading_at(column)}: a {spoken(role)} column cannot be in %; {advice}")
        if is_relative_sd(header) and "nominal" in layout.columns:
            layout.doubt(
                f"{quoted(header.text)} at {layout.heading_at(column)} was taken as relative to the mean, and not to "
                "the nominal value; if it is, head it cov",
                column,
            )
        if header.unread:
            layout.doubt(
                f"{quoted(header.unread)} in the heading at {layout.heading_at(column)} is no unit and could not be "
                f"read, so the column was taken as plain {spoken(role)}; if it is that, take those words out",
                column,
            )
    for one, other in combinations([role for role in IN_OWN_UNIT if role in layout.columns], 2):
        units = layout.header(one).unit, layout.header(other).unit
        if units_differ(*units):
            layout.doubt(
                f"{one} is in {units[0]} and {other} at {layout.heading_at(layout.columns[other])} in {units[1]}, "
                "but xlrel converts no units; give both in one",
                layout.columns[other],
            )
            break


def _is_variable(layout: Layout, row: int) -> bool:
    """Not a title, a row of units or a repeated header."""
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
    return is_named and has_cell and not is_header(_texts_of(block, row))


def _texts_of(block: Block, row: int) -> dict[int, str]:
    return {column: value for column in block.columns_by_row[row] if type(value := block.at(row, column)) is str}


def _check_between(layout: Layout, row: int) -> None:
    """Words among the variables must not say that the numbers below them mean something else."""
    block, texts = layout.block, _texts_of(layout.block, row)
    for role, column in layout.columns.items():
        if column not in texts:
            continue
        header, first = header_of(texts[column]), layout.header(role)
        if role not in NUMERIC_ROLES:
            differs = is_header(texts) and header.role in NUMERIC_ROLES
        elif is_percent_sign(header.text):
            differs = role in (*_NEVER_PERCENT, "cov") and not first.is_percent
        elif header.role:
            differs = (
                header.role != role or header.unread != first.unread or (header.is_percent and not first.is_percent)
            )
        else:
            differs = False
            if _says_more_than_a_unit(header) and header.text != first.text and len(texts) > 1:
                text = f"{quoted(header.text)} in {block.where(row, column)} could not be read"
                layout.doubt(f"{text}, and the numbers below it were taken as {spoken(role)}; clear it", column)
        if differs:
            raise ModelError(
                f"the second header row at {block.where(row, 0)} differs from the first; use one order of columns"
            )


def _doubt_header_outside(layout: Layout) -> None:
    """A spreadsheet recalculates a call only when a cell in its arguments changes."""
    if not layout.is_as_by_position:
        assert layout.block.area is not None and layout.header_row is not None
        whole = layout.block.area._replace(top=layout.block.area.top + layout.header_row)
        layout.doubts.append(
            Doubt(
                Concern.HEADER_OUTSIDE,
                f"the header at {layout.heading_at(0)} was read, but lies outside the range, so a change to it would "
                f"not update this result; give {whole.address}, or a table's name with [#All]",
                [whole],
            )
        )

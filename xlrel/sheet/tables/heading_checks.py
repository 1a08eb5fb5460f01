"""Refuses, or warns of, headings with words that reading the table did not take into account."""

import re
from itertools import combinations

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, quoted
from xlrel.model.distributions.fields import spoken
from xlrel.sheet.tables.entries import LARGEST_COV
from xlrel.sheet.tables.header_rows import (
    Headings,
    is_header,
    is_only_a_unit,
)
from xlrel.sheet.tables.headers import (
    NUMERIC_ROLES,
    Header,
    header_of,
    is_percent_sign,
    is_relative_sd,
)
from xlrel.sheet.tables.layout import IN_OWN_UNIT, Layout
from xlrel.sheet.tables.units import units_differ

_NEVER_PERCENT = ("sd", "variance", "bias", "log_mean", "log_sd")


def check_headings(layout: Layout) -> None:
    for role in ("name", "distribution"):
        if role not in layout.columns:
            raise ModelError(f"the header row at {layout.heading_at(0)} has no {role} column")
    for role, column in layout.columns.items():
        header = layout.header(role)
        if header.is_percent:
            _check_percent(layout, role, column)
        if role in ("mean", "sd") and header.unit == "k":
            _diagnostic_kips(layout, role, column)
        if is_relative_sd(header) and "nominal" in layout.columns:
            layout.diagnostic(
                f"{quoted(header.text)} at {layout.heading_at(column)} was taken as relative to the mean, and not to "
                "the nominal value; if it is, head it cov",
                column,
            )
        if header.unread:
            layout.diagnostic(_unread(layout, role, column), column)
    for one, other in combinations([role for role in IN_OWN_UNIT if role in layout.columns], 2):
        units = layout.header(one).unit, layout.header(other).unit
        if units_differ(*units):
            layout.diagnostic(
                f"{one} is in {units[0]} and {other} at {layout.heading_at(layout.columns[other])} in {units[1]}, "
                "but xlrel converts no units; give both in one",
                layout.columns[other],
            )
            break


def _check_percent(layout: Layout, role: str, column: int) -> None:
    header, where = layout.header(role), layout.heading_at(column)
    if role in ("min", "max") and (level := re.search(r"[\d.,]+ ?%", header.text)):
        raise ModelError(
            f"{where}: {quoted(header.text)} could be a bound or a fractile; "
            f"head it {role} to truncate there, or {level[0]} fractile if it only informs"
        )
    is_share = role in IN_OWN_UNIT[1:] and "nominal" in layout.columns and not layout.header("nominal").is_percent
    # Where the mean is in %, the variable is itself a percentage.
    is_unlike_mean = role in ("sd", "min", "max", "shift") and not layout.header("mean").is_percent
    if (role in _NEVER_PERCENT and role != "sd") or is_share or is_unlike_mean:
        advice = "head it cov (%) if it is a share of the mean" if role == "sd" else "give the values themselves"
        raise ModelError(f"{where}: a {spoken(role)} column cannot be in %; {advice}")


def _diagnostic_kips(layout: Layout, role: str, column: int) -> None:
    """A k is surely kips only where a second column has it too."""
    header = layout.header(role)
    is_alone = [layout.header(other).unit for other in IN_OWN_UNIT].count(header.unit) == 1
    if is_alone:
        layout.diagnostic(
            f"the k in {quoted(header.text)} at {layout.heading_at(column)} was taken as kips, but may mark "
            "a characteristic value or thousands; write kips, or head characteristic values nominal",
            column,
        )


def _unread(layout: Layout, role: str, column: int) -> str:
    header, where = layout.header(role), layout.heading_at(column)
    other = header_of(header.unread or "")
    if other.is_understood and other.role in NUMERIC_ROLES and other.role != role:
        both = spoken(role), spoken(other.role)
        return (
            f"the heading {quoted(header.text)} at {where} names both {both[0]} and {both[1]}, and was taken as "
            f"{both[0]}; head it just {both[1]}, or just {both[0]}"
        )
    return (
        f"{quoted(header.unread)} in the heading at {where} is no unit and could not be "
        f"read, so the column was taken as plain {spoken(role)}; if it is that, take those words out"
    )


def check_between(layout: Layout, row: int) -> None:
    """Words among the variables must not say that the numbers below them mean something else."""
    block, texts = layout.block, layout.texts_in(row)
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
            if says_more_than_a_unit(header) and header.text != first.text and len(texts) > 1:
                text = f"{quoted(header.text)} in {block.where(row, column)} could not be read"
                layout.diagnostic(f"{text}, and the numbers below it were taken as {spoken(role)}; clear it", column)
        if differs:
            raise ModelError(
                f"the second header row at {block.where(row, 0)} differs from the first; use one order of columns"
            )


def diagnostic_header_outside(layout: Layout) -> None:
    """A spreadsheet recalculates a call only when a cell in its arguments changes."""
    if not layout.is_as_by_position:
        assert layout.block.area is not None and layout.header_row is not None
        whole = layout.block.area._replace(top=layout.block.area.top + layout.header_row)
        layout.diagnostics.append(
            Diagnostic(
                Concern.HEADER_OUTSIDE,
                f"the header at {layout.heading_at(0)} was read, but lies outside the range, so a change to it would "
                f"not update this result; give {whole.address}, or a table's name with [#All]",
                [whole],
            )
        )


def diagnostic_distant_header(layout: Layout, headings: Headings) -> None:
    """Warn if a header beyond an empty row would give a column another role, and its numbers would fit that."""
    block = layout.block
    for role, column in layout.columns.items():
        header = headings.by_column.get(column)
        if role not in NUMERIC_ROLES or header is None or (header.role == role and not header.is_percent):
            continue
        largest = max((value for row in layout.rows if type(value := block.at(row, column)) is float), default=0.0)
        if header.role in NUMERIC_ROLES and (header.role != "cov" or header.is_percent or largest < LARGEST_COV):
            layout.diagnostic(
                f"{block.line(column)} was taken as {role}, but beyond an empty row it is headed "
                f"{quoted(header.text)}, at {block.where(headings.row, column)}; give the range its own header",
                column,
            )


def says_more_than_a_unit(header: Header | None) -> bool:
    return header is not None and not is_only_a_unit(header.text)

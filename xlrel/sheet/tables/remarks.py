"""Doubts about words outside the headings that qualify a table's numbers: titles, footnotes and columns of text."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

from xlrel.doubts import Concern, Doubt
from xlrel.errors import quoted
from xlrel.model.aliases import find_distribution
from xlrel.model.fields import LOCATIONS, SPREADS, spoken
from xlrel.sheet.tables.headers import (
    FOOTNOTE_MARK,
    NUMERIC_ROLES,
    Header,
    Sort,
    header_of,
    is_percent_sign,
    is_unit,
    meanings_in,
)
from xlrel.sheet.tables.layout import IN_OWN_UNIT, Layout
from xlrel.sheet.tables.plausibility import Numbers
from xlrel.sheet.tables.units import units_differ
from xlrel.sheet.tables.unread import passed_over
from xlrel.words import words_in

# Beyond these, numbers are no parameters of a logarithm, whatever a title says.
_LARGEST_LOG_MEAN, _LARGEST_LOG_SD = 30.0, 1.5
_A_PERCENTAGE = re.compile(r"\d\s*%")  # "10% of the mean" tells where an sd came from, not what it is
# These stems are the same in every language that we read.
_PARAMETERS = re.compile("par[aáâ]m", re.IGNORECASE)
_LOGNORMAL = re.compile(r"log[- ]?norm\w*", re.IGNORECASE)
_PLURAL = re.compile(r"(?<=deviation)s|(?<=abweichung)en|(?<=afwijking)en|(?<=\bsd)s", re.IGNORECASE)


def remark_doubts(layout: Layout, numbers: Numbers) -> list[Doubt]:
    """Only the first, since one cause often shows in several cells."""
    found = (*_from_notes(layout, numbers), *_from_words(layout, numbers), *_from_units(layout, numbers))
    return list(found[:1])


def _doubt(layout: Layout, place: tuple[int, int], text: str, role: str, meant: str) -> Doubt:
    where, line = layout.block.where(*place), layout.block.line(layout.columns[role])
    return Doubt(
        Concern.UNREAD_HEADING,
        f"{quoted(text)} in {where} was not applied, and {line} was taken as plain {spoken(role)}; "
        f"give such numbers under {meant}, or else take those words out",
        [where],
    )


def _from_notes(layout: Layout, numbers: Numbers) -> Iterator[Doubt]:
    """Titles, the headings of groups, and footnotes."""
    others = [row for row in layout.block.columns_by_row if row not in numbers and row != layout.header_row]
    for row, texts in (layout.titles | {row: layout.texts_in(row) for row in others}).items():
        for column, text in texts.items():
            if "negation" in meanings_in(text):
                continue
            roles = _roles_concerned(layout, row, column, text)
            if "mean" in layout.columns and _says_logarithms(layout, numbers, text, bool(roles)):
                yield _doubt(layout, (row, column), text, "mean", "log mean and log sd")
            elif "sd" in layout.columns and _says_relative(numbers, text, "sd" in roles):
                yield _doubt(layout, (row, column), text, "sd", "cov or cov (%)")
            for role in roles if re.match(FOOTNOTE_MARK, text) else ():
                if meant := _other_role(role, re.sub(FOOTNOTE_MARK, "", text)):
                    yield _doubt(layout, (row, column), text, role, spoken(meant))


def _roles_concerned(layout: Layout, row: int, column: int, text: str) -> list[str]:
    """Those that bear a footnote's mark, or the one under the heading of a group."""
    numeric = [role for role in NUMERIC_ROLES if role in layout.columns]
    if mark := re.match(FOOTNOTE_MARK, text):
        return [role for role in numeric if mark[0] in re.findall(FOOTNOTE_MARK, layout.header(role).text)]
    return [role for role in numeric if layout.columns[role] == column and row in layout.titles]


def _says_logarithms(layout: Layout, numbers: Numbers, text: str, is_over_numbers: bool) -> bool:
    without_the_law = _LOGNORMAL.sub("", text)
    names_the_law = without_the_law != text and (is_over_numbers or _PARAMETERS.search(text) is not None)
    if not names_the_law and {"log", "underlying"}.isdisjoint(meanings_in(without_the_law)):
        return False
    rows = [given for row, given in numbers.items() if _family(layout, row) == "lognormal" and "mean" in given]
    return bool(rows) and all(
        abs(given["mean"]) < _LARGEST_LOG_MEAN and 0 < given.get("sd", 0) < _LARGEST_LOG_SD for given in rows
    )


def _family(layout: Layout, row: int) -> str | None:
    kind = find_distribution(str(layout.block.at(row, layout.columns["distribution"])))
    return kind.label if kind else None


def _says_relative(numbers: Numbers, text: str, is_about_sd: bool) -> bool:
    text = _PLURAL.sub("", _A_PERCENTAGE.sub("", text))
    meanings = meanings_in(text)
    sds = [given["sd"] for given in numbers.values() if given.get("sd") and "cov" not in given]
    is_about_sd = is_about_sd or not {"sd", "spread"}.isdisjoint(meanings)
    shares = {first for first, second in pairwise(meanings) if second == "mean"} & {"percent", "relative", "ratio"}
    if not sds or not (is_about_sd or shares - {"ratio"}):
        return False
    if "cov" in meanings:  # it tells how the sd was worked out
        return False
    return max(sds) <= 100 if "percent" in meanings else max(sds) < 1 and ("relative" in meanings or bool(shares))


def _other_role(role: str, text: str) -> str | None:
    """What these words, taken whole, would make of a column."""
    for header in (header_of(f"{spoken(role)} ({text})"), header_of(text)):
        group = LOCATIONS if role in LOCATIONS else SPREADS
        if header.is_understood and header.role in (*group, "bias") and role in group:
            return None if header.role == role else header.role
    is_absolute = words_in(text) in (["abs"], ["absolute"])
    return "sd" if role == "cov" and is_absolute else None


def _from_words(layout: Layout, numbers: Numbers) -> Iterator[Doubt]:
    """A column that says, row by row, what the mean or the spread is."""
    for column in passed_over(layout):
        header = layout.headers.get(column, Header(""))
        if header.role in ("name", "symbol", "unit"):
            continue
        for row, given in numbers.items():
            text = layout.block.at(row, column)
            if type(text) is not str or not any(given.get(role) for role in SPREADS):
                continue
            for role in ("sd", "cov", "mean"):
                meant = _other_role(role, text) if role in given else None
                # Under Source or Notes, "nominal" and "ratio" tell of the variable and not of its numbers.
                is_aside = header.sort is Sort.ASIDE and header_of(text).role not in SPREADS
                if meant and meant not in given and not is_aside:
                    yield _doubt(layout, (row, column), text, role, spoken(meant))
            if _family(layout, row) == "gumbel" and header_of(text).role == "min" and header.sort is not Sort.ASIDE:
                where = layout.block.where(row, column)
                advice = "if it says that the variable is a smallest value, write gumbel min as its distribution"
                yield Doubt(Concern.UNREAD_COLUMN, f"{quoted(text)} in {where} was not applied; {advice}", [where])


def _from_units(layout: Layout, numbers: Numbers) -> Iterator[Doubt]:
    """A sole column headed Unit serves the whole row. Any other may serve just the number before it."""
    columns = [
        column for column in passed_over(layout) if layout.headers.get(column, Header("", "unit")).role == "unit"
    ]
    if not columns:
        return
    columns += [layout.columns["unit"]] if "unit" in layout.columns else []
    roles = {column: role for role, column in layout.columns.items()}
    headed = {column: header.unit for column, header in layout.headers.items() if header.role in IN_OWN_UNIT}
    for row, given in numbers.items():
        texts = layout.texts_in(row)
        units = {column: unit for column, unit in headed.items() if unit}
        for column in sorted(texts.keys() & set(columns)):
            text, role = texts[column], roles.get(column - 1)
            is_percent = is_percent_sign(text)
            if role == "cov" and is_percent and role in given and not layout.header("cov").is_percent:
                yield _doubt(layout, (row, column), text, "cov", "cov (%)")
            elif role == "sd" and is_percent and role in given and not _has_other_percent(texts, column):
                yield _doubt(layout, (row, column), text, "sd", "cov (%)")
            elif (is_unit(text) or is_percent) and role in (*given.keys() & set(IN_OWN_UNIT), "name", "distribution"):
                units[column] = text
        for one, other in combinations(sorted(units), 2):
            if units_differ(units[one], units[other]) or is_percent_sign(units[one]) != is_percent_sign(units[other]):
                where = layout.block.where(row, other)
                text = f"the row of {where} has numbers in {units[one]} and in {units[other]}"
                yield Doubt(Concern.UNREAD_COLUMN, f"{text}, but xlrel converts no units; give both in one", [where])


def _has_other_percent(texts: Mapping[int, str], column: int) -> bool:
    """Then the variable is itself a percentage."""
    return any(is_percent_sign(text) for other, text in texts.items() if other < column)

"""Warns of words outside the headings that qualify a table's numbers: titles, footnotes and columns of text."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import quoted
from xlrel.core.words import words_in
from xlrel.model.distributions.aliases import find_distribution
from xlrel.model.distributions.fields import LOCATIONS, SPREADS, spoken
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
from xlrel.sheet.tables.plausibility import USUAL_COVS, Numbers
from xlrel.sheet.tables.units import units_differ
from xlrel.sheet.tables.unread import passed_over

# Beyond these, numbers are no parameters of a logarithm, whatever a title says.
_LARGEST_LOG_MEAN, _LARGEST_LOG_SD = 30.0, 1.5
_LONGEST_HEADING = 5  # in words; a longer text is a sentence
_A_PERCENTAGE = re.compile(r"\d\s*%")  # "10% of the mean" tells where an sd came from, not what it is
# These stems are the same in every language that we read.
_PARAMETERS = re.compile("par[aáâ]m", re.IGNORECASE)
_LOGNORMAL = re.compile(r"log[- ]?norm\w*", re.IGNORECASE)
_PLURAL = re.compile(r"(?<=deviation)s|(?<=abweichung)en|(?<=afwijking)en|(?<=\bsd)s", re.IGNORECASE)


def remark_diagnostics(layout: Layout, numbers: Numbers) -> list[Diagnostic]:
    """Return only the first warning, since one cause often shows in several cells."""
    found = (*_from_notes(layout, numbers), *_from_words(layout, numbers), *_from_units(layout, numbers))
    return list(found[:1])


def _diagnostic(layout: Layout, place: tuple[int, int], text: str, role: str, meant: str) -> Diagnostic:
    where, line = layout.block.where(*place), layout.block.line(layout.columns[role])
    return Diagnostic(
        Concern.UNREAD_HEADING,
        f"{quoted(text)} in {where} was not applied, and {line} was taken as plain {spoken(role)}; "
        f"give such numbers under {meant}, or else take those words out",
        [where],
    )


def _from_notes(layout: Layout, numbers: Numbers) -> Iterator[Diagnostic]:
    """Titles, the headings of groups, and footnotes."""
    others = [row for row in layout.block.columns_by_row if row not in numbers and row != layout.header_row]
    for row, texts in (layout.titles | {row: layout.texts_in(row) for row in others}).items():
        for column, text in texts.items():
            roles = _roles_concerned(layout, row, column, text)
            for claim in _claims(text):
                if "mean" in layout.columns and _says_logarithms(layout, numbers, claim, bool(roles)):
                    yield _diagnostic(layout, (row, column), text, "mean", "log mean and log sd")
                elif "sd" in layout.columns and _says_relative(numbers, claim, "sd" in roles):
                    yield _diagnostic(layout, (row, column), text, "sd", "cov or cov (%)")
            for role in roles if re.match(FOOTNOTE_MARK, text) else ():
                if meant := _other_role(role, re.sub(FOOTNOTE_MARK, "", text)):
                    yield _diagnostic(layout, (row, column), text, role, spoken(meant))


def _claims(text: str) -> Iterator[str]:
    """Split a note into statements, without the clauses that say what the numbers are not."""
    for statement in text.split(";"):
        yield ",".join(clause for clause in statement.split(",") if "negation" not in meanings_in(clause))


def _roles_concerned(layout: Layout, row: int, column: int, text: str) -> list[str]:
    """Return the roles that a note is about: those with its footnote mark, or the one directly under a title."""
    numeric = [role for role in NUMERIC_ROLES if role in layout.columns]
    if mark := re.match(FOOTNOTE_MARK, text):
        return [role for role in numeric if mark[0] in re.findall(FOOTNOTE_MARK, layout.header(role).text)]
    return [role for role in numeric if layout.columns[role] == column and row in layout.titles]


def _says_logarithms(layout: Layout, numbers: Numbers, text: str, is_over_numbers: bool) -> bool:
    if not _speaks_of_logarithms(text, is_over_numbers):
        return False
    rows = [given for row, given in numbers.items() if _family(layout, row) == "lognormal" and "mean" in given]
    return bool(rows) and all(
        abs(given["mean"]) < _LARGEST_LOG_MEAN and 0 < given.get("sd", 0) < _LARGEST_LOG_SD for given in rows
    )


def _speaks_of_logarithms(text: str, is_over_numbers: bool) -> bool:
    """Accept "Parameters of ln X" and "Lognormal parameters", but not "Borehole log"."""
    without_the_law = _LOGNORMAL.sub("", text)
    meanings = set(meanings_in(without_the_law))
    is_about_parameters = is_over_numbers or _PARAMETERS.search(text) is not None
    if meanings.isdisjoint(("log", "underlying")):
        return without_the_law != text and is_about_parameters and len(words_in(text)) <= _LONGEST_HEADING
    is_about_numbers = not meanings.isdisjoint(("mean", "sd", "neutral", "name")) or "normal" in words_in(text)
    return is_about_parameters or is_about_numbers or None not in meanings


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
    if "cov" in meanings:  # with the mean too, it tells how the sd was worked out
        return "mean" not in meanings and max(sds) < 1
    if "percent" in meanings:
        return max(sds) <= 100
    # Before an unknown word, "relative" belongs to that, as in relative density.
    is_relative = any(first == "relative" and second for first, second in pairwise([*meanings, "end"]))
    return max(sds) < 1 and (is_relative or bool(shares))


def _other_role(role: str, text: str) -> str | None:
    """Return the other role that these words would give a column, such as cov for an sd marked "relative"."""
    for header in (header_of(f"{spoken(role)} ({text})"), header_of(text)):
        group = LOCATIONS if role in LOCATIONS else SPREADS
        if header.is_understood and header.role in (*group, "bias") and role in group:
            return None if header.role == role else header.role
    is_absolute = words_in(text) in (["abs"], ["absolute"])
    return "sd" if role == "cov" and is_absolute else None


def _from_words(layout: Layout, numbers: Numbers) -> Iterator[Diagnostic]:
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
                    yield _diagnostic(layout, (row, column), text, role, spoken(meant))
            if _family(layout, row) == "gumbel" and header_of(text).role == "min" and header.sort is not Sort.ASIDE:
                where = layout.block.where(row, column)
                advice = "if it says that the variable is a smallest value, write gumbel min as its distribution"
                yield Diagnostic(Concern.UNREAD_COLUMN, f"{quoted(text)} in {where} was not applied; {advice}", [where])


def _from_units(layout: Layout, numbers: Numbers) -> Iterator[Diagnostic]:
    columns = _unit_columns(layout)
    roles = {column: role for role, column in layout.columns.items()}
    headed = {column: header.unit for column, header in layout.headers.items() if header.role in IN_OWN_UNIT}
    for row, given in numbers.items() if columns else ():
        texts = layout.texts_in(row)
        units = {column: unit for column, unit in headed.items() if unit}
        for column in sorted(texts.keys() & set(columns)):
            text, role = texts[column], roles.get(column - 1)
            is_percent = is_percent_sign(text)
            is_large_cov = role == "cov" and given.get(role, 0) >= USUAL_COVS[1]
            if is_large_cov and is_percent and not layout.header("cov").is_percent:
                yield _diagnostic(layout, (row, column), text, "cov", "cov (%)")
            elif role == "sd" and is_percent and role in given and not _has_other_percent(texts, column):
                yield _diagnostic(layout, (row, column), text, "sd", "cov (%)")
            elif (is_unit(text) or is_percent) and role in (*given.keys() & set(IN_OWN_UNIT), "name", "distribution"):
                units[column] = text
        for one, other in combinations(sorted(units), 2):
            if units_differ(units[one], units[other]) or is_percent_sign(units[one]) != is_percent_sign(units[other]):
                where = layout.block.where(row, other)
                text = f"the row of {where} has numbers in {units[one]} and in {units[other]}"
                yield Diagnostic(
                    Concern.UNREAD_COLUMN, f"{text}, but xlrel converts no units; give both in one", [where]
                )


def _unit_columns(layout: Layout) -> list[int]:
    """List the unit columns that may apply only to the number on their left.

    A single unit column applies to the whole row, unless it follows the sd and the mean's heading has a unit.
    """
    others = [at for at in passed_over(layout) if at not in layout.headers or layout.headers[at].role == "unit"]
    if "unit" not in layout.columns:
        return others
    follows_sd = layout.columns["unit"] - 1 == layout.columns.get("sd") and not layout.header("sd").unit
    is_for_sd = follows_sd and units_differ(layout.header("mean").unit, "-")
    return [*others, layout.columns["unit"]] if others or is_for_sd else []


def _has_other_percent(texts: Mapping[int, str], column: int) -> bool:
    """Look for a % sign further left, which shows that the variable is itself a percentage."""
    return any(is_percent_sign(text) for other, text in texts.items() if other < column)

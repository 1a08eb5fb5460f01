"""Warns of what a variables table leaves unsaid, or says in a column that was passed over."""

import re
from collections.abc import Sequence

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import attempt
from xlrel.core.words import words_in
from xlrel.formula.syntax import Call, Chain, Reference
from xlrel.model.distributions.base import Distribution
from xlrel.sheet.cells.workspace import parts, whole_formula
from xlrel.sheet.tables.headers import Header, Sort, header_of, meanings_in
from xlrel.sheet.tables.layout import Layout
from xlrel.sheet.tables.number_text import starts_with_a_number
from xlrel.sheet.tables.units import is_dimensionless

_FARTHEST_U = 8.0  # a bound beyond this changes no probability that matters
_SMALLEST_USUAL_COV = 0.02
_SMALLEST_SHIFT = 0.1  # of the mean; less than this hardly changes a distribution
_LARGEST_FACTOR = 2.0  # a bias, a shape or a cov
_LIMITS = frozenset(("bound", "min", "max", "shift"))
_EXTREMES = ("gumbel", "frechet")
_MARKED_SD = re.compile(r"(?:[*'′-]|/ ?\w+)$")  # σ*, σ' or σ/N, or a dash in the row of units


def passed_over(layout: Layout) -> list[int]:
    """The columns with no role that hold something for a variable."""
    filled = {
        column
        for row in layout.rows
        for column in layout.block.columns_by_row[row]
        if column not in (*layout.columns.values(), *layout.levels) and layout.block.at(row, column) is not None
    }
    return sorted(filled)


def unread_in(layout: Layout, row: int) -> list[Diagnostic]:
    """The columns that may hold what a refused variable lacks."""
    return [
        _unused(layout, column)
        for column in passed_over(layout)
        if re.search(r"\d", str(layout.block.at(row, column)))
        and header_of(layout.headers.get(column, Header("")).text).sort is not Sort.ASIDE
    ]


def column_diagnostics(layout: Layout, distributions: Sequence[Distribution]) -> list[Diagnostic]:
    return [
        _unused(layout, column) for column in passed_over(layout) if _may_be_parameter(layout, column, distributions)
    ]


def _unused(layout: Layout, column: int) -> Diagnostic:
    where = layout.described(column) if column in layout.headers else f"{layout.described(column)}, with no heading"
    advice = "head them as what they are, such as cov, fractile, min, max, shift or repeats, or else as a note"
    if header_of(layout.headers.get(column, Header("")).text).role == "fractile":
        advice = "give a fractile as a plain number: the probability below the value, such as 0.05 or 98%"
    return Diagnostic(
        Concern.UNREAD_COLUMN, f"the numbers in {where}, were not used; {advice}", [layout.heading_at(column)]
    )


def _may_be_parameter(layout: Layout, column: int, distributions: Sequence[Distribution]) -> bool:
    header, block = layout.headers.get(column, Header("")), layout.block
    holds_present_values = header.role == "value" or words_in(header.text)[:1] in (["x"], ["xi"])
    if header.sort is Sort.ASIDE or header.fractile or (header.role and holds_present_values):
        return False
    if header.sort is Sort.PARAMETER:
        return _holds_parameter(layout, column)
    entries = [attempt(block.optional_number, row, column) for row in layout.rows]
    pairs = [(entry, variable) for entry, variable in zip(entries, distributions, strict=True) if type(entry) is float]
    if not pairs or _is_calculated(layout, column) or entries == list(range(1, len(entries) + 1)):
        return False
    is_sparse, are_whole = len(pairs) < len(entries), all(number.is_integer() for number, _ in pairs)
    if column not in layout.headers and (is_sparse or not are_whole):
        return True
    could_be_factor = (is_sparse or not are_whole) and all(abs(number) <= _LARGEST_FACTOR for number, _ in pairs)
    could_repeat = is_sparse and are_whole and all(variable.label in _EXTREMES for _, variable in pairs)
    return could_be_factor or could_repeat or _could_bound_or_shift(pairs)


def _holds_parameter(layout: Layout, column: int) -> bool:
    """Tell whether a column that is headed like a parameter really holds values for one."""
    meanings = set(meanings_in(layout.headers[column].text))
    texts = [str(layout.block.at(row, column)) for row in layout.rows]
    if meanings.isdisjoint(_LIMITS):
        return any(map(starts_with_a_number, texts)) and not _is_derived(layout, column)
    if meanings.isdisjoint((None, "aside")):  # it can only be a limit, so "yes, at 260" counts too
        return any(re.search(r"\d", text) or meanings_in(text)[:1] == ["yes"] for text in texts)
    return any(map(starts_with_a_number, texts))


def _formulas(layout: Layout, column: int, rows: Sequence[int]) -> list[Chain | Call | None]:
    """Parse the column's formulas. A cell that is typed, or is a plain reference, gives None."""
    cells = [layout.block.cell(row, column) for row in rows]
    formulas = [cell and whole_formula(layout.block.scenario.host.formula(cell)) for cell in cells]
    return [formula if isinstance(formula, Chain | Call) else None for formula in formulas]


def _is_calculated(layout: Layout, column: int) -> bool:
    """A column that the sheet works out in every row is its own working."""
    return None not in _formulas(layout, column, layout.rows)


def _is_derived(layout: Layout, column: int) -> bool:
    """Tell whether the column is computed from other cells, as a Gumbel's location and scale often are."""
    filled = [row for row in layout.rows if layout.block.at(row, column) is not None]
    return all(
        formula is not None and any(isinstance(part, Reference) for part in parts(formula))
        for formula in _formulas(layout, column, filled)
    )


def _could_bound_or_shift(pairs: Sequence[tuple[float, Distribution]]) -> bool:
    could_bound = any(abs(float(variable.to_u(number))) < _FARTHEST_U for number, variable in pairs)
    could_shift = all(number == 0 or (variable.is_positive and number < variable.mean) for number, variable in pairs)
    would_matter = any(abs(number) > _SMALLEST_SHIFT * abs(variable.mean) for number, variable in pairs)
    return could_bound or (could_shift and would_matter)


def spread_diagnostics(layout: Layout, distributions: Sequence[Distribution]) -> list[Diagnostic]:
    """Where no heading in the range says sd, its numbers may be coefficients of variation."""
    is_outside = (layout.header_row or 0) < 0 and layout.block.scenario.host.is_live
    header = layout.header("sd")
    has_no_dimension = is_dimensionless(header.unit) and header.unit != layout.header("mean").unit
    is_marked = _MARKED_SD.findall(header.text) not in ([], _MARKED_SD.findall(layout.header("mean").text))
    is_plainly_sd = header.role and not is_outside and not has_no_dimension and not is_marked
    if "sd" not in layout.columns or is_plainly_sd:
        return []
    random = [variable for variable in distributions if variable.given.get("sd")]
    if not random or not all(variable.sd < 1 and variable.mean for variable in random):
        return []
    # About a mean near 1 the two readings agree, and a small sd is usual for a small mean.
    if not any(v.sd >= _SMALLEST_USUAL_COV and not 2 * v.sd <= abs(v.mean) < 2 for v in random):
        return []
    where = layout.block.where(layout.rows[0], layout.columns["sd"])
    text = f"the spreads from {where} were taken as sd, but all look like a cov; head them plain sd, or cov"
    return [Diagnostic(Concern.UNHEADED_SPREAD, text, [where])]

"""Doubts about what a variables table leaves unsaid, or says in a column that was passed over."""

from collections.abc import Sequence

from xlrel.doubts import Concern, Doubt
from xlrel.errors import attempt
from xlrel.formula.syntax import Call, Chain
from xlrel.model.distributions import Distribution
from xlrel.sheet.cells.workspace import whole_formula
from xlrel.sheet.tables.headers import LEVEL, Header, Sort
from xlrel.sheet.tables.layout import Layout
from xlrel.sheet.tables.number_text import starts_with_a_number
from xlrel.sheet.tables.units import Unit, unit_of
from xlrel.words import words_in

_FARTHEST_U = 8.0  # a bound beyond this changes no probability that matters
_SMALLEST_USUAL_COV = 0.02


def passed_over(layout: Layout) -> list[int]:
    """The columns with no role that hold something for a variable."""
    filled = {
        column
        for row in layout.rows
        for column in layout.block.columns_by_row[row]
        if column not in layout.columns.values() and layout.block.at(row, column) is not None
    }
    return sorted(filled)


def column_doubts(layout: Layout, distributions: Sequence[Distribution] | None) -> list[Doubt]:
    """With no `distributions`, nothing is known of the variables that could rule a column out."""
    return [
        _unused(layout, column) for column in passed_over(layout) if _may_be_parameter(layout, column, distributions)
    ]


def _unused(layout: Layout, column: int) -> Doubt:
    where = layout.described(column) if column in layout.headers else f"{layout.described(column)}, with no heading"
    advice = "head them as what they are, such as cov, min, max or shift, or else as a note"
    return Doubt(Concern.UNREAD_COLUMN, f"the numbers in {where}, were not used; {advice}", [layout.heading_at(column)])


def _may_be_parameter(layout: Layout, column: int, distributions: Sequence[Distribution] | None) -> bool:
    header, block = layout.headers.get(column, Header("")), layout.block
    holds_present_values = header.role == "value" or words_in(header.text)[:1] in (["x"], ["xi"])
    if header.sort is Sort.ASIDE or header.role == LEVEL or (header.role and holds_present_values):
        return False
    numbers = [attempt(block.optional_number, row, column) for row in layout.rows]
    if header.sort is Sort.PARAMETER:
        texts = [str(block.at(row, column)) for row in layout.rows]
        return any(map(starts_with_a_number, texts))
    if float not in map(type, numbers) or _is_calculated(layout, column):
        return False
    if not all(type(number) is float and number.is_integer() for number in numbers):
        return True
    if numbers == list(range(1, len(numbers) + 1)):
        return False
    return distributions is None or _could_bound_or_shift(numbers, distributions)


def _is_calculated(layout: Layout, column: int) -> bool:
    """A column that the sheet works out in every row is its own working, unless it only fetches values."""
    cells = [layout.block.cell(row, column) for row in layout.rows]
    formulas = [cell and whole_formula(layout.block.scenario.host.formula(cell)) for cell in cells]
    return all(isinstance(formula, Chain | Call) for formula in formulas)


def _could_bound_or_shift(numbers: Sequence[float], distributions: Sequence[Distribution]) -> bool:
    """Otherwise whole numbers under an unknown heading count or refer to something."""
    pairs = list(zip(numbers, distributions, strict=True))
    could_bound = any(abs(float(variable.to_u(number))) < _FARTHEST_U for number, variable in pairs)
    could_shift = all(number == 0 or (variable.is_positive and number < variable.mean) for number, variable in pairs)
    return could_bound or (could_shift and any(numbers))


def spread_doubts(layout: Layout, distributions: Sequence[Distribution]) -> list[Doubt]:
    """Where no heading in the range says sd, its numbers may be coefficients of variation."""
    is_outside = (layout.header_row or 0) < 0 and layout.block.scenario.host.is_live
    header = layout.header("sd")
    has_no_dimension = unit_of(header.unit or "") == Unit(1.0) and header.unit != layout.header("mean").unit
    is_plainly_sd = header.role and not is_outside and not has_no_dimension
    if "sd" not in layout.columns or layout.doubts or is_plainly_sd:
        return []
    random = [variable for variable in distributions if variable.given.get("sd")]
    if not random or not all(variable.sd < 1 and variable.mean for variable in random):
        return []
    # About a mean near 1 the two readings agree, and a small sd is usual for a small mean.
    if not any(v.sd >= _SMALLEST_USUAL_COV and not 2 * v.sd <= abs(v.mean) < 2 for v in random):
        return []
    where = layout.block.where(layout.rows[0], layout.columns["sd"])
    text = f"the spreads from {where} were taken as sd, but all look like a cov; head them plain sd, or cov"
    return [Doubt(Concern.UNHEADED_SPREAD, text, [where])]

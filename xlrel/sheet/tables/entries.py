"""The numbers of a variables table. A % counts wherever it stands: in the heading, the text or the cell's format."""

from xlrel.core.errors import ModelError
from xlrel.model.distributions.fields import spoken
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.header_rows import NOTHING
from xlrel.sheet.tables.headers import NUMERIC_ROLES
from xlrel.sheet.tables.layout import IN_OWN_UNIT, Layout
from xlrel.sheet.tables.number_text import Percent, looks_numeric, percent_in

LARGEST_COV = 3
_FRACTIONS = ("cov", "fractile")
_UNBOUNDED = {"min": ("-inf", "-∞", "-infinity"), "max": ("inf", "+inf", "∞", "+∞", "infinity")}


class Entries:
    """Each method takes the block to read, since a scenario changes values and keeps the formats."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._roles = [role for role in NUMERIC_ROLES if role in layout.columns]
        self._formats: dict[int, dict[int, Percent | None]] = {}
        for role in _FRACTIONS:
            if layout.header(role).is_percent:
                self._check_percentages(layout.block, role)

    def of(self, block: Block, row: int) -> dict[str, float]:
        """Read a row's numbers by role, leaving out the empty cells."""
        numbers = {role: number for role in self._roles if (number := self._number(block, row, role)) is not None}
        self._check_shares(block, row, numbers)
        return numbers

    def _percent(self, block: Block, row: int, role: str) -> Percent | None:
        column = self._layout.columns[role]
        if type(value := block.at(row, column)) is str:
            return Percent.SCALED if value.endswith("%") else None
        if column not in self._formats:
            codes = self._layout.block.percent_formats(self._layout.rows, column)
            self._formats[column] = {place: percent_in(code) for place, code in codes.items()}
        return self._formats[column].get(row)

    def _check_percentages(self, block: Block, role: str) -> None:
        column = self._layout.columns[role]
        filled = [row for row in self._layout.rows if looks_numeric(block.at(row, column))]
        bare = [row for row in filled if not self._percent(block, row, role)]
        if 0 < max((block.number(row, column) for row in bare), default=0) < 1:
            raise ModelError(
                f"the {role} column is headed %, but its values from {block.where(bare[0], column)} are all below 1; "
                "take the % out of the heading and give fractions"
            )

    def _number(self, block: Block, row: int, role: str) -> float | None:
        column = self._layout.columns[role]
        value = block.at(row, column)
        if type(value) is str and (value.lower() in NOTHING or value.lower() in _UNBOUNDED.get(role, ())):
            return None
        number = block.optional_number(row, column)
        if number is None or role not in _FRACTIONS:
            return number
        percent = self._percent(block, row, role)
        if percent is Percent.SCALED and (type(value) is str or number < LARGEST_COV):
            return number
        if percent is Percent.SIGN_ONLY or (percent is None and self._layout.header(role).is_percent):
            return number / 100
        if role == "cov" and number >= LARGEST_COV:
            advice = "it shows as over 300%" if percent else "give a fraction, or head the column cov (%)"
            raise ModelError(f"cov {number:g} in {block.where(row, column)} is ambiguous; {advice}")
        return number

    def _check_shares(self, block: Block, row: int, numbers: dict[str, float]) -> None:
        """A percentage beside a plain mean is a share of it, and not a value in the variable's own unit."""
        roles = [role for role in (*IN_OWN_UNIT, "variance") if numbers.get(role)]
        has_location = bool(roles) and roles[0] in IN_OWN_UNIT[:4]
        for role in roles[1:] if has_location else [role for role in roles if role == "sd"]:
            if self._percent(block, row, role) and not (has_location and self._percent(block, row, roles[0])):
                advice = {"sd": "put it in a cov column", "mean": "put it in a bias column"}
                raise ModelError(
                    f"{block.where(row, self._layout.columns[role])} gives {spoken(role)} as a percentage; "
                    f"{advice.get(role, 'give the value itself')}, or else take the % off"
                )

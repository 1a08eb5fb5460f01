"""How a variables table was read: which column is which, and which rows are variables."""

from dataclasses import dataclass, field

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import quoted
from xlrel.model.distributions.fields import spoken
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.headers import Header, is_unit
from xlrel.sheet.tables.units import name_and_bracket

BY_POSITION = ("name", "distribution", "mean", "sd")
IN_OWN_UNIT = ("nominal", "mean", "median", "mode", "sd", "min", "max", "shift")


@dataclass(slots=True)
class Layout:
    """`headers` are by column. `header_row` is negative above the range, and None if there is no header.

    `levels` are columns of values at a fractile that their heading gives. `titles` are the rows over the header.
    """

    block: Block
    columns: dict[str, int] = field(default_factory=dict)
    headers: dict[int, Header] = field(default_factory=dict)
    header_row: int | None = None
    rows: list[int] = field(default_factory=list)
    solved_rows: list[int] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    levels: list[int] = field(default_factory=list)
    titles: dict[int, dict[int, str]] = field(default_factory=dict)

    def texts_in(self, row: int) -> dict[int, str]:
        values = {column: self.block.at(row, column) for column in self.block.columns_by_row[row]}
        return {column: value for column, value in values.items() if type(value) is str}

    def header(self, role: str) -> Header:
        return self.headers.get(self.columns.get(role, -1)) or Header("")

    def unit_in(self, row: int) -> str | None:
        """Find the row's unit: in a column of units, after the name, or in a heading."""
        behind_name = name_and_bracket(str(self.block.at(row, self.columns["name"])))[1]
        written = [
            self.block.at(row, self.columns["unit"]) if "unit" in self.columns else None,
            behind_name if behind_name and is_unit(behind_name) else None,
            *(self.header(role).unit for role in IN_OWN_UNIT),
        ]
        texts = [text for text in written if type(text) is str]
        return next(filter(is_unit, texts), next(iter(texts), None))

    def heading_at(self, column: int) -> str:
        return self.block.where(self.header_row or 0, column)

    def described(self, column: int) -> str:
        header = self.headers.get(column)
        return f"{self.block.line(column)}, {quoted(header.text)}" if header else self.block.line(column)

    @property
    def reading(self) -> str:
        roles = {column: self._spoken(role) for role, column in self.columns.items()}
        roles |= {column: f"{100 * (self.headers[column].fractile or 0):g}% fractile" for column in self.levels}
        first, *rest = (f"{self.block.line(column)} as {role}" for column, role in sorted(roles.items()))
        return ", ".join([first, *(part.partition(" ")[2] for part in rest)])

    @property
    def is_as_by_position(self) -> bool:
        """Whether it would read the same with no header."""
        first = min(self.columns.values())
        return self.columns == {role: column for column, role in enumerate(BY_POSITION[: len(self.columns)], first)}

    def diagnostic(self, text: str, column: int) -> None:
        self.diagnostics.append(Diagnostic(Concern.UNREAD_HEADING, text, [self.heading_at(column)]))

    def _spoken(self, role: str) -> str:
        name = "cell" if role == "value" else spoken(role)
        return f"{name} in %" if role in ("cov", "fractile") and self.header(role).is_percent else name

"""All that xlrel needs from a spreadsheet program or a file."""

from collections.abc import Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple, Protocol

from xlrel.formula.addresses import Area, Cell
from xlrel.formula.references import HiddenRows, Link, Linked, Table
from xlrel.formula.values import Constant


class NotStored(Enum):
    """The value of a formula that no program has calculated yet."""

    VALUE = "not stored"


class Formula(NamedTuple):
    """Every cell of an array formula or a spill reports the same Formula; the first cell of `area` owns it."""

    text: str  # English A1 syntax, with its "="
    area: Area
    arrays: bool  # False reads a range by implicit intersection, as Excel did before spilling
    spills: bool = False


class Iteration(NamedTuple):
    """The program stops going round a circular reference after so many `rounds`, or when no cell moves by `change`."""

    rounds: int = 100
    change: float = 0.001


class Host(Protocol):
    """Numbers and dates are floats. Sheet names passed in are as `sheet` returned them."""

    is_live: bool  # the program keeps its values up to date

    def formula(self, cell: Cell) -> Formula | None: ...

    def shown(self, cell: Cell) -> Constant | NotStored: ...

    def occupied(self, area: Area) -> Sequence[Cell]:
        """The cells that are not empty, row by row."""

    def numbers(self, area: Area) -> list[float] | None:
        """Return the values row by row, or None unless all are numbers and the host can fetch them quickly."""

    def typed(self, area: Area) -> Mapping[Cell, Constant]:
        """The cells that hold no formula. A number may come as text. This must not make the host calculate."""

    def formulas_on(self, sheet: str) -> Sequence[Formula]:
        """Each formula of a sheet once. This must not make the host calculate, or the call depend on them."""

    def percent_formats(self, area: Area) -> Mapping[Cell, str]:
        """The number formats that hold a % sign."""

    def sheet(self, name: str) -> str | None:
        """The sheet's name in its own letter case, if there is one."""

    def definition(self, name: str, sheet: str) -> str | None:
        """What a name means on a sheet, in any letter case. Relative references are as seen from A1."""

    def names(self) -> Sequence[str]:
        """The defined names of the workbook and of its sheets, each without its sheet."""

    def table(self, name: str, cell: Cell) -> Table | None:
        """The named table, or with no name the one that holds `cell`."""

    def linked(self, link: Link) -> Linked | None:
        """What the host holds of another workbook, if anything. This must not open that workbook."""

    def hidden_rows(self, area: Area) -> HiddenRows:
        """Return the area's hidden rows. The host may omit empty ones, and may include rows outside the area."""

    def iteration(self) -> Iteration | None:
        """None if the workbook does not allow circular references."""

    def saved_at(self) -> Path | None:
        """The workbook's file, if it has one on a disk."""

"""What a call of a VBA function needs from the calculation that makes it."""

from collections.abc import Mapping
from typing import Protocol

from xlrel.formula.addresses import Cell
from xlrel.formula.references import Workspace
from xlrel.formula.values import Unsupported
from xlrel.sheet.cells.host import Host


class Caller(Workspace, Protocol):
    host: Host
    caller: Cell | None  # the cell whose formula is being evaluated

    def usual_values(self, names: frozenset[str]) -> Mapping[str, float] | None: ...


class HiddenReads(Unsupported):
    """A function that cannot be computed, and may read any cell."""

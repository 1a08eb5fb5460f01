"""A function's argument, read cell by cell so that messages can name the cell."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from xlrel.core.errors import ModelError, quoted
from xlrel.formula.addresses import Area, Cell, column_letters
from xlrel.formula.values import Constant, Grid, as_grid
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.tables.number_text import looks_numeric, read_number, tidy


class Block:
    """A range, an array or a single value. Rows and columns count from 0."""

    def __init__(self, scenario: Scenario, caller: Cell, name: str, given: Any) -> None:
        self.scenario, self.caller, self.name, self.given = scenario, caller, name, given
        self.area: Area | None = given if type(given) is Area else None
        self._source: Area | Grid = self.area or as_grid(given)
        self.height, self.width = self._source.height, self._source.width
        self._values: dict[tuple[int, int], Any] = {}

    @cached_property
    def places(self) -> list[tuple[int, int]]:
        """List the (row, column) places that may hold something, row by row."""
        source = self._source
        if isinstance(source, Grid):
            return list(source.cells if source.fill is None else Grid.of(source.rows()).cells)
        cells = self.scenario.settled(self.scenario.cells_in, source).value
        return [(cell.row - source.top, cell.column - source.left) for cell in cells]

    @cached_property
    def columns_by_row(self) -> dict[int, list[int]]:
        rows: dict[int, list[int]] = {}
        for row, column in self.places:
            rows.setdefault(row, []).append(column)
        return rows

    @property
    def is_single(self) -> bool:
        return self.height == self.width == 1

    @property
    def is_empty(self) -> bool:
        return self.given is None or all(self.at(*place) is None for place in self.places)

    def cell(self, row: int, column: int) -> Cell | None:
        return self.area.cell(row, column) if self.area else None

    def at(self, row: int, column: int) -> Constant:
        """Text comes trimmed, and empty text as None."""
        if (row, column) not in self._values:
            source = self._source
            value = (
                source.at(row, column) if isinstance(source, Grid) else self.scenario.constant(source.cell(row, column))
            )
            self._values[row, column] = (tidy(value) or None) if type(value) is str else value
        return self._values[row, column]

    def where(self, row: int = 0, column: int = 0) -> str:
        if cell := self.cell(row, column):
            return cell.address if cell.sheet == self.caller.sheet else str(cell)
        return self.name if self.is_single else f"row {row + 1}, column {column + 1} of {self.name}"

    def line(self, column: int) -> str:
        """What the user calls this column."""
        return f"column {column_letters(self.area.left + column) if self.area else column + 1}"

    def place_of(self, cell: Cell) -> tuple[int, int]:
        assert self.area is not None
        return cell.row - self.area.top, cell.column - self.area.left

    def percent_formats(self, rows: Sequence[int], column: int) -> dict[int, str]:
        """The format codes with a % sign in a part of one column, by row."""
        first, last = self.cell(rows[0], column), self.cell(rows[-1], column)
        if first is None or last is None:
            return {}
        codes = self.scenario.host.percent_formats(Area(*first, last.row, last.column))
        return {self.place_of(cell)[0]: code for cell, code in codes.items()}

    def optional_number(self, row: int, column: int) -> float | None:
        value = self.at(row, column)
        if value is None or type(value) is float:
            return value
        try:
            number = read_number(value) if type(value) is str else None
        except ModelError as error:
            raise ModelError(f"{self.where(row, column)}: {error}") from None
        if number is None:
            raise ModelError(f"{self.where(row, column)} holds {shown(value)}, not a number")
        return number

    def number(self, row: int = 0, column: int = 0) -> float:
        if (number := self.optional_number(row, column)) is None:
            raise ModelError(
                f"{self.where(row, column)} is empty, and {self.name} needs a number"
                if self.area
                else f"{self.name} is missing"
            )
        return number

    def text(self, row: int = 0, column: int = 0) -> str:
        if type(value := self.at(row, column)) is not str:
            raise ModelError(f"{self.name} must be text, but {self.where(row, column)} holds {shown(value)}")
        return value

    def single(self) -> "Block":
        if not self.is_single:
            raise ModelError(f"{self.name} must be one cell or value, not {self.height} by {self.width} cells")
        return self

    def numbers(self) -> list[float]:
        """Every number, passing over empty cells and a heading."""
        if self.area and set(map(type, values := self.scenario.constants(self.area))) == {float}:
            return list(values)  # type: ignore[arg-type]
        filled = [place for place in self.places if self.at(*place) is not None]
        heading = filled[:1] if self.height == 1 else [place for place in filled if place[0] == filled[0][0]]
        if len(heading) < len(filled) and all(type(v := self.at(*p)) is str and not looks_numeric(v) for p in heading):
            filled = filled[len(heading) :]
        return [self.number(*place) for place in filled]


class Transposed(Block):
    """A block with its rows as columns. Messages still name the cells where they are."""

    def __init__(self, block: Block) -> None:
        super().__init__(block.scenario, block.caller, block.name, block.given)
        self._block, self.height, self.width = block, block.width, block.height

    @cached_property
    def places(self) -> list[tuple[int, int]]:
        return sorted((column, row) for row, column in self._block.places)

    def cell(self, row: int, column: int) -> Cell | None:
        return self._block.cell(column, row)

    def at(self, row: int, column: int) -> Constant:
        return self._block.at(column, row)

    def where(self, row: int = 0, column: int = 0) -> str:
        return self._block.where(column, row)

    def line(self, column: int) -> str:
        return f"row {column + (self.area.top if self.area else 1)}"

    def place_of(self, cell: Cell) -> tuple[int, int]:
        return self._block.place_of(cell)[::-1]


def shown(value: Constant) -> str:
    if type(value) is str:
        return quoted(value)
    return "nothing" if value is None else f"{value:g}" if type(value) is float else str(value).upper()

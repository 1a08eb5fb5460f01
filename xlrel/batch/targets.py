"""What a `--set` or a column of a cases file changes: a cell, a defined name or a variable's parameter."""

from functools import cached_property
from typing import NamedTuple

from xlrel.batch.headless import Headless
from xlrel.errors import ModelError, attempt, quoted, suggestion
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.syntax import Name, Reference
from xlrel.formula.values import Constant
from xlrel.sheet.study import Study, referred_cell, variable_in
from xlrel.sheet.tables.arguments import Block, shown
from xlrel.sheet.tables.number_text import read_number, tidy
from xlrel.sheet.tables.variables import Variable, VariablesTable, without_unit


class UnknownTarget(ModelError):
    pass


class Target(NamedTuple):
    heading: str
    place: Cell | str  # a cell, or a parameter such as "Fy.sd"
    is_numeric: bool

    def read(self, value: Constant, decimal_mark: str | None = None) -> Constant:
        """The value to put there. Nothing is ever taken for a formula."""
        if type(value) is str:
            text = tidy(value)
            number = read_number(text, decimal_mark)
            if number is not None and "%" in self.heading and text.endswith("%"):
                return number
            value = number if number is not None else {"TRUE": True, "FALSE": False, "": None}.get(text.upper(), text)
        if type(value) not in ((float,) if self.is_numeric else (float, str, bool)):
            raise ModelError(
                f"{self.heading} needs a {'number' if self.is_numeric else 'value'}, and has {shown(value)}"
            )
        if "%" in self.heading:
            if not str(self.place).endswith(".cov") or type(value) is not float or 0 < value < 1:
                raise ModelError(f"{shown(value)} under {self.heading} is ambiguous; write the % sign in the value")
            return value / 100
        return value


class Targets:
    def __init__(self, headless: Headless) -> None:
        self._headless, self._scenario = headless, headless.book.unchanged

    def find(self, heading: str) -> Target:
        heading = tidy(heading)
        text = heading.removeprefix("=") if "!" in heading else without_unit(heading.removeprefix("="))
        variables = [found for table in self._tables if (found := variable_in(text, table))]
        cell = self._cell(text) or self._cell(without_unit(text))
        if cell and variables and not all(self._holds_mean(cell, variable) for variable, _ in variables):
            raise ModelError(f"{text} is both a variable and the cell {cell}; write {text}.mean or {cell}")
        if cell:
            return Target(heading, cell, type(attempt(self._scenario.constant, cell)) is float)
        # Where one typed number gives the parameter, that cell changes, so that the rest of the sheet follows.
        typed = {self._typed_cell(variable.fields.get(field)) for variable, field in variables}
        if len(typed) == 1 and (cell := typed.pop()) and "%" not in heading:
            return Target(heading, cell, True)
        if variables:
            return Target(heading, f"{variables[0][0].name}.{variables[0][1]}", True)
        names = [variable.name for table in self._tables for variable in table]
        raise UnknownTarget(
            f"{quoted(heading)} is not a filled cell, a defined name or a variable of {self._headless.file.path.name}"
            f"{suggestion(text.partition('.')[0], names)}"
        )

    @cached_property
    def _tables(self) -> list[list[Variable]]:
        found = []
        for formula in self._headless.formulas:
            for request in self._headless.requests(formula, self._scenario):
                table: Block = request["variables"]
                read = attempt(lambda: request.study) if table.given is None else attempt(VariablesTable, table)  # noqa: B023
                if isinstance(read, Study | VariablesTable):
                    found.append(read.variables)
        return found

    def _typed_cell(self, cell: Cell | None) -> Cell | None:
        cell = cell and (referred_cell(self._scenario, cell) or cell)
        return cell if cell and self._headless.file.formula(cell) is None else None

    def _holds_mean(self, cell: Cell, variable: Variable) -> bool:
        mean = variable.cells.get("mean")
        is_marked = mean is not None and str(mean) == variable.source
        return mean is not None and not is_marked and cell in (mean, referred_cell(self._scenario, mean))

    def _cell(self, text: str) -> Cell | None:
        file = self._headless.file
        sheet, mark, rest = text.rpartition("!")
        if mark and not sheet.startswith("'"):  # a shell takes the quotes off 'My sheet'!B4
            text = "'" + sheet.replace("'", "''") + f"'!{rest}"
        expression = attempt(parse_cell_formula, text)
        if not isinstance(expression, Reference | Name):
            return None
        areas = [attempt(self._scenario.evaluated, Cell(sheet, 1, 1), expression) for sheet in file.sheets]
        is_bare_address = isinstance(expression, Reference) and expression.sheet is None
        found = list(
            dict.fromkeys(area for area in areas if type(area) is Area and (not is_bare_address or file.occupied(area)))
        )
        if len(found) > 1:
            raise ModelError(f"{text} could be on several sheets; write {found[0]} or {found[1]}")
        if found and not found[0].is_cell:
            raise ModelError(f"{text} is the range {found[0]}, not one cell")
        return found[0].cell(0, 0) if found else None

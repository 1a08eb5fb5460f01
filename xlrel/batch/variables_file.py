"""A variables table in a file of its own. Its cell and zero columns hold addresses and formulas as text."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from xlrel.batch.addresses import InUse, placed_formula, required_cell
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import FileError, ModelError, attempt
from xlrel.files.table_files import Contents, contents_of, decimal_mark, usual_mark
from xlrel.files.workbook import Workbook
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.syntax import Call, Chain, Name
from xlrel.formula.values import Constant
from xlrel.model.distributions.fields import AGREEMENT
from xlrel.sheet.cells.host import Formula
from xlrel.sheet.cells.scenario import Book, Scenario
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.tables.arguments import Block, shown
from xlrel.sheet.tables.captions import Captions
from xlrel.sheet.tables.columns import layout_of
from xlrel.sheet.tables.header_rows import NOTHING, upright
from xlrel.sheet.tables.headers import NUMERIC_ROLES
from xlrel.sheet.tables.number_text import Percent, looks_numeric, read_number
from xlrel.sheet.tables.units import units_differ, without_unit
from xlrel.sheet.tables.variables import INPUT_CELL_ROLES

_PERCENT_FORMATS = {Percent.SCALED: "0%", Percent.SIGN_ONLY: '0"%"'}
_AS_SAVED = 1e-5  # a spreadsheet program may round a number as it saves the file
_PREFILLED = ("mean", "nominal")


class AddedTable(NamedTuple):
    area: Area
    contents: Contents


def add_table(path: Path, title: str, file: Workbook) -> AddedTable:
    """Add a table file to the workbook as a sheet, with each entry where a spreadsheet program would show it."""
    contents = contents_of(path, title)
    if not contents.rows:
        raise FileError(f"{path} is empty")
    texts = ((line, value) for line, row in contents.rows for value in row if type(value) is str)
    mark = decimal_mark(texts, path) if contents.delimiter else None
    sheet = file.add_sheet(path.name.translate(str.maketrans("[]:\\", "()--")))
    for line, row in contents.rows:
        for index, value in enumerate(row):
            if contents.delimiter and type(value) is str and not value.endswith("%"):
                number = attempt(read_number, value, mark or usual_mark(value, contents.delimiter))
                value = number if type(number) is float else value
            percent = contents.percentages.get((line, index))
            file.enter(Cell(sheet, line, index + 1), value, percent and _PERCENT_FORMATS[percent])
    width = max(len(row) for _, row in contents.rows)
    return AddedTable(Area(sheet, 1, 1, contents.rows[-1][0], width), contents)


class VariablesFile:
    def __init__(self, path: Path, file: Workbook, caller: Cell) -> None:
        self._path, self._file, self._caller = path, file, caller
        self.area, self._contents = add_table(path, "Variables", file)
        try:
            self._layout = layout_of(upright(Block(Book(file, FUNCTIONS).unchanged, caller, "variables", self.area)))
        except ModelError as error:
            raise FileError(f"{path}: {error}") from None
        self._rows = sorted([*self._layout.rows, *self._layout.solved_rows])
        self.diagnostics: list[Diagnostic] = []
        self._refuse_split_numbers()

    @property
    def names(self) -> list[str]:
        return [self._name(row).casefold() for row in self._rows]

    def link(self, scenario: Scenario, sheets: Sequence[str], in_use: InUse) -> None:
        """Turns the text into references, and leaves out the rows that nobody has completed."""
        captions, completed = Captions(self._file), 0
        for row in self._rows:
            try:
                text = self._text_at(row, "value")
                input_cell = required_cell(text, scenario, sheets, in_use) if text else None
                saved = input_cell and attempt(scenario.constant, input_cell)
                if input_cell and self._is_untouched(row, input_cell, saved):
                    self._clear(row)
                    continue
                completed += 1
                if input_cell:
                    self._check_unit(row, input_cell, captions)
                    self._check_nominal(row, input_cell, saved)
                    self._enter(row, "value", f"={input_cell}")
                self._define(row, input_cell, sheets)
                if row in self._layout.solved_rows and (zero := self._text_at(row, "zero")):
                    self._enter(row, "zero", placed_formula(zero, scenario, sheets, self.names, in_use))
            except ModelError as error:
                raise FileError(f"{self._path}, {self._name(row)} in {self._address(row, 'name')}: {error}") from None
        if self._rows and not completed:
            raise FileError(f"{self._path} has no variable yet; give the uncertain rows a distribution and a cov")

    def _cell(self, row: int, role: str) -> Cell | None:
        column = self._layout.columns.get(role)
        return None if column is None else self._layout.block.cell(row, column)

    def _address(self, row: int, role: str) -> str:
        cell = self._cell(row, role)
        return cell.address if cell else ""

    def _entry(self, row: int, role: str) -> Constant:
        column = self._layout.columns.get(role)
        value = None if column is None else self._layout.block.at(row, column)
        return None if type(value) is str and value.lower() in NOTHING else value

    def _name(self, row: int) -> str:
        value = self._entry(row, "name")
        return without_unit(value if type(value) is str else shown(value))

    def _text_at(self, row: int, role: str) -> str | None:
        """In a workbook, =Beam!B4 is a formula that may have no value there. It is its text that counts."""
        cell, value = self._cell(row, role), self._entry(row, role)
        formula = cell and self._contents.formulas.get((cell.row, cell.column - 1))
        if formula and not (type(value) is str and isinstance(attempt(parse_cell_formula, formula), Chain | Call)):
            return formula
        if value is not None and (type(value) is not str or looks_numeric(value)):
            wanted = "an address, such as Beam!B4" if role == "value" else "a formula, such as Beam!B14-Beam!B15"
            raise ModelError(f"{self._address(row, role)} holds {shown(value)}, and needs {wanted}")
        return value if type(value) is str else None

    def _is_untouched(self, row: int, input_cell: Cell, saved: Any) -> bool:
        """Tell whether the row is as `xlrel inputs` wrote it: no distribution, and only the cell's own number."""
        if self._entry(row, "distribution") is not None:
            return False
        entries = {role: value for role in NUMERIC_ROLES if (value := self._entry(row, role)) is not None}
        if all(role in _PREFILLED and _is_same(value, saved) for role, value in entries.items()):
            return True
        if entries.keys() - _PREFILLED:
            raise ModelError("it has no distribution; name one, or delete the row")
        other = next(value for value in entries.values() if not _is_same(value, saved))
        raise ModelError(
            f"it has no distribution, and says {shown(other)} where {input_cell} holds {shown(saved)}; "
            f"delete the row to keep the workbook's value, or write constant to use {shown(other)}"
        )

    def _check_nominal(self, row: int, input_cell: Cell, saved: Any) -> None:
        """Warn if the cell holds neither the nominal value nor the mean: it was revised, or the address is wrong."""
        nominal, mean = self._entry(row, "nominal"), self._entry(row, "mean")
        is_a_record = mean is not None and self._entry(row, "bias") is None and self._entry(row, "fractile") is None
        if not is_a_record or type(nominal) is not float or type(saved) is not float or row not in self._layout.rows:
            return
        if not any(_is_same(value, saved, AGREEMENT) for value in (nominal, mean)):
            text = (
                f"{self._name(row)} has the nominal value {nominal:g}, but its cell {input_cell} holds {saved:g}; "
                "if the cell is right and the mean still holds, change the nominal value or clear it"
            )
            self.diagnostics.append(Diagnostic(Concern.VALUES_DISAGREE, text, [input_cell]))

    def _clear(self, row: int) -> None:
        block = self._layout.block
        for cell in filter(None, (block.cell(row, column) for column in block.columns_by_row[row])):
            self._file.enter(cell, None)

    def _enter(self, row: int, role: str, formula: str) -> None:
        if cell := self._cell(row, role):
            self._file.enter(cell, Formula(formula, cell.area, arrays=True))

    def _define(self, row: int, input_cell: Cell | None, sheets: Sequence[str]) -> None:
        """Define the variable's name, so that a --margin formula can use it even if the sheet has no cell for it."""
        name = self._name(row)
        if input_cell is None:
            input_cell = next(
                (self._cell(row, role) for role in INPUT_CELL_ROLES if self._entry(row, role) is not None), None
            )
        is_free = not any(self._file.definition(name, sheet) for sheet in sheets)
        if input_cell and is_free and isinstance(attempt(parse_cell_formula, name), Name):
            for sheet in (self._caller.sheet, self.area.sheet):
                self._file.define(name, sheet, input_cell)

    def _check_unit(self, row: int, input_cell: Cell, captions: Captions) -> None:
        given, stated = self._layout.unit_in(row), captions.of(input_cell).unit
        if units_differ(given, stated):
            raise ModelError(
                f"it is in {given}, but the sheet has {input_cell} in {stated}; xlrel converts no units, "
                f"so give its numbers in {stated}, or if the sheet is misread clear the unit"
            )

    def _refuse_split_numbers(self) -> None:
        if self._contents.delimiter != "," or not self._layout.headers:
            return
        last = max(self._layout.headers)
        for row, column in self._layout.block.places:
            if row in self._rows and column > last:
                cell = self._layout.block.cell(row, column)
                raise FileError(
                    f"{self._path}: {cell and cell.address} has no heading; is a decimal comma splitting a number?"
                )


def _is_same(value: object, saved: object, share: float = _AS_SAVED) -> bool:
    return type(value) is float and type(saved) is float and math.isclose(value, saved, rel_tol=share)

"""What a `--set` or a column of a cases file changes: a cell, a defined name or a variable's parameter."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from xlrel.batch.addresses import cell_named
from xlrel.batch.cases.stated_units import unit_beside, words_beside
from xlrel.batch.headless import Headless
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, attempt, quoted, suggestion
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Constant
from xlrel.model.distributions.fields import FIELDS, spoken
from xlrel.sheet.functions.declaration import PROBLEM
from xlrel.sheet.study.input_cells import input_cell_of, referred_cell
from xlrel.sheet.study.parameters import variable_in
from xlrel.sheet.study.problems import Study
from xlrel.sheet.tables.arguments import shown
from xlrel.sheet.tables.headers import could_be_unit, header_of, is_percent_sign, is_unit
from xlrel.sheet.tables.layout import IN_OWN_UNIT
from xlrel.sheet.tables.number_text import Percent, percent_in, read_number, tidy
from xlrel.sheet.tables.units import is_dimensionless, name_and_bracket, units_differ
from xlrel.sheet.tables.variables import Variable, VariablesTable

_FRACTIONS = (".cov", ".fractile")
_LARGEST_RATIO = 2
_PERCENT_SIGN = re.compile(r"(?<!\d)(?<!\d )%")  # not that of "5% fractile"
_SYMBOLS = ("s", "k")  # an sd and a factor, as well as seconds and kips


class UnknownTarget(ModelError):
    pass


class Suspicion(NamedTuple):
    """A warning that applies only to positive values less than `below`."""

    below: float
    diagnostic: Diagnostic


class Target(NamedTuple):
    heading: str
    place: Cell | str  # a cell, or a parameter such as "Fy.sd"
    is_numeric: bool
    is_in_percent: bool = False
    takes_percentages: bool = True
    diagnostics: tuple[Diagnostic, ...] = ()
    suspicion: Suspicion | None = None

    def holding(self, value: Constant) -> "Target":
        """Return the target, with its suspicion added to its warnings if this value raises it."""
        if self.suspicion and type(value) is float and 0 < value < self.suspicion.below:
            return self._replace(diagnostics=(*self.diagnostics, self.suspicion.diagnostic))
        return self

    def read(self, value: Constant, decimal_mark: str | None = None, percent: Percent | None = None) -> Constant:
        """The value to put there. `percent` is its cell's format. Nothing is ever taken for a formula."""
        if type(value) is str:
            text = tidy(value)
            number = read_number(text, decimal_mark)
            percent = Percent.SCALED if number is not None and text.endswith("%") else None
            value = number if number is not None else {"TRUE": True, "FALSE": False, "": None}.get(text.upper(), text)
        if type(value) not in ((float,) if self.is_numeric else (float, str, bool)):
            raise ModelError(
                f"{self.heading} needs a {'number' if self.is_numeric else 'value'}, and has {shown(value)}"
            )
        if percent and not self.takes_percentages:
            raise ModelError(f"{self.heading} is given as a percentage; give the value itself, or change the cov")
        is_fraction = str(self.place).endswith(_FRACTIONS)
        if percent is Percent.SIGN_ONLY and type(value) is float and is_fraction:
            return value / 100
        if (self.is_in_percent and not percent) or percent is Percent.SIGN_ONLY:
            if not is_fraction or type(value) is not float or 0 < value < 1:
                raise ModelError(f"{shown(value)} under {self.heading} is ambiguous; write the % sign in the value")
            return value / 100
        return value


class _Listed(NamedTuple):
    variables: list[Variable]
    table: VariablesTable | None  # None for marked cells


class _Parameter(NamedTuple):
    variable: Variable
    field: str
    table: VariablesTable | None


class Targets:
    def __init__(self, headless: Headless) -> None:
        self._headless, self._scenario = headless, headless.book.unchanged

    def find(self, heading: str, below: str | None = None, units: Collection[str] = ()) -> Target:
        """Find what a heading changes. `below` is its entry in a row of units; `units` are known to be units."""
        heading = tidy(heading)
        text, bracket = _split(heading.removeprefix("="))
        # In a row of units a bare dash may only fill the cell.
        unit = below.strip("()[]") if below and below != "-" else None
        remarks = [remark for remark in (bracket, unit) if remark]
        is_in_percent = _PERCENT_SIGN.search(heading) is not None or any(
            header_of(remark).is_percent for remark in remarks
        )
        cell, parameters = cell_named(text, self._scenario, self._headless.own_sheets), self._parameters(text)
        field = next(filter(None, map(_field_in, remarks)), None)
        for remark in remarks if parameters else ():
            _refuse_other_parameter(heading, remark, parameters[0])
        if parameters and field:
            if field in ("min", "max") and parameters[0].field != field:  # Q (max) may well be the peak load
                raise ModelError(
                    f"{quoted(heading)} is ambiguous; write {text}.{field} for a bound, or {text} for the mean"
                )
            if text.casefold() != parameters[0].variable.name.casefold() and parameters[0].field != field:
                raise ModelError(f"{quoted(heading)} names both {spoken(parameters[0].field)} and {spoken(field)}")
            parameters = [parameter._replace(field=field) for parameter in parameters]
            cell = None
        if cell and parameters and not all(self._holds_mean(cell, found.variable) for found in parameters):
            raise ModelError(f"{text} is both a variable and the cell {cell}; write {text}.mean or {cell}")
        if cell:
            target = Target(heading, cell, type(attempt(self._scenario.constant, cell)) is float, is_in_percent)
        elif parameters:
            target = self._target_of(heading, parameters, is_in_percent)
        else:
            names = [variable.name for listed in self._tables for variable in listed.variables]
            raise UnknownTarget(
                f"{quoted(heading)} is not a filled cell, a defined name or a variable of "
                f"{self._headless.file.path.name}{suggestion(text.partition('.')[0], names)}"
            )
        if not remarks and not below:
            return target
        parameters = parameters or self._at(cell)
        diagnostics = [self._check(target, remark, parameters) for remark in remarks if remark not in units]
        suspicions = (self._suspicion(target, remark, parameters) for remark in remarks or ["-"])
        return target._replace(
            diagnostics=tuple(filter(None, diagnostics)), suspicion=next(filter(None, suspicions), None)
        )

    def _suspicion(self, target: Target, remark: str, parameters: list[_Parameter]) -> Suspicion | None:
        """Where the sheet does not confirm it, (-) may announce a ratio and (s) a spread."""
        is_ratio = is_dimensionless(remark)
        if not parameters or parameters[0].field not in IN_OWN_UNIT or not (is_ratio or remark in _SYMBOLS):
            return None
        variable, field, _ = parameters[0]
        stated, mean = self._unit(target, parameters), abs(variable.distribution.mean)
        if (stated and is_unit(stated) and not units_differ(remark, stated)) or (is_ratio and mean < _LARGEST_RATIO):
            return None
        size = variable.distribution.sd if field == "sd" else mean
        text = (
            f"the values under {quoted(target.heading)} were taken as the {field} of {variable.name}, but are small "
            f"for that, and {quoted(remark)} could mark a spread or a ratio; head them {variable.name}.cov, "
            f"{variable.name}.sd or {variable.name}.mean, with no unit"
        )
        below = min(size / 2, _LARGEST_RATIO) if is_ratio else size / 2
        return Suspicion(below, Diagnostic(Concern.UNREAD_HEADING, text, [target.place]))

    def _target_of(self, heading: str, parameters: list[_Parameter], is_in_percent: bool) -> Target:
        variable, field, _ = parameters[0]
        # Where one typed number gives the parameter, that cell changes, so that the rest of the sheet follows.
        typed = {self._typed_cell(found.variable.fields.get(found.field)) for found in parameters}
        cell = typed.pop() if len(typed) == 1 and not is_in_percent else None
        codes = list(self._headless.file.percent_formats(cell.area).values()) if cell else []
        if Percent.SIGN_ONLY in map(percent_in, codes) and field not in IN_OWN_UNIT:
            cell = None  # it holds 10 for 10%
        # A percentage is a value of the variable only if that is itself a small ratio.
        takes_percentages = field not in IN_OWN_UNIT or bool(codes) or abs(variable.distribution.mean) < _LARGEST_RATIO
        return Target(heading, cell or f"{variable.name}.{field}", True, is_in_percent, takes_percentages)

    def _check(self, target: Target, remark: str, parameters: list[_Parameter]) -> Diagnostic | None:
        """A bracket must hold the sheet's own unit, or say what the heading is anyway."""
        field = _field_in(remark)
        unit = remark if is_unit(remark) else header_of(remark).unit if field else None
        stated = self._unit(target, parameters)
        if unit and units_differ(unit, stated):
            raise ModelError(
                f"{quoted(target.heading)} is in {unit}, but the sheet has it in {stated}; "
                f"xlrel converts no units, so give the values in {stated}"
            )
        if is_unit(remark) or is_percent_sign(remark) or any(found.field == field for found in parameters):
            return None
        if remark.casefold() == (stated or "").strip("()[]").casefold() and could_be_unit(remark):
            return None
        if any(_role_with(found.field, remark) == found.field for found in parameters):
            return None
        if isinstance(target.place, Cell) and not parameters:
            labels = words_beside(self._headless.file, target.place).values()
            if any(remark.casefold() in label.casefold() for label in labels):
                return None
        return Diagnostic(
            Concern.UNREAD_HEADING,
            f"{quoted(remark)} with the heading {quoted(target.heading)} is no unit and could not be read, so the "
            f"values went to {target.place} as they stand; if they should, take those words out",
            [target.place],
        )

    def _unit(self, target: Target, parameters: list[_Parameter]) -> str | None:
        cells = [target.place] if isinstance(target.place, Cell) else []
        for variable, field, table in parameters:
            if field not in IN_OWN_UNIT:
                return "-" if field in ("cov", "fractile") else None
            if table and (unit := table.unit_of(variable)):
                return unit
            cells += filter(None, [*variable.cells.values(), input_cell_of(self._scenario, variable)])
        return next(filter(None, (unit_beside(self._headless.file, cell) for cell in cells)), None)

    def _parameters(self, text: str) -> list[_Parameter]:
        return [
            _Parameter(*found, listed.table)
            for listed in self._tables
            if (found := variable_in(text, listed.variables))
        ]

    def _at(self, cell: Cell | None) -> list[_Parameter]:
        """List the variables' parameters that take their value from this cell."""
        return [
            _Parameter(variable, field, listed.table)
            for listed in self._tables
            for variable in listed.variables
            for field, source in variable.fields.items()
            if field in FIELDS and self._typed_cell(source) == cell
        ]

    @cached_property
    def _tables(self) -> list[_Listed]:
        found = []
        for formula in self._headless.formulas:
            for request in self._headless.requests(formula, self._scenario):
                table, read = request["variables"], None
                if table.given is not None:
                    read = attempt(VariablesTable, table)
                elif request.function.arguments[-4:] == PROBLEM:
                    read = attempt(getattr, request, "study")
                if isinstance(read, Study | VariablesTable):
                    found.append(_Listed(read.variables, read if isinstance(read, VariablesTable) else None))
        return found

    def _typed_cell(self, cell: Cell | None) -> Cell | None:
        cell = cell and (referred_cell(self._scenario, cell) or cell)
        return cell if cell and self._headless.file.formula(cell) is None else None

    def _holds_mean(self, cell: Cell, variable: Variable) -> bool:
        mean = variable.cells.get("mean")
        is_marked = mean is not None and str(mean) == variable.source
        return mean is not None and not is_marked and cell in (mean, referred_cell(self._scenario, mean))


def _split(heading: str) -> tuple[str, str | None]:
    """Split a heading from its bracket, ignoring any brackets in the sheet's name."""
    sheet, mark, rest = heading.rpartition("!")
    name, bracket = name_and_bracket(rest)
    return sheet + mark + name, bracket


def _refuse_other_parameter(heading: str, remark: str, parameter: _Parameter) -> None:
    """Refuse a remark, such as "5% fractile", that implies another parameter without naming it."""
    name, role = parameter.variable.name, _role_with(parameter.field, remark)
    if fractile := header_of(remark).fractile:
        raise ModelError(
            f"{quoted(heading)} gives values at a fractile; head them {name}.nominal, "
            f"and add a column {name}.fractile that holds {fractile:g}"
        )
    if role in FIELDS and role != parameter.field and not _field_in(remark):
        raise ModelError(f"{quoted(heading)} describes a {spoken(role)}; head it {name}.{role}")


def _role_with(field: str, remark: str) -> str | None:
    header = header_of(f"{spoken(field)} ({remark})")
    return header.role if header.is_understood else None


def _field_in(remark: str) -> str | None:
    header = header_of(remark)
    return header.role if header.is_understood and header.role in FIELDS and not header.fractile else None

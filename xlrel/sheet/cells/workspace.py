"""What every way of evaluating a host's cells has in common."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from xlrel.core.errors import ModelError
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.bessel import Spreadsheet
from xlrel.formula.functions import FUNCTIONS
from xlrel.formula.interpreter import Interpreter
from xlrel.formula.references import HiddenRows, Link, Table
from xlrel.formula.shapes import parse_by_shape
from xlrel.formula.syntax import Call, Chain, Expression, Name, Reference, TableReference, Unary
from xlrel.formula.values import Grid, Pending, Scalar, Unsupported, are_numbers, as_grid, by_cases
from xlrel.graph.nodes import Node
from xlrel.sheet.cells.host import Formula, Host, NotStored
from xlrel.sheet.cells.macro_caller import HiddenReads
from xlrel.sheet.cells.macros import call_macro, touch_macro

PREFIX = "RELIAB_"
_COMPUTED_REFERENCES = ("OFFSET", "INDIRECT", "ANCHORARRAY")
_WHAT_IF_TABLE = re.compile(r"=TABLE\(", re.IGNORECASE)
_SUBTOTALS = ("SUBTOTAL", "AGGREGATE")
# A linked number is confirmed if a change of this share in it moves the formula's result far beyond rounding.
_NUDGE, _ROUNDING = 1e-6, 1e-12


class Blind(Unsupported):
    """A formula of which it is not even known which cells it reads."""


@lru_cache(maxsize=50_000)
def parsed(text: str) -> Expression:
    if _WHAT_IF_TABLE.match(text):
        raise Blind("a what-if data table")
    try:
        return parse_by_shape(text)
    except ModelError as error:
        raise Blind(f"a formula that xlrel cannot read ({error})") from None


def parts(expression: Expression) -> Iterator[Expression]:
    stack = [expression]
    while stack:
        yield (part := stack.pop())
        if isinstance(part, Unary):
            stack.append(part.operand)
        elif isinstance(part, Chain | Call):
            stack.extend(part.operands if isinstance(part, Chain) else part.args)


def whole_formula(formula: Formula | None) -> Expression | None:
    """The formula without brackets or an @ round the whole of it."""
    try:
        expression = parsed(formula.text) if formula else None
    except Unsupported:
        return None
    while isinstance(expression, Unary) and expression.operator in "(@":
        expression = expression.operand
    if isinstance(expression, Call) and expression.name == "SINGLE" and len(expression.args) == 1:
        return expression.args[0]
    return expression


def own_call(formula: Formula | None) -> Call | None:
    """The RELIAB_ call that is the whole formula, if there is one."""
    expression = whole_formula(formula) if formula and PREFIX in formula.text.upper() else None
    return expression if isinstance(expression, Call) and expression.name.startswith(PREFIX) else None


def entry_of(result: Any, formula: Formula, cell: Cell) -> Scalar:
    """What one cell of a formula's area shows. A formula never shows a blank."""
    if type(result) is Grid:
        down, across = cell.row - formula.area.top, cell.column - formula.area.left
        if formula.spills and (down >= result.height or across >= result.width):
            return None
        result = result.stretched(down, across)
    if type(result) is Node or (type(result) is float and math.isfinite(result)):
        return result
    return by_cases(lambda value: 0.0 if value is None else value, result)


def fills_with_numbers(result: Any, area: Area) -> bool:
    """Whether a result has a plain number for each cell of the area, and no more."""
    if type(result) is not Grid or result.shape != (area.height, area.width) or result.unlisted or result.origin:
        return False
    return are_numbers(result.cells.values())


class HostWorkspace:
    """A subclass says what a cell's value is."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.caller: Cell | None = None
        self._bessel_programs: dict[Cell, Spreadsheet | None] = {}

    def value(self, cell: Cell) -> Scalar:
        raise NotImplementedError

    def grid(self, area: Area) -> Grid:
        raise NotImplementedError

    def call(self, name: str, args: Sequence[Any]) -> Any:
        try:
            return call_macro(self, name, args)
        except HiddenReads as reason:
            raise Blind(str(reason)) from None

    def usual_values(self, names: frozenset[str]) -> Mapping[str, float] | None:
        """The sheet's own values of a graph's inputs, if it has them all."""
        return None if names else {}

    def sheet(self, name: str) -> str | None:
        return self.host.sheet(name)

    def definition(self, name: str, sheet: str) -> Expression | None:
        text = self.host.definition(name, sheet)
        return None if text is None else parsed(text)

    def table(self, name: str, cell: Cell) -> Table | None:
        return self.host.table(name, cell)

    def linked(self, link: Link, reader: Cell) -> Grid:
        held = self.host.linked(link)
        if held is None or (held.is_current and not held.values):
            raise Unsupported(
                f"a link to another workbook with no value held for it ({_described(link)}; give it cells of its own)"
            )
        area, places = held.area, sorted(held.values)
        cells: dict[tuple[int, int], Scalar] = {(r - area.top, c - area.left): held.values[r, c] for r, c in places}
        grid = Grid(area.height, area.width, cells, origin=area)
        if not (held.is_current or self._confirms(reader, link, grid)):
            raise Unsupported(
                f"a link to a closed workbook ({_described(link)}; open that workbook, or copy the link to cells here)"
            )
        return grid

    def _confirms(self, reader: Cell, link: Link, grid: Grid) -> bool:
        """Whether the value that a formula shows proves that a linked number still is what it was."""
        if grid.shape != (1, 1) or type(number := grid.at(0, 0)) is not float:
            return False
        nudged = Grid(1, 1, {(0, 0): number + _NUDGE * (abs(number) or 1.0)}, origin=grid.origin)
        misfit = _Trial(self.host).misfit(reader)
        return misfit <= _ROUNDING and _Trial(self.host, links={link: nudged}).misfit(reader) > 10 * _ROUNDING

    def hidden_rows(self, area: Area) -> HiddenRows:
        return self.host.hidden_rows(area)

    def is_subtotal(self, cell: Cell) -> bool:
        formula = self.host.formula(cell)
        if formula is None or not any(name in formula.text.upper() for name in _SUBTOTALS):
            return False
        return any(isinstance(part, Call) and part.name in _SUBTOTALS for part in parts(parsed(formula.text)))

    def bessel_program(self, cell: Cell) -> Spreadsheet | None:
        if cell not in self._bessel_programs:
            self._bessel_programs[cell] = min((None, *Spreadsheet), key=lambda p: _Trial(self.host, p).misfit(cell))
        return self._bessel_programs[cell]

    def entered_in(self, cell: Cell) -> Area:
        formula = self.host.formula(cell)
        return formula.area if formula and not formula.spills else cell.area

    def spill(self, cell: Cell) -> Area | None:
        formula = self.host.formula(cell)
        return formula.area if formula and formula.area.cell(0, 0) == cell else None

    def evaluate(self, formula: Formula) -> Any:
        interpreter = Interpreter(self, formula.area.cell(0, 0), arrays=formula.arrays)
        outer, self.caller = self.caller, interpreter.cell
        try:
            result = interpreter.formula(parsed(formula.text))
        finally:
            self.caller = outer
        return as_grid(result) if formula.spills else result

    def touch(self, formula: Formula) -> None:
        """Read every cell that a formula could read, to learn what it depends on when it cannot be computed."""
        cell, pending, names = formula.area.cell(0, 0), False, set()
        interpreter, expressions = Interpreter(self, cell), [parsed(formula.text)]
        for expression in expressions:
            for part in parts(expression):
                name = part.text if isinstance(part, Name) else part.name if isinstance(part, Call) else None
                if name and name not in names and (definition := self.definition(name, cell.sheet)):
                    names.add(name)
                    expressions.append(definition)
                if isinstance(part, Call) and part.name not in FUNCTIONS:
                    try:
                        touch_macro(self, part.name, cell)
                    except HiddenReads as reason:
                        raise Blind(str(reason)) from None
                is_computed = (isinstance(part, Call) and part.name in _COMPUTED_REFERENCES) or (
                    isinstance(part, Chain) and ":" in part.operators
                )
                if is_computed or isinstance(part, Reference | TableReference | Name):
                    try:
                        _read_target(interpreter, part)
                    except Pending:
                        pending = True
        if pending:
            raise Pending


class _Trial(HostWorkspace):
    """Tries how well one reading of a formula explains the value that it shows, from those that its precedents show."""

    def __init__(
        self, host: Host, program: Spreadsheet | None = None, links: Mapping[Link, Grid] | None = None
    ) -> None:
        super().__init__(host)
        self._program, self._links = program, links or {}

    def misfit(self, cell: Cell) -> float:
        """The sum of the relative differences, or NaN if it cannot be told."""
        formula = self.host.formula(cell)
        if formula is None or PREFIX in formula.text.upper():  # a live call must not read its own cell
            return math.nan
        try:
            shown = {part: self.value(part) for part in self.host.occupied(formula.area)}
            result = self.evaluate(formula)
        except Unsupported:
            return math.nan
        pairs = [(value, entry_of(result, formula, part)) for part, value in shown.items()]
        return sum(abs(a - b) / (abs(a) or 1.0) if type(a) is type(b) is float else float(a != b) for a, b in pairs)  # type: ignore[operator,arg-type]

    def value(self, cell: Cell) -> Scalar:
        if (shown := self.host.shown(cell)) is NotStored.VALUE:
            raise Unsupported(f"{cell}, which has no stored value")
        return shown

    def grid(self, area: Area) -> Grid:
        cells = self.host.occupied(area)
        return Grid(area.height, area.width, {(c.row - area.top, c.column - area.left): self.value(c) for c in cells})

    def linked(self, link: Link, reader: Cell) -> Grid:
        return self._links.get(link) or super().linked(link, reader)

    def _confirms(self, reader: Cell, link: Link, grid: Grid) -> bool:
        return True

    def bessel_program(self, cell: Cell) -> Spreadsheet | None:
        return self._program


def _described(link: Link) -> str:
    book = re.split(r"[\\/]", link.book)[-1]
    return f"[{book}]{link.sheet or ''}!{Area('', *link.bounds).address if link.bounds else link.name}"


def _read_target(interpreter: Interpreter, part: Expression) -> None:
    try:
        target = interpreter.evaluate(part)
    except Unsupported as reason:
        if isinstance(part, Name):  # its definition is walked too
            return
        raise Blind(str(reason)) if type(reason) is Unsupported else reason from None
    interpreter.read(target, whole=True)

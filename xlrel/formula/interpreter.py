"""Evaluates one formula. Where a value it reads varies, the result is a graph instead of a number."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from xlrel.core import limits
from xlrel.formula import references
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.functions import FUNCTIONS
from xlrel.formula.functions.registry import Function
from xlrel.formula.operators import BINARY, ON_NUMBERS, UNARY, snap_to_zero
from xlrel.formula.references import Link, Workspace, is_linked
from xlrel.formula.syntax import (
    ArrayLiteral,
    Call,
    Chain,
    Expression,
    Foreign,
    Literal,
    Name,
    Omitted,
    Reference,
    TableReference,
    Unary,
)
from xlrel.formula.values import (
    Branches,
    ErrorValue,
    Grid,
    Lambda,
    Pending,
    Unsupported,
    as_grid,
    by_cases,
    by_sizes,
    caught,
    choose,
    elementwise,
)
from xlrel.graph.nodes import Node

_DEEPEST_NAMES = 32
_NUMBERS = frozenset((float, Node))
_WORKBOOK_FILE = re.compile(r".+\.(?:xl[a-z]{1,2}|ods|csv)", re.IGNORECASE)


class Interpreter:
    """`arrays=False` reads a formula as Excel did before spilling: a range meets an operator by intersection."""

    def __init__(
        self,
        workspace: Workspace | None = None,
        cell: Cell | None = None,
        *,
        arrays: bool = True,
        bindings: Mapping[str, Any] | None = None,
    ) -> None:
        self._workspace = workspace
        self.cell = cell or Cell("", 1, 1)
        self.arrays = arrays
        self._bindings = bindings or {}
        self._names_open = 0
        self._lambdas_open: tuple[str, ...] = ()
        self._named: dict[tuple[str, str], Any] = {}

    @property
    def workspace(self) -> Workspace:
        if self._workspace is None:
            raise Unsupported("a reference to cells")
        return self._workspace

    def formula(self, expression: Expression) -> Any:
        """The value of a whole formula: a scalar or a Grid."""
        try:
            if type(expression) is Chain and expression.operators[-1] in ("+", "-"):
                operands = self._each(self.sized_operand, expression.operands)
                return snap_to_zero(self.read(_fold(expression.operators, operands)), operands[-1])
            return self.operand(expression)
        except RecursionError:
            raise Unsupported("names or functions nested too deeply") from None

    def evaluate(self, expression: Expression) -> Any:
        """Evaluate an expression, leaving references unread."""
        match expression:
            case Reference():
                return references.area_of(expression, self.workspace, self.cell, self._names_open > 0)
            case Literal():
                return expression.value
            case Chain():
                return self._chain(expression)
            case Call():
                return self._call(expression)
            case Unary(operator="("):
                return self.evaluate(expression.operand)
            case Unary(operator="@"):
                return by_cases(self.single, self.evaluate(expression.operand))
            case Unary():
                return _operate(UNARY[expression.operator], self.sized_operand(expression.operand))
            case Name():
                return self._name(expression)
            case ArrayLiteral():
                return Grid.of(expression.rows)
            case TableReference():
                return references.table_area(expression, self.workspace, self.cell)
            case Foreign():
                link = references.link_of(expression, self.cell, self._names_open > 0)
                return self.workspace.linked(link, self.cell)
        return None

    def operand(self, expression: Expression) -> Any:
        return self.read(self.evaluate(expression), intersect=not self.arrays)

    def sized_operand(self, expression: Expression) -> Any:
        # Most operands are a cell, a number or more arithmetic, and take the short way.
        if type(expression) is Reference and not self._names_open:
            (top, left, bottom, right), workspace = expression.bounds, self.workspace
            sheet = self.cell.sheet if expression.sheet is None else workspace.sheet(expression.sheet)
            if top == bottom and left == right and sheet is not None:
                return workspace.value(Cell(sheet, top, left))
        elif type(expression) is Literal:
            return expression.value
        elif type(expression) is Unary and expression.operator == "(":
            return self.sized_operand(expression.operand)
        value = self._chain(expression) if type(expression) is Chain else self.evaluate(expression)
        return value if type(value) in _NUMBERS else self.read(value, intersect=not self.arrays, any_size=True)

    def as_array(self, expression: Expression) -> Any:
        before, self.arrays = self.arrays, True
        try:
            return self.evaluate(expression)
        finally:
            self.arrays = before

    def single(self, value: Any) -> Any:
        if type(value) is Area:
            return references.intersect_implicitly(value, self.cell)
        if is_linked(value):
            return references.intersect_linked(value, self.cell)
        return value.at(0, 0) if type(value) is Grid else value

    def read(self, value: Any, *, intersect: bool = False, whole: bool = False, any_size: bool = False) -> Any:
        """References replaced by what they hold. With `whole`, one cell becomes a Grid too.

        With `whole` or `any_size`, an array whose size varies is given as Branches, and not refused.
        """
        kind = type(value)
        if kind is Grid and value.origin and (intersect or (value.origin.is_cell and not whole)):
            return self.single(value)
        if kind is Area:
            if intersect and not value.is_cell:
                return self.read(self.single(value))
            return self.workspace.value(value.cell(0, 0)) if value.is_cell and not whole else self.workspace.grid(value)
        if kind is Branches:
            options = self._each(partial(self.read, intersect=intersect, whole=whole, any_size=any_size), value.options)
            if len({as_grid(option).shape for option in options if type(option) is not ErrorValue}) == 1 and (
                Branches not in map(type, options)
            ):
                return choose(value.selector, options)
            if not (whole or any_size):
                raise Unsupported("a range whose size varies")
            return Branches(value.selector, tuple(options))
        return ErrorValue.CALC if kind is Lambda else value

    def callable(self, expression: Expression, count: int) -> Callable[..., Any]:
        target = self.evaluate(expression)
        if target is ErrorValue.NAME and type(expression) is Name:  # a bare SUM stands for LAMBDA(x, SUM(x))
            names = [f"#{place}" for place in range(count)]
            target = Lambda(names, Call(expression.text.upper().removeprefix("_XLETA."), [*map(Name, names)]), {})
        if type(target) is not Lambda or len(target.parameters) != count:
            raise Unsupported(f"something other than a LAMBDA of {count} argument{'s' * (count != 1)} in place of one")

        def call(*args: Any) -> Any:
            before, self.arrays = self.arrays, True
            try:
                return self.read(self._apply(target, args, "LAMBDA"), any_size=True)
            finally:
                self.arrays = before

        return call

    def _apply(self, target: Lambda, args: Sequence[Any], what: str) -> Any:
        return self._within({**target.bindings, **dict(zip(target.parameters, args, strict=True))}, target.body, what)

    def _each(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Map `function` over `items`. Raise Pending only at the end, so that one pass finds every cell needed."""
        results, pending = [], False
        for item in items:
            try:
                results.append(function(item))
            except Pending:
                pending = True
        if pending:
            raise Pending
        return results

    def _chain(self, chain: Chain) -> Any:
        if chain.operators[0] == ",":
            raise Unsupported("a union of ranges")
        if chain.operators[0] not in (":", " "):
            return _fold(chain.operators, self._each(self.sized_operand, chain.operands))
        result, *others = self._each(self.evaluate, chain.operands)
        for operator, other in zip(chain.operators, others, strict=True):
            result = by_cases(partial(references.combine, operator), result, other)
        return result

    def _name(self, name: Name) -> Any:
        if name.sheet is None:
            for spelling in (name.text, name.text.upper()):
                if spelling in self._bindings:
                    return self._bindings[spelling]
        sheet = self.cell.sheet if name.sheet is None else self.workspace.sheet(name.sheet)
        if sheet is None:
            if name.sheet and _WORKBOOK_FILE.fullmatch(name.sheet):  # Loads.xlsx!wind, while that workbook is open
                return self.workspace.linked(Link(name.sheet, None, name=name.text), self.cell)
            return ErrorValue.REF
        key = (sheet, name.text)
        if key not in self._named:
            definition = self.workspace.definition(name.text, sheet)
            if definition is None:
                return references.table_area(TableReference(name.text, (), ()), self.workspace, self.cell)
            try:
                self._named[key] = self._within({}, definition, f"the name {name.text}", is_name=True)
            except Pending:
                self._named[key] = Pending
        if self._named[key] is Pending:
            raise Pending
        return self._named[key]

    def _within(self, bindings: Mapping[str, Any], body: Expression, what: str, is_name: bool = False) -> Any:
        if self._names_open >= _DEEPEST_NAMES:
            raise Unsupported(f"{what}, which refers to itself or is nested too deeply")
        limits.check_time()
        before, self._bindings = self._bindings, bindings
        self._names_open += is_name
        try:
            return self.as_array(body) if is_name else self.evaluate(body)
        finally:
            self._bindings = before
            self._names_open -= is_name

    def _call(self, call: Call) -> Any:
        if function := FUNCTIONS.get(call.name):
            return self._built_in(function, call.args)
        if call.name == "LET":
            return self._let(call.args)
        if call.name == "LAMBDA" and call.args:
            return Lambda([_local_name(arg) for arg in call.args[:-1]], call.args[-1], self._bindings)
        args = self._each(self.as_array, call.args)
        target = self._name(Name(call.name))
        if type(target) is not Lambda:
            return self.workspace.call(call.name, [self.read(arg) if is_linked(arg) else arg for arg in args])
        if len(args) != len(target.parameters):
            raise Unsupported(f"{call.name} with optional arguments")
        if call.name in self._lambdas_open:
            raise Unsupported(f"{call.name}, which calls itself")
        self._lambdas_open += (call.name,)
        try:
            return self._apply(target, args, call.name)
        finally:
            self._lambdas_open = self._lambdas_open[:-1]

    def _let(self, args: list[Expression]) -> Any:
        if len(args) < 3 or len(args) % 2 == 0:
            raise Unsupported("LET with a wrong number of arguments")
        bindings = dict(self._bindings)
        for name, expression in zip(args[:-1:2], args[1::2], strict=True):
            value = self._within(dict(bindings), expression, "LET")
            bindings[_local_name(name)] = value
        return self._within(bindings, args[-1], "LET")

    def _built_in(self, function: Function, args: list[Expression]) -> Any:
        kinds = function.kinds_for(len(args))
        if not kinds.strip("x"):
            return function.call(self, kinds, args)

        def prepare(place: int) -> Any:
            expression, kind = args[place], kinds[place]
            if kind.isupper() and type(expression) is Omitted:
                return function.defaults[place]
            match kind.lower():
                case "x":
                    return expression
                case "r":
                    return self.evaluate(expression)
                case "q":
                    return self.as_array(expression)
                case "a":
                    return self.read(self.as_array(expression), whole=True)
                case "g" | "v":
                    return self.read(self.evaluate(expression), whole=True)
            return self.sized_operand(expression)

        return function.call(self, kinds, self._each(prepare, range(len(args))))


def _local_name(expression: Expression) -> str:
    if type(expression) is not Name:
        raise Unsupported("LET or LAMBDA with something other than a name")
    return expression.text.upper()


def _fold(operators: list[str], operands: list[Any]) -> Any:
    result = operands[0]
    for place, operator in enumerate(operators, 1):
        operand = operands[place]
        if type(result) in _NUMBERS and type(operand) in _NUMBERS:
            result = caught(ON_NUMBERS[operator], result, operand)
        else:
            result = _operate(BINARY[operator], result, operand)
    return result


def _operate(operator: Callable[..., Any], *operands: Any) -> Any:
    if Branches in map(type, operands):
        return by_sizes(partial(elementwise, operator), operands)
    return elementwise(operator, operands)

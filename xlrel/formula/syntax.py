"""The syntax tree, and the operator grammar that cell formulas and typed mathematics share."""

from dataclasses import dataclass
from typing import NamedTuple

from xlrel.core import limits
from xlrel.core.errors import ModelError, quoted
from xlrel.formula.values import Constant


@dataclass(slots=True)
class Literal:
    value: Constant


@dataclass(slots=True)
class Omitted:
    """An argument left out between commas."""


@dataclass(slots=True)
class ArrayLiteral:
    rows: list[list[Constant]]


@dataclass(slots=True)
class Name:
    text: str
    sheet: str | None = None


@dataclass(slots=True)
class Reference:
    sheet: str | None
    bounds: tuple[int, int, int, int]  # top, left, bottom, right
    fixed: tuple[bool, bool, bool, bool]  # which of them carry a $


@dataclass(slots=True)
class TableReference:
    table: str
    parts: tuple[str, ...]  # "#all", "#headers", "#data", "#totals", "#this row"
    columns: tuple[str, ...]


@dataclass(slots=True)
class Foreign:
    """A reference into another workbook. `book` is its number in a file, and its name or path in a running program."""

    text: str
    book: str
    target: "Expression"


@dataclass(slots=True)
class Unary:
    operator: str
    operand: "Expression"


@dataclass(slots=True)
class Chain:
    """Operators of one precedence, applied from the left. Flat, so that a long sum is not a deep tree."""

    operands: list["Expression"]
    operators: list[str]


@dataclass(slots=True)
class Call:
    name: str
    args: list["Expression"]


Expression = Literal | Omitted | ArrayLiteral | Name | Reference | TableReference | Foreign | Unary | Chain | Call


class Token(NamedTuple):
    """`kind` is "operand", "call" (a function's name with its bracket), "end", or the symbol itself."""

    kind: str
    text: str
    operand: Expression | None = None


PRECEDENCE = {"=": 1, "<>": 1, "<": 1, ">": 1, "<=": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}


class Parser:
    """Precedence climbing. A subclass says how signs and powers bind."""

    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = [Token("end", "the end"), *reversed(tokens)]
        self._depth = 0

    @property
    def ahead(self) -> str:
        return self._tokens[-1].kind

    def take(self) -> Token:
        if self.ahead == "end":
            raise self.unexpected()
        return self._tokens.pop()

    def expect(self, kind: str) -> None:
        if self.ahead != kind:
            raise self.unexpected()
        self.take()

    def unexpected(self) -> ModelError:
        token = self._tokens[-1]
        if token.kind == "end":
            return ModelError("the formula ends too early; check its brackets and its last operator")
        if token.kind in ("operand", "call", "("):
            return ModelError(f"an operator such as * is missing before {quoted(token.text)}")
        hint = "; write decimals with a point" if token.kind == "," else ""
        return ModelError(f"unexpected {quoted(token.text)} in the formula{hint}")

    def whole(self) -> Expression:
        expression = self.expression()
        if self.ahead != "end":
            raise self.unexpected()
        return expression

    def deeper(self, levels: int) -> None:
        self._depth += levels
        if self._depth > limits.FORMULA_NESTING:
            raise ModelError(f"the formula is nested more than {limits.FORMULA_NESTING} levels deep")

    def expression(self, weakest: int = 1) -> Expression:
        left = self.operand()
        while (level := PRECEDENCE.get(self.ahead, 0)) >= weakest:
            left = Chain([left], [])
            while PRECEDENCE.get(self.ahead) == level:
                left.operators.append(self.take().kind)
                left.operands.append(self.expression(level + 1))
        return left

    def operand(self) -> Expression:
        raise NotImplementedError

    def primary(self) -> Expression:
        if self.ahead not in ("operand", "call", "("):
            raise self.unexpected()
        token = self.take()
        if token.operand is not None:
            return token.operand
        self.deeper(1)
        items: list[Expression] = []
        while self.ahead != ")" or items:
            items.append(Omitted() if self.ahead in (",", ")") else self.expression())
            if self.ahead != ",":
                break
            self.take()
        self.expect(")")
        self.deeper(-1)
        return Call(token.text, items) if token.kind == "call" else self.bracketed(items)

    def bracketed(self, items: list[Expression]) -> Expression:
        raise NotImplementedError


def check_length(formula: str) -> None:
    if len(formula) > limits.FORMULA_LENGTH:
        raise ModelError(f"the formula is longer than {limits.FORMULA_LENGTH:,} characters")

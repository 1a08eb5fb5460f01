"""Reads VBA's expressions and declarations."""

import math
from collections.abc import Mapping

from xlrel.core import limits
from xlrel.formula.vba.syntax import (
    Argument,
    Binary,
    Bounds,
    Expression,
    Held,
    Index,
    Literal,
    Member,
    Name,
    Refused,
    Unary,
    Variable,
)
from xlrel.formula.vba.tokens import SUFFIXES, Cursor, Token, Unreadable
from xlrel.formula.vba.values import FALSE, NOTHING, TRUE, WHOLE, Typed, to_single

# Loosest first. Every operator groups from the left, ^ too.
_LEVELS = ("imp", "eqv", "xor", "or", "and", "not", "= <> < > <= >= is like", "&", "+ -", "mod", "\\", "* /", "^")
_BINDING = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}
_NOT = _BINDING.pop("not")
_WORDS = {"true": TRUE, "false": FALSE, "empty": None, "nothing": NOTHING}
_PARAMETER_WORDS = ("optional", "byval", "byref", "paramarray")


class Grammar:
    """A parser of expressions and declarations. `default_kinds` maps a first letter to its type, as DefDbl does."""

    def __init__(self, default_kinds: Mapping[str, str]) -> None:
        self.cursor = Cursor([])
        self.subjects: list[Held] = []  # of the open With blocks
        self.suffixed: dict[str, str] = {}  # the types declared by a suffix, as in n%
        self._default_kinds, self._depth = default_kinds, 0

    def expression(self, loosest: int = 0) -> Expression:
        if self._depth > limits.FORMULA_NESTING:
            raise Unreadable("an expression that is nested too deeply")
        self._depth += 1
        try:
            left = self._operand(loosest)
            while _BINDING.get(operator := self.cursor.peek().word, -1) >= loosest:
                self.cursor.take()
                left = Binary(operator, left, self.expression(_BINDING[operator] + 1))
            return left
        finally:
            self._depth -= 1

    def _operand(self, loosest: int) -> Expression:
        cursor = self.cursor
        if cursor.peek().word in ("-", "+"):
            return Unary(cursor.take().word, self.expression(max(loosest, _BINDING["^"])))
        if cursor.accept("not"):
            return Unary("not", self.expression(_NOT))
        if cursor.accept("typeof"):
            subject = self.chain()
            cursor.expect("is")
            return Binary("typeof", subject, Literal(self.type_name()))
        if cursor.accept("new"):
            return Refused(f"an object of the class {self.type_name()}")
        return self.chain()

    def chain(self, starts_call: bool = False) -> Expression:
        """A value with its members and subscripts. In `Sub (a), .b` a space ends the name of what is called."""
        cursor, found = self.cursor, self._primary()
        while not (starts_call and cursor.peek().spaced):
            if cursor.peek().word == "." and not (cursor.peek().spaced and self.subjects):
                cursor.take()
                is_bracket = cursor.peek().kind == "bracket"
                found = _range(Member(found, "range"), cursor.take()) if is_bracket else self._member(found)
            elif cursor.accept("("):
                found = Index(found, () if cursor.peek().word == ")" else self.arguments())
                cursor.expect(")")
            else:
                break
        return found

    def _member(self, owner: Expression) -> Expression:
        return Member(owner, self.cursor.name().word)

    def _primary(self) -> Expression:
        cursor, token = self.cursor, self.cursor.peek()
        if token.kind == "number":
            return _number(cursor.take().text.lower())
        if token.kind == "text":
            return Literal(cursor.take().text[1:-1].replace('""', '"'))
        if token.kind == "bracket":
            return _range(Name("range"), cursor.take())
        if cursor.accept("("):
            inner = self.expression()
            cursor.expect(")")
            return Unary("(", inner)
        if self.subjects and cursor.accept("."):
            return self._member(self.subjects[-1])
        word = cursor.name().word
        if token.text[-1] in SUFFIXES and cursor.peek().word != "(":
            self.suffixed[word] = SUFFIXES[token.text[-1]]
        return Literal(_WORDS[word]) if word in _WORDS else Name(word)

    def arguments(self) -> tuple[Argument, ...]:
        cursor, found = self.cursor, []
        while True:
            name = cursor.take().word if cursor.peek(1).word == ":=" else ""
            cursor.accept(":=")
            cursor.accept("byval")  # allowed only where the parameter says so too
            is_omitted = cursor.peek().word in (",", ")") or cursor.at_end
            found.append(Argument(None if is_omitted else self.expression(), name))
            if not cursor.accept(","):
                return tuple(found)

    def type_name(self) -> str:
        is_new = self.cursor.accept("new")
        name = self.cursor.name().word
        while self.cursor.accept("."):  # Excel.Range
            name = self.cursor.name().word
        if self.cursor.accept("*"):
            self.cursor.take()
            return "string of fixed length"
        return f"new {name}" if is_new else name

    def kind_of(self, name: Token) -> str:
        """Reads the As clause that follows, if there is one."""
        if self.cursor.accept("as"):
            return self.type_name()
        return SUFFIXES.get(name.text[-1]) or self._default_kinds.get(name.word[0], "variant")

    def bounds(self) -> Bounds:
        """Read an array's bounds, starting after the opening bracket."""
        found: list[tuple[Expression | None, Expression]] = []
        while not self.cursor.accept(")"):
            if found:
                self.cursor.expect(",")
            first = self.expression()
            found.append((first, self.expression()) if self.cursor.accept("to") else (None, first))
        return tuple(found)

    def variables(self, *modifiers: str) -> list[Variable]:
        """The list in a Dim, a Const, or a procedure's heading."""
        cursor, found = self.cursor, list[Variable]()
        while not found or cursor.accept(","):
            own = set(modifiers)
            while cursor.peek().word in _PARAMETER_WORDS:
                own.add(cursor.take().word)
            name = cursor.name()
            is_array = cursor.accept("(")
            bounds = self.bounds() if is_array else ()
            is_untyped_constant = "const" in own and cursor.peek().word != "as" and name.text[-1] not in SUFFIXES
            kind = "variant" if is_untyped_constant else self.kind_of(name)
            value = self.expression() if cursor.accept("=") else None
            found.append(Variable(name.word, f"{kind}()" if is_array else kind, bounds, value, frozenset(own)))
        return found


def _range(function: Expression, bracket: Token) -> Expression:
    return Index(function, (Argument(Literal(bracket.text[1:-1])),))


def _number(text: str) -> Expression:
    if text.startswith("&h"):
        number = int(text[2:].rstrip("&"), 16)
        kind, bits = ("long", 32) if number > 0xFFFF or text.endswith("&") else ("integer", 16)
        return Literal(Typed(kind, float(number - 2**bits if number >= 2 ** (bits - 1) else number)))
    value = float(text.rstrip("%&!#@").replace("d", "e"))
    fitting = [kind for kind in ("integer", "long") if text.isdigit() and value <= WHOLE[kind][1]]
    kind = SUFFIXES.get(text[-1]) or (fitting[0] if fitting else "double")
    value = to_single(value) if kind == "single" else value
    if kind == "currency" or not math.isfinite(value):
        return Refused(f"the number {text[:40]}")
    return Literal(value if kind == "double" else Typed(kind, value))

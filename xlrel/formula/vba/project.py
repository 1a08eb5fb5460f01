"""A workbook's modules, and what each name in them means. A procedure is parsed when it is first called."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from xlrel.formula.vba.grammar import Grammar
from xlrel.formula.vba.statements import Statements
from xlrel.formula.vba.syntax import Binary, Body, Expression, Literal, Name, Refused, Variable
from xlrel.formula.vba.tokens import Cursor, Line, Unreadable, lines_of
from xlrel.formula.vba.values import Typed

_SCOPES = ("public", "private", "global", "friend", "static", "dim")
_DEFAULT_KINDS = {
    "defbool": "boolean",
    "defbyte": "byte",
    "defint": "integer",
    "deflng": "long",
    "defcur": "currency",
    "defsng": "single",
    "defdbl": "double",
    "defdate": "date",
    "defstr": "string",
    "defobj": "object",
    "defvar": "variant",
}


@dataclass(eq=False)
class Procedure:
    module: "Module"
    heading: Line  # the declaration line, from the procedure's name on
    has_result: bool
    modifiers: frozenset[str]
    lines: list[Line] = field(default_factory=list)
    suffixed: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        return self.heading.tokens[0].word

    @property
    def title(self) -> str:
        return self.heading.tokens[0].text

    @cached_property
    def body(self) -> Body:
        statements = Statements(self.module.default_kinds)
        self.suffixed = statements.suffixed
        try:
            return statements.read(self.heading, self.lines, self.has_result)
        except (Unreadable, RecursionError) as reason:
            what = str(reason) if isinstance(reason, Unreadable) else "code that is nested too deeply"
            anything = Variable("", "variant()", modifiers=frozenset(["paramarray"]))
            return Body([anything], {}, [Refused(what)], [statements.line])

    def place(self, line: int) -> str:
        return f"{self.title} (module {self.module.name}, line {line})"


class Module:
    def __init__(self, name: str, source: str) -> None:
        self.name, self.base, self.compares_text = name, 0, False
        self.default_kinds: dict[str, str] = {}
        self.members: dict[str, Procedure | Variable] = {}
        self.types: dict[str, list[Variable]] = {}
        self.enums: set[str] = set()
        self.shortcuts: dict[int, Any] = {}  # by the identity of an expression, for `expressions.py`
        self.flaw = ""  # why a declaration could not be read, which may change the meaning of any name
        try:
            lines = lines_of(source)
            for line in lines:
                try:
                    self._declaration(line, lines)
                except (Unreadable, RecursionError):
                    self.flaw = self.flaw or f"a declaration that xlrel cannot read, in line {line.number}"
        except Unreadable as reason:
            self.flaw = str(reason)

    def _declaration(self, line: Line, rest: Iterator[Line]) -> None:
        grammar, modifiers = Grammar(self.default_kinds), set()
        cursor = grammar.cursor = Cursor(line.tokens)
        while cursor.peek().word in _SCOPES:
            modifiers.add(cursor.take().word)
        word = cursor.peek().word
        if word in ("function", "sub", "property"):
            self._procedure(line, cursor, frozenset(modifiers), rest)
            return
        if cursor.accept("option"):
            self.base = int(cursor.peek(1).text == "1") if cursor.peek().word == "base" else self.base
            self.compares_text |= cursor.accept("compare", "text")
        elif word in _DEFAULT_KINDS:
            self._letters(cursor)
        elif cursor.accept("type"):
            fields = self.types[cursor.name().word] = []
            for grammar.cursor in _block("type", rest):
                fields += grammar.variables()
        elif cursor.accept("enum"):
            self._enum(grammar, frozenset(modifiers), rest)
        elif cursor.accept("declare"):
            cursor.accept("ptrsafe")
            name = cursor.peek(1)
            refusal = Refused(f"the DLL function {name.text}")
            self.members[name.word] = Variable(name.word, "variant", (), refusal, frozenset({"const", *modifiers}))
        else:
            if cursor.accept("const"):
                modifiers.add("const")
            if modifiers.isdisjoint(("public", "global")):
                modifiers.add("private")
            self.members.update((variable.name, variable) for variable in grammar.variables(*modifiers))
        words = [token.word for token in line.tokens]
        if ":" in words[:-1]:
            self._declaration(Line(line.number, line.tokens[words.index(":") + 1 :]), rest)

    def _procedure(self, line: Line, cursor: Cursor, modifiers: frozenset[str], rest: Iterator[Line]) -> None:
        word = cursor.take().word
        has_result = word == "function" or (word == "property" and cursor.take().word == "get")
        heading = Line(line.number, line.tokens[cursor.place :])
        cursor.name()
        procedure = Procedure(self, heading, has_result, modifiers)
        if has_result or word == "sub":
            self.members[procedure.name] = procedure
        while [token.word for token in line.tokens[-2:]] != ["end", word]:
            following = next(rest, None)
            if following is None:
                raise Unreadable("a procedure that never ends")
            procedure.lines.append(line := following)

    def _letters(self, cursor: Cursor) -> None:
        kind = _DEFAULT_KINDS[cursor.take().word]
        while not cursor.at_end:
            first = cursor.name().word[0]
            last = cursor.name().word[0] if cursor.accept("-") else first
            self.default_kinds |= {letter: kind for letter in "abcdefghijklmnopqrstuvwxyz" if first <= letter <= last}
            cursor.accept(",")

    def _enum(self, grammar: Grammar, modifiers: frozenset[str], rest: Iterator[Line]) -> None:
        self.enums.add(grammar.cursor.name().word)
        following: Expression = Literal(Typed("long", 0.0))
        for grammar.cursor in _block("enum", rest):
            name = grammar.cursor.take().word
            value = grammar.expression() if grammar.cursor.accept("=") else following
            self.members[name] = Variable(name, "long", (), value, modifiers | {"const"})
            following = Binary("+", Name(name), Literal(Typed("long", 1.0)))


def _block(word: str, lines: Iterator[Line]) -> Iterator[Cursor]:
    for line in lines:
        cursor = Cursor(line.tokens)
        if cursor.accept("end", word):
            return
        yield cursor
        while cursor.accept(":") and not cursor.at_end:
            yield cursor


class Project:
    """`sources` are the standard modules. `sheets` gives each sheet's name by its code name, in lower case."""

    def __init__(self, sources: Mapping[str, str], sheets: Mapping[str, str] | None = None) -> None:
        self.modules = {name.lower(): Module(name, source) for name, source in sources.items()}
        self.sheets = sheets or {}
        self.enums = {name for module in self.modules.values() for name in module.enums}
        self._public = {
            name: (module, member)
            for module in self.modules.values()
            for name, member in module.members.items()
            if "private" not in member.modifiers
        }
        self.functions: dict[str, list[Procedure]] = {}
        for module in self.modules.values():
            for name, member in module.members.items():
                if isinstance(member, Procedure) and member.has_result:
                    self.functions.setdefault(name, []).append(member)

    def member(self, name: str, within: Module) -> tuple[Module, Procedure | Variable] | None:
        return (within, within.members[name]) if name in within.members else self._public.get(name)

    def fields(self, kind: str, within: Module) -> tuple[Module, list[Variable]] | None:
        """Return the module and the fields of the user's Type `kind`, or None if there is no such Type."""
        return next(((m, m.types[kind]) for m in (within, *self.modules.values()) if kind in m.types), None)

    def function(self, name: str) -> Procedure | None:
        """Find the function that a cell calls as `Name` or `Module.Name`. A cell can call a Private function too."""
        prefix, _, name = name.lower().rpartition(".")
        found = [each for each in self.functions.get(name, ()) if prefix in ("", each.module.name.lower())]
        return min(found, key=lambda procedure: "private" in procedure.modifiers, default=None)

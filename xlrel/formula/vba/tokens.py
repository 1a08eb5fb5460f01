"""A module's source as lines of tokens, numbered as the VBA editor numbers them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from xlrel.core import limits
from xlrel.core.errors import quoted

_TOKEN = re.compile(
    r"""(?P<space>[ \t\u00a0\u3000]+)
      | (?P<comment>'.*)
      | (?P<text>"(?:[^"]|"")*+")
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?(?:[%!\#@]|&(?![\w"(]))?|&h[0-9a-f]{1,8}&?)
      | (?P<name>[^\W\d_]\w*+(?:[%\#@$]|[&!](?![\w"\[]))?)
      | (?P<bracket>\[[^\[\]]*+\])
      | (?P<sign>:=|<=|>=|<>|.)""",
    re.VERBOSE | re.IGNORECASE,
)
_HIDDEN = re.compile(r"Attribute [\w.]+ = ")
_COMPILER_CONSTANTS = {"vba6": True, "vba7": True, "win32": True, "win64": True, "true": True, "1": True}
SUFFIXES = {"%": "integer", "&": "long", "!": "single", "#": "double", "@": "currency", "$": "string"}


class Unreadable(Exception):
    """Source that is not VBA as this reader knows it."""


class Token(NamedTuple):
    kind: str
    text: str
    word: str  # a sign, or a name in lower case without its type's suffix
    spaced: bool = False


class Line(NamedTuple):
    number: int
    tokens: list[Token]


END = Token("end", "the end of the line", "")


class Cursor:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.place = tokens, 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.place + ahead] if self.place + ahead < len(self.tokens) else END

    def take(self) -> Token:
        self.place += 1
        return self.peek(-1)

    def accept(self, *words: str) -> bool:
        """Takes these words if they come next, in this order."""
        found = all(self.peek(ahead).word == word for ahead, word in enumerate(words))
        self.place += len(words) if found else 0
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected()

    def name(self) -> Token:
        if self.peek().kind != "name":
            raise self.unexpected()
        return self.take()

    @property
    def at_end(self) -> bool:
        """Whether the cursor is at the end of a statement."""
        return self.peek() is END or self.peek().word in (":", "else")

    def unexpected(self) -> Unreadable:
        return Unreadable(f"code that xlrel cannot read, at {quoted(self.peek().text)}")


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def lines_of(source: str) -> Iterator[Line]:
    """Yield the lines that 64-bit Excel for Windows would compile, following #If and #Const."""
    constants = dict(_COMPILER_CONSTANTS)
    blocks: list[tuple[bool, bool]] = []  # for each open #If: whether this branch is taken, and whether any was
    for line in _joined_lines(source):
        words = [token.word or token.text for token in line.tokens]
        is_taken = not blocks or blocks[-1][0]
        if words[0] != "#":
            if is_taken:
                yield line
        elif words[1:2] == ["const"] and len(words) > 4 and is_taken:
            constants[words[2]] = _holds(words[4:], constants)
        elif words[1:2] == ["if"]:
            holds = is_taken and _holds(words[2:-1], constants)
            blocks.append((holds, holds or not is_taken))
        elif blocks and words[1:2] in (["elseif"], ["else"]):
            was_taken = blocks.pop()[1]
            holds = not was_taken and (words[1] == "else" or _holds(words[2:-1], constants))
            blocks.append((holds, holds or was_taken))
        elif blocks and words[1:2] in (["end"], ["endif"]):
            blocks.pop()


def _holds(words: list[str], constants: dict[str, bool]) -> bool:
    def term(text: str) -> bool:
        match text.split():
            case [name]:
                return constants.get(name, name.isdecimal() and name != "0")
            case ["not", name] | [name, "=", "false"] if not name.isdecimal():
                return not term(name)
            case [name, "=", "true"]:
                return term(name)
        raise Unreadable(f"the compiler condition {quoted(text)}")

    return any(all(map(term, part.split(" and "))) for part in " ".join(words).split(" or "))


def _joined_lines(source: str) -> Iterator[Line]:
    shown = (text for text in re.split(r"\r\n|\r|\n", source) if not _HIDDEN.match(text))
    parts: list[str] = []
    for number, text in enumerate(shown, 1):
        limits.check_time()
        text = text.rstrip()
        if text.endswith((" _", "\t_")) or text == "_":  # this continues a comment too
            parts.append(text[:-1])
            continue
        if tokens := _tokens("".join([*parts, text])):
            yield Line(number - len(parts), tokens)
        parts = []


def _tokens(text: str) -> list[Token]:
    if len(text) > limits.FORMULA_LENGTH:  # more than the editor allows
        return [Token("sign", "a very long line", "?")]
    tokens: list[Token] = []
    spaced = False
    for match in _TOKEN.finditer(text):
        kind, found = match.lastgroup or "", match[0]
        word = found if kind == "sign" else found.lower().rstrip("%&!#@$") if kind == "name" else ""
        if kind == "comment" or (word == "rem" and (not tokens or tokens[-1].word != ".")):
            break
        if kind != "space":
            tokens.append(Token(kind, found, word, spaced))
        spaced = kind == "space"
    return tokens

"""A limit state typed as mathematics: `fs*tw*d - Q/2`."""

import math
import re
import unicodedata
from functools import lru_cache

from xlrel.core.errors import ModelError, quoted, suggestion
from xlrel.formula.functions import FUNCTIONS
from xlrel.formula.interpreter import Interpreter
from xlrel.formula.syntax import Call, Chain, Expression, Literal, Name, Omitted, Parser, Token, Unary, check_length
from xlrel.formula.values import Choice, ErrorValue, Unsupported
from xlrel.graph.nodes import Node, as_node, input_node, within_limit

_NAME = r"[^\W\d][\w.']*+"
_TOKEN = re.compile(
    rf"""\s*+(?:(?P<number>(?:[0-9]+\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>{_NAME})(?P<call>\s*+\()? | "(?P<text>[^"]*+)" | (?P<symbol><>|<=|>=|[-+*/^=<>%(),√]))""",
    re.VERBOSE,
)
_LEADING_G = re.compile(r"\s*+(?:[gG]_?[0-9]*+\s*+(?:\([^()]*+\))?\s*+)?=")
_SUPERSCRIPTS = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SIGNS = str.maketrans(
    {"×": "*", "·": "*", "⋅": "*", "∙": "*", "∗": "*", "÷": "/", "−": "-", "–": "-", "[": "(", "]": ")"}
    | {"≤": "<=", "≥": ">=", "≠": "<>", "′": "'", "’": "'", "\u200b": "", "\ufeff": ""}
)
_OTHER_SPELLINGS = {"ARCSIN": "ASIN", "ARCCOS": "ACOS", "ARCTAN": "ATAN", "POW": "POWER"}


def canonical(name: str) -> str:
    """One spelling for characters that look alike, such as the micro sign and the letter mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name.translate(_SIGNS))


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def find_name(written: str, names: tuple[str, ...]) -> str | None:
    """The name that `written` means: the exact one, or the only one that differs in letter case alone."""
    if written in names:
        return written
    written = canonical(written)
    alike = [name for name in names if canonical(name) == written] or [
        name for name in names if canonical(name).casefold() == written.casefold()
    ]
    if len(alike) > 1:
        raise ModelError(f"{written} could be {' or '.join(alike)}; match the letter case of one")
    return alike[0] if alike else None


def compile_text(text: str, names: tuple[str, ...], what: str = "the limit state") -> Node:
    """The graph of `text`, in which each of `names` is an input. Errors call the text `what`."""
    if isinstance(outcome := compile_outcome(text, names, what), Choice):
        raise ModelError(f"{quoted(text)} is a comparison; write the difference itself, such as R - S")
    return outcome


@lru_cache(maxsize=256)
def compile_outcome(text: str, names: tuple[str, ...], what: str = "the limit state") -> Node | Choice:
    """Compile as `compile_text` does, but also accept a verdict: text that gives a word, or TRUE or FALSE."""
    check_length(text)
    tokens = _tokens(text, what)
    if not tokens:
        raise ModelError(f"{what} is empty")
    try:
        with within_limit():
            value = Interpreter(bindings=_bindings(tokens, names, what)).formula(_TextParser(tokens).whole())
    except Unsupported as reason:
        raise ModelError(f"{what} uses {reason}, which xlrel cannot compile") from None
    if isinstance(value, ErrorValue):
        raise ModelError(f"{what} is {value} whatever the variables are")
    if isinstance(value, float | Node):
        return as_node(value)
    if isinstance(value, Choice) and all(isinstance(option, str | bool) for option in value.options):
        return value
    if isinstance(value, bool):
        raise ModelError(f"{what} is a comparison; write the margin itself, such as R - S")
    raise ModelError(f"{what} must be one number at every point; give every IF both of its values")


def _tokens(text: str, what: str) -> list[Token]:
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    text = canonical(text).translate(_SIGNS).replace("**", "^").rstrip()
    leading = _LEADING_G.match(text)
    position = leading.end() if leading else 0
    tokens = []
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise ModelError(f"cannot read {what} from {quoted(text[position:].strip())}")
        position = match.end()
        if match["symbol"]:
            tokens.append(Token(match["symbol"], match["symbol"]))
        elif match["call"]:
            tokens.append(Token("call", _function_name(match["name"])))
        elif match["name"]:
            tokens.append(Token("operand", match["name"], Name(match["name"])))
        elif match["number"]:
            if math.isinf(float(match["number"])):
                raise ModelError(f"the number {quoted(match['number'])} is too large")
            tokens.append(Token("operand", match["number"], Literal(float(match["number"]))))
        else:
            tokens.append(Token("operand", match["text"], Literal(match["text"])))
    return tokens


def _function_name(written: str) -> str:
    name = _OTHER_SPELLINGS.get(written.upper(), written.upper())
    if name not in FUNCTIONS:
        alike = [known for known in FUNCTIONS if known[0] == name[0]]
        hint = suggestion(name, alike) or suggestion(name, FUNCTIONS) if len(name) > 2 else ""
        raise ModelError(f"{quoted(written)} is not a function{hint}; to multiply, write * before the bracket")
    return name


def _bindings(tokens: list[Token], names: tuple[str, ...], what: str) -> dict[str, object]:
    bindings: dict[str, object] = {}
    spelling: dict[str, str] = {}
    for written in dict.fromkeys(token.text for token in tokens if isinstance(token.operand, Name)):
        name = find_name(written, names)
        if name is not None:
            if spelling.setdefault(name, written) != written:
                raise ModelError(
                    f"{spelling[name]} and {written} would both be the variable {name}; "
                    "use one spelling, or add the missing variable"
                )
            bindings[written] = input_node(name)
        elif written.upper() in ("TRUE", "FALSE"):
            bindings[written] = written.upper() == "TRUE"
        elif written.lower() == "pi" or written == "π":
            bindings[written] = math.pi
        else:
            raise ModelError(f"{what} uses {quoted(written)}, which is not a variable{suggestion(written, names)}")
    return bindings


class _TextParser(Parser):
    def operand(self, is_exponent: bool = False) -> Expression:
        """In mathematics ^ binds tighter than a sign, so -x^2 is -(x^2)."""
        if self.ahead in ("-", "+", "√"):
            operator = self.take().kind
            self.deeper(1)
            inner = self.operand(is_exponent)
            self.deeper(-1)
            return inner if operator == "+" else Unary("-", inner) if operator == "-" else Call("SQRT", [inner])
        base = self.primary()
        if isinstance(base, Call):
            if base.name == "LOG" and len(base.args) == 1:
                raise ModelError("log(x) is ambiguous; write LN(x) or LOG10(x)")
            if any(isinstance(arg, Omitted) for arg in base.args):
                raise ModelError(f"an argument of {base.name} is missing")
        if self.ahead == "%":
            base = Unary(self.take().kind, base)
        if self.ahead != "^":
            return base
        if is_exponent:
            raise ModelError("a^b^c is ambiguous; write (a^b)^c or a^(b^c)")
        self.take()
        return Chain([base, self.operand(is_exponent=True)], ["^"])

    def expression(self, weakest: int = 1) -> Expression:
        expression = super().expression(weakest)
        if isinstance(expression, Chain) and len(expression.operators) > 1 and expression.operators[0][0] in "<>=":
            raise ModelError("a < x < b is not one comparison; write AND(a < x, x < b)")
        return expression

    def bracketed(self, items: list[Expression]) -> Expression:
        if len(items) != 1:
            raise ModelError("brackets must hold one expression; write decimals with a point")
        return items[0]

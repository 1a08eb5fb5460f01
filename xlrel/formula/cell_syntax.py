"""Reads a cell's formula, in the English A1 syntax that files and Range.Formula2 use."""

import math
import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from xlrel.core.errors import ModelError, quoted
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, column_number
from xlrel.formula.syntax import (
    ArrayLiteral,
    Call,
    Chain,
    Expression,
    Foreign,
    Literal,
    Name,
    Parser,
    Reference,
    TableReference,
    Token,
    Unary,
    check_length,
)
from xlrel.formula.values import Constant, ErrorValue

_TEXT = r'"(?:[^"]|"")*+"'
_NUMBER = r"(?:[0-9]+\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ERROR = "|".join(re.escape(error.value) for error in ErrorValue)
_CELL = r"\$?[A-Za-z]{1,3}\$?[0-9]{1,7}"
_WORD = r"(?:[^\W\d]|[\\°])[\w.\\?°]*+"
_SHEET = (
    rf"'(?:[^']|'')++'|(?:\[[^\]]{{1,260}}\])?(?!{_CELL}:)[\w.]{{1,31}}+(?::[\w.]{{1,31}}+)?|\[[^\]]{{1,260}}\]|\#REF"
)
_TOKEN = re.compile(
    rf"""(?P<space>\s*+)(?:
        (?:(?P<sheet>{_SHEET})!)?(?:
            (?P<call>{_WORD})\(
          | (?P<area>{_CELL}(?::{_CELL})?|\$?[A-Za-z]{{1,3}}:\$?[A-Za-z]{{1,3}}|\$?[0-9]+:\$?[0-9]+)(?![\w.(\[?!])
          | (?P<table>{_WORD})?\[(?P<inside>(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*+\])*+)\]
          | (?P<name>{_WORD})
          | (?P<error>{_ERROR})
        )
      | (?P<number>{_NUMBER}) | (?P<text>{_TEXT}) | \{{(?P<array>(?:{_TEXT}|[^}}"])*+)\}}
      | (?P<symbol><>|<=|>=|[-+*/^&=<>%(),:@\#])
    )""",
    re.VERBOSE,
)
_RELATIVE_CELL = re.compile(r"([A-Z]{1,2})([1-9][0-9]{0,5})")  # so short that it is surely on the grid
_CORNER = re.compile(r"(\$?)([A-Za-z]*)(\$?)([0-9]*)")
_ARRAY_ITEM = re.compile(rf"\s*({_TEXT}|[^,;\s]+)\s*([,;]|$)")
_TABLE_ITEM = re.compile(r"\[((?:'.|[^\[\]'])*)\]|([^\[\],:]+)")
_FUNCTION_PREFIX = re.compile(r"^(?:_xl(?:fn|ws|udf|l|pm)\.|_xldudf_)+", re.IGNORECASE)


def parse_cell_formula(formula: str) -> Expression:
    check_length(formula)
    return CellParser([token for token, _ in placed_tokens(formula)]).whole()


def with_sheet(formula: str, prefix: str, is_on_it: Callable[[str], bool]) -> str:
    """Put `prefix`, such as "Beam!", before each address that names no sheet, and each name that `is_on_it`."""

    def placed(match: re.Match[str]) -> str:
        is_bare = not match["sheet"] and (match["area"] or (match["name"] and is_on_it(match["name"])))
        return f"{match['space']}{prefix}{match[0].lstrip()}" if is_bare else match[0]

    return _TOKEN.sub(placed, formula)


def relative_form(formula: str, row: int, column: int) -> str:
    """Rewrite the references as offsets from this cell, so that all filled copies of a formula give the same text."""

    def offsets(match: re.Match[str]) -> str:
        reference = _reference(match["area"], match["sheet"]) if match["area"] else None
        if not isinstance(reference, Reference):
            return match[0]
        places = zip(reference.bounds, reference.fixed, (row, column, row, column), strict=True)
        return f"{match['sheet']}!{[f'${at}' if is_fixed else at - own for at, is_fixed, own in places]}"

    return _TOKEN.sub(offsets, formula)


class CellParser(Parser):
    def operand(self) -> Expression:
        """In Excel a sign binds tighter than ^, so -2^2 is 4."""
        prefixes = []
        while self.ahead in ("-", "+", "@"):
            prefixes.append(self.take().kind)
        expression = self._with_range_operators()
        while self.ahead == "%":
            prefixes.insert(0, self.take().kind)
        self.deeper(len(prefixes))
        self.deeper(-len(prefixes))
        for operator in reversed(prefixes):
            if operator != "+":
                expression = Unary(operator, expression)
        return expression

    def _with_range_operators(self) -> Expression:
        chain = Chain([], [])
        while True:
            chain.operands.append(self.primary())
            if self.ahead == "#":
                self.take()
                chain.operands[-1] = Call("ANCHORARRAY", [chain.operands[-1]])
            if self.ahead not in (":", " "):
                return chain if chain.operators else chain.operands[0]
            chain.operators.append(self.take().kind)

    def bracketed(self, items: list[Expression]) -> Expression:
        if not items:
            raise ModelError("the formula has empty brackets")
        return Unary("(", items[0]) if len(items) == 1 else Chain(items, [","] * (len(items) - 1))


def placed_tokens(formula: str) -> Iterator[tuple[Token, slice]]:
    formula, last = formula.rstrip(), ""
    position = len(formula) - len(formula.removeprefix("=").lstrip())
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None:
            raise ModelError(f"cannot read the formula from {quoted(formula[position:])}")
        position = match.end()
        if match["symbol"]:
            token = Token(match["symbol"], match["symbol"])
        elif match["call"]:
            token = Token("call", _function_name(match["call"], match["sheet"]))
        else:
            token = Token("operand", match[0].strip(), _operand(match))
        if match["space"] and last in ("operand", ")") and token.kind in ("operand", "call", "("):
            yield Token(" ", " "), slice(*match.span("space"))
        yield token, slice(match.end("space"), position)
        last = token.kind


@lru_cache(maxsize=4096)
def operand_in(text: str) -> Expression:
    """Parse `text`, which must be exactly one operand token."""
    if plain := _RELATIVE_CELL.fullmatch(text):
        return Reference(None, (int(plain[2]), column_number(plain[1])) * 2, (False,) * 4)
    match = _TOKEN.match(text)
    assert match is not None
    return _operand(match)


def _function_name(written: str, workbook: str | None) -> str:
    name = _FUNCTION_PREFIX.sub("", written).upper()
    # Another add-in's function must not be taken for a built-in one of the same name.
    foreign = workbook is not None or written.lower().startswith(("_xll.", "_xludf.", "_xldudf_"))
    return f"{workbook}!{name}" if foreign and workbook and not name.startswith("RELIAB_") else name


def _operand(match: re.Match[str]) -> Expression:
    sheet = match["sheet"]
    if match["error"] or sheet == "#REF":
        return Literal(ErrorValue(match["error"] or "#REF!"))
    if sheet and sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    if sheet == "[0]":
        sheet = None
    if sheet and ("[" in sheet or "\\" in sheet or "/" in sheet):
        folder, _, rest = sheet.partition("[") if "[" in sheet else ("", "", f"{sheet}]")
        book, _, sheet = rest.rpartition("]")
        return Foreign(match[0].strip(), folder + book, _local_operand(match, sheet or None))
    return _local_operand(match, sheet)


def _local_operand(match: re.Match[str], sheet: str | None) -> Expression:
    if match["area"]:
        return _reference(match["area"], sheet)
    if match["inside"] is not None:
        return _table_reference(match["table"] or "", match["inside"])
    if name := match["name"]:
        return Literal(name.upper() == "TRUE") if name.upper() in ("TRUE", "FALSE") else _name(name, sheet)
    if match["array"] is not None:
        return _array(match["array"])
    return Literal(_constant(match["number"] or match["text"]))


def _name(written: str, sheet: str | None) -> Name:
    return Name(written[6:] if written.lower().startswith("_xlpm.") else written, sheet)


@lru_cache(maxsize=4096)
def _reference(text: str, sheet: str | None) -> Expression:
    first, _, last = text.partition(":")
    corners = []
    for corner, row, column in ((first, 1, 1), (last or first, LAST_ROW, LAST_COLUMN)):
        parts = _CORNER.fullmatch(corner)
        assert parts is not None
        column_dollar, letters, row_dollar, digits = parts.groups()
        row_fixed = bool(row_dollar or not digits or (column_dollar and not letters))
        corners.append(
            (
                (int(digits[:9]) if digits else row, row_fixed),
                (column_number(letters) if letters else column, bool(column_dollar or not letters)),
            )
        )
    (top, bottom), (left, right) = (sorted(pair) for pair in zip(*corners, strict=True))
    if top[0] < 1 or bottom[0] > LAST_ROW or right[0] > LAST_COLUMN:
        # Beyond the grid, as in ZZZ1, it is a name.
        names: list[Expression] = [Name(part, sheet) for part in text.split(":")]
        return Chain(names, [":"]) if last else names[0]
    return Reference(sheet, (top[0], left[0], bottom[0], right[0]), (top[1], left[1], bottom[1], right[1]))


def _table_reference(table: str, inside: str) -> TableReference:
    parts = ["#this row"] if inside.startswith("@") else []
    inside = inside.removeprefix("@")
    items = [inside]
    if inside.lstrip().startswith("["):
        items = [bracketed or bare.strip() for bracketed, bare in _TABLE_ITEM.findall(inside)]
    parts += [item.lower() for item in items if item.startswith("#")]
    columns = [re.sub(r"'(.)", r"\1", item) for item in items if item and not item.startswith("#")]
    return TableReference(table, tuple(parts), tuple(columns))


def _array(inside: str) -> ArrayLiteral:
    rows: list[list[Constant]] = [[]]
    position = 0
    while match := _ARRAY_ITEM.match(inside, position):
        rows[-1].append(_constant(match[1]))
        position = match.end()
        if match[2] == ";":
            rows.append([])
    if position < len(inside) or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        raise ModelError(f"cannot read the array {quoted(inside)}")
    return ArrayLiteral(rows)


def _constant(text: str) -> Constant:
    if text.startswith('"'):
        return text[1:-1].replace('""', '"')
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    try:
        value = ErrorValue(text) if text.startswith("#") else float(text)
    except ValueError:
        raise ModelError(f"cannot read {quoted(text)} in the formula") from None
    return ErrorValue.NUM if isinstance(value, float) and not math.isfinite(value) else value

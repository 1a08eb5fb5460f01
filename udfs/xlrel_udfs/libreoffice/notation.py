"""Rewrites a formula from the syntax of LibreOffice's API, which no setting or language changes, into Excel's.

$Sheet2.A1:B2 becomes 'Sheet2'!A1:B2, and f(a;{1;2|3;4}) becomes f(a,{1,2;3,4}). What has no counterpart is left
in a form that the formula parser refuses, so that it is never mistaken for something else.
"""

import re
from functools import lru_cache

from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Cell, column_letters, column_number

_QUOTED = r"'(?:[^']|'')*+'"
_SHEET = rf"\$?(?:{_QUOTED}|\w++)"
_CELL, _COLUMN, _ROW = r"\$?[A-Z]{1,3}\$?[0-9]+", r"\$?[A-Z]{1,3}", r"\$?[0-9]+"
_CORNER = rf"(?:{_CELL}|{_COLUMN}|{_ROW})"
_TOKEN = re.compile(
    rf"""(?P<kept>"(?:[^"]|"")*+" | \[(?:'.|[^\[\]'])*+\]!? | \#[A-Z/0]+[!?])
      | (?P<book>{_QUOTED})\#(?:(?P<book_sheet>{_SHEET})\.)?
        (?P<linked>{_CORNER}(?::(?:(?P<other_sheet>{_SHEET})\.)?{_CORNER})?(?![\w.]))?
      | (?P<call>[^\W\d][\w.]*+)(?=\()
      | (?P<number>[0-9]*\.[0-9]++(?:E[-+]?[0-9]+)?(?![\w:]))
      | (?:(?P<sheet>{_SHEET})\.)?
        (?P<first>{_CELL}|(?:{_COLUMN}|{_ROW})(?=:(?:{_SHEET}\.)?{_CORNER}(?![\w.(])))
        (?::(?:(?P<last_sheet>{_SHEET})\.)?(?P<last>{_CORNER}))?(?![\w.(\[])
      | (?P<scope>{_SHEET})\.(?P<name>[^\W\d][\w.]*+)
      | (?P<word>\w[\w.]*+)
      | (?P<symbol>[;|~!])""",
    re.VERBOSE,
)
_SYMBOLS = {";": ",", "|": ";", "~": ",", "!": " "}
_ANALYSIS = "COM.SUN.STAR.SHEET.ADDIN.ANALYSIS.GET"
# Calc's own CEILING and FLOOR are not Excel's; it saves them under these names too.
_RENAMED = {"CEILING.XCL": "CEILING", "FLOOR.XCL": "FLOOR", "CEILING": "CEILING.MATH", "FLOOR": "FLOOR.MATH"}
_UNREADABLE = "<a reference that Excel does not have>"


@lru_cache(maxsize=50_000)
def cell_formula(text: str, sheets: frozenset[str]) -> str:
    """Rewrite a cell's formula. `sheets` is needed to tell the name x on the sheet Load from the name Load.x."""
    return _rewritten(text[1:-1] if text.startswith("{") else text, sheets, None, "")


def name_formula(text: str, sheets: frozenset[str], origin: Cell, used_on: str) -> str:
    """A name's relative references are seen from `origin` in Calc, and from A1 in the result."""
    return _rewritten(f"={text.removeprefix('=')}", sheets, origin, used_on)


def _rewritten(text: str, sheets: frozenset[str], origin: Cell | None, used_on: str) -> str:
    def rewrite(token: re.Match[str]) -> str:
        if call := token["call"]:
            return _RENAMED.get(call.upper(), call.upper().removeprefix(_ANALYSIS))
        if token["first"]:
            return _reference(token, sheets, origin, used_on)
        if token["scope"] and _unquoted(token["scope"]) in sheets:
            return f"{_prefix(_unquoted(token['scope']))}{token['name']}"
        return _link(token, origin) if token["book"] else _SYMBOLS.get(token[0], token[0])

    return _TOKEN.sub(rewrite, text)


def _reference(token: re.Match[str], sheets: frozenset[str], origin: Cell | None, used_on: str) -> str:
    written = [sheet for sheet in token.group("sheet", "last_sheet") if sheet]
    names = list(dict.fromkeys(map(_unquoted, written)))
    if not sheets.issuperset(names):
        return token[0]  # a name such as load.Q1
    moves_with_sheet = origin and origin.sheet != used_on and not all(sheet.startswith("$") for sheet in written)
    if moves_with_sheet or (token["last_sheet"] and not token["sheet"]):
        return _UNREADABLE
    corners = [_moved(corner, origin) if origin else corner for corner in token.group("first", "last") if corner]
    return (_prefix(":".join(names)) if names else "") + ":".join(corners)


def _link(token: re.Match[str], origin: Cell | None) -> str:
    sheets = dict.fromkeys(_unquoted(sheet) for sheet in token.group("book_sheet", "other_sheet") if sheet)
    corners = (token["linked"] or "").replace(f":{token['other_sheet']}.", ":")
    return _prefix(f"[{_unquoted(token['book'])}]{':'.join(sheets)}") + (_moved(corners, origin) if origin else corners)


def _moved(corner: str, origin: Cell) -> str:
    def move(part: re.Match[str]) -> str:
        if part[0].startswith("$"):
            return part[0]
        if part[0].isdigit():
            return str((int(part[0]) - origin.row) % LAST_ROW + 1)
        return column_letters((column_number(part[0]) - origin.column) % LAST_COLUMN + 1)

    return re.sub(r"\$?(?:[A-Z]+|[0-9]+)", move, corner)


def _unquoted(sheet: str) -> str:
    sheet = sheet.removeprefix("$")
    return sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet


def _prefix(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'!"

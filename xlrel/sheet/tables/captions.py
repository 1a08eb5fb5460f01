"""What a sheet calls a cell, and the unit that it gives for it, going by the words around it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from xlrel.core import limits
from xlrel.formula import references
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.syntax import Reference
from xlrel.formula.values import Unsupported
from xlrel.model.distributions.aliases import find_distribution
from xlrel.model.verdicts import is_usual_verdict
from xlrel.sheet.cells.host import Host
from xlrel.sheet.cells.neighbours import whole_sheet
from xlrel.sheet.cells.workspace import HostWorkspace, parsed
from xlrel.sheet.tables.headers import header_of, is_unit
from xlrel.sheet.tables.number_text import looks_numeric, tidy
from xlrel.sheet.tables.units import name_and_bracket, unit_of

_COLUMNS_TO_A_LABEL = 30
_COLUMNS_TO_A_UNIT, _COLUMNS_TO_UNITS, _ROWS_TO_A_HEADING = 3, 6, 200
_LONGEST_SYMBOL, _LONGEST_UNIT, _LONGEST_LABEL = 10, 16, 120
_UNITS_OF_ONE_LETTER = ("m", "N", "°", "%", "‰", "-")  # others, such as t, h and k, are symbols more often
_BUILT_IN_NAMES = re.compile(r"_xl|solver_|Print_|_FilterDatabase", re.IGNORECASE)
_NUMBER = ""  # stands for any content that is no text
_Place = tuple[int, int]


class Caption(NamedTuple):
    """Each is empty if the sheet does not give it. `name` is the cell's defined name."""

    words: str = ""
    unit: str = ""
    name: str = ""

    @property
    def label(self) -> str:
        is_said = not self.name or self.name.casefold() in re.findall(r"[\w.]+", self.words.casefold())
        return self.words if is_said else f"{self.words} ({self.name})" if self.words else self.name


class Captions:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._sheets: dict[str, _Sheet] = {}

    def of(self, cell: Cell) -> Caption:
        if cell.sheet not in self._sheets:
            self._sheets[cell.sheet] = _Sheet(self._host, cell.sheet)
        return self._sheets[cell.sheet].caption(cell.row, cell.column)


class _Beside(NamedTuple):
    """What stands to the left of a number. `is_far` if other numbers stand between it and the words."""

    words: str = ""
    unit: str = ""
    is_far: bool = False


class _Sheet:
    def __init__(self, host: Host, sheet: str) -> None:
        contents: dict[Cell, object] = dict(host.typed(whole_sheet(sheet)))
        for formula in host.formulas_on(sheet):
            for cell in formula.area.cells:
                # A running program would take the reading of a neighbour's value for a circular reference.
                contents[cell] = _NUMBER if host.is_live else host.shown(cell)
        self._texts = {
            (cell.row, cell.column): text for cell, value in contents.items() if (text := _text_of(value)) is not None
        }
        self._names = _named_cells(host, sheet)
        self._tops: dict[_Place, int] = {}

    def caption(self, row: int, column: int) -> Caption:
        left = self._beside(row, column)
        is_in_table = left.is_far or not left.words or self._texts.get((row, column + 1)) == _NUMBER
        heading, unit_above = self._heading(row, column) if is_in_table else ("", "")
        unit_after, words_after = self._after(row, column)
        words, unit_in_words = _without_unit(left.words)
        heading, unit_in_heading = _without_unit(heading)
        heading = "" if words and header_of(heading).role in ("mean", "value") else heading
        label = ", ".join(dict.fromkeys(filter(None, [words, heading]))) or words_after
        unit = unit_after or left.unit or unit_above or unit_in_heading or unit_in_words
        unit = unit or self._in_column_of_units(row, column)
        return Caption(label[:_LONGEST_LABEL], unit.strip("()[]"), self._names.get((row, column), ""))

    def _beside(self, row: int, column: int) -> _Beside:
        unit, is_far, has_gap = "", False, False
        for at in range(column - 1, max(column - _COLUMNS_TO_A_LABEL, 0), -1):
            text = self._texts.get((row, at))
            if text is None:
                has_gap = True
            elif text == _NUMBER:
                if has_gap:  # it belongs to another block
                    break
                is_far = True
            elif find_distribution(text) and self._role_over(row, at) == "distribution":
                continue
            elif self._is_unit_at(row, at):
                unit = "" if self._texts.get((row, at - 1)) == _NUMBER else unit or text
            else:
                return _Beside(self._with_description(row, at), unit, is_far)
        return _Beside()

    def _is_unit_at(self, row: int, column: int) -> bool:
        """Tell whether a text to the left of a number is a unit, like kN, and not a symbol, like t."""
        text = self._texts[row, column]
        before = next(self._filled(row, column, -1), None)
        if before is None or not _is_unit(text):
            return False
        return _is_surely_a_unit(text) or self._role_over(row, column) == "unit"

    def _role_over(self, row: int, column: int) -> str | None:
        """Return the role of the nearest text above that is neither a unit nor a distribution."""
        above = (self._texts.get((at, column)) for at in range(row - 1, max(row - _ROWS_TO_A_HEADING, 0), -1))
        return header_of(
            next((text for text in above if text and not _is_unit(text) and not find_distribution(text)), "")
        ).role

    def _in_column_of_units(self, row: int, column: int) -> str:
        """Look for the unit in a column headed as units, to the right and past the row's other numbers."""
        texts = ((at, self._texts.get((row, at))) for at in range(column + 1, column + _COLUMNS_TO_UNITS + 1))
        at, text = next(((at, text) for at, text in texts if text), (0, ""))
        return text if text and _is_unit(text) and self._role_over(row, at) == "unit" else ""

    def _with_description(self, row: int, column: int) -> str:
        """A symbol or a scrap of working often follows its description."""
        text = self._texts[row, column]
        before = next(self._filled(row, column, -1), None)
        is_symbol = len(_trimmed(text)) <= _LONGEST_SYMBOL and " " not in _trimmed(text)
        if not is_symbol or not before or _is_unit(before) or len(before) <= len(text):
            return _trimmed(text)
        return f"{_trimmed(before)}, {_trimmed(text)}"

    def _filled(self, row: int, column: int, step: int) -> Iterator[str]:
        """The next few contents along the row."""
        places = ((row, column + step * away) for away in range(1, _COLUMNS_TO_A_UNIT + 2))
        return (self._texts[place] for place in places if place in self._texts)

    def _after(self, row: int, column: int) -> tuple[str, str]:
        """The unit behind a number, and the words that follow."""
        unit = ""
        for at in range(column + 1, column + _COLUMNS_TO_A_UNIT + 1):
            text = self._texts.get((row, at))
            if text is None:
                continue
            if text == _NUMBER:
                break
            labels_next = self._texts.get((row, at + 1)) == _NUMBER
            bare = text.rstrip(" @,")
            if not unit and (_is_surely_a_unit(bare) if labels_next else _is_unit(bare)):
                unit = bare
            else:
                return unit, "" if labels_next else _trimmed(text)
        return unit, ""

    def _heading(self, row: int, column: int) -> tuple[str, str]:
        """The words over the cell's column of numbers, and the unit under them."""
        top = self._top_of(row, column)
        first, second = (self._texts.get((top - up, column)) or "" for up in (1, 2))
        if _is_surely_a_unit(first):
            return _trimmed(second), first
        is_an_entry = first == self._texts.get((top - 1, column + 1))  # headings differ
        return "" if is_an_entry else _trimmed(first), ""

    def _top_of(self, row: int, column: int) -> int:
        passed = []
        while (row, column) not in self._tops and self._texts.get((row - 1, column)) == _NUMBER:
            passed.append((row, column))
            row -= 1
        top = self._tops.get((row, column), row)
        self._tops.update(dict.fromkeys(passed, top))
        return top


def _text_of(value: object) -> str | None:
    """Return the tidied words, _NUMBER for what is not words, or None for empty text, a lone = or a verdict."""
    if type(value) is not str or looks_numeric(value):
        return _NUMBER
    text = tidy(value[: 2 * _LONGEST_LABEL])
    says_something = any(character.isalnum() for character in text) or text in _UNITS_OF_ONE_LETTER
    return text if says_something and not is_usual_verdict(text) else None


def _is_unit(text: str) -> bool:
    if len(text) > _LONGEST_UNIT or text.endswith(("=", ":")) or text.lower() in ("unit", "units"):
        return False
    if (bracket := name_and_bracket(text)[1]) and unit_of(bracket):  # a symbol and its unit, as in M (kNm)
        return False
    # With a space it may be a label that starts like a unit, such as "t web" or "K active".
    return text in _UNITS_OF_ONE_LETTER or unit_of(text) is not None or (is_unit(text) and not re.search(r"[ ,]", text))


def _is_surely_a_unit(text: str) -> bool:
    return text in _UNITS_OF_ONE_LETTER or (len(text) > 1 and _is_unit(text))


def _trimmed(text: str) -> str:
    return text.strip(" =:")


def _without_unit(text: str) -> tuple[str, str]:
    """Split "Span (m)" into words and unit. "Span (L)" and "Thickness, t" end in a symbol, and stay whole."""
    words, bracket = name_and_bracket(text)
    return (words, bracket) if bracket and _is_surely_a_unit(bracket) else (text, "")


def _named_cells(host: Host, sheet: str) -> dict[_Place, str]:
    found: dict[_Place, str] = {}
    workspace = HostWorkspace(host)
    for name in host.names():
        limits.check_time()
        if _BUILT_IN_NAMES.match(name) or (text := host.definition(name, sheet)) is None:
            continue
        try:
            target = parsed(text)
        except Unsupported:
            continue
        if isinstance(target, Reference) and all(target.fixed):
            area = references.area_of(target, workspace, Cell(sheet, 1, 1), in_name=True)
            if type(area) is Area and area.is_cell and area.sheet == sheet:
                found.setdefault((area.top, area.left), name)
    return found

"""The calculation from the inputs to the margin, in order, and folded so that a long one can be read."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from xlrel.batch.headless import Headless
from xlrel.core.errors import XlrelError, attempt
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.cell_syntax import relative_form
from xlrel.formula.syntax import Name, Reference
from xlrel.formula.values import Unsupported
from xlrel.report import words
from xlrel.report.by_hand import Typed
from xlrel.sheet.cells.calculation import VARIES, Calculation
from xlrel.sheet.cells.neighbours import areas_in
from xlrel.sheet.cells.recalculation import Recalculation
from xlrel.sheet.cells.workspace import parsed, parts
from xlrel.sheet.tables.captions import Captions

_SHORTEST_RUN = 5
_MOST_PRINTED = {"fixed": 45, "steady": 45, "varying": 130}  # rows of each table; about one, one and three pages
_SHARE_BEFORE_THE_FOLD = 0.3
_MOST_IN_A_FOLD = 10_000
_LONGEST_FORMULA = 700
_PREFIX_IN_FILES = re.compile(r"_xl(?:fn|ws|pm|udf)\.")
Run = list[Cell]


class Step(NamedTuple):
    """A cell, or a run of cells. A run has the formula of its first, and the values of both its ends."""

    place: str
    label: str
    unit: str
    formula: str
    remark: str
    saved: list[object]
    now: list[object]


class Part(NamedTuple):
    """`folded` stands between `before` and `after`. It is not printed, but can be opened on a screen."""

    before: list[Step]
    folded: list[Step]
    after: list[Step]
    folded_cells: int


class Listing(NamedTuple):
    """Addresses with no sheet are on `sheet`. `steady` are the formulas that no variable reaches."""

    sheet: str
    formula_count: int
    variables: list[Step]
    fixed: Part
    names: dict[str, str]
    steady: Part
    varying: Part


def listing_of(
    headless: Headless, sheet: Recalculation, ends: Sequence[Cell], typed: Sequence[Typed], captions: Captions
) -> Listing:
    """`ends` are the zeros of the solved rows, then the limit state."""
    lister = _Lister(headless, sheet, captions)
    varying = [cell for cell, outcome in sheet.results.items() if outcome.flags & VARIES]
    steady = [cell for cell, outcome in sheet.results.items() if not outcome.flags & VARIES]
    variables = [lister.variable(entry) for entry in typed if entry.cell in sheet.changes_read]
    return Listing(
        lister.main_sheet,
        len(sheet.results),
        variables,
        lister.fixed(),
        lister.named_formulas(),
        lister.formulas(steady, _MOST_PRINTED["steady"], ()),
        lister.formulas(varying, _MOST_PRINTED["varying"], ends),
    )


class _Lister:
    def __init__(self, headless: Headless, sheet: Recalculation, captions: Captions) -> None:
        self._file, self._sheet, self._captions = headless.file, sheet, captions
        self._own, self._usual = headless.own_sheets, headless.book.unchanged
        used = [cell.sheet for cell in (*sheet.results, *sheet.changes_read) if cell.sheet in self._own]
        self.main_sheet = max(self._own, key=used.count)
        self._order = {name: place for place, name in enumerate(self._file.sheets)}

    def variable(self, entry: Typed) -> Step:
        assert entry.cell is not None
        step = self._step([entry.cell])
        remark = {"random": "random variable", "constant": "constant", "solved": "solved"}[entry.kind]
        return step._replace(formula="", remark=f"{entry.name}, {remark}", saved=step.saved if step.place else [])

    def fixed(self) -> Part:
        """List the typed inputs: changed cells, then cells that formulas read singly, then ranges."""
        sheet, most = self._sheet, _MOST_PRINTED["fixed"]
        alike: dict[str, Run] = {}  # by the reader's form, so that only a table read by a filled formula folds
        for cell, reader in sheet.read_alone.items():
            offset = f"{cell.row - reader.row} {cell.column - reader.column}"
            alike.setdefault(offset + self._form(reader), []).append(cell)
        numbers = [cell for cell, value in sheet.constants.items() if type(value) is float]
        runs = [run for group in alike.values() for run in _unbroken(group)]
        runs.sort(key=lambda run: (len(run) > 1, self._position(run[0])))
        runs += _unbroken(cell for cell in numbers if cell not in sheet.read_alone)
        changed = [[cell] for cell, value in sheet.constants.items() if value != attempt(self._usual.constant, cell)]
        return _part(changed + [run for run in runs if run not in changed], most, most, self._step)

    def formulas(self, cells: Sequence[Cell], most: int, ends: Sequence[Cell]) -> Part:
        alike: dict[tuple[str, str], Run] = {}
        for cell in sorted(set(cells).difference(ends), key=self._position):
            alike.setdefault((cell.sheet, self._form(cell)), []).append(cell)
        runs = [run for group in alike.values() for run in _unbroken(group)]
        if len(runs) > most:  # blocks that repeat, with other rows between them
            runs = [run for group in alike.values() for run in _whole_or_single(group)]
        runs.sort(key=lambda run: self._position(run[0]))
        runs += [[end] for end in dict.fromkeys(ends) if end in cells]
        return _part(self._in_order(runs), most, round(most * _SHARE_BEFORE_THE_FOLD), self._step)

    def named_formulas(self) -> dict[str, str]:
        """What each defined name stands for, where no cell's label shows it."""
        found: dict[str, str] = {}
        texts = [(self._text(cell), cell.sheet) for cell in self._sheet.results] if self._file.names() else []
        for text, sheet in texts:
            for part in _parts_of(text):
                name = part.text if isinstance(part, Name) else None
                if name and name not in found and (meaning := self._file.definition(name, sheet)):
                    found[name] = meaning
                    texts.append((meaning, sheet))
        return {name: _readable(meaning) for name, meaning in found.items() if not _is_one_cell(meaning)}

    def _position(self, cell: Cell) -> tuple[int, int, int]:
        return self._order[cell.sheet], cell.row, cell.column

    def _text(self, cell: Cell) -> str:
        formula = self._file.formula(cell)
        return formula.text if formula else ""

    def _form(self, cell: Cell) -> str:
        return relative_form(self._text(cell), cell.row, cell.column)

    def _in_order(self, runs: list[Run]) -> list[Run]:
        """Order the runs as on the sheet, but each after those that it reads, unless they read each other."""
        run_of = {cell: place for place, run in enumerate(runs) for cell in run}
        met, placed = set[int](), []
        for start in range(len(runs)):
            stack = [] if start in met else [(start, self._needs(runs[start], run_of))]
            met.add(start)
            while stack:
                needed = next((place for place in stack[-1][1] if place not in met), None)
                if needed is None:
                    placed.append(runs[stack.pop()[0]])
                else:
                    met.add(needed)
                    stack.append((needed, self._needs(runs[needed], run_of)))
        return placed

    def _needs(self, run: Run, run_of: dict[Cell, int]) -> Iterator[int]:
        try:
            areas = {
                area for cell in (run[0], run[-1]) for area in areas_in(parsed(self._text(cell)), self._sheet, cell)
            }
        except Unsupported:
            return iter(())
        formulas = (self._file.formula(cell) for area in areas for cell in self._file.occupied(area))
        anchors = {formula.area.cell(0, 0) for formula in formulas if formula}
        return iter(sorted(run_of[cell] for cell in anchors if cell in run_of))

    def _step(self, run: Run) -> Step:
        formula, count = self._file.formula(run[0]), len(run)
        ends, area, remark = list(dict.fromkeys((run[0], run[-1]))), _around(run), ""
        if formula and not formula.area.is_cell and count == 1:
            area, remark = formula.area, "array formula"
            ends = [run[0], area.cell(area.height - 1, area.width - 1)]
        elif count > 1:
            remark = f"in {run[0].address}, {_how_filled(area, count)}" if formula else f"{count:,} entries"
        if run[0].sheet not in self._own:
            return Step("", "", "", _readable(self._text(run[0])), "", self._values(self._usual, ends), self._now(ends))
        first, last = self._captions.of(ends[0]), self._captions.of(ends[-1])
        place = area.address if area.sheet == self.main_sheet else str(area)
        unit = first.unit if first.unit == last.unit else ""
        text, saved = _readable(self._text(run[0])), self._values(self._usual, ends)
        return Step(place, _joint_label(first.label, last.label), unit, text, remark, saved, self._now(ends))

    def _now(self, cells: Sequence[Cell]) -> list[object]:
        return self._values(self._sheet, cells)

    @staticmethod
    def _values(sheet: Calculation, cells: Sequence[Cell]) -> list[object]:
        outcomes = (attempt(sheet.get, cell) for cell in cells)
        return ["–" if isinstance(outcome, XlrelError) else outcome.value for outcome in outcomes]


def _part(runs: list[Run], most: int, first: int, step: Callable[[Run], Step]) -> Part:
    if len(runs) <= most:
        return Part(list(map(step, runs)), [], [], 0)
    end = len(runs) - (most - first)
    parts = (runs[:first], runs[first:end][:_MOST_IN_A_FOLD], runs[end:])
    before, folded, after = (list(map(step, part)) for part in parts)
    return Part(before, folded, after, sum(map(len, runs[first:end])))


def _around(cells: Run) -> Area:
    rows, columns = [cell.row for cell in cells], [cell.column for cell in cells]
    return Area(cells[0].sheet, min(rows), min(columns), max(rows), max(columns))


def _unbroken(cells: Iterable[Cell]) -> Iterator[Run]:
    """Group cells into runs: a full rectangle, or else stretches of columns, then of rows, then single cells."""
    for _, group in groupby(sorted(cells), lambda cell: cell.sheet):
        left = list(group)
        if (area := _around(left)).height * area.width == len(left):
            yield from _whole_or_single(left)
            continue
        runs = [run for run in _lines(left, down=True) if len(run) >= _SHORTEST_RUN]
        for line in _lines(set(left).difference(*runs), down=False):
            runs += _whole_or_single(line)
        yield from sorted(runs)


def _lines(cells: Iterable[Cell], down: bool) -> Iterator[Run]:
    places = sorted(((cell.column, cell.row) if down else (cell.row, cell.column), cell) for cell in cells)
    for _, line in groupby(enumerate(places), lambda pair: (pair[1][0][0], pair[1][0][1] - pair[0])):
        yield [cell for _, (_, cell) in line]


def _whole_or_single(cells: Run) -> list[Run]:
    return [cells] if len(cells) >= _SHORTEST_RUN else [[cell] for cell in cells]


def _how_filled(area: Area, count: int) -> str:
    if area.height * area.width > count:
        return f"and alike in {count - 1:,} more cells"
    way = "down" if area.width == 1 else "right" if area.height == 1 else "down and right"
    return f"filled {way} ({count:,} cells)"


def _joint_label(first: str, last: str) -> str:
    if first == last or not (first and last):
        return first
    heading = first.rpartition(", ")[2]
    return heading if heading == last.rpartition(", ")[2] else f"{first} … {last}"


def _readable(formula: str) -> str:
    text = _PREFIX_IN_FILES.sub("", formula)
    return (
        text if len(text) <= _LONGEST_FORMULA else f"{text[:_LONGEST_FORMULA]} … ({words.number(len(text))} characters)"
    )


def _parts_of(formula: str) -> list[object]:
    try:
        return list(parts(parsed(formula)))
    except Unsupported:
        return []


def _is_one_cell(formula: str) -> bool:
    found = _parts_of(formula)
    return len(found) == 1 and isinstance(found[0], Reference) and found[0].bounds[:2] == found[0].bounds[2:]

"""Evaluates a workbook file's RELIAB_ cells, in one scenario or in many together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from xlrel.batch.added_calls import MarginArguments, add_calls
from xlrel.batch.unused_inputs import idle_constants
from xlrel.core.diagnostics import Diagnostic
from xlrel.core.errors import XlrelError, attempt
from xlrel.core.progress import doing
from xlrel.files.workbook import Workbook
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.syntax import Call
from xlrel.formula.values import Constant, ErrorValue, Unsupported, as_grid
from xlrel.sheet.answers import Answer, Rows
from xlrel.sheet.cells.host import Formula, NotStored
from xlrel.sheet.cells.scenario import Book, Scenario
from xlrel.sheet.cells.workspace import PREFIX, own_call, parsed, parts
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.analysis import analyse_together
from xlrel.sheet.functions.declaration import PROBLEM, Request, Shape
from xlrel.sheet.study.problems import Study

# The method of each function whose cases can be solved together; None is whichever its options name.
_SOLVED_TOGETHER = {"RELIAB_BETA": None, "RELIAB_PF": None, "RELIAB_FORM": "form", "RELIAB_DESIGNPOINT": "form"}


@dataclass(slots=True)
class Record:
    """One cell's result. A workbook or a case that cannot be run has a record with no cell."""

    book: str
    values: Rows
    error: str | None = None
    case: str | None = None
    cell: Cell | None = None
    formula: str | None = None
    function: str | None = None
    warnings: tuple[Diagnostic, ...] = ()
    allows_warnings: bool = False
    statuses: frozenset[Constant] = frozenset()  # the texts by which the cell's calls show their errors and warnings
    beta: float | None = None
    inputs: dict[str, object] = field(default_factory=dict)
    labels: Mapping[str, object] = field(default_factory=dict)
    changes: Mapping[Cell | str, Constant] = field(default_factory=dict)  # one object for all records of a case
    is_added: bool = False  # added for --margin: `cell` is the margin's, so only `function` tells records apart

    def add_warning(self, warning: Diagnostic) -> None:
        """Add a warning about the run's own input. A warnings=allow in the workbook does not cover it."""
        self.warnings, self.allows_warnings = (*self.warnings, warning), False

    @classmethod
    def failed(cls, book: Path, error: XlrelError, case: str | None = None) -> "Record":
        return cls(str(book), [[ErrorValue.VALUE]], str(error), case)


class Headless:
    def __init__(self, path: Path, margin_args: MarginArguments | None = None, any_size: bool = False) -> None:
        """With `margin_args`, only the calls added for them are answered, and not the workbook's own calls."""
        with doing(lambda: f"reading {path.name}"):
            self.file = Workbook(path, any_size)
        own = [formula for formula in self.file.formulas(PREFIX) if _calls_add_in(formula)]
        self.own_sheets = list(self.file.sheets)
        zones = [zone for formula in own if (zone := self._spill_zone(formula))]
        self.added = add_calls(margin_args, self.file, zones) if margin_args else None
        self.formulas = self.added.calls if self.added else own
        self.book = Book(self.file, FUNCTIONS, zones)

    def run(self, scenarios: Sequence[Scenario]) -> list[list[Record]]:
        records: list[list[Record]] = [[] for _ in scenarios]
        for formula in self.formulas:
            with doing(partial(self._described, formula)):
                if len(scenarios) > 1:
                    self._solve_together(formula, scenarios)
                for scenario, found in zip(scenarios, records, strict=True):
                    found.append(self._record(formula, scenario))
        return records

    def _described(self, formula: Formula) -> str:
        cell = self.added.margin if self.added else formula.area.cell(0, 0)
        return " ".join([str(cell), *(call.name for call in _add_in_calls(formula)[:1])])

    def requests(self, formula: Formula, scenario: Scenario) -> list[Request]:
        """The formula's RELIAB_ calls that take a problem, as far as their arguments can be read."""
        cell, found = formula.area.cell(0, 0), []
        for call in _add_in_calls(formula):
            if call.name in FUNCTIONS and FUNCTIONS[call.name].takes_problem:
                try:
                    args = [scenario.evaluated(cell, arg) for arg in call.args]
                    found.append(Request(FUNCTIONS[call.name], scenario, cell, args))
                except XlrelError:
                    continue
        return found

    def studies(self, formula: Formula, scenario: Scenario) -> list[Request]:
        """Return the formula's requests whose problem can be read without an error."""
        requests = (r for r in self.requests(formula, scenario) if r.function.arguments[-3:] == PROBLEM[1:])
        return [request for request in requests if isinstance(attempt(getattr, request, "study"), Study)]

    def _solve_together(self, formula: Formula, scenarios: Sequence[Scenario]) -> None:
        """Analyse all scenarios in one batch, so that each finds its result in the cache when it is evaluated."""
        if any(call.name in _SOLVED_TOGETHER for call in _add_in_calls(formula)):
            requests = [request for scenario in scenarios for request in self.requests(formula, scenario)]
            for name, method in _SOLVED_TOGETHER.items():
                attempt(analyse_together, [request for request in requests if request.function.name == name], method)

    def _record(self, formula: Formula, scenario: Scenario) -> Record:
        cell = formula.area.cell(0, 0)
        record = Record(str(self.file.path), [[ErrorValue.VALUE]], cell=cell, formula=formula.text)
        if self.added:
            record.cell, record.is_added = self.added.margin, True
        try:
            result = scenario.settled(scenario.result_at, cell).value
            if result is NotStored.VALUE:
                result = scenario.settled(scenario.grid, formula.area).value
            record.values = scenario.settled(as_grid(result).rows).value  # type: ignore[assignment]
        except XlrelError as error:
            record.error = str(error)
        answers: list[Answer] = list(scenario.answers.get(cell, {}).values())
        causes = [answer.error for answer in answers if answer.error]
        if own_call(formula) is None and type(first := record.values[0][0]) is ErrorValue:
            causes.append(self.book.stored.explained(f"the formula gives {first}"))
        record.error = record.error or next(iter(causes), None)
        record.function = answers[-1].function if answers else None
        record.warnings = tuple(dict.fromkeys(warning for answer in answers for warning in answer.warnings))
        record.allows_warnings = all(answer.allows_warnings for answer in answers if answer.warnings)
        record.statuses = frozenset(status for answer in answers for status in answer.statuses)
        if self.added:
            for diagnostic in (
                *self.added.diagnostics,
                *(d for a in answers if a.study for d in idle_constants(a.study)),
            ):
                record.add_warning(diagnostic)
        record.beta = min((answer.beta for answer in answers if answer.beta is not None), default=None)
        return record

    def _spill_zone(self, formula: Formula) -> Area | None:
        """The empty cells that a table may fill: as wide as the function can be, down to the next thing in the way."""
        call, area = own_call(formula), formula.area
        function = FUNCTIONS.get(call.name) if call else None
        if function is None or function.shape is Shape.NUMBER or not (formula.spills or area.is_cell):
            return None
        zone = area._replace(bottom=LAST_ROW, right=min(area.left + function.width - 1, LAST_COLUMN))
        beyond = zone._replace(top=area.bottom + 1) if zone.right <= area.right else zone
        obstacles = [cell for cell in self.file.occupied(beyond) if not area.holds(cell)]
        if function.is_square and obstacles:
            side = min(max(cell.row - area.top, cell.column - area.left) for cell in obstacles)
            bottom, right = max(area.top + side - 1, area.bottom), max(area.left + side - 1, area.right)
            return zone._replace(bottom=bottom, right=min(right, zone.right))
        return zone._replace(bottom=max(obstacles[0].row - 1, area.bottom)) if obstacles else zone


def _add_in_calls(formula: Formula) -> list[Call]:
    try:
        return [part for part in parts(parsed(formula.text)) if isinstance(part, Call) and part.name.startswith(PREFIX)]
    except Unsupported:
        return []


def _calls_add_in(formula: Formula) -> bool:
    try:
        parsed(formula.text)
    except Unsupported:
        return True  # so that it is reported
    return bool(_add_in_calls(formula))

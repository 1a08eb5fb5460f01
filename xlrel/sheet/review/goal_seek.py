"""Warns of a typed number that Goal Seek, Solver or a macro seems to have left, and that no solved row declares."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, cast
from weakref import ref

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import attempt, listing
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.values import Choice, Unsupported, number_in_text
from xlrel.graph import ops
from xlrel.graph.nodes import Node
from xlrel.graph.solving.blocks import with_its_sign
from xlrel.model.space import inputs_in
from xlrel.sheet.cells.host import Formula, Host
from xlrel.sheet.cells.neighbours import Neighbours, Readers, areas_in, whole_sheet
from xlrel.sheet.cells.recording import ASKED_FOR_THE_FILE, Reads, Recorder, answers_alike
from xlrel.sheet.cells.scenario import Book, Scenario
from xlrel.sheet.cells.tracing import MARKER, Trace, input_name, nodes_of
from xlrel.sheet.cells.workspace import PREFIX, HostWorkspace, own_call, parsed
from xlrel.sheet.review.implicit_equations import LONG, SHORTEST, Equation, EquationFinder, digits
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.variables import Variable

_COMPARISONS = (ops.LESS, ops.AT_MOST, ops.EQUAL)
_MOST_NUMBERS = 40
_MOST_FORMULAS = 20_000
_MOST_NAMED = 2  # in one message
_SPREAD_OF_A_CHANGE = 0.1  # of a cell that a case or a sweep changes
_SOLVER_CONDITIONS = 8
_SOLVER_SEEKS_A_VALUE = 3.0
_PIECE_OF_A_UNION = re.compile(r"(?:'[^']*'|[^,'])+")

Rows = Mapping[Cell, Variable | SolvedRow]


def goal_seek_diagnostics(
    scenario: Scenario, found: Trace, cells: Sequence[Cell], rows: Rows, caller: Cell, takes_marked: bool
) -> list[Diagnostic]:
    """Warn of undeclared solved numbers behind the traced `cells`: the limit states, then the solved rows' zeros.

    Every variable in `rows` may move a solution, even one that `cells` do not read. With `takes_marked`, so may
    any RELIAB_VAR on their sheets.
    """
    if not found.precedents.typed:
        return []
    usual = scenario.book.unchanged
    saved = _as_saved(usual, found, rows)
    kinds = {cell: isinstance(row, Variable) and row.distribution.sd > 0 for cell, row in rows.items()}
    key = (caller.sheet, *saved.items(), *kinds.items())
    known: _Searched | None = found.notes.get(key)
    # A cached trace vouches only for its precedents. This search reads other cells too, so it checks its own reads.
    if known is None or not (known.book() is scenario.book or known.holds_for(scenario.host)):
        recorder = Recorder(scenario.host)
        reader = Book(cast(Host, recorder), scenario.book.functions).unchanged if scenario.host.is_live else usual
        diagnostics = _Search(reader, found, cells, rows, saved, caller).diagnostics(takes_marked)
        known = _Searched(diagnostics, recorder.reads, ref(scenario.book))
    found.notes.clear()
    found.notes[key] = known._replace(book=ref(scenario.book))
    return known.diagnostics


class _Searched(NamedTuple):
    diagnostics: list[Diagnostic]
    reads: Reads
    book: ref[Book]  # the last book for which the result was known to be valid

    def holds_for(self, host: Host) -> bool:
        return host.is_live and ASKED_FOR_THE_FILE not in self.reads and answers_alike(host, self.reads)


def solved_cells(usual: Scenario, found: Trace, cells: Sequence[Cell], rows: Rows, caller: Cell) -> dict[Cell, str]:
    """The cells that the warning would name, each with its zero if the sheet shows one."""
    search = _Search(usual, found, cells, rows, _as_saved(usual, found, rows), caller)
    equations, by_solver = search.findings(takes_marked=False)
    zeros = {cell: search.zero_of(equation) for cell, equation in equations.items()}
    return zeros or {cell: search.solver_zero(sheet, listed) for sheet, listed in by_solver.items() for cell in listed}


def _as_saved(usual: Scenario, found: Trace, rows: Rows) -> dict[Cell, float]:
    read = dict.fromkeys([*found.inputs.values(), *sorted(found.changes_read), *rows])
    return {cell: value for cell in read if type(value := attempt(usual.constant, cell)) is float}


class _Findings(NamedTuple):
    equations: dict[Cell, Equation]
    by_solver: dict[str, list[Cell]]  # by sheet; looked for only if there is no equation


class _Search:
    def __init__(
        self, usual: Scenario, found: Trace, cells: Sequence[Cell], rows: Rows, saved: dict[Cell, float], caller: Cell
    ) -> None:
        self._usual, self._found, self._cells, self._rows, self._caller = usual, found, cells, rows, caller
        self._saved, self._typed = saved, found.precedents.typed
        self._sheets = sorted({cell.sheet for cell in (*found.precedents.formulas, *self._typed, *saved)})
        self._tested: set[Cell] = set()  # verdict cells, each replaced by the difference that it tests

    @cached_property
    def _moving(self) -> dict[Cell, float]:
        return {cell: spread for cell, value in self._saved.items() if (spread := self._spread(cell, value))}

    def _other_marked(self, formulas: Sequence[Formula]) -> dict[Cell, float]:
        cells = [f.area.cell(0, 0) for f in formulas if MARKER in f.text.upper() and own_call(f)]
        sheet = Neighbours(self._usual, self._found.precedents, (), set(), self._sheets)
        means = {cell: attempt(sheet.get, cell) for cell in cells if cell not in self._saved}
        return {cell: mean[0] for cell, mean in means.items() if isinstance(mean, tuple) and type(mean[0]) is float}

    def _spread(self, cell: Cell, value: float) -> float:
        if (row := self._rows.get(cell)) is None:
            return _SPREAD_OF_A_CHANGE * abs(value)
        return row.distribution.sd if isinstance(row, Variable) else 0.0

    def diagnostics(self, takes_marked: bool) -> list[Diagnostic]:
        equations, by_solver = self.findings(takes_marked)
        return [self._about(equations)] if equations else [self._about_solver(*pair) for pair in by_solver.items()][:1]

    def findings(self, takes_marked: bool) -> _Findings:
        adjusted = {sheet: self._adjusted_by_solver(sheet) for sheet in self._sheets}
        in_ranges = self._found.precedents.in_ranges_only
        lengths = {cell: digits(value) for cell, value in self._typed.items()}
        suspects = [cell for cell, length in lengths.items() if length >= (LONG if cell in in_ranges else SHORTEST)]
        suspects = sorted(suspects, key=lambda cell: (-lengths[cell], cell))[:_MOST_NUMBERS]
        if not suspects and not any(adjusted.values()):
            return _Findings({}, {})
        formulas = [formula for sheet in self._sheets for formula in self._usual.host.formulas_on(sheet)]
        self._saved |= self._other_marked(formulas) if takes_marked else {}
        if not self._moving:
            return _Findings({}, {})
        readers = Readers(self._usual.host, formulas)
        moved = readers.behind([*self._moving, *self._found.precedents.varying]) | self._found.precedents.varying
        others = [formula.area.cell(0, 0) for formula in formulas if PREFIX not in formula.text.upper()]
        if suspects and (equations := self._equations(suspects, readers, moved, others)):
            return _Findings(equations, {})
        return _Findings({}, {sheet: cells for sheet, cells in adjusted.items() if cells and self._moves(sheet, moved)})

    def _equations(
        self, suspects: list[Cell], readers: Readers, moved: set[Cell], others: list[Cell]
    ) -> dict[Cell, Equation]:
        behind = readers.behind(suspects)
        if behind.isdisjoint(moved):
            return {}
        # Only a long number is compared with every other cell.
        has_long = digits(self._typed[suspects[0]]) >= LONG
        wanted = sorted(behind & moved) + (sorted(moved - behind) + others if has_long else [])
        inputs = {cell: self._typed[cell] for cell in suspects} | self._saved
        sheet = Neighbours(self._usual, self._found.precedents, inputs, readers.behind(inputs) | moved, self._sheets)
        values = {cell: attempt(sheet.get, cell) for cell in dict.fromkeys([*self._cells, *wanted[:_MOST_FORMULAS]])}
        values = {cell: outcome[0] for cell, outcome in values.items() if isinstance(outcome, tuple)}
        formulas = {cell: value for cell, value in values.items() if isinstance(value, Node) and value.args}
        tested = {cell: node for cell, value in values.items() if (node := _difference_tested_by(value))}
        self._tested, formulas = set(tested), formulas | tested
        if not formulas:
            return {}
        fixed = {cell: value for cell, value in values.items() if type(value) is float}
        fixed |= (
            {cell: value for cell, value in self._numbers_on_sheets().items() if cell not in inputs} if has_long else {}
        )
        found = EquationFinder(formulas, fixed, inputs, self._moving)
        zeros = {row.zero for row in self._rows.values() if isinstance(row, SolvedRow)}
        for cell in self._cells:
            # Do not report a declared zero, nor a margin near 0: a size chosen to just meet a check is a constant.
            if cell in formulas.keys() - tested and (cell in zeros or found.is_about_zero(formulas[cell])):
                found.take_as_known(formulas[cell])
        matter = inputs_in([node for cell in self._cells if cell in values for node in nodes_of(values[cell])])
        equations = {cell: found.equation_for(cell) for cell in self._by_suspicion(inputs, found)}
        blamed = {c: e for c, e in equations.items() if e and c in suspects and input_name(c) in matter}
        blamed = {c: e for c, e in blamed.items() if not self._is_left_to_solver(c, e, readers)}
        return {c: e for c, e in blamed.items() if not (e.is_too_close and self._reads_other_search(e, readers))}

    def _is_left_to_solver(self, cell: Cell, equation: Equation, readers: Readers) -> bool:
        """A short number is not blamed for an equation that Solver meets by other cells, even if only nearly."""
        adjusted = self._solver_areas("adj", equation.formula.sheet)
        if digits(self._typed[cell]) >= LONG or any(area.holds(cell) for area in adjusted):
            return False
        return any(area.overlap(read) for area in adjusted for read in readers.before(equation.formula))

    def _reads_other_search(self, equation: Equation, readers: Readers) -> bool:
        """Tell whether the equation reads another long number, such as Solver's design point, that g does not."""
        areas = readers.before(equation.formula)
        others = (cell for cell, value in self._numbers_on_sheets().items() if digits(value) >= LONG)
        return any(cell not in self._typed and area.holds(cell) for cell in others for area in areas)

    def _by_suspicion(self, numbers: Mapping[Cell, float], found: EquationFinder) -> list[Cell]:
        """Rank the typed numbers, longest first. Rank declared cells too, so that other inputs are not blamed."""

        def length(cell: Cell) -> float:
            if (length := digits(numbers[cell])) < LONG and found.is_reproduced(cell):
                return LONG - 0.25
            return min(length, LONG - 0.5) if cell in self._moving else length

        typed = [cell for cell, number in numbers.items() if number and not self._usual.host.formula(cell)]
        cells = [cell for cell in typed if length(cell) >= SHORTEST]
        return sorted(cells, key=lambda cell: (-length(cell), cell in self._typed, cell))

    def _numbers_on_sheets(self) -> dict[Cell, float]:
        typed = (entry for sheet in self._sheets for entry in self._usual.host.typed(whole_sheet(sheet)).items())
        numbers = {cell: number_in_text(value) if type(value) is str else value for cell, value in typed}
        return {cell: value for cell, value in numbers.items() if type(value) is float}

    def _solver_areas(self, name: str, sheet: str) -> list[Area]:
        workspace, text = HostWorkspace(self._usual.host), self._usual.host.definition(f"solver_{name}", sheet)
        try:
            pieces = map(parsed, _PIECE_OF_A_UNION.findall(text or ""))
            return [area for piece in pieces for area in areas_in(piece, workspace, Cell(sheet, 1, 1))]
        except Unsupported:
            return []

    def _adjusted_by_solver(self, sheet: str) -> list[Cell]:
        areas = self._solver_areas("adj", sheet)
        return sorted(cell for cell in self._typed if any(area.holds(cell) for area in areas)) if areas else []

    def _moves(self, sheet: str, moved: set[Cell]) -> bool:
        """Whether a variable reaches the objective or a condition of the sheet's Solver model, if it has any."""
        names = ["opt", *(f"{side}{n}" for n in range(1, _SOLVER_CONDITIONS + 1) for side in ("lhs", "rhs"))]
        areas = [area for name in names for area in self._solver_areas(name, sheet)]
        return not areas or any(area.holds(cell) for area in areas for cell in moved)

    def _place(self, cell: Cell | float) -> str:
        if not isinstance(cell, Cell):
            return f"{cell:.15g}"
        return cell.address if cell.sheet == self._caller.sheet else str(cell)

    def zero_of(self, equation: Equation) -> str:
        """Write the equation as a formula that is 0, or return "" if only a verdict tests it."""
        if equation.formula in self._tested:
            return ""
        less = "" if equation.target == 0.0 else f"-{self._place(equation.target)}"
        return self._place(equation.formula) + less.replace("--", "+")

    def _about(self, equations: Mapping[Cell, Equation]) -> Diagnostic:
        rows = []
        for cell, equation in list(equations.items())[:_MOST_NAMED]:
            tested = f"as zero the difference that {self._place(equation.formula)} tests"
            zero = f"zero ={formula}" if (formula := self.zero_of(equation)) else tested
            rows.append(f"cell ={self._place(cell)} and {zero}")
        first, target, *_ = next(iter(equations.values()))
        holds = "holds" if first in self._tested else f"is {self._place(target)}"
        text = (
            f"{listing(list(map(self._place, equations)), _MOST_NAMED)} may have come from Goal Seek: "
            f"{self._place(first)} {holds} only until the variables move; "
            f"add a solved row with {', and one with '.join(rows)}, or list it as a constant"
        )
        return Diagnostic(Concern.LOOKS_SOLVED, text, equations)

    def solver_zero(self, sheet: str, cells: Sequence[Cell]) -> str:
        """Write Solver's goal as a formula that is 0, or return "" unless it sought one value by one cell."""
        kind, value = (
            number_in_text((self._usual.host.definition(f"solver_{name}", sheet) or "").lstrip("="))
            for name in ("typ", "val")
        )
        objective = self._solver_areas("opt", sheet)
        if objective and len(cells) == 1 and kind == _SOLVER_SEEKS_A_VALUE:
            return self._place(objective[0].cell(0, 0)) + (f"{-value:+.15g}" if value else "")
        return ""

    def _about_solver(self, sheet: str, cells: Sequence[Cell]) -> Diagnostic:
        formula = self.solver_zero(sheet, cells)
        zero = f"zero ={formula}" if formula else "a zero that states its condition"
        text = (
            f"Solver has set {listing(list(map(self._place, cells)), 3)}, which stays fixed as the variables move; "
            f"add a solved row with cell ={self._place(cells[0])} and {zero}, or list it as a constant"
        )
        return Diagnostic(Concern.LOOKS_SOLVED, text, cells)


def _difference_tested_by(value: object) -> Node | None:
    """Return the quantity that a check such as =IF(ABS(C-T)<0.01,"OK","Goal Seek") tests, if `value` is one."""
    test = value.selector if isinstance(value, Choice) else None
    while test is not None and test.op not in _COMPARISONS:
        test = next((arg for arg in test.args if arg.args), None)
    if test is None:
        return None
    varying = [arg for arg in test.args if arg.args]
    if len(varying) == 1 and (test.op is ops.EQUAL or with_its_sign(varying[0]) is not varying[0]):
        return varying[0]
    return None

"""Puts limit states, variables, solved rows and a correlation together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, XlrelError, attempt, listing
from xlrel.formula.addresses import Cell
from xlrel.formula.text import compile_text
from xlrel.formula.values import Choice, to_number
from xlrel.graph.nodes import Node, as_node, input_node, rewrite
from xlrel.graph.ops import CONSTANT, INPUT
from xlrel.model import verdicts
from xlrel.model.problem import Problem
from xlrel.model.solved import Solved, SolvedBefore
from xlrel.model.space import inputs_of
from xlrel.model.utilisations import utilisation_diagnostics
from xlrel.sheet.cells.scenario import argument_key
from xlrel.sheet.cells.tracing import MARKER, FixedText, Homes, Trace, trace
from xlrel.sheet.review.as_saved import slope_as_saved
from xlrel.sheet.review.empty_factors import empty_factor_diagnostics
from xlrel.sheet.review.goal_seek import goal_seek_diagnostics
from xlrel.sheet.study.input_cells import home_of, homes_of, marked_variables
from xlrel.sheet.study.limit_states import compiled_text, label_at
from xlrel.sheet.study.parameters import overridden
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.correlations import read_correlation
from xlrel.sheet.tables.options import Options
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.variables import Contents, Variable, VariablesTable

_SETTINGS = ("threshold", "fails", "correlation")


@dataclass(frozen=True, slots=True)
class Study:
    """One problem for each limit state. `labels` are their text, or the cells that hold their formulas.

    `warnings` concern the values of the limit states, and `failure_warnings` only a probability of failure.
    `survived` are further limit states, which are known not to have failed.
    """

    problems: list[Problem]
    labels: list[str | Cell]
    variables: list[Variable]
    solved: list[SolvedRow]
    warnings: tuple[Diagnostic, ...]
    failure_warnings: tuple[Diagnostic, ...]
    survived: list[Problem]
    survived_labels: list[str | Cell]

    @property
    def problem(self) -> Problem:
        return self.problems[0]

    @property
    def all_warnings(self) -> tuple[Diagnostic, ...]:
        return (*self.failure_warnings, *self.warnings)


def read_study(
    limit_states: Block,
    variables: Block,
    correlation: Block,
    options: Options,
    several: bool = False,
    survived: Block | None = None,
) -> Study:
    scenario = limit_states.scenario
    key: object = (
        *(argument_key(block.given) for block in (limit_states, variables, correlation, survived) if block),
        *(limit_states.caller.sheet, *map(options.get, _SETTINGS), several),
    )
    if key not in scenario.studies:
        scenario.studies[key] = attempt(
            _read, limit_states if several else limit_states.single(), variables, correlation, options, survived
        )
    if isinstance(study := scenario.studies[key], XlrelError):
        raise study
    return study


def _read(limit_states: Block, table: Block, correlation: Block, options: Options, survived: Block | None) -> Study:
    scenario, sheet = limit_states.scenario, _Sheet(table)
    names = (*(variable.name for variable in sheet.variables), *(row.name for row in sheet.solved))
    labels = _labels(limit_states, sheet, names, "the limit state")
    count = len(labels)
    labels += _labels(survived, sheet, names, "survived") if survived else []
    cells = [label for label in labels if isinstance(label, Cell)]
    zeros = [row.zero for row in sheet.solved if isinstance(row.zero, Cell)]
    if cells or zeros:
        sheet.follow(cells, zeros)
    for cell in cells:
        if (
            isinstance(outcome := sheet.outcomes[cell], Node)
            and outcome.op is CONSTANT
            and not scenario.host.formula(cell)
        ):
            raise ModelError(f"the limit state {cell} is a typed number; point at the formula of the margin")
    left_by_goal_seek = next(
        (diagnostic for diagnostic in sheet.diagnostics if diagnostic.kind is Concern.LOOKS_SOLVED), None
    )
    if left_by_goal_seek and not sheet.reads_a_variable:
        raise ModelError(f"the limit state reaches no variable. {left_by_goal_seek}")
    if not sheet.variables:
        other_way = f", or mark input cells with {MARKER}" if cells else ""
        raise ModelError(f"there are no variables; give a variables table{other_way}")
    variables = overridden(sheet.variables, scenario)
    distributions = {variable.name: variable.distribution for variable in variables}
    names = (*distributions, *(row.name for row in sheet.solved))
    blocks = [limit_states] * count + [survived or limit_states] * (len(labels) - count)
    outcomes = [
        sheet.outcomes[at] if isinstance(at, Cell) else compiled_text(at, names, block)
        for at, block in zip(labels, blocks, strict=True)
    ]
    readings = _readings(labels, outcomes, options.get("fails", "below"))
    given = distributions | sheet.constants | {row.name: sheet.unknown(row, names) for row in sheet.solved}
    pairs = None if correlation.given is None else read_correlation(correlation, variables, sheet.lists_variables)
    settings = {
        "correlation": pairs,
        "correlation_space": options.get("correlation", "pearson"),
        "threshold": options.get("threshold", 0.0),
        "fails": options.get("fails", "below"),
    }
    problems = [Problem(r._replace(expression=sheet.renamed(r.expression)), given, **settings) for r in readings]
    diagnostics = tuple(_failure_diagnostics(labels, problems, variables, count))
    own = problems[:count], labels[:count], variables, sheet.solved
    return Study(*own, tuple(sheet.diagnostics), diagnostics, problems[count:], labels[count:])


def _labels(block: Block, sheet: "_Sheet", names: tuple[str, ...], what: str) -> list[str | Cell]:
    found = (label_at(block, *place, lambda cell: sheet.traced([cell]), names) for place in block.places)
    if not (labels := [label for label in found if label is not None]):
        raise ModelError(f"{what} is missing{f' from {block.where()}' if block.area else ''}")
    return labels


def _readings(labels: Sequence[str | Cell], outcomes: Sequence[Node | Choice], fails: str) -> list[verdicts.Reading]:
    names = [str(label) if isinstance(label, Cell) else "the limit state" for label in labels]
    verdicts.check_fails(outcomes, fails, names[0] if len(names) == 1 else "each limit state")
    return [verdicts.read(outcome, fails, name) for outcome, name in zip(outcomes, names, strict=True)]


def _failure_diagnostics(
    labels: Sequence[str | Cell], problems: Sequence[Problem], variables: Sequence[Variable], count: int
) -> list[Diagnostic]:
    """Those after the first `count` were survived."""
    diagnostics, reached = list[Diagnostic](), set[str]()
    for number, (label, problem) in enumerate(zip(labels, problems, strict=True), 1):
        reached |= (read := inputs_of(problem.expression))
        if isinstance(label, Cell) and read.isdisjoint(variable.name for variable in variables):
            raise ModelError(
                f"the limit state {label} reaches none of the variables; "
                "give the table a cell column that refers to each input"
            )
        own = (*problem.diagnostics, *utilisation_diagnostics(problem))
        place = "survived" if number > count else f"mode {number}" if count > 1 else ""
        diagnostics += [diagnostic.within(place) for diagnostic in own] if place else own
    unreached = [variable.name for variable in variables if variable.distribution.sd and variable.name not in reached]
    if unreached and Cell in map(type, labels):
        text = (
            f"the limit state never reaches {listing(unreached)}; link each variable to the cell that the formulas read"
        )
        diagnostics.insert(0, Diagnostic(Concern.UNREACHED_VARIABLE, text, unreached))
    return diagnostics


class _Sheet:
    """The variables table, and what following the sheet's formulas adds to it."""

    def __init__(self, table: Block) -> None:
        self._table, self._scenario = table, table.scenario
        self.variables, self.solved, diagnostics = Contents([], [], ()) if table.given is None else _contents(table)
        self.diagnostics, self.lists_variables = list(diagnostics), bool(self.variables)
        self.outcomes: dict[Cell, Node | Choice] = {}
        self.constants: dict[str, Any] = {}
        self._inputs: dict[str, Cell] = {}
        self._names: tuple[tuple[str, str], ...] = ()

    @cached_property
    def _homes(self) -> dict[Cell, Variable | SolvedRow]:
        return homes_of(self._scenario, [*self.variables, *self.solved])

    @property
    def _input_cells(self) -> Homes:
        return Homes(frozenset(self._homes), takes_marked=not self.lists_variables)

    def traced(self, cells: Sequence[Cell]) -> Trace:
        return trace(self._scenario, cells, self._input_cells)

    def follow(self, limit_states: Sequence[Cell], zeros: Sequence[Cell]) -> None:
        scenario, cells = self._scenario, [*limit_states, *zeros]
        try:
            found = self.traced(cells)
        except FixedText:
            for row in self.solved:
                if isinstance(row.zero, Cell) and isinstance(attempt(self.traced, [row.zero]), FixedText):
                    raise _not_a_difference(row) from None
            raise
        homes = dict(self._homes)
        scenario.changes_read |= found.changes_read
        if not self.lists_variables:
            self.variables = marked_variables(scenario, found.marked)
            homes |= dict(zip(found.marked, self.variables, strict=True))
            if twice := {row.name for row in self.solved} & {variable.name for variable in self.variables}:
                raise ModelError(f"{min(twice)} names both a solved row and a {MARKER} cell; rename one")
        elif found.marked:
            text = f"{MARKER} in {found.marked[0]} is held at its mean, because the variables table does not list it"
            self.diagnostics.append(Diagnostic(Concern.HELD_AT_MEAN, text, found.marked))
        if self.lists_variables:
            self.diagnostics += _idle_changes(self._table, {c: v for c, v in homes.items() if isinstance(v, Variable)})
        self.diagnostics += goal_seek_diagnostics(
            scenario, found, cells, homes, self._table.caller, not self.lists_variables
        )
        random = {c: row.name for c, row in homes.items() if isinstance(row, Variable) and row.distribution.sd}
        self.diagnostics += empty_factor_diagnostics(scenario, found, cells, self._input_cells, random)
        self.outcomes, self._inputs = dict(zip(cells, found.outcomes, strict=True)), found.inputs
        self._names = tuple((name, homes[cell].name) for name, cell in found.inputs.items() if cell in homes)
        self.constants = {name: scenario.cells[cell] for name, cell in found.inputs.items() if cell not in homes}

    @property
    def reads_a_variable(self) -> bool:
        return bool(self._names)

    def renamed(self, graph: Node) -> Node:
        """With each input named after the variable that lives in its cell."""
        return _renamed(graph, self._names) if self._names else graph

    def unknown(self, row: SolvedRow, names: tuple[str, ...]) -> Solved:
        if isinstance(row.zero, str):
            try:
                zero = compile_text(row.zero, names, "its zero")
            except ModelError as error:
                advice = "; to refer to cells, begin it with =" if self.outcomes else ""
                raise ModelError(f"{row.name} ({row.source}): {error}{advice}") from None
        elif isinstance(outcome := self.outcomes[row.zero], Node):
            zero = self.renamed(outcome)
        elif {float, Node}.isdisjoint(map(type, outcome.options)):
            raise _not_a_difference(row)
        else:
            zero = self.renamed(as_node(to_number(outcome)))
        home = home_of(self._scenario, row)
        own = self._scenario.constant(home) if home else None
        start = own if type(own) is float and (own or row.mean is None) else row.mean
        if start is None and (own is not None or home is None):
            raise ModelError(f"{row.name} ({row.source}) needs a number to start from, in its cell or as its mean")
        try:
            slope = slope_as_saved(zero, row.name, self._saved) if isinstance(row.zero, Cell) else 0
        except ModelError as error:
            raise ModelError(f"{row.name} ({row.source}): {error}") from None
        return SolvedBefore(zero, start or 0.0, slope)

    @cached_property
    def _saved(self) -> dict[str, float]:
        """The inputs of the graphs, as the unchanged sheet holds them."""
        usual, names = self._scenario.book.unchanged, dict(self._names)
        values = {names.get(name, name): attempt(usual.constant, cell) for name, cell in self._inputs.items()}
        return {name: value for name, value in values.items() if type(value) is float}


def _not_a_difference(row: SolvedRow) -> ModelError:
    return ModelError(f"{row.name} ({row.source}): its zero must be a number; write a difference, such as =B14-B15")


def _contents(table: Block) -> Contents:
    """Read once as it stands. A scenario reads again only the rows that it can change."""
    book, key = table.scenario.book, (argument_key(table.given), table.caller.sheet)
    if key not in book.tables:
        book.tables[key] = attempt(VariablesTable, Block(book.unchanged, table.caller, table.name, table.given))
    if isinstance(usual := book.tables[key], XlrelError):
        usual = VariablesTable(table)
    elif table.scenario.cells:
        return usual.under(table)
    return usual.contents


def _idle_changes(table: Block, homes: dict[Cell, Variable]) -> list[Diagnostic]:
    """A variable replaces the value of its cell, so a change there counts only if the table reads the cell too."""
    scenario, unchanged = table.scenario, table.scenario.book.unchanged
    changed = [
        home for home in homes if home in scenario.cells and scenario.cells[home] != attempt(unchanged.constant, home)
    ]
    if not changed:
        return []
    usual = attempt(_contents, Block(unchanged, table.caller, table.name, table.given))
    before = (
        {} if isinstance(usual, XlrelError) else {variable.name: variable.distribution for variable in usual.variables}
    )
    return [
        Diagnostic(
            Concern.IDLE_CHANGE,
            f"the change to {home} has no effect, because {homes[home].name} lives there; change its mean instead",
            (home, homes[home].name),
        )
        for home in changed
        if before.get(homes[home].name) == homes[home].distribution
    ]


@lru_cache(maxsize=64)
def _renamed(margin: Node, names: tuple[tuple[str, str], ...]) -> Node:
    new = dict(names)
    return rewrite(
        margin, lambda node, _: input_node(new[node.detail]) if node.op is INPUT and node.detail in new else None
    )

"""Puts limit states, variables, solved rows and a correlation together."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, XlrelError, attempt, listing
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Choice
from xlrel.graph.nodes import Node
from xlrel.graph.ops import CONSTANT
from xlrel.model import verdicts
from xlrel.model.problem import Problem
from xlrel.model.space import inputs_of
from xlrel.model.utilisations import utilisation_diagnostics
from xlrel.sheet.cells.scenario import argument_key
from xlrel.sheet.cells.tracing import MARKER
from xlrel.sheet.study.limit_states import compiled_text, label_at
from xlrel.sheet.study.parameters import overridden
from xlrel.sheet.study.traced_sheet import TracedSheet
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.correlations import read_correlation
from xlrel.sheet.tables.options import Options
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.variables import Variable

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
    scenario, sheet = limit_states.scenario, TracedSheet(table)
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


def _labels(block: Block, sheet: TracedSheet, names: tuple[str, ...], what: str) -> list[str | Cell]:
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
    """Collect the warnings that concern only pf. The problems after the first `count` are the survived ones."""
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

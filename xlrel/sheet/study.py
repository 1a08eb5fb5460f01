"""From a call's four problem arguments to a Problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from xlrel.doubts import Concern, Doubt
from xlrel.errors import ModelError, XlrelError, attempt, listing, quoted
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.graph import Node, input_node, rewrite
from xlrel.formula.ops import INPUT
from xlrel.formula.syntax import Call, Chain, Expression, Name, Reference, TableReference
from xlrel.formula.text import compile_text, find_name
from xlrel.formula.values import Constant, ErrorValue
from xlrel.model.aliases import distribution_named
from xlrel.model.fields import FIELDS
from xlrel.model.problem import Problem, split_parameter
from xlrel.model.space import inputs_of
from xlrel.sheet.cells.host import NotStored
from xlrel.sheet.cells.scenario import Scenario, argument_key
from xlrel.sheet.cells.tracing import MARKER, FixedText, trace
from xlrel.sheet.cells.workspace import own_call, whole_formula
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.correlations import read_correlation
from xlrel.sheet.tables.entries import LARGEST_COV
from xlrel.sheet.tables.options import Options
from xlrel.sheet.tables.variables import Variable, VariablesTable

_MARKER_ARGUMENTS = ("distribution", "mean", "sd", "name", "min", "max")


@dataclass(frozen=True, slots=True)
class Study:
    """One problem for each limit state. `labels` are their text, or the cells that hold their formulas."""

    problems: list[Problem]
    labels: list[str | Cell]
    variables: list[Variable]
    warnings: tuple[Doubt, ...]
    unreached: tuple[str, ...]

    @property
    def problem(self) -> Problem:
        return self.problems[0]

    @property
    def all_warnings(self) -> tuple[Doubt, ...]:
        if not self.unreached:
            return self.warnings
        names = listing(self.unreached)
        return (
            Doubt(
                Concern.UNREACHED_VARIABLE,
                f"the limit state never reaches {names}; link each variable to the cell that the formulas read",
                self.unreached,
            ),
            *self.warnings,
        )


def read_study(
    limit_states: Block, variables: Block, correlation: Block, options: Options, several: bool = False
) -> Study:
    scenario = limit_states.scenario
    key: object = (
        *(argument_key(block.given) for block in (limit_states, variables, correlation)),
        *(limit_states.caller.sheet, options.get("threshold"), options.get("correlation"), several),
    )
    if key not in scenario.studies:
        scenario.studies[key] = attempt(
            _read, limit_states if several else limit_states.single(), variables, correlation, options
        )
    if isinstance(study := scenario.studies[key], XlrelError):
        raise study
    return study


def _read(limit_states: Block, table: Block, correlation: Block, options: Options) -> Study:
    scenario = limit_states.scenario
    variables, doubts = ([], ()) if table.given is None else _table(table)
    labels = [label for place in limit_states.places if (label := _label(limit_states, *place, variables)) is not None]
    if not labels:
        raise ModelError(f"the limit state is missing{f' from {limit_states.where()}' if limit_states.area else ''}")
    cells = [label for label in labels if isinstance(label, Cell)]
    compiled: dict[str | Cell, Node] = {}
    constants: dict[str, Any] = {}
    warnings = list(doubts)
    if cells:
        homes = _homes(scenario, variables) if variables else None
        found = trace(scenario, cells, None if homes is None else frozenset(homes))
        scenario.changes_read |= found.changes_read
        if homes is None:
            variables = _marked_variables(scenario, found.marked)
            homes = dict(zip(found.marked, variables, strict=True))
        elif found.marked:
            warnings.append(
                Doubt(
                    Concern.HELD_AT_MEAN,
                    f"{MARKER} in {found.marked[0]} is held at its mean, because the variables table does not list it",
                    found.marked,
                )
            )
        if table.given is not None:
            warnings += _idle_changes(table, homes)
        names = tuple((name, homes[cell].name) for name, cell in found.inputs.items() if cell in homes)
        compiled = {cell: _renamed(margin, names) for cell, margin in zip(cells, found.margins, strict=True)}
        constants = {name: scenario.cells[cell] for name, cell in found.inputs.items() if cell not in homes}
    if not variables:
        other_way = f", or mark input cells with {MARKER}" if cells else ""
        raise ModelError(f"there are no variables; give a variables table{other_way}")
    variables = overridden(variables, scenario)
    distributions = {variable.name: variable.distribution for variable in variables}
    for label in labels:
        if isinstance(label, str):
            compiled[label] = _compiled_text(label, tuple(distributions), limit_states)
    reached = frozenset().union(*map(inputs_of, compiled.values()))
    for cell in cells:
        if inputs_of(compiled[cell]).isdisjoint(distributions):
            raise ModelError(
                f"the limit state {cell} reaches none of the variables; "
                "give the table a cell column that refers to each input"
            )
    pairs = None if correlation.given is None else read_correlation(correlation, variables, table.given is not None)
    settings = {"correlation_space": options.get("correlation", "pearson"), "threshold": options.get("threshold", 0.0)}
    problems = [Problem(compiled[label], distributions | constants, correlation=pairs, **settings) for label in labels]
    unreached = [name for name, variable in distributions.items() if cells and variable.sd and name not in reached]
    return Study(problems, labels, variables, tuple(warnings), tuple(unreached))


def _table(table: Block) -> tuple[list[Variable], tuple[Doubt, ...]]:
    """Read once as it stands. A scenario reads again only the rows that it can change."""
    book, key = table.scenario.book, (argument_key(table.given), table.caller.sheet)
    if key not in book.tables:
        book.tables[key] = attempt(VariablesTable, Block(book.unchanged, table.caller, table.name, table.given))
    if isinstance(usual := book.tables[key], XlrelError):
        usual = VariablesTable(table)
    elif table.scenario.cells:
        return usual.under(table)
    return usual.variables, usual.doubts


def _idle_changes(table: Block, homes: dict[Cell, Variable]) -> list[Doubt]:
    """A variable replaces the value of its cell, so a change there counts only if the table reads the cell too."""
    scenario, unchanged = table.scenario, table.scenario.book.unchanged
    changed = [
        home for home in homes if home in scenario.cells and scenario.cells[home] != attempt(unchanged.constant, home)
    ]
    if not changed:
        return []
    usual = attempt(_table, Block(unchanged, table.caller, table.name, table.given))
    before = {} if isinstance(usual, XlrelError) else {variable.name: variable.distribution for variable in usual[0]}
    return [
        Doubt(
            Concern.IDLE_CHANGE,
            f"the change to {home} has no effect, because {homes[home].name} lives there; change its mean instead",
            (home, homes[home].name),
        )
        for home in changed
        if before.get(homes[home].name) == homes[home].distribution
    ]


def _label(block: Block, row: int, column: int, variables: Sequence[Variable]) -> str | Cell | None:
    """The text of a typed limit state, or the cell whose formula is one."""
    scenario, cell = block.scenario, block.cell(row, column)
    if cell and cell not in scenario.cells and (formula := scenario.host.formula(cell)):
        # Without the changes, so that a thousand cases do not each recompute the sheet just to learn this.
        usual = scenario.host.shown(cell)
        if usual is NotStored.VALUE and not _is_arithmetic(whole_formula(formula)):
            usual = attempt(scenario.book.unchanged.constant, cell)
        if type(usual) is not str or _is_margin_elsewhere(scenario, cell, variables, shows_nothing=not usual.strip()):
            return cell
    value = block.at(row, column)
    if value is None or type(value) is str:
        return value
    if type(value) is ErrorValue:
        raise ModelError(f"the limit state{f' in {block.where(row, column)}' if cell else ''} is {value}")
    if cell is None:
        raise ModelError("the limit state is a bare value; put the margin's formula in a cell, and refer to that cell")
    return cell


def _is_margin_elsewhere(scenario: Scenario, cell: Cell, variables: Sequence[Variable], shows_nothing: bool) -> bool:
    """Whether a formula that shows text here gives a number at other points, as =IF(applies, margin, "") does."""
    homes = attempt(_homes, scenario, variables) if variables else None
    if isinstance(homes, XlrelError):
        return False
    found = attempt(trace, scenario, [cell], None if homes is None else frozenset(homes))
    return not isinstance(found, XlrelError) or (shows_nothing and not isinstance(found, FixedText))


def _is_arithmetic(expression: Expression | None) -> bool:
    if isinstance(expression, Call):
        return expression.name in ("MIN", "MAX", "SUM")
    return isinstance(expression, Chain) and expression.operators[0] in "+-*/^"


def _compiled_text(text: str, names: tuple[str, ...], block: Block) -> Node:
    try:
        return compile_text(text, names)
    except ModelError as error:
        cell = block.cell(0, 0) if block.is_single else None
        if cell and block.scenario.host.formula(cell):
            raise ModelError(f"{block.where()} shows the text {quoted(text)}, not a margin: {error}") from None
        raise


@lru_cache(maxsize=64)
def _renamed(margin: Node, names: tuple[tuple[str, str], ...]) -> Node:
    new = dict(names)
    return rewrite(
        margin, lambda node, _: input_node(new[node.detail]) if node.op is INPUT and node.detail in new else None
    )


def referred_cell(scenario: Scenario, cell: Cell) -> Cell | None:
    """The cell that this one's formula is a plain reference to."""
    expression = whole_formula(scenario.host.formula(cell))
    if not isinstance(expression, Reference | Name | TableReference):
        return None
    target = scenario.evaluated(cell, expression)
    return target.cell(0, 0) if type(target) is Area and target.is_cell else None


def home_of(scenario: Scenario, variable: Variable) -> Cell | None:
    """The cell that takes the variable's random value."""
    cell = next(iter(variable.cells.values()), None)
    return cell and (referred_cell(scenario, cell) or cell)


def _homes(scenario: Scenario, variables: Sequence[Variable]) -> dict[Cell, Variable]:
    homes: dict[Cell, Variable] = {}
    for variable in variables:
        if (home := home_of(scenario, variable)) is None:
            raise ModelError(f"{variable.name} lives in no cell; give the table a cell column, as a range of the sheet")
        role, cell = next(iter(variable.cells.items()))
        if role == "value" and not scenario.host.formula(cell) and type(typed := scenario.host.shown(cell)) is str:
            raise ModelError(
                f"{variable.name}: {cell} holds the text {quoted(typed)}; "
                "refer to the input cell with a formula, such as =B4"
            )
        if (other := homes.setdefault(home, variable)) is not variable:
            raise ModelError(f"{other.name} and {variable.name} both live in {home}; give each a cell of its own")
    return homes


def marked_variable(blocks: Sequence[Block]) -> Variable:
    """From the arguments of RELIAB_VAR."""
    kind, mean, sd, name, low, high = (block.single() for block in blocks)
    numbers = {block.name: block.optional_number(0, 0) for block in (mean, sd, low, high)}
    distribution = distribution_named(kind.text())(**numbers)
    return Variable(
        str(kind.caller) if name.is_empty else name.text(), distribution, str(kind.caller), cells={"mean": kind.caller}
    )


def _marked_variables(scenario: Scenario, cells: Sequence[Cell]) -> list[Variable]:
    variables: dict[str, Variable] = {}
    for cell in cells:
        call = own_call(scenario.host.formula(cell))
        assert call is not None
        args = [scenario.evaluated(cell, arg) for arg in call.args]
        args += [None] * len(_MARKER_ARGUMENTS)
        try:
            variable = marked_variable(
                [Block(scenario, cell, *pair) for pair in zip(_MARKER_ARGUMENTS, args, strict=False)]
            )
            if cell in scenario.cells:  # the cell shows the mean, so a new value there is a new mean
                scenario.changes_read.add(cell)
                variable = _changed(variable, {"mean": scenario.cells[cell]})
        except ModelError as error:
            raise ModelError(f"{MARKER} in {cell}: {error}") from None
        if (other := variables.setdefault(variable.name, variable)) is not variable:
            raise ModelError(f"{other.source} and {cell} both name their variable {variable.name}")
    return list(variables.values())


def variable_in(parameter: str, variables: Sequence[Variable]) -> tuple[Variable, str] | None:
    """The variable and field that a parameter such as "Fy.sd" means, if it is one of these."""
    names = tuple(variable.name for variable in variables)
    if not any(find_name(text.strip(), names) for text in (parameter, parameter.rpartition(".")[0])):
        return None
    stem, _, field = parameter.rpartition(".")
    field = field.strip().lower().replace(" ", "_")
    name = find_name(stem.strip(), names) if field in FIELDS and not find_name(parameter.strip(), names) else None
    if name is None:
        name, field = split_parameter(parameter, names)
    return variables[names.index(name)], field


def overridden(variables: list[Variable], scenario: Scenario) -> list[Variable]:
    changes: dict[str, dict[str, Constant]] = {}
    for parameter, value in scenario.parameters.items():
        if found := variable_in(parameter, variables):
            changes.setdefault(found[0].name, {})[found[1]] = value
    return [
        _changed(variable, changes[variable.name]) if variable.name in changes else variable for variable in variables
    ]


def _changed(variable: Variable, changes: dict[str, Any]) -> Variable:
    if changes.get("cov", 0) >= LARGEST_COV:
        raise ModelError(f"{variable.name}: cov {changes['cov']:g} is ambiguous; give a fraction")
    before, nominal = variable.distribution, variable.nominal
    if "nominal" in changes and nominal and "fractile" not in before.given | changes:  # the bias stays
        changes = dict(changes)
        new_nominal = changes.pop("nominal")
        changes.setdefault("mean", before.mean * new_nominal / nominal)
        return replace(_changed(variable, changes), nominal=new_nominal)
    try:
        distribution = before.varied(changes)
    except ModelError as error:
        raise ModelError(f"{variable.name}: {error}") from None
    if nominal is not None and before.mean:
        nominal *= distribution.mean / before.mean
    return replace(variable, distribution=distribution, nominal=distribution.given.get("nominal", nominal))

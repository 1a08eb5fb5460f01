"""The sheet's side of a study: its variables, and its formulas traced back to them."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError, XlrelError, attempt
from xlrel.formula.addresses import Cell
from xlrel.formula.text import compile_text
from xlrel.formula.values import Choice, to_number
from xlrel.graph.nodes import Node, as_node, input_node, rewrite
from xlrel.graph.ops import INPUT
from xlrel.model.solved import Solved, SolvedBefore
from xlrel.sheet.cells.scenario import argument_key
from xlrel.sheet.cells.tracing import MARKER, FixedText, InputCells, Trace, trace
from xlrel.sheet.review.as_saved import slope_as_saved
from xlrel.sheet.review.empty_factors import empty_factor_diagnostics
from xlrel.sheet.review.goal_seek import goal_seek_diagnostics
from xlrel.sheet.study.input_cells import input_cell_of, marked_variables, rows_by_input_cell
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.variables import Contents, Variable, VariablesTable


class TracedSheet:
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
    def _rows(self) -> dict[Cell, Variable | SolvedRow]:
        return rows_by_input_cell(self._scenario, [*self.variables, *self.solved])

    @property
    def _input_cells(self) -> InputCells:
        return InputCells(frozenset(self._rows), takes_marked=not self.lists_variables)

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
        rows = dict(self._rows)
        scenario.changes_read |= found.changes_read
        if not self.lists_variables:
            self.variables = marked_variables(scenario, found.marked)
            rows |= dict(zip(found.marked, self.variables, strict=True))
            if twice := {row.name for row in self.solved} & {variable.name for variable in self.variables}:
                raise ModelError(f"{min(twice)} names both a solved row and a {MARKER} cell; rename one")
        elif found.marked:
            text = f"{MARKER} in {found.marked[0]} is held at its mean, because the variables table does not list it"
            self.diagnostics.append(Diagnostic(Concern.HELD_AT_MEAN, text, found.marked))
        if self.lists_variables:
            self.diagnostics += _idle_changes(self._table, {c: v for c, v in rows.items() if isinstance(v, Variable)})
        self.diagnostics += goal_seek_diagnostics(
            scenario, found, cells, rows, self._table.caller, not self.lists_variables
        )
        random = {c: row.name for c, row in rows.items() if isinstance(row, Variable) and row.distribution.sd}
        self.diagnostics += empty_factor_diagnostics(scenario, found, cells, self._input_cells, random)
        self.outcomes, self._inputs = dict(zip(cells, found.outcomes, strict=True)), found.inputs
        self._names = tuple((name, rows[cell].name) for name, cell in found.inputs.items() if cell in rows)
        self.constants = {name: scenario.cells[cell] for name, cell in found.inputs.items() if cell not in rows}

    @property
    def reads_a_variable(self) -> bool:
        return bool(self._names)

    def renamed(self, graph: Node) -> Node:
        """Rename the graph's inputs from their cells' addresses to their variables' names."""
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
        cell = input_cell_of(self._scenario, row)
        own = self._scenario.constant(cell) if cell else None
        start = own if type(own) is float and (own or row.mean is None) else row.mean
        if start is None and (own is not None or cell is None):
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
    """Read the variables table. The unchanged table is cached, and a scenario rereads only what it can change."""
    book, key = table.scenario.book, (argument_key(table.given), table.caller.sheet)
    if key not in book.tables:
        book.tables[key] = attempt(VariablesTable, Block(book.unchanged, table.caller, table.name, table.given))
    if isinstance(usual := book.tables[key], XlrelError):
        usual = VariablesTable(table)
    elif table.scenario.cells:
        return usual.under(table)
    return usual.contents


def _idle_changes(table: Block, rows: dict[Cell, Variable]) -> list[Diagnostic]:
    """Warn of changes to input cells that have no effect: the variable overrides them, and the table ignores them."""
    scenario, unchanged = table.scenario, table.scenario.book.unchanged
    changed = [
        cell for cell in rows if cell in scenario.cells and scenario.cells[cell] != attempt(unchanged.constant, cell)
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
            f"the change to {cell} has no effect, because {rows[cell].name} lives there; change its mean instead",
            (cell, rows[cell].name),
        )
        for cell in changed
        if before.get(rows[cell].name) == rows[cell].distribution
    ]


@lru_cache(maxsize=64)
def _renamed(margin: Node, names: tuple[tuple[str, str], ...]) -> Node:
    new = dict(names)
    return rewrite(
        margin, lambda node, _: input_node(new[node.detail]) if node.op is INPUT and node.detail in new else None
    )

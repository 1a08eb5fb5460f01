"""The typed numbers behind a limit state, ranked by how much each moves it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlrel.core.errors import ModelError, XlrelError, attempt, quoted
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Choice, ErrorValue, Unsupported, caught, to_number
from xlrel.graph.nodes import Node, as_node
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.graph.regions import margin_where
from xlrel.graph.structure import outcomes
from xlrel.model import verdicts
from xlrel.model.distributions.continuous import Normal
from xlrel.sheet.cells.neighbours import Readers
from xlrel.sheet.cells.numbers import TypedNumbers
from xlrel.sheet.cells.recalculation import Recalculation
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.tracing import InputCells, input_name, trace
from xlrel.sheet.review.design_factors import looks_like_a_factor
from xlrel.sheet.review.goal_seek import solved_cells
from xlrel.sheet.review.implicit_equations import LONG, SHORTEST, digits
from xlrel.sheet.tables.captions import Caption, Captions
from xlrel.sheet.tables.variables import Variable

RISE = 0.01
# A rounded or capped result may not move for 1%. These larger steps then tell what matters.
_WIDE_STEPS = (0.2, -0.2)
_NUMBERS_AT_ONCE = 300
_MOST_RECALCULATIONS, _MOST_READERS = 60, 50
_NOISE = 1e-13  # of g
_TRIAL_VARIABLES, _TRIAL_COV = 8, 0.1  # stand in for the user's, to see which numbers would have to be solved again


class Input(NamedTuple):
    """`change` is that of g for a rise of 1%, or NaN if g then has no value. `zero` may come with `looks_solved`."""

    cell: Cell
    caption: Caption
    value: float
    change: float
    matters: bool = True
    looks_solved: bool = False
    zero: str = ""
    is_factor: bool = False
    is_behind_solved: bool = False

    @property
    def note(self) -> str:
        if self.looks_solved:
            return "looks solved by Goal Seek: give it a solved row" + (
                f", whose zero may be {self.zero}" if self.zero else ""
            )
        if self.is_behind_solved:
            return "may act through the solved cell"
        if self.is_factor:
            return "may be a design factor: no random variable, and usually to be set to 1"
        if math.isnan(self.change):
            return "its effect is not known: it may be a key or a size"
        return "moves g only in larger steps" if self.matters and not self.change else ""


class Inputs(NamedTuple):
    """`g` is the limit state's value, or the margin behind a verdict. `formulas` are those on the way."""

    g: float
    ranked: list[Input]
    formulas: list[Cell]


def inputs_behind(scenario: Scenario, cell: Cell, caller: Cell) -> Inputs:
    if scenario.host.formula(cell) is None:
        raise ModelError(f"{cell} holds no formula; point at the formula of the margin")
    sheet = TypedNumbers(scenario)
    outcome = sheet.get(cell).value
    hidden = _behind_opaque(scenario, sheet)
    numbers, shown = sheet.numbers | hidden, scenario.constant(cell)
    if type(shown) is ErrorValue:
        raise ModelError(f"the limit state {cell} is {shown}; mend the sheet first")
    if not numbers:
        raise ModelError(f"the limit state {cell} reads no typed number")
    program = Program([_as_number(outcome, shown, cell)])
    (g,) = program.values({input_name(at): number for at, number in numbers.items()}, 1)[0]
    small, *wide = (_changes(program, numbers, step, g) for step in (RISE, *_WIDE_STEPS))
    changes = dict(zip(numbers, small.tolist(), strict=True))
    reach = dict(zip(numbers, np.nan_to_num(np.abs(wide)).max(axis=0).tolist(), strict=True))
    changes |= _recalculated(scenario, hidden, cell)
    order = sorted(numbers, key=lambda at: (-abs(np.nan_to_num(changes[at])), -reach[at], at))
    matter = [at for at in order if reach[at] or changes[at]]
    beside = _beside_long_numbers(scenario, {at: numbers[at] for at in matter})
    solved = _solved(scenario, cell, caller, {at: numbers[at] for at in matter} | beside)
    captions = Captions(scenario.host)
    ranked = []
    for at in order:
        caption, matters = captions.of(at), bool(reach[at] or changes[at])
        is_factor = matters and looks_like_a_factor(numbers[at], caption)
        ranked.append(
            Input(at, caption, numbers[at], changes[at], matters, at in solved, solved.get(at, ""), is_factor)
        )
    unlisted = [at for at in beside if at not in numbers] if solved else []
    ranked += [Input(at, captions.of(at), beside[at], 0.0, is_behind_solved=True) for at in unlisted]
    return Inputs(float(g), ranked, list(sheet.results))


def _as_number(outcome: object, shown: object, cell: Cell) -> Node:
    if isinstance(outcome, Node) and outcomes(outcome) == [0.0, 1.0]:  # a flag
        return as_node(margin_where(outcome, frozenset([0.0 if shown else 1.0])))
    if not isinstance(outcome, Choice):
        if type(shown) is not float:
            raise ModelError(f"the limit state {cell} is {quoted(shown)} whatever the numbers are; give a margin")
        return as_node(outcome if isinstance(outcome, Node) else shown)
    if type(shown) is float:
        return as_node(caught(to_number, outcome))
    if isinstance(reading := attempt(verdicts.read, outcome, "below", str(cell)), verdicts.Reading):
        return reading.expression
    try:  # the words do not say which one means failure, so take all but the present one
        others = (float(place) for place, option in enumerate(outcome.options) if option != shown)
        return as_node(margin_where(outcome.selector, frozenset(others)))
    except (Unsupported, RecursionError):
        raise reading from None


def _changes(program: Program, numbers: Mapping[Cell, float], step: float, g: float) -> Array:
    """Return the change in g when each number in turn grows by the share `step`."""
    saved, found = {input_name(cell): number for cell, number in numbers.items()}, []
    names = list(saved)
    for first in range(0, len(names), _NUMBERS_AT_ONCE):
        part = names[first : first + _NUMBERS_AT_ONCE]
        moved = {name: saved[name] * row for name, row in zip(part, 1 + step * np.eye(len(part)), strict=True)}
        found.append(program.values(saved | moved, len(part))[0] - g)
    changes = np.concatenate(found)
    return np.where(np.abs(changes) <= _NOISE * abs(g), 0.0, changes)


def _behind_opaque(scenario: Scenario, sheet: TypedNumbers) -> dict[Cell, float]:
    """The numbers that lead to a formula which could not be compiled, such as an OFFSET; ranges last."""
    plain = Recalculation(scenario, {})
    for opaque in sheet.opaque:
        attempt(plain.get, opaque)
    read = {**{at: sheet.numbers.get(at) for at in plain.results}, **plain.constants}
    return {at: x for at in sorted(read, key=lambda at: at not in plain.read_alone) if type(x := read[at]) is float}


def _recalculated(scenario: Scenario, numbers: Mapping[Cell, float], cell: Cell) -> dict[Cell, float]:
    """Find the change in g for each number by recalculating the sheet, where the graph cannot give it."""
    hidden = [at for at, number in numbers.items() if number]
    changes, usual = dict.fromkeys(hidden, math.nan), scenario.constant(cell)
    for at in hidden[:_MOST_RECALCULATIONS]:
        raised = Scenario(scenario.book, {at: numbers[at] * (1 + RISE)})
        if type(usual) is float and type(value := attempt(raised.constant, cell)) is float:
            changes[at] = value - usual
    return changes


def _beside_long_numbers(scenario: Scenario, numbers: Mapping[Cell, float]) -> dict[Cell, float]:
    """Collect the inputs of formulas that read a number with many digits. If Goal Seek set it, they decided it."""
    host, long = scenario.host, [at for at, number in numbers.items() if digits(number) >= LONG]
    readers = Readers(host, (formula for sheet in {at.sheet for at in long} for formula in host.formulas_on(sheet)))
    areas = {area for reader in sorted(readers.behind(long))[:_MOST_READERS] for area in readers.before(reader)}
    typed = (entry for area in sorted(areas) if area.is_cell for entry in host.typed(area).items())
    return {at: value for at, value in typed if type(value) is float and value}


def _solved(scenario: Scenario, cell: Cell, caller: Cell, numbers: Mapping[Cell, float]) -> Mapping[Cell, str]:
    """Find the cells that look solved. With no variables chosen yet, the most influential round numbers stand in."""
    round_numbers: Sequence[Cell] = [at for at, number in numbers.items() if digits(number) <= SHORTEST]
    trial = {
        at: Variable(str(at), Normal(numbers[at], cov=_TRIAL_COV), str(at)) for at in round_numbers[:_TRIAL_VARIABLES]
    }
    while trial:
        found = attempt(trace, scenario, [cell], InputCells(frozenset(trial), takes_marked=False))
        if not isinstance(found, XlrelError):
            return solved_cells(scenario, found, [cell], trial, caller)
        trial = dict(list(trial.items())[: len(trial) // 2])  # one of them may be a count or a key
    return {}

"""Follows a cell's formula back to the variables and compiles the part that varies."""

import math
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np

from xlrel.core.errors import ModelError, attempt, quoted
from xlrel.core.progress import doing
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.interpreter import Interpreter
from xlrel.formula.values import Choice, ErrorValue, Grid, Joined, Scalar, Unsupported, as_grid, to_number
from xlrel.graph.nodes import Node, as_node, input_node, ordered, within_limit
from xlrel.graph.ops import INPUT
from xlrel.graph.program import Program
from xlrel.model.space import inputs_of
from xlrel.sheet.cells.calculation import CHANGED, VARIES, Blocked, Calculation, Outcome
from xlrel.sheet.cells.host import Formula, Host, NotStored
from xlrel.sheet.cells.macros import Version, saved_version
from xlrel.sheet.cells.recording import ASKED_FOR_THE_FILE, Reads, Recorder, answers_alike
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.stored import TOLERANCE, Difference, agrees
from xlrel.sheet.cells.workspace import PREFIX, entry_of, own_call

MARKER = "RELIAB_VAR"
_LIVE_TRACES = 64
_JITTERS = 6


class InputCells(NamedTuple):
    """The cells that become inputs. With `takes_marked`, so do the RELIAB_VAR cells that are met on the way."""

    cells: frozenset[Cell]
    takes_marked: bool


class Precedents(NamedTuple):
    """The cells that were read while tracing. A formula is listed by its first cell."""

    formulas: frozenset[Cell]
    varying: frozenset[Cell]
    typed: dict[Cell, float]
    in_ranges_only: frozenset[Cell]
    empty: frozenset[Cell]  # each read alone, and not as part of a range


@dataclass(frozen=True, slots=True)
class Trace:
    """Each input of the graph is named by `input_name` of its cell."""

    outcomes: list[Node | Choice]
    inputs: dict[str, Cell]
    marked: list[Cell]  # the RELIAB_VAR cells met on the way, other than the given input cells
    changes_read: frozenset[Cell]
    comparable: dict[Cell, Node]  # varying cells that should equal what the host shows, in order of calculation
    verdicts: dict[Cell, Choice]  # likewise, for traced cells that choose between texts
    precedents: Precedents
    saved: Version | None  # the file's version, if a live host's VBA was looked for in it
    notes: dict[object, Any] = field(default_factory=dict)  # the Goal Seek check caches its result here


class FixedText(ModelError):
    """The cell holds the same text whatever the variables are."""


def _is_marked(host: Host, cell: Cell) -> bool:
    call = own_call(host.formula(cell))
    return call is not None and call.name == MARKER


def input_name(cell: Cell) -> str:
    return f"={cell}"


def trace(scenario: Scenario, cells: Sequence[Cell], input_cells: InputCells) -> Trace:
    changes = {
        cell: value
        for cell, value in scenario.cells.items()
        if not input_cells.takes_marked or not _is_marked(scenario.host, cell)
    }
    numbers = frozenset(cell for cell, value in changes.items() if type(value) is float)
    if scenario.one_of_many and numbers:
        try:
            return _cached(scenario, tuple(cells), input_cells, changes, numbers)
        except ModelError:
            pass  # some cells, such as one that sets a range's size, can only be compiled as constants
    return _cached(scenario, tuple(cells), input_cells, changes, frozenset())


def _cached(
    scenario: Scenario,
    cells: tuple[Cell, ...],
    input_cells: InputCells,
    changes: Mapping[Cell, Any],
    symbolic: frozenset[Cell],
) -> Trace:
    fixed = {cell: value for cell, value in changes.items() if cell not in symbolic}
    key = (cells, input_cells, symbolic, tuple((cell, type(value), value) for cell, value in fixed.items()))
    traces = scenario.book.traces
    if key not in traces:
        tracer = Tracer(scenario, input_cells, symbolic, fixed)
        try:
            found = _still_valid(key, scenario.host) or tracer.run(cells)
            _check_against_host(found, cells, scenario)
        except ModelError as error:
            if not symbolic:
                raise
            found = error  # type: ignore[assignment]
        if tracer.used_scenario and not symbolic:
            return found
        if tracer.recorder.reads and not isinstance(found, ModelError) and scenario.host.is_live:
            live_traces[key] = found, tracer.recorder.reads
            while len(live_traces) > _LIVE_TRACES:
                live_traces.popitem(last=False)
        if len(traces) > _LIVE_TRACES:
            del traces[next(iter(traces))]
        traces[key] = found
    if isinstance(traces[key], ModelError):
        raise ModelError(str(traces[key]))
    return traces[key]


live_traces: OrderedDict[object, tuple[Trace, Reads]] = OrderedDict()


def _still_valid(key: object, host: Host) -> Trace | None:
    """An earlier call's trace, if the host still gives the same answer to everything that it was asked."""
    if not host.is_live or key not in live_traces:
        return None
    found, reads = live_traces[key]
    if ASKED_FOR_THE_FILE in reads and found.saved != saved_version(host):
        return None
    if not answers_alike(host, reads):
        return None
    live_traces.move_to_end(key)
    return found


class Tracer(Calculation):
    def __init__(
        self, scenario: Scenario, input_cells: InputCells, symbolic: frozenset[Cell], fixed: Mapping[Cell, Any]
    ) -> None:
        self._scenario, self._input_cells, self._symbolic = scenario, input_cells, symbolic
        self._inputs = {input_name(cell): cell for cell in symbolic | input_cells.cells}
        changes = {cell: Outcome(value, CHANGED) for cell, value in fixed.items()}
        changes |= {cell: Outcome(input_node(name), VARIES) for name, cell in self._inputs.items()}
        self.recorder = Recorder(scenario.host)
        host = cast(Host, self.recorder) if scenario.host.is_live else scenario.host
        super().__init__(host, scenario.book.stored, changes, scenario.book.zones)
        self._marked: list[Cell] = []
        self._typed: dict[Cell, float] = {}
        self._in_ranges_only: set[Cell] = set()
        self._empty: set[Cell] = set()
        self._ranges_open = 0
        self.used_scenario = False

    @property
    def has_changes(self) -> bool:
        return True

    def is_change(self, cell: Cell) -> bool:
        return super().is_change(cell) or _is_marked(self.host, cell)

    def value(self, cell: Cell) -> Scalar:
        value = super().value(cell)
        if type(value) is float and cell not in self._changes and self.host.formula(cell) is None:
            if not self._ranges_open:
                self._in_ranges_only.discard(cell)
            elif cell not in self._typed:
                self._in_ranges_only.add(cell)
            self._typed[cell] = value
        elif value is None and not self._ranges_open:
            self._empty.add(cell)
        return value

    def grid(self, area: Area) -> Grid:
        self._ranges_open += 1
        try:
            return super().grid(area)
        finally:
            self._ranges_open -= 1

    def run(self, cells: Sequence[Cell]) -> Trace:
        with within_limit(), doing(lambda: f"tracing, {len(self.results) + len(self._waiting):,} formulas so far"):
            outcomes = [_as_outcome(self.get(cell).value, cell) for cell in cells]
        needed = set(ordered([node for outcome in outcomes for node in nodes_of(outcome)]))
        comparable, verdicts = {}, {}
        for cell, (result, flags, _) in self.results.items():
            formula = self.host.formula(cell) if flags == VARIES else None
            if formula and type(node := entry_of(result, formula, cell)) is Node and node in needed:
                comparable[cell] = node
        for cell, outcome in zip(cells, outcomes, strict=True):
            if self.get(cell).flags == VARIES and isinstance(outcome, Node):
                comparable[cell] = outcome
            elif self.get(cell).flags == VARIES and isinstance(outcome, Choice):
                verdicts[cell] = outcome
        used = {node.detail for node in needed if node.op is INPUT}
        inputs = {name: cell for name, cell in self._inputs.items() if name in used}
        changes_read = (self.changes_read - set(self._inputs.values())) | (set(inputs.values()) & self._symbolic)
        varying = frozenset(cell for cell, result in self.results.items() if result.flags & VARIES)
        precedents = Precedents(
            frozenset(self.results), varying, self._typed, frozenset(self._in_ranges_only), frozenset(self._empty)
        )
        changes = frozenset(changes_read - self._input_cells.cells)
        saved = saved_version(self.host) if ASKED_FOR_THE_FILE in self.recorder.reads else None
        return Trace(outcomes, inputs, sorted(self._marked), changes, comparable, verdicts, precedents, saved)

    def usual_values(self, names: frozenset[str]) -> Mapping[str, float] | None:
        if not names <= self._inputs.keys():  # the unknowns of a circular reference
            return None
        values = {name: attempt(self._scenario.book.unchanged.constant, self._inputs[name]) for name in names}
        return values if all(type(value) is float for value in values.values()) else None

    def evaluate(self, formula: Formula) -> Any:
        call, cell = own_call(formula), formula.area.cell(0, 0)
        if call is None or call.name != MARKER:
            return super().evaluate(formula)
        interpreter, self._attempt.calls_add_in = Interpreter(self, cell), True
        args = [interpreter.operand(arg) for arg in call.args]
        self._marked.append(cell)
        if not self._input_cells.takes_marked:
            mean = args[1] if len(args) > 1 else None
            return Grid.of([[mean]]) if formula.spills else mean
        for arg in args:
            if type(arg) is Node and any(self._inputs[name] not in self._symbolic for name in inputs_of(arg)):
                raise Blocked(
                    f"the arguments of {MARKER} in {cell} depend on another random variable; use a correlation"
                )
        self._inputs[input_name(cell)] = cell
        self._attempt.flags = VARIES
        return input_node(input_name(cell))

    def call(self, name: str, args: Sequence[Any]) -> Any:
        """The result of another analysis is a constant here, whichever variables it used."""
        if name == MARKER:
            raise Blocked(f"{MARKER} must be the whole formula of {self._attempt.cell}; give it a cell of its own")
        if not name.startswith(PREFIX):
            return super().call(name, args)
        if self._symbolic:
            raise Blocked(f"{name} has to be computed for each case")
        function = self._scenario.book.functions.get(name)
        if function is None or not function.takes_problem:
            interpreter = Interpreter(self, self._attempt.cell)
            args = [interpreter.read(arg) for arg in args]
        entries = [entry for arg in args for entry, _ in as_grid(arg).counted()]
        if any(type(entry) in (Node, Choice, Joined) for entry in entries):
            raise Unsupported(f"the function {name}")
        self._attempt.calls_add_in = self.used_scenario = True
        return self._scenario.answer(self._attempt.cell, name, args).value


def _as_outcome(value: Any, cell: Cell) -> Node | Choice:
    if type(value) in (str, bool):
        shown = quoted(value) if type(value) is str else str(value).upper()
        raise FixedText(
            f"the limit state {cell} is {shown} whatever the variables are; "
            "give the table a cell column that refers to each input"
        )
    if type(value) is ErrorValue:
        raise ModelError(f"the limit state {cell} is {value} whatever the variables are")
    if Joined in map(type, value.options if type(value) is Choice else [value]):
        raise ModelError(f"{cell} uses text made from a varying number, which xlrel cannot compute")
    return value if type(value) is Choice else as_node(to_number(value))


def nodes_of(outcome: Scalar) -> list[Node]:
    parts = [outcome.selector, *outcome.options] if isinstance(outcome, Choice) else [outcome]
    return [part for part in parts if isinstance(part, Node)]


def _check_against_host(found: Trace, cells: Sequence[Cell], scenario: Scenario) -> None:
    """The compiled limit state, at the values that the host shows for its inputs, must give what the host shows."""
    host, rng, inputs = scenario.host, np.random.default_rng(0), {}
    outputs = [cell for cell in cells if cell in found.comparable and host.shown(cell) is not NotStored.VALUE]
    for name, cell in found.inputs.items():
        if type(shown := host.shown(cell)) is not float:
            return
        # The first point is exact. The others show how much rounding can matter.
        inputs[name] = shown + np.append(0.0, rng.uniform(-1, 1, _JITTERS)) * TOLERANCE * (abs(shown) or 1e-3)

    def differences(compared: Sequence[Cell]) -> list[Difference]:
        values = Program([found.comparable[cell] for cell in compared]).values(inputs, 1 + _JITTERS) if compared else []
        pairs = zip(compared, map(host.shown, compared), values, strict=True)
        return [
            Difference(cell, shown, ErrorValue.NUM if math.isnan(value[0]) else float(value[0]))
            for cell, shown, value in pairs
            if (type(shown) is ErrorValue and not np.isnan(value).any())
            or (type(shown) is float and not _within(shown, value))
        ]

    wrong = differences(outputs)
    for cell, verdict in found.verdicts.items():
        wrong += _verdict_differences(cell, host.shown(cell), verdict, inputs)
    if wrong:
        raise ModelError(scenario.describe((differences(list(found.comparable)) or wrong)[0]))


def _verdict_differences(cell: Cell, shown: Any, verdict: Choice, inputs: Mapping[str, Any]) -> list[Difference]:
    if shown is NotStored.VALUE:
        return []
    places = Program([verdict.selector]).values(inputs, 1 + _JITTERS)[0].tolist()
    options = [ErrorValue.NUM if math.isnan(place) else verdict.options[int(place)] for place in places]
    for option in options:
        if isinstance(option, Node):
            values = Program([option]).values(inputs, 1 + _JITTERS)[0]
            if _within(shown, values) if type(shown) is float else np.isnan(values).any():
                return []
        elif agrees(shown, option) or type(shown) is type(option) is ErrorValue:
            return []
    return [Difference(cell, shown, "another number" if isinstance(options[0], Node) else options[0])]


def _within(shown: float, values: Any) -> bool:
    defined = values[~np.isnan(values)]
    return bool(defined.size and np.abs(defined - shown).min() <= TOLERANCE * abs(shown) + np.ptp(defined))

"""Follows a cell's formula back to the variables and compiles the part that varies."""

import math
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from xlrel.errors import ModelError
from xlrel.formula.addresses import Cell
from xlrel.formula.graph import Node, as_node, input_node, ordered
from xlrel.formula.interpreter import Interpreter
from xlrel.formula.program import Program
from xlrel.formula.values import Choice, ErrorValue, Grid, Joined, Unsupported, as_grid, caught, to_number
from xlrel.model.space import inputs_of
from xlrel.sheet.cells.calculation import CHANGED, VARIES, Blocked, Calculation, Outcome
from xlrel.sheet.cells.host import Formula, Host
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.stored import TOLERANCE, Difference
from xlrel.sheet.cells.workspace import PREFIX, entry_of, own_call

MARKER = "RELIAB_VAR"
_LIVE_TRACES = 64
_JITTERS = 6


@dataclass(frozen=True, slots=True)
class Trace:
    """Each input of the graph is named by `input_name` of its cell."""

    margins: list[Node]
    inputs: dict[str, Cell]
    marked: list[Cell]  # the RELIAB_VAR cells met on the way, other than the given homes
    changes_read: frozenset[Cell]
    comparable: dict[Cell, Node]  # varying cells that should equal what the host shows, in order of calculation


class FixedText(ModelError):
    """The cell holds the same text whatever the variables are."""


def _is_marked(host: Host, cell: Cell) -> bool:
    call = own_call(host.formula(cell))
    return call is not None and call.name == MARKER


def input_name(cell: Cell) -> str:
    return f"={cell}"


def trace(scenario: Scenario, cells: Sequence[Cell], homes: frozenset[Cell] | None) -> Trace:
    """With no `homes`, the variables live in the RELIAB_VAR cells."""
    changes = {
        cell: value
        for cell, value in scenario.cells.items()
        if homes is not None or not _is_marked(scenario.host, cell)
    }
    numbers = frozenset(cell for cell, value in changes.items() if type(value) is float)
    if scenario.one_of_many and numbers:
        try:
            return _cached(scenario, tuple(cells), homes, changes, numbers)
        except ModelError:
            pass  # a changed cell may set a range's size, say, which it can as a constant
    return _cached(scenario, tuple(cells), homes, changes, frozenset())


def _cached(
    scenario: Scenario,
    cells: tuple[Cell, ...],
    homes: frozenset[Cell] | None,
    changes: Mapping[Cell, Any],
    symbolic: frozenset[Cell],
) -> Trace:
    fixed = {cell: value for cell, value in changes.items() if cell not in symbolic}
    key = (cells, homes, symbolic, tuple((cell, type(value), value) for cell, value in fixed.items()))
    traces = scenario.book.traces
    if key not in traces:
        tracer = Tracer(scenario, homes, symbolic, fixed)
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


live_traces: OrderedDict[object, tuple[Trace, dict[tuple[Any, ...], Any]]] = OrderedDict()


def _still_valid(key: object, host: Host) -> Trace | None:
    """An earlier call's trace, if the host still gives the same answer to everything that it was asked."""
    if not host.is_live or key not in live_traces:
        return None
    found, reads = live_traces[key]
    for (question, *args), before in reads.items():
        now = getattr(host, question)(*args)
        if now != before or type(now) is not type(before):
            return None
    live_traces.move_to_end(key)
    return found


class _Recorder:
    def __init__(self, host: Host) -> None:
        self._host, self.is_live = host, host.is_live
        self.reads: dict[tuple[Any, ...], Any] = {}

    def __getattr__(self, question: str) -> Any:
        def ask(*args: Any) -> Any:
            answer = self.reads[question, *args] = getattr(self._host, question)(*args)
            return answer

        return ask


class Tracer(Calculation):
    def __init__(
        self, scenario: Scenario, homes: frozenset[Cell] | None, symbolic: frozenset[Cell], fixed: Mapping[Cell, Any]
    ) -> None:
        self._scenario, self._homes, self._symbolic = scenario, homes, symbolic
        self._inputs = {input_name(cell): cell for cell in symbolic | (homes or frozenset())}
        changes = {cell: Outcome(value, CHANGED) for cell, value in fixed.items()}
        changes |= {cell: Outcome(input_node(name), VARIES) for name, cell in self._inputs.items()}
        self.recorder = _Recorder(scenario.host)
        host = cast(Host, self.recorder) if scenario.host.is_live else scenario.host
        super().__init__(host, scenario.book.stored, changes, scenario.book.zones)
        self._marked: list[Cell] = []
        self.used_scenario = False

    @property
    def has_changes(self) -> bool:
        return True

    def is_change(self, cell: Cell) -> bool:
        return super().is_change(cell) or _is_marked(self.host, cell)

    def run(self, cells: Sequence[Cell]) -> Trace:
        margins = [_as_margin(self.get(cell).value, cell) for cell in cells]
        comparable = {}
        for cell, (result, flags, _) in self.results.items():
            formula = self.host.formula(cell) if flags == VARIES else None
            if formula and type(node := entry_of(result, formula, cell)) is Node:
                comparable[cell] = node
        comparable |= {cell: node for cell, node in zip(cells, margins, strict=True) if self.get(cell).flags == VARIES}
        needed = set(ordered(margins))
        comparable = {cell: node for cell, node in comparable.items() if node in needed}
        used = frozenset().union(*map(inputs_of, margins))
        inputs = {name: cell for name, cell in self._inputs.items() if name in used}
        changes_read = (self.changes_read - set(self._inputs.values())) | (set(inputs.values()) & self._symbolic)
        return Trace(
            margins, inputs, sorted(self._marked), frozenset(changes_read - (self._homes or set())), comparable
        )

    def evaluate(self, formula: Formula) -> Any:
        call, cell = own_call(formula), formula.area.cell(0, 0)
        if call is None or call.name != MARKER:
            return super().evaluate(formula)
        interpreter, self._attempt.calls_add_in = Interpreter(self, cell), True
        args = [interpreter.operand(arg) for arg in call.args]
        self._marked.append(cell)
        if self._homes is not None:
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


def _as_margin(value: Any, cell: Cell) -> Node:
    kinds = set(map(type, value.options)) if type(value) is Choice else {type(value)}
    if bool in kinds or kinds <= {str, Joined}:
        what = "TRUE or FALSE" if bool in kinds else "text"
        refusal = FixedText if type(value) is str else ModelError
        raise refusal(f"{cell} gives {what}; the limit state must be the margin itself, such as resistance - load")
    if type(value) is ErrorValue:
        raise ModelError(f"the limit state {cell} is {value} whatever the variables are")
    try:
        return as_node(caught(to_number, value))
    except Unsupported as reason:
        raise ModelError(f"{cell} uses {reason}, which xlrel cannot compute") from None


def _check_against_host(found: Trace, cells: Sequence[Cell], scenario: Scenario) -> None:
    """The compiled limit state, at the values that the host shows for its inputs, must give what the host shows."""
    host, rng, inputs = scenario.host, np.random.default_rng(0), {}
    outputs = [cell for cell in cells if cell in found.comparable]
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

    if wrong := differences(outputs):
        raise ModelError(scenario.describe((differences(list(found.comparable)) or wrong)[0]))


def _within(shown: float, values: Any) -> bool:
    defined = values[~np.isnan(values)]
    return bool(defined.size and np.abs(defined - shown).min() <= TOLERANCE * abs(shown) + np.ptp(defined))

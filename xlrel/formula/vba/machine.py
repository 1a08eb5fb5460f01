"""Follows a procedure's instructions at all points at once. Where a condition varies it takes both branches."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.formula.addresses import Area
from xlrel.formula.values import Unsupported
from xlrel.formula.vba import syntax
from xlrel.formula.vba.arrays import as_array, new_array, preserved
from xlrel.formula.vba.cells import Cells, NotRead, to_sheet
from xlrel.formula.vba.conversions import refuse_unknown
from xlrel.formula.vba.expressions import ERROR_SLOT, Arguments, Expressions
from xlrel.formula.vba.failures import is_whole
from xlrel.formula.vba.flow import NO_TRAP, Flow, Trap
from xlrel.formula.vba.objects import OBJECTS, Lines, size_of_range
from xlrel.formula.vba.operators import compare_numbers
from xlrel.formula.vba.paths import Path, State, Thrown
from xlrel.formula.vba.project import Procedure, Project
from xlrel.formula.vba.values import MISSING, SOME_ERROR, WHOLE, Array, Fault, Mixed, Typed, long
from xlrel.formula.vba.variables import OBJECT_KINDS, Frame, Place
from xlrel.graph.nodes import Node, Number

_FIXED_ARRAY, _NOTHING_TO_RESUME, _NOT_OPTIONAL, _TOO_MANY = 10, 20, 449, 450
_STEPS_BETWEEN_CLOCK_CHECKS = 4096
_ROUNDS_FOR_A_RECURSION = 12  # a recursion gets one level for this many rounds, since each level may branch many times
_COST_OF_A_CALL = 8  # in steps


class Refusal(Unsupported):
    """An Unsupported whose message already names the procedure and the line."""


class Gone(Exception):
    """No point is left on the current path."""


class Cut(NamedTuple):
    """The points that were still in a loop or a recursion when the machine stopped following it."""

    path: Path
    place: str


class Machine:
    """Runs VBA symbolically. It follows a varying loop for `rounds`, and a recursion for a twelfth as many levels."""

    def __init__(self, project: Project, cells: Cells, rounds: int) -> None:
        self.state, self.cuts, self._rounds = State(), list[Cut](), rounds
        self._expressions = Expressions(self.state, project, cells, self._call)
        self._variables, self._project = self._expressions.variables, project
        self._calls: list[tuple[Procedure, object]] = []
        self._next_clock_check = 0
        # Each handler returns the index of the instruction to jump to, or None for the next one.
        self._by_type: dict[type, Callable[[Any, Frame], int | None]] = {
            syntax.Assign: self._assign,
            syntax.Hold: self._hold,
            syntax.Evaluate: self._evaluate,
            syntax.Jump: lambda jump, frame: jump.to.place,
            syntax.NextItem: self._next_item,
            syntax.ReDim: self._redim,
            syntax.Erase: self._erase,
            syntax.Refused: self._expressions.value,
        }

    def _call(self, procedure: Procedure, args: Arguments, frame: Frame) -> Any:
        given = [
            (arg.name, MISSING if arg.value is None else self._expressions.locate(arg.value, frame)) for arg in args
        ]
        return self.enter(procedure, given)

    def enter(self, procedure: Procedure, given: Sequence[tuple[str, Any]]) -> Any:
        """Call a procedure and return its result. `given` has (name or "", Place or value) for each argument."""
        state, frame = self.state, Frame(procedure.module, procedure, len(self._calls) + 1)
        if procedure.module.flaw:
            raise Unsupported(f"the module {procedure.module.name}, which has {procedure.module.flaw}")
        guards = {guard for called, guard in self._calls if called is procedure} | {state.path.guard}
        is_too_deep = frame.depth > limits.VBA_CALL_DEPTH
        if is_too_deep and state.path.guard is None:
            raise Unsupported(f"calls that are nested more than {limits.VBA_CALL_DEPTH} deep")
        if is_too_deep or len(guards) > 1 + max(self._rounds // _ROUNDS_FOR_A_RECURSION, 1):
            self.cuts.append(Cut(state.path, procedure.place(procedure.heading.number)))
            raise Gone
        self._bind(frame, given)
        state.before_effect()
        thrown, was_trapping, state.thrown = state.thrown, state.is_trapping, []
        was_repeating = state.is_repeating
        state.is_repeating |= any(called is procedure for called, _ in self._calls)
        self._calls.append((procedure, state.path.guard))
        try:
            finished = self._run(procedure, frame, thrown)
        finally:
            self._calls.pop()
            state.thrown, state.is_trapping, state.is_repeating = thrown, was_trapping, was_repeating
        if not finished:
            raise Gone
        result = frame.places.get(procedure.name)
        for path in finished:
            _forget(path, frame, keeping=result)
        state.path = state.join(finished)
        value = self._variables.read(result) if result else None
        _forget(state.path, frame)
        return value

    def result(self, value: Any) -> Any:
        """Convert a function's result to the value that the calling cell sees."""
        expressions = self._expressions
        return to_sheet(self.state, expressions.each(expressions.for_excel, self._variables.plain(value)))

    def _bind(self, frame: Frame, given: Sequence[tuple[str, Any]]) -> None:
        assert frame.procedure
        body, variables, read = frame.procedure.body, self._variables, self._expressions.read
        self.state.spend(_COST_OF_A_CALL + len(body.variables) // 2)
        positional, named = [found for name, found in given if not name], dict(given)
        values: dict[str, Any] = {}
        for parameter in body.parameters:
            name, kind = parameter.name, variables.kind(parameter.kind)
            if "paramarray" in parameter.modifiers:
                rest, positional = list(map(read, positional)), []
                values[name] = Array("variant", ((0, len(rest) - 1),), rest)
                continue
            found = positional.pop(0) if positional else named.get(name, MISSING)
            is_alias = type(found) is Place and "byval" not in parameter.modifiers and kind in ("variant", found.kind)
            if "optional" in parameter.modifiers and (read(found) if is_alias else found) is MISSING:
                values[name] = self._default(parameter, frame)
            elif found is MISSING:
                raise Fault(_NOT_OPTIONAL)
            elif is_alias:
                frame.places[name] = found
            else:
                values[name] = variables.converted(read(found), kind)
        if positional:
            raise Fault(_TOO_MANY)
        self.state.before_effect()
        if any(type(value) in (Array, Mixed) for value in values.values()):
            self.state.path.owner = object()
        is_static = "static" in frame.procedure.modifiers
        for name, variable in body.variables.items():
            is_kept = "static" in variable.modifiers or (is_static and "dim" in variable.modifiers)
            if name not in frame.places and not is_kept and "const" not in variable.modifiers:
                place = frame.places[name] = Place((frame.depth, name), variables.kind(variable.kind))
                value = values[name] if name in values else variables.initial(variable, frame)
                self.state.path.memory[place.slot] = value

    def _default(self, parameter: syntax.Variable, frame: Frame) -> Any:
        kind = self._variables.kind(parameter.kind)
        if parameter.value is not None:
            return self._variables.converted(self._expressions.value(parameter.value, Frame(frame.module)), kind)
        return MISSING if kind == "variant" else self._variables.blank(kind, frame.module)

    def _run(self, procedure: Procedure, frame: Frame, escaped: list[Thrown]) -> list[Path]:
        """The paths that reach the end. Those with an error that nothing here catches join `escaped`."""
        state, flow, finished = self.state, Flow(self.state, self._rounds), []
        instructions, is_caller_trapping = procedure.body.instructions, self.state.is_trapping
        looped, is_caller_repeating = procedure.body.looped, self.state.is_repeating
        place: int | None = 0
        trap = NO_TRAP
        while place is not None or flow.queue:
            if place is None:
                place, trap = flow.resume()
            if place == len(instructions):
                if trap != NO_TRAP:
                    state.path.memory[ERROR_SLOT] = long(0)
                finished.append(state.path)
                place = None
                continue
            state.is_trapping = is_caller_trapping or trap.catches
            state.is_repeating = is_caller_repeating or place in looped
            here, before = place, trap
            try:
                place, trap = self._step(instructions[here], here, trap, frame, flow)
                if place <= here and not flow.may_repeat(place, here):
                    raise NotRead
            except Fault as fault:
                state.thrown.append(Thrown(state.path, fault.number))
                place = None
            except Gone:
                place = None
            except NotRead:
                self.cuts.append(Cut(state.path, procedure.place(procedure.body.lines[here])))
                place = None
            except Unsupported as reason:
                if type(reason) is not Unsupported:
                    raise
                raise Refusal(f"{reason} in {procedure.place(procedure.body.lines[here])}") from None
            if state.thrown:
                self._catch(here, before, frame, flow, escaped)
            if place is not None and flow.queue and flow.queue[0][0] <= place:
                flow.wait(place, trap, state.path)
                place = None
        return finished

    def _catch(self, place: int, trap: Trap, frame: Frame, flow: Flow, escaped: list[Thrown]) -> None:
        assert frame.procedure
        for path, number in self.state.thrown:
            if not trap.catches:
                _forget(path, frame)
                escaped.append(Thrown(path, number))
                continue
            path.memory[ERROR_SLOT] = SOME_ERROR if number is None else long(number)
            path.suspects = {}
            if trap.resumes_next:
                flow.wait(place + 1, trap, path)
            else:
                flow.wait(trap.handler, trap._replace(failed_at=place), path)
        self.state.thrown.clear()

    def _step(self, instruction: Any, place: int, trap: Trap, frame: Frame, flow: Flow) -> tuple[int, Trap]:
        state, kind = self.state, type(instruction)
        state.spend(1)
        if state.steps > self._next_clock_check:
            self._next_clock_check = state.steps + _STEPS_BETWEEN_CLOCK_CHECKS
            limits.check_time()
        if kind is syntax.OnError or kind is syntax.Resume:
            state.throw_suspects()  # under the On Error that held until now
            state.path.memory[ERROR_SLOT] = long(0)
            return _after_error_statement(instruction, place, trap)
        if kind is not syntax.JumpUnless and kind is not syntax.ForTest:
            following = self._by_type[kind](instruction, frame)
            state.before_effect()
            return place + 1 if following is None else following, trap
        is_for = kind is syntax.ForTest
        goes_on = self._is_within(instruction, frame) if is_for else self._expressions.truth(instruction[0], frame)
        state.before_effect()
        otherwise = instruction[-1].place
        if isinstance(goes_on, Node):
            if (known := state.known(goes_on)) is None:
                flow.wait(otherwise, trap, state.split(goes_on, stays_if=True))
            goes_on = float(known is not False)
        return place + 1 if goes_on else otherwise, trap

    def _is_within(self, test: syntax.ForTest, frame: Frame) -> Number:
        counter, limit, step = (self._expressions.number(part, frame) for part in test[:3])
        if (type(limit) is not float or limit % 1) and self._place(test.counter, frame).kind in WHOLE:
            _refuse_unclear_end(self._expressions.plain(test.limit, frame), counter, limit, step)
        if isinstance(step, Node):
            rising = compare_numbers(self.state, ">=", step, 0.0)
            assert isinstance(rising, Node)
            below, above = (compare_numbers(self.state, relation, counter, limit) for relation in ("<=", ">="))
            return self.state.merge(rising, below, above)
        return compare_numbers(self.state, "<=" if step >= 0 else ">=", counter, limit)

    def _place(self, target: syntax.Expression, frame: Frame) -> Place:
        place = self._expressions.locate(target, frame)
        if type(place) in OBJECTS:
            raise Unsupported("an assignment to a cell")
        if type(place) is not Place:
            raise Unsupported("an assignment to something other than a variable")
        return place

    def _assign(self, assign: syntax.Assign, frame: Frame) -> None:
        expressions = self._expressions
        value = expressions.value(assign.value, frame) if assign.is_set else expressions.whole(assign.value, frame)
        place = self._place(assign.target, frame)
        if place.kind in OBJECT_KINDS and not assign.is_set:
            raise Unsupported("an assignment to a cell")
        self._variables.write(place, self._variables.converted(value, place.kind))

    def _hold(self, hold: syntax.Hold, frame: Frame) -> None:
        evaluate = self._expressions.value if hold.as_object else self._expressions.plain
        self._variables.write(Place((frame.depth, hold.held.name), "variant"), evaluate(hold.held.source, frame))

    def _evaluate(self, evaluate: syntax.Evaluate, frame: Frame) -> None:
        if type(self._expressions.locate(evaluate.call, frame)) is Place:
            raise Unsupported("a call to something that is not in the workbook")

    def _next_item(self, each: syntax.NextItem, frame: Frame) -> int | None:
        collection, position = (self._expressions.value(held, frame) for held in (each.collection, each.position))
        refuse_unknown(collection)
        if type(collection) not in (Array, Area, Lines) or type(position) is not float:
            if type(collection) in (float, Node, str):
                raise Fault(None)
            raise Unsupported("For Each over something other than one array or range")
        is_array = type(collection) is Array
        if position >= (len(collection.items) if is_array else size_of_range(collection)):
            return each.done.place
        self.state.data_read.add((each.position.name, position))
        item = (
            collection.items[int(position)] if is_array else self._expressions.objects.item(collection, [position + 1])
        )
        place = self._place(each.target, frame)
        self._variables.write(place, self._variables.converted(item, place.kind))
        self.state.path.memory[frame.depth, each.position.name] = position + 1
        return None

    def _redim(self, redim: syntax.ReDim, frame: Frame) -> None:
        assert frame.procedure
        variables, place = self._variables, self._place(redim.target, frame)
        old, bounds = variables.read(place), variables.bounds(redim.bounds, frame)
        if type(old) is Array and old.is_fixed:
            raise Fault(_FIXED_ARRAY)
        kept = as_array(old) if redim.preserve and old is not None else None
        kind = variables.kind(redim.kind) if redim.kind else kept.kind if kept else place.kind.removesuffix("()")
        new = new_array(self.state, kind, bounds, variables.blank(kind, frame.module))
        variables.write(place, preserved(kept, new) if kept else new)

    def _erase(self, erase: syntax.Erase, frame: Frame) -> None:
        place = self._place(erase.target, frame)
        old = as_array(self._variables.read(place))
        bounds, blank = old.bounds if old.is_fixed else (), self._variables.blank(old.kind, frame.module)
        self._variables.write(place, new_array(self.state, old.kind, bounds, blank, old.is_fixed))


def _refuse_unclear_end(given: Any, counter: Number, limit: Number, step: Number) -> None:
    """Refuse a For loop with an integer counter and a fractional end, if rounding the end could change the loop.

    VBA may compare the end as it is or round it first. Only a test in Excel could settle which.
    """
    if isinstance(limit, Node):
        is_clear = (type(given) is Typed and given.kind in WHOLE) or is_whole(limit)
    else:
        is_rounded_inwards = not isinstance(step, Node) and (round(limit) < limit) == (step >= 0)
        is_clear = is_rounded_inwards or (not isinstance(counter, Node) and counter != round(limit))
    if not is_clear:
        raise Unsupported("a For with a whole counter and an end that may be a fraction (put Int or CLng round it)")


def _after_error_statement(statement: syntax.OnError | syntax.Resume, place: int, trap: Trap) -> tuple[int, Trap]:
    if isinstance(statement, syntax.OnError):
        if trap.failed_at >= 0:  # until it resumes, a handler catches nothing more
            return place + 1, trap._replace(handler=statement.to.place if statement.to else -1)
        return place + 1, Trap(statement.to.place if statement.to else -1, statement.resumes_next)
    if trap.failed_at < 0:
        raise Fault(_NOTHING_TO_RESUME)
    return statement.to.place if statement.to else trap.failed_at + 1, Trap(trap.handler)


def _forget(path: Path, frame: Frame, keeping: Place | None = None) -> None:
    """Remove the frame's local variables from the path's memory, except `keeping`."""
    kept = keeping.slot if keeping else None
    path.memory = {slot: value for slot, value in path.memory.items() if slot[0] != frame.depth or slot == kept}

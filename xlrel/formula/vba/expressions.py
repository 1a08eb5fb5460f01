"""Evaluates an expression on the current path: to a number where nothing varies, and otherwise to a graph."""

import inspect
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from xlrel.formula.values import Unsupported
from xlrel.formula.vba import library, operators
from xlrel.formula.vba.arrays import element, offset_in, one_of
from xlrel.formula.vba.cells import Cells
from xlrel.formula.vba.conversions import number_of, refuse_unknown, truth_of, whole_of
from xlrel.formula.vba.failures import is_whole
from xlrel.formula.vba.names import Declarations, parts
from xlrel.formula.vba.objects import GLOBALS, OBJECTS, RANGES, ChosenCell, Host, Objects
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.project import Procedure, Project
from xlrel.formula.vba.scopes import Builtin, Scopes
from xlrel.formula.vba.shortcuts import Unusual, shortcut
from xlrel.formula.vba.syntax import (
    Argument,
    Binary,
    Expression,
    Held,
    Index,
    Literal,
    Member,
    Name,
    Refused,
    Unary,
    Variable,
)
from xlrel.formula.vba.values import (
    FALSE,
    MISMATCH,
    MISSING,
    NOTHING,
    TRUE,
    Array,
    Fault,
    Mixed,
    Typed,
    Unknown,
    boolean,
    long,
)
from xlrel.formula.vba.variables import Frame, Place, Variables
from xlrel.graph.nodes import Node, Number, where

Arguments = Sequence[Argument]
ERROR_SLOT = "Err"
_PLAIN = frozenset({float, Node, Typed, str})
_ABOUT_OBJECTS = frozenset({"ismissing", "isobject", "typename"})
_OF_THE_DISPLAY = frozenset({"screenupdating", "displayalerts", "statusbar"})  # setting these changes no value
_OF_APPLICATION = GLOBALS | {"caller", "thiscell"}


class Expressions:
    """Evaluates expressions. `call(procedure, arguments, frame)` calls one of the workbook's procedures."""

    def __init__(
        self, state: State, project: Project, cells: Cells, call: Callable[[Procedure, Arguments, Frame], Any]
    ) -> None:
        self._state, self._project, self._cells, self._call = state, project, cells, call
        state.unset[ERROR_SLOT] = long(0)
        self.objects = Objects(state, cells)
        self.variables = Variables(state, project, self.objects, self.plain)
        self.scopes = Scopes(project, self.variables, self.plain)
        self._by_type: dict[type, Callable[[Any, Frame], Any]] = {
            Literal: lambda literal, frame: literal.value,
            Name: self._resolved,
            Member: self._resolved,
            Index: self._resolved,
            Held: self._resolved,
            Unary: self._unary,
            Binary: self._binary,
            Refused: self._refuse,
        }

    def value(self, expression: Expression, frame: Frame) -> Any:
        """Evaluate an expression. Unlike `plain`, this does not replace an object by its value."""
        return self._by_type[type(expression)](expression, frame)

    def plain(self, expression: Expression, frame: Frame) -> Any:
        value = self._by_type[type(expression)](expression, frame)
        return value if type(value) in _PLAIN else self.variables.plain(value)

    def whole(self, expression: Expression, frame: Frame) -> Any:
        """Evaluate a statement's whole expression as `plain` does, trying its fast path from `shortcuts.py` first."""
        known, key = frame.module.shortcuts, id(expression)
        if key not in known:
            known[key] = shortcut(expression), sum(type(part) is Binary for part in parts(expression)), expression
        quick, steps, _ = known[key]
        if quick and self._state.path.guard is None:  # shortcuts skip `data_read`, which a varying loop needs
            try:
                value = quick(frame, self._state.path.memory)
                self._state.steps += steps
                return value if type(value) in _PLAIN else self.variables.plain(value)
            except Unusual:
                pass
        return self.plain(expression, frame)

    def truth(self, expression: Expression, frame: Frame) -> Number:
        value = self.whole(expression, frame)
        return value.number if value is TRUE or value is FALSE else self.each(partial(truth_of, self._state), value)

    def number(self, expression: Expression, frame: Frame) -> Number:
        return self.each(partial(number_of, self._state), self.plain(expression, frame))

    def each(self, function: Callable[..., Any], *values: Any) -> Any:
        """Call `function` for each combination of options of the Mixed `values`, and merge the results."""
        for place, value in enumerate(values):
            if type(value) is Mixed:
                before, after = values[:place], values[place + 1 :]
                return self._state.cases(lambda option: self.each(function, *before, option, *after), value)  # noqa: B023
        return function(*values)

    def _refuse(self, refused: Refused, frame: Frame) -> Any:
        raise Unsupported(refused.what)

    def _unary(self, unary: Unary, frame: Frame) -> Any:
        value = self.plain(unary.operand, frame)
        if unary.operator == "(":
            return value
        variants = partial(self._variants, unary.operand, unary.operand, frame)
        return self.each(lambda option: operators.unary(self._state, unary.operator, option, variants), value)

    def _binary(self, binary: Binary, frame: Frame) -> Any:
        symbol, left, right = binary
        state = self._state
        state.steps += 1
        if symbol in ("is", "typeof"):
            return self.each(partial(self._is, symbol), self.value(left, frame), self.value(right, frame))
        a, b = self.plain(left, frame), self.plain(right, frame)
        variants, ignores_case = partial(self._variants, left, right, frame), frame.module.compares_text
        if type(a) is Mixed or type(b) is Mixed:
            return self.each(lambda x, y: operators.binary(state, symbol, x, y, variants, ignores_case), a, b)
        return operators.binary(state, symbol, a, b, variants, ignores_case)

    def _variants(self, left: Expression, right: Expression, frame: Frame) -> tuple[bool, bool]:
        declarations = Declarations(self._project, frame.module, frame.procedure)
        return declarations.is_variant(left), declarations.is_variant(right)

    def _is(self, symbol: str, subject: Any, other: Any) -> Typed:
        refuse_unknown(subject)
        if symbol == "typeof" and other == "range":
            return boolean(type(subject) in RANGES)
        if other is not NOTHING:
            raise Unsupported("a comparison of objects")
        if subject is not NOTHING and type(subject) not in OBJECTS:
            raise Fault(None)
        return boolean(subject is NOTHING)

    def _resolved(self, expression: Expression, frame: Frame) -> Any:
        return self.read(self.locate(expression, frame))

    def read(self, found: Any) -> Any:
        return self.variables.read(found) if type(found) is Place else found

    def locate(self, expression: Expression, frame: Frame) -> Any:
        """The Place that the expression names, if it can be assigned to, and otherwise its value."""
        if type(expression) is Name:
            return frame.places.get(expression.name) or self._named(expression.name, None, frame)
        if type(expression) is Member:
            return self._member(expression, None, frame)
        if type(expression) is Index:
            target, args = expression
            self._state.steps += 1
            if type(target) is Name:
                return self._named(target.name, args, frame)
            if type(target) is Member:
                return self._member(target, args, frame)
            return self._indexed(self.locate(target, frame), args, frame)
        if type(expression) is Held:
            held = self._state.path.memory.get((frame.depth, expression.name))
            is_record = type(held) is Array and held.fields is not None
            return self.locate(expression.source, frame) if is_record else held
        return self.value(expression, frame)

    def _named(self, name: str, args: Arguments | None, frame: Frame) -> Any:
        return self._used(self.scopes.meaning(name, frame, is_called=args is not None), args, frame)

    def _used(self, meaning: Any, args: Arguments | None, frame: Frame) -> Any:
        if type(meaning) is Procedure:
            return self._call(meaning, args or (), frame)
        if type(meaning) is Builtin:
            return self._builtin(meaning.name, args or (), frame)
        return meaning if args is None else self._indexed(meaning, args, frame)

    def _member(self, member: Member, args: Arguments | None, frame: Frame) -> Any:
        if qualified := self.scopes.qualified(member, frame):
            return self._used(qualified[0], args, frame)
        if member.owner == Name("err") and "err" not in frame.places:
            return self._of_error(member.name, args or (), frame)
        found = self.locate(member.owner, frame)
        owner, name = self.read(found), member.name
        if type(owner) is Array and owner.fields is not None and name in owner.fields:
            return self._used(self._part(found, float(list(owner.fields).index(name)), owner.fields[name]), args, frame)
        if owner is Host.APPLICATION and name == "volatile":
            return None
        if owner is Host.APPLICATION and name in _OF_THE_DISPLAY:
            return self.variables.shared_place((owner, name), Variable(f"Application.{name}", "variant"), frame)
        if name in ("value", "value2") and args:
            return self._indexed(self._member(member, None, frame), args, frame)
        values = self._positional(args or (), frame)
        if owner is Host.FUNCTIONS or (owner is Host.APPLICATION and name not in _OF_APPLICATION):
            values = [self.each(self.for_excel, value) for value in values]
            return self._cells.worksheet_function(self._state, name, values, raises=owner is Host.FUNCTIONS)
        return self.each(lambda target, *given: self.objects.member(target, name, given), owner, *values)

    def for_excel(self, value: Any) -> Any:
        if type(value) is Array and any(type(item) in OBJECTS for item in value.items):
            return Array(value.kind, value.bounds, [self.variables.plain(item) for item in value.items])
        return self.objects.value(value) if type(value) is ChosenCell else getattr(value, "area", value)

    def _of_error(self, name: str, args: Arguments, frame: Frame) -> Any:
        memory = self._state.path.memory
        if name == "number":
            return Place(ERROR_SLOT, "long")  # people assign to Err, taking it for a variable of their own
        if name == "raise" and args and args[0].value:
            number = self.number(args[0].value, frame)
            raise Fault(None if isinstance(number, Node) else int(number))
        if name == "clear":
            memory[ERROR_SLOT] = long(0)
        return Unknown(f"Err.{name.capitalize()}", is_text=name == "description")

    def _positional(self, args: Arguments, frame: Frame) -> list[Any]:
        if any(arg.name for arg in args):
            raise Unsupported("a named argument of one of VBA's or Excel's functions")
        return [MISSING if arg.value is None else self.value(arg.value, frame) for arg in args]

    def _part(self, found: Any, offset: Number, kind: str) -> Any:
        if type(found) is Place:
            return Place(found.slot, kind, (*found.offsets, offset))
        return element(self._state, found, offset)

    def _indexed(self, found: Any, args: Arguments, frame: Frame) -> Any:
        if not args:
            return found
        values, state = self._positional(args, frame), self._state
        target = self.read(found)
        if type(target) is not Array:
            return self.each(lambda option, *given: self._item(option, given), target, *values)
        offset = self._offset(target, values)
        if type(found) is Place and not isinstance(offset, Node):  # a varying index would look like new data each round
            state.data_read.add((found.slot, offset))
        return self._part(found, offset, target.kind)

    def _offset(self, array: Array, values: Sequence[Any]) -> Number:
        whole = partial(whole_of, self._state)
        return offset_in(self._state, array, [self.each(whole, self.variables.plain(value)) for value in values])

    def _item(self, target: Any, values: Sequence[Any]) -> Any:
        if type(target) is Array:
            return element(self._state, target, self._offset(target, values))
        if type(target) in OBJECTS or target is NOTHING:
            return self.objects.member(target, "item", values)
        refuse_unknown(target)
        raise Fault(MISMATCH)

    def _builtin(self, name: str, args: Arguments, frame: Frame) -> Any:
        state = self._state
        if name == "err":
            return self._of_error("number", (), frame)
        if name == "msgbox":  # it changes no value, unless its answer is used
            self._positional([Argument(arg.value) for arg in args], frame)
            return Unknown("the answer to a MsgBox")
        values = self._positional(args, frame)
        if name in GLOBALS:
            return self.each(lambda *given: self.objects.member(Host.APPLICATION, name, given), *values)
        if name in ("array", "vba.array"):
            base = frame.module.base if name == "array" else 0
            state.path.owner = object()
            return Array("variant", ((base, base + len(values) - 1),), values)
        if name in _ABOUT_OBJECTS and len(values) == 1:
            return self.each(partial(self._about, name), values[0])
        values = [self.variables.plain(value) for value in values]
        if name == "iif" and len(values) == 3:
            condition = self.each(partial(truth_of, state), values[0])
            return state.merge(condition, *values[1:]) if type(condition) is Node else values[1 if condition else 2]
        if name == "switch" and values and len(values) % 2 == 0:
            return self._switch(values)
        if name == "choose" and len(values) > 1:
            return self._choose(self.each(partial(number_of, state), values[0]), values[1:])
        if name not in library.FUNCTIONS or not _takes(name, len(values)):
            raise Unsupported(f"{name.capitalize()} with {len(values)} arguments")
        state.ignores_case = frame.module.compares_text
        return self.each(partial(library.FUNCTIONS[name], state), *values)

    def _about(self, name: str, value: Any) -> Any:
        refuse_unknown(value)
        is_object = type(value) in OBJECTS or value is NOTHING
        if name != "typename":
            return boolean(is_object if name == "isobject" else value is MISSING)
        if not is_object:
            return library.type_name(self._state, value)
        return "Range" if type(value) in RANGES else getattr(value, "value", "Worksheet")

    def _switch(self, values: Sequence[Any]) -> Any:
        """Where no condition holds VBA gives Null, which nearly any use makes an error."""
        state = self._state
        conditions = [self.each(partial(truth_of, state), value) for value in values[::2]]
        place: Number = float(len(conditions))
        for index, condition in reversed(list(enumerate(conditions))):
            place = where(condition, float(index), place)
        return self._choose(place + 1.0, values[1::2])

    def _choose(self, index: Number, options: Sequence[Any]) -> Any:
        if not is_whole(index):
            raise Unsupported("Choose with an index that may be a fraction (put Int or CLng round it)")
        place = index - 1.0
        if isinstance(place, Node):  # beyond the list VBA gives Null, which nearly any use makes an error
            return one_of(self._state, place, options)
        return options[int(place)] if 0 <= place < len(options) else Unknown("Null")


@lru_cache(maxsize=1024)
def _takes(name: str, count: int) -> bool:
    try:
        inspect.signature(library.FUNCTIONS[name]).bind(None, *[None] * count)
    except TypeError:
        return False
    return True

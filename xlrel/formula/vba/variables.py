"""Where variables live, what they hold at first, and what their types do to a value that is stored."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.formula.values import Unsupported
from xlrel.formula.vba.arrays import Bounds, as_array, element, new_array, stored
from xlrel.formula.vba.conversions import SCALARS, convert, refuse_unknown
from xlrel.formula.vba.library import count_of
from xlrel.formula.vba.objects import OBJECTS, RANGES, Objects
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.project import Module, Procedure, Project
from xlrel.formula.vba.syntax import Expression, Variable
from xlrel.formula.vba.values import MISMATCH, NO_OBJECT, NOTHING, Array, Fault, Mixed, Typed, Unknown
from xlrel.graph.nodes import Number

OBJECT_KINDS = frozenset({"range", "object", "worksheet", "workbook", "worksheetfunction", "application"})


class Place(NamedTuple):
    """A variable, or an element or a field of one. `offsets` has an index for each level of nesting."""

    slot: Any
    kind: str
    offsets: tuple[Number, ...] = ()


@dataclass(eq=False, slots=True)
class Frame:
    """One call of a procedure, or a module's declarations if `procedure` is None."""

    module: Module
    procedure: Procedure | None = None
    depth: int = 0
    places: dict[str, Place] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)


class Variables:
    """Reads and writes variables on the current path. `evaluate` gives a constant expression's plain value."""

    def __init__(
        self, state: State, project: Project, objects: Objects, evaluate: Callable[[Expression, Frame], Any]
    ) -> None:
        self._state, self._project, self._objects, self._evaluate = state, project, objects, evaluate
        self._nesting = 0

    def kind(self, declared: str) -> str:
        stem = declared.removesuffix("()")
        return declared.replace(stem, "long", 1) if stem in self._project.enums else declared

    def bounds(self, declared: Any, frame: Frame) -> Bounds:
        def bound(expression: Expression) -> int:
            value = self._evaluate(expression, frame)
            if type(value) is Mixed:
                raise Unsupported("an array size that varies")
            return count_of(self._state, value, "an array size")

        return tuple((frame.module.base if low is None else bound(low), bound(high)) for low, high in declared)

    def initial(self, variable: Variable, frame: Frame, unknown: Unknown | None = None) -> Any:
        kind = self.kind(variable.kind)
        if not kind.endswith("()"):
            return self.blank(kind, frame.module, unknown)
        if unknown and not variable.bounds:
            return unknown
        bounds, blank = self.bounds(variable.bounds, frame), self.blank(kind[:-2], frame.module, unknown)
        return new_array(self._state, kind[:-2], bounds, blank, is_fixed=bool(bounds))

    def blank(self, kind: str, module: Module, unknown: Unknown | None = None) -> Any:
        if kind == "variant" or kind in SCALARS:
            return unknown or {"variant": None, "double": 0.0, "string": ""}.get(kind, Typed(kind, 0.0))
        if kind in OBJECT_KINDS:
            return unknown or NOTHING
        found = self._project.fields(kind, module)
        if found is None:
            return Unknown(f"a variable of the type {kind.title()}")
        self._nesting += 1
        try:
            if self._nesting > limits.VBA_CALL_DEPTH:
                raise Unsupported("a Type that holds itself")
            self._state.spend(len(found[1]))
            items = [self.initial(variable, Frame(found[0]), unknown) for variable in found[1]]
        finally:
            self._nesting -= 1
        return Array(kind, (), items, {variable.name: self.kind(variable.kind) for variable in found[1]})

    def shared_place(self, slot: Any, variable: Variable, frame: Frame) -> Place:
        """Return the place of a Static or module variable. Its old value is unknown, so it must be set before use."""
        if slot not in self._state.unset:
            unknown = Unknown(f"the variable {variable.name}, which keeps its value between calls")
            self._state.unset[slot] = self.initial(variable, frame, unknown)
        return Place(slot, self.kind(variable.kind))

    def declare(self, place: Place, module: Module) -> None:
        """Declare an implicit variable for all paths at once, since other paths may meet it later."""
        self._state.unset[place.slot] = self.blank(place.kind, module)

    def read(self, place: Place) -> Any:
        value = self._whole(place.slot)
        for offset in place.offsets:
            value = element(self._state, as_array(value), offset)
        return value

    def _whole(self, slot: Any) -> Any:
        memory = self._state.path.memory
        return memory[slot] if slot in memory else self._state.unset.get(slot)

    def write(self, place: Place, value: Any) -> None:
        state = self._state
        state.before_effect()
        if type(value) is Array or type(value) is Mixed:
            state.path.owner = object()  # the array is now shared, so it must be copied before a change
        state.path.memory[place.slot] = (
            stored(state, self._whole(place.slot), place.offsets, value) if place.offsets else value
        )

    def plain(self, value: Any) -> Any:
        """Return `value` with each object replaced by its value, such as a Range by its contents."""
        kind = type(value)
        if kind in OBJECTS:
            return self._objects.value(value)
        if kind is Mixed and any(type(option) in OBJECTS or option is NOTHING for _, option in value.options):
            return self._state.cases(self.plain, value)
        if value is NOTHING:
            raise Fault(NO_OBJECT)
        return value

    def converted(self, value: Any, kind: str) -> Any:
        """Convert `value` for storing in a variable of type `kind`. A Variant keeps an object as it is."""
        if kind == ("double" if type(value) is float else value.kind if type(value) is Typed else ""):
            return value
        if kind == "variant":
            return replace(value, is_fixed=False, owner=None) if type(value) is Array and value.is_fixed else value
        if type(value) is Mixed:
            return self._state.cases(lambda option: self.converted(option, kind), value)
        if kind in SCALARS:
            if type(value) in OBJECTS:
                return self.converted(self._objects.value(value), kind)
            return convert(self._state, value, kind)
        refuse_unknown(value)
        if kind in OBJECT_KINDS:
            is_fitting = value is NOTHING or type(value) in (RANGES if kind == "range" else OBJECTS)
        elif kind.endswith("()") or (type(value) is Array and value.fields is not None):
            is_fitting = type(value) is Array and value.kind == kind.removesuffix("()")
        else:
            raise Unsupported(f"a variable of the type {kind.title()}")
        if not is_fitting:
            raise Fault(MISMATCH)
        return self.converted(value, "variant")

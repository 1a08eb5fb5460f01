"""The points that have taken the same branches so far, with their variables and the errors that they may have met."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.formula.values import Unsupported, total
from xlrel.formula.vba.failures import can_fail, may_be_error
from xlrel.formula.vba.values import Fault, Mixed, either, merge
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, where

_REMEMBERED_CONDITIONS = 32
_COST_OF_A_NODE, _COST_OF_A_BRANCH = 4, 16  # in steps, by the time that they take


@dataclass(eq=False, slots=True)
class Guard:
    """The points of `parent` at which `condition` is `holds`. None stands for all points."""

    parent: "Guard | None"
    condition: Node
    holds: bool
    depth: int = 0
    flag: Number | None = None

    def __post_init__(self) -> None:
        self.depth = _depth(self.parent) + 1

    def narrow(self, inner: Number) -> Number:
        return either(self.condition, inner, 0.0) if self.holds else either(self.condition, 0.0, inner)


def _depth(guard: Guard | None) -> int:
    return guard.depth if guard else 0


def flag_of(guard: Guard | None) -> Number:
    """Return a number that is 1 at the guard's points, and 0 at the others."""
    chain = []
    while guard and guard.flag is None:
        chain.append(guard)
        guard = guard.parent
    flag = guard.flag if guard and guard.flag is not None else 1.0
    for guard in reversed(chain):
        flag = guard.flag = where(flag, guard.narrow(1.0), 0.0)
    return flag


@dataclass(eq=False, slots=True)
class Path:
    """A set of points with their variables. Where one of `suspects` is NaN, a run-time error has happened.

    The error counts whether or not that value is used.
    """

    guard: Guard | None = None
    memory: dict[Any, Any] = field(default_factory=dict)
    suspects: dict[Node, None] = field(default_factory=dict)
    owner: object = field(default_factory=object)  # an array with this owner may be changed in place


class Thrown(NamedTuple):
    path: Path
    number: int | None


class State:
    """The current path, and what all paths of one call share."""

    def __init__(self) -> None:
        self.path = Path()
        self.thrown: list[Thrown] = []  # the errors that the current statement has raised
        self.given_up: list[Number] = []  # flags of the points at which xlrel cannot tell what VBA would do
        self.is_trapping = False  # an On Error is in force here or in a caller
        self.error_values: set[Node] = set()  # NaN in these is a Variant's error value, and harmless until it is used
        self.data_read: set[object] = set()  # the cells and array elements read; a loop that reads new ones is a scan
        self.ignores_case = False  # by the current module's Option Compare
        self.unset: dict[Any, Any] = {}  # what a Static, module or undeclared variable holds until a path sets it
        self.steps = 0
        self.is_repeating = False  # within a loop or a recursion, here or in a caller

    def compared(self, number: Number) -> Number:
        """Mark a number that is about to be compared with 0 as REPEATED, if this is inside a loop or a recursion."""
        return self.apply(ops.REPEATED, number) if self.is_repeating and isinstance(number, Node) else number

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > limits.VBA_STEPS:
            raise Unsupported(f"a loop or a recursion that does not end within {limits.VBA_STEPS:,} steps")

    def admit(self, number: Number) -> Number:
        """Take in a number from the sheet, noting whether it may be an error value at some points."""
        if type(number) is Node and may_be_error(number):
            self.error_values.add(number)
        return number

    def use(self, number: Number) -> Number:
        if number in self.error_values:
            self.suspect(number)
        return number

    def suspect(self, number: Number) -> Number:
        if isinstance(number, Node):
            self.path.suspects[number] = None
        elif not math.isfinite(number):
            raise Fault(None)
        return number

    def apply(self, op: ops.Op, *args: Number) -> Number:
        """Apply an operation that passes NaN on. Its result replaces any of its arguments among the suspects."""
        self.steps += _COST_OF_A_NODE
        result, suspects = apply(op, *args), self.path.suspects
        is_suspect = not isinstance(result, Node) or can_fail(result)
        for arg in args:
            if arg in suspects or arg in self.error_values:
                suspects.pop(arg, None)  # type: ignore[arg-type]
                is_suspect = True
        return self.suspect(result) if is_suspect else result

    def give_up_at_error(self, number: Number) -> None:
        """Fail where `number` is NaN, for a limit of xlrel. VBA would raise no error, so On Error must not catch it."""
        if self.is_trapping:
            is_new = where(apply(ops.IS_ERROR, total(self.path.suspects)), 0.0, apply(ops.IS_ERROR, number))
            self.given_up.append(where(flag_of(self.path.guard), is_new, 0.0))
        self.suspect(number)

    def cases(self, function: Callable[[Any], Any], value: Mixed) -> Any:
        """`function` of each option, as one value. An error counts only where its option holds."""
        outer, results = self.path.suspects, []
        self.spend(_COST_OF_A_NODE * len(value.options))
        try:
            for flag, option in value.options:
                inner = self.path.suspects = {}
                try:
                    results.append((flag, function(option)))
                    errors = total(inner)
                except Fault:
                    errors = math.nan
                if errors != 0.0:
                    outer[as_node(where(flag, errors, 0.0))] = None
        finally:
            self.path.suspects = outer
        if not results:
            raise Fault(None)
        merged = results.pop()[1]
        for flag, result in reversed(results):
            merged = self.merge(as_node(flag), result, merged)
        return merged

    def merge(self, condition: Node, first: Any, second: Any) -> Any:
        self.steps += _COST_OF_A_NODE
        merged = merge(condition, first, second)
        if self.error_values:
            self._inherit_error_values(merged, (first, second))
        return merged

    def _inherit_error_values(self, merged: Any, sources: Iterable[Any]) -> None:
        if any(number in self.error_values for source in sources for number in _numbers_in(source)):
            self.error_values.update(_numbers_in(merged))

    def known(self, condition: Node) -> bool | None:
        """Return the condition's value on this path if a recent branch tested it, and otherwise None."""
        guard = self.path.guard
        for _ in range(_REMEMBERED_CONDITIONS):
            if guard is None or guard.condition is condition:
                return guard.holds if guard else None
            guard = guard.parent
        return None

    def split(self, condition: Node, stays_if: bool) -> Path:
        """Narrows the current path, and returns the rest of it."""
        path = self.path
        self.spend(_COST_OF_A_BRANCH + len(path.memory) // 64)
        rest = Path(Guard(path.guard, condition, not stays_if), path.memory.copy(), path.suspects.copy())
        path.guard, path.owner = Guard(path.guard, condition, stays_if), object()
        return rest

    def throw_suspects(self) -> None:
        """The points that have met an error leave the current path, with their variables as they are now."""
        if self.path.suspects:
            failed = as_node(apply(ops.IS_ERROR, total(self.path.suspects)))
            self.path.suspects = {}
            if (has_failed := self.known(failed)) is None:
                self.thrown.append(Thrown(self.split(failed, stays_if=False), None))
            elif has_failed:
                raise Fault(None)

    def before_effect(self) -> None:
        """Split off the failed points before a statement changes anything. This matters only under On Error."""
        if self.is_trapping:
            self.throw_suspects()

    def join(self, paths: Sequence[Path]) -> Path:
        joined = paths[-1]
        for path in reversed(paths[:-1]):  # the paths that split last are joined first
            joined = self._join(path, joined)
        return joined

    def _join(self, first: Path, second: Path) -> Path:
        condition, guard = _union(first.guard, second.guard)
        suspects = {node: None for node in first.suspects if node in second.suspects}
        ours, theirs = ({node: None for node in path.suspects if node not in suspects} for path in (first, second))

        def select(a: Number, b: Number) -> Number:
            self.steps += 1
            merged = either(condition, a, b)
            if isinstance(merged, Node) and a not in self.error_values and b not in self.error_values:
                for side, number in ((ours, a), (theirs, b)):
                    if isinstance(number, Node) and number in side:  # the merged value becomes the suspect instead
                        del side[number]
                        suspects[merged] = None
            return merged

        memory = second.memory | first.memory
        for slot in memory:
            unset = self.unset.get(slot)
            a, b = first.memory.get(slot, unset), second.memory.get(slot, unset)
            if a is not b:
                memory[slot] = merge(condition, a, b, select)
                self.spend(len(getattr(a, "items", ())) // 16)
                if self.error_values:
                    self._inherit_error_values(memory[slot], (a, b))
        if ours or theirs:
            suspects[as_node(where(condition, total(ours), total(theirs)))] = None
        return Path(guard, memory, suspects)


def _numbers_in(value: Any) -> Iterable[Node]:
    if type(value) is Node:
        return (value,)
    parts = [option for _, option in value.options] if type(value) is Mixed else getattr(value, "items", ())
    return [number for part in parts for number in _numbers_in(part)]


def _union(first: Guard | None, second: Guard | None) -> tuple[Node, Guard | None]:
    """Return a condition that is 1 on `first` and 0 on `second`, and the guard of their union."""
    in_first: Number = 1.0
    in_second: Number = 1.0
    while first and second and first.parent is not second.parent:
        if first.depth >= second.depth:
            in_first, first = first.narrow(in_first), first.parent
        else:
            in_second, second = second.narrow(in_second), second.parent
    assert first and second, "two paths share no point, so neither holds the other"
    if first.condition is second.condition and first.holds != second.holds:
        condition = as_node(first.narrow(1.0))
        in_either = either(condition, in_first, in_second)
    else:
        condition = as_node(first.narrow(in_first))
        in_either = either(condition, 1.0, second.narrow(in_second))
    return condition, Guard(first.parent, in_either, True) if isinstance(in_either, Node) else first.parent

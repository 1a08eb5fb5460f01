"""A cell's call of a VBA function, as a formula's value."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xlrel.formula.values import Branches, ErrorValue, Unsupported, branch, choose, total
from xlrel.formula.vba.cells import Cells, from_sheet
from xlrel.formula.vba.failures import may_be_not_available, unseen_in
from xlrel.formula.vba.machine import Gone, Machine
from xlrel.formula.vba.paths import State, flag_of
from xlrel.formula.vba.project import Procedure, Project
from xlrel.formula.vba.values import MISSING, Fault
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, where


class Compiled(NamedTuple):
    """A compiled call. `unfinished` is 1 at points still in the loop at `place`, where `value` is not valid."""

    value: Any
    unfinished: Number = 0.0
    place: str = ""


def compile_call(project: Project, function: Procedure, cells: Cells, args: Sequence[Any], rounds: int) -> Compiled:
    machine = Machine(project, cells, rounds)
    state = machine.state
    value: Any = ErrorValue.VALUE
    try:
        given = [("", MISSING if arg is None else from_sheet(state, arg, is_row_flat=True)) for arg in args]
        value = _with_errors(state, machine.result(machine.enter(function, given)))
    except (Fault, Gone):
        pass
    except RecursionError:
        raise Unsupported(f"code that is nested too deeply in {function.place(function.heading.number)}") from None
    except Unsupported as reason:
        if type(reason) is not Unsupported:
            raise
        raise Unsupported(f"{reason} in {function.place(function.heading.number)}") from None
    unfinished = total(flag_of(cut.path.guard) for cut in machine.cuts)
    return Compiled(value, unfinished, machine.cuts[0].place if machine.cuts else "")


def _with_errors(state: State, value: Any) -> Any:
    """Make `value` #VALUE! at each point that met a run-time error, even in a value that was never used."""
    suspects = list(state.path.suspects)
    if type(value) is Node and not any(map(may_be_not_available, suspects)):  # in VBA, #N/A + 1 is not #N/A
        suspects = unseen_in(value, suspects)
    failed = total([*state.given_up, *(flag_of(thrown.path.guard) for thrown in state.thrown)])
    if suspects:
        failed = where(apply(ops.IS_ERROR, total(suspects)), 1.0, failed)
    if not isinstance(failed, Node):
        return ErrorValue.VALUE if failed else value
    merge = branch if type(value) is Branches else choose
    return merge(failed, [value, ErrorValue.VALUE])

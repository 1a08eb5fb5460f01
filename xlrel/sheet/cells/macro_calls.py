"""One call of a VBA function from a cell: its value, or else the cells that it may read."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, Cell
from xlrel.formula.values import Branches, Pending, Unsupported
from xlrel.formula.vba.calls import compile_call
from xlrel.formula.vba.cells import Cells, numbers_in
from xlrel.formula.vba.dependencies import reach_of
from xlrel.formula.vba.long_loops import FIRST_ROUNDS, Continuation, continued, inputs_beneath
from xlrel.formula.vba.machine import Refusal
from xlrel.formula.vba.project import Procedure, Project
from xlrel.formula.vba.range_overrun import reads_beyond
from xlrel.formula.vba.values import Fault
from xlrel.graph.nodes import Node
from xlrel.sheet.cells.macro_caller import Caller, HiddenReads


def value_of(workspace: Caller, project: Project, function: Procedure, args: Sequence[Any]) -> Any:
    try:
        return _compiled(workspace, project, function, args)
    except Unsupported as reason:
        if type(reason) not in (Unsupported, Refusal):
            raise  # the failure belongs to a cell that the function reads
        text = (
            str(reason) if f" in {function.title} (module " in str(reason) else f"{reason}, called by {function.title}"
        )
        if reads_beyond(project, function, args):
            raise HiddenReads(text) from None
        try:
            touch(workspace, project, function, workspace.caller)
        except HiddenReads:
            raise HiddenReads(text) from None
        raise Unsupported(text) from None


def _cells(workspace: Caller, caller: Cell | None) -> Cells:
    return Cells(workspace, caller, workspace.entered_in(caller) if caller else None)


def _compiled(workspace: Caller, project: Project, function: Procedure, args: Sequence[Any]) -> Any:
    cells, pending = _cells(workspace, workspace.caller), False
    for area in _areas_in(args):
        try:
            cells.read_argument(area)
        except Pending:
            pending = True
    if pending:
        raise Pending
    compile_with = partial(compile_call, project, function, cells, args)
    first = compile_with(FIRST_ROUNDS)
    if not isinstance(first.unfinished, Node):
        if first.unfinished:
            raise Unsupported(f"a loop or a recursion that does not end in {first.place}")
        return first.value
    cells.close()
    inputs = inputs_beneath([number for value in (*args, *cells.everything_read()) for number in numbers_in(value)])
    continuation = Continuation(compile_with, inputs)
    if usual := workspace.usual_values(frozenset(node.detail for node in inputs)):
        first = continuation.prepare(first, usual)
    return continued(first, continuation)


def _areas_in(args: Sequence[Any]) -> list[Area]:
    inner = [area for arg in args if type(arg) is Branches for area in _areas_in(arg.options)]
    return [arg for arg in args if type(arg) is Area] + inner


def touch(workspace: Caller, project: Project, function: Procedure, caller: Cell | None) -> None:
    reach, cells = reach_of(project, function), _cells(workspace, caller)
    hidden = HiddenReads(
        f"the function {function.title}, with the cells that it reads in {reach.unknown or 'its code'}"
    )
    if reach.unknown or (reach.addresses and caller is None):
        raise hidden
    for title, text in sorted(reach.addresses, key=str):
        sheet = cells.caller.sheet if title is None else workspace.sheet(title)
        if sheet is None:
            continue
        # A whole sheet is safe to read only if it is all data: a formula there might wait for this very cell.
        if text is None and workspace.host.formulas_on(sheet):
            raise hidden
        try:
            with suppress(Fault):
                workspace.grid(cells.area_named(text, sheet) if text else Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN))
        except Unsupported as reason:
            raise hidden if type(reason) is Unsupported else reason from None

"""Calls to functions that are not Excel's own. Those in the workbook's VBA are read from its saved file.

The compiler is imported only when a formula calls one of them, since most workbooks have none.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from xlrel.formula.addresses import Cell
from xlrel.formula.values import Unsupported
from xlrel.sheet.cells.host import Host
from xlrel.sheet.cells.macro_caller import Caller

if TYPE_CHECKING:
    from xlrel.formula.vba.project import Procedure, Project

_WITHOUT_VBA = (".xlsx", ".xltx", ".ods", ".fods", ".csv")
Version = tuple[int, int]


def saved_version(host: Host) -> Version | None:
    """Return a stamp that changes whenever the workbook is saved, or None if it has no file that can hold VBA."""
    path = host.saved_at()
    if path is None or path.suffix.lower() in _WITHOUT_VBA:
        return None
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _project(host: Host) -> "Project | str | None":
    """Return the workbook's VBA project, a text that says why it cannot be read, or None if no file can hold one."""
    if (version := saved_version(host)) is None:
        return None
    from xlrel.formula.vba.storage import project_in

    return project_in(host.saved_at(), version)


def _function(host: Host, name: str) -> "tuple[Project, Procedure] | None":
    project = _project(host)
    if project is None or isinstance(project, str):
        return None
    function = project.function(name)
    return (project, function) if function else None


def has_macros(host: Host) -> bool:
    """Whether the saved file has a function that a cell could call."""
    project = _project(host)
    return project is not None and not isinstance(project, str) and bool(project.functions)


def call_macro(workspace: Caller, name: str, args: Sequence[Any]) -> Any:
    found = _function(workspace.host, name)
    if found is None:
        raise Unsupported(f"the function {name}{_why_missing(workspace.host)}")
    from xlrel.sheet.cells.macro_calls import value_of

    return value_of(workspace, *found, args)


def _why_missing(host: Host) -> str:
    if isinstance(project := _project(host), str):
        return f" ({project})"
    return " (if it is in this workbook's VBA, save the workbook as .xlsm on a disk)" if host.is_live else ""


def touch_macro(workspace: Caller, name: str, caller: Cell | None) -> None:
    """Read the cells that a function's code names, to learn what it depends on when it cannot be computed."""
    if found := _function(workspace.host, name):
        from xlrel.sheet.cells.macro_calls import touch

        touch(workspace, *found, caller)

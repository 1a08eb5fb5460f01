"""Finds from its source whether a function indexes outside a range argument. Used when it cannot be compiled."""

from collections.abc import Iterator, Sequence
from typing import Any

from xlrel.formula.addresses import Area
from xlrel.formula.vba.names import called, parts
from xlrel.formula.vba.project import Procedure, Project
from xlrel.formula.vba.syntax import Assign, Expression, Held, Index, Literal, Member, Name

Holder = tuple[Procedure, str, Area]  # a variable of that procedure, which may hold the range


def reads_beyond(project: Project, function: Procedure, args: Sequence[Any]) -> bool:
    """Tell whether `function`, or a procedure that it passes a range to, plainly indexes outside that range."""
    pairs = zip(function.body.parameters, args, strict=False)
    holders: list[Holder] = [(function, each.name, arg) for each, arg in pairs if type(arg) is Area]
    for procedure, name, area in holders:
        for part in parts(procedure.body.instructions):
            if type(part) is Index and _is_range(part.target, name) and _leaves(part, area):
                return True
            new = [(other, alias, area) for other, alias in _handed_to(project, procedure, part, name)]
            holders += [holder for holder in new if holder not in holders]
    return False


def _is_range(expression: Expression | None, name: str) -> bool:
    if isinstance(expression, Held):
        return _is_range(expression.source, name)
    if isinstance(expression, Member) and expression.name in ("item", "cells", "rows", "columns"):
        return _is_range(expression.owner, name)
    return isinstance(expression, Name) and expression.name == name


def _handed_to(project: Project, procedure: Procedure, part: object, name: str) -> Iterator[tuple[Procedure, str]]:
    if type(part) is Assign and isinstance(part.target, Name) and _is_range(part.value, name):
        yield procedure, part.target.name
    elif type(part) is Index and (callee := called(project, procedure, part.target)):
        for argument, parameter in zip(part.args, callee.body.parameters, strict=False):
            if _is_range(argument.value, name):
                yield callee, argument.name or parameter.name


def _leaves(index: Index, area: Area) -> bool:
    kind = index.target.name if isinstance(index.target, Member) else ""
    count = {"rows": area.height, "columns": area.width}.get(kind, area.height * area.width)
    sizes = (area.height, area.width) if len(index.args) == 2 else (count,)
    return any(_exceeds(arg.value, size) for arg, size in zip(index.args, sizes, strict=False))


def _exceeds(subscript: Expression | None, size: int) -> bool:
    """Tell whether a subscript lies outside 1 to `size`. A computed one does if `size` is 1: why else compute it?"""
    if not isinstance(subscript, Literal):
        return size == 1
    number = getattr(subscript.value, "number", subscript.value)
    return not (isinstance(number, float) and 1 <= number <= size)

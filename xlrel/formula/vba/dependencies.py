"""Finds from its source which cells a function may read besides its arguments. Used when it cannot be compiled."""

from functools import lru_cache
from typing import NamedTuple

from xlrel.formula.vba.names import assigned_in, called, parts, root_of
from xlrel.formula.vba.project import Procedure, Project
from xlrel.formula.vba.syntax import Assign, Expression, Held, Index, Literal, Member, Name, Refused, Variable
from xlrel.formula.vba.tokens import word_set

_READING_NAMES = word_set("range cells rows columns evaluate names activecell selection run callbyname")
_READING_MEMBERS = word_set(
    "range evaluate names run offset resize end currentregion entirerow entirecolumn usedrange caller thiscell "
    "listobjects referstorange next previous find"
)
_READING_WORDS = _READING_NAMES | _READING_MEMBERS
_OF_A_SHEET = frozenset({"cells", "rows", "columns"})


class Address(NamedTuple):
    """Sheets(sheet).Range(text). A `sheet` of None is the caller's sheet, and a `text` of None is the whole sheet."""

    sheet: str | None
    text: str | None


class Dependencies(NamedTuple):
    addresses: frozenset[Address]
    unknown: str  # the first place in the code that may read cells without a literal address, or ""


@lru_cache(maxsize=256)
def reach_of(project: Project, function: Procedure) -> Dependencies:
    addresses, unknown, own = set(), "", _called_by(project, function)
    for procedure in own:
        body = procedure.body
        for instruction, line in zip(body.instructions, body.lines, strict=True):
            understood: list[object] = []
            for part in parts(instruction):
                if type(part) is Index and (address := _address(project, part)):
                    addresses.add(address)
                    understood.append(part.target)
                elif not any(part is known for known in understood) and _reads_elsewhere(project, procedure, own, part):
                    unknown = unknown or procedure.place(line)
        is_unread = len(body.instructions) == 1 and type(body.instructions[0]) is Refused and not body.variables
        if is_unread:
            unknown = unknown or procedure.place(procedure.heading.number)
    return Dependencies(frozenset(addresses), unknown)


@lru_cache(maxsize=4096)
def _called_by(project: Project, function: Procedure) -> tuple[Procedure, ...]:
    """Return `function` and every procedure that it calls, directly or not."""
    found, queue = {function: None}, [function]
    for procedure in queue:
        for part in parts(procedure.body.instructions):
            if (callee := called(project, procedure, part)) and callee not in found:
                found[callee] = None
                queue.append(callee)
    return tuple(found)


def _text_argument(expression: Expression, *names: str) -> str | None:
    if isinstance(expression, Index) and getattr(expression.target, "name", "") in names and len(expression.args) == 1:
        argument = expression.args[0].value
        return argument.value if isinstance(argument, Literal) and isinstance(argument.value, str) else None
    return None


def _sheet(project: Project, owner: Expression) -> str | None:
    if isinstance(owner, Held):
        return _sheet(project, owner.source)
    return project.sheets.get(owner.name) if isinstance(owner, Name) else _text_argument(owner, "sheets", "worksheets")


def _address(project: Project, call: Index) -> Address | None:
    text, target = _text_argument(call, "range"), call.target
    if isinstance(target, Member) and target.name in ("range", *_OF_A_SHEET):
        sheet = _sheet(project, target.owner)
        return None if sheet is None else Address(sheet, text)
    return None if text is None else Address(None, text)


def _reads_elsewhere(project: Project, procedure: Procedure, own: tuple[Procedure, ...], part: object) -> bool:
    declared = procedure.body.variables
    if type(part) is Member and type(part.owner) is Name and (module := project.modules.get(part.owner.name)):
        return _may_carry_cells(project, module.members.get(part.name), own)
    if type(part) is Member:
        owner = part.owner.source if isinstance(part.owner, Held) else part.owner
        variable = declared.get(owner.name) if isinstance(owner, Name) else None
        is_range = variable is not None and (variable.kind == "range" or variable in procedure.body.parameters)
        is_of_argument = is_range or (isinstance(owner, Member) and owner.name in _OF_A_SHEET)
        return part.name in _READING_MEMBERS or (part.name in _OF_A_SHEET and not is_of_argument)
    if type(part) is not Name or part.name in declared:
        return False
    if found := project.member(part.name, procedure.module):
        return _may_carry_cells(project, found[1], own)
    return part.name in _READING_NAMES and part.name not in assigned_in(procedure)


def _may_carry_cells(project: Project, member: Procedure | Variable | None, own: tuple[Procedure, ...]) -> bool:
    """Whether a module's member is a variable in which other code may have left a cell, or its value."""
    if not isinstance(member, Variable) or member.value is not None:
        return False
    setters = _setters(project, member.name)
    if not setters:  # the code behind the sheets, which is not read, can set a public one
        return "private" not in member.modifiers
    return any(setter not in own and _sees_cells(project, setter) for setter in setters)


def _procedures(project: Project) -> list[Procedure]:
    members = (member for module in project.modules.values() for member in module.members.values())
    return [member for member in members if isinstance(member, Procedure)]


@lru_cache(maxsize=256)
def _setters(project: Project, name: str) -> list[Procedure]:
    """List the procedures that may set the variable `name`, by assigning it or by passing it to a procedure."""

    def sets(procedure: Procedure, part: object) -> bool:
        if type(part) is Assign and isinstance(part.target, Member) and part.target.name == name:
            return True
        if type(part) is Index and called(project, procedure, part.target):
            return any(arg.value and root_of(arg.value) == name for arg in part.args)
        return False

    return [
        each
        for each in _procedures(project)
        if name not in each.body.variables
        and (name in assigned_in(each) or any(sets(each, part) for part in parts(each.body.instructions)))
    ]


@lru_cache(maxsize=256)
def _sees_cells(project: Project, setter: Procedure) -> bool:
    """Tell whether `setter` may see cells: it has arguments, a function calls it, or its code may name a cell."""
    is_called_by_cells = any(setter in _called_by(project, each) for each in _procedures(project) if each.has_result)
    everything = (part for each in _called_by(project, setter) for part in parts(each.body.instructions))
    names_cells = any(type(part) is Refused or getattr(part, "name", "") in _READING_WORDS for part in everything)
    return is_called_by_cells or bool(setter.body.parameters) or names_cells

"""What a name means inside a procedure, and whether an expression is a Variant by its declarations."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from xlrel.formula.vba import library, syntax
from xlrel.formula.vba.project import Module, Procedure, Project
from xlrel.formula.vba.syntax import Assign, Binary, Expression, Held, Index, Member, Name, Unary, Variable
from xlrel.formula.vba.tokens import word_set

# VBA's and Excel's own names that need no arguments. Any other name that is not declared is an empty Variant.
_HOST_NAMES = word_set(
    "now date time timer rnd null curdir command dir freefile doevents erl error me debug selection activecell "
    "activewindow activechart activeprinter workbooks windows names charts rows columns addins calculate calendar "
    "userforms commandbars"
)
_WHOLE_MEMBERS = frozenset({"count", "countlarge", "row", "column", "number", "name"})


def parts(tree: Any) -> Iterator[Any]:
    """Every instruction and expression in a list or a tree of them."""
    stack = [tree]
    while stack:
        part = stack.pop()
        if isinstance(part, tuple | list):
            yield part
            if type(part) not in (syntax.Literal, Held):
                stack += part
            if type(part) is syntax.Hold:
                stack.append(part.held.source)


def called(project: Project, within: Procedure, target: Expression) -> Procedure | None:
    """The workbook's procedure that `Name` or `Module.Name` stands for."""
    if not isinstance(target, Name | Member):
        return None
    module = within.module
    if isinstance(target, Member) and isinstance(target.owner, Name):
        module = project.modules.get(target.owner.name, module)
    found = project.member(target.name, module)
    return found[1] if found and isinstance(found[1], Procedure) else None


def root_of(target: Expression) -> str:
    """The variable that an assignment changes."""
    while True:
        match target:
            case Index(inner) | Member(inner) | Held(_, inner):
                target = inner
            case _:
                return target.name if isinstance(target, Name) else ""


@lru_cache(maxsize=1024)
def assigned_in(procedure: Procedure) -> frozenset[str]:
    changing = (Assign, syntax.ReDim, syntax.NextItem)
    return frozenset(root_of(step.target) for step in procedure.body.instructions if isinstance(step, changing))


def is_implicit(name: str, procedure: Procedure | None) -> bool:
    """Tell whether an undeclared name is an implicit variable, and not one of VBA's or Excel's own names."""
    is_the_hosts = name in _HOST_NAMES or name.startswith(("vb", "xl", "mso"))
    return procedure is not None and (not is_the_hosts or name in assigned_in(procedure))


def implicit_kind(name: str, procedure: Procedure) -> str:
    return procedure.suffixed.get(name) or procedure.module.default_kinds.get(name[0], "variant")


class Declarations:
    def __init__(self, project: Project, module: Module, procedure: Procedure | None) -> None:
        self._project, self._module, self._procedure = project, module, procedure

    def is_variant(self, expression: Expression) -> bool:
        return self._kind(expression) == "variant"

    def _kind(self, expression: Expression) -> str:
        """The declared type, or "" for some type that is not Variant."""
        match expression:
            case Name(name):
                return self._of_name(name, self._module)
            case Held(_, source) | Unary(_, source):
                return self._kind(source)
            case Binary(_, left, right):
                return "variant" if self.is_variant(left) or self.is_variant(right) else ""
            case Index(target):
                kind = self._kind(target)
                return "variant" if kind in ("range", "object") else kind.removesuffix("()")
            case Member(owner, name):
                return self._of_member(owner, name)
        return ""

    def _of_member(self, owner: Expression, name: str) -> str:
        if isinstance(owner, Name) and owner.name in self._project.modules:
            return self._of_name(name, self._project.modules[owner.name])
        if record := self._project.fields(self._kind(owner), self._module):
            return next((field.kind for field in record[1] if field.name == name), "")
        source = owner.source if isinstance(owner, Held) else owner
        is_typed_function = isinstance(source, Name | Member) and source.name == "worksheetfunction"
        if is_typed_function and name not in ("index", "vlookup", "hlookup", "lookup", "choose", "transpose"):
            return ""
        return "" if name in _WHOLE_MEMBERS else "variant"

    def _of_name(self, name: str, module: Module) -> str:
        procedure = self._procedure
        declared: Procedure | Variable | None = procedure.body.variables.get(name) if procedure else None
        if declared is None and (found := self._project.member(name, module)):
            declared = found[1]
        if isinstance(declared, Procedure):
            declared = declared.body.variables.get(name)
        if declared is not None:
            return "" if "const" in declared.modifiers else declared.kind
        if name in library.FUNCTIONS or name in library.CONSTANTS:
            return "variant" if name in library.GIVING_VARIANTS else ""
        return implicit_kind(name, procedure) if procedure else ""

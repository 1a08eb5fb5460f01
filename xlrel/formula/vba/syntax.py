"""A parsed module. A procedure is a flat list of instructions, so that every block, Exit and GoTo is a jump.

Names and types are in lower case. A type that ends in "()" is an array.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple


class Literal(NamedTuple):
    value: Any


class Name(NamedTuple):
    name: str


class Member(NamedTuple):
    owner: "Expression"
    name: str


class Argument(NamedTuple):
    value: "Expression | None"
    name: str = ""


class Index(NamedTuple):
    """A call or a subscript, which look the same."""

    target: "Expression"
    args: tuple[Argument, ...]


class Unary(NamedTuple):
    """The operator "(" keeps its brackets, which pass a variable by value."""

    operator: str
    operand: "Expression"


class Binary(NamedTuple):
    operator: str
    left: "Expression"
    right: "Expression"


class Held(NamedTuple):
    """The value that `source` had when its With, Select Case or For began."""

    name: str
    source: "Expression"


class Refused(NamedTuple):
    """An expression or an instruction that is an error only if it is reached."""

    what: str


Expression = Literal | Name | Member | Index | Unary | Binary | Held | Refused
Bounds = tuple[tuple[Expression | None, Expression], ...]


@dataclass(eq=False, slots=True)
class Label:
    place: int = -1


class Assign(NamedTuple):
    target: Expression
    value: Expression
    is_set: bool = False


class Hold(NamedTuple):
    held: Held
    as_object: bool


class Evaluate(NamedTuple):
    call: Expression


class Jump(NamedTuple):
    to: Label


class JumpUnless(NamedTuple):
    condition: Expression
    to: Label


class ForTest(NamedTuple):
    counter: Expression
    limit: Held
    step: Held
    done: Label


class NextItem(NamedTuple):
    target: Expression
    collection: Held
    position: Held
    done: Label


class ReDim(NamedTuple):
    target: Expression
    bounds: Bounds
    kind: str | None
    preserve: bool


class Erase(NamedTuple):
    target: Expression


class OnError(NamedTuple):
    to: Label | None
    resumes_next: bool = False


class Resume(NamedTuple):
    to: Label | None  # None for Resume Next


Instruction = (
    Assign | Hold | Evaluate | Jump | JumpUnless | ForTest | NextItem | ReDim | Erase | OnError | Resume | Refused
)


class Variable(NamedTuple):
    """A declared name. With a `value`, it is a constant or an Optional parameter with that default."""

    name: str
    kind: str
    bounds: Bounds = ()
    value: Expression | None = None
    modifiers: frozenset[str] = frozenset()


@dataclass(eq=False)
class Body:
    parameters: list[Variable] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)  # the parameters and the result too
    instructions: list[Instruction] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @cached_property
    def looped(self) -> frozenset[int]:
        """The indices of the instructions that lie within a loop."""
        found, top = set(), len(self.instructions)
        for place, instruction in reversed(list(enumerate(self.instructions))):
            top = min(top, instruction.to.place) if type(instruction) is Jump and instruction.to.place <= place else top
            if top <= place:
                found.add(place)
        return frozenset(found)

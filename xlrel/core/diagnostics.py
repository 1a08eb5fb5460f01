"""A warning: a reason why a number that is returned may be wrong."""

from collections.abc import Collection, Iterable
from enum import Enum, auto
from typing import Any, Self


class Concern(Enum):
    # The variables table, or a cases file
    UNREAD_HEADING = auto()
    UNREAD_COLUMN = auto()
    UNHEADED_SPREAD = auto()
    HEADER_OUTSIDE = auto()
    VALUES_DISAGREE = auto()
    MAY_BE_TOTAL = auto()
    # The model
    UNREACHED_VARIABLE = auto()
    HELD_AT_MEAN = auto()
    IDLE_CHANGE = auto()
    FAILURE_UNCLEAR = auto()
    LOOKS_SOLVED = auto()
    TWO_SOLUTIONS = auto()
    # The limit state itself, whatever the method
    POLE = auto()
    UNDEFINED = auto()
    ONLY_TOUCHES = auto()
    # The plane (FORM) or paraboloid (SORM) that approximates the limit state
    RIVALS = auto()
    JUMP = auto()
    STEPS = auto()
    SAFE_BEHIND = auto()
    CURVATURE = auto()
    NOT_NEAREST = auto()
    NOT_CONVERGED = auto()
    # Samples
    ONE_OUTCOME = auto()
    IMPRECISE = auto()
    UNEVEN_WEIGHTS = auto()
    ESTIMATES_DISAGREE = auto()
    UNKNOWN_TAIL = auto()
    # A design value
    CHANGE_OF_SIGN = auto()
    SEVERAL_ROOTS = auto()


class Diagnostic(str):
    """A warning's text, with its `kind` and its `subjects`: the variables or cells that it concerns."""

    kind: Concern
    subjects: tuple[str, ...]

    def __new__(cls, kind: Concern, text: str, subjects: Iterable[object] = ()) -> Self:
        diagnostic = super().__new__(cls, text)
        diagnostic.kind, diagnostic.subjects = kind, tuple(map(str, subjects))
        return diagnostic

    def __reduce__(self) -> tuple[Any, ...]:  # results cross between processes
        return Diagnostic, (self.kind, str(self), self.subjects)

    def within(self, place: str) -> "Diagnostic":
        """Prefix the warning with the part of a larger result that it concerns, such as "mode 2"."""
        return Diagnostic(self.kind, f"{place}: {self}", self.subjects)


def status_of(warnings: Collection[str]) -> str:
    return "warning: " + ". ".join(warnings) if warnings else "ok"

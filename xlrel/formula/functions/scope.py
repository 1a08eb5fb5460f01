"""What a function may ask of whoever evaluates its formula."""

from collections.abc import Callable
from typing import Any, Protocol

from xlrel.formula.addresses import Cell
from xlrel.formula.references import Workspace
from xlrel.formula.syntax import Expression


class Scope(Protocol):
    cell: Cell
    arrays: bool  # False where a range meets an operator by implicit intersection

    @property
    def workspace(self) -> Workspace: ...

    def evaluate(self, expression: Expression) -> Any:
        """Evaluate an expression, leaving references unread."""

    def operand(self, expression: Expression) -> Any:
        """Evaluate an expression and read its references, as an operator would."""

    def as_array(self, expression: Expression) -> Any:
        """Like `evaluate`, as part of an array formula."""

    def sized_operand(self, expression: Expression) -> Any:
        """Like `operand`, but an array whose size varies is given as Branches, and not refused."""

    def callable(self, expression: Expression, count: int) -> Callable[..., Any]:
        """Turn an expression that gives a LAMBDA of `count` arguments into a Python function."""

    def read(self, value: Any) -> Any:
        """References replaced by what they hold."""

    def single(self, value: Any) -> Any:
        """Reduce a range to one cell by implicit intersection, or an array to its first entry."""

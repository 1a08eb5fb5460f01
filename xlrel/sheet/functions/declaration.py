"""A worksheet function is declared once. Every host, and the reference page, derives from that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.core.diagnostics import Diagnostic, status_of
from xlrel.core.errors import AnalysisError, ModelError, OutOfTime, XlrelError
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Unsupported
from xlrel.methods.monte_carlo import SimulationResult
from xlrel.methods.results import Result
from xlrel.model.utilisations import with_cause
from xlrel.sheet.answers import Answer, Rows, error_value, table
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.study.problems import Study, read_study
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.options import Options, read_options


class Argument(NamedTuple):
    name: str
    help: str
    optional: bool = False
    repeats: bool = False  # only the last argument can repeat


class Shape(Enum):
    """The kind of table that a function returns, which decides how an error or a warning shows."""

    NUMBER = "one number"
    RESULT = "a result table"  # beta, pf and status, then more
    SWEEP = "a table with a status column"
    BLOCK = "a block with no status"
    SUMMARY = "a table about a sample"
    LISTING = "a table that ends with its status"


@dataclass(frozen=True)
class Declaration:
    name: str
    summary: str
    arguments: tuple[Argument, ...]
    shape: Shape
    width: int  # the most columns that it returns
    returns: str
    implementation: Callable[["Request"], Answer]
    header: tuple[str, ...] = ()  # of a table with a status column
    is_square: bool = False

    @property
    def takes_problem(self) -> bool:
        return any(argument.name == "variables" for argument in self.arguments)

    def answer(self, scenario: Scenario, cell: Cell, args: Sequence[Any]) -> Answer:
        try:
            request = Request(self, scenario, cell, args)
            with limits.time_budget(request.options.get("time")):
                return self._answer(request)
        except ModelError as error:
            return self.refusal(ModelError(scenario.book.stored.explained(str(error))))
        except XlrelError as error:
            return self.refusal(error)
        except Unsupported as reason:
            return self.refusal(ModelError(f"xlrel cannot compute {reason}"))

    def _answer(self, request: "Request") -> Answer:
        try:
            return self.implementation(request)
        except AnalysisError as error:
            # A method sees only that g cannot fail. The study may know why: a utilisation was given as a margin.
            is_explained = self.takes_problem and not isinstance(error, OutOfTime) and "study" in vars(request)
            raise with_cause(error, request.study.failure_warnings) if is_explained else error from None

    def refusal(self, error: XlrelError) -> Answer:
        value, status = error_value(error), f"error: {error}"
        rows: dict[Shape, Rows] = {
            Shape.RESULT: [["beta", value], ["pf", value], ["status", status]],
            Shape.SWEEP: [list(self.header), [*[value] * (len(self.header) - 1), status]],
            Shape.SUMMARY: [[value, value], [status, value]],
            Shape.LISTING: [["name", value], ["status", status]],
        }
        return Answer(self.name, rows.get(self.shape, [[value]]), str(error), statuses=[status])


class Request:
    """One call's arguments."""

    def __init__(self, function: Declaration, scenario: Scenario, cell: Cell, args: Sequence[Any]) -> None:
        self.function, self.scenario, self.cell, self.args = function, scenario, cell, args
        names = [argument.name for argument in function.arguments]
        if len(args) > len(names) and not function.arguments[-1].repeats:
            raise ModelError(f"{function.name} takes at most {len(names)} arguments: {', '.join(names)}")
        given = [*args, *[None] * (len(names) - len(args))]
        self.blocks = [Block(scenario, cell, names[min(place, len(names) - 1)], arg) for place, arg in enumerate(given)]

    def __getitem__(self, name: str) -> Block:
        return next(block for block in self.blocks if block.name == name)

    @cached_property
    def options(self) -> Options:
        return read_options(self.blocks[-1]) if self.blocks[-1].name == "options" else {}

    @cached_property
    def study(self) -> Study:
        limit_states, variables, correlation, _ = self.blocks[-4:]
        survived = next((block for block in self.blocks if block.name == "survived"), None)
        several = limit_states.name == "limit_states"
        return read_study(limit_states, variables, correlation, self.options, several, survived)

    def pick(self, *keys: str) -> dict[str, Any]:
        return {key: self.options[key] for key in keys if key in self.options}

    def reply(self, rows: Sequence[Sequence[Any]], warnings: Sequence[Diagnostic] = (), **details: Any) -> Answer:
        """A warning with no status to show in becomes #NUM!, unless the call allows it."""
        function, allowed = self.function, self.options.get("warnings") == "allow"
        if warnings and not allowed and function.shape in (Shape.NUMBER, Shape.BLOCK):
            raise AnalysisError(f"{status_of(warnings)} (warnings=allow gives the number all the same)")
        statuses = _statuses(function.shape, rows)
        return Answer(function.name, table(rows), None, tuple(warnings), allowed, statuses=statuses, **details)

    def reply_with(self, result: Result, rows: Sequence[Sequence[Any]]) -> Answer:
        """Reply with one result and its warnings. A result table gets the rows beta, pf and status put first."""
        study = self.study if self.function.takes_problem else None
        warnings = (*(study.all_warnings if study else ()), *result.warnings)
        if self.function.shape is Shape.RESULT:
            rows = [("beta", result.beta), ("pf", result.pf), ("status", status_of(warnings)), *rows]
        # Where no failure was seen, only the bound is known.
        beta = result.beta_interval[0] if isinstance(result, SimulationResult) and not result.failures else result.beta
        return self.reply(rows, warnings, beta=beta, result=result, study=study)


def _statuses(shape: Shape, rows: Sequence[Sequence[Any]]) -> set[str]:
    """Collect a table's statuses, other than ok."""
    status_rows = {Shape.RESULT: slice(2, 3), Shape.SWEEP: slice(1, None), Shape.LISTING: slice(-1, None)}
    return {row[-1] for row in rows[status_rows.get(shape, slice(0))]} - {"ok"}


FUNCTIONS: dict[str, Declaration] = {}

OPTIONS = Argument("options", 'Text such as "threshold=1, seed=2", or a two-column range', optional=True)
PROBLEM = (
    Argument(
        "limit_state",
        "The cell with the margin or the verdict, or text such as R - S. By default, failure is at 0 or below",
    ),
    Argument(
        "variables",
        "The table of variables: name, distribution, mean, sd. Leave out to use RELIAB_VAR cells",
        optional=True,
    ),
    Argument("correlation", "A correlation matrix, or rows of name, name, rho", optional=True),
    OPTIONS,
)


def declare(
    summary: str,
    arguments: Sequence[Argument],
    shape: Shape = Shape.NUMBER,
    width: int = 1,
    returns: str = "",
    header: tuple[str, ...] = (),
    is_square: bool = False,
) -> Callable[[Callable[[Request], Answer]], Callable[[Request], Answer]]:
    def register(implementation: Callable[[Request], Answer]) -> Callable[[Request], Answer]:
        name = implementation.__name__.upper()
        FUNCTIONS[name] = Declaration(
            name, summary, tuple(arguments), shape, width, returns, implementation, header, is_square
        )
        return implementation

    return register

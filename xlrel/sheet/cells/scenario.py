"""A workbook, and one set of changed inputs under which its RELIAB_ calls are answered."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

from xlrel.core.errors import suggestion
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.interpreter import Interpreter
from xlrel.formula.syntax import Expression
from xlrel.formula.values import Branches, Constant, ErrorValue, Grid, Unsupported
from xlrel.sheet.answers import Answer
from xlrel.sheet.cells.calculation import CHANGED, PROVISIONAL, Blocked, Calculation, Outcome
from xlrel.sheet.cells.host import Formula, Host
from xlrel.sheet.cells.stored import StoredValues
from xlrel.sheet.cells.workspace import PREFIX


class WorksheetFunction(Protocol):
    @property
    def takes_problem(self) -> bool: ...

    def answer(self, scenario: "Scenario", cell: Cell, args: Sequence[Any]) -> Answer: ...


class Book:
    """What all scenarios of one workbook share. It lives only while the host cannot change."""

    def __init__(
        self,
        host: Host,
        functions: Mapping[str, WorksheetFunction],
        zones: Sequence[Area] = (),
        callers: Mapping[Cell, Callable[[], Sequence[Formula]]] | None = None,
        analyses: dict[object, Any] | None = None,
    ) -> None:
        """`callers` finds the formulas that may have made a live call, since a calling cell must not be read."""
        self.host, self.functions, self.zones, self._callers = host, functions, zones, callers or {}
        self.stored = StoredValues(host)
        self.traces: dict[object, Any] = {}
        self.tables: dict[object, Any] = {}
        self.analyses = {} if analyses is None else analyses
        self.open_calls: set[object] = set()

    @cached_property
    def unchanged(self) -> "Scenario":
        return Scenario(self)

    def formulas_calling_from(self, cell: Cell) -> Sequence[Formula]:
        if cell in self._callers:
            return self._callers[cell]()
        return [formula] if (formula := self.host.formula(cell)) else []


class Scenario(Calculation):
    """`cells` get other values, and `parameters` such as "Fy.sd" override the variables tables.

    A scenario that is `one_of_many` has its changed numbers compiled as inputs, so that all share one graph.
    """

    def __init__(
        self,
        book: Book,
        cells: Mapping[Cell, Constant] | None = None,
        parameters: Mapping[str, float] | None = None,
        one_of_many: bool = False,
    ) -> None:
        self.book, self.cells, self.parameters, self.one_of_many = book, cells or {}, parameters or {}, one_of_many
        super().__init__(book.host, book.stored, {c: Outcome(v, CHANGED) for c, v in self.cells.items()}, book.zones)
        self.answers: dict[Cell, dict[object, Answer]] = {}
        self.studies: dict[object, Any] = {}

    def constant(self, cell: Cell) -> Constant:
        if self.host.is_live and not self.cells:
            return self.host.shown(cell)  # type: ignore[return-value]
        return self.get(cell).value

    def constants(self, area: Area) -> Collection[Constant]:
        """Return the values of the cells that are not empty, row by row. A computed range is cached."""
        if self.host.is_live and not self.cells:
            return self.host.numbers(area) or list(map(self.host.shown, self.host.occupied(area)))  # type: ignore[arg-type]
        return self.settled(self.grid, area).value.cells.values()

    def evaluated(self, cell: Cell, expression: Expression) -> Any:
        """Part of a formula as if it stood in `cell`. A reference stays an Area."""
        return self.settled(lambda: Interpreter(self, cell).evaluate(expression), cell=cell).value

    def call(self, name: str, args: Sequence[Any]) -> Any:
        if not name.startswith(PREFIX):
            return super().call(name, args)
        if self._attempt.flags & PROVISIONAL:
            raise Blocked(f"{self._attempt.cell} depends on its own result, which is a circular reference")
        self._attempt.calls_add_in = True
        return self.answer(self._attempt.cell, name, args).value

    def answer(self, cell: Cell, name: str, args: Sequence[Any]) -> Answer:
        if Branches in map(type, args):
            raise Unsupported(f"{name} of a range that varies")
        key = (name, *map(argument_key, args))
        answers = self.answers.setdefault(cell, {})
        if name not in self.book.functions:
            unknown = f"there is no function {name}{suggestion(name, self.book.functions)}"
            answers[key] = Answer(name, [[ErrorValue.NAME]], unknown)
        if key not in answers:
            if (cell, key) in self.book.open_calls:
                raise Blocked(f"{cell} depends on its own result, which is a circular reference")
            self.book.open_calls.add((cell, key))
            try:
                answers[key] = self.book.functions[name].answer(self, cell, args)
            finally:
                self.book.open_calls.discard((cell, key))
        return answers[key]


def argument_key(arg: Any) -> object:
    if type(arg) is Grid:
        return arg.shape, tuple((place, type(value), value) for place, value in arg.cells.items()), arg.fill
    return type(arg), arg

"""What passes between a function and its workbook: arguments, cells, Excel's functions and the result.

A function can only read, and only through the workspace, so that a cell varies here as it does in a formula.
"""

from collections.abc import Sequence
from typing import Any

from xlrel.core import limits
from xlrel.core.errors import ModelError, quoted
from xlrel.formula import syntax
from xlrel.formula.addresses import Area, Cell
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.functions import FUNCTIONS
from xlrel.formula.interpreter import Interpreter
from xlrel.formula.references import Workspace
from xlrel.formula.values import Branches, Choice, ErrorValue, Grid, Joined, Unsupported, branch, flag
from xlrel.formula.vba.conversions import VARYING_TEXT, refuse_unknown
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.values import MISSING, OF_EXCEL, Array, Fault, Mixed, Typed, boolean
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node

_NOT_IN_VBA = frozenset({"INDIRECT", "OFFSET", "ROW", "COLUMN", "ANCHORARRAY", "SINGLE", "IF"})


class NotRead(Exception):
    """An uncached cell was asked for after `Cells.close`."""


class Cells:
    """A caching view of the workspace, so that a loop can be continued later without the workbook."""

    def __init__(self, workspace: Workspace, caller: Cell | None, entered_in: Area | None) -> None:
        self._workspace: Workspace | None = workspace
        self._caller, self._entered_in = caller, entered_in
        self._answers: dict[tuple[Any, ...], Any] = {}
        self._arguments: list[tuple[Area, Grid]] = []

    def close(self) -> None:
        self._workspace = None

    def __getattr__(self, question: str) -> Any:
        """Forward any method of Workspace, and cache its answers."""

        def ask(*args: Any) -> Any:
            if (question, *args) not in self._answers:
                if self._workspace is None:
                    raise NotRead
                self._answers[question, *args] = getattr(self._workspace, question)(*args)
            return self._answers[question, *args]

        if question.startswith("_"):
            raise AttributeError(question)
        return ask

    def call(self, name: str, args: Sequence[Any]) -> Any:
        raise Unsupported(f"a name that calls {name}")

    @property
    def caller(self) -> Area:
        if self._entered_in is None:
            raise Unsupported("the calling cell, outside a cell")
        return self._entered_in

    def read_argument(self, area: Area) -> None:
        """Read a range argument in one go, since each cell found pending later would restart the function."""
        if area.is_cell:
            self.value(area.cell(0, 0))
        self._arguments.append((area, self.grid(area)))

    def at(self, cell: Cell) -> Any:
        for area, grid in self._arguments:
            if area.holds(cell):
                return grid.at(cell.row - area.top, cell.column - area.left)
        return self.value(cell)

    def everything_read(self) -> list[Any]:
        return list(self._answers.values())

    def area_named(self, text: str, sheet: str) -> Area:
        """What Range(text) is on a sheet: an address, a name or a table."""
        try:
            expression = parse_cell_formula(f"={text}")
        except ModelError:
            raise Fault(OF_EXCEL) from None
        if not isinstance(expression, syntax.Reference | syntax.Name | syntax.TableReference):
            raise Unsupported(f"the range {quoted(text)}")
        area = Interpreter(self, Cell(sheet, 1, 1)).evaluate(expression)
        if type(area) is ErrorValue:
            raise Fault(OF_EXCEL)
        if type(area) is not Area:
            raise Unsupported(f"the name {quoted(text)}, which is not a fixed range")
        return area

    def worksheet_function(self, state: State, name: str, args: Sequence[Any], raises: bool) -> Any:
        """WorksheetFunction.X raises an error where Application.X returns it."""
        name = name.upper().replace("_", ".")
        if name not in FUNCTIONS or name in _NOT_IN_VBA:
            raise Unsupported(f"the worksheet function {name}")
        bindings = {f"_{place}": to_sheet(state, arg) for place, arg in enumerate(args) if arg is not MISSING}
        bindings = {key: 0.0 if value is None else value for key, value in bindings.items()}
        parts = [syntax.Omitted() if arg is MISSING else syntax.Name(f"_{place}") for place, arg in enumerate(args)]
        state.spend(16 + sum(len(value.cells) for value in map(self._as_read, bindings.values()) if value) // 2)
        result = Interpreter(self, self._caller, bindings=bindings).evaluate(syntax.Call(name, list(parts)))
        if type(result) is Branches or (type(result) is Area and result.is_cell):
            result = Interpreter(self).read(result)
        value = from_sheet(state, result, is_row_flat=True)
        return _raising(state, value) if raises else value

    def _as_read(self, value: Any) -> Grid | None:
        return value if type(value) is Grid else self._answers.get(("grid", value)) if type(value) is Area else None


def _raising(state: State, value: Any) -> Any:
    if type(value) is Mixed:
        return state.cases(lambda option: _raising(state, option), value)
    if type(value) is ErrorValue:
        raise Fault(OF_EXCEL)
    return state.use(value) if type(value) is Node else value


def from_sheet(state: State, value: Any, is_row_flat: bool = False) -> Any:
    """Convert a formula's value to VBA's. With `is_row_flat` one row has one dimension; a range's Value has two."""
    kind = type(value)
    if kind is Node:
        return state.admit(value)
    if kind is bool:
        return boolean(value)
    if kind is Joined:
        return VARYING_TEXT
    if kind is Grid:
        if value.height * value.width > limits.ARRAY_CELLS:
            raise Unsupported(f"an array of more than {limits.ARRAY_CELLS:,} cells")
        state.spend(value.height * value.width // 4)
        items = [from_sheet(state, value.at(r, c)) for c in range(value.width) for r in range(value.height)]
        bounds = ((1, value.height), (1, value.width))
        return Array("variant", bounds[1:] if is_row_flat and value.height == 1 else bounds, items)
    if kind is Choice or kind is Branches:
        return _one_of(state, value.selector, [from_sheet(state, option, is_row_flat) for option in value.options])
    return value


def _one_of(state: State, selector: Node, options: list[Any]) -> Any:
    """Merge `options` into the one that `selector` indexes. Where the selector is NaN, the value is an error."""
    state.admit(selector)
    may_fail = selector in state.error_values
    known = apply(ops.OR_ELSE, selector, -1.0) if may_fail else selector
    merged = ErrorValue.VALUE if may_fail else options.pop()
    for index, option in reversed(list(enumerate(options))):
        merged = state.merge(as_node(apply(ops.EQUAL, known, float(index))), option, merged)
    return merged


def to_sheet(state: State, value: Any) -> Any:
    refuse_unknown(value)
    kind = type(value)
    if kind is Typed:
        return flag(value.number) if value.kind == "boolean" else value.number
    if kind is Mixed:
        merged = to_sheet(state, value.options[-1][1])
        for holds, option in reversed(value.options[:-1]):
            merged = branch(as_node(holds), [merged, to_sheet(state, option)])
        return merged
    if kind is Array:
        return _grid(state, value)
    return value if value is None or kind in (float, Node, str, ErrorValue, Area) else ErrorValue.VALUE


def _grid(state: State, array: Array) -> Grid | ErrorValue:
    sizes = [high - low + 1 for low, high in array.bounds]
    if array.fields is not None or not array.items or len(sizes) > 2:
        return ErrorValue.VALUE
    state.spend(len(array.items) // 4)
    height, width = sizes if len(sizes) == 2 else (1, sizes[0])
    items = [to_sheet(state, item) for item in array.items]
    if height == 1 and all(type(item) is Grid and item.shape == (1, items[0].width) for item in items):
        return Grid.of([item.rows()[0] for item in items])  # Array(Array(1, 2), Array(3, 4))
    if any(type(item) in (Grid, Area, Branches) for item in items):
        raise Unsupported("an array of arrays or of ranges, outside VBA")
    return Grid.build(height, width, lambda r, c: items[r + c * height])


def numbers_in(value: Any) -> list[Number]:
    """Every varying number in a formula's value."""
    kind = type(value)
    if kind is Choice or kind is Branches:
        return [value.selector, *(number for option in value.options for number in numbers_in(option))]
    if kind is Grid:
        return [number for entry, _ in value.counted() for number in numbers_in(entry)]
    return [value.number] if kind is Joined else [value] if kind is Node else []

"""The values that a formula can have, fixed or varying, and Excel's conversions between them."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.formula.addresses import Area
from xlrel.graph import ops
from xlrel.graph.nodes import NOT_AVAILABLE, UNDEFINED, Node, Number, apply, as_node, pick, where
from xlrel.graph.structure import outcomes

_MOST_CASES = 20_000
_TRUTHS = (False, True)


class ErrorValue(Enum):
    NULL = "#NULL!"
    DIV0 = "#DIV/0!"
    VALUE = "#VALUE!"
    REF = "#REF!"
    NAME = "#NAME?"
    NUM = "#NUM!"
    NA = "#N/A"
    SPILL = "#SPILL!"
    CALC = "#CALC!"

    def __str__(self) -> str:
        return self.value


class Raised(Exception):
    """Carries an error value out of a function, which then returns it."""

    def __init__(self, error: ErrorValue) -> None:
        self.error = error


class Unsupported(Exception):
    """A formula that xlrel cannot compute. Unlike an error value, IFERROR never hides it."""


class Pending(Exception):
    """The formula reads a cell that is not computed yet, and is to be tried again after it."""


Constant = float | str | bool | ErrorValue | None


class Choice(NamedTuple):
    """A varying value that is not always a number: the option whose index `selector` holds."""

    selector: Node
    options: tuple[Any, ...]


class Joined(NamedTuple):
    """Text followed by a varying number, as in the criterion "<"&x. FIXED gives one with no prefix."""

    prefix: str
    number: Node


class Lambda(NamedTuple):
    parameters: list[str]
    body: Any
    bindings: Mapping[str, Any]


class Branches(NamedTuple):
    """A reference or an array that varies: the option whose index `selector` holds."""

    selector: Node
    options: tuple[Any, ...]


Scalar = Constant | Node | Choice | Joined


@dataclass(slots=True)
class Grid:
    """A rectangular array. It is sparse, so a whole column costs only its used cells."""

    height: int
    width: int
    cells: dict[tuple[int, int], Scalar]  # in reading order
    fill: Scalar = None
    origin: Area | None = None  # where the values lie, if that is in another workbook

    @classmethod
    def of(cls, rows: Sequence[Sequence[Scalar]]) -> "Grid":
        height, width = len(rows), len(rows[0])
        places = itertools.product(range(height), range(width))
        return cls(height, width, dict(zip(places, itertools.chain.from_iterable(rows), strict=True)))

    @classmethod
    def build(cls, height: int, width: int, value_at: Callable[[int, int], Scalar]) -> "Grid":
        check_size(height * width)
        cells = {}
        for r in range(height):
            limits.check_time()
            for c in range(width):
                cells[r, c] = value_at(r, c)
        return cls(height, width, cells)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def unlisted(self) -> int:
        return self.height * self.width - len(self.cells)

    def at(self, row: int, column: int) -> Scalar:
        return self.cells.get((row, column), self.fill)

    def stretched(self, row: int, column: int) -> Scalar:
        """Return the value as broadcast into a larger array: a single row or column repeats, and the rest is #N/A."""
        row, column = row if self.height > 1 else 0, column if self.width > 1 else 0
        return self.at(row, column) if row < self.height and column < self.width else ErrorValue.NA

    def rows(self) -> list[list[Scalar]]:
        check_size(self.height * self.width)
        if not self.unlisted:
            return list(map(list, zip(*[iter(self.cells.values())] * self.width, strict=True)))
        return [[self.cells.get((r, c), self.fill) for c in range(self.width)] for r in range(self.height)]

    def counted(self) -> Iterator[tuple[Scalar, float]]:
        """Each value with the number of times that it occurs there. Unlisted blanks are left out."""
        yield from ((value, 1.0) for value in self.cells.values())
        if self.fill is not None and self.unlisted:
            yield self.fill, float(self.unlisted)

    def transposed(self) -> "Grid":
        cells = sorted((((c, r), value) for (r, c), value in self.cells.items()), key=lambda item: item[0])
        return Grid(self.width, self.height, dict(cells), self.fill)


def check_size(cells: int) -> None:
    if cells > limits.ARRAY_CELLS:
        raise Unsupported(f"an array of more than {limits.ARRAY_CELLS:,} cells")


def are_numbers(values: Collection[Any]) -> bool:
    """Tell whether all values are finite floats, so that a long sample need not be checked one by one."""
    return set(map(type, values)) == {float} and math.isfinite(sum(values))


def as_grid(value: Any) -> Grid:
    return value if isinstance(value, Grid) else Grid(1, 1, {(0, 0): value})


def caught(function: Callable[..., Any], *args: Any) -> Any:
    """The function's result, with anything that Excel would call an error as an error value."""
    try:
        result = function(*args)
    except Raised as raised:
        return raised.error
    except ZeroDivisionError:
        return ErrorValue.DIV0
    except OverflowError:
        return ErrorValue.NUM
    return ErrorValue.NUM if type(result) is float and not math.isfinite(result) else result


def elementwise(function: Callable[..., Any], args: Sequence[Any]) -> Any:
    """`function` of scalars, applied across whichever arguments are arrays."""
    if Grid not in map(type, args):
        return caught(function, *args)
    grids = [arg for arg in args if type(arg) is Grid]

    def value_from(take: Callable[[Grid], Scalar]) -> Any:
        result = caught(function, *[take(arg) if type(arg) is Grid else arg for arg in args])
        return result.at(0, 0) if type(result) is Grid else result

    height, width = max(grid.height for grid in grids), max(grid.width for grid in grids)
    if all(
        (grid.shape == (height, width) and grid.unlisted) or grid.shape == (1, 1) != (height, width) for grid in grids
    ):
        places = sorted(set().union(*(grid.cells for grid in grids)))
        cells = {place: value_from(lambda grid: grid.stretched(*place)) for place in places}  # noqa: B023
        return Grid(height, width, cells, value_from(lambda grid: grid.fill if grid.unlisted else grid.at(0, 0)))
    return Grid.build(height, width, lambda r, c: value_from(lambda grid: grid.stretched(r, c)))


def flag(condition: Number) -> Scalar:
    """TRUE or FALSE, from a number that is 1 or 0."""
    if isinstance(condition, Node):
        return Choice(condition, _TRUTHS)
    return ErrorValue.NUM if math.isnan(condition) else bool(condition)


def choose(selector: Node, options: Sequence[Any]) -> Any:
    """One value that is `options[selector]` at every point."""
    if any(type(option) is Grid for option in options):
        return elementwise(lambda *entries: choose(selector, entries), options)
    if all(type(option) in (float, Node, ErrorValue) for option in options):
        return pick(selector, [_error_node(o) if type(o) is ErrorValue else o for o in options])
    distinct: dict[tuple[type, Any], int] = {}

    def index_of(option: Any) -> Number:
        if type(option) is Choice:
            return pick(option.selector, [index_of(inner) for inner in option.options])
        if type(option) is ErrorValue:
            return _error_node(option)
        return float(distinct.setdefault((type(option), option), len(distinct)))

    merged = as_node(pick(selector, [index_of(option) for option in options]))
    return Choice(merged, tuple(option for _, option in distinct))


def branch(selector: Node, options: Sequence[Any]) -> Any:
    """Like `choose`, but references and arrays stay whole for the function that receives them."""
    if any(type(option) in (Area, Grid, Branches, Lambda) for option in options):
        return Branches(selector, tuple(options))
    return choose(selector, options)


def _error_node(error: ErrorValue) -> Node:
    return NOT_AVAILABLE if error is ErrorValue.NA else UNDEFINED


def by_cases(function: Callable[..., Any], *args: Any) -> Any:
    """Call `function` for each combination of options of its Choice and Branches arguments, and merge the results."""
    selectors = {arg.selector: len(arg.options) for arg in args if type(arg) in (Choice, Branches)}
    if not selectors:
        return caught(function, *args)
    if math.prod(selectors.values()) > _MOST_CASES:
        raise Unsupported(f"more than {_MOST_CASES:,} combinations of varying text or references")
    first = next(arg for arg in args if type(arg) in (Choice, Branches))

    def moves_with_first(arg: Any) -> bool:
        return type(arg) is type(first) and arg.selector is first.selector and len(arg.options) == len(first.options)

    cases = ([arg.options[i] if moves_with_first(arg) else arg for arg in args] for i in range(len(first.options)))
    return branch(first.selector, [by_cases(function, *case) for case in cases])


def by_sizes(function: Callable[..., Any], args: Sequence[Any]) -> Any:
    """`function(args)` for each size that an array among them can have."""
    if Branches not in map(type, args):
        return function(args)
    varying = [place for place, arg in enumerate(args) if type(arg) is Branches]

    def in_case(*options: Any) -> Any:
        chosen = dict(zip(varying, options, strict=True))
        return function([chosen.get(place, arg) for place, arg in enumerate(args)])

    return by_cases(in_case, *[args[place] for place in varying])


def listed(value: Any, purpose: str) -> Any:
    """Turn a varying number into a Choice of the few constants that it can be. `purpose` names it in a refusal."""
    if type(value) is Choice and {Node, Joined} & set(map(type, value.options)):
        raise Unsupported(f"{purpose} that varies continuously")
    if type(value) is not Node:
        return value
    possible = outcomes(value)
    if not possible:
        raise Unsupported(f"{purpose} that varies continuously")
    midpoints = tuple((low + high) / 2 for low, high in itertools.pairwise(possible))
    return Choice(as_node(apply(ops.RANK, value, detail=midpoints) * 0.5), tuple(possible))


_PLAIN_NUMBER = re.compile(r" *([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?) *(%?) *")
# A date, a time or a sum of money: Excel reads these as numbers, by rules that depend on its locale.
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|tember|ober|ember)?"
_LOCAL_NUMBER = re.compile(
    rf"[-+(]?[$€£]? ?[0-9][0-9,./: -]*( ?[ap]m| ?[€%)])?"
    rf"|[0-9]{{1,2}}[ /-]?{_MONTH}[0-9,/: -]*|{_MONTH}[ /-][0-9,/: -]+",
    re.IGNORECASE,
)


def number_in_text(text: str) -> float | None:
    match = _PLAIN_NUMBER.fullmatch(text)
    if match is None or not math.isfinite(number := float(match[1])):
        return None
    return number / 100 if match[2] else number


def to_number(value: Any) -> Number:
    kind = type(value)
    if kind is float or kind is Node:
        return value
    if value is None or kind is bool:
        return float(bool(value))
    if kind is str:
        if (number := number_in_text(value)) is not None:
            return number
        if _LOCAL_NUMBER.fullmatch(value.strip()):
            raise Unsupported(f'arithmetic on the text "{value}", whose meaning depends on the locale')
        raise Raised(ErrorValue.VALUE)
    if kind is Choice:
        return as_node(by_cases(to_number, value))
    if kind is Joined:
        if not value.prefix:
            return value.number
        raise Unsupported("text made from a varying number")
    raise Raised(value if kind is ErrorValue else ErrorValue.VALUE)


def to_strict_number(value: Any) -> Number:
    """Convert to a number but refuse TRUE and FALSE, as the functions from the Analysis ToolPak do."""
    return to_number(by_cases(lambda x: ErrorValue.VALUE if type(x) is bool else to_number(x), value))


def to_truth(value: Any) -> Number:
    """1 or 0, as IF reads its condition."""
    if type(value) is Choice:
        if value.options is _TRUTHS:
            return value.selector
        return as_node(by_cases(to_truth, value))
    if type(value) in (str, Joined):
        if type(value) is Joined or value.upper() not in ("TRUE", "FALSE"):
            raise Raised(ErrorValue.VALUE)
        return float(value.upper() == "TRUE")
    number = to_number(value)
    return 1.0 - apply(ops.EQUAL, number, 0.0) if isinstance(number, Node) else float(number != 0)


def to_text(value: Any) -> str:
    if type(value) is str:
        return value
    if value is None:
        return ""
    if type(value) is bool:
        return str(value).upper()
    if type(value) is float:
        text = f"{value + 0.0:.15G}"
        if "E" in text and 1e-9 <= abs(value) < 1:
            fixed = f"{value:.{14 - math.floor(math.log10(abs(value)))}f}".rstrip("0")
            return fixed if len(fixed) <= 20 else text
        return text
    if type(value) is ErrorValue:
        raise Raised(value)
    raise Unsupported("text made from a varying number")


def to_integer(value: Any, purpose: str = "a count or a mode") -> int:
    number = to_number(value)
    if isinstance(number, Node):
        raise Unsupported(f"{purpose} that varies")
    return int(number * (1 + 2.0**-50))


def total(terms: Iterable[Number]) -> Number:
    result: Number = 0.0
    for term in terms:
        result = result + term
    return result


def require(condition: Number, result: Number, error: ErrorValue = ErrorValue.NUM) -> Number:
    """`result` where the condition is 1, and an error where it is not."""
    if condition == 0.0:
        raise Raised(error)
    return where(condition, result, _error_node(error))

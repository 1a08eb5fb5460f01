"""The variables table, read as people type it."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from xlrel import limits
from xlrel.errors import ModelError
from xlrel.formula.addresses import Cell
from xlrel.formula.text import canonical
from xlrel.formula.values import ErrorValue
from xlrel.model.aliases import distribution_named, find_distribution
from xlrel.model.distributions import AGREEMENT, KINDS, Constant, Distribution
from xlrel.sheet.tables.arguments import Block, shown
from xlrel.sheet.tables.headers import Header, header_of
from xlrel.sheet.tables.number_text import looks_numeric

_NUMERIC_ROLES = ("mean", "sd", "cov", "nominal", "bias", "min", "max")
_NOTHING = frozenset(("-", "--", "n/a", "na", "n.a.", "none", "/"))
_UNBOUNDED = {"min": ("-inf", "-∞", "-infinity"), "max": ("inf", "+inf", "∞", "+∞", "infinity")}
_UNIT = re.compile(r"(.+?)\s*(?:\(.*\)|\[.*\]|,\s.*)")
_LARGEST_COV = 3


@dataclass(slots=True)
class Variable:
    """`cells` are where it could live, best first. `source` says where it was given, for messages.

    `fields` are the cells that alone give its mean, sd and so on.
    """

    name: str
    distribution: Distribution
    source: str
    nominal: float | None = None
    cells: dict[str, Cell] = field(default_factory=dict)
    fields: dict[str, Cell] = field(default_factory=dict)


@dataclass(slots=True)
class _Layout:
    columns: dict[str, int]
    header_row: int = -1
    cov_in_percent: bool = False


class VariablesTable:
    def __init__(self, block: Block) -> None:
        self._layout = layout = _layout(block)
        self._rows = rows = [
            row for row in block.columns_by_row if row > layout.header_row and _is_variable(block, layout, row)
        ]
        if not rows:
            raise ModelError("the variables table has no variables; it needs rows of name, distribution, mean and sd")
        if len(rows) > limits.VARIABLES:
            raise ModelError(f"there are more than {limits.VARIABLES:,} variables")
        if layout.cov_in_percent:
            _check_percentages(block, layout.columns["cov"], rows)
        names = _names(block, layout, rows)
        self.variables = [_variable(block, layout, row, name) for row, name in zip(rows, names, strict=True)]
        self._block = block

    @cached_property
    def _computed(self) -> set[tuple[int, int]]:
        block, host = self._block, self._block.scenario.host
        cells = {place: cell for place in block.places if (cell := block.cell(*place))}
        return {place for place, cell in cells.items() if host.formula(cell) or host.shown(cell) is None}

    def under(self, block: Block) -> list[Variable]:
        """The same table in a scenario that changes some cells."""
        area, layout = block.area, self._layout
        changed = (
            [(cell.row - area.top, cell.column - area.left) for cell in block.scenario.cells if area.holds(cell)]
            if area
            else []
        )
        places, numeric = (
            self._computed.union(changed),
            {layout.columns.get(role) for role in (*_NUMERIC_ROLES, "value")},
        )
        if layout.cov_in_percent or not all(row in self._rows and column in numeric for row, column in places):
            return VariablesTable(block).variables
        block.columns_by_row, rows = self._block.columns_by_row, {row for row, _ in places}
        pairs = zip(self._rows, self.variables, strict=True)
        return [_variable(block, layout, row, variable.name) if row in rows else variable for row, variable in pairs]


def _headers_in(block: Block, row: int) -> dict[int, Header]:
    found = {}
    for column in block.columns_by_row[row]:
        value = block.at(row, column)
        if type(value) is float:
            return {}
        if type(value) is str and (header := header_of(value)):
            found[column] = header
    return found if len({header.role for header in found.values()}) >= 2 else {}


def _layout(block: Block) -> _Layout:
    for row, columns in block.columns_by_row.items():
        if headers := _headers_in(block, row):
            return _layout_under(block, row, headers)
        texts = [value for column in columns if type(value := block.at(row, column)) is str]
        if len(columns) > 2 and any(map(find_distribution, texts)):
            break
    first = min((column for _, column in block.places), default=0)
    for row, column in block.places:
        if column > first + 3 and looks_numeric(block.at(row, column)):
            raise ModelError(f"{block.where(row, column)} is in a column with no heading; give the table a header row")
    roles = ("name", "distribution", "mean", "sd")
    if block.width - first < 3:
        raise ModelError("the variables table needs the columns name, distribution, mean and sd")
    return _Layout({role: column for column, role in enumerate(roles, first) if column < block.width})


def _layout_under(block: Block, row: int, headers: dict[int, Header]) -> _Layout:
    columns: dict[str, int] = {}
    for column, header in sorted(headers.items(), key=lambda item: item[1].rank):
        other = columns.setdefault(header.role, column)
        if other != column and (header.role in _NUMERIC_ROLES or header.rank == headers[other].rank):
            raise ModelError(
                f"{block.where(row, other)} and {block.where(row, column)} both head a {header.role} column"
            )
        if header.is_percent and header.role in ("sd", "bias"):
            raise ModelError(f"{block.where(row, column)}: only a cov column can be in %")
    if "name" not in columns and min(headers) > 0:
        columns["name"] = min(headers) - 1 if block.at(row, min(headers) - 1) is None else 0
    for role in ("name", "distribution"):
        if role not in columns:
            raise ModelError(f"the header row at {block.where(row, 0)} has no {role} column")
    layout = _Layout(columns, row, "cov" in columns and headers[columns["cov"]].is_percent)
    if "cov" in columns and row + 1 < block.height:
        layout.cov_in_percent |= block.at(row + 1, columns["cov"]) in ("%", "(%)", "[%]")
    return layout


def _is_variable(block: Block, layout: _Layout, row: int) -> bool:
    """Not a title, a row of units or a repeated header."""
    columns = layout.columns
    kind = block.at(row, columns["distribution"])
    if type(kind) is ErrorValue or (type(kind) is str and find_distribution(kind)):
        return True
    values = [block.at(row, columns[role]) for role in _NUMERIC_ROLES if role in columns]
    if any(looks_numeric(value) or type(value) is ErrorValue for value in values):
        return True
    headers = _headers_in(block, row)
    if headers and any(column in headers and headers[column].role != role for role, column in columns.items()):
        raise ModelError(
            f"the second header row at {block.where(row, 0)} differs from the first; use one order of columns"
        )
    name = block.at(row, columns["name"])
    is_named = type(name) is str and name.lower().strip("[]()") not in (*_NOTHING, "unit", "units")
    return not headers and is_named and "value" in columns and columns["value"] in block.columns_by_row[row]


def _names(block: Block, layout: _Layout, rows: list[int]) -> list[str]:
    column, written = layout.columns["name"], []
    for row in rows:
        value = block.at(row, column)
        if type(value) not in (str, float):
            raise ModelError(f"{block.where(row, column)} should hold a variable's name, and holds {shown(value)}")
        written.append(value if type(value) is str else shown(value))
    names = [without_unit(name) for name in written]
    seen: dict[str, int] = {}
    for row, name in zip(rows, names, strict=True):
        if (other := seen.setdefault(canonical(name), row)) != row:
            raise ModelError(
                f"the variable {name} is listed twice, in {block.where(other, column)} and {block.where(row, column)}"
            )
    return names


@lru_cache(maxsize=4096)
def without_unit(name: str) -> str:
    match = _UNIT.fullmatch(name) if len(name) < 200 else None
    return match[1] if match else name


def _check_percentages(block: Block, column: int, rows: list[int]) -> None:
    bare = [row for row in rows if looks_numeric(value := block.at(row, column)) and not str(value).endswith("%")]
    if 0 < max((block.number(row, column) for row in bare), default=0) < 1:
        raise ModelError(
            f"the cov column is headed %, but its values from {block.where(bare[0], column)} are all below 1; "
            "take the % out of the heading and give fractions"
        )


def _number(block: Block, layout: _Layout, row: int, role: str) -> float | None:
    column = layout.columns[role]
    value = block.at(row, column)
    if value is None or (type(value) is float and role != "cov"):
        return value
    is_percentage = type(value) is str and value.endswith("%")
    if type(value) is str and (value.lower() in _NOTHING or value.lower() in _UNBOUNDED.get(role, ())):
        return None
    if is_percentage and role == "sd":
        raise ModelError(f"{block.where(row, column)} gives sd as a percentage; put it in a cov column")
    number = block.optional_number(row, column)
    if number is None or role != "cov" or is_percentage:
        return number
    if not layout.cov_in_percent and number >= _LARGEST_COV:
        raise ModelError(
            f"cov {number:g} in {block.where(row, column)} is ambiguous; give a fraction, or head the column cov (%)"
        )
    return number / 100 if layout.cov_in_percent else number


def _variable(block: Block, layout: _Layout, row: int, name: str) -> Variable:
    columns = layout.columns
    try:
        numbers = {role: _number(block, layout, row, role) for role in _NUMERIC_ROLES if role in columns}
        kind = block.at(row, columns["distribution"])
        if type(kind) is not str:
            raise ModelError(
                f"{block.where(row, columns['distribution'])} should name a distribution, and holds {shown(kind)}"
            )
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
    given = [role for role, number in numbers.items() if number is not None]
    nominal = numbers.pop("nominal", None)
    try:
        family = distribution_named(kind)
        numbers["mean"] = _mean(numbers.get("mean"), nominal, numbers.pop("bias", None), family)
        distribution = _distribution(family.label, tuple(numbers.items()))
    except ModelError as error:
        mentioned = [role for role in re.findall(r"\w+", str(error)) if role in columns and role != "name"]
        places = dict.fromkeys(block.where(row, columns[role]) for role in mentioned or ["name"])
        raise ModelError(f"{name} ({', '.join(places)}): {error}") from None
    if columns.get("value") in block.columns_by_row[row]:
        given.insert(0, "value")
    found = {role: cell for role in given if (cell := block.cell(row, columns[role]))}
    cells = {role: cell for role, cell in found.items() if role in ("value", "mean", "nominal")}
    entangled = "nominal" in given or {"sd", "cov"} <= found.keys() or layout.cov_in_percent or family.is_bounded
    return Variable(name, distribution, block.where(row, columns["name"]), nominal, cells, {} if entangled else found)


@lru_cache(maxsize=4096)
def _distribution(label: str, numbers: tuple[tuple[str, float | None], ...]) -> Distribution:
    return KINDS[label](**dict(numbers))


def _mean(mean: float | None, nominal: float | None, bias: float | None, family: type[Distribution]) -> float | None:
    if bias is not None and bias <= 0:
        raise ModelError(f"bias must be above 0, not {bias:g}")
    if nominal is None or bias is None:
        if mean is None and nominal is not None and family is not Constant:
            raise ModelError("a nominal value needs its bias (1 if it is the mean)")
        return nominal if mean is None else mean
    if mean is not None and not math.isclose(mean, nominal * bias, rel_tol=AGREEMENT):
        raise ModelError(f"mean {mean:g} disagrees with nominal × bias, which is {nominal * bias:g}")
    return nominal * bias if mean is None else mean

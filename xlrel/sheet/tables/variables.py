"""The variables table, read as people type it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from scipy.special import ndtri

from xlrel.core import limits
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError
from xlrel.formula.addresses import Cell
from xlrel.formula.text import canonical
from xlrel.model.distributions.aliases import distribution_named
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.continuous import KINDS, Constant, Lognormal
from xlrel.model.distributions.fields import AGREEMENT, LOCATIONS, SPREADS
from xlrel.sheet.cells.scenario import argument_key
from xlrel.sheet.tables.arguments import Block, Transposed, shown
from xlrel.sheet.tables.columns import layout_of
from xlrel.sheet.tables.entries import Entries
from xlrel.sheet.tables.header_rows import upright
from xlrel.sheet.tables.headers import NUMERIC_ROLES, meanings_in
from xlrel.sheet.tables.number_text import looks_numeric
from xlrel.sheet.tables.plausibility import check_defaults, number_diagnostics
from xlrel.sheet.tables.remarks import remark_diagnostics
from xlrel.sheet.tables.solved_rows import SolvedRow, idle_zeros, solved_row
from xlrel.sheet.tables.units import without_unit
from xlrel.sheet.tables.unread import column_diagnostics, spread_diagnostics, unread_in

# The cells that hold a value of the variable itself, so that a formula can read it there. The first given counts.
INPUT_CELL_ROLES = ("value", "mean", "nominal", "median", "mode")
_BESIDE_THE_MEAN = ("median", "mode", "nominal", "fractile")
# Such figures come from a sample or a code, so they may be this far off: as a share of themselves, and of the sd.
_LOOSELY, _LOOSELY_IN_SD = 0.03, 0.5


@dataclass(slots=True)
class Variable:
    """`cells` are the candidates for its input cell, best first. `source` says where it was given, for messages.

    `fields` are the cells that alone give its mean, sd and so on.
    """

    name: str
    distribution: Distribution
    source: str
    nominal: float | None = None
    cells: dict[str, Cell] = field(default_factory=dict)
    fields: dict[str, Cell] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()


class Contents(NamedTuple):
    variables: list[Variable]
    solved: list[SolvedRow]
    diagnostics: tuple[Diagnostic, ...]


class VariablesTable:
    def __init__(self, block: Block) -> None:
        self.layout = layout = layout_of(upright(block))
        if not layout.rows and not layout.solved_rows:
            raise ModelError("the variables table has no variables; it needs rows of name, distribution, mean and sd")
        if len(layout.rows) + len(layout.solved_rows) > limits.VARIABLES:
            raise ModelError(f"there are more than {limits.VARIABLES:,} variables")
        check_defaults(layout)
        self._entries = Entries(layout)
        self._changed_rows: dict[object, Variable] = {}
        names = self._names()
        self.variables = [self._variable(layout.block, row, names[row]) for row in layout.rows]
        self.solved = [solved_row(layout, row, names[row]) for row in layout.solved_rows]
        distributions = [variable.distribution for variable in self.variables]
        numbers = {row: self._entries.of(layout.block, row) for row in layout.rows}
        # Odd numbers mostly follow from words that were not read, so those are named first.
        diagnostics = layout.diagnostics or (remark_diagnostics(layout, numbers) if numbers else [])
        diagnostics = diagnostics or [*spread_diagnostics(layout, distributions), *number_diagnostics(layout, numbers)]
        self._diagnostics = (*diagnostics, *column_diagnostics(layout, distributions), *idle_zeros(layout))
        self.diagnostics = self._diagnostics_with(self.variables)

    @property
    def contents(self) -> Contents:
        return Contents(self.variables, self.solved, self.diagnostics)

    def under(self, block: Block) -> Contents:
        """The same table in a scenario that changes some cells."""
        layout, area = self.layout, block.area
        oriented = Transposed(block) if isinstance(layout.block, Transposed) else block
        changed = [oriented.place_of(cell) for cell in block.scenario.cells if area and area.holds(cell)]
        places = self._computed.union(changed)
        numeric = {layout.columns.get(role) for role in (*NUMERIC_ROLES, "value")}
        if self._is_in_percent or not all(row in layout.rows and column in numeric for row, column in places):
            return VariablesTable(block).contents
        oriented.columns_by_row, entries = layout.block.columns_by_row, dict[int, list[object]]()
        for row, column in sorted(places):
            entries.setdefault(row, []).append((column, argument_key(oriented.at(row, column))))
        variables = [
            self._changed(oriented, row, old.name, tuple(entries[row])) if row in entries else old
            for row, old in zip(layout.rows, self.variables, strict=True)
        ]
        return Contents(variables, self.solved, self._diagnostics_with(variables))

    def _changed(self, block: Block, row: int, name: str, entries: object) -> Variable:
        """Read a changed row again. It is cached by `entries`, which many cases share."""
        if (key := (row, block.caller.sheet, entries)) not in self._changed_rows:
            self._changed_rows[key] = self._variable(block, row, name)
        return self._changed_rows[key]

    def _diagnostics_with(self, variables: list[Variable]) -> tuple[Diagnostic, ...]:
        """Return the table's warnings, and the first of each kind among those of its rows."""
        first = {diagnostic.kind: diagnostic for variable in reversed(variables) for diagnostic in variable.diagnostics}
        return (*self._diagnostics, *first.values())

    def unit_of(self, variable: Variable) -> str | None:
        return self.layout.unit_in(self.layout.rows[self.variables.index(variable)])

    @cached_property
    def _is_in_percent(self) -> bool:
        return self.layout.header("cov").is_percent or self.layout.header("fractile").is_percent

    @cached_property
    def _computed(self) -> set[tuple[int, int]]:
        block, host = self.layout.block, self.layout.block.scenario.host
        # The formulas of a solved row count for what they refer to, and not for their values.
        links = {(row, self.layout.columns.get(role)) for row in self.layout.solved_rows for role in ("value", "zero")}
        cells = {place: cell for place in block.places if place not in links and (cell := block.cell(*place))}
        return {place for place, cell in cells.items() if host.formula(cell) or host.shown(cell) is None}

    def _names(self) -> dict[int, str]:
        block, column, names = self.layout.block, self.layout.columns["name"], {}
        seen: dict[str, int] = {}
        for row in sorted([*self.layout.rows, *self.layout.solved_rows]):
            value = block.at(row, column)
            if type(value) not in (str, float):
                raise ModelError(f"{block.where(row, column)} should hold a variable's name, and holds {shown(value)}")
            names[row] = name = without_unit(value if type(value) is str else shown(value))
            if (other := seen.setdefault(canonical(name), row)) != row:
                places = f"{block.where(other, column)} and {block.where(row, column)}"
                raise ModelError(f"the variable {name} is listed twice, in {places}")
        return names

    def _variable(self, block: Block, row: int, name: str) -> Variable:
        columns = self.layout.columns
        try:
            numbers = self._entries.of(block, row)
            kind = block.at(row, columns["distribution"])
            if type(kind) is not str:
                where, merged = block.where(row, columns["distribution"]), self._merged(block, row, ["distribution"])
                raise ModelError("; ".join([f"{where} should name a distribution, and holds {shown(kind)}", *merged]))
        except ModelError as error:
            raise ModelError("; ".join([f"{name}: {error}", *self.layout.diagnostics[:1]])) from None
        try:
            family = distribution_named(kind, "shift" in numbers)
            if (level := self._level(block, row, numbers, family)) is not None:
                columns, numbers["nominal"] = columns | {"nominal": level}, block.number(row, level)
            self._check_geometric(numbers, family)
            idle_shape = None if family.has_shape else numbers.pop("shape", None)
            fractile = self.layout.headers[columns["nominal"]].fractile if "nominal" in numbers else None
            given = _given(numbers, family, fractile)
            distribution, disagreement = _distribution(family.label, tuple(given.items()))
        except ModelError as error:
            raise self._refusal(block, row, name, str(error)) from None
        roles = [*numbers, "value"] if columns.get("value") in block.columns_by_row[row] else numbers
        found = {role: cell for role in roles if (cell := block.cell(row, columns[role]))}
        cells = {role: found[role] for role in INPUT_CELL_ROLES if role in found}
        is_repeated = any(len(numbers.keys() & group) > 1 for group in (LOCATIONS, SPREADS))
        if is_repeated or self._is_in_percent or family.is_bounded:
            found = {}
        elif "nominal" in numbers:
            found = {role: cell for role, cell in found.items() if role in ("nominal", "fractile")}
        source, diagnostics = block.where(row, columns["name"]), []
        if disagreement:
            text = f"{name} ({source}): {disagreement}; the mean was used"
            diagnostics.append(Diagnostic(Concern.VALUES_DISAGREE, text, [source, name]))
        if idle_shape is not None:
            where = block.where(row, columns["shape"])
            text = f"the shape of {name} in {where} was not used, since a {family.label} takes none; clear it"
            diagnostics.append(Diagnostic(Concern.UNREAD_COLUMN, text, [where, name]))
        if "nominal" not in numbers and numbers.get("bias", 1) != 1:
            where = block.where(row, columns["bias"])
            text = f"the bias of {name} in {where} was not used; give its nominal value, or head the column as a note"
            diagnostics.append(Diagnostic(Concern.UNREAD_COLUMN, text, [where, name]))
        return Variable(name, distribution, source, numbers.get("nominal"), cells, found, tuple(diagnostics))

    def _level(self, block: Block, row: int, numbers: dict[str, float], family: type[Distribution]) -> int | None:
        """The column of values at a fractile that gives this row's nominal value."""
        headers = self.layout.headers
        is_placed = not numbers.keys().isdisjoint(LOCATIONS) or (family.is_bounded and {"min", "max"} <= numbers.keys())
        filled = [column for column in self.layout.levels if looks_numeric(block.at(row, column))]
        if is_placed:
            filled = [column for column in filled if headers[column].role == "nominal" and "nominal" not in numbers]
        if len(filled) > 1:
            raise ModelError(f"{' and '.join(block.where(row, at) for at in filled)} each fix its mean; give one")
        if filled and "fractile" in numbers:
            raise ModelError(f"the heading of {block.where(row, filled[0])} gives its fractile already; clear one")
        return next(iter(filled), None)

    def _check_geometric(self, numbers: dict[str, float], family: type[Distribution]) -> None:
        is_geometric = "median" in numbers and "geometric" in meanings_in(self.layout.header("median").text)
        if is_geometric and "mean" not in numbers and (family not in (Lognormal, Constant) or numbers.get("shift")):
            raise ModelError("a geometric mean is the median only of a lognormal that starts at 0; give the mean")

    def _merged(self, block: Block, row: int, roles: Iterable[str]) -> list[str]:
        """Suggest unmerging where an empty cell lies under a filled one. No host reports merged cells."""
        for column in (self.layout.columns[role] for role in roles if role in self.layout.columns):
            if row - 1 in self.layout.rows and block.at(row, column) is None and block.at(row - 1, column) is not None:
                cells = block.where(row, column), block.where(row - 1, column)
                return [f"if {cells[0]} is merged with {cells[1]}, unmerge them and fill in each"]
        return []

    def _refusal(self, block: Block, row: int, name: str, reason: str) -> ModelError:
        """Build a row's error, naming the cells that `reason` mentions and any heading that may be the cause."""
        layout = self.layout
        words = re.findall(r"\w+", reason.replace("log mean", "log_mean").replace("log sd", "log_sd"))
        mentioned = [role for role in words if role in layout.columns and role not in ("name", "value", "unit")]
        places = dict.fromkeys(block.where(row, layout.columns[role]) for role in mentioned or ["name"])
        diagnostics: list[str] = [*layout.diagnostics]
        if " needs " in reason:
            diagnostics += [*self._merged(block, row, mentioned), *unread_in(layout, row)]
        return ModelError(f"{name} ({', '.join(places)}): {'; '.join([reason, *diagnostics[:1]])}")


@lru_cache(maxsize=4096)
def _distribution(label: str, numbers: tuple[tuple[str, float], ...]) -> tuple[Distribution, str | None]:
    """Return the distribution, and a message if another value disagrees with the mean.

    Tables often print a rough median or fractile beside the mean, so a small disagreement is accepted.
    """
    given = dict(numbers)
    try:
        return KINDS[label](**given), None
    except ModelError as error:
        if "mean" not in given or given.keys().isdisjoint(_BESIDE_THE_MEAN):
            raise
        distribution = KINDS[label](**{field: x for field, x in numbers if field not in _BESIDE_THE_MEAN})
        return distribution, None if _agrees_loosely(distribution, given) else str(error)


def _agrees_loosely(distribution: Distribution, given: dict[str, float]) -> bool:
    distribution = distribution.varied({"repeats": 1.0}) if "repeats" in given else distribution
    implied = {"median": float(distribution.from_u(0.0))}
    if "fractile" in given:
        implied["nominal"] = float(distribution.from_u(ndtri(given["fractile"])))
    if "mode" in given:
        implied["mode"] = math.nan if distribution.is_truncated else distribution.family.mode(distribution.parameters)
    return ("fractile" in given) == ("nominal" in given) and all(
        abs(given[field] - x) <= min(_LOOSELY * abs(x), _LOOSELY_IN_SD * distribution.sd)
        for field, x in implied.items()
        if field in given
    )


def _given(numbers: dict[str, float], family: type[Distribution], headed_fractile: float | None) -> dict[str, float]:
    """The distribution's arguments. A nominal value is one of them only with its fractile."""
    given = dict(numbers)
    nominal, bias = given.get("nominal"), given.pop("bias", None)
    if bias is not None and bias <= 0:
        raise ModelError(f"bias must be above 0, not {bias:g}")
    if nominal is None:
        return given
    if bias is not None and not math.isclose(
        given.setdefault("mean", nominal * bias), nominal * bias, rel_tol=AGREEMENT
    ):
        raise ModelError(f"mean {given['mean']:g} disagrees with nominal × bias, which is {nominal * bias:g}")
    if "fractile" in given:
        return given
    del given["nominal"]
    if not given.keys().isdisjoint(LOCATIONS):
        return given
    if headed_fractile:
        return given | {"nominal": nominal, "fractile": headed_fractile}
    if family is not Constant:
        raise ModelError("a nominal value needs its bias (1 if it is the mean) or its fractile")
    return given | {"mean": nominal}

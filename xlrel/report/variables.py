"""A problem's variables as the report describes them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from xlrel.batch.headless import Headless
from xlrel.core.errors import attempt
from xlrel.core.words import terms_in, words_in
from xlrel.formula.addresses import Cell
from xlrel.graph.ops import Array, normal_density
from xlrel.methods.form import FormResult
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.fields import spoken
from xlrel.report import words
from xlrel.sheet.functions.declaration import Request
from xlrel.sheet.functions.design_point import design_rows
from xlrel.sheet.study.input_cells import input_cell_of
from xlrel.sheet.tables.captions import Caption, Captions
from xlrel.sheet.tables.layout import Layout
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.unread import passed_over
from xlrel.sheet.tables.variables import Variable, VariablesTable

_OTHER_PARAMETERS = ("median", "mode", "log_mean", "log_sd", "fractile", "shift", "min", "max", "shape", "repeats")
_PLOT_WIDTH, _PLOT_HEIGHT, _PLOT_POINTS = 160, 30, 81
_BAR_EDGES = (-0.25, -0.25, 0.25, 0.25)
_PLOT_REACH = 3.3  # in u
_FURTHEST_NOMINAL = 2.0  # widths of the plot. One further off would flatten the curve, and is left out


class Density(NamedTuple):
    """In the plot's own coordinates. `marks` are the places of the mean, nominal and design values."""

    outline: str
    marks: dict[str, float]
    low: float
    high: float


class Row(NamedTuple):
    name: str
    description: str
    unit: str
    cell: str
    distribution: str
    parameters: str
    mean: float
    sd: float
    nominal: float | None
    density: Density | None

    @property
    def digits(self) -> int:
        """Enough to show the scatter of a level such as 1002.5 ± 0.05."""
        return max(5, 3 + math.ceil(math.log10(abs(self.mean) / self.sd))) if self.sd and self.mean else 5


class Solved(NamedTuple):
    name: str
    cell: str
    zero: str


class Variables(NamedTuple):
    """`design` has a row of RELIAB_DESIGNPOINT for each random variable, the most important first."""

    rows: list[Row]
    solved: list[Solved]
    correlations: list[tuple[str, str, float]]
    correlation_kind: str
    passed_over: list[str]
    design: list[tuple[object, ...]]


def variables_of(headless: Headless, request: Request, form: FormResult | None, captions: Captions) -> Variables:
    study, given = request.study, request["variables"]
    table = VariablesTable(given) if given.given is not None else None
    layout = table.layout if table else None
    places = dict(zip((variable.name for variable in table.variables), table.layout.rows, strict=True)) if table else {}
    described = _description_column(layout) if layout else None
    rows = []
    for variable in study.variables:
        cell, row = _own_cell(headless, request, variable), places.get(variable.name)
        caption = captions.of(cell) if cell else Caption()
        if layout and row is not None:
            text = None if described is None else layout.block.at(row, described)
            caption = Caption(words.number(text) or caption.words, layout.unit_in(row) or caption.unit)
        rows.append(_row(variable, cell, caption, form))
    solved = [
        Solved(row.name, str(_own_cell(headless, request, row) or ""), _zero(headless, row)) for row in study.solved
    ]
    correlation = study.problem.correlation
    unused = [layout.described(column) for column in passed_over(layout) if column != described] if layout else []
    design = sorted(design_rows(study, form), key=lambda row: -form.importance[row[0]]) if form else []
    pairs = [(a, b, rho) for (a, b), rho in correlation.pairs.items()]
    return Variables(rows, solved, pairs, correlation.kind, unused, design)


def _own_cell(headless: Headless, request: Request, row: Variable | SolvedRow) -> Cell | None:
    cell = attempt(input_cell_of, request.scenario, row)
    return cell if isinstance(cell, Cell) and cell.sheet in headless.own_sheets else None


def _zero(headless: Headless, row: SolvedRow) -> str:
    formula = headless.file.formula(row.zero) if isinstance(row.zero, Cell) else None
    return formula.text if formula else str(row.zero)


def _description_column(layout: Layout) -> int | None:
    """Find the column headed as a description, or else the name column if a symbol column has replaced it."""
    headers = {column: layout.headers[column] for column in passed_over(layout) if column in layout.headers}
    said = (c for c, header in headers.items() if any(t.meaning for t in terms_in(words_in(header.text), "describing")))
    return next(said, next((column for column, header in headers.items() if header.role == "name"), None))


def _row(variable: Variable, cell: Cell | None, caption: Caption, form: FormResult | None) -> Row:
    found = variable.distribution
    others = [
        f"{spoken(field)} {words.number(found.given[field])}" for field in _OTHER_PARAMETERS if field in found.given
    ]
    marks = {"nominal": variable.nominal, "mean": found.mean, "design": form and form.design_point.get(variable.name)}
    density = _density(found, {kind: x for kind, x in marks.items() if isinstance(x, float)}) if found.sd else None
    description = caption.words.removesuffix(f", {variable.name}")
    description = "" if words_in(description) == words_in(variable.name) else description
    kind = found.label.capitalize() if found.sd else "Constant"
    return Row(
        variable.name,
        description,
        "" if caption.unit == "-" else caption.unit,
        str(cell or ""),
        kind,
        ", ".join(others),
        found.mean,
        found.sd,
        variable.nominal,
        density,
    )


def _density(distribution: Distribution, marks: dict[str, float]) -> Density:
    design = float(distribution.to_u(marks.get("design", distribution.from_u(0.0))))
    design = design if np.isfinite(design) else 0.0
    u = np.linspace(min(-_PLOT_REACH, design - 0.2), max(_PLOT_REACH, design + 0.2), _PLOT_POINTS)
    x, heights = (_bars if distribution.is_discrete else _curve)(distribution, u)
    reach = _FURTHEST_NOMINAL * (x[-1] - x[0])
    marks = {kind: value for kind, value in marks.items() if x[0] - reach <= value <= x[-1] + reach}
    low, high = min(x[0], *marks.values()), max(x[-1], *marks.values())

    def across(value: float) -> float:
        return round(_PLOT_WIDTH * (value - low) / (high - low), 1)

    ups = _PLOT_HEIGHT * (1 - heights / (heights.max() or 1.0))
    points = zip(x, ups, strict=True)
    outline = " ".join(f"{across(value)},{up:.1f}" for value, up in points)
    return Density(outline, {kind: across(value) for kind, value in marks.items()}, float(low), float(high))


def _curve(distribution: Distribution, u: Array) -> tuple[Array, Array]:
    """The density's outline, which starts and ends on the axis."""
    x = distribution.from_u(u)
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(normal_density((u[1:] + u[:-1]) / 2) / np.diff(x), posinf=0.0)
    return np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]), np.pad(heights, 1)


def _bars(distribution: Distribution, u: Array) -> tuple[Array, Array]:
    counts = np.unique(distribution.from_u(u))
    heights = ndtr(distribution.to_u(counts)) - ndtr(distribution.to_u(counts - 1))
    return (counts[:, None] + _BAR_EDGES).ravel(), (heights[:, None] * [0, 1, 1, 0]).ravel()

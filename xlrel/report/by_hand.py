"""What a checker types into the workbook, and then sees, to confirm a design point without xlrel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlrel.batch.headless import Headless
from xlrel.core.errors import XlrelError, attempt
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Constant
from xlrel.graph.program import Program
from xlrel.methods.form import FormResult
from xlrel.methods.monte_carlo import Sample
from xlrel.model.solved import solutions_at
from xlrel.model.space import inputs_of
from xlrel.sheet.cells.recalculation import Recalculation
from xlrel.sheet.functions.declaration import Request
from xlrel.sheet.study.input_cells import input_cell_of
from xlrel.sheet.study.problems import Study

_DIGITS, _DIGITS_OF_SD, _DIGITS_IF_SOLVED = 6, 5, 9
_ON_THE_LIMIT = 1e-3  # of g's scatter
_MOST_TERMS = 12


class Typed(NamedTuple):
    """`value` is as it is printed. `z` is its image in a standard normal, and `u` that without correlation."""

    name: str
    cell: Cell | None
    value: float
    kind: str  # "random", "constant" or "solved"
    u: float | None = None
    z: float | None = None


class Entry(NamedTuple):
    cell: str  # empty for a variable that has none in the workbook
    name: str
    text: str
    u: float | None = None
    z: float | None = None


class HandCheck(NamedTuple):
    """`shows` is what the limit state then gives. `terms` are the largest u, and `rest` the others' sum of squares."""

    entries: list[Entry]
    shows: Constant
    expected: float
    is_verdict: bool
    is_on_the_limit: bool
    zeros: list[tuple[str, Constant]]  # of the solved rows, each with what it then gives
    correlations: list[tuple[str, str, float]]  # in normal space
    terms: list[float]
    rest: float


def typed_values(request: Request, form: FormResult | None) -> list[Typed]:
    """List the values to type into the sheet: the design point, or the means if there is none."""
    study, scenario, found = request.study, request.scenario, []
    images = form.solution.by_name(form.solution.coordinates.z) if form else {}
    for variable in study.variables:
        name, distribution, cell = variable.name, variable.distribution, input_cell_of(scenario, variable)
        if not distribution.sd:
            found.append(Typed(name, cell, distribution.mean, "constant"))
        elif form is None:
            found.append(Typed(name, cell, distribution.mean, "random"))
        else:
            x = form.design_point[name]
            digits = _DIGITS_OF_SD + math.ceil(math.log10(max(abs(x) / distribution.sd, 1.0)))
            found.append(Typed(name, cell, _rounded(x, max(digits, _DIGITS)), "random", form.u[name], images[name]))
    problem = form.solution.problem if form else study.problem
    inputs = {name: variable.mean for name, variable in problem.variables.items()}
    roots = solutions_at(problem.expression, inputs | {entry.name: entry.value for entry in found})
    for row in study.solved:
        if math.isfinite(root := roots.get(row.name, math.nan)):
            found.append(Typed(row.name, input_cell_of(scenario, row), _rounded(root, _DIGITS_IF_SOLVED), "solved"))
    return found


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def hand_check(
    headless: Headless,
    study: Study,
    label: str | Cell,
    form: FormResult,
    typed: Sequence[Typed],
    sheet: Recalculation,
    drawn: Sample | XlrelError,
) -> HandCheck:
    problem, usual = form.solution.problem, headless.book.unchanged
    inputs = {name: variable.mean for name, variable in problem.variables.items()}
    (g,) = Program([problem.expression]).values(inputs | {entry.name: entry.value for entry in typed}, 1)[0].tolist()
    # The cells are worked out one by one, and not through the graph, so this is what a spreadsheet would show.
    shows = sheet.get(label).value if isinstance(label, Cell) else g
    number = g if problem.failing else shows
    is_on_the_limit = type(number) is float and abs(number - problem.threshold) <= _ON_THE_LIMIT * _scatter(drawn)
    read, entries = inputs_of(problem.expression), []
    for entry in typed:
        cell = (
            entry.cell if isinstance(label, Cell) and entry.cell and entry.cell.sheet in headless.own_sheets else None
        )
        is_as_saved = cell is not None and attempt(usual.constant, cell) == entry.value
        if entry.u or entry.kind == "solved" or (entry.name in read and not is_as_saved):
            entries.append(Entry(str(cell or ""), entry.name, _to_type(entry.value), entry.u, entry.z))
    for cell, value in sheet.constants.items():
        if cell.sheet in headless.own_sheets and value != attempt(usual.constant, cell):
            entries.append(Entry(str(cell), "changed input", _to_type(value)))
    us = sorted((u for u in form.u.values() if u), key=abs, reverse=True)
    return HandCheck(
        entries,
        shows,
        problem.threshold,
        bool(problem.failing),
        is_on_the_limit,
        [_zero(headless, row.zero, sheet) for row in study.solved],
        [(a, b, problem.correlation.between(a, b)) for a, b in list(problem.correlation.pairs)[: _MOST_TERMS + 1]],
        us[:_MOST_TERMS],
        sum(u * u for u in us[_MOST_TERMS:]),
    )


def _zero(headless: Headless, zero: str | Cell, sheet: Recalculation) -> tuple[str, Constant]:
    formula = headless.file.formula(zero) if isinstance(zero, Cell) else None
    return (formula.text, sheet.get(zero).value) if formula and isinstance(zero, Cell) else (str(zero), None)


def _scatter(drawn: Sample | XlrelError) -> float:
    values = drawn.values[np.isfinite(drawn.values)] if isinstance(drawn, Sample) else np.empty(0)
    return float(np.ptp(np.quantile(values, [0.16, 0.84]))) / 2 if values.size else 0.0


def _to_type(value: Constant) -> str:
    return f"{value:.15g}" if type(value) is float else str(value).upper() if type(value) is bool else str(value)

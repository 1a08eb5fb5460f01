"""Shows what xlrel finds in a sheet: the numbers behind a limit state, and how a variables table was read."""

import math
from typing import Any

from scipy.special import ndtri

from xlrel.core.diagnostics import status_of
from xlrel.core.errors import ModelError
from xlrel.formula.values import ErrorValue
from xlrel.model.distributions.base import Distribution
from xlrel.sheet.answers import Answer
from xlrel.sheet.functions.declaration import Argument, Request, Shape, declare
from xlrel.sheet.study.input_cells import input_cell_of
from xlrel.sheet.study.inputs import Input, inputs_behind
from xlrel.sheet.study.parameters import overridden
from xlrel.sheet.tables.solved_rows import SolvedRow
from xlrel.sheet.tables.unread import passed_over
from xlrel.sheet.tables.variables import Variable, VariablesTable

_HEADER = ("name", "distribution", "mean", "sd", "cov", "5%", "95%", "cell")
_FRACTILES = ndtri([0.05, 0.95])
INPUTS_HEADER = ("cell", "label", "value", "unit", "change", "note")


@declare(
    "Every typed number behind a limit state, with its label and unit, the most influential first",
    [Argument("limit_state", "The cell with the margin, the utilisation or the verdict")],
    Shape.SUMMARY,
    len(INPUTS_HEADER),
    f"the header {', '.join(INPUTS_HEADER)}, and a row for each number. change is how far the limit state "
    "moves when the number rises by 1%. note marks a number that looks solved, or like a design factor",
)
def reliab_inputs(request: Request) -> Answer:
    cell = request["limit_state"].single().cell(0, 0)
    if cell is None:
        raise ModelError("limit_state must refer to the cell that holds the margin's formula")
    found = inputs_behind(request.scenario, cell, request.cell)
    return request.reply([INPUTS_HEADER, *map(input_row, found.ranked)])


def input_row(found: Input) -> tuple[Any, ...]:
    change = ErrorValue.NA if math.isnan(found.change) else found.change
    return str(found.cell), found.caption.label, found.value, found.caption.unit, change, found.note


@declare(
    "How a variables table was read",
    [Argument("variables", "The table of variables, as the other functions are given it")],
    Shape.LISTING,
    len(_HEADER),
    f"the header {', '.join(_HEADER)} and a row for each variable; then the rows passed over, read as and status",
)
def reliab_variables(request: Request) -> Answer:
    if request["variables"].given is None:
        raise ModelError("variables is missing; give the range of the variables table")
    table = VariablesTable(request["variables"])
    unused = "; ".join(map(table.layout.described, passed_over(table.layout)))
    rows = [
        _HEADER,
        *(_row(request, variable) for variable in overridden(table.variables, request.scenario)),
        *(_solved(request, row) for row in table.solved),
        ("passed over", unused or "nothing"),
        ("read as", table.layout.reading),
        ("status", status_of(table.diagnostics)),
    ]
    return request.reply(rows, table.diagnostics)


def _row(request: Request, variable: Variable) -> tuple[Any, ...]:
    found = variable.distribution
    cov = found.sd / abs(found.mean) if found.mean else ErrorValue.NA
    where = str(input_cell_of(request.scenario, variable) or "")
    return variable.name, _with_limits(found), found.mean, found.sd, cov, *found.from_u(_FRACTILES).tolist(), where


def _solved(request: Request, row: SolvedRow) -> tuple[Any, ...]:
    return row.name, "solved", *[""] * 5, str(input_cell_of(request.scenario, row) or "")


def _with_limits(distribution: Distribution) -> str:
    limits = [
        f"{field} {distribution.given[field]:g}"
        for field in ("shift", "min", "max", "shape", "repeats")
        if field in distribution.given
    ]
    return ", ".join([distribution.label, *limits])

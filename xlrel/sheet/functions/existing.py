"""The functions for a structure that already stands: what it has survived, and how it ages."""

import re

from xlrel.core import limits
from xlrel.core.diagnostics import Diagnostic, status_of
from xlrel.core.errors import ModelError, XlrelError, attempt
from xlrel.formula.addresses import Cell
from xlrel.methods.given import given
from xlrel.methods.life import age_named, over_years
from xlrel.methods.results import whole_number
from xlrel.model.problem import Problem
from xlrel.sheet.answers import Answer
from xlrel.sheet.functions.declaration import PROBLEM, Argument, Request, Shape, declare
from xlrel.sheet.functions.simulation import INTERVALS, interval_rows, labelled
from xlrel.sheet.functions.variation import CellVariation
from xlrel.sheet.study.input_cells import input_cell_of, referred_cell
from xlrel.sheet.study.problems import Study
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.units import without_unit

_LIFE_HEADER = ("year", "beta", "pf", "annual_beta", "annual_pf", "status")
_MOST_WARNINGS = 3


@declare(
    "The reliability given that another limit state did not fail, as under a proof load",
    (Argument("survived", "The limit state that held, as a cell or text; or a range of several"), *PROBLEM),
    Shape.RESULT,
    2,
    "prior_beta, prior_pf (without that knowledge), survival (how likely it was beforehand), "
    f"{INTERVALS}, cov, evaluations, seed",
)
def reliab_given(request: Request) -> Answer:
    study = request.study
    result = given(study.problem, study.survived, **request.pick("samples", "cov", "seed"))
    rows = [*labelled(result, "prior_beta", "prior_pf", "survival"), *interval_rows(result)]
    return request.reply_with(result, rows + labelled(result, "cov", "evaluations", "seed"))


@declare(
    "Beta year by year as a structure ages, with the dependence between the years",
    (
        Argument(
            "age", "The cell with the time in years, or a constant's name. Leave out if nothing ages", optional=True
        ),
        Argument("years", f"How many years, up to {limits.YEARS:,}"),
        Argument("yearly", 'The variables that are drawn anew each year: text such as "S, W", a range, or "none"'),
        *PROBLEM,
    ),
    Shape.SWEEP,
    len(_LIFE_HEADER),
    f"the header {', '.join(_LIFE_HEADER)}, and a row for each year from 1. pf is that of failure by the end of the "
    "year, and annual_pf that of failure in it, given survival so far",
    _LIFE_HEADER,
)
def reliab_life(request: Request) -> Answer:
    years = whole_number("years", request["years"].single().number(), 1, limits.YEARS)
    yearly = _names_in(request["yearly"])
    problems, diagnostics = _each_year(request, years)
    results = over_years(problems, yearly, **request.pick("samples", "cov", "seed"))
    rows = [
        (*(getattr(r, label) for label in _LIFE_HEADER[:-1]), status_of([*diagnostics, *r.warnings])) for r in results
    ]
    first_of_each_kind = {d.kind: d.within(f"year {r.year}") for r in reversed(results) for d in r.warnings}
    return request.reply([_LIFE_HEADER, *rows], [*diagnostics, *first_of_each_kind.values()][:_MOST_WARNINGS])


def _names_in(block: Block) -> list[str]:
    if block.is_empty:
        raise ModelError('yearly is missing; name the loads that are drawn anew each year, or write "none"')
    texts = [block.text(*place) for place in block.places if block.at(*place) is not None]
    names = [
        without_unit(name.strip()) for text in texts for name in re.split(r"[,;](?![^(]*\))", text) if name.strip()
    ]
    return [] if [name.lower() for name in names] == ["none"] else names


def _each_year(request: Request, years: int) -> tuple[list[Problem], list[Diagnostic]]:
    """Build each year's problem. The age may feed the limit state or the table, or be one of its constants."""
    block, ages = request["age"].single(), [float(year) for year in range(1, years + 1)]
    cell = block.cell(0, 0)
    if block.given is None:
        return [request.study.problem] * years, list(request.study.all_warnings)
    if name := block.text() if type(block.at(0, 0)) is str else cell and _constant_in(request, cell):
        study = request.study
        name = age_named(name, study.problem)
        return [study.problem.varied(name, age) for age in ages], list(study.all_warnings)
    if cell is None:
        raise ModelError("age must be the cell that holds the time in years, or a constant's name as text")
    if type(present := block.at(0, 0)) is float and present > limits.YEARS:
        raise ModelError(
            f"{cell} holds {present:g}, which is no age in years; age is the cell that is to count 1, 2, 3"
        )
    requests = list(map(CellVariation(request, cell).at, ages))
    studies = [_study_in(year, each) for year, each in enumerate(requests, 1)]
    if not any(cell in each.scenario.changes_read for each in requests):
        raise ModelError(f"nothing in the problem reads the age in {cell}; if nothing ages, leave age empty")
    diagnostics = {diagnostic.kind: diagnostic for study in reversed(studies) for diagnostic in study.all_warnings}
    return [study.problem for study in studies], list(diagnostics.values())


def _study_in(year: int, request: Request) -> Study:
    try:
        return request.study
    except ModelError as error:
        raise error if year == 1 else ModelError(f"year {year}: {error}") from None


def _constant_in(request: Request, cell: Cell) -> str:
    """Name the table's constant, if any, that overrides the age's cell. Changing that cell would do nothing."""
    study = attempt(getattr, request, "study")
    for variable in () if isinstance(study, XlrelError) else study.variables:
        if input_cell_of(request.scenario, variable) == cell:
            if variable.distribution.sd:
                raise ModelError(f"the random variable {variable.name} lives in the age's cell, {cell}")
            mean = variable.cells.get("mean")
            return "" if mean and cell in (mean, referred_cell(request.scenario, mean)) else variable.name
    return ""

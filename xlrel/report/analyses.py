"""The details of one case: a section for each limit state, and the results that belong to none."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlrel.batch.headless import Headless, Record
from xlrel.batch.output.console import sections, shortened
from xlrel.batch.runner import scenario_of
from xlrel.batch.unused_inputs import factors_left
from xlrel.core.errors import XlrelError, attempt
from xlrel.formula.addresses import Cell
from xlrel.methods.form import FormResult, form_of_each
from xlrel.methods.monte_carlo import Sample, sample
from xlrel.model.problem import Problem
from xlrel.report import figures, words
from xlrel.report.by_hand import HandCheck, hand_check, typed_values
from xlrel.report.steps import Listing, listing_of
from xlrel.report.variables import Variables, variables_of
from xlrel.sheet.cells.host import Formula
from xlrel.sheet.cells.recalculation import Recalculation
from xlrel.sheet.cells.workspace import own_call
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.analysis import analyse
from xlrel.sheet.functions.declaration import Request, Shape
from xlrel.sheet.functions.design_point import BLOCK_HEADER
from xlrel.sheet.tables.captions import Captions

_ONE_RELIABILITY = ("RELIAB_BETA", "RELIAB_PF", "RELIAB_DESIGNPOINT")  # beside the result tables
_HISTOGRAM_SAMPLES = 20_000
_LONGEST_TABLE = 110


class Table(NamedTuple):
    """With no `header`, it is labels and their values."""

    header: list[str]
    rows: list[list[Any]]


class Result(NamedTuple):
    title: str
    cell: Cell | None
    formula: str
    notes: list[str]
    tables: list[Table]
    rows_left_out: int


class LimitState(NamedTuple):
    place: str
    label: str
    formula: str
    failure: str


class Figure(NamedTuple):
    source: str
    caption: str


class Analysis(NamedTuple):
    """`shown` is the one of several limit states whose design point is described. `cause` is why it has none."""

    limit_states: list[LimitState]
    survived: list[LimitState]
    remark: str | None
    shown: int
    form: FormResult | None
    cause: str
    variables: Variables
    figures: list[Figure]
    calculation: Listing | None
    by_hand: HandCheck | None
    results: list[Result]


class Details(NamedTuple):
    changes: dict[str, object]
    analyses: list[Analysis]
    others: list[Result]


def details_of(headless: Headless, records: Sequence[Record]) -> Details:
    scenario, captions = scenario_of(headless, records[0].changes), Captions(headless.file)
    analyses: dict[int, Analysis] = {}
    studies = []
    for formula in headless.formulas:
        requests = headless.studies(formula, scenario)
        studies.append([id(request.study) for request in requests])
        for request in requests:
            if _stands_for_one_reliability(request, formula) and id(request.study) not in analyses:
                analyses[id(request.study)] = _analysis(headless, request, captions)
    others: list[Result] = []
    for record, keys in zip(records, studies, strict=True):
        owner = next((analyses[key] for key in keys if key in analyses), None)
        if record.function != "RELIAB_VAR" or record.error:
            (owner.results if owner else others).append(_result(record, has_design_point=bool(owner and owner.form)))
    return Details(records[0].inputs, list(analyses.values()), others)


def _stands_for_one_reliability(request: Request, formula: Formula) -> bool:
    """Within a longer formula, the mean-value beta is the usual way to a quantity's cov, and that is no limit state."""
    function = request.function
    is_by_moments = function.name == "RELIAB_FOSM" or request.options.get("method") == "fosm"
    is_a_reliability = function.shape is Shape.RESULT or function.name in _ONE_RELIABILITY
    return is_a_reliability and not (is_by_moments and own_call(formula) is None)


def _analysis(headless: Headless, request: Request, captions: Captions) -> Analysis:
    study, scenario = request.study, request.scenario
    found = [attempt(analyse, request, "form")] if len(study.problems) == 1 else form_of_each(study.problems)
    shown = min(range(len(found)), key=lambda at: getattr(found[at], "beta", np.inf))
    form = result if isinstance(result := found[shown], FormResult) else None
    problem, label = study.problems[shown], study.labels[shown]
    drawn = attempt(sample, problem, samples=_HISTOGRAM_SAMPLES)
    variables = variables_of(headless, request, form, captions)
    typed = typed_values(request, form)
    ends = [end for end in (*(row.zero for row in study.solved), label) if isinstance(end, Cell)]
    sheet = Recalculation(scenario, {entry.cell: entry.value for entry in typed if entry.cell})
    outcomes = [attempt(sheet.get, end) for end in ends]
    causes = [str(outcome) for outcome in (found[shown], *outcomes) if isinstance(outcome, XlrelError)]
    return Analysis(
        [_limit_state(headless, *pair, captions) for pair in zip(study.labels, study.problems, strict=True)],
        [_limit_state(headless, *pair, captions) for pair in zip(study.survived_labels, study.survived, strict=True)],
        factors_left(scenario, study, captions) if headless.added else None,
        shown,
        form,
        next(iter(causes), ""),
        variables,
        _figures(problem, form, drawn, variables),
        listing_of(headless, sheet, ends, typed, captions) if ends else None,
        hand_check(headless, study, label, form, typed, sheet, drawn) if form and not causes else None,
        [],
    )


def _limit_state(headless: Headless, label: str | Cell, problem: Problem, captions: Captions) -> LimitState:
    if problem.failing:
        failure = "shows " + " or ".join(f"“{word}”" for word in problem.failing)
    else:
        failure = f"is {words.number(problem.threshold, 10)} or {problem.fails}"
    if isinstance(label, str):
        return LimitState("", "", label, failure)
    formula = headless.file.formula(label)
    place = str(label) if label.sheet in headless.own_sheets else ""
    words_beside = "" if problem.failing else captions.of(label).label  # a verdict follows another cell's label
    return LimitState(place, words_beside, formula.text if formula else "", failure)


def _figures(
    problem: Problem, form: FormResult | None, drawn: Sample | XlrelError, variables: Variables
) -> list[Figure]:
    found = []
    if form and (plane := figures.limit_state(form, {row.name: row.unit for row in variables.rows})):
        found.append(Figure(*plane))
    if isinstance(drawn, Sample) and (picture := figures.margin_histogram(drawn.values, problem.threshold)):
        what = "The margin behind the verdict" if problem.failing else "g"
        side = "right" if problem.fails == "above" else "left"
        caption = f"{what} at {_HISTOGRAM_SAMPLES:,} random points, seed 0. Failure is {side} of the red line."
        found.append(Figure(picture, " ".join([caption, *drawn.warnings])))
    if form and form.solver != "auto":
        found.append(Figure(figures.convergence(form.history), f"Convergence of the {form.solver} solver."))
    return found


def _result(record: Record, has_design_point: bool) -> Result:
    name = record.function or ""
    title = words.METHODS.get(name) or (FUNCTIONS[name].summary if name in FUNCTIONS else "Formula")
    notes = [f"Error: {record.error}"] if record.error else [f"Warning: {text}" for text in record.warnings]
    rows = shortened(record.values)[:_LONGEST_TABLE]
    parts = [part for part in sections(rows) if not (has_design_point and tuple(part[0]) == BLOCK_HEADER)]
    tables = [] if record.error and rows[0][0] == "beta" else list(map(_table, parts))
    cell = None if record.is_added else record.cell
    return Result(title, cell, record.formula or "", notes, tables, len(record.values) - len(rows))


def _table(rows: list[list[Any]]) -> Table:
    if len(rows[0]) > 2 and all(type(value) is str for value in rows[0]):
        return Table(list(map(words.label, rows[0])), rows[1:])
    if len(rows[0]) == 2 and all(type(row[0]) is str for row in rows):
        return Table([], [[words.label(label), value] for label, value in rows if label != "status"])
    return Table([], rows)

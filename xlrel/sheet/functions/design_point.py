"""FORM and the other methods that need no sampling."""

import math
from typing import Any

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, Message
from xlrel.formula.values import ErrorValue
from xlrel.methods.form import FormResult, NotConverged
from xlrel.model.space import inputs_of
from xlrel.sheet.answers import Answer
from xlrel.sheet.functions.analysis import analyse
from xlrel.sheet.functions.declaration import PROBLEM, Request, Shape, declare
from xlrel.sheet.study.problems import Study

BLOCK_HEADER = ("variable", "design_point", "u", "alpha", "importance", "dbeta_dmean", "dbeta_dsd", "partial_factor")
_NO_EFFECT = 1e-9  # a smaller slope of g is rounding, whose sign means nothing
_BLOCK = f"the header {', '.join(BLOCK_HEADER)}, and a row for each random variable"


@declare("The reliability index beta. By FORM, unless method= names another", PROBLEM)
def reliab_beta(request: Request) -> Answer:
    result = analyse(request)
    if math.isinf(result.beta):
        raise AnalysisError(Message("beta has no value", cause=result.warnings[-1]))
    return request.reply_with(result, [[result.beta]])


@declare("The probability of failure. By FORM, unless method= names another", PROBLEM)
def reliab_pf(request: Request) -> Answer:
    result = analyse(request)
    return request.reply_with(result, [[result.pf]])


@declare(
    "Beta, the probability of failure and the design point, by the first-order reliability method",
    PROBLEM,
    Shape.RESULT,
    len(BLOCK_HEADER),
    f"solver, iterations, evaluations, design_points; then from row 8 {_BLOCK}",
)
def reliab_form(request: Request) -> Answer:
    result = analyse(request, "form")
    rows = [(label, getattr(result, label)) for label in ("solver", "iterations", "evaluations", "design_points")]
    return request.reply_with(result, [*rows, BLOCK_HEADER, *design_rows(request.study, result)])


@declare("FORM's design point, with sensitivities and partial factors", PROBLEM, Shape.BLOCK, len(BLOCK_HEADER), _BLOCK)
def reliab_designpoint(request: Request) -> Answer:
    result = analyse(request, "form")
    return request.reply_with(result, [BLOCK_HEADER, *design_rows(request.study, result)])


def design_rows(study: Study, result: FormResult) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = []
    columns = [getattr(result, label) for label in BLOCK_HEADER[1:-1]]
    harm, read = result.solution.by_name(result.solution.harm.tolist()), inputs_of(result.solution.problem.margin)
    for variable in study.variables:
        name = variable.name
        if variable.distribution.sd:
            nominal = variable.distribution.mean if variable.nominal is None else variable.nominal
            factor = _partial_factor(result.design_point[name], nominal, harm[name]) if name in read else ErrorValue.NA
            rows.append((name, *[column[name] for column in columns], factor))
    return rows


def _partial_factor(design: float, nominal: float, harm: float) -> float | ErrorValue:
    if design * nominal <= 0:
        return ErrorValue.NA
    # A load is whatever does harm by growing in size, whichever sign the sheet gives it.
    return nominal / design if harm * math.copysign(1, nominal) < -_NO_EFFECT else design / nominal


@declare(
    "Beta, g and the step at each iteration of the chosen solver=",
    PROBLEM,
    Shape.BLOCK,
    4,
    "the header iteration, beta, g, step, and a row for the start and each iteration. "
    "With warnings=allow it also shows a solver that did not converge",
)
def reliab_history(request: Request) -> Answer:
    try:
        result = analyse(request, "form")
        history, warnings = result.history, result.warnings
    except NotConverged as error:
        history, warnings = error.history, (Diagnostic(Concern.NOT_CONVERGED, str(error)),)
    rows = [("iteration", "beta", "g", "step"), *((number, *row) for number, row in enumerate(history))]
    return request.reply(rows, (*request.study.all_warnings, *warnings))


@declare(
    "Beta by the mean-value first-order second-moment method",
    PROBLEM,
    Shape.RESULT,
    2,
    "mean, sd (of the linearised g)",
)
def reliab_fosm(request: Request) -> Answer:
    result = analyse(request, "fosm")
    return request.reply_with(result, [("mean", result.mean), ("sd", result.sd)])


@declare(
    "FORM corrected for the limit state's curvatures: Breitung, Hohenbichler and Tvedt",
    PROBLEM,
    Shape.RESULT,
    2,
    "formula (the one that gave pf), form_beta, form_pf, breitung_pf, hohenbichler_pf, tvedt_pf, curvature_1, ...",
)
def reliab_sorm(request: Request) -> Answer:
    result = analyse(request, "sorm")
    rows = [("formula", result.formula), ("form_beta", result.form.beta), ("form_pf", result.form.pf)]
    rows += [(f"{name}_pf", getattr(result, name)) for name in ("breitung", "hohenbichler", "tvedt")]
    return request.reply_with(
        result, rows + [(f"curvature_{n}", value) for n, value in enumerate(result.curvatures, 1)]
    )

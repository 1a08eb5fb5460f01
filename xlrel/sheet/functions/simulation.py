"""The functions that sample a problem."""

from typing import Any

from xlrel.core import limits
from xlrel.core.errors import ModelError, XlrelError
from xlrel.formula.values import ErrorValue
from xlrel.methods.monte_carlo import USUAL_SAMPLES, sample
from xlrel.methods.results import one_of
from xlrel.methods.system import system
from xlrel.sheet.answers import Answer, error_value
from xlrel.sheet.functions.analysis import analyse
from xlrel.sheet.functions.declaration import PROBLEM, Argument, Request, Shape, declare

INTERVALS = "pf_low, pf_high, beta_low, beta_high (the 95% intervals)"


def interval_rows(result: Any) -> list[tuple[str, Any]]:
    return list(
        zip(("pf_low", "pf_high", "beta_low", "beta_high"), (*result.pf_interval, *result.beta_interval), strict=True)
    )


def labelled(result: Any, *labels: str) -> list[tuple[str, Any]]:
    return [(label, getattr(result, label)) for label in labels]


@declare(
    "The probability of failure by simulation: method= crude, lhs, importance or subset",
    PROBLEM,
    Shape.RESULT,
    2,
    f"method, samples, failures, cov, {INTERVALS}, undefined (points where g is an error), seed",
)
def reliab_mc(request: Request) -> Answer:
    result = analyse(request, one_of("method", request.options.get("method", "crude"), (*USUAL_SAMPLES, "auto")))
    rows = [*labelled(result, "method", "samples", "failures", "cov"), *interval_rows(result)]
    return request.reply_with(result, rows + labelled(result, "undefined", "seed"))


@declare(
    "The best estimate of the probability of failure, and whether FORM can be trusted here",
    PROBLEM,
    Shape.RESULT,
    2,
    f"verdict, {INTERVALS}, cov, evaluations, form_beta, form_pf, regions, undefined, seed",
)
def reliab_check(request: Request) -> Answer:
    result = analyse(request, "auto")
    rest = labelled(result, "cov", "evaluations", "form_beta", "form_pf", "regions", "undefined", "seed")
    return request.reply_with(result, [("verdict", result.verdict), *interval_rows(result), *rest])


@declare(
    "The reliability of several failure modes that share variables: system= series, parallel or nested",
    (Argument("limit_states", "A range with one limit state a cell, as formulas or as text"), *PROBLEM[1:]),
    Shape.RESULT,
    5,
    f"system, governing (a mode's number), {INTERVALS}, cov, evaluations, ditlevsen_low, ditlevsen_high (series only); "
    "then from row 14 the header mode, beta, pf, share, status, and FORM's result for each mode, with the "
    "share of the system's failures in which it fails",
)
def reliab_system(request: Request) -> Answer:
    structure = request.options.get("system", "series")
    result = system(request.study.problems, structure, **request.pick("samples", "cov", "seed"))
    rows: list[tuple[Any, ...]] = [("system", structure), ("governing", result.governing), *interval_rows(result)]
    rows += labelled(result, "cov", "evaluations")
    rows += zip(("ditlevsen_low", "ditlevsen_high"), result.ditlevsen or (ErrorValue.NA,) * 2, strict=True)
    rows.append(("mode", "beta", "pf", "share", "status"))
    for number, (mode, share) in enumerate(zip(result.modes, result.shares, strict=True), 1):
        if isinstance(mode, XlrelError):
            rows.append((f"mode_{number}", error_value(mode), error_value(mode), share, f"error: {mode}"))
        else:
            rows.append((f"mode_{number}", mode.beta, mode.pf, share, mode.status))
    return request.reply_with(result, rows)


@declare(
    "A column of simulated values of any expression or cell. Calls share the draws of the variables that they both use",
    (Argument("limit_state", "The cell, or the text, whose values are wanted"), *PROBLEM[1:]),
    Shape.BLOCK,
    1,
    "1000 values, or as many as samples= asks for",
)
def reliab_sample(request: Request) -> Answer:
    if request.options.get("samples", 0) > limits.RETURNED_CELLS:
        raise ModelError(f"a column holds at most {limits.RETURNED_CELLS:,} samples")
    drawn = sample(request.study.problem, **request.pick("samples", "seed"))
    # A demand leaves the table's resistances unreached, and a capacity its loads: that is no fault here.
    return request.reply([[value] for value in drawn.values.tolist()], (*request.study.warnings, *drawn.warnings))

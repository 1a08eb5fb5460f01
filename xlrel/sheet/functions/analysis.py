"""Runs the method that a call asks for, once for each distinct problem and for many scenarios together."""

from collections.abc import Sequence
from typing import Any

from xlrel.core.errors import XlrelError, attempt
from xlrel.methods.design import analyse_each
from xlrel.methods.results import Result
from xlrel.model.problem import Problem
from xlrel.sheet.functions.declaration import Request

_SEARCH_OPTIONS = ("solver", "tolerance", "max_iterations")
_OPTIONS_BY_METHOD = {"form": _SEARCH_OPTIONS, "sorm": _SEARCH_OPTIONS, "fosm": ()}
_SAMPLING_OPTIONS = ("samples", "cov", "seed")
_MOST_REMEMBERED = 5000


def analyse(request: Request, method: str | None = None) -> Any:
    """Analyse the call's problem by `method`, or else by the one that its options name, or else by FORM."""
    (result,) = analyse_together([request], method)
    if isinstance(result, XlrelError):
        raise result
    return result


def analyse_together(requests: Sequence[Request], method: str | None = None) -> list[Result | XlrelError]:
    if not requests:
        return []
    remembered = requests[0].scenario.book.analyses
    if len(remembered) > _MOST_REMEMBERED:
        remembered.clear()
    jobs = [attempt(_job, request, method) for request in requests]
    batches: dict[Any, dict[object, Problem]] = {}
    for job in jobs:
        if not isinstance(job, XlrelError) and job[0] not in remembered:
            key, settings, problem = job
            batches.setdefault(settings, {})[key] = problem
    for (name, *options), problems in batches.items():
        remembered.update(zip(problems, analyse_each(list(problems.values()), name, **dict(options)), strict=True))
    return [job if isinstance(job, XlrelError) else remembered[job[0]] for job in jobs]


def options_for(request: Request, method: str) -> dict[str, Any]:
    """Pick the options that this method takes, so that one range of options can serve several functions."""
    return request.pick(*_OPTIONS_BY_METHOD.get(method, _SAMPLING_OPTIONS))


def _job(request: Request, method: str | None) -> tuple[object, object, Problem]:
    problem, method = request.study.problem, method or request.options.get("method", "form")
    settings = (method, *options_for(request, method).items())
    numbers = tuple(
        (name, type(variable), variable.mean, variable.sd, variable.family, variable.parameters)
        for name, variable in problem.variables.items()
    )
    # `one_of_many` is in the key because a batch counts more evaluations, which a single call must not report.
    key = (
        settings,
        problem.margin,
        problem.threshold,
        problem.fails,
        numbers,
        problem.correlation.kind,
        request.scenario.one_of_many,
    )
    return (*key, *problem.correlation.pairs.items()), settings, problem

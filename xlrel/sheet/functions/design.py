"""Beta against a parameter, and the value that meets a target."""

from dataclasses import replace
from typing import Any

from xlrel.core.diagnostics import Diagnostic, status_of
from xlrel.core.errors import ModelError, XlrelError
from xlrel.formula.addresses import Cell
from xlrel.methods.design import Outcomes, meet_target, present_value, sweep
from xlrel.methods.results import Result
from xlrel.model.problem import split_parameter
from xlrel.model.space import inputs_of
from xlrel.sheet.answers import Answer, error_value
from xlrel.sheet.functions.analysis import analyse_together, options_for
from xlrel.sheet.functions.declaration import PROBLEM, Argument, Request, Shape, declare
from xlrel.sheet.functions.variation import CellVariation

_PARAMETER = Argument("parameter", "An input cell, or text: a variable's name for its mean, or name.sd or name.cov")
_SWEEP_HEADER = ("value", "beta", "pf", "status")
_MOST_VALUES = 100_000
_VALUES_AT_ONCE = 1000


class _Variation:
    def __init__(self, request: Request) -> None:
        self._request, block = request, request["parameter"].single()
        self.parameter: str | Cell | None = block.text() if type(block.at(0, 0)) is str else block.cell(0, 0)
        if isinstance(self.parameter, str):
            name, _ = split_parameter(self.parameter, tuple(variable.name for variable in request.study.variables))
            self.start, self.unit = present_value(request.study.problem, self.parameter)
            if name not in inputs_of(request.study.problem.margin):
                raise ModelError(f"the limit state does not use {name}, so varying it changes nothing")
        elif self.parameter is None:
            raise ModelError("parameter must be an input cell, or a variable's name as text")
        else:
            self.start, self.unit = block.number(), 0.0
            self._of_cell = CellVariation(request, self.parameter)

    def results(self, values: list[float]) -> Outcomes:
        if isinstance(self.parameter, str):
            study, options = self._request.study, self._request.options
            method = options.get("method", "form")
            found = sweep(study.problem, self.parameter, values, method=method, **options_for(self._request, method))
            return [_with_warnings(result, study.all_warnings) for result in found]
        results: list[Any] = []
        is_read = False
        for first in range(0, len(values), _VALUES_AT_ONCE):
            requests = list(map(self._of_cell.at, values[first : first + _VALUES_AT_ONCE]))
            for request, result in zip(requests, analyse_together(requests), strict=True):
                is_read |= self.parameter in request.scenario.changes_read or isinstance(result, ModelError)
                results.append(
                    result if isinstance(result, XlrelError) else _with_warnings(result, request.study.all_warnings)
                )
        if not is_read:
            raise ModelError(
                f"the problem does not depend on {self.parameter}; to vary a variable's mean, give its name as text"
            )
        return results


def _with_warnings(result: Result | XlrelError, warnings: tuple[Diagnostic, ...]) -> Result | XlrelError:
    return (
        replace(result, warnings=(*warnings, *result.warnings)) if warnings and isinstance(result, Result) else result
    )


@declare(
    "Beta and the probability of failure for each value of a parameter",
    (_PARAMETER, Argument("values", "The values to try"), *PROBLEM),
    Shape.SWEEP,
    4,
    "the header value, beta, pf, status, and a row for each value",
    _SWEEP_HEADER,
)
def reliab_sweep(request: Request) -> Answer:
    values = request["values"].numbers()
    if not 0 < len(values) <= _MOST_VALUES:
        raise ModelError(f"values needs from 1 to {_MOST_VALUES:,} numbers")
    rows: list[tuple[Any, ...]] = [_SWEEP_HEADER]
    errors, warnings = [], list[Diagnostic]()
    for value, result in zip(values, _Variation(request).results(values), strict=True):
        if isinstance(result, XlrelError):
            rows.append((value, error_value(result), error_value(result), f"error: {result}"))
            errors.append(f"at {value:g}: {result}")
        else:
            rows.append((value, result.beta, result.pf, status_of(result.warnings)))
            warnings += [warning.within(f"at {value:g}") for warning in result.warnings]
    answer = request.reply(rows, warnings[:3])
    answer.error = errors[0] if errors else None
    return answer


@declare(
    "The value of a parameter, nearest to its present one, at which beta meets the target",
    (_PARAMETER, Argument("target_beta", "The reliability index to reach"), *PROBLEM),
)
def reliab_design(request: Request) -> Answer:
    variation = _Variation(request)
    result = meet_target(variation.results, variation.start, variation.unit, request["target_beta"].single().number())
    return request.reply([[result.value]], result.warnings)

"""Structural reliability inside the spreadsheet. The names below are the whole public Python interface."""

import functools as _functools
import typing as _typing
import warnings as _warnings
from collections.abc import Callable as _Callable
from dataclasses import replace as _replace

from xlrel.core.diagnostics import Diagnostic as _Diagnostic
from xlrel.core.errors import AnalysisError, ModelError, ReliabilityWarning, XlrelError
from xlrel.methods import check as _check
from xlrel.methods import design as _design
from xlrel.methods import form as _form
from xlrel.methods import fosm as _fosm
from xlrel.methods import given as _given
from xlrel.methods import life as _life
from xlrel.methods import monte_carlo as _monte_carlo
from xlrel.methods import sorm as _sorm
from xlrel.methods import statistics as _statistics
from xlrel.methods import system as _system
from xlrel.methods.fitting import fit, histogram
from xlrel.methods.statistics import stats
from xlrel.model.distributions.continuous import (
    Beta,
    Constant,
    Exponential,
    Frechet,
    Gamma,
    Gev,
    Gumbel,
    GumbelMin,
    Lognormal,
    Normal,
    Pert,
    Student,
    Triangular,
    Uniform,
    Weibull,
)
from xlrel.model.distributions.discrete import Bernoulli, Poisson
from xlrel.model.problem import Problem
from xlrel.model.solved import Solved
from xlrel.model.utilisations import utilisation_diagnostics as _utilisation_diagnostics
from xlrel.model.utilisations import with_cause as _with_cause
from xlrel.practice.closed_forms import parallel, period, rq, series, target, to_beta, to_pf
from xlrel.practice.codes import code
from xlrel.practice.fields import averaging, field
from xlrel.practice.priors import prior
from xlrel.practice.samples import characteristic

__version__ = "0.3.0"

_Arguments = _typing.ParamSpec("_Arguments")
_Returned = _typing.TypeVar("_Returned")


def _diagnostics_about(given: object) -> tuple[_Diagnostic, ...]:
    problems = [each for each in (given if isinstance(given, list | tuple) else [given]) if isinstance(each, Problem)]
    return tuple(
        diagnostic for problem in problems for diagnostic in (*problem.diagnostics, *_utilisation_diagnostics(problem))
    )


def _with_diagnostics(result: _typing.Any, diagnostics: tuple[_Diagnostic, ...]) -> _typing.Any:
    is_result = diagnostics and not isinstance(result, XlrelError)
    return _replace(result, warnings=(*diagnostics, *result.warnings)) if is_result else result


def _announcing(method: _Callable[_Arguments, _Returned], of_failure: bool = True) -> _Callable[_Arguments, _Returned]:
    """Repeats a result's warnings as Python warnings, so that a script that takes only `.beta` still shows them."""

    @_functools.wraps(method)
    def announce(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Returned:
        diagnostics = (
            _diagnostics_about(args[0] if args else options.get("problem", options.get("modes"))) if of_failure else ()
        )
        try:
            returned = method(*args, **options)
        except AnalysisError as error:
            raise _with_cause(error, diagnostics) from None
        results = [
            _with_diagnostics(result, diagnostics)
            for result in (returned if isinstance(returned, list) else [returned])
        ]
        for warning in dict.fromkeys(text for result in results for text in getattr(result, "warnings", ())):
            _warnings.warn(warning, ReliabilityWarning, stacklevel=2)
        return _typing.cast(_Returned, results if isinstance(returned, list) else results[0])

    announce.__module__ = __name__
    return announce


check = _announcing(_check.check)
design = _announcing(_design.design)
extrapolate = _announcing(_statistics.extrapolate)
form = _announcing(_form.form)
fosm = _announcing(_fosm.fosm)
given = _announcing(_given.given)
life = _announcing(_life.life)
monte_carlo = _announcing(_monte_carlo.monte_carlo)
sample = _announcing(_monte_carlo.sample, of_failure=False)
sorm = _announcing(_sorm.sorm)
sweep = _announcing(_design.sweep)
system = _announcing(_system.system)

__all__ = [
    "AnalysisError", "Bernoulli", "Beta", "Constant", "Exponential", "Frechet", "Gamma", "Gev", "Gumbel", "GumbelMin",
    "Lognormal", "ModelError", "Normal", "Pert", "Poisson", "Problem", "ReliabilityWarning", "Solved", "Student",
    "Triangular", "Uniform", "Weibull", "XlrelError", "averaging", "characteristic", "check", "code", "design",
    "extrapolate", "field", "fit", "form", "fosm", "given", "histogram", "life", "monte_carlo", "parallel", "period",
    "prior", "rq", "sample", "series", "sorm", "stats", "sweep", "system", "target", "to_beta", "to_pf",
]  # fmt: skip

"""The probability of failure, given that other limit states are known not to have failed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtri

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, Message, ModelError, OutOfTime
from xlrel.graph.nodes import Number
from xlrel.methods.check import BUDGET, COV, CheckResult, check
from xlrel.methods.events import Events, all_of, any_of, random_inputs
from xlrel.methods.monte_carlo import SimulationResult
from xlrel.model.problem import Problem

# If the model gives the survival a smaller chance than this, either its sign or the model is probably wrong.
_UNLIKELY_SURVIVAL = 0.01
_ADVICE = "check its sign and its load, and that threshold and fails suit it too"


@dataclass(frozen=True, kw_only=True)
class GivenResult(SimulationResult):
    """`prior_beta` and `prior_pf` are without the knowledge. `survival` is how likely it was beforehand."""

    prior_beta: float
    prior_pf: float
    survival: float
    evaluations: int


def given(
    problem: Problem, survived: Problem | Sequence[Problem], *, cov: float = COV, samples: int = BUDGET, seed: int = 0
) -> GivenResult:
    """P(`problem` fails | nothing in `survived` did), as for a proof load. Variables of one name are one variable.

    >>> from xlrel import Normal, Problem
    >>> R, S = Normal(10, 2), Normal(5, 1)
    >>> found = given(Problem("R - S", R=R, S=S), Problem("R - 7", R=R))
    >>> round(found.prior_beta, 1), round(found.beta, 1)
    (2.2, 3.2)
    """
    known = [survived] if isinstance(survived, Problem) else list(survived)
    if not known or not all(isinstance(each, Problem) for each in known):
        raise ModelError("survived must be a Problem, or several")
    if any(each.margin is problem.margin for each in known):
        raise ModelError("survived is the limit state itself; give the load that was survived a variable of its own")
    events = Events([problem, *known])
    for number, mode in enumerate(known, 1):
        if not random_inputs(mode):
            raise ModelError(f"{'survived' if len(known) == 1 else f'survived {number}'} reads no random variable")
    fails, test_fails = events.failures[0], any_of(events.failures[1:])

    def checked(event: Number) -> CheckResult:
        return check(events.problem(event), cov=cov, samples=samples, seed=seed)

    prior = checked(problem.margin)
    try:
        test = checked(test_fails)
    except OutOfTime:
        raise
    except AnalysisError as error:
        raise AnalysisError(Message("survived", cause=error.message.without_advice(), advice=_ADVICE)) from None
    if test.pf == 1:
        raise AnalysisError("by this model, survived always fails; is it the wrong way round?")
    both = checked(all_of([fails, -test_fails]))
    return _conditional(prior, test, both)


def _conditional(prior: CheckResult, test: CheckResult, both: CheckResult) -> GivenResult:
    """Divide P(failure and survival), in `both`, by P(survival). `test` is the probability of not surviving."""
    survival = 1 - test.pf
    survival_cov = test.cov * test.pf / survival if test.pf else 0.0
    pf, widening = min(both.pf / survival, 1.0), 1.0
    if both.pf:  # the errors of the two estimates add as squares
        widening = math.hypot(both.cov, survival_cov) / both.cov if both.cov else 1.0
    low, high = (min(max(pf + (end / survival - pf) * widening, 0.0), 1.0) for end in both.pf_interval)
    warnings = [*both.warnings, *(diagnostic.within("without the knowledge") for diagnostic in prior.warnings)]
    warnings += [
        diagnostic.within("survived") for diagnostic in test.warnings if diagnostic.kind is not Concern.ONE_OUTCOME
    ]
    # A reversed sign also shows as a survival that was less likely than not, and that raises pf.
    if survival < _UNLIKELY_SURVIVAL or (survival < 0.5 and low > prior.pf_interval[1]):
        text = f"by this model, survived had only a chance of {survival:.2g} not to fail; {_ADVICE}"
        warnings.insert(0, Diagnostic(Concern.FAILURE_UNCLEAR, text))
    elif not test.pf:
        warnings.insert(0, Diagnostic(Concern.FAILURE_UNCLEAR, f"survived cannot fail, so it tells nothing; {_ADVICE}"))
    if pf == 1:
        warnings.append(Diagnostic(Concern.ONE_OUTCOME, "pf is too near 1 to give a beta"))
    return GivenResult(
        beta=-float(ndtri(pf)) + 0.0,
        pf=pf,
        warnings=tuple(warnings),
        method="auto",
        samples=both.samples,
        failures=both.failures,
        undefined=both.undefined,
        cov=both.cov * widening,
        pf_interval=(low, high),
        beta_interval=(-float(ndtri(high)), -float(ndtri(low))),
        seed=both.seed,
        prior_beta=prior.beta,
        prior_pf=prior.pf,
        survival=survival,
        evaluations=prior.evaluations + test.evaluations + both.evaluations,
    )

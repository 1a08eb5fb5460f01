"""The mean-value first-order second-moment method."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError
from xlrel.graph.nodes import input_node, rewrite
from xlrel.methods.assessment.noise import without_noise
from xlrel.methods.assessment.relaxation import unrounded, with_jumps_held
from xlrel.methods.results import Result
from xlrel.model.dependence.nataf import actual_moments
from xlrel.model.distributions.continuous import Normal
from xlrel.model.problem import Problem
from xlrel.model.space import Space

_ROUGH_SLOPE = 5e-3  # the share by which the steps of a search may upset a slope, and so beta
_STEPS_UNSEEN = Diagnostic(
    Concern.STEPS,
    "g has steps within the variables' scatter, which its slope at the means cannot show; use RELIAB_CHECK",
)


@dataclass(frozen=True, kw_only=True)
class FosmResult(Result):
    """`mean` and `sd` are those of the linearised limit state."""

    mean: float
    sd: float


def fosm(problem: Problem) -> FosmResult:
    """β = mean ÷ sd of g linearised at the means (Cornell). It uses only moments, and depends on how g is written."""
    space, variables = Space([_without_steps(problem)]), problem.variables
    moments = {name: actual_moments(variable) for name, variable in variables.items()}
    means = {name: np.array([mean]) if sd else mean for name, (mean, sd) in moments.items()}
    denoised = without_noise(space)
    smooth = unrounded(denoised.space if denoised else space)
    margin, derivatives = smooth.structure.program.gradient(means, 1)
    if span := smooth.structure.span:
        for name in space.names:
            step = span * moments[name][1]
            (ends,) = smooth.structure.program.values(means | {name: means[name] + np.array([-step, step])}, 2)
            derivatives[name] = (ends[1] - ends[0]) / (2 * step)
    spreads = {name: float(np.squeeze(derivatives.get(name, 0.0))) * moments[name][1] for name in space.names}
    scale = max(map(abs, spreads.values()))
    if not math.isfinite(margin[0] + sum(spreads.values())):
        raise AnalysisError("the limit state has no value or no gradient at the means")
    if scale == 0:
        raise AnalysisError("the limit state is flat at the means, so the mean-value method sees no spread; use FORM")
    variance = sum((spread / scale) ** 2 for spread in spreads.values())
    correlated = np.array([spreads[name] / scale for name in problem.correlation.names])
    variance += float(correlated @ problem.correlation.pearson @ correlated - correlated @ correlated)
    sd = scale * math.sqrt(variance)
    beta = float(margin[0]) / sd
    is_rough = denoised is not None and denoised.tolerance > _ROUGH_SLOPE
    warnings = (_STEPS_UNSEEN,) if is_rough or _steps_matter(space, smooth, sd) else ()
    mean = problem.expression_at(float(margin[0]))
    return FosmResult(beta=beta, pf=float(ndtr(-beta)), warnings=warnings, mean=mean, sd=sd)


def _without_steps(problem: Problem) -> Problem:
    """Replace each discrete variable by a normal one with the same moments, which are all that this method uses."""
    if not (inputs := {step: input_node(name) for name, step in problem.steps.items()}):
        return problem
    variables = {name: Normal(*actual_moments(x)) if x.is_discrete else x for name, x in problem.variables.items()}
    margin, correlation = rewrite(problem.margin, lambda node, _: inputs.get(node)), problem.correlation
    return Problem(margin, variables, correlation=correlation.pairs, correlation_space=correlation.kind)  # type: ignore[arg-type]


def _steps_matter(space: Space, smooth: Space, sd: float) -> bool:
    if not space.structure.steps:
        return False
    u = np.random.default_rng(0).standard_normal((space.size, 500))
    stepless = with_jumps_held(smooth, np.zeros((space.size, 1)), np.zeros(1, int), u)
    return bool(np.mean(~(np.abs(space.g(u) - stepless) < 0.1 * sd)) > 0.05)

"""How FORM's β moves with each variable's mean and sd."""

import math

from xlrel.errors import ModelError
from xlrel.methods.solution import Solution
from xlrel.model.correlation import normal_correlation
from xlrel.model.distribution import Distribution


def sensitivities(solution: Solution) -> tuple[dict[str, float], dict[str, float]]:
    """With v = R⁻¹z / β, dβ = v·dz - β v·dR·v / 2, where dz holds x fixed."""
    names, variables, correlation = solution.space.names, solution.problem.variables, solution.problem.correlation
    v = solution.harm.tolist()
    by_mean, by_sd = [], []
    for name, weight, x, z, slope in zip(names, v, *solution.coordinates, strict=True):
        try:
            shifts = variables[name].shifts(z, x)
        except ModelError:
            shifts = (math.nan, math.nan)
        by_mean.append(-weight * shifts[0] / slope if slope else math.nan)
        by_sd.append(-weight * shifts[1] / slope if slope else math.nan)
    for pair in correlation.normal_pairs if correlation.is_pearson else ():
        first, second = map(names.index, pair)
        for place, (name, other) in ((first, pair), (second, pair[::-1])):
            rho_by_mean, rho_by_sd = _correlation_slopes(variables[name], variables[other], correlation.pairs[pair])
            by_mean[place] -= solution.beta * v[first] * v[second] * rho_by_mean
            by_sd[place] -= solution.beta * v[first] * v[second] * rho_by_sd
    return solution.by_name(by_mean), solution.by_name(by_sd)


def _correlation_slopes(variable: Distribution, other: Distribution, rho: float) -> tuple[float, float]:
    """How the correlation in normal space moves with a variable's mean and sd, as its shape changes."""
    if variable.keeps_shape:
        return 0.0, 0.0
    step = 1e-4 * min(variable.sd, abs(variable.mean) or math.inf)
    try:
        ends = [
            normal_correlation(variable.with_moments(variable.mean + a, variable.sd + b), other, rho)
            for a, b in ((step, 0), (-step, 0), (0, step), (0, -step))
        ]
    except ModelError:
        return math.nan, math.nan
    return (ends[0] - ends[1]) / (2 * step), (ends[2] - ends[3]) / (2 * step)

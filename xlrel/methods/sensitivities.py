"""How FORM's β moves with each variable's mean and sd."""

import math

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.methods.solution import Solution


def sensitivities(solution: Solution) -> tuple[dict[str, float], dict[str, float]]:
    """With v = R⁻¹z / β, dβ = v·dz - β v·dR·v / 2, where dz holds x fixed."""
    names, variables, correlation = solution.names, solution.problem.variables, solution.problem.correlation
    v = solution.harm.tolist()
    by_mean, by_sd = [], []
    for name, weight, x, z, slope in zip(names, v, *solution.coordinates, strict=True):
        try:
            shifts = variables[name].shifts(z, x)
        except ModelError:
            shifts = (math.nan, math.nan)
        by_mean.append(-weight * shifts[0] / slope if slope else math.nan)
        by_sd.append(-weight * shifts[1] / slope if slope else math.nan)
    axes = [names.index(name) for name in correlation.names]
    for axis, rho_by_mean, rho_by_sd in zip(axes, *correlation.slopes(np.array(v)[axes]).tolist(), strict=True):
        by_mean[axis] -= solution.beta * rho_by_mean
        by_sd[axis] -= solution.beta * rho_by_sd
    return solution.by_name(by_mean), solution.by_name(by_sd)

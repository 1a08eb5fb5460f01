"""The same problem in OpenTURNS, for tests and benchmarks."""

import re

import numpy as np
import openturns as ot

import xlrel
from xlrel.model.distributions.base import Distribution

ot.Log.Show(ot.Log.NONE)
_MARGINALS = {
    xlrel.Normal: ot.Normal,
    xlrel.Lognormal: lambda mean, sd: ot.LogNormalMuSigma(mean, sd).getDistribution(),
    xlrel.Gumbel: lambda mean, sd: ot.GumbelMuSigma(mean, sd).getDistribution(),
    xlrel.Weibull: lambda mean, sd: ot.WeibullMinMuSigma(mean, sd).getDistribution(),
    xlrel.Gamma: lambda mean, sd: ot.GammaMuSigma(mean, sd).getDistribution(),
    xlrel.Exponential: lambda mean, sd: ot.Exponential(1 / sd, mean - sd),
}


def _marginal(variable):
    if isinstance(variable, xlrel.Uniform):
        return ot.Uniform(variable.min, variable.max)
    whole = _MARGINALS[type(variable)](variable.mean, variable.sd)
    return (
        ot.TruncatedDistribution(whole, variable.min, ot.TruncatedDistribution.LOWER)
        if "min" in variable.given
        else whole
    )


def failure_event(reference):
    random = {name: v for name, v in reference.variables.items() if isinstance(v, Distribution)}
    # Its parser ignores letter case, so the variables get numbers.
    words = {name: f"v{i}" for i, name in enumerate(random)} | {
        name: str(v) for name, v in reference.variables.items() if name not in random
    }
    text = re.sub(r"[A-Za-z_]\w*", lambda m: words.get(m[0], m[0].lower()), reference.g.replace("PI()", "pi_"))
    text = re.sub(r"round\(([^(),]*), 0\)", r"round(\1)", text.replace("and(", "mand("))
    marginals = [_marginal(variable) for variable in random.values()]
    if reference.correlation:
        matrix = np.eye(len(random))
        for pair in reference.problem.correlation.pairs:
            rho = reference.problem.correlation.between(*pair)
            i, j = map(list(random).index, pair)
            matrix[i, j] = matrix[j, i] = rho
        joint = ot.JointDistribution(marginals, ot.NormalCopula(ot.CorrelationMatrix(matrix)))
    else:
        joint = ot.JointDistribution(marginals)
    function = ot.SymbolicFunction([words[name] for name in random], [text])
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0), joint


def design_point_analysis(reference, method=ot.FORM):
    event, joint = failure_event(reference)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    analysis = method(solver, event)
    analysis.run()
    return analysis.getResult()

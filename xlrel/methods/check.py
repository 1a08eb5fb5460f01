"""The best estimate of the probability of failure, with no method to choose, and a verdict on FORM."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from xlrel.core import limits
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, Message
from xlrel.graph.ops import Array
from xlrel.methods.assessment.assess import assess_form
from xlrel.methods.monte_carlo import SimulationResult, result_fields
from xlrel.methods.results import between, whole_number
from xlrel.methods.sampling.adaptive import AdaptiveSampler, Outcome
from xlrel.methods.sampling.blocks import checked_seed
from xlrel.methods.search.design_points import DesignPoint, SearchResult
from xlrel.methods.search.geometry import norms, unit
from xlrel.model.problem import Problem
from xlrel.model.space import Space

BUDGET, COV = 2_000_000, 0.01
_NOTABLE_REGION = 0.02


@dataclass(frozen=True, kw_only=True)
class CheckResult(SimulationResult):
    """`regions` counts the failure regions with at least 2% of the largest one's probability.

    FORM's figures are None if it has no answer.
    """

    evaluations: int
    form_beta: float | None
    form_pf: float | None
    regions: int
    verdict: str
    outcome: Outcome = field(repr=False, compare=False)


def check(problem: Problem, *, cov: float = COV, samples: int = BUDGET, seed: int = 0) -> CheckResult:
    """Looks for every failure region, then samples them until pf has the target `cov` or `samples` are spent.

    >>> from xlrel import Normal, Problem
    >>> check(Problem("3 - ABS(x)", x=Normal(0, 1))).verdict
    'FORM understates pf 2.0 times: two failure regions'
    """
    cov, seed = between("cov", cov, 1e-5, 0.5), checked_seed(seed)
    samples = whole_number("samples", samples, 1, limits.SAMPLES)
    space = Space([problem])
    (assessment,) = assess_form(space)
    found = assessment.search
    outcome = AdaptiveSampler(space, found, samples, cov, seed).run()
    if outcome.estimate.hits and not outcome.estimate.probability and outcome.estimate.side > 0:
        summary = "pf is below 1e-308, the smallest number that a cell can hold"
        raise AnalysisError(Message(summary, advice="FORM still gives beta"))
    if outcome.points.size and not found.points and not space.g(outcome.points[:, :1000]).any():
        outcome.warnings.append(
            Diagnostic(Concern.ONLY_TOUCHES, "g reaches 0 but never goes below it, which rounding alone can cause")
        )
    poles = [hazard for hazard in found.hazards if hazard.kind is Concern.POLE]
    fields = result_fields(outcome.estimate, cov, outcome.warnings + poles)
    form_beta = found.beta if found.points else None
    regions = _count_regions(space, found, outcome)
    return CheckResult(
        **fields,
        method="auto",
        seed=seed,
        evaluations=int(space.evaluations[0]),
        form_beta=form_beta,
        form_pf=None if form_beta is None else float(ndtr(-form_beta)),
        regions=regions,
        verdict=assessment.verdict(fields["pf"], fields["cov"], regions),
        outcome=outcome,
    )


def _count_regions(space: Space, found: SearchResult, outcome: Outcome) -> int:
    """A region is the part of the failure domain that lies towards one design point or one separate cluster."""
    if not outcome.estimate.failures:
        return 0
    if outcome.estimate.side < 0 or found.side < 0 or not outcome.weights.size:
        return 1
    anchors = [point.outward for point in found.points]
    for centre in outcome.centres:
        if (
            norms(centre) > 1
            and all(unit(centre) @ anchor < 0.5 for anchor in anchors)
            and space.g(centre[:, None]) <= 0
        ):
            anchors.append(unit(centre))
    if len(anchors) < 2:
        return 1
    region = np.append(_joined(space, found.points), np.arange(len(found.points), len(anchors))).astype(int)
    shares = np.bincount(region[np.argmax(np.array(anchors) @ outcome.points, axis=0)], outcome.weights)
    return int(np.sum(shares >= _NOTABLE_REGION * shares.max()))


def _joined(space: Space, points: Sequence[DesignPoint]) -> Array:
    """Label the design points by region. Neighbours with no safe ground between them, as on a sphere, share one."""
    labels = np.arange(len(points))
    if len(points) < 2:
        return labels
    outward, distance = np.array([point.outward for point in points]).T, np.array([point.distance for point in points])
    neighbours = np.argsort(-outward.T @ outward, axis=1)[:, 1:6]
    first, second = np.repeat(labels, neighbours.shape[1]), neighbours.ravel()
    between_them = 1.005 * np.maximum(distance[first], distance[second]) * unit(outward[:, first] + outward[:, second])
    joined = space.g(between_them) <= 0
    for a, b in zip(first[joined], second[joined], strict=True):
        labels[labels == labels[b]] = labels[a]
    return labels

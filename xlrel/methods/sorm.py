"""The second-order reliability method."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError
from xlrel.graph.ops import Array
from xlrel.methods.assessment.assess import MAX_ITERATIONS, TOLERANCE
from xlrel.methods.form import FormResult, form
from xlrel.methods.results import Result
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.geometry import norms
from xlrel.model.distributions.families import log_normal_density
from xlrel.model.problem import Problem
from xlrel.model.space import Space

_STEP = 1e-4
# A Python function's gradient is a short difference, whose noise a second one would multiply. Its values serve instead.
_STEP_FOR_A_FUNCTION = 0.05
_SPANS_OF_FINE_STEPS = 3  # a second difference needs more room than a first
_DISAGREEMENT = 1.25  # between the three formulas
_LARGEST_MISFIT = 0.5
_FORMULAS_DISAGREE = Diagnostic(
    Concern.CURVATURE, "the three SORM formulas disagree, or not all apply, at these curvatures; use RELIAB_CHECK"
)
_NO_PARABOLOID = Diagnostic(
    Concern.CURVATURE, "the limit state is far from a paraboloid around the design point; use RELIAB_CHECK"
)


@dataclass(frozen=True, kw_only=True)
class SormResult(Result):
    """`beta` and `pf` come from `formula`. A formula outside its range of validity has None for its pf.

    A positive curvature bends the limit state away from the median point.
    """

    formula: str
    breitung: float | None
    hohenbichler: float | None
    tvedt: float | None
    curvatures: tuple[float, ...]
    form: FormResult


def sorm(
    problem: Problem, *, solver: str = "auto", tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> SormResult:
    """FORM corrected by the curvatures at the design point: Tvedt's formula, else Hohenbichler's, else Breitung's."""
    first = form(problem, solver=solver, tolerance=tolerance, max_iterations=max_iterations)
    side, distance = first.solution.side, abs(first.beta)
    curvatures, misfit = _curvatures(first)
    log_tail = float(log_ndtr(-distance))
    factors = {name: f for name, f in _factors(distance, curvatures).items() if f > 0 and math.log(f) + log_tail < 0}
    if not factors:
        raise AnalysisError(
            "the limit state curves too sharply towards the median for any SORM formula; use RELIAB_CHECK"
        )
    betas = {name: -side * float(ndtri_exp(math.log(factor) + log_tail)) for name, factor in factors.items()}
    pfs = {name: float(ndtr(-beta)) for name, beta in betas.items()}
    formula = next(iter(factors))
    # FORM's own error from curvature is what SORM is for.
    warnings = [diagnostic for diagnostic in first.warnings if diagnostic.kind is not Concern.CURVATURE]
    if len(factors) < 3 or max(factors.values()) > _DISAGREEMENT * min(factors.values()):
        warnings.append(_FORMULAS_DISAGREE)
    elif misfit > _LARGEST_MISFIT:
        warnings.append(_NO_PARABOLOID)
    elif not warnings:
        warnings += first.solution.assessment.contradiction(pfs[formula], "SORM")
    return SormResult(
        beta=betas[formula],
        pf=pfs[formula],
        warnings=tuple(warnings),
        formula=formula,
        breitung=pfs.get("breitung"),
        hohenbichler=pfs.get("hohenbichler"),
        tvedt=pfs.get("tvedt"),
        curvatures=tuple(curvatures.tolist()),
        form=first,
    )


def _curvatures(first: FormResult) -> tuple[Array, float]:
    """The main curvatures, and roughly the share of pf that the paraboloid misses one unit to the side."""
    solution = first.solution
    space, point, side = solution.assessment.search.single_space, solution.point, solution.side
    tangents = np.linalg.svd(point.outward[None, :])[2][1:].T
    is_noisy = space.structure.is_opaque or space.structure.span
    slope, hessian = (_from_values if is_noisy else _from_gradients)(space, point, tangents)
    if point.shape != "smooth" or not np.isfinite(hessian).all() or not -side * slope > 0:
        what = "a corner, a step or noise" if is_noisy else "a corner or a step"
        raise AnalysisError(f"the limit state has {what} at the design point, so no curvature; use RELIAB_CHECK")
    if space.size == 1:
        return np.empty(0), 0.0
    hessian = hessian / -slope
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    reach = 1 / np.sqrt(np.maximum(1 + point.distance * curvatures, 1.0))
    sideways, lift = tangents @ axes * reach, point.outward[:, None] * (0.5 * curvatures * reach**2)
    g, gradient = space.gradient(point.u[:, None] + np.hstack([lift + sideways, lift - sideways]))
    with np.errstate(all="ignore"):
        miss = np.abs(g / (point.outward @ gradient)) * (norms(gradient) > 0)
    return curvatures, float(np.nan_to_num(miss, nan=np.inf).max()) * max(point.distance, 1.0)


def _from_gradients(space: Space, point: DesignPoint, tangents: Array) -> tuple[float, Array]:
    """g's outward slope, and its second derivatives along the tangents."""
    _, gradient = space.gradient(point.u[:, None] + _STEP * np.hstack([0 * point.u[:, None], tangents, -tangents]))
    ahead, behind = np.split(gradient[:, 1:], 2, axis=1)
    with np.errstate(all="ignore"):
        return float(point.outward @ gradient[:, 0]), tangents.T @ (ahead - behind) / (2 * _STEP)


def _from_values(space: Space, point: DesignPoint, tangents: Array) -> tuple[float, Array]:
    step, count = max(_STEP_FOR_A_FUNCTION, _SPANS_OF_FINE_STEPS * space.structure.span), tangents.shape[1]
    inner, outer = space.g(point.u[:, None] + step * point.outward[:, None] * [-1, 1])
    hessian = np.empty((count, count))
    for row, tangent in enumerate(tangents.T[:, :, None]):
        corners = np.hstack([tangent + tangents, -tangent - tangents, tangent - tangents, tangents - tangent])
        hessian[row] = [1, 1, -1, -1] @ space.g(point.u[:, None] + step * corners).reshape(4, count) / (4 * step**2)
    return float(outer - inner) / (2 * step), hessian


def _factors(beta: float, curvatures: Array) -> dict[str, float]:
    """Each formula's pf over FORM's; NaN outside its range."""

    def product(scale: complex) -> float:
        terms = 1 + scale * curvatures.astype(complex)
        return float(np.prod(terms**-0.5).real) if (terms.real > 0).all() else math.nan

    hazard = math.exp(log_normal_density(np.array(beta)) - log_ndtr(-beta))
    breitung = product(beta)
    correction = (breitung - product(beta + 1)) + (beta + 1) * (breitung - product(beta + 1j))
    return {"tvedt": breitung + (beta - hazard) * correction, "hohenbichler": product(hazard), "breitung": breitung}

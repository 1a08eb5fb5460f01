"""FORM's status rests on one measurement: the simulated probability beyond the limit state, over FORM's own.

A small sample clears most cases, a larger one most of the rest, and the estimator behind `check` decides what is left.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import listing
from xlrel.graph.ops import Array
from xlrel.methods.sampling.adaptive import AdaptiveSampler
from xlrel.methods.sampling.blocks import without_blas_threads
from xlrel.methods.sampling.screen import MOST_OTHERS, Screen, screens
from xlrel.methods.search import rays
from xlrel.methods.search.geometry import RIVAL_SHARE, SAME_POINT, TINY, Findings, radius_of_share
from xlrel.methods.search.thorough import revise
from xlrel.methods.solution import Solution
from xlrel.methods.steps import stepless_g
from xlrel.model.space import Space

# From any cause, a factor of 3 must warn. This leaves room for the measurement's error.
_FAR_OUT = 2.5
# With a rival, a jump or steps, a difference within 15% must not warn. This is three standard errors more.
_AGREEING = 1.25
_AGREEING_IF_DISCRETE = 1.12  # there FORM is told on for an error on the safe side too
_FIRST_DECIMAL = 0.1  # of beta, to which targets are stated; rivals that move it less are allowed what curvature is
_FAR_FROM_A_REFINEMENT = 1.5  # SORM and importance sampling promise more than FORM does
_COV, _BUDGET, _EFFORT = 0.025, 200_000, 0.3
# The samples of each screen, and the ratio that it must stay below. A small one can miss the tail of its weights.
_SCREENS = ((128, 2.0), (512, 2.2), (2048, 2.4))
_SCREENED_CHANGE = 0.2  # in pf, that a screen must rule out where the search saw a cause
_WIDESPREAD = 0.2  # of the wide samples. Half would fail if a sphere held as much probability as FORM's plane
_STANDARD_ERRORS = 2.0
_FARTHEST = 37.0  # beyond it, pf is not a floating-point number
_STEP_EFFECT = 0.15  # steps that change the probability by less are not the cause of a difference
_POINTS_BEHIND = 8
_ADVICE = "use RELIAB_CHECK"


def weigh(space: Space, findings: Sequence[Findings], tolerance: float, max_iterations: int) -> None:
    """Gives each case its warning, if the measurement calls for one."""
    # Beside a pole or an undefined region, a simulation has no more to say than their own warning.
    cases = [case for case, found in enumerate(findings) if found.points and not found.hazards]
    cases = [case for case in cases if findings[case].points[0].distance < _FARTHEST]
    causes = {case: _irregularity(findings[case], case) for case in cases}
    hard = [case for case in cases if _is_beyond_a_screen(findings[case], case)]
    open_cases, stepped = sorted(set(cases) - set(hard)), set[int]()
    for samples, ceiling in _SCREENS:
        if not open_cases:
            break
        screened, open_cases, stepped = screens(findings, open_cases, samples), [], set()
        for screen in screened:
            beyond = screen.beyond(space.g(screen.u, screen.case))
            is_last = samples == _SCREENS[-1][0]
            has_steps = _steps_matter(space, findings, screen, beyond, is_last)
            is_irregular = has_steps | np.array([causes[case] is not None for case in screen.cases.tolist()])
            is_open = _in_doubt(screen, beyond, ceiling, is_irregular)
            if not is_last:  # a few weights say little of failure that surrounds the median
                is_open |= screen.widely(beyond) > _WIDESPREAD
            if not space.structure.rounds:  # else the design point may be that of the curve beneath the steps
                is_open |= (beyond & (np.sqrt(screen.squares) < screen.distance - SAME_POINT)).any(axis=1)
            open_cases += screen.cases[is_open].tolist()
            stepped.update(screen.cases[has_steps].tolist())
    for case in hard + open_cases:
        found = findings[case]
        with space.alone(case) as single:
            found.measured, points = measure(single, found)
            if found.space is space:
                revise(single, found, points, tolerance, max_iterations)
        found.warnings += _verdict(found, case, found.measured, case in stepped)


def _is_beyond_a_screen(found: Findings, case: int) -> bool:
    """A screen cannot judge less failure than FORM's, nor more design points than it has samples for."""
    is_crowded = len(found.points) > MOST_OTHERS
    return is_crowded or bool(found.space.discrete or _safe_behind(found, case) or _on_a_coarse_step(found))


def _in_doubt(screen: Screen, beyond: Array, ceiling: float, is_irregular: Array) -> Array:
    """For each case: whether the sample leaves room for a warning."""
    ratio, error = screen.ratio(beyond)
    error, tail = _STANDARD_ERRORS * error, ndtr(-screen.distance[:, 0])
    # Where the median fails, the sample is of survival, and a change in that is a smaller one in pf.
    change = np.where(screen.side[:, 0] > 0, ratio - 1 + error, (np.abs(ratio - 1) + error) * tail / (1 - tail))
    return (ratio + error > ceiling) | (is_irregular & (change > _SCREENED_CHANGE))


def _steps_matter(space: Space, findings: Sequence[Findings], screen: Screen, beyond: Array, is_last: bool) -> Array:
    """For each case: whether holding every jump changes the probability. Until the last screen, whether it may."""
    if not space.structure.steps:
        return np.zeros(len(screen.cases), bool)
    stepless, searched = np.empty_like(beyond), [findings[case].space for case in screen.cases]
    for own in dict.fromkeys(searched):
        g = stepless_g(own, screen.design_points, screen.cases, screen.u)
        np.copyto(stepless, screen.beyond(g), where=np.array([each is own for each in searched])[:, None])
    change, error = screen.excess(beyond, stepless)
    allowance = 0.0 if is_last else _STANDARD_ERRORS * error
    return np.abs(change) + allowance > _STEP_EFFECT * np.abs(screen.ratio(stepless).value)


def against_measurement(solution: Solution, pf: float, method: str) -> list[Diagnostic]:
    """A warning if simulation contradicts the `pf` of a method that refines FORM's."""
    found, space = solution.found, solution.single_space
    if found.points[0].distance >= _FARTHEST:
        return []
    form_tail, measured = float(ndtr(-found.points[0].distance)), found.measured
    if measured is None:
        (screen,) = screens([found], [0], _SCREENS[-1][0])
        ratio, error = (float(figure[0]) for figure in screen.ratio(screen.beyond(space.g(screen.u))))
        tail = ratio * form_tail
        if abs((tail if found.side > 0 else 1 - tail) - pf) + error * form_tail < (_AGREEING - 1) * pf:
            return []
        measured = measure(space, found)[0]
    if 1 / _FAR_FROM_A_REFINEMENT <= measured / max(pf, TINY) <= _FAR_FROM_A_REFINEMENT:
        return []
    return [Diagnostic(Concern.ESTIMATES_DISAGREE, f"by simulation, {_in_words(measured, pf, method)}; {_ADVICE}")]


def measure(space: Space, found: Findings) -> tuple[float, Array]:
    """pf, and the simulated points that lie beyond the limit state."""
    with without_blas_threads():
        outcome = AdaptiveSampler(space, found, _BUDGET, _COV, seed=0, effort=_EFFORT).run()
    estimate = outcome.estimate
    points = outcome.points if estimate.side == found.side else outcome.points[:, :0]
    return estimate.pf(estimate.probability), points


def _in_words(measured: float, own: float, method: str) -> str:
    if not measured or not own:
        return f"pf may be far from {method}'s"
    factor = measured / own
    shown = f"{factor:.1f}" if 1 <= factor < 10 else f"{float(f'{factor:.2g}'):g}"
    return f"pf is about {shown} times {method}'s"


def _verdict(found: Findings, case: int, measured: float, has_steps: bool) -> list[Diagnostic]:
    """A corner, a jump or a curve that only makes FORM err on the safe side is no cause for a warning."""
    pf, behind = float(ndtr(-found.side * found.points[0].distance)), _safe_behind(found, case)
    if behind and behind.kind is Concern.POLE:
        return [_with(behind, "so pf may be far off")]
    factor = max(measured / pf, TINY)
    if (discrete := found.space.discrete) and not 1 / _AGREEING_IF_DISCRETE <= factor <= _AGREEING_IF_DISCRETE:
        steps = Diagnostic(
            Concern.STEPS, f"FORM's plane cannot follow the whole numbers of {listing(discrete)}", discrete
        )
        return [_with(steps, f"and {_in_words(measured, pf, 'FORM')}")]
    if 1 / _AGREEING <= factor <= _AGREEING:
        return []
    cause = _irregularity(found, case)
    if cause and cause.kind is Concern.RIVALS and abs(ndtri(measured) - ndtri(pf)) < _FIRST_DECIMAL:
        cause = None
    if (factor < 1) == (found.side > 0) and (behind or factor < 1):  # less lies beyond than behind the plane
        cause = behind or _on_a_coarse_step(found)
    elif cause is None and has_steps:
        cause = Diagnostic(Concern.STEPS, "rounding, a lookup or a condition changes g near the design point")
    elif cause is None and max(factor, 1 / factor) > _FAR_OUT:
        cause = Diagnostic(Concern.CURVATURE, "the limit state curves towards the median, or fails in other ways too")
    return [_with(cause, f"and {_in_words(measured, pf, 'FORM')}")] if cause else []


def _with(cause: Diagnostic, consequence: str) -> Diagnostic:
    return Diagnostic(cause.kind, f"{cause}, {consequence}; {_ADVICE}", cause.subjects)


def _irregularity(found: Findings, case: int) -> Diagnostic | None:
    """What the search saw that one plane cannot stand for."""
    if found.is_plain:
        return None
    space, (best, *others) = found.space.single(case), found.points
    shares = [math.exp(log_ndtr(-other.distance) - log_ndtr(-best.distance)) for other in others]
    if len(found.rivals) > 1 or sum(shares) > _SCREENED_CHANGE:
        are = f"{len(found.rivals)} design points are about as near"
        add_up = f"{len(others)} further design points add up"
        text = f"{are if len(found.rivals) > 1 else add_up} (next: beta {found.side * others[0].distance:.3f})"
        return Diagnostic(Concern.RIVALS, text, space.furthest(others[0].u))
    if best.shape == "jump":
        return Diagnostic(
            Concern.JUMP, f"g jumps at the design point ({space.describe(best.u)})", space.furthest(best.u)
        )
    return None


def _on_a_coarse_step(found: Findings) -> Diagnostic | None:
    """Its corner is the search's doing and not the structure's, so even an error on the safe side is told."""
    structure = found.space.structure
    # Steps may be fine enough to blur elsewhere, and coarse at the design point.
    if (structure.may_search or structure.span) and found.points[0].shape == "jump":
        return Diagnostic(Concern.STEPS, "a loop in VBA moves g in coarse steps")
    return None


def _safe_behind(found: Findings, case: int) -> Diagnostic | None:
    """If the region beyond the design point is thin."""
    if found.is_plain:
        return None
    space, best, side = found.space.single(case), found.points[0], found.side
    behind = np.linspace(best.distance, radius_of_share(best.distance, RIVAL_SHARE), _POINTS_BEHIND + 1)
    if not rays.values_along(space, side, best.outward[:, None], behind[-1:])[0, 0] > 0:
        return None
    behind[0] += SAME_POINT / 10
    is_pole = rays.cross(space, -side, best.outward[:, None], behind).kind[0] == rays.POLE
    kind, how = (Concern.POLE, "through a pole") if is_pole else (Concern.SAFE_BEHIND, "again")
    return Diagnostic(kind, f"g changes sign {how} just behind the design point", space.furthest(best.u))

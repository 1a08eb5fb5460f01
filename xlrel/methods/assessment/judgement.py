"""Decides whether an approximate pf is near enough to a simulated one, and says why if it is not."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import listing
from xlrel.graph.ops import Array
from xlrel.methods.assessment.screen import FULL_SIZE, screens
from xlrel.methods.sampling.adaptive import AdaptiveSampler
from xlrel.methods.search import rays
from xlrel.methods.search.design_points import SearchResult
from xlrel.methods.search.geometry import RIVAL_SHARE, SAME_POINT, TINY, radius_of_share
from xlrel.model.space import Space

# The factors by which two figures for pf may differ.
_CLOSE = 1.1  # `check` gives no cause for a smaller difference
_AGREEING_IF_DISCRETE = 1.12  # with a discrete variable, FORM warns beyond this in either direction
_AGREEING = 1.25  # with a known cause, it warns beyond this: 15%, and three standard errors of the simulation
_REFINED = 1.5  # SORM and importance sampling warn beyond this
_FAR_OUT = 2.5  # FORM warns beyond this whatever the cause, so that a true factor of 3 always warns

FARTHEST = 37.0  # for a larger beta, pf is not a floating-point number
_FIRST_DECIMAL = 0.1  # of beta, to which targets are stated. Rivals that move it less are no cause for a warning
_FURTHER_POINTS_SHARE = 0.2  # of the nearest point's probability, from which the further ones together are a cause
_COV, _BUDGET, _EFFORT = 0.025, 200_000, 0.3
_ROUGH_COV = 0.2
_POINTS_BEHIND = 9
_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


@dataclass(frozen=True, slots=True)
class Assessment:
    """FORM's answer for one case. `space` has the true g, while `search.space` may have a relaxed one."""

    space: Space
    search: SearchResult
    warnings: tuple[Diagnostic, ...]
    simulated: float | None  # pf, if the screens could not clear FORM's

    @property
    def single_space(self) -> Space:
        return self.space.single(self.search.case)

    def simulated_pf(self) -> float:
        return simulate(self.single_space, self.search)[0] if self.simulated is None else self.simulated

    def shows_more_than(self, pf: float) -> float | None:
        """Return the simulated pf if it is clearly higher than `pf`."""
        return simulated if (simulated := self.simulated_pf()) > _AGREEING * pf else None

    def contradiction(self, pf: float, method: str) -> list[Diagnostic]:
        """Return a warning if simulation contradicts the `pf` of a method that improves on FORM."""
        found = self.search
        if abs(found.beta) >= FARTHEST:
            return []
        if self.simulated is None:
            (screen,) = screens([found], FULL_SIZE)
            ratio = screen.ratio(screen.beyond(self.single_space.g(screen.u)))
            tail, error = (float(figure[0] * ndtr(-abs(found.beta))) for figure in ratio)
            if abs((tail if found.side > 0 else 1 - tail) - pf) + error < (_AGREEING - 1) * pf:
                return []
        if _is_within(_REFINED, (simulated := self.simulated_pf()) / max(pf, TINY)):
            return []
        text = f"by simulation, {_in_words(simulated, pf, method)}; use RELIAB_CHECK"
        return [Diagnostic(Concern.ESTIMATES_DISAGREE, text)]

    def verdict(self, pf: float, cov: float, regions: int) -> str:
        """Say how FORM compares with a simulated `pf`, which has this `cov` and so many failure regions."""
        found = self.search
        if not found.points:
            return "FORM finds no design point here"
        if not pf or not (form_pf := float(ndtr(-found.beta))) or cov > _ROUGH_COV:
            return "the estimate is too rough to judge FORM by"
        factor, error = max(pf / form_pf, form_pf / pf), abs(form_pf / pf - 1)
        if factor < _CLOSE:
            return f"FORM is within {math.ceil(100 * (error + 2 * cov))}%"
        amount = f"by {error:.0%}" if factor < 1.5 else f"{factor:{'.1f' if factor < 100 else '.3g'}} times"
        if regions > 1 and form_pf < pf:
            cause = f"{_NUMBER_WORDS[regions] if regions < len(_NUMBER_WORDS) else regions} failure regions"
        elif found.hazards:
            cause = "g has a pole or is undefined nearby"
        elif form_pf < pf and len(found.rivals) > 1:
            cause = "the limit state has several design points"
        elif form_pf > pf and (less := why_less_failure(found)):
            cause = less
        else:
            shapes = {"corner": "has a corner", "jump": "jumps", "smooth": "is not flat"}
            cause = f"the limit state {shapes[found.points[0].shape]} at the design point"
        return f"FORM {'understates' if form_pf < pf else 'overstates'} pf {amount}: {cause}"


def simulate(space: Space, found: SearchResult) -> tuple[float, Array]:
    """Return pf by a short run of the estimator behind `check`, and the points that it met beyond the limit state."""
    outcome = AdaptiveSampler(space, found, _BUDGET, _COV, seed=0, effort=_EFFORT).run()
    estimate = outcome.estimate
    return estimate.pf(estimate.probability), outcome.points if estimate.side == found.side else outcome.points[:, :0]


def judge(found: SearchResult, simulated: float, has_steps: bool) -> list[Diagnostic]:
    """Return FORM's warning, if any. A corner, a jump or a curve that only errs on the safe side gets none."""
    pf, less, discrete = float(ndtr(-found.beta)), why_less_failure(found), found.space.discrete
    factor = max(simulated / pf, TINY)
    if less and less.kind is Concern.POLE:
        return [Diagnostic(less.kind, f"{less}, so pf may be far off; use RELIAB_CHECK", less.subjects)]
    if _is_within(_AGREEING_IF_DISCRETE if discrete else _AGREEING, factor):
        return []
    cause = why_more_failure(found)
    if cause and cause.kind is Concern.RIVALS and abs(ndtri(simulated) - ndtri(pf)) < _FIRST_DECIMAL:
        cause = None
    if discrete:
        cause = Diagnostic(
            Concern.STEPS, f"FORM's plane cannot follow the whole numbers of {listing(discrete)}", discrete
        )
    elif (factor < 1) == (found.side > 0) and (factor < 1 or (less and less.kind is Concern.SAFE_BEHIND)):
        cause = less  # less lies beyond the limit state than behind FORM's plane
    elif cause is None and has_steps:
        cause = Diagnostic(Concern.STEPS, "rounding, a lookup or a condition changes g near the design point")
    elif cause is None and not _is_within(_FAR_OUT, factor):
        cause = Diagnostic(Concern.CURVATURE, "the limit state curves towards the median, or fails in other ways too")
    if cause is None:
        return []
    return [
        Diagnostic(cause.kind, f"{cause}, and {_in_words(simulated, pf, 'FORM')}; use RELIAB_CHECK", cause.subjects)
    ]


def why_more_failure(found: SearchResult) -> Diagnostic | None:
    """Return what the search saw that could put more probability beyond the limit state than FORM counts."""
    if found.is_simple:
        return None
    space, (best, *others) = found.single_space, found.points
    shares = [math.exp(log_ndtr(-other.distance) - log_ndtr(-best.distance)) for other in others]
    if len(found.rivals) > 1 or sum(shares) > _FURTHER_POINTS_SHARE:
        are = f"{len(found.rivals)} design points are about as near"
        add_up = f"{len(others)} further design points add up"
        text = f"{are if len(found.rivals) > 1 else add_up} (next: beta {found.side * others[0].distance:.3f})"
        return Diagnostic(Concern.RIVALS, text, space.furthest(others[0].u))
    if best.shape == "jump":
        text = f"g jumps at the design point ({space.describe(best.u)})"
        return Diagnostic(Concern.JUMP, text, space.furthest(best.u))
    return None


def why_less_failure(found: SearchResult) -> Diagnostic | None:
    """Return a reason for less probability than FORM counts that still deserves a warning: a thin region, or VBA."""
    if found.is_simple:
        return None
    space, best, side = found.single_space, found.points[0], found.side
    behind = np.linspace(best.distance, radius_of_share(best.distance, RIVAL_SHARE), _POINTS_BEHIND)
    if rays.values_along(space, side, best.outward[:, None], behind[-1:])[0, 0] > 0:
        behind[0] += SAME_POINT / 10
        is_pole = rays.cross(space, -side, best.outward[:, None], behind).kind[0] == rays.POLE
        kind, how = (Concern.POLE, "through a pole") if is_pole else (Concern.SAFE_BEHIND, "again")
        return Diagnostic(kind, f"g changes sign {how} just behind the design point", space.furthest(best.u))
    if best.shape == "jump" and (space.structure.may_search or space.structure.span):
        # The loop made this jump, and the structure has none, so warn even though FORM is on the safe side.
        return Diagnostic(Concern.STEPS, "a loop in VBA moves g in coarse steps")
    return None


def _is_within(limit: float, factor: float) -> bool:
    return 1 / limit <= factor <= limit


def _in_words(simulated: float, own: float, method: str) -> str:
    if not simulated or not own:
        return f"pf may be far from {method}'s"
    factor = simulated / own
    shown = f"{factor:.1f}" if 1 <= factor < 10 else f"{float(f'{factor:.2g}'):g}"
    return f"pf is about {shown} times {method}'s"

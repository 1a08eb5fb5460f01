"""The search on a limit state that rounds: as the smooth curve beneath the steps, or as the steps themselves."""

import numpy as np

from xlrel.core.progress import doing
from xlrel.graph.ops import Array
from xlrel.graph.structure import without_rounding
from xlrel.graph.switches import holding
from xlrel.methods.fine_steps import blur_of, warn_if_rough
from xlrel.methods.sampling.screen import screens
from xlrel.methods.search.geometry import Findings
from xlrel.methods.search.quick import search
from xlrel.model.space import Space

_SAMPLES = 2048
_FINE = 0.05  # rounding that changes pf by less, allowing for the sample's error, is left out


@doing(lambda: "searching for the design point")
def search_with_steps(space: Space, tolerance: float, max_iterations: int) -> list[Findings]:
    if (blur := blur_of(space)) is None:
        findings = _search_with_rounding(space, tolerance, max_iterations)
        if (blur := blur_of(space, findings)) is None:
            return findings
    findings = _search_with_rounding(blur.space, max(tolerance, blur.tolerance), max_iterations)
    space.evaluations += blur.space.evaluations
    warn_if_rough(space, findings)
    return findings


def _search_with_rounding(space: Space, tolerance: float, max_iterations: int) -> list[Findings]:
    smooth = unrounded(space)
    findings = search(smooth, tolerance, max_iterations)
    if smooth is space:
        return findings
    is_fine = np.zeros(len(findings), bool)
    for screen in screens(findings, [case for case, found in enumerate(findings) if found.points], _SAMPLES):
        actual, beneath = (screen.beyond(each.g(screen.u, screen.case)) for each in (space, smooth))
        change, error = screen.excess(actual, beneath)
        is_fine[screen.cases] = np.abs(change) + error <= _FINE * screen.ratio(beneath).value
    space.evaluations += smooth.evaluations
    for case in np.flatnonzero(~is_fine).tolist():
        with space.alone(case) as single:
            (findings[case],) = search(single, tolerance, max_iterations)
        findings[case].space = space
    return findings


def unrounded(space: Space) -> Space:
    structure = space.structure
    margin = without_rounding(structure.margin, set(structure.varying)) if structure.rounds else structure.margin
    return space if margin is structure.margin else space.with_margin(margin)


def stepless_g(space: Space, anchors: Array, cases: Array, u: Array) -> Array:
    """g with every jump held as it is at each case's anchor. `u` has equally many points for each case, in turn."""
    if not space.structure.steps or not space.structure.switched.switches:
        return space.g(u, np.repeat(cases, u.shape[1] // len(cases)))
    switched, each = space.structure.switched, u.shape[1] // len(cases)
    states = space.states_at(anchors, cases)
    held = holding(switched.switches, np.repeat(states, each, axis=1) if len(cases) > 1 else states[:, 0], kinks=False)
    return space.values_of(switched.margin, u, np.repeat(cases, each), **held)[0]

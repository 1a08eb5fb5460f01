"""The search on a limit state that rounds: as the smooth curve beneath the steps, or as the steps themselves."""

import numpy as np
from scipy.special import log_ndtr

from xlrel.formula.ops import Array
from xlrel.formula.structure import without_rounding
from xlrel.formula.switches import holding
from xlrel.methods.sampling.screen import screens
from xlrel.methods.search.geometry import Findings
from xlrel.methods.search.quick import search
from xlrel.model.space import Space

_SAMPLES = 2048
_FINE = 0.05  # rounding that changes pf by less, allowing for the sample's error, is left out
_MILD = 0.2  # up to this it is left out too, if the nearest step's corner gives a worse pf than the curve does
_CLOSE = 0.15  # a corner whose pf is within this is good enough


def search_with_steps(space: Space, tolerance: float, max_iterations: int) -> list[Findings]:
    smooth = unrounded(space)
    findings = search(smooth, tolerance, max_iterations)
    if smooth is space:
        return findings
    effects: dict[int, tuple[float, float, float]] = {}
    for screen in screens(findings, [case for case, found in enumerate(findings) if found.points], _SAMPLES):
        actual, beneath = (screen.beyond(each.g(screen.u, screen.case)) for each in (space, smooth))
        change, whole = screen.excess(actual, beneath), np.maximum(screen.ratio(beneath).value, _FINE)
        figures = zip(np.abs(change.value) / whole, change.error / whole, screen.ratio(actual).value, strict=True)
        effects.update(zip(screen.cases.tolist(), figures, strict=True))
    space.evaluations += smooth.evaluations
    for case, found in enumerate(findings):
        effect, error, ratio = effects.get(case, (np.inf, 0.0, 1.0))
        if effect + error > _FINE:
            with space.alone(case) as single:
                (stepped,) = search(single, tolerance, max_iterations)
            stepped.space = space
            if effect > _MILD or _is_close(stepped, found, ratio):
                findings[case] = stepped
    return findings


def _is_close(stepped: Findings, smooth: Findings, ratio: float) -> bool:
    """`ratio` is the measured probability over that of the smooth curve's design point."""
    if not stepped.points:
        return False
    log_change = log_ndtr(-smooth.points[0].distance) - log_ndtr(-stepped.points[0].distance)
    return bool(abs(ratio * np.exp(log_change) - 1) <= _CLOSE)


def unrounded(space: Space) -> Space:
    anatomy = space.anatomy
    margin = without_rounding(anatomy.margin, set(anatomy.varying)) if anatomy.rounds else anatomy.margin
    return space if margin is anatomy.margin else space.with_margin(margin)


def stepless_g(space: Space, anchors: Array, cases: Array, u: Array) -> Array:
    """g with every jump held as it is at each case's anchor. `u` has equally many points for each case, in turn."""
    if not space.anatomy.steps:
        return space.g(u, np.repeat(cases, u.shape[1] // len(cases)))
    switched, each = space.anatomy.switched, u.shape[1] // len(cases)
    states = space.values_of(switched.states, anchors, cases, **holding(switched.switches))
    held = holding(switched.switches, np.repeat(states, each, axis=1) if len(cases) > 1 else states[:, 0], kinks=False)
    return space.values_of(switched.margin, u, np.repeat(cases, each), **held)[0]

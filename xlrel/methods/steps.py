"""FORM on a limit state with steps in it: ROUND, lookups, and conditions that make g jump."""

import math

import numpy as np

from xlrel.doubts import Concern, Doubt
from xlrel.errors import XlrelError
from xlrel.formula.graph import rewrite
from xlrel.formula.ops import Array
from xlrel.formula.program import Program
from xlrel.formula.structure import without_rounding
from xlrel.methods.search.geometry import Findings, signed
from xlrel.methods.search.quick import search
from xlrel.model.space import Space

_PROBES = 2000
_ROUNDING_ERROR = 0.05
_STEP_ERROR = 0.2
_STANDARD_ERRORS = 3


def search_with_steps(space: Space, tolerance: float, max_iterations: int) -> list[Findings]:
    """Fine rounding is solved as the smooth curve beneath it. Other steps warn if they change the probability."""
    anatomy = space.anatomy
    if not anatomy.steps:
        return search(space, tolerance, max_iterations)
    if not anatomy.rounds:
        findings = search(space, tolerance, max_iterations)
    else:
        smooth = space.with_margin(without_rounding(anatomy.margin, set(anatomy.varying)))
        findings = search(smooth, tolerance, max_iterations)
        space.evaluations += smooth.evaluations
    for case, found in enumerate(findings):
        single = space.single(case)
        if anatomy.rounds:
            straight = smooth.single(case)
            if found.points and _agree(_beyond(single, found), _beyond(straight, found), _ROUNDING_ERROR, margin=-1):
                _warn_of_steps(straight, found)
                continue
            (found,) = findings[case : case + 1] = search(single, tolerance, max_iterations)
        _warn_of_steps(single, found)
    return findings


def _beyond(space: Space, found: Findings) -> Array:
    """Importance-sampling terms about the design point, scaled so that FORM's half-space averages 1."""
    point = found.points[0]
    noise = np.random.default_rng(0).standard_normal((space.size, _PROBES))
    depth = point.outward @ noise
    weights = np.exp(-point.distance * np.maximum(depth, -20 / max(point.distance, 1)))
    beyond = ~(signed(space.g(point.u[:, None] + noise), found.side) > 0)
    return weights * beyond / np.mean(weights * (depth > 0))


def _agree(first: Array, second: Array, tolerance: float, margin: float = _STANDARD_ERRORS) -> bool:
    error = np.std(first - second) / math.sqrt(len(first))
    return bool(abs(first.mean() - second.mean()) <= tolerance * second.mean() + margin * error)


def _warn_of_steps(space: Space, found: Findings) -> None:
    if not found.points or found.warnings or not space.anatomy.steps:
        return
    actual = _beyond(space, found)
    if _agree(actual, np.ones(_PROBES), _STEP_ERROR, margin=1):
        return
    try:
        frozen = _beyond(frozen_at(space, found.points[0].u), found)
    except XlrelError:
        frozen = np.ones(_PROBES)
    if not _agree(actual, frozen, _STEP_ERROR, margin=2):
        found.warnings.append(
            Doubt(
                Concern.STEPS,
                f"rounding, a lookup or a condition near the design point makes pf about {actual.mean():.2g} times "
                "FORM's; use RELIAB_CHECK",
            )
        )


def frozen_at(space: Space, u: Array) -> Space:
    """The limit state with every step held where it stands at `u`."""
    steps = space.anatomy.steps
    values = Program(steps).values(space.x(u[:, None]), 1)
    held = {step: float(value[0]) for step, value in zip(steps, values, strict=True)}
    return space.with_margin(rewrite(space.anatomy.margin, lambda node, _: held.get(node)))

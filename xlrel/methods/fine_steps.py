"""A limit state that goes through a search by halving or stepping: how high its steps are, and what they allow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.graph.ops import Array
from xlrel.graph.smoothing import smoothed
from xlrel.methods.search.geometry import Findings, dots, norms, unit
from xlrel.model.space import Space

_LINES, _FARTHEST_LINE = 96, 6.0
_LINES_AT_A_POINT = 16
_ALONG = np.linspace(-1, 1, 9)
_REACHES = (0.1, 0.4)  # of a line, in u. Steps further apart than its points are few enough to be solved as jumps
_JUMPING_STRETCHES = 5  # of a line's eight. A branch or a table's row would upset only one or two
_UNEXPLAINED = 2e-3  # of g's change. A slope that is out by less moves beta by under a ten thousandth
_SPANS = (1e-3, 0.25)  # of a difference: it must dwarf the steps, and still follow the curve
_LOOSEST_TOLERANCE = 0.05
_ROUGH = 4e-3  # in standard deviations. With higher steps, beta may be out by 0.002
_CUBICS = np.linalg.qr(np.vander(_ALONG, 4))[0]


class Blur(NamedTuple):
    """The same limit state with slopes by differences, and the tolerance that its steps allow."""

    space: Space
    tolerance: float


def blur_of(space: Space, findings: Sequence[Findings] = ()) -> Blur | None:
    """None unless g has fine steps: anywhere, or given `findings`, around their design points."""
    if not space.structure.may_search:
        return None
    rng = np.random.default_rng(0)
    if findings:
        points, case = _around_design_points(space, findings)
    else:
        points = unit(rng.standard_normal((space.size, _LINES))) * np.linspace(0, _FARTHEST_LINE, _LINES)
        case = rng.integers(len(space.problems), size=_LINES)
    heights = _step_heights(space, points, case)
    if not heights.any():
        return None
    height = float(np.median(heights[heights > 0]))
    span = float(np.clip(height ** (1 / 3), *_SPANS))  # which balances the steps' error against the curve's
    return Blur(space.with_margin(smoothed(space.structure.margin, span)), min(height / span, _LOOSEST_TOLERANCE))


def warn_if_rough(space: Space, findings: Sequence[Findings]) -> None:
    points, case = _around_design_points(space, findings)
    heights = _step_heights(space, points, case)
    for index in np.unique(case).tolist():
        if (height := float(np.quantile(heights[case == index], 0.75))) > _ROUGH:
            findings[index].warnings.append(
                Diagnostic(
                    Concern.STEPS,
                    f"a search in VBA moves g in steps of {height:.1g} standard deviations, so beta is rough; "
                    "make its step or its tolerance finer, or use RELIAB_CHECK",
                )
            )


def _around_design_points(space: Space, findings: Sequence[Findings]) -> tuple[Array, Array]:
    case = np.repeat([index for index, found in enumerate(findings) if found.points], _LINES_AT_A_POINT).astype(int)
    centres = np.array([findings[index].points[0].u for index in case]).reshape(-1, space.size).T
    return centres + _REACHES[0] * unit(np.random.default_rng(1).standard_normal(centres.shape)), case


def _step_heights(space: Space, points: Array, case: Array) -> Array:
    """In standard deviations, on a short line through each point. It is 0 where the exact slopes explain g."""
    heights = np.zeros(len(case))
    for reach in _REACHES:
        if (left := np.flatnonzero(heights == 0)).size:
            heights[left] = _heights_within(reach, space, points[:, left], case[left])
    return heights


def _heights_within(reach: float, space: Space, points: Array, case: Array) -> Array:
    along = reach * _ALONG
    with np.errstate(all="ignore"):
        trend = space.differences(space.structure.program, points, case, None, reach)[1]
        # The steps lie across the part of the trend that the exact gradient misses.
        direction = unit(np.nan_to_num(trend - space.gradient(points, case)[1]))
        u = (points[:, :, None] + direction[:, :, None] * along).reshape(space.size, -1)
        g, gradient = space.gradient(u, np.repeat(case, len(_ALONG)))
        g = g.reshape(-1, len(_ALONG)) / norms(trend)[:, None]
        slope = dots(gradient, np.repeat(direction, len(_ALONG), axis=1)).reshape(g.shape) / norms(trend)[:, None]
        jumps = np.diff(g) / np.diff(along) - (slope[:, 1:] + slope[:, :-1]) / 2
        curve_allowance = np.abs(np.diff(slope))
        is_fine = (np.abs(jumps) > _UNEXPLAINED + curve_allowance).sum(axis=1) >= _JUMPING_STRETCHES
        scatter = np.linalg.norm(g - g @ _CUBICS @ _CUBICS.T, axis=1) / np.sqrt(len(_ALONG) - 4)
    # A step's height is √12 times the scatter that it causes.
    return np.where(is_fine & np.isfinite(scatter), np.maximum(np.sqrt(12) * scatter, np.finfo(float).eps), 0.0)

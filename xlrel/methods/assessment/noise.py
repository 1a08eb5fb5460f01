"""Measures the noise that a VBA loop leaves in g when it solves an equation by bisection or by stepping.

The loop's answer is a fine staircase. Exact derivatives see only its flat treads, so the search takes differences
over a span that dwarfs the steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.graph.ops import Array
from xlrel.graph.smoothing import smoothed
from xlrel.methods.search.design_points import SearchResult
from xlrel.methods.search.geometry import dots, norms, unit
from xlrel.model.space import Space

# Noise is measured on short lines of nine points.
_ALONG = np.linspace(-1, 1, 9)
_CUBICS = np.linalg.qr(np.vander(_ALONG, 4))[0]
_LINES, _FARTHEST_LINE, _LINES_AT_A_POINT = 96, 6.0, 16
_HALF_LENGTHS = (0.1, 0.4)  # steps that are too far apart for the longer line are few enough to be solved as jumps
_NOISY_STRETCHES = 5  # of a line's eight. A branch or a table's row would upset only one or two
_UNEXPLAINED = 2e-3  # of g's change. A slope that is out by less moves beta by under a ten thousandth
_SPANS, _LOOSEST_TOLERANCE = (1e-3, 0.25), 0.05
_ROUGH = 4e-3  # in standard deviations. With higher steps, beta may be out by 0.002


class Denoised(NamedTuple):
    """The same limit state with its slopes taken by differences, and the tolerance that its noise allows."""

    space: Space
    tolerance: float


def without_noise(space: Space, results: Sequence[SearchResult] = ()) -> Denoised | None:
    """Return None if g has no noise: at scattered points or, given `results`, around their design points."""
    if not space.structure.may_search:
        return None
    rng = np.random.default_rng(0)
    if results:
        points, case = _around_design_points(space, results)
    else:
        points = unit(rng.standard_normal((space.size, _LINES))) * np.linspace(0, _FARTHEST_LINE, _LINES)
        case = rng.integers(len(space.problems), size=_LINES)
    heights = _step_heights(space, points, case)
    if not heights.any():
        return None
    height = float(np.median(heights[heights > 0]))
    span = float(np.clip(height ** (1 / 3), *_SPANS))  # which balances the steps' error against the curve's
    return Denoised(space.with_margin(smoothed(space.structure.margin, span)), min(height / span, _LOOSEST_TOLERANCE))


def roughness(space: Space, results: Sequence[SearchResult]) -> list[tuple[Diagnostic, ...]]:
    """Return, for each case, a warning if the steps at its design point are high enough to show in beta."""
    points, case = _around_design_points(space, results)
    heights, warnings = _step_heights(space, points, case), list[tuple[Diagnostic, ...]]([()] * len(results))
    for index in np.unique(case).tolist():
        if (height := float(np.quantile(heights[case == index], 0.75))) > _ROUGH:
            text = (
                f"a search in VBA moves g in steps of {height:.1g} standard deviations, so beta is rough; "
                "make its step or its tolerance finer, or use RELIAB_CHECK"
            )
            warnings[index] = (Diagnostic(Concern.STEPS, text),)
    return warnings


def _around_design_points(space: Space, results: Sequence[SearchResult]) -> tuple[Array, Array]:
    case = np.repeat([found.case for found in results if found.points], _LINES_AT_A_POINT).astype(int)
    centres = np.array([results[index].points[0].u for index in case]).reshape(-1, space.size).T
    return centres + _HALF_LENGTHS[0] * unit(np.random.default_rng(1).standard_normal(centres.shape)), case


def _step_heights(space: Space, points: Array, case: Array) -> Array:
    """Return the height of the steps at each point, in standard deviations, or 0 where exact slopes explain g."""
    heights = np.zeros(len(case))
    for half_length in _HALF_LENGTHS:
        if (left := np.flatnonzero(heights == 0)).size:
            heights[left] = _heights_on_lines(space, points[:, left], case[left], half_length)
    return heights


def _heights_on_lines(space: Space, points: Array, case: Array, half_length: float) -> Array:
    along = half_length * _ALONG
    with np.errstate(all="ignore"):
        trend = space.differences(space.structure.program, points, case, None, half_length)[1]
        # The staircase rises in the direction of the trend that the exact gradient misses.
        direction = unit(np.nan_to_num(trend - space.gradient(points, case)[1]))
        u = (points[:, :, None] + direction[:, :, None] * along).reshape(space.size, -1)
        g, gradient = space.gradient(u, np.repeat(case, len(_ALONG)))
        g = g.reshape(-1, len(_ALONG)) / norms(trend)[:, None]
        slope = dots(gradient, np.repeat(direction, len(_ALONG), axis=1)).reshape(g.shape) / norms(trend)[:, None]
        jumps = np.diff(g) / np.diff(along) - (slope[:, 1:] + slope[:, :-1]) / 2
        is_noisy = (np.abs(jumps) > _UNEXPLAINED + np.abs(np.diff(slope))).sum(axis=1) >= _NOISY_STRETCHES
        scatter = np.linalg.norm(g - g @ _CUBICS @ _CUBICS.T, axis=1) / np.sqrt(len(_ALONG) - 4)
    # A step's height is √12 times the scatter that it causes about a fitted cubic.
    return np.where(is_noisy & np.isfinite(scatter), np.maximum(np.sqrt(12) * scatter, np.finfo(float).eps), 0.0)

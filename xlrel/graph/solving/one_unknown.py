"""The root of one equation at each of many points: by the secant method, and by bracketing where that fails.

The search moves out from the start, and never past a pole or an error, beyond which a sheet's formulas mean nothing.
"""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.graph.solving.residuals import Residuals

_FIRST_STEP = 1e-4  # relative to the start; it gives the first slope
_SECANT_STEPS = 30
_SECANT_TOLERANCE = 1e-11  # the last step is still taken, which leaves only rounding
_BRACKET_TOLERANCE = 1e-14
_BRACKET_STEPS = 150
_NEAR_ZERO = 1e-6  # relative to the start; for smaller roots the tolerances become absolute
_BESIDE_ZERO = 1e-3  # relative to the start; rounding in the residual can shift a root at 0 by this much
# Relative distances from the start at which to seek a bracket. One lands on 0, where formulas often divide.
_DISTANCES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 2, *(4.0**power for power in range(1, 16)))
# A jump across 0 counts as a root if it misses 0 by at most _SMALL_STEP times the residual's change nearby.
# _CLOSE_BY is the relative distance over which that change is measured.
_SMALL_STEP, _CLOSE_BY = 1 / 8, 1 / 4


def root(residuals: Residuals, start: float, sign: int, attracting: bool) -> Array:
    """Return the root at each point, shape (points,), or NaN where there is none.

    A nonzero `sign` is the required sign of the residual's slope at the root. With `attracting`, seek only a root
    that x ← x + residual would move towards.
    """
    at_start = residuals.single(np.float64(start))
    roots = _by_secants(residuals, start, at_start, sign)
    if (left := np.flatnonzero(_is_wanting(residuals, roots, start))).size:
        found = _by_brackets(residuals.at(left), start, at_start[left], sign, attracting)
        roots[left] = np.where(np.isnan(found), roots[left], found)
    return roots


def _is_wanting(residuals: Residuals, roots: Array, start: float) -> Array:
    """Flag the points to search further: those with no root, or only a trivial root at 0 as x = SQRT(k·x) has."""
    is_wanting = np.isnan(roots)
    if (small := np.flatnonzero(np.abs(roots) < _BESIDE_ZERO * abs(start))).size:
        is_wanting[small] = residuals.at(small).single(np.float64(0)) == 0
    return is_wanting


def _by_secants(residuals: Residuals, start: float, at_start: Array, sign: int) -> Array:
    """Run the secant method. A point gets NaN as soon as a step fails to shrink its residual."""
    scale = abs(start) or 1.0
    roots, points, going = np.where(at_start == 0, start, np.nan), np.arange(residuals.points), at_start != 0
    before, r_before = np.full(residuals.points, start), at_start
    x, reach = before + _FIRST_STEP * scale, scale / 2
    r = residuals.single(x[0])
    for _ in range(_SECANT_STEPS):
        slope = (r - r_before) / (x - before)
        step = -r / slope
        going &= slope * sign > 0 if sign else np.isfinite(step)
        done = going & (np.abs(step) <= _SECANT_TOLERANCE * (np.abs(x) + _NEAR_ZERO * scale))
        roots[points[done]] = (x + step)[done]
        going &= ~done
        if not going.any():
            break
        step = np.clip(step, -reach, reach)
        if going.mean() < 0.5:  # drop finished points only when that saves more than it costs
            kept = np.flatnonzero(going)
            residuals, points, x, r, step, going = residuals.at(kept), *(a[kept] for a in (points, x, r, step, going))
        before, r_before = x, r
        x = x + step
        x[x * before < 0] = 0.0
        r, reach = residuals.single(x), 2 * np.abs(step)  # capped: a rounded residual's slope can be almost 0
        going &= np.abs(r) < np.abs(r_before)
    return roots


def _by_brackets(residuals: Residuals, start: float, at_start: Array, sign: int, attracting: bool) -> Array:
    """Step outwards from the start in both directions, and solve within the nearest change of sign."""
    scale, roots = abs(start) or 1.0, np.full(residuals.points, np.nan)
    last = {way: at_start.copy() for way in (1, -1)}
    is_open = {way: ~(way * at_start < 0) | (not attracting) for way in (1, -1)}
    for near, far in zip((0, *_DISTANCES), _DISTANCES, strict=False):
        for way in (1, -1):
            points = np.flatnonzero(is_open[way] & _is_wanting(residuals, roots, start))
            if not points.size:
                continue
            inner, outer = start + way * near * scale, start + way * far * scale
            r_inner, r_outer = last[way][points], residuals.at(points).single(np.float64(outer))
            last[way][points] = r_outer
            changes = ~(r_inner * r_outer > 0) & ~(np.isnan(r_inner) & np.isnan(r_outer))
            if changes.any():
                points, r_inner, r_outer = points[changes], r_inner[changes], r_outer[changes]
                found = _within(residuals.at(points), (inner, outer), (r_inner, r_outer), scale)
                is_other = (sign * way * (r_outer - r_inner) < 0) & ~np.isnan(found)
                roots[points] = np.where(np.isnan(found) | is_other, roots[points], found)
                # Go on if the residual was undefined until here, or if this root has the wrong slope.
                is_open[way][points] = np.isnan(r_inner) | (is_other & (not attracting))
    return roots


def _within(residuals: Residuals, ends: tuple[float, float], values: tuple[Array, Array], scale: float) -> Array:
    """Solve within a bracket by Chandrupatla's method. A NaN end stands for the opposite sign until that is found."""
    (a, b), (ra, rb) = (np.full(residuals.points, end) for end in ends), values
    sign, share = np.sign(np.where(np.isnan(ra), rb, ra)), np.full(residuals.points, 0.5)
    going = ra != 0  # go on even if the far end is a root: there may be a nearer one
    for _ in range(_BRACKET_STEPS):
        if not going.any():
            break
        x = np.where(going, a + share * (b - a), a)
        r = residuals.single(x)
        keeps_b = (r * sign > 0) == (ra * sign > 0)
        c, rc = np.where(keeps_b, a, b), np.where(keeps_b, ra, rb)
        a, ra, b, rb = x, r, np.where(keeps_b, b, a), np.where(keeps_b, rb, ra)
        least = _BRACKET_TOLERANCE * (np.abs(a) + _NEAR_ZERO * scale) / np.abs(b - a)
        going &= (least < 0.5) & (ra != 0)
        place, height = (a - b) / (c - b), (ra - rb) / (rc - rb)
        is_smooth = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
        parabola = ra / (rb - ra) * rc / (rb - rc) + (c - a) / (b - a) * ra / (rc - ra) * rb / (rc - rb)
        share = np.clip(np.where(is_smooth, parabola, 0.5), least, 1 - least)
    x = np.where((np.abs(ra) <= np.abs(rb)) | (ra == 0), a, b)
    reach = _CLOSE_BY * np.maximum(np.abs(x), _CLOSE_BY * scale)
    change = np.abs(residuals.single(x + reach) - residuals.single(x - reach))
    change = np.where(np.isnan(change), np.fmax(*np.abs(values)), change)
    is_root = (np.minimum(np.abs(ra), np.abs(rb)) <= _SMALL_STEP * change) | (ra == 0) | (rb == 0)
    return np.where(is_root, x, np.nan)

"""Several equations at each of many points, by Newton's method with Deuflhard's damping."""

import numpy as np

from xlrel.graph.ops import Array
from xlrel.graph.solving.jacobians import jacobians
from xlrel.graph.solving.residuals import Residuals

_STEPS = 50
_HALVINGS = 8
_TOLERANCE = 1e-11  # the last correction is still made, which leaves only rounding
_FIRST_REACH = 1.0  # in units of each unknown's size, so that a first step does not leap to another root
_KINKS = 4  # steps allowed that do not help, since the derivatives may be different beyond a kink
_KINK_STEP = 1 / 8
_FRACTIONS = np.array([*0.5 ** np.arange(_HALVINGS), _KINK_STEP])  # of a step, in the order in which they are tried
_FEW_VALUES = 512  # an array so short costs no more than one number, so several fractions are tried at once


def sizes_of(starts: Array) -> Array:
    """Return each unknown's scale, shape (unknowns, 1): its start, or the largest start if its own is about 0."""
    sizes = np.abs(starts)
    return np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max() or 1.0)[:, None]


def newton(residuals: Residuals, x: Array, sizes: Array, attracting: bool) -> tuple[Array, Array]:
    """Iterate from `x`, shape (unknowns, points). Return the roots, and each point's smallest relative correction.

    A root is NaN where none is found, and a correction is NaN where no step could be taken. With `attracting`, a root
    that x ← x + residual would diverge from is rejected.
    """
    least = np.full(residuals.points, np.nan)
    x, r, roots = x.copy(), residuals(x), np.full_like(x, np.nan)
    is_root = ~r.any(axis=0)
    roots[:, is_root] = x[:, is_root]
    points, kinks = np.flatnonzero(~is_root & np.isfinite(r).all(axis=0)), np.zeros(residuals.points, int)
    for iteration in range(_STEPS):
        if not points.size:
            break
        reach = np.inf if attracting else _FIRST_REACH * 4.0**iteration
        moved = _Step(residuals.at(points), x[:, points], r[:, points], sizes, reach)
        x[:, points], r[:, points] = moved.x, moved.r
        kinks[points] += ~moved.helped
        least[points] = np.fmin(least[points], moved.error)
        done = moved.error <= _TOLERANCE
        # Where the loop's gain passes 1, the determinant changes sign.
        found = done & (moved.signs == (-1) ** len(x)) if attracting else done
        roots[:, points[found]] = (moved.x + moved.correction)[:, found]
        points = points[~done & np.isfinite(moved.error) & (kinks[points] <= _KINKS)]
    return roots, least


class _Step:
    """One step from each point, shortened until the correction that remains is smaller than the step."""

    def __init__(self, residuals: Residuals, x: Array, r: Array, sizes: Array, reach: float) -> None:
        factors, trying = jacobians(residuals, x), np.arange(residuals.points)
        step, sizes = -factors.solve(r, trying), np.maximum(sizes, np.abs(x))
        length = np.abs(step / sizes).max(axis=0)
        longest = np.minimum(1.0, reach / length)
        self.x, self.r, self.correction, self.signs = x.copy(), r.copy(), step.copy(), factors.signs
        self.error, self.helped = length.copy(), length <= _TOLERANCE
        trying = np.flatnonzero(~self.helped & np.isfinite(length))
        fractions = _FRACTIONS
        while trying.size and fractions.size:
            count = min(len(fractions), max(1, _FEW_VALUES // (trying.size * len(x))))
            points = np.tile(trying, count)
            share = np.repeat(fractions[:count], trying.size) * longest[points]
            moved = x[:, points] + share * step[:, points]
            left = residuals.at(points)(moved)
            correction = -factors.solve(left, points)
            error = np.abs(correction / sizes[:, points]).max(axis=0)
            helps = (error <= (1 - share / 4) * length[points]).reshape(count, -1)
            helped = helps.any(axis=0)
            taken = np.where(helped, helps.argmax(axis=0), count - 1) * trying.size + np.arange(trying.size)
            self.x[:, trying], self.r[:, trying] = moved[:, taken], left[:, taken]
            self.correction[:, trying] = correction[:, taken]
            self.error[trying], self.helped[trying] = error[taken], helped
            trying, fractions = trying[~helped], fractions[count:]

"""The local solver for a smooth g: sequential quadratic programming, with BFGS updates and a line search.

It minimises |u|²/2 subject to g(u) = 0 from many starts at once. Each trajectory is one column of the arrays, and is
taken out of them when it ends.
"""

from dataclasses import dataclass

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.geometry import dots, norms
from xlrel.model.space import Space

MEMORY = 2**22  # the numbers that all trajectories' matrices may hold together
MERGING_DISTANCE = 0.4  # well within one standard deviation, so that no separate failure region fits between
_FARTHEST = 1000.0  # a trajectory that gets so far is running away
_STEPS_BEFORE_MERGING = 3  # trajectories cross each other at first
_STEPS_BEFORE_GIVING_UP, _HOPELESSLY_FAR = 15, 3.0  # so far past its leader, the probability is a thousandth
_SMALLEST_STEP = 1e-5  # as a share of the full one. A trajectory that needs less has met a corner or a jump
_MOST_REFUSED = 16  # steps. With more it is creeping along a corner or a jump, where the active set does better
_LONGEST_STRIDE = 4.0  # plus the distance so far, so that a flat gradient cannot throw it out of range
_STEP_GROWTH, _STEP_CUT = 4.0, 0.35  # after a good and a bad step; not reciprocal, so that they cannot cycle
_LEAST_PENALTY = 0.1  # keeps g in the merit function at the origin, where the multiplier is 0
_GOOD_PROGRESS = 0.5  # a step that leaves this share of the residual is taken, whatever the merit says
_LEAST_CURVATURE = 0.02  # of the Lagrangian, where a flat limit state has 1
_SIDEWAYS_SHARE = 0.25  # of a step's square. With less in the tangent plane, it says nothing of curvature
_EINSUM_SIZE = 1024  # einsum is slower than a plain sum for smaller arrays


@dataclass(slots=True)
class Ends:
    """Where each trajectory stopped. `gap` is g over the length of its gradient: about its distance from g = 0."""

    u: Array
    normal: Array
    gap: Array
    converged: Array
    merged: Array
    iterations: Array


def descend(
    space: Space,
    starts: Array,
    case: Array,
    tolerance: float,
    max_iterations: int,
    *,
    leaders: int = 0,
    function: Array | None = None,
    farthest: float = _FARTHEST,
    path: list[tuple[Array, float]] | None = None,
) -> Ends:
    """Descend from each start. Given `function`, each seeks the zero of that switching function instead of g's.

    The first `leaders` starts are those of cases 0, 1, and so on. Any other trajectory that comes near the leader of
    its case is stopped, and marked as merged. `path` collects the first trajectory's points and values of g.
    With no iterations, it only tests whether the starts are design points, and needs no memory for matrices.
    """
    size, count = starts.shape
    ends = Ends(
        starts.copy(),
        np.zeros_like(starts),
        np.full(count, np.nan),
        np.zeros(count, bool),
        np.zeros(count, bool),
        np.zeros(count, int),
    )
    active: Array = np.arange(count)
    u = starts
    inverse_hessian: Array = np.repeat(np.eye(size)[:, :, None], count if max_iterations else 0, axis=2)
    step: Array = np.ones(count)
    taken: Array = np.zeros(count, int)
    with np.errstate(all="ignore"):
        g, length, normal, residual = _measure(space, u, case, function)
        moved = np.ones(count, bool)
        for attempt in range(2 * max_iterations + 1):
            if path is not None and moved[0]:
                path.append((u[:, 0], float(g[0])))
            distance = norms(u)
            converged = residual <= tolerance * np.maximum(distance, 1.0)
            going = ~converged & (step >= _SMALLEST_STEP) & (distance < farthest) & np.isfinite(residual)
            if attempt > _MOST_REFUSED and space.structure.has_switches:
                going &= attempt - taken <= _MOST_REFUSED
            if attempt >= max_iterations:
                going &= (taken < max_iterations) & (attempt < 2 * max_iterations)
            if leaders and attempt >= _STEPS_BEFORE_MERGING:
                ends.u[:, active] = u
                leader = ends.u[:, case]
                merged = norms(u - leader) < MERGING_DISTANCE
                if attempt >= _STEPS_BEFORE_GIVING_UP:
                    merged |= ends.converged[case] & (distance > norms(leader) + _HOPELESSLY_FAR)
                merged &= active >= leaders
                ends.merged[active] = merged
                going &= ~merged
            if not going.all():
                ends.u[:, active], ends.normal[:, active], ends.gap[active] = u, normal, g / length
                ends.converged[active], ends.iterations[active] = converged, taken
                kept = np.flatnonzero(going)
                if not kept.size:
                    break
                active, case, g, length, residual, step, taken, distance, u, normal, inverse_hessian = (
                    array.take(kept, axis=-1)
                    for array in (active, case, g, length, residual, step, taken, distance, u, normal, inverse_hessian)
                )
                function = None if function is None else function[kept]

            gap = g / length
            along_u, along_normal = _times(inverse_hessian, u), _times(inverse_hessian, normal)
            multiplier = (gap - dots(normal, along_u)) / dots(normal, along_normal)
            direction = -along_u - multiplier * along_normal
            change = direction * (step * np.minimum(1.0, (_LONGEST_STRIDE + distance) / norms(direction)))
            trial = u + change
            new_g, new_length, new_normal, new_residual = _measure(space, trial, case, function)

            penalty = 2 * np.maximum(np.abs(multiplier), distance) + _LEAST_PENALTY
            merit_change = dots(change, u + 0.5 * change) + penalty * (np.abs(new_g) - np.abs(g)) / length
            # Near the end a good step can raise the merit (the Maratos effect), so progress counts too.
            moved = np.isfinite(new_residual) & (
                (merit_change < 0) | (new_residual < _GOOD_PROGRESS * np.minimum(residual, 1.0))
            )
            curvature = change + multiplier * (new_normal * (new_length / length) - normal)
            inverse_hessian = _updated(inverse_hessian, change, curvature, new_normal, moved)
            if moved.all():
                u, g, length, normal, residual = trial, new_g, new_length, new_normal, new_residual
                step = np.minimum(_STEP_GROWTH * step, 1.0)
            else:
                u, normal = np.where(moved, trial, u), np.where(moved, new_normal, normal)
                g, length = np.where(moved, new_g, g), np.where(moved, new_length, length)
                residual = np.where(moved, new_residual, residual)
                step = np.where(moved, np.minimum(_STEP_GROWTH * step, 1.0), _STEP_CUT * step)
            taken = taken + moved
    return ends


def _times(matrices: Array, vectors: Array) -> Array:
    return (
        np.add.reduce(matrices * vectors, 1)
        if matrices.size < _EINSUM_SIZE
        else np.einsum("ijp,jp->ip", matrices, vectors)
    )


def _measure(space: Space, u: Array, case: Array, function: Array | None) -> tuple[Array, Array, Array, Array]:
    """Return g, its gradient's length and direction, and how far u is from being a design point."""
    g, gradient = space.gradient(u, case, function)
    length = np.hypot.reduce(gradient, initial=0.0)  # squares could overflow at some scale of units
    normal = gradient / length
    return g, length, normal, np.hypot(g / length, norms(u - dots(u, normal) * normal))


def _updated(inverse_hessian: Array, change: Array, curvature: Array, normal: Array, moved: Array) -> Array:
    """Make the BFGS update in the tangent plane, damped so that the matrix stays positive definite."""
    s = change - dots(change, normal) * normal
    y = curvature - dots(curvature, normal) * normal
    ss, sy = dots(s, s), dots(s, y)
    usable = moved & (ss > _SIDEWAYS_SHARE * dots(change, change)) & np.isfinite(sy)
    if not usable.any():
        return inverse_hessian
    scale = np.maximum(sy, _LEAST_CURVATURE * ss)
    y, s = y + (scale - sy) / ss * s, s / scale
    if not usable.all():
        y, s, scale = (np.where(usable, array, 0.0) for array in (y, s, scale))
    hy = _times(inverse_hessian, y)
    half = s[:, None] * (0.5 * (scale + dots(y, hy)) * s - hy)
    inverse_hessian += half
    inverse_hessian += half.transpose(1, 0, 2)
    return inverse_hessian

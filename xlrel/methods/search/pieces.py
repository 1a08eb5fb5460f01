"""The nearest failure within one branch of the formula, and then within its neighbours.

With every switch held, g is smooth. The piece of space in which the held states are the true ones is bounded by walls,
which are smooth too. So this is an ordinary problem with inequalities, and it is exact at jumps and corners.
"""

from typing import Any, NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.graph.switches import holding
from xlrel.methods.search.geometry import NNLS_STEPS, DesignPoint, is_beyond, norms, unit
from xlrel.methods.search.ridges import stiffness
from xlrel.model.space import Space

_INSET = 1e-6  # a point stays this far inside each wall, so that rounding cannot put it in the next piece
_TOUCHING = 1e-4  # a wall so near the solution may be what holds it
_PUSH = 1e-6  # a wall with a smaller multiplier does not hold it
_ITERATIONS, _PRECISION = 60, 1e-10  # of SLSQP, whose objective is half the squared distance
_OPTIMAL = 0.01  # the angle between a solution and the cone of its normals, whose square is about beta's error
_ROUNDS = 6  # of adding the walls that a solution has passed through
_WALLS_A_ROUND = 40
_MOST_CROSSINGS = 24  # into neighbouring pieces, for one start
_WORTH_CROSSING = 1e-5  # a smaller gain in distance is the solver's own error
_CONTINUOUS = 1e-3  # g that changes by less across a wall, as a distance, has a corner there and no jump
_UNDEFINED = -1e3  # as a wall's value, which makes the line search step back


class _Solved(NamedTuple):
    u: Array
    normals: Array  # of what holds it, pointing inwards
    is_wall: Array  # which of those are walls, and not the limit state
    iterations: int


class Piece:
    """Row 0 of its limits is g itself; the others are the switches' arguments."""

    def __init__(self, space: Space, side: float, inside: Array) -> None:
        self._space, self._program, switches = (
            space,
            space.structure.switched.arguments,
            space.structure.switched.switches,
        )
        states = space.states_at(inside[:, None])[:, 0]
        self.key, self._held, self._side = states.tobytes(), holding(switches, states), side
        ranges = [(-np.inf, 0.0) if side > 0 else (0.0, np.inf)]
        bounds = np.array(ranges + [switch.bounds(state) for switch, state in zip(switches, states, strict=True)])
        self._output, end = np.nonzero(np.isfinite(bounds))
        self._bound, self._sign = bounds[self._output, end], 1.0 - 2 * end

    def nearest(self, start: Array) -> _Solved | None:
        """Only the walls that get in the way are given to the solver, since a sheet can have thousands."""
        # The solver's first steps take its variables as equally stiff, and would leap off a narrow peak.
        stiff = stiffness(self.gradient, start, float(norms(start)))
        stretch = np.linalg.inv(np.linalg.cholesky(stiff)).T
        at_start, rows, u, solved = self._slack(start), np.zeros(1, int), 0 * start, None
        for _ in range(_ROUNDS):
            slack = self._slack(u)
            passed = np.setdiff1d(np.flatnonzero(~(slack >= 0) & (at_start >= 0)), rows)
            if solved and not passed.size:
                return solved if is_beyond(self._space, self._side, u[:, None])[0] else None
            with np.errstate(all="ignore"):
                first_met = np.argsort(at_start[passed] / (at_start[passed] - slack[passed]))
            rows = np.append(rows, passed[first_met[:_WALLS_A_ROUND]])
            if (solved := self._solve(start, rows, stretch)) is None:
                return None
            u = solved.u
        return None

    def gradient(self, u: Array) -> Array:
        """Of g as it is in this piece, also at points outside it."""
        return self._space.gradient_of(self._program, u, None, None, **self._held)[1]

    def _slack(self, u: Array) -> Array:
        """Positive inside each limit."""
        return self._sign * (
            self._space.values_of(self._program, u[:, None], **self._held)[self._output, 0] - self._bound
        )

    def _limits(self, u: Array, rows: Array) -> tuple[Array, Array]:
        points = np.repeat(u[:, None], len(rows), axis=1)
        value, gradient = self._space.gradient_of(self._program, points, None, self._output[rows], **self._held)
        return self._sign[rows] * (value - self._bound[rows]), self._sign[rows] * gradient

    def _solve(self, start: Array, rows: Array, stretch: Array) -> _Solved | None:
        """In the variables y of u = start + stretch · y."""
        from scipy.optimize import minimize, nnls

        slack, gradient = self._limits(start, rows)
        scale = np.hypot.reduce(gradient, initial=0.0)
        has_slope = np.isfinite(scale) & (scale > 0)
        if not has_slope.any() or not (has_slope[0] or slack[0] >= 0):
            return None
        rows, scale, latest = rows[has_slope], scale[has_slope], dict[bytes, Any]()

        def at(y: Array) -> tuple[Array, Array]:
            if y.tobytes() not in latest:
                slack, gradient = self._limits(start + stretch @ y, rows)
                latest.clear()
                latest[y.tobytes()] = (
                    np.nan_to_num(slack / scale - _INSET, nan=_UNDEFINED),
                    np.nan_to_num(gradient / scale, posinf=0, neginf=0),
                )
            return latest[y.tobytes()]

        def objective(y: Array) -> tuple[float, Array]:
            u = start + stretch @ y
            return u @ u / 2, u @ stretch

        with np.errstate(all="ignore"):
            outcome = minimize(
                objective,
                0 * start,
                jac=True,
                method="SLSQP",
                constraints={"type": "ineq", "fun": lambda y: at(y)[0], "jac": lambda y: at(y)[1].T @ stretch},
                options={"maxiter": _ITERATIONS, "ftol": _PRECISION},
            )
            if not np.isfinite(outcome.x).all():
                return None
            u, (slack, gradient) = start + stretch @ outcome.x, at(outcome.x)
            touching = np.abs(slack) < _TOUCHING * norms(gradient)
        if not touching.any():
            return None
        # SLSQP's own verdict is about its objective, so the optimality condition decides.
        normals = unit(gradient[:, touching])
        try:
            pushes, residual = nnls(normals, u, maxiter=NNLS_STEPS * normals.shape[1])
        except RuntimeError:
            return None
        holds = pushes > _PUSH
        is_optimal = residual < _OPTIMAL * max(1.0, float(norms(u)))
        return _Solved(u, normals[:, holds], (rows[touching] > 0)[holds], outcome.nit) if is_optimal else None


def settle(space: Space, side: float, start: Array, visited: set[bytes]) -> DesignPoint | None:
    """The design point that `start` leads to. Pieces in `visited` are not solved again, and it gains those that are."""
    piece = Piece(space, side, start)
    visited.add(piece.key)
    if (solved := piece.nearest(start)) is None:
        return None
    untried = list(_across_walls(solved).T)
    for _ in range(_MOST_CROSSINGS):
        if not untried:
            break
        piece = Piece(space, side, inside := untried.pop())
        if piece.key not in visited:
            visited.add(piece.key)
            other = piece.nearest(inside)
            if other and norms(other.u) < norms(solved.u) - _WORTH_CROSSING:
                solved, untried = other, list(_across_walls(other).T)
    return _design_point(space, solved, start)


def _across_walls(solved: _Solved) -> Array:
    """A point just beyond each wall, and still inside the others."""
    return solved.u[:, None] - _TOUCHING * np.linalg.pinv(solved.normals).T[:, solved.is_wall]


def _design_point(space: Space, solved: _Solved, start: Array) -> DesignPoint:
    u, distance = solved.u, float(norms(solved.u))
    if not solved.is_wall.any():
        return DesignPoint(u, distance, unit(u), "smooth", solved.iterations, start)
    g, gradient = space.gradient(np.hstack([u[:, None], _across_walls(solved)]))
    steepest = np.nan_to_num(np.hypot.reduce(gradient, initial=0.0)).max()
    is_continuous = np.ptp(g) <= _CONTINUOUS * steepest
    shape = "corner" if is_continuous else "jump"
    return DesignPoint(u, distance, unit(u), shape, solved.iterations, start, solved.normals)  # type: ignore[arg-type]

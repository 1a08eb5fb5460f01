"""The local solver for a formula with branches. It is exact at their corners and jumps.

A *piece* is a part of space in which every IF, MIN, lookup and rounding keeps one branch. With those branches held, g
is smooth, and so are the constraints that keep a point inside the piece. SLSQP finds the nearest point that fails and
meets them. If a constraint is active there, the piece on its other side is solved too.
"""

from typing import Any, NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.graph.switches import holding
from xlrel.methods.search.design_points import DesignPoint
from xlrel.methods.search.geometry import is_beyond, norms, unit
from xlrel.methods.search.ridges import stiffness
from xlrel.model.space import Space

_INSET = 1e-6  # a point stays this far inside each constraint, so that rounding cannot put it in the next piece
_TOUCHING, _LEAST_MULTIPLIER = 1e-4, 1e-6  # a constraint is active if it is so near, with so large a multiplier
_ITERATIONS, _PRECISION = 60, 1e-10  # of SLSQP, whose objective is half the squared distance
_NNLS_STEPS = 50  # for each constraint. SciPy's own limit is too few where many are nearly parallel
_OPTIMAL = 0.01  # the angle between a solution and the cone of its normals, whose square is about beta's error
_ROUNDS, _CONSTRAINTS_A_ROUND = 6, 40  # of adding the constraints that a solution breaks
_MOST_NEIGHBOURS = 24  # pieces, for one start
_WORTH_MOVING = 1e-5  # a smaller gain in distance is the solver's own error
_CONTINUOUS = 1e-3  # if g changes by less across a boundary, as a distance, it has a corner there and no jump
_UNDEFINED = -1e3  # in place of a constraint's NaN, which makes the line search step back


class _Solved(NamedTuple):
    u: Array
    normals: Array  # of the active constraints, pointing inwards
    is_boundary: Array  # which of those bound the piece; the other one is the limit state
    iterations: int


class Piece:
    """The piece that holds the point `inside`. Constraint 0 is on g, and the others on the switches' arguments."""

    def __init__(self, space: Space, side: float, inside: Array) -> None:
        self._space, self._program = space, space.structure.switched.arguments
        switches = space.structure.switched.switches
        states = space.states_at(inside[:, None])[:, 0]
        self.key, self._held, self._side = states.tobytes(), holding(switches, states), side
        ranges = [(-np.inf, 0.0) if side > 0 else (0.0, np.inf)]
        bounds = np.array(ranges + [switch.bounds(state) for switch, state in zip(switches, states, strict=True)])
        self._output, end = np.nonzero(np.isfinite(bounds))
        self._bound, self._sign = bounds[self._output, end], 1.0 - 2 * end

    def nearest(self, start: Array) -> _Solved | None:
        """Find its nearest failed point. There can be thousands of constraints, so add only those that get broken."""
        # Scale the variables, or SLSQP's first steps would leap off a narrow ridge.
        stiff = stiffness(self.gradient, start, float(norms(start)))
        stretch = np.linalg.inv(np.linalg.cholesky(stiff)).T
        at_start, rows, u, solved = self._slack(start), np.zeros(1, int), 0 * start, None
        for _ in range(_ROUNDS):
            slack = self._slack(u)
            broken = np.setdiff1d(np.flatnonzero(~(slack >= 0) & (at_start >= 0)), rows)
            if solved and not broken.size:
                return solved if is_beyond(self._space, self._side, u[:, None])[0] else None
            with np.errstate(all="ignore"):
                first_met = np.argsort(at_start[broken] / (at_start[broken] - slack[broken]))
            rows = np.append(rows, broken[first_met[:_CONSTRAINTS_A_ROUND]])
            if (solved := self._solve(start, rows, stretch)) is None:
                return None
            u = solved.u
        return None

    def gradient(self, u: Array) -> Array:
        """Return the gradient of g with this piece's branches held, also at points outside it."""
        return self._space.gradient_of(self._program, u, None, None, **self._held)[1]

    def _slack(self, u: Array) -> Array:
        """Return the value of each constraint, which is positive where it is met."""
        return self._sign * (
            self._space.values_of(self._program, u[:, None], **self._held)[self._output, 0] - self._bound
        )

    def _constraints(self, u: Array, rows: Array) -> tuple[Array, Array]:
        points = np.repeat(u[:, None], len(rows), axis=1)
        value, gradient = self._space.gradient_of(self._program, points, None, self._output[rows], **self._held)
        return self._sign[rows] * (value - self._bound[rows]), self._sign[rows] * gradient

    def _solve(self, start: Array, rows: Array, stretch: Array) -> _Solved | None:
        """Run SLSQP with the constraints in `rows`, in the variables y of u = start + stretch · y."""
        from scipy.optimize import minimize, nnls

        slack, gradient = self._constraints(start, rows)
        scale = np.hypot.reduce(gradient, initial=0.0)
        has_slope = np.isfinite(scale) & (scale > 0)
        if not has_slope.any() or not (has_slope[0] or slack[0] >= 0):
            return None
        rows, scale, latest = rows[has_slope], scale[has_slope], dict[bytes, Any]()

        def at(y: Array) -> tuple[Array, Array]:
            if y.tobytes() not in latest:
                slack, gradient = self._constraints(start + stretch @ y, rows)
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
            multipliers, residual = nnls(normals, u, maxiter=_NNLS_STEPS * normals.shape[1])
        except RuntimeError:
            return None
        active = multipliers > _LEAST_MULTIPLIER
        is_optimal = residual < _OPTIMAL * max(1.0, float(norms(u)))
        return _Solved(u, normals[:, active], (rows[touching] > 0)[active], outcome.nit) if is_optimal else None


def nearest_in_pieces(space: Space, side: float, start: Array, visited: set[bytes]) -> DesignPoint | None:
    """Solve the piece of `start`, then its neighbours that are not in `visited`. Add them all to `visited`."""
    piece = Piece(space, side, start)
    visited.add(piece.key)
    if (solved := piece.nearest(start)) is None:
        return None
    untried = list(_neighbours(solved).T)
    for _ in range(_MOST_NEIGHBOURS):
        if not untried:
            break
        piece = Piece(space, side, inside := untried.pop())
        if piece.key not in visited:
            visited.add(piece.key)
            other = piece.nearest(inside)
            if other and norms(other.u) < norms(solved.u) - _WORTH_MOVING:
                solved, untried = other, list(_neighbours(other).T)
    return _design_point(space, solved, start)


def _neighbours(solved: _Solved) -> Array:
    """Return a point just across each active boundary, and still inside the other constraints."""
    return solved.u[:, None] - _TOUCHING * np.linalg.pinv(solved.normals).T[:, solved.is_boundary]


def _design_point(space: Space, solved: _Solved, start: Array) -> DesignPoint:
    u, distance = solved.u, float(norms(solved.u))
    if not solved.is_boundary.any():
        return DesignPoint(u, distance, unit(u), "smooth", solved.iterations, start)
    g, gradient = space.gradient(np.hstack([u[:, None], _neighbours(solved)]))
    steepest = np.nan_to_num(np.hypot.reduce(gradient, initial=0.0)).max()
    is_continuous = np.ptp(g) <= _CONTINUOUS * steepest
    shape = "corner" if is_continuous else "jump"
    return DesignPoint(u, distance, unit(u), shape, solved.iterations, start, solved.normals)  # type: ignore[arg-type]

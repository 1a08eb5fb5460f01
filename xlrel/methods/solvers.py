"""The textbook FORM solvers, each from the means: HL-RF, gradient and MHL-RF as Makhduomi, Keshtegar
and Shahraki (2017) give them, and SciPy's SLSQP."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xlrel.graph.ops import Array
from xlrel.methods.search.geometry import norms
from xlrel.model.space import Space

_FIRST_MHLRF_STEP = 1.5
_MOST_NEWTON_STEPS = 50


class Point(NamedTuple):
    u: Array
    g: float
    gradient: Array

    @property
    def along_gradient(self) -> Array:
        return self.gradient * (self.gradient @ self.u) / (self.gradient @ self.gradient)

    @property
    def newton_step(self) -> Array:
        return -self.g * self.gradient / (self.gradient @ self.gradient)

    @property
    def hlrf_step(self) -> Array:
        return self.along_gradient + self.newton_step - self.u


class Run(NamedTuple):
    path: list[Point]
    failure: str  # empty when it converged


def _at(space: Space, u: Array) -> Point:
    g, gradient = space.gradient(u[:, None])
    return Point(u, float(g[0]), gradient[:, 0])


def _hlrf(space: Space, point: Point, tolerance: float) -> Iterator[Point]:
    while True:
        yield (point := _at(space, point.u + point.hlrf_step))


def _gradient(space: Space, point: Point, tolerance: float) -> Iterator[Point]:
    while True:
        point = _at(space, point.along_gradient)
        for _ in range(_MOST_NEWTON_STEPS):
            if not norms(point.newton_step) > 0.1 * tolerance:
                break
            point = _at(space, point.u + point.newton_step)
        yield point


def _mhlrf(space: Space, point: Point, tolerance: float) -> Iterator[Point]:
    first_g, step, previous = np.float64(point.g) or 1.0, _FIRST_MHLRF_STEP, np.inf
    while True:
        yield (point := _at(space, point.u + step * point.hlrf_step))
        merit = norms(point.u - point.along_gradient) ** 2 + (point.g / first_g) ** 2
        if merit >= previous:
            step *= previous / merit
        previous = merit


_ITERATIONS: dict[str, Callable[[Space, Point, float], Iterator[Point]]] = {
    "hlrf": _hlrf,
    "gradient": _gradient,
    "mhlrf": _mhlrf,
}
SOLVERS = ("auto", *_ITERATIONS, "sqp")


def solve(space: Space, solver: str, tolerance: float, max_iterations: int) -> Run:
    variables = [space.problems[0].variables[name] for name in space.names]
    means = np.array([float(variable.to_u(variable.mean)) for variable in variables])
    path = [_at(space, space.decorrelate(np.where(np.isfinite(means), means, 0.0)))]
    with np.errstate(all="ignore"):
        if not np.isfinite(path[0].hlrf_step).all():
            return Run(path, f"{solver} cannot start: g has no gradient at the means; use the default solver")
        if solver == "sqp":
            return _slsqp(space, path, tolerance, max_iterations)
        for point in _ITERATIONS[solver](space, path[0], tolerance):
            if not np.isfinite(point.hlrf_step).all():
                return Run(
                    path, f"{solver} reached a point where g has no value or no gradient; use the default solver"
                )
            path.append(point)
            if norms(point.hlrf_step) <= tolerance:
                return Run(path, "")
            if len(path) > max_iterations:
                break
    return Run(
        path, f"{solver} did not converge in {max_iterations} iterations{_symptom(path)}; use the default solver"
    )


def _symptom(path: list[Point]) -> str:
    last, stride = path[-1].u, norms(path[-1].u - path[-2].u)
    for length in range(2, min(len(path), 9)):
        if norms(last - path[-1 - length].u) < 0.01 * stride:
            return f": it cycles between {length} points"
    return ""


def _slsqp(space: Space, path: list[Point], tolerance: float, max_iterations: int) -> Run:
    from scipy.optimize import minimize

    scale, latest = norms(path[0].gradient), [path[0]]

    def at(u: Array) -> Point:
        if not np.array_equal(u, latest[0].u):
            latest[0] = _at(space, u.copy())
        return latest[0]

    def record(u: Array) -> None:
        if not np.array_equal(u, path[-1].u):
            path.append(at(u))

    outcome = minimize(
        lambda u: (0.5 * u @ u, u.copy()),
        path[0].u,
        jac=True,
        method="SLSQP",
        constraints={"type": "eq", "fun": lambda u: at(u).g / scale, "jac": lambda u: at(u).gradient / scale},
        callback=record,
        options={"maxiter": max_iterations, "ftol": max(tolerance**2, 1e-13)},
    )
    record(outcome.x)
    # SLSQP's own verdict is about its objective, so the optimality condition decides.
    converged = norms(path[-1].hlrf_step) <= max(100 * tolerance, 1e-4)
    return Run(path, "" if converged else f"sqp did not converge ({outcome.message}); use the default solver")

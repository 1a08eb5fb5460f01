"""The first-order reliability method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, ModelError, XlrelError
from xlrel.graph.ops import Array
from xlrel.methods.assessment.assess import MAX_ITERATIONS, TOLERANCE, assess_form
from xlrel.methods.results import Result, between, one_of, whole_number
from xlrel.methods.search.descent import descend
from xlrel.methods.search.design_points import DesignPoint, SearchResult
from xlrel.methods.search.geometry import SAME_POINT, norms, unit
from xlrel.methods.search.multistart import batches
from xlrel.methods.sensitivities import sensitivities
from xlrel.methods.solution import Solution, coordinates_of
from xlrel.methods.solvers import SOLVERS, solve
from xlrel.model.problem import Problem
from xlrel.model.space import Space

Path = list[tuple[Array, float]]  # points, each with its g


class Iteration(NamedTuple):
    beta: float
    g: float
    step: float


class NotConverged(AnalysisError):
    """A named solver gave up. `history` shows how."""

    history: tuple[Iteration, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FormResult(Result):
    """The mappings have one entry for each random variable. u = beta * alpha."""

    solver: str
    iterations: int
    evaluations: int
    design_points: int
    solution: Solution = field(repr=False, compare=False)
    _retrace: Callable[[], Path] = field(repr=False, compare=False)

    @cached_property
    def design_point(self) -> Mapping[str, float]:
        variables, (xs, zs, _) = self.solution.problem.variables, self.solution.coordinates
        found = {name: variables[name].settled(x, z) for name, x, z in zip(self.solution.names, xs, zs, strict=True)}
        return {name: found[name] if name in found else float(variables[name].from_u(0.0)) for name in self.alpha}

    @cached_property
    def alpha(self) -> Mapping[str, float]:
        return self.solution.by_name(self.solution.alpha.tolist())

    @property
    def u(self) -> Mapping[str, float]:
        return {name: self.beta * alpha + 0.0 for name, alpha in self.alpha.items()}

    @property
    def importance(self) -> Mapping[str, float]:
        return {name: alpha * alpha for name, alpha in self.alpha.items()}

    @property
    def dbeta_dmean(self) -> Mapping[str, float]:
        return self._sensitivities[0]

    @property
    def dbeta_dsd(self) -> Mapping[str, float]:
        return self._sensitivities[1]

    @cached_property
    def history(self) -> tuple[Iteration, ...]:
        """The start, then each iteration that led to the design point."""
        return _history(self.solution.problem, self.solution.side, self._retrace())

    @cached_property
    def _sensitivities(self) -> tuple[dict[str, float], dict[str, float]]:
        return sensitivities(self.solution)


def _default_path(solution: Solution, tolerance: float) -> Path:
    """Repeat the descent that found the design point, to record its path."""
    space, point = solution.assessment.single_space, solution.point
    path: Path = []
    if point.shape == "smooth":
        descend(space, point.start[:, None], np.zeros(1, int), tolerance, max(point.iterations, 1), path=path)
    if not path or norms(path[-1][0] - point.u) > SAME_POINT:
        path = [(u, float(space.g(u[:, None])[0])) for u in (point.start, point.u)]
    return path


def _history(problem: Problem, side: float, path: Path) -> tuple[Iteration, ...]:
    before = [path[0][0], *(u for u, _ in path)]
    return tuple(
        Iteration(side * float(norms(u)), problem.expression_at(g), float(norms(u - last)))
        for (u, g), last in zip(path, before, strict=False)
    )


def form(
    problem: Problem, *, solver: str = "auto", tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> FormResult:
    """β as the distance from the median point to the nearest point of the limit state (Hasofer and Lind).

    `solver` is "auto", or one of "hlrf", "gradient", "mhlrf" and "sqp", which start at the means.
    Raises AnalysisError when there is no design point.

    >>> from xlrel import Normal, Problem
    >>> beam = Problem("fs*1.25*d - Q/2", fs=Normal(95, 10), d=Normal(50, 2.5), Q=Normal(4000, 1000))
    >>> round(form(beam).beta, 4)
    4.7941
    """
    (result,) = form_of_each([problem], solver=solver, tolerance=tolerance, max_iterations=max_iterations)
    if isinstance(result, XlrelError):
        raise result
    return result


def form_of_each(
    problems: Sequence[Problem],
    *,
    solver: str = "auto",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> list[FormResult | XlrelError]:
    """Problems that differ only in their numbers are solved together."""
    one_of("solver", solver, SOLVERS)
    tolerance = between("tolerance", tolerance, 1e-13, 1e-2)
    max_iterations = whole_number("max_iterations", max_iterations, 1, 100_000)
    results: dict[int, FormResult | XlrelError] = {}
    for batch, space in batches(problems):
        if isinstance(space, ModelError):
            results.update(dict.fromkeys(batch, space))
        else:
            results.update(zip(batch, _solve_batch(space, solver, tolerance, max_iterations), strict=True))
    return [results[index] for index in range(len(problems))]


def _solve_batch(space: Space, solver: str, tolerance: float, max_iterations: int) -> list[FormResult | XlrelError]:
    is_named = solver != "auto"
    assessments = assess_form(space) if is_named else assess_form(space, tolerance, max_iterations)
    points: dict[int, DesignPoint] = {}
    paths: dict[int, Path] = {}
    results: dict[int, FormResult | XlrelError] = {}
    for case, found in enumerate(assessment.search for assessment in assessments):
        if not found.points:
            results[case] = AnalysisError(found.failure)
        elif not is_named:
            points[case] = found.points[0]
        else:
            single = Space([space.problems[case]])
            try:
                points[case], paths[case] = _by_named_solver(single, found, solver, tolerance, max_iterations)
            except NotConverged as error:
                results[case] = error
            space.evaluations[case] = single.evaluations[0]
    for (case, point), coordinates in zip(points.items(), coordinates_of(space, points), strict=True):
        found, solution = assessments[case].search, Solution(assessments[case], point, coordinates)
        warnings = assessments[case].warnings
        if is_named and abs(point.distance - found.points[0].distance) > SAME_POINT + 10 * tolerance:
            text = f"{solver} stopped at a point that is not the nearest, whose beta is {found.beta:.4f}"
            warnings = (Diagnostic(Concern.NOT_NEAREST, text), *warnings)
        results[case] = FormResult(
            beta=solution.beta,
            pf=float(ndtr(-solution.beta)),
            warnings=warnings,
            solver=solver,
            iterations=point.iterations,
            evaluations=int(space.evaluations[case]),
            design_points=len(found.rivals),
            solution=solution,
            _retrace=paths[case].copy if is_named else partial(_default_path, solution, tolerance),
        )
    return [results[case] for case in range(len(assessments))]


def _by_named_solver(
    space: Space, found: SearchResult, solver: str, tolerance: float, max_iterations: int
) -> tuple[DesignPoint, Path]:
    steps, failure = solve(space, solver, tolerance, max_iterations)
    path = [(step.u, step.g) for step in steps]
    if failure:
        error = NotConverged(failure)
        error.history = _history(space.problems[0], found.side, path)
        raise error
    last = steps[-1]
    distance = float(norms(last.u + last.newton_step))
    outward = unit(last.u) if distance > SAME_POINT else -found.side * unit(last.gradient)
    return DesignPoint(distance * outward, distance, outward, "smooth", len(path) - 1, steps[0].u), path

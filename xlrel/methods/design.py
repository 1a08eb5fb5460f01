"""β against a parameter, and the value of the parameter that meets a target."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import AnalysisError, Message, ModelError, XlrelError, attempt
from xlrel.methods.check import check
from xlrel.methods.form import form_of_each
from xlrel.methods.fosm import fosm
from xlrel.methods.monte_carlo import USUAL_SAMPLES, SimulationResult, monte_carlo
from xlrel.methods.results import Result, between, one_of
from xlrel.methods.sorm import sorm
from xlrel.model.problem import Problem, split_parameter

METHODS = ("form", "sorm", "fosm", *USUAL_SAMPLES, "auto")
Outcomes = Sequence[Result | XlrelError]
_FACTORS = (1.1, 1.25, 1.6, 2.2, 3.5, 6, 12, 30, 100, 1e3, 1e4, 1e6)


def analyse_each(problems: Sequence[Problem | XlrelError], method: str = "form", **options: Any) -> Outcomes:
    valid = [problem for problem in problems if isinstance(problem, Problem)]
    if one_of("method", method, METHODS) == "form":
        results = iter(form_of_each(valid, **options))
    elif method in USUAL_SAMPLES:
        results = (attempt(monte_carlo, problem, method=method, **options) for problem in valid)
    else:
        methods: dict[str, Callable[..., Result]] = {"sorm": sorm, "fosm": fosm, "auto": check}
        results = (attempt(methods[method], problem, **options) for problem in valid)
    return [next(results) if isinstance(problem, Problem) else problem for problem in problems]


def sweep(
    problem: Problem, parameter: str, values: Iterable[float], *, method: str = "form", **options: Any
) -> Outcomes:
    """A result for each value of `parameter`, or in its place the error that the value causes.

    `parameter` is a variable's name for its mean, or "name.sd" or "name.cov". `method` is "form", "sorm",
    "fosm", "auto" or one of `monte_carlo`'s, and `options` go to it.
    """
    split_parameter(parameter, tuple(problem.variables))
    return analyse_each([attempt(problem.varied, parameter, value) for value in values], method, **options)


@dataclass(frozen=True, kw_only=True)
class DesignResult(Result):
    value: float


def design(
    problem: Problem, parameter: str, target_beta: float, *, method: str = "form", **options: Any
) -> DesignResult:
    """The value of `parameter`, nearest to its present one, at which β is `target_beta`.

    >>> from xlrel import Normal, Problem
    >>> round(design(Problem("R - S", R=Normal(10, 3), S=Normal(5, 4)), "R", 3).value, 4)
    20.0
    """
    start, unit = present_value(problem, parameter)
    return meet_target(
        lambda values: sweep(problem, parameter, values, method=method, **options), start, unit, target_beta
    )


def present_value(problem: Problem, parameter: str) -> tuple[float, float]:
    """The parameter's value, and the size of a change that could take it through 0."""
    name, field = split_parameter(parameter, tuple(problem.variables))
    variable = problem.variables[name]
    value = variable.sd / (abs(variable.mean) or 1.0) if field == "cov" else getattr(variable, field, None)
    if value is None and (value := variable.given.get(field)) is None:
        raise ModelError(f"{name} is not given by its {field}, so that cannot be varied")
    return (value if math.isfinite(value) else variable.mean), variable.sd if field == "mean" else 0.0


def meet_target(
    analyse: Callable[[list[float]], Outcomes], start: float, unit: float, target_beta: float
) -> DesignResult:
    """Solve by widening a bracket about `start`. It is scaled, to keep its sign, unless it is within `unit` of 0."""
    target = between("target_beta", target_beta, -37, 37)
    known: dict[float, Result | XlrelError] = {}

    def misses(*values: float) -> list[float]:
        new = [value for value in values if value not in known]
        known.update(zip(new, analyse(new) if new else (), strict=True))
        return [result.beta - target if isinstance(result := known[value], Result) else math.nan for value in values]

    if abs(start) > unit:
        rings = [(start * factor, start / factor) for factor in _FACTORS]
    else:
        rings = [(start + (unit or 1.0) * (factor - 1), start - (unit or 1.0) * (factor - 1)) for factor in _FACTORS]
    holes = []
    for inner, outer in itertools.pairwise([(start, start), *rings]):
        misses(*inner, *outer)
        pairs = list(zip(inner, outer, strict=True))
        roots = [_root(misses, *pair) for pair in pairs if math.prod(misses(*pair)) <= 0]
        if roots:
            return _answer(known, sorted(set(roots), key=lambda root: abs(root - start)), target)
        holes += [pair for pair in pairs if sum(map(math.isnan, misses(*pair))) == 1]
    # The target may lie between the last value that has an answer and the first that has none.
    for pair in holes:
        good, bad = sorted(pair, key=lambda value: math.isnan(misses(value)[0]))
        for _ in range(20):
            middle = (good + bad) / 2
            if math.prod(misses(good, middle)) <= 0:
                return _answer(known, [_root(misses, good, middle)], target)
            good, bad = (good, middle) if math.isnan(misses(middle)[0]) else (middle, bad)
    # Or it may lie under a peak that the widening stepped over.
    for _ in range(12):
        tried = sorted(value for value in known if math.isfinite(misses(value)[0]))
        best = min(range(len(tried)), key=lambda place: abs(misses(tried[place])[0]), default=0)
        for neighbour in (tried[best - 1], tried[best + 1]) if 0 < best < len(tried) - 1 else ():
            middle = (neighbour + tried[best]) / 2
            if math.prod(misses(tried[best], middle)) <= 0:
                nearer = min(tried[best], neighbour, key=lambda value: abs(value - start))
                return _answer(known, [_root(misses, nearer, middle)], target)
    betas = {value: result.beta for value, result in known.items() if isinstance(result, Result)}
    if not betas:
        raise known[rings[0][0]]  # type: ignore[misc]
    # A load or a size of the other sign is no answer, but an eccentricity is, so it comes with a warning.
    mirrored = [rings[-1][1], *(-start * factor for factor in (0.1, 1, *_FACTORS[2::2]))] if abs(start) > unit else []
    for pair in itertools.pairwise(mirrored):
        found = attempt(_answer, known, [_root(misses, *pair)], target) if math.prod(misses(*pair)) <= 0 else None
        if isinstance(found, DesignResult):
            note = Diagnostic(
                Concern.CHANGE_OF_SIGN,
                f"beta {target:g} cannot be reached without a change of sign, to {found.value:.5g}",
            )
            return replace(found, warnings=(note, *found.warnings))
    cause = (
        f"at the values tried from {min(betas):.4g} to {max(betas):.4g}, "
        f"it stays between {min(betas.values()):.3f} and {max(betas.values()):.3f}"
    )
    raise AnalysisError(Message(f"beta {target:g} cannot be reached", cause=cause))


def _root(misses: Callable[..., list[float]], a: float, b: float) -> float:
    """The Illinois method, which keeps the root bracketed through noise and jumps."""
    miss_a, miss_b = misses(a, b)
    for _ in range(60):
        if min(map(abs, misses(a, b))) < 1e-8 or abs(a - b) < 1e-9 * max(abs(a), abs(b)):
            break
        c = (a * miss_b - b * miss_a) / (miss_b - miss_a) if math.isfinite(miss_a - miss_b) else (a + b) / 2
        (miss_c,) = misses(c)
        if math.isnan(miss_c):
            break
        a, miss_a = (b, miss_b) if miss_c * miss_b < 0 else (a, miss_a / 2)
        b, miss_b = c, miss_c
        if abs(a - b) < 1e-4 * abs(b) and abs(miss_c) > 1e-2:
            break
    return min(a, b, key=lambda value: abs(misses(value)[0]))


def _answer(known: dict[float, Result | XlrelError], roots: list[float], target: float) -> DesignResult:
    result = known[roots[0]]
    assert isinstance(result, Result)
    low, high = result.beta_interval if isinstance(result, SimulationResult) else (result.beta, result.beta)
    if not low - 1e-3 <= target <= high + 1e-3:
        cause = f"beta jumps past it at {roots[0]:.5g}"
        raise AnalysisError(Message(f"beta {target:g} cannot be met exactly", cause=cause))
    others = tuple(
        Diagnostic(Concern.SEVERAL_ROOTS, f"{root:.5g} meets the target too")
        for root in roots[1:]
        if not math.isclose(root, roots[0], rel_tol=1e-5)
    )
    return DesignResult(value=roots[0], beta=result.beta, pf=result.pf, warnings=result.warnings + others)

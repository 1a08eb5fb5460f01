"""Seeded limit states of awkward shapes, each with its exact beta: several modes, corners, saddles and staircases.

Each is written in directions y of standard normal space that are square to each other. Half of the problems turn
those directions at random, so that no variable alone shows the shape.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from xlrel import Normal, Problem
from xlrel.graph.program import Program

Random = np.random.Generator
Shape = tuple[str, float]  # g, with {0}, {1}, ... for the directions, and beta
_GRID = np.linspace(-8, 8, 320_001)
_MOST_DIRECTIONS = 5


class Shaped(NamedTuple):
    kind: str
    g: str
    size: int
    beta: float

    @property
    def problem(self) -> Problem:
        return Problem(self.g, {f"x_{axis}": Normal(0, 1) for axis in range(self.size)})


def as_function(problem: Problem) -> Problem:
    """The same limit state as a Python function, in which the search can see no branch."""
    program = Program([problem.margin])

    def g(**x: Any) -> Any:
        return program.values(x, len(next(iter(x.values()))))[0]

    return Problem(g, problem.variables)


def _draw(rng: Random, low: float, high: float) -> float:
    return round(float(rng.uniform(low, high)), 3)


def _scaled(rng: Random, text: str) -> str:
    """In units of its own, so that the mode that is lowest at the median need not be the nearest."""
    return f"{10 ** _draw(rng, -1, 1.5):.4g}*({text})"


def _plane(rng: Random, count: int, about: Any = 0.0) -> tuple[str, Any]:
    normal = rng.standard_normal(count) + about
    normal = (normal / np.linalg.norm(normal)).round(6)
    return "+".join(f"({share})*{{{axis}}}" for axis, share in enumerate(normal)), normal


def _series(rng: Random, count: int) -> Shape:
    betas = [_draw(rng, 2.5, 5) for _ in range(rng.integers(2, 7))]
    modes = [_scaled(rng, f"{beta}-({_plane(rng, count)[0]})") for beta in betas]
    return f"MIN({','.join(modes)})", min(betas)


def _parallel(rng: Random, count: int) -> Shape:
    about = rng.choice([-1.2, 1.2], count)
    while True:
        texts, normals = zip(*(_plane(rng, count, about) for _ in range(rng.integers(2, 6))), strict=True)
        offsets = [_draw(rng, 1.5, 3.5) for _ in texts]
        # The nearest point behind all the planes, by Lawson and Hanson's least-distance programming.
        planes, target = np.vstack([np.array(normals).T, offsets]), np.eye(count + 1)[-1]
        residual = planes @ nnls(planes, target)[0] - target
        if (length := float(np.linalg.norm(residual[:-1]))) < -6 * residual[-1] - 1e-6:
            members = (_scaled(rng, f"{offset}-({text})") for offset, text in zip(offsets, texts, strict=True))
            return f"MAX({','.join(members)})", length / -float(residual[-1])


def _series_of_parallels(rng: Random, count: int) -> Shape:
    texts, betas = zip(*(_parallel(rng, count) for _ in range(rng.integers(2, 5))), strict=True)
    return f"MIN({','.join(texts)})", min(betas)


def _product(rng: Random, count: int) -> Shape:
    """Flat at the median, with several design points that are equally near."""
    factors, beta = min(count, int(rng.integers(2, 5))), _draw(rng, 2.5, 5)
    product = "*".join(f"{{{axis}}}" for axis in range(factors))
    return f"{(beta**2 / factors) ** (factors / 2):.12g}-{product}", beta


def _island(rng: Random, count: int) -> Shape:
    """A small ball of failure, nearer than the main mode."""
    count, beta, radius = min(count, 3), _draw(rng, 2, 3.5), _draw(rng, 0.3, 1.2)
    centre = (beta + radius) * _plane(rng, count)[1]
    squares = "+".join(f"({{{axis}}}-({place:.9g}))^2" for axis, place in enumerate(centre))
    return f"MIN({_draw(rng, 3.6, 5.5)}-{{0}},{_scaled(rng, f'{squares}-{radius**2:.9g}')})", beta


def _with_loss(rng: Random, text: str, sizes: Any) -> Shape:
    """The first direction is a load, and the second takes `sizes` off the reserve."""
    reserve = _draw(rng, 3, 5)
    return f"{reserve}-{{0}}-{text}", float(np.hypot(_GRID, np.maximum(reserve - sizes, 0)).min())


def _saddle(rng: Random, count: int) -> Shape:
    bend, tilt = _draw(rng, 0.05, 0.6), _draw(rng, -0.05, 0.05) * int(rng.integers(2))
    return _with_loss(rng, f"{bend}*{{1}}^2-({tilt})*{{1}}^3", bend * _GRID**2 + tilt * _GRID**3)


def _waves(rng: Random, count: int) -> Shape:
    height, pace, phase = _draw(rng, 0.1, 1.5), _draw(rng, 1, 10), _draw(rng, 0, 2 * math.pi)
    text = f"{height}*SIN({pace}*{{1}}+{phase})-0.5*{{1}}"
    return _with_loss(rng, text, height * np.sin(pace * _GRID + phase) + 0.5 * _GRID)


def _staircase(rng: Random, count: int) -> Shape:
    width, slope, shift = _draw(rng, 1, 2), _draw(rng, 0.7, 1.5), _draw(rng, 0.1, 0.9)
    text = f"{slope * width:.9g}*INT({{1}}/{width}+{shift})"
    return _with_loss(rng, text, slope * width * np.floor(_GRID / width + shift))


def _sawtooth(rng: Random, count: int) -> Shape:
    width, slope, shift = _draw(rng, 1, 4), _draw(rng, 0.2, 0.6), _draw(rng, 0.1, 0.9)
    return _with_loss(rng, f"{slope}*MOD({{1}}+{shift},{width})", slope * np.mod(_GRID + shift, width))


def _caught_error(rng: Random, count: int) -> Shape:
    limit, size = _draw(rng, 1, 3), _draw(rng, 0.8, 4)
    return _with_loss(rng, f"IFERROR(0*SQRT({limit}-{{1}}),{size})", size * (limit < _GRID))


def _slab(rng: Random, count: int) -> Shape:
    """Failure in a layer, behind which the limit state is safe again."""
    beta, half = _draw(rng, 2, 3.5), round(10 ** _draw(rng, -1.5, -0.2), 3)
    return f"IF(ABS({{1}}-{beta + half:.9g})<{half},-1,{_draw(rng, 3.6, 5.5)}-{{0}})", beta


def _ratio(rng: Random, count: int) -> Shape:
    """Resistance over load, with a pole where the load is 0."""
    load, reserve = _draw(rng, 2, 6), _draw(rng, 4, 7)
    return f"({load + reserve:.9g}+{{0}})/({load}+{{1}})-1", reserve / math.sqrt(2)


def _root(rng: Random, count: int) -> Shape:
    """Undefined in a half-space that lies away from the design point."""
    limit, slope = _draw(rng, 2, 6), _draw(rng, 0.5, 2)
    text = f"{slope}*(SQRT({limit}-{{1}})-SQRT({limit}))"
    return _with_loss(rng, text, slope * (np.sqrt(np.maximum(limit - _GRID, 0)) - math.sqrt(limit)))


KINDS: dict[str, Callable[[Random, int], Shape]] = {
    "series": _series,
    "parallel": _parallel,
    "series of parallels": _series_of_parallels,
    "product": _product,
    "island": _island,
    "saddle": _saddle,
    "waves": _waves,
    "staircase": _staircase,
    "sawtooth": _sawtooth,
    "caught error": _caught_error,
    "slab": _slab,
    "ratio": _ratio,
    "root": _root,
}


def shaped(seed: int) -> Shaped:
    rng = np.random.default_rng([2027, seed])
    kind, size = list(KINDS)[seed % len(KINDS)], round(math.exp(rng.uniform(math.log(2), math.log(16))))
    count = min(size, _MOST_DIRECTIONS)
    text, beta = KINDS[kind](rng, count)
    directions = [f"x_{axis}" for axis in range(count)]
    if rng.random() < 0.5:
        turned = np.linalg.qr(rng.standard_normal((size, count)))[0].T
        directions = ["(" + "+".join(f"({a:.12g})*x_{axis}" for axis, a in enumerate(row)) + ")" for row in turned]
    return Shaped(kind, text.format(*directions), size, beta)

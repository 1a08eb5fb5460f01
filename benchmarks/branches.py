"""Seeded problems whose failure may need a weak branch and a high load together, each with its exact answers.

Every one is g = reserve - load - loss in standard normal terms. The load is exactly normal in those terms, being a sum
of normals or a product of lognormals, and the loss depends on other variables. So beta is a minimum, and pf an
integral, over the loss alone.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtr

from xlrel import Gumbel, Lognormal, Normal, Problem, Uniform, Weibull
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.interpreter import Interpreter
from xlrel.graph.nodes import input_node

Variables = dict[str, Any]
_GRID = np.linspace(-9, 9, 360_001)


class Branched(NamedTuple):
    kind: str
    g: str
    variables: Variables
    beta: float
    pf: float

    @property
    def problem(self) -> Problem:
        """As a cell's formula, since typed text has no tables to look up in."""
        interpreter = Interpreter(bindings={name: input_node(name) for name in self.variables})
        return Problem(interpreter.formula(parse_cell_formula(f"={self.g}")), self.variables)


class Gauge(NamedTuple):
    """A quantity that the sheet tests. It is `at(w)` for a standard normal w, and lies |w| from the median."""

    text: str
    at: Callable[[Any], Any]


class Event(NamedTuple):
    text: str
    distance: float
    probability: float


class Loss(NamedTuple):
    """For each outcome: its distance from the median, its probability and the loss there."""

    text: str
    distances: Any
    probabilities: Any
    sizes: Any


def _gauge(rng: np.random.Generator, variables: Variables, room: int) -> Gauge:
    a, b = f"t_{len(variables)}", f"t_{len(variables) + 1}"
    spread = math.sqrt(math.log1p(0.1**2))
    match rng.integers(7 if room > 1 else 5):
        case 0:
            variables[a] = Normal(10, 1)
            return Gauge(a, lambda w: 10 + w)
        case 1:
            variables[a] = Lognormal(10, 1)
            return Gauge(a, lambda w: 10 * np.exp(spread * w - spread**2 / 2))
        case 2:
            variables[a], scale = Gumbel(10, 1), math.sqrt(6) / math.pi
            return Gauge(a, lambda w: 10 - scale * (np.euler_gamma + np.log(-stats.norm.logcdf(w))))
        case 3:
            law = stats.weibull_min(8, scale=10)
            variables[a] = Weibull(float(law.mean()), float(law.std()))
            return Gauge(a, lambda w: 10 * (-stats.norm.logsf(w)) ** (1 / 8))
        case 4:
            variables[a] = Uniform(min=0, max=1)
            return Gauge(f"(10+NORM.S.INV({a}))", lambda w: 10 + w)
        case 5:
            variables[a], variables[b] = Lognormal(200, 20), Lognormal(20, 2)
            return Gauge(f"({a}/{b})", lambda w: 10 * np.exp(math.sqrt(2) * spread * w))
    variables[a], variables[b] = Normal(30, 0.6), Normal(20, 0.8)
    return Gauge(f"({a}-{b})", lambda w: 10 + w)


def _far(rng: np.random.Generator, nearest: float = 1.0, farthest: float = 3.5) -> float:
    return float(rng.choice([-1, 1]) * rng.uniform(nearest, farthest))


def _beyond(rng: np.random.Generator, variables: Variables, room: int, farthest: float = 3.5) -> Event:
    if room > 1 and rng.random() < 0.25:
        return _curved(rng, variables, farthest)
    gauge, w = _gauge(rng, variables, room), _far(rng, 0.3 * farthest, farthest)
    return Event(f"{gauge.text}{'>' if w > 0 else '<'}{gauge.at(w):.12g}", abs(w), float(ndtr(-abs(w))))


def _curved(rng: np.random.Generator, variables: Variables, farthest: float) -> Event:
    """A section modulus b·h² below a limit, whose edge is curved."""
    b, h = f"t_{len(variables)}", f"t_{len(variables) + 1}"
    variables[b], variables[h] = Normal(10, 1), Normal(20, 1)
    limit = 4000 * math.exp(-0.15 * rng.uniform(0.3 * farthest, farthest))
    edge = limit / (20 + _GRID) ** 2 - 10
    return Event(f"{b}*{h}^2<{limit:.12g}", float(np.hypot(_GRID, edge).min()), float(_weights(_GRID) @ ndtr(edge)))


def _weights(w: Any) -> Any:
    return np.diff(ndtr(np.concatenate([[-np.inf], (w[1:] + w[:-1]) / 2, [np.inf]])))


def _size(rng: np.random.Generator) -> float:
    return round(float(rng.uniform(0.8, 5)), 3)


def _when(event: Event, size: float) -> Loss:
    return Loss(
        f"IF({event.text},{size},0)", [0, event.distance], [1 - event.probability, event.probability], [0, size]
    )


def _step(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
    return _when(_beyond(rng, variables, room), _size(rng))


def _window(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
    return _when(_within(rng, variables, room), _size(rng))


def _within(rng: np.random.Generator, variables: Variables, room: int, farthest: float = 3.5) -> Event:
    gauge, w, half = _gauge(rng, variables, room), _far(rng, 1.0, farthest), 10 ** rng.uniform(-2, -0.7)
    low, high = gauge.at(w - half), gauge.at(w + half)
    by_size = f"ABS({gauge.text}-{(low + high) / 2:.12g})<{(high - low) / 2:.12g}"
    by_ends = f"AND({gauge.text}>{low:.12g},{gauge.text}<={high:.12g})"
    probability = float(ndtr(half - abs(w)) - ndtr(-half - abs(w)))
    return Event(by_size if rng.random() < 0.5 else by_ends, abs(w) - half, probability)


def _joint(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
    count = min(int(rng.integers(2, 5)), room)
    events = [_beyond(rng, variables, room // count, 4 / math.sqrt(count)) for _ in range(count)]
    texts, distances, probabilities = zip(*events, strict=True)
    return _when(Event(f"AND({','.join(texts)})", math.hypot(*distances), math.prod(probabilities)), _size(rng))


def _several(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
    """Losses that add up, so that the worst may be any set of them."""
    count = min(int(rng.integers(2, 7)), room)
    losses = [_when(_beyond(rng, variables, room // count, 2.5), _size(rng) / 2) for _ in range(count)]
    outcomes = np.array(list(itertools.product(*(zip(*loss[1:], strict=True) for loss in losses))))
    distances, probabilities, sizes = outcomes.transpose(2, 0, 1)
    text = "+".join(loss.text for loss in losses)
    return Loss(text, np.hypot.reduce(distances, axis=1), probabilities.prod(axis=1), sizes.sum(axis=1))


def _lookup(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
    gauge, edges = _gauge(rng, variables, room), np.sort(rng.uniform(-4, 4, rng.integers(3, 12)))
    low, high = np.append(-np.inf, edges), np.append(edges, np.inf)
    distances = np.maximum(np.maximum(low, -high), 0)
    sizes = (rng.uniform(0, 1.1, len(low)) * distances).round(3)
    keys = ",".join(f"{key:.12g}" for key in [-1e9, *gauge.at(edges)])
    nested = f"{sizes[-1]}"
    for key, size in zip(gauge.at(edges)[::-1], sizes[-2::-1], strict=True):
        nested = f"IF({gauge.text}<{key:.12g},{size},{nested})"
    table = f"LOOKUP({gauge.text},{{{keys}}},{{{','.join(map(str, sizes))}}})"
    return Loss(table if rng.random() < 0.7 else nested, distances, ndtr(high) - ndtr(low), sizes)


def _shaped(text: str, shape: Callable[[Any], Any], narrowest: float) -> Callable[..., Loss]:
    """A loss that is a function of z: the gauge, from a place in its tail and in units of a small width."""

    def loss(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
        gauge, w, size = _gauge(rng, variables, room), _far(rng), _size(rng)
        centre = float(gauge.at(w))
        width = float(gauge.at(w + math.copysign(10 ** rng.uniform(math.log10(narrowest), -0.5), w))) - centre
        z = f"(({gauge.text}-{centre:.12g})/({width:.12g}))"
        with np.errstate(over="ignore"):
            sizes = size * shape((gauge.at(_GRID) - centre) / width)
        return Loss(f"{size}*{text.format(z=z)}", np.abs(_GRID), _weights(_GRID), sizes)

    return loss


def _resonance(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
    gauge, damping = _gauge(rng, variables, room), round(float(rng.uniform(0.005, 0.03)), 4)
    forcing, size = float(gauge.at(_far(rng, 1.5))), 2 * damping * _size(rng)
    ratio, text = forcing / gauge.at(_GRID), f"({forcing:.12g}/{gauge.text})"
    sizes = size / np.hypot(1 - ratio**2, 2 * damping * ratio)
    return Loss(f"{size:.12g}/SQRT((1-{text}^2)^2+(2*{damping}*{text})^2)", np.abs(_GRID), _weights(_GRID), sizes)


_SHAPES: dict[str, Callable[..., Loss]] = {
    "clipped ramp": _shaped("MIN(1,MAX(0,{z}))", lambda z: np.clip(z, 0, 1), 0.02),
    "tent": _shaped("MAX(0,1-ABS({z}))", lambda z: np.maximum(0, 1 - np.abs(z)), 0.03),
    "smooth step": _shaped("(1+TANH({z}))/2", lambda z: (1 + np.tanh(z)) / 2, 0.02),
    "peak": _shaped("1/(1+{z}^2)", lambda z: 1 / (1 + z * z), 0.02),
    "bell": _shaped("EXP(-({z}^2))", lambda z: np.exp(-z * z), 0.02),
    "resonance": _resonance,
}


def _combined(is_gated: bool) -> Callable[..., Loss]:
    """A shaped loss that counts only while a condition holds, or to which that condition adds a step."""

    def loss(rng: np.random.Generator, variables: Variables, room: int) -> Loss:
        shaped = _SHAPES[rng.choice(list(_SHAPES))](rng, variables, max(room // 2, 1))
        if room < 2:
            return shaped
        event, step = (_within if rng.random() < 0.5 else _beyond)(rng, variables, room // 2, 2.0), _size(rng) / 2
        text = f"IF({event.text},1,0)*{shaped.text}" if is_gated else f"IF({event.text},{step},0)+{shaped.text}"
        return Loss(
            text,
            np.append(shaped.distances, np.hypot(event.distance, shaped.distances)),
            np.outer([1 - event.probability, event.probability], shaped.probabilities).ravel(),
            np.append(0 * shaped.sizes, shaped.sizes) if is_gated else np.append(shaped.sizes, shaped.sizes + step),
        )

    return loss


KINDS: dict[str, Callable[..., Loss]] = {
    "step": _step,
    "window": _window,
    "joint conditions": _joint,
    "several steps": _several,
    "lookup": _lookup,
    **_SHAPES,
    "one of those, behind a condition": _combined(is_gated=True),
    "one of those, and a step": _combined(is_gated=False),
}


def branched(seed: int) -> Branched:
    rng = np.random.default_rng([2026, seed])
    kind, size = list(KINDS)[seed % len(KINDS)], round(math.exp(rng.uniform(math.log(2), math.log(30))))
    variables: Variables = {}
    loss = KINDS[kind](rng, variables, size - 1)
    reserve, shares = float(rng.uniform(3.2, 6)), rng.uniform(0.3, 1, size - len(variables))
    loads = {f"q_{number}": float(share) for number, share in enumerate(shares / np.linalg.norm(shares))}
    if rng.random() < 0.5:
        variables |= {name: Normal(20, 4 * share) for name, share in loads.items()}
        g = f"{20 * len(loads) + 4 * reserve:.12g}-{'-'.join(loads)}-4*({loss.text})"
    else:
        covs = {name: math.sqrt(math.expm1((0.25 * share) ** 2)) for name, share in loads.items()}
        variables |= {name: Lognormal(math.hypot(1, cov), cov=cov) for name, cov in covs.items()}
        g = f"{math.exp(0.25 * reserve):.12g}-{'*'.join(loads)}*EXP(0.25*({loss.text}))"
    left = reserve - np.asarray(loss.sizes)
    beta = float(np.hypot(loss.distances, np.maximum(left, 0)).min())
    return Branched(kind, g, variables, beta, float(np.asarray(loss.probabilities) @ ndtr(-left)))

"""Systems of failure modes that share their variables."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from xlrel.core import limits
from xlrel.core.errors import ModelError, XlrelError, quoted
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.methods.check import BUDGET, COV, CheckResult, check
from xlrel.methods.form import FormResult, form_of_each
from xlrel.methods.monte_carlo import SimulationResult
from xlrel.model.problem import Problem
from xlrel.model.space import Space

_MOST_MODES = 200
_GATES = {"series": ops.MINIMUM, "parallel": ops.MAXIMUM}


class _Gate(NamedTuple):
    kind: str
    members: list["_Gate | int"]


@dataclass(frozen=True, kw_only=True)
class SystemResult(SimulationResult):
    """`modes` holds FORM's result for each mode alone, or the reason why it has none.

    `shares` is the part of the system's failures in which each mode fails, and `governing` the number,
    from 1, of the mode with the lowest beta. `ditlevsen` is None unless the system is a plain series.
    """

    evaluations: int
    modes: tuple[FormResult | XlrelError, ...]
    shares: tuple[float, ...]
    governing: int | None
    ditlevsen: tuple[float, float] | None


def system(
    modes: Sequence[Problem], structure: str = "series", *, cov: float = COV, samples: int = BUDGET, seed: int = 0
) -> SystemResult:
    """`structure` is "series", "parallel", or nested with modes numbered from 1: "series(1, parallel(2, 3))".

    Variables of the same name in different modes are one variable.
    """
    if not 0 < len(modes) <= _MOST_MODES:
        raise ModelError(f"a system needs from 1 to {_MOST_MODES} modes")
    gate, joint = _parse(structure, len(modes)), joined(modes)
    alone = form_of_each([joint.with_margin(mode.margin) for mode in modes])
    margins = [as_node(mode.margin / scale_of(result)) for mode, result in zip(modes, alone, strict=True)]
    problem = joint.with_margin(as_node(_combined(gate, margins)))
    whole = check(problem, cov=cov, samples=samples, seed=seed)
    jointly = _joint_shares(problem, margins, whole)
    solved = {number: result for number, result in enumerate(alone, 1) if isinstance(result, FormResult)}
    is_series = gate.kind == "series" and all(isinstance(member, int) for member in gate.members)
    shared = {field.name: getattr(whole, field.name) for field in fields(SimulationResult)}
    return SystemResult(
        **shared,
        evaluations=whole.evaluations,
        modes=tuple(alone),
        shares=tuple(np.diag(jointly).tolist()),
        governing=min(solved, key=lambda number: round(solved[number].beta, 6), default=None),
        ditlevsen=_ditlevsen(jointly, *whole.pf_interval) if is_series and whole.pf else None,
    )


def _parse(structure: str, count: int) -> _Gate:
    text = structure.strip().lower()
    if text in _GATES:
        return _Gate(text, list(range(count)))
    tokens, used = re.findall(r"[a-z]+|[0-9]{1,9}|\S", text.replace(";", ","))[::-1], set()
    malformed = ModelError(
        f"system must be series, parallel or nested like series(1, parallel(2, 3)), not {quoted(structure)}"
    )

    def member(depth: int) -> _Gate | int:
        token = tokens.pop() if tokens else ""
        if token.isascii() and token.isdigit():
            if not 1 <= int(token) <= count:
                raise ModelError(f"system names mode {token}, but the modes run from 1 to {count}")
            used.add(int(token))
            return int(token) - 1
        if token not in _GATES or depth > limits.FORMULA_NESTING:
            raise malformed
        gate = _Gate(token, [])
        while tokens and tokens[-1] == ("," if gate.members else "("):
            tokens.pop()
            gate.members.append(member(depth + 1))
        if not gate.members or not tokens or tokens.pop() != ")":
            raise malformed
        return gate

    root = member(0)
    if tokens or not isinstance(root, _Gate):
        raise malformed
    if missing := sorted(set(range(1, count + 1)) - used):
        raise ModelError(f"system leaves out mode {missing[0]}; place it, or take it out of the limit states")
    return root


def joined(modes: Sequence[Problem]) -> Problem:
    variables, pairs = dict(modes[0].variables), dict(modes[0].correlation.pairs)
    for mode in modes[1:]:
        for name, variable in mode.variables.items():
            if variables.setdefault(name, variable) != variable:
                raise ModelError(f"{name} has different distributions in two modes")
        for pair, rho in mode.correlation.pairs.items():
            if pairs.setdefault(pair, rho) != rho:
                raise ModelError(f"{pair[0]} and {pair[1]} have different correlations in two modes")
    spaces: set[Any] = {mode.correlation.kind for mode in modes if mode.correlation.pairs}
    if len(spaces) > 1:
        raise ModelError("the modes must share one correlation_space")
    return Problem(modes[0].margin, variables, correlation=pairs, correlation_space=next(iter(spaces), "pearson"))


def scale_of(result: FormResult | XlrelError) -> float:
    """The mode's fall per unit of distance, so that modes in different units compete on equal terms."""
    if isinstance(result, XlrelError) or result.beta == 0:
        return 1.0
    space = result.solution.single_space
    slope = abs(float(space.g(np.zeros((space.size, 1)))[0]) / result.beta)
    return slope if math.isfinite(slope) and slope > 0 else 1.0


def _combined(gate: _Gate | int, margins: list[Node]) -> Number:
    if isinstance(gate, int):
        return margins[gate]
    return reduce(lambda a, b: apply(_GATES[gate.kind], a, b), (_combined(member, margins) for member in gate.members))


def _joint_shares(problem: Problem, margins: list[Node], whole: CheckResult) -> Array:
    """For each pair of modes, the share of the system's failures in which both fail."""
    space, outcome = Space([problem]), whole.outcome
    u, weights = outcome.points, outcome.weights
    if outcome.estimate.side < 0 or not weights.size:
        u = np.random.default_rng(whole.seed).standard_normal((space.size, 10_000))
        weights = 1.0 - (space.g(u) > 0)
    fails = 1.0 - (np.array(Program(margins).values(space.x(u), u.shape[1])) > 0)
    return (fails * weights) @ fails.T / max(weights.sum(), 1e-300)


def _ditlevsen(joint: Array, pf_low: float, pf_high: float) -> tuple[float, float]:
    """From the joint shares of the system's failures, so each bound takes its own end of the interval of pf."""
    order = np.argsort(-np.diag(joint))
    joint = joint[np.ix_(order, order)]
    alone, earlier = np.diag(joint), np.tril(joint, -1)
    low, high = np.maximum(alone - earlier.sum(axis=1), 0).sum(), (alone - earlier.max(axis=1)).sum()
    return float(low) * pf_low, min(float(high) * pf_high, 1.0)

"""Systems of failure modes that share their variables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from xlrel.core import limits
from xlrel.core.errors import ModelError, XlrelError, quoted
from xlrel.graph.nodes import Node, Number
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.methods.check import BUDGET, COV, CheckResult, check
from xlrel.methods.events import Events, all_of, any_of
from xlrel.methods.form import FormResult
from xlrel.methods.monte_carlo import SimulationResult
from xlrel.model.problem import Problem
from xlrel.model.space import Space

_MOST_MODES = 200
_GATES = {"series": any_of, "parallel": all_of}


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

    Variables of the same name in different modes are one variable. Modes that use the same two variables must
    agree on their correlation.
    """
    if not 0 < len(modes) <= _MOST_MODES:
        raise ModelError(f"a system needs from 1 to {_MOST_MODES} modes")
    gate, events = _parse(structure, len(modes)), Events(modes)
    problem = events.problem(_combined(gate, events.failures))
    whole = check(problem, cov=cov, samples=samples, seed=seed)
    jointly = _joint_shares(problem, events.failures, whole)
    solved = {number: result for number, result in enumerate(events.forms, 1) if isinstance(result, FormResult)}
    is_series = gate.kind == "series" and all(isinstance(member, int) for member in gate.members)
    shared = {field.name: getattr(whole, field.name) for field in fields(SimulationResult)}
    return SystemResult(
        **shared,
        evaluations=whole.evaluations,
        modes=tuple(events.forms),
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


def _combined(gate: _Gate | int, margins: list[Node]) -> Number:
    if isinstance(gate, int):
        return margins[gate]
    return _GATES[gate.kind](_combined(member, margins) for member in gate.members)


def _joint_shares(problem: Problem, margins: list[Node], whole: CheckResult) -> Array:
    """Return, for each pair of modes, the share of the system's failures in which both fail."""
    space, outcome = Space([problem]), whole.outcome
    u, weights = outcome.points, outcome.weights
    if outcome.estimate.side < 0 or not weights.size:
        u = np.random.default_rng(whole.seed).standard_normal((space.size, 10_000))
        weights = 1.0 - (space.g(u) > 0)
    fails = 1.0 - (np.array(Program(margins).values(space.x(u), u.shape[1])) > 0)
    return (fails * weights) @ fails.T / max(weights.sum(), 1e-300)


def _ditlevsen(joint: Array, pf_low: float, pf_high: float) -> tuple[float, float]:
    """Return Ditlevsen's bounds. `joint` holds shares of pf, so each bound is scaled by its end of pf's interval."""
    order = np.argsort(-np.diag(joint))
    joint = joint[np.ix_(order, order)]
    alone, earlier = np.diag(joint), np.tril(joint, -1)
    low, high = np.maximum(alone - earlier.sum(axis=1), 0).sum(), (alone - earlier.max(axis=1)).sum()
    return float(low) * pf_low, min(float(high) * pf_high, 1.0)

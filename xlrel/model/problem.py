"""A limit state with its random variables."""

import copy
import math
import numbers
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from xlrel.core import limits
from xlrel.core.diagnostics import Diagnostic
from xlrel.core.errors import ModelError, quoted, suggestion
from xlrel.formula.text import compile_outcome, compile_text, find_name
from xlrel.graph.nodes import Node, as_node, input_node, substituted
from xlrel.graph.solving.equations import Unknown
from xlrel.model.dependence.correlation import KINDS_OF_CORRELATION, Correlation, Pairs
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.continuous import Constant
from xlrel.model.distributions.fields import FIELDS
from xlrel.model.python_function import python_node
from xlrel.model.solved import Solved, SolvedBefore, check_solutions, check_varies, oriented, with_solutions
from xlrel.model.verdicts import Reading, check_fails, read

LimitState = str | Callable[..., ArrayLike] | Node
_SPREAD_OF_SOLVED = 0.1  # of its start; it only sets the step for differences


class Problem:
    """Failure is `limit_state` <= `threshold`, or >= with `fails="above"`. Any other `fails` is a verdict's word.

    The limit state is text, or a function of arrays whose parameters are named after the variables.
    Variables come as keywords or as a mapping; a plain number is a constant, and `Solved` an
    unknown. `correlation` is `{("R", "S"): rho}` or a matrix in the variables' order: Pearson's between
    the variables themselves; with `correlation_space="normal"` between their standard normal images, and with
    "spearman" between their ranks.

    >>> from xlrel import Normal, form
    >>> round(form(Problem("R - S", R=Normal(4, 1), S=Normal(2, 1))).beta, 4)
    1.4142
    """

    expression: Node
    margin: Node  # from the threshold to the expression, and 0 or below at failure
    fails: str  # "below" or "above"
    failing: tuple[str, ...]  # a verdict's words of failure. Its expression is then the margin behind them
    diagnostics: tuple[Diagnostic, ...]
    correlation: Correlation
    _threshold: float
    _variables: dict[str, Distribution]  # a plain dict, which can be copied and pickled

    def __init__(
        self,
        limit_state: LimitState | Reading,
        variables: Mapping[str, Distribution | Solved | float] | None = None,
        /,
        *,
        correlation: Mapping[tuple[str, str], float] | ArrayLike | None = None,
        correlation_space: Literal["pearson", "normal", "spearman"] = "pearson",
        threshold: float = 0.0,
        fails: str | bool = "below",
        **named: Distribution | Solved | float,
    ) -> None:
        given = {**(variables or {}), **named}
        if not isinstance(fails, str | bool):  # a variable of that name
            given["fails"], fails = fails, "below"
        solved = {name: value for name, value in given.items() if isinstance(value, Solved)}
        self._variables = {name: _as_distribution(name, value) for name, value in given.items() if name not in solved}
        if sum(variable.sd > 0 for variable in self.variables.values()) > limits.VARIABLES:
            raise ModelError(f"there are more than {limits.VARIABLES:,} variables")
        if not isinstance(threshold, numbers.Real) or not math.isfinite(threshold):
            raise ModelError(f"threshold must be a number, not {threshold!r}")
        if correlation_space not in KINDS_OF_CORRELATION:
            raise ModelError(f'correlation_space must be "pearson", "normal" or "spearman", not {correlation_space!r}')
        expression, self.failing, self.diagnostics = self._read(limit_state, fails, solved)
        self.expression = self._through_steps(expression)
        if solved:
            unknowns, held = tuple(self._unknown(name, solved) for name in solved), self.expression
            unknowns, diagnostics = oriented(held, unknowns, self.variables)
            self.expression, self.diagnostics = with_solutions(held, unknowns), (*self.diagnostics, *diagnostics)
            check_solutions(self.expression, self.variables)
            check_varies(held, self.expression, unknowns, self.variables)
        self.fails = "above" if fails == "above" and not self.failing else "below"
        self._threshold = 0.0 if self.failing else float(threshold)
        above = self.fails == "above"
        self.margin = as_node(self._threshold - self.expression if above else self.expression - self._threshold)
        self.correlation = Correlation(self._read_pairs(correlation), correlation_space, self.variables)

    @property
    def variables(self) -> Mapping[str, Distribution]:
        return MappingProxyType(self._variables)

    @property
    def threshold(self) -> float:
        return self._threshold

    @property
    def doubts(self) -> tuple[Diagnostic, ...]:
        """The name under which release 0.2.0 showed `diagnostics`."""
        return self.diagnostics

    def expression_at(self, margin: float) -> float:
        return self._threshold - margin if self.fails == "above" else self._threshold + margin

    def with_margin(self, margin: Node) -> "Problem":
        """Another limit state, failing at 0, of the same variables."""
        return self._copy(margin=margin)

    def varied(self, parameter: str, value: float) -> "Problem":
        """With a new value for a parameter such as "Fy" or "Fy.sd"."""
        name, field = split_parameter(parameter, tuple(self.variables))
        try:
            variables = {**self._variables, name: self._variables[name].varied({field: value})}
            correlation = Correlation(self.correlation.pairs, self.correlation.kind, variables)
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None
        return self._copy(_variables=variables, correlation=correlation)

    def _copy(self, **changes: Any) -> "Problem":
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def _read(self, limit_state: LimitState | Reading, fails: str | bool, solved: Mapping[str, Solved]) -> Reading:
        if isinstance(limit_state, Reading):
            return limit_state
        if isinstance(limit_state, str):
            outcome = compile_outcome(limit_state, (*self.variables, *solved))
        else:
            outcome = self._compile(limit_state, solved)
        check_fails([outcome], str(fails), "the limit state")
        return read(outcome, str(fails), "the limit state")

    @property
    def steps(self) -> dict[str, Node]:
        """What the graph reads in place of each discrete variable's input."""
        discrete = ((name, variable) for name, variable in self._variables.items() if variable.is_discrete)
        return {name: as_node(variable.through_steps(input_node(name))) for name, variable in discrete}

    def _through_steps(self, graph: Node) -> Node:
        return substituted([graph], steps)[0] if (steps := self.steps) else graph

    def _unknown(self, name: str, solved: Mapping[str, Solved]) -> Unknown:
        each = solved[name]
        slope = each.slope if isinstance(each, SolvedBefore) else 0
        return Unknown(name, self._through_steps(self._compile(each.zero, solved)), float(each.start), slope)

    def _compile(self, limit_state: LimitState, solved: Mapping[str, Solved]) -> Node:
        if isinstance(limit_state, str):
            return compile_text(limit_state, (*self.variables, *solved))
        if isinstance(limit_state, Node):
            return limit_state
        if callable(limit_state):
            spreads = {name: variable.sd for name, variable in self.variables.items()}
            spreads |= {name: _SPREAD_OF_SOLVED * (abs(each.start) or 1.0) for name, each in solved.items()}
            return python_node(limit_state, spreads)
        raise ModelError(f"the limit state must be text or a function, not {limit_state!r}")

    def _read_pairs(self, correlation: Any) -> Pairs:
        names = list(self.variables)
        if correlation is None:
            return {}
        if not isinstance(correlation, Mapping):
            matrix = np.asarray(correlation, dtype=float)
            if matrix.shape != (len(names),) * 2 or not np.allclose(matrix, matrix.T) or (matrix.diagonal() != 1).any():
                raise ModelError(
                    f"the correlation matrix must be symmetric, {len(names)} by {len(names)}, with 1 on its diagonal"
                )
            rows = matrix.tolist()
            correlation = {(a, b): rho for i, a in enumerate(names) for b, rho in zip(names[:i], rows[i], strict=False)}
        pairs: Pairs = {}
        for (a, b), rho in correlation.items():
            if a == b or a not in self._variables or b not in self._variables:
                raise ModelError(f"a correlation needs two different variables, not {a} and {b}")
            if not abs(rho) < 1:
                hint = "; for full dependence, use one variable for both" if abs(rho) == 1 else ""
                raise ModelError(f"the correlation of {a} and {b} must lie between -1 and 1, not at {rho:g}{hint}")
            if pairs.setdefault((a, b) if a < b else (b, a), float(rho)) != rho:
                raise ModelError(f"the correlation of {a} and {b} is given twice, with different values")
        return {pair: rho for pair, rho in pairs.items() if rho}


def split_parameter(parameter: str, names: tuple[str, ...]) -> tuple[str, str]:
    """The variable and field that "Fy", "Fy.sd" or "Fy.cov" means."""
    parameter = parameter.strip()
    if name := find_name(parameter, names):
        return name, "mean"
    stem, _, field = parameter.rpartition(".")
    if field.lower() in FIELDS and (name := find_name(stem.strip(), names)):
        return name, field.lower()
    raise ModelError(
        f"the parameter {quoted(parameter)} is not a variable{suggestion(stem or parameter, names)}; "
        "write a name for its mean, or name.sd or name.cov"
    )


def _as_distribution(name: str, value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if isinstance(value, numbers.Real):
        return Constant(float(value))
    raise ModelError(f"{name} must be a distribution, such as Normal(mean, sd), or a number")

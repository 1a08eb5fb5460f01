"""Several limit states as events over one set of variables, and their unions and intersections.

An event is a margin that is 0 or below where it happens. So the union of two is their minimum, the intersection
their maximum, and the complement of one its negative.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial, reduce

import numpy as np

from xlrel.core.errors import ModelError, XlrelError
from xlrel.graph import ops
from xlrel.graph.nodes import Number, apply, as_node
from xlrel.methods.form import FormResult, form_of_each
from xlrel.model.problem import Problem
from xlrel.model.space import inputs_of


class Events:
    """The failures of `modes`, in which variables of the same name are one variable.

    `forms` has FORM's result for each mode alone, or the reason why it has none. `failures` has each mode's margin
    in units of distance from its design point, so that a search is not drawn to the mode with the smallest numbers.
    """

    def __init__(self, modes: Sequence[Problem]) -> None:
        self._joint = _joint_model(modes)
        self.forms = form_of_each([self.problem(mode.margin) for mode in modes])
        self.failures = [as_node(mode.margin / _slope(form)) for mode, form in zip(modes, self.forms, strict=True)]

    def problem(self, event: Number) -> Problem:
        """Return the problem that fails where `event` happens."""
        return self._joint.with_margin(as_node(event))


def any_of(events: Iterable[Number]) -> Number:
    return reduce(partial(apply, ops.MINIMUM), events)


def all_of(events: Iterable[Number]) -> Number:
    return reduce(partial(apply, ops.MAXIMUM), events)


def random_inputs(mode: Problem) -> set[str]:
    return {name for name in inputs_of(mode.margin) if mode.variables[name].sd}


def _joint_model(modes: Sequence[Problem]) -> Problem:
    """Merge the modes' variables and correlations. Refuse if that would change any mode's own probability."""
    variables, pairs = dict(modes[0].variables), dict(modes[0].correlation.pairs)
    for mode in modes[1:]:
        for name, variable in mode.variables.items():
            if variables.setdefault(name, variable) != variable:
                raise ModelError(f"{name} has different distributions in two modes")
        for pair, rho in mode.correlation.pairs.items():
            if pairs.setdefault(pair, rho) != rho:
                raise ModelError(f"{pair[0]} and {pair[1]} have different correlations in two modes")
    for mode in modes:
        read = random_inputs(mode)
        for a, b in sorted(pairs.keys() - mode.correlation.pairs.keys()):
            if a in read and b in read:
                raise ModelError(
                    f"{a} and {b} are correlated in one mode and independent in another; "
                    "give the same correlation to every mode that uses both"
                )
    kinds = {mode.correlation.kind for mode in modes if mode.correlation.pairs} or {"pearson"}
    if len(kinds) > 1:
        raise ModelError("the modes must share one correlation_space")
    return Problem(modes[0].margin, variables, correlation=pairs, correlation_space=kinds.pop())  # type: ignore[arg-type]


def _slope(form: FormResult | XlrelError) -> float:
    """Return how far g falls, on average, for each unit of distance from the median to the design point."""
    if isinstance(form, XlrelError) or form.beta == 0:
        return 1.0
    space = form.solution.single_space
    slope = abs(float(space.g(np.zeros((space.size, 1)))[0]) / form.beta)
    return slope if math.isfinite(slope) and slope > 0 else 1.0

"""What the numbers that Goal Seek left say about a solved row."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from xlrel.core.errors import ModelError
from xlrel.graph import ops
from xlrel.graph.nodes import Node
from xlrel.graph.program import Program
from xlrel.graph.solving.blocks import with_its_sign
from xlrel.sheet.review.implicit_equations import SHORTEST, WHOLES, digits

_UP_TO_DATE = 0.02  # the root is within this share of the saved number
_ON_TARGET = 2e-3


def slope_as_saved(zero: Node, name: str, saved: Mapping[str, float]) -> int:
    """The sign of the zero's slope by the input `name`, or 0 if the sheet was not saved at a root."""
    return _slope(zero, name, tuple(saved.items()))


@lru_cache(maxsize=64)  # each case of a batch repeats the same call
def _slope(zero: Node, name: str, numbers: tuple[tuple[str, float], ...]) -> int:
    saved, program = dict(numbers), Program([with_its_sign(zero)], [name])
    if not saved.keys() >= program.inputs.keys() or name not in program.inputs:
        return 0
    (value,), slopes = program.gradient(saved, 1)
    slope = float(np.ravel(slopes.get(name, 0.0))[0])
    if abs(value) < _UP_TO_DATE * abs(saved[name] * slope):
        return int(np.sign(slope))
    if zero.op in (ops.DIVIDE, ops.MULTIPLY) and digits(saved[name]) >= SHORTEST:
        for target in WHOLES:
            if math.isclose(value, target, rel_tol=_ON_TARGET):
                raise ModelError(f"its zero is a ratio that is {target:g} as saved, not 0; subtract {target:g} from it")
    return 0

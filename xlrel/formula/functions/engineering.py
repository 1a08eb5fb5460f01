"""The Bessel functions, power series and steps."""

from functools import partial
from typing import Any

from xlrel.formula.bessel import bessel
from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.operators import compare_numbers
from xlrel.formula.values import ErrorValue, Grid, Raised, Unsupported, to_strict_number, total
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply

_HIGHEST_ORDER = 1000  # the recurrences take a step for each order


def _bessel(scope: Scope, x: Any, order: Any, *, kind: str) -> Number:
    argument, number = to_strict_number(x), to_strict_number(order)
    assert isinstance(number, float)
    if number < 0:
        raise Raised(ErrorValue.NUM)
    if number > _HIGHEST_ORDER:
        raise Unsupported(f"a Bessel function of an order above {_HIGHEST_ORDER:,}")
    program = scope.workspace.bessel_program(scope.cell) if scope.cell.sheet else None
    return apply(bessel(kind, int(number), program), argument)


for _kind in "IJKY":
    function(f"BESSEL{_kind}", "sc")(partial(_bessel, kind=_kind))


@function("SERIESSUM", "sssa")
def _power_series(x: Any, first: Any, step: Any, coefficients: Grid) -> Number:
    base, first_power, power_step = map(to_strict_number, (x, first, step))
    entries = [entry for row in coefficients.rows() for entry in row]
    while entries and entries[-1] is None:
        entries.pop()
    if any(type(entry) not in (float, Node, ErrorValue) for entry in entries):
        raise Unsupported("SERIESSUM with a blank or text among its coefficients")
    powers = (apply(ops.POWER, base, first_power + power_step * float(place)) for place in range(len(entries)))
    return total(to_strict_number(entry) * power for entry, power in zip(entries, powers, strict=True))


def _side(a: Any, b: Any) -> Number:
    """Return the sign of a - b. Unlike the comparison operators, GESTEP and DELTA compare every digit."""
    return apply(ops.SIGN, to_strict_number(a) - to_strict_number(b))


function("GESTEP", "ss")(lambda x, step=0.0: compare_numbers(">=", _side(x, step), 0.0))
# DELTA requires both arguments here, so that delta(R - S) in a typed limit state is not mistaken for a call.
function("DELTA", "ss")(lambda a, b: compare_numbers("=", _side(a, b), 0.0))

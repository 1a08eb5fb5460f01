"""Order statistics: SMALL, LARGE, the median and percentiles. Which entries count may vary too."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from xlrel.core import limits
from xlrel.formula.functions.aggregates import Term, single_terms
from xlrel.formula.functions.registry import function
from xlrel.formula.operators import compare_numbers
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Raised,
    Unsupported,
    by_cases,
    require,
    to_integer,
    to_number,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, where

_MOST_EXCHANGES = 40_000  # a full sort of 200 varying cells


def in_order(terms: Sequence[Term], name: str, first: int, descending: bool = False) -> list[Term]:
    """Sort the terms, absent ones last, and return the leading `first` of them.

    Varying terms are inserted by MIN and MAX (a sorting network), so one graph sorts every point.
    """
    is_fixed = [term.present == 1.0 and type(term.value) is float for term in terms]
    fixed = (term for term, stays in zip(terms, is_fixed, strict=True) if stays)
    found = sorted(fixed, key=lambda term: term.value, reverse=descending)[:first]  # type: ignore[arg-type,return-value]
    if is_fixed.count(False) * min(first, len(terms)) > _MOST_EXCHANGES:
        raise Unsupported(f"{name} of more than {math.isqrt(_MOST_EXCHANGES)} varying cells")
    earlier, later = (ops.MAXIMUM, ops.MINIMUM) if descending else (ops.MINIMUM, ops.MAXIMUM)
    for carried in (term for term, stays in zip(terms, is_fixed, strict=True) if not stays):
        limits.check_time()
        for place, held in enumerate(found):
            both, lone = held.present * carried.present, held.value + carried.value
            either = 1.0 if 1.0 in (held.present, carried.present) else held.present + carried.present - both
            found[place] = Term(either, where(both, apply(earlier, held.value, carried.value), lone))
            carried = Term(both, where(both, apply(later, held.value, carried.value), 0.0 * lone))
        if len(found) < first:
            found.append(carried)
    return found


def _kth(name: str, values: Any, k: Any) -> Number:
    """Between two values Excel takes the smaller, so SMALL rounds `k` down and LARGE rounds it up."""
    terms, wanted = single_terms([values], name), to_number(k)
    below, above = (to_integer(apply(op, wanted)) for op in (ops.FLOOR, ops.CEILING))
    if below < 1 or above > len(terms):
        raise Raised(ErrorValue.NUM)
    found = in_order(terms, name, above, descending=name == "LARGE")
    return require(found[-1].present, found[below - 1 if name == "SMALL" else -1].value)


function("SMALL", "vc")(partial(_kth, "SMALL"))
function("LARGE", "vc")(partial(_kth, "LARGE"))


def _quantile(name: str, args: Sequence[Any], place_among: Callable[[float], Any]) -> Any:
    """Interpolate a quantile of `args`. `place_among(count)` gives its position, from 0, among `count` values."""
    terms = single_terms(args, name)
    values = [term.value for term in in_order(terms, name, len(terms))]

    def among(count: float) -> Number:
        place = place_among(count)
        if not (count and compare_numbers(">=", place + 1, 1.0) and compare_numbers("<=", place + 1, count)):
            raise Raised(ErrorValue.NUM)
        whole, rest = divmod(min(max(place, 0.0), count - 1), 1.0)
        low = values[int(whole)]
        return low + rest * (values[int(whole) + 1] - low) if rest else low

    count = total(term.present for term in terms)
    return by_cases(among, Choice(count, tuple(map(float, range(len(terms) + 1)))) if type(count) is Node else count)


def _inclusive(values: Any, fraction: Any) -> Any:
    if not 0 <= fraction <= 1:
        raise Raised(ErrorValue.NUM)
    return _quantile("PERCENTILE", [values], lambda count: fraction * (count - 1))


def _exclusive(values: Any, fraction: Any) -> Any:
    return _quantile("PERCENTILE.EXC", [values], lambda count: fraction * (count + 1) - 1)


function("MEDIAN", "*v")(lambda *args: _quantile("MEDIAN", args, lambda count: (count - 1) / 2))
function("PERCENTILE PERCENTILE.INC", "gc")(lambda grid, k: _inclusive(grid, to_number(k)))
function("QUARTILE QUARTILE.INC", "gc")(lambda grid, k: _inclusive(grid, to_integer(k) / 4))
function("PERCENTILE.EXC", "gc")(lambda grid, k: _exclusive(grid, to_number(k)))
function("QUARTILE.EXC", "gc")(lambda grid, k: _exclusive(grid, to_integer(k) / 4))

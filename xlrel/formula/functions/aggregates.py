"""Sums, extremes, counts and variances over ranges."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from xlrel.formula.functions.logic import has_type
from xlrel.formula.functions.registry import function
from xlrel.formula.operators import snap_to_zero
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Grid,
    Raised,
    Unsupported,
    by_cases,
    caught,
    elementwise,
    require,
    to_number,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, where

_MOST_REPEATS = 100_000


class Term(NamedTuple):
    """A number that counts where `present` is 1. Elsewhere `value` is 0."""

    present: Number
    value: Number
    times: float = 1.0


def term_of(entry: Any) -> Term | None:
    """A range's entry as SUM sees it: text, blanks and logicals do not count, and errors do."""
    if type(entry) in (float, Node, ErrorValue):
        return Term(1.0, to_number(entry))
    if type(entry) is not Choice or not any(type(option) in (float, Node) for option in entry.options):
        return Term(0.0, entry.selector * 0.0) if type(entry) is Choice else None
    present = by_cases(lambda option: float(type(option) in (float, Node)), entry)
    return Term(present, by_cases(lambda option: option if type(option) in (float, Node) else 0.0, entry))


def _terms(args: Iterable[Any]) -> Iterator[Term]:
    for arg in args:
        if type(arg) is Grid:
            for entry, times in arg.counted():
                if term := term_of(entry):
                    yield term if times == 1 else term._replace(times=times)
        else:
            yield Term(1.0, to_number(arg))


def single_terms(args: Iterable[Any], name: str) -> list[Term]:
    """List the terms of `args`, with a repeated term written out as many times as it occurs."""
    terms = list(_terms(args))
    if any(term.times > _MOST_REPEATS for term in terms):
        raise Unsupported(f"{name} of an array as long as a whole column")
    return [term._replace(times=1.0) for term in terms for _ in range(int(term.times))]


def add_up(terms: Iterable[Term]) -> Number:
    values = [term.value * term.times for term in terms]
    return snap_to_zero(total(values), values[-1]) if values else 0.0


def average(terms: Iterable[Term]) -> Number:
    terms = list(terms)
    return add_up(terms) / total(term.present * term.times for term in terms)


def extreme(op: ops.Op, terms: Iterable[Term]) -> Number:
    found: Number = 0.0
    result: Number = 0.0
    for present, value, _ in terms:
        if type(result) is float and type(value) is float and found == 1.0:
            better: Number = min(result, value) if op is ops.MINIMUM else max(result, value)
        else:
            better = where(found, apply(op, result, value), value + result)
        result = where(present, better, result + value)
        found = 1.0 if 1.0 in (found, present) else apply(ops.MAXIMUM, found, present)
    return result


function("SUM", "*v")(lambda *args: add_up(_terms(args)))
function("SUMSQ", "*v")(lambda *args: total(term.value * term.value * term.times for term in _terms(args)))
function("AVERAGE", "*v")(lambda *args: average(_terms(args)))
function("MIN", "*v")(lambda *args: extreme(ops.MINIMUM, _terms(args)))
function("MAX", "*v")(lambda *args: extreme(ops.MAXIMUM, _terms(args)))


@function("PRODUCT", "*v")
def _product(*args: Any) -> Number:
    terms = single_terms(args, "PRODUCT")
    product = math.prod((value + (1.0 - present) for present, value, _ in terms), start=1.0)  # type: ignore[arg-type]
    is_any = 1.0 if any(term.present == 1.0 for term in terms) else total(term.present for term in terms)
    return where(is_any, product, 0.0 * product)


@function("COUNT", "*v")
def _count(*args: Any) -> Number:
    entries = (
        pair for arg in args for pair in (arg.counted() if type(arg) is Grid else [(caught(to_number, arg), 1.0)])
    )
    return total(has_type((float, Node), entry) * times for entry, times in entries)


@function("COUNTA", "*v")
def _count_filled(*args: Any) -> Number:
    entries = (pair for arg in args for pair in (arg.counted() if type(arg) is Grid else [(0.0, 1.0)]))
    return total((1.0 - has_type((type(None),), entry)) * times for entry, times in entries)


@function("SUMPRODUCT", "*a")
def _sum_product(*grids: Grid) -> Number:
    if len({grid.shape for grid in grids}) > 1:
        raise Raised(ErrorValue.VALUE)

    def product(*entries: Any) -> Number:
        factors = [0.0 if (term := term_of(entry)) is None else term.value for entry in entries]
        return math.prod(factors, start=1.0)  # type: ignore[arg-type]

    products = elementwise(product, grids)
    rest = to_number(products.fill) * float(products.unlisted) if products.unlisted else 0.0
    return total(map(to_number, products.cells.values())) + rest


def _paired(combine: Callable[[Number, Number], Number], first: Grid, second: Grid) -> Number:
    if first.height * first.width != second.height * second.width:
        raise Raised(ErrorValue.NA)
    xs, ys = ([term_of(entry) for row in grid.rows() for entry in row] for grid in (first, second))
    pairs = [(x.present * y.present, combine(x.value, y.value)) for x, y in zip(xs, ys, strict=True) if x and y]
    count = total(present for present, _ in pairs)
    return require(count, total(present * term for present, term in pairs), ErrorValue.DIV0)


function("SUMXMY2", "aa")(partial(_paired, lambda x, y: (x - y) * (x - y)))
function("SUMX2MY2", "aa")(partial(_paired, lambda x, y: x * x - y * y))
function("SUMX2PY2", "aa")(partial(_paired, lambda x, y: x * x + y * y))


@function("GEOMEAN", "*v")
def _geometric_mean(*args: Any) -> Number:
    terms = single_terms(args, "GEOMEAN")
    logarithms = total(apply(ops.LN, value + (1.0 - present)) for present, value, _ in terms)
    return apply(ops.EXP, logarithms / total(term.present for term in terms))


def _variance(lost_degrees: int, *args: Any) -> Number:
    terms = single_terms(args, "a variance")
    count = total(term.present for term in terms)
    mean = total(term.value for term in terms) / count
    return total(present * (value - mean) * (value - mean) for present, value, _ in terms) / (
        count - float(lost_degrees)
    )


function("VAR VAR.S", "*v")(partial(_variance, 1))
function("VARP VAR.P", "*v")(partial(_variance, 0))
function("STDEV STDEV.S", "*v")(lambda *args: apply(ops.SQRT, _variance(1, *args)))
function("STDEVP STDEV.P", "*v")(lambda *args: apply(ops.SQRT, _variance(0, *args)))

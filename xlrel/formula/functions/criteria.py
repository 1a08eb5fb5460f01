"""COUNTIF, SUMIF and their relatives."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

from xlrel.formula.functions.aggregates import Term, add_up, average, extreme, term_of
from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.operators import compare, compare_numbers
from xlrel.formula.references import expect_area
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Grid,
    Joined,
    Raised,
    Unsupported,
    by_cases,
    number_in_text,
    to_number,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, where

_ERRORS = {error.value: error for error in ErrorValue}


@lru_cache(maxsize=1024)
def wildcard_pattern(text: str) -> re.Pattern[str]:
    """Excel's * and ? as a pattern. Each piece matches at its first place, so nothing backtracks.

    A tilde makes the next character plain, and is itself dropped.
    """
    pieces = [""]
    for part in re.findall(r"~.|[^~]", text, re.DOTALL):
        if part == "*":
            pieces.append("")
        else:
            pieces[-1] += "." if part == "?" else re.escape(part[-1])
    middle = "".join(f"(?>.*?{piece})" for piece in pieces[1:-1])
    return re.compile(pieces[0] + middle + (f".*{pieces[-1]}" if len(pieces) > 1 else ""), re.IGNORECASE | re.DOTALL)


def _read_criterion(criterion: Any) -> tuple[str, Any]:
    """The relation ("" when none is written) and the value to compare with."""
    if type(criterion) is Joined:
        return criterion.prefix, criterion.number
    if type(criterion) is not str:
        return "", 0.0 if criterion is None else criterion
    relation = next((r for r in ("<=", ">=", "<>", "<", ">", "=") if criterion.startswith(r)), "")
    text = criterion[len(relation) :]
    if text.upper() in ("TRUE", "FALSE"):
        return relation, text.upper() == "TRUE"
    if re.fullmatch(r"[-+]?[0-9]+(,[0-9]+|(/[0-9]+){2})", text):
        raise Unsupported(f'the criterion "{criterion}", whose meaning depends on the locale')
    number = number_in_text(text)
    return relation, _ERRORS.get(text.upper(), text) if number is None else number


def _meets(entry: Any, relation: str, target: Any) -> Number:
    if type(entry) is Choice:
        inner = to_number(by_cases(lambda option: _meets(option, relation, target), entry))
        return apply(ops.OR_ELSE, inner, float(relation == "<>"))
    if type(entry) is Joined:
        raise Unsupported("text made from a varying number")
    is_numeric = type(target) in (float, Node)
    if relation == "<>":
        return 1.0 if is_numeric and type(entry) is str else 1.0 - _meets(entry, "=", target)
    equality = relation in ("", "=")
    if is_numeric:
        if equality and type(entry) is str:
            entry = number_in_text(entry)
        if type(entry) not in (float, Node):
            return 0.0
        return apply(ops.OR_ELSE, compare_numbers(relation or "=", entry, target), 0.0)
    if type(target) is ErrorValue and type(entry) is Node:
        raise Unsupported("a criterion that looks for errors in varying cells")
    if target == "":  # a bare < or >= matches nothing
        return float(equality and (entry is None or (entry == "" and not relation)))
    if type(entry) is not type(target):
        return 0.0
    if not equality:
        return float(compare(relation, entry, target) is True)
    return float(bool(wildcard_pattern(target).fullmatch(entry)) if type(target) is str else entry is target)


def _test(criterion: Any) -> Callable[[Any], Number]:
    if type(criterion) is Choice:
        return lambda entry: to_number(by_cases(lambda option: _test(option)(entry), criterion))
    relation, target = _read_criterion(criterion)
    return lambda entry: _meets(entry, relation, target)


def _selector(args: Sequence[Any], shape: tuple[int, int]) -> Callable[[tuple[int, int] | None], Number]:
    """Build the test of all criteria at a (row, column). None stands for any cell that no sparse grid lists."""
    tests = [(grid, _test(criterion)) for grid, criterion in zip(args[::2], args[1::2], strict=True)]
    if any(grid.shape != shape for grid, _ in tests):
        raise Raised(ErrorValue.VALUE)

    def selected(place: tuple[int, int] | None) -> Number:
        result: Number = 1.0
        for grid, test in tests:
            met = test(grid.fill if place is None else grid.at(*place))
            if met == 0.0:
                return 0.0
            result = result * met
        return result

    return selected


@function("COUNTIF COUNTIFS", "*gs")
def _count_ifs(*args: Any) -> Number:
    first = args[0]
    selected = _selector(args, first.shape)
    places = sorted(set().union(*(grid.cells for grid in args[::2])))
    others = first.height * first.width - len(places)
    return total(map(selected, places)) + (selected(None) * float(others) if others else 0.0)


function("COUNTBLANK", "g")(lambda grid: _count_ifs(grid, ""))


def _selected_terms(values: Grid, *args: Any) -> Iterator[Term]:
    selected = _selector(args, values.shape)
    for place, entry in (values if values.fill is None else Grid.of(values.rows())).cells.items():
        taken = selected(place) if entry is not None else 0.0
        if taken == 0.0:
            continue
        if type(entry) is ErrorValue and type(taken) is Node:
            entry = taken * float("nan")
        if (term := term_of(entry)) is not None:
            yield Term(where(taken, term.present, 0.0), where(taken, term.value, 0.0))


def _with_one_criterion(
    combine: Callable[..., Number], scope: Scope, tested: Any, criterion: Any, summed: Any = None
) -> Number:
    area = expect_area(tested)
    start = area if summed is None else expect_area(summed)
    # Only the first cell of the summed range matters: Excel gives it the tested range's shape.
    resized = start._replace(bottom=start.top + area.height - 1, right=start.left + area.width - 1)
    return combine(_selected_terms(scope.workspace.grid(resized), scope.workspace.grid(area), criterion))


function("SUMIF", "rsR")(partial(_with_one_criterion, add_up))
function("AVERAGEIF", "rsR")(partial(_with_one_criterion, average))
function("SUMIFS", "g*gs")(lambda *args: add_up(_selected_terms(*args)))
function("AVERAGEIFS", "g*gs")(lambda *args: average(_selected_terms(*args)))
function("MINIFS", "g*gs")(lambda *args: extreme(ops.MINIMUM, _selected_terms(*args)))
function("MAXIFS", "g*gs")(lambda *args: extreme(ops.MAXIMUM, _selected_terms(*args)))

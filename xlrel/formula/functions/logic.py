"""Conditions, error handling and type tests."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.operators import BINARY
from xlrel.formula.syntax import Expression, Literal, Omitted
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Grid,
    Joined,
    Pending,
    Raised,
    branch,
    by_cases,
    by_sizes,
    caught,
    choose,
    elementwise,
    flag,
    to_number,
    to_truth,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, where
from xlrel.graph.structure import is_not_available

function("TRUE", "")(lambda: True)
function("FALSE", "")(lambda: False)
function("NA", "")(lambda: ErrorValue.NA)
function("NOT", "s")(lambda value: flag(1.0 - to_truth(value)))


def _select(scope: Scope, index: Any, options: Sequence[Expression]) -> Any:
    """The option at `index`, evaluating only those that can be taken."""
    options = [Literal(0.0) if type(option) is Omitted else option for option in options]
    if type(index) is ErrorValue:
        return index
    if type(index) is float:
        return scope.evaluate(options[int(index)])
    values, pending = [], False
    for option in options:
        try:
            values.append(scope.operand(option) if type(index) is Grid else scope.evaluate(option))
        except Pending:
            pending = True
    if pending:
        raise Pending
    return elementwise(_one_of, [index, *values]) if type(index) is Grid else branch(index, values)


def _one_of(index: Any, *options: Any) -> Any:
    if type(index) is ErrorValue:
        return index
    return options[int(index)] if type(index) is float else choose(index, options)


@function("IF", "xxx")
def _if(scope: Scope, condition: Expression, if_true: Expression, if_false: Expression | None = None) -> Any:
    truth = elementwise(to_truth, [scope.operand(condition)])
    return _select(scope, truth, [if_false or Literal(False), if_true])


def _first_true(scope: Scope, tests: Sequence[Callable[[], Any]], options: Sequence[Expression]) -> Any:
    truths = []
    for test in tests:
        truths.append(elementwise(to_truth, [test()]))
        if truths[-1] == 1.0 or type(truths[-1]) is ErrorValue:
            break
    index: Any = float(len(tests))
    for place in reversed(range(len(truths))):
        index = elementwise(_one_of, [truths[place], index, float(place)])
    return _select(scope, index, options)


@function("IFS", "*xx")
def _ifs(scope: Scope, *args: Expression) -> Any:
    tests = [partial(scope.operand, condition) for condition in args[::2]]
    return _first_true(scope, tests, [*args[1::2], Literal(ErrorValue.NA)])


@function("SWITCH", "xx*x")
def _switch(scope: Scope, subject: Expression, *args: Expression) -> Any:
    value = scope.operand(subject)
    cases, default = (args[:-1], args[-1]) if len(args) % 2 else (args, Literal(ErrorValue.NA))

    def matches(case: Expression) -> Any:
        return elementwise(BINARY["="], [value, scope.operand(case)])

    return _first_true(scope, [partial(matches, case) for case in cases[::2]], [*cases[1::2], default])


def position(value: Any, count: int, error: ErrorValue) -> Number:
    """Convert a position counted from 1 to an index from 0. A varying position out of range gives `count`."""
    index = apply(ops.TOWARDS_ZERO, to_number(value)) - 1.0
    if isinstance(index, Node):
        return where(apply(ops.AT_MOST, 0.0, index), apply(ops.MINIMUM, index, float(count)), float(count))
    if not 0 <= index < count:
        raise Raised(error)
    return index


@function("CHOOSE", "x*x")
def _choose(scope: Scope, which: Expression, *options: Expression) -> Any:
    index = elementwise(lambda value: position(value, len(options), ErrorValue.VALUE), [scope.operand(which)])
    return _select(scope, index, [*options, Literal(ErrorValue.VALUE)])


def is_error(value: Any, only_not_available: bool = False) -> Number:
    if type(value) is Choice:
        inner = to_number(by_cases(lambda option: is_error(option, only_not_available), value))
        return apply(ops.OR_ELSE, inner, is_error(value.selector, only_not_available))
    if type(value) is Joined:
        value = value.number
    if type(value) is Node:
        return is_not_available(value) if only_not_available else apply(ops.IS_ERROR, value)
    return float(value is ErrorValue.NA if only_not_available else type(value) is ErrorValue)


def _on_error(only_not_available: bool, scope: Scope, subject: Expression, fallback: Expression) -> Any:
    return by_sizes(
        lambda case: _replace_errors(only_not_available, scope, case[0], fallback), [scope.sized_operand(subject)]
    )


def _replace_errors(only_not_available: bool, scope: Scope, value: Any, fallback: Expression) -> Any:
    failed = elementwise(lambda entry: is_error(entry, only_not_available), [value])
    if failed == 0.0:
        return 0.0 if value is None else value

    def replace(has_failed: Number, entry: Any, other: Any) -> Any:
        if type(entry) is Node and type(other) in (float, Node) and not only_not_available:
            return apply(ops.OR_ELSE, entry, other)
        result = _one_of(has_failed, entry, other)
        return 0.0 if result is None else result

    return elementwise(replace, [failed, value, scope.operand(fallback)])


function("IFERROR", "xx")(partial(_on_error, False))
function("IFNA", "xx")(partial(_on_error, True))
function("ISERROR", "s")(lambda value: flag(is_error(value)))
function("ISNA", "s")(lambda value: flag(is_error(value, True)))
function("ISERR", "s")(lambda value: flag(is_error(value) - is_error(value, True)))


def has_type(types: tuple[type, ...], value: Any) -> Number:
    if type(value) is Choice:
        return apply(ops.OR_ELSE, to_number(by_cases(partial(has_type, types), value)), 0.0)
    if type(value) not in types:
        return 0.0
    return 1.0 - is_error(value)


function("ISNUMBER", "s")(lambda value: flag(has_type((float, Node), value)))
function("ISTEXT", "s")(lambda value: flag(has_type((str, Joined), value)))
function("ISNONTEXT", "s")(lambda value: flag(1.0 - has_type((str, Joined), value)))
function("ISLOGICAL", "s")(lambda value: flag(has_type((bool,), value)))
function("ISBLANK", "s")(lambda value: flag(has_type((type(None),), value)))
function("N", "s")(
    lambda value: by_cases(lambda option: 0.0 if type(option) in (str, Joined) else to_number(option), value)
)


@function("ERROR.TYPE", "c")
def _error_type(value: Any) -> Any:
    numbers = {**{error: place for place, error in enumerate(ErrorValue, 1)}, ErrorValue.SPILL: 9, ErrorValue.CALC: 14}
    return float(numbers[value]) if type(value) is ErrorValue else ErrorValue.NA


def _truths(args: Sequence[Any], skipped: float) -> list[Number]:
    """The conditions among the arguments. Text and blanks in a range count as `skipped`."""

    def in_range(entry: Any) -> Number:
        return skipped if entry is None or type(entry) in (str, Joined) else to_truth(entry)

    found: list[Number] = []
    for arg in args:
        if type(arg) is Grid:
            # Repeat an entry once for an odd count and twice for an even one: XOR needs only the parity.
            repeated = (entry for entry, times in arg.counted() for _ in range(2 - int(times) % 2))
            entries = [entry for entry in repeated if entry is not None and type(entry) is not str]
            found += [to_number(by_cases(in_range, entry)) for entry in entries]
        elif type(arg) is not str or type(caught(to_truth, arg)) is float:
            found.append(to_truth(arg))
    if not found:
        raise Raised(ErrorValue.VALUE)
    return found


def _product(factors: Sequence[Number]) -> Number:
    return reduce(lambda a, b: a * b, factors)


function("AND", "*v")(lambda *args: flag(_product(_truths(args, 1.0))))
function("OR", "*v")(lambda *args: flag(1.0 - _product([1.0 - truth for truth in _truths(args, 0.0)])))
function("XOR", "*v")(lambda *args: flag(apply(ops.MOD, total(_truths(args, 0.0)), 2.0)))

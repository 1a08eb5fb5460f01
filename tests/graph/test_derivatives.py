"""Every operation's derivatives, in every argument, against differences of its own values.

An operation that `CASES` does not list is tried on both sides of 0. Give it a case if its domain is narrower.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

import xlrel
from xlrel.formula.bessel import Spreadsheet, bessel
from xlrel.formula.vba.calls import Compiled
from xlrel.formula.vba.long_loops import FIRST_ROUNDS, Continuation, continued
from xlrel.graph import ops
from xlrel.graph.nodes import apply, input_node, ordered
from xlrel.graph.ops import OPERATIONS, Kind
from xlrel.graph.program import Program
from xlrel.graph.smoothing import smoothed
from xlrel.graph.solving.equations import Unknown, solution
from xlrel.model.python_function import python_node

# An operation enters the table when its module is imported.
MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(xlrel.__path__, "xlrel.")
    if not module.name.endswith("__main__")
]
POINTS = 24


class Argument(NamedTuple):
    draw: Callable
    varies: bool = True


def within(*spans):
    """The points are shared equally among the spans."""
    return Argument(lambda rng: rng.permutation([rng.uniform(*spans[i % len(spans)]) for i in range(POINTS)]))


def either_sign(least, most):
    return within((least, most), (-most, -least))


def among(*values, varies=False):
    """Exactly these. They are held unless `varies`, for an operation that jumps or ends beside them."""
    return Argument(lambda rng: rng.permutation(np.resize(np.array(values, float), POINTS)), varies)


class Case:
    def __init__(self, *arguments, detail=None, step=1e-4, tolerance=1e-7):
        self.arguments, self.detail, self.step, self.tolerance = arguments, detail, step, tolerance


ANY, POSITIVE, NEGATIVE = either_sign(0.1, 3), within((0.2, 5)), within((-5, -0.2))
SHARE, SHAPE, BELOW_ONE = within((0.05, 0.95)), within((0.5, 1), (1, 8)), either_sign(0.05, 0.9)
POWERS = [Case(POSITIVE, ANY), Case(NEGATIVE, among(-3, -2, 0, 1, 4, 5)), Case(among(0, varies=True), among(1, 2, 4))]


def matrix(size):
    """Not symmetric, and far from singular."""
    return Case(*(either_sign(3, 5) if i == j else BELOW_ONE for i in range(size) for j in range(size)))


CASES = {
    **{name: [Case(POSITIVE)] for name in ("SQRT", "LN", "LOG10", "GAMMALN", "if safe")},
    **{name: [Case(BELOW_ONE)] for name in ("ASIN", "ACOS", "ATANH")},
    **{name: [Case(ANY, ANY)] for name in ("<", "<=", "=")},
    **{name: [Case(SHAPE, POSITIVE)] for name in ("GAMMA.DIST", "CHISQ.DIST.RT", "gamma density")},
    **{name: [Case(SHAPE, SHARE)] for name in ("GAMMA.INV", "T.INV")},
    **{name: [Case(SHAPE, SHAPE, SHARE)] for name in ("BETA.DIST", "BETA.INV", "beta density")},
    **{name: [matrix(1), matrix(2), matrix(3)] for name in ("MINVERSE", "MDETERM")},
    "^": [*POWERS, Case(NEGATIVE, among(1 / 3, -1 / 5)), Case(among(0), POSITIVE)],
    "^ in VBA": POWERS,
    "TAN": [Case(within((-1.4, 1.4), (1.8, 4.5), (-4.5, -1.8)))],
    "ACOSH": [Case(within((1.1, 5)))],
    "GAMMA": [Case(within((0.2, 5), (-0.9, -0.1), (-1.9, -1.1)))],
    "NORM.S.INV": [Case(SHARE)],
    "T.DIST": [Case(SHAPE, ANY)],
    "MOD": [Case(either_sign(0.1, 9), either_sign(0.5, 3))],
    "IF": [Case(among(0, 1, -2), ANY, ANY), Case(ANY, ANY, ANY)],
    "sealed": [Case(among(0, 1), ANY)],  # it passes on a flag
    "IFERROR": [Case(among(np.nan, -1, 2, varies=True), ANY)],
    "pick": [Case(among(0, 1, 2), ANY, ANY, ANY), Case(among(0, 2), ANY, ANY, ANY)],
    "table": [Case(within((0.1, 0.9), (1.1, 1.9)), detail=(4.0, -7.0))],
    "rank": [Case(ANY, detail=(-1.0, 2.0))],
    "fits": [Case(ANY, detail=(-9.0, 9.0))],
    "if failed": [Case(NEGATIVE)],
    "smoothed": [Case(ANY, detail=0.1)],
    "Single": [Case(ANY, step=0.1, tolerance=1e-5)],  # its values have only seven digits
}
# ENTRY has no rule and no meaning of its own: the sweep hands its adjoint to the block, as that of MINVERSE.
FIXED = {name: op for name, op in OPERATIONS.items() if op.kind is not Kind.LEAF and op is not ops.ENTRY}


def assert_slopes_match(build, case):
    """`build` makes one output or several from the inputs. Each gets a weight, so that no adjoint is just 1."""
    rng = np.random.default_rng(0)
    arguments = {f"x{place}": argument for place, argument in enumerate(case.arguments)}
    outputs = build(*map(input_node, arguments))
    outputs = outputs if isinstance(outputs, list) else [outputs]
    weights = {f"w{place}": either_sign(0.5, 2).draw(rng) for place in range(len(outputs))}
    total = sum(input_node(name) * output for name, output in zip(weights, outputs, strict=True))
    at = {name: argument.draw(rng) for name, argument in arguments.items()} | weights
    varied = [name for name, argument in arguments.items() if argument.varies]
    program = Program([total], varied)
    value, slopes = program.gradient(at, POINTS)
    assert np.isfinite(value).all(), "give this operation points within its domain, in CASES"
    for name in varied:
        far_back, back, on, far_on = (
            program.values(at | {name: at[name] + steps * case.step}, POINTS)[0] for steps in (-2, -1, 1, 2)
        )
        expected = approx((8 * (on - back) - (far_on - far_back)) / (12 * case.step), case.tolerance, case.tolerance)
        assert slopes.get(name, 0.0) + np.zeros(POINTS) == expected, name
        alone = Program([total], [name]).gradient(at, POINTS)[1]
        assert alone.get(name, 0.0) + np.zeros(POINTS) == expected, f"{name}, with the others constant"
    return {node.op.name for node in ordered([total])}


@pytest.mark.parametrize("name", FIXED)
def test_an_operation_has_a_rule_unless_it_is_flat(name):
    op = FIXED[name]
    has_rule = op.pullback is not None or any(rule is not None for rule in op.partials)
    assert has_rule == (op.kind in (Kind.SMOOTH, Kind.SELECT))


@pytest.mark.parametrize("name", FIXED)
def test_a_fixed_operation(name):
    op = FIXED[name]
    assert name in CASES or op.pullback is None, "say in CASES how many arguments this operation is to be tried with"
    for case in CASES.get(name, [Case(*[ANY] * max(len(op.partials), 1))]):

        def build(*inputs, detail=case.detail):
            node = apply(op, *inputs, detail=detail)
            return [apply(ops.ENTRY, node, detail=i) for i in range(len(inputs))] if op is ops.INVERSE else node

        assert name in assert_slopes_match(build, case)


def test_every_case_belongs_to_an_operation():
    assert CASES.keys() <= FIXED.keys()


@pytest.mark.parametrize("place", range(4))
def test_one_entry_of_an_inverse(place):
    assert_slopes_match(lambda *entries: apply(ops.ENTRY, apply(ops.INVERSE, *entries), detail=place), matrix(2))


def test_an_error_in_a_branch_that_is_not_taken_leaves_the_slope_alone():
    def build(x):
        is_positive, root = apply(ops.LESS, 0.0, x), apply(ops.SQRT, x)
        return [
            apply(ops.WHERE, is_positive, root, x * x),
            apply(ops.PICK, is_positive, x * x, root, x),
            apply(ops.OR_ELSE, root, x * x),
            apply(ops.SQRT, apply(ops.MAXIMUM, x, 0.0)),
        ]

    for place in range(4):
        assert_slopes_match(lambda x, place=place: build(x)[place], Case(ANY))


def test_these_are_all_the_modules_that_make_operations_at_run_time():
    """Such operations are in no table, so each needs a test of its own below."""
    makers = [module.__name__ for module in MODULES for _ in range(inspect.getsource(module).count("made_by="))]
    assert sorted(makers) == [
        "xlrel.formula.bessel",
        "xlrel.formula.vba.long_loops",
        "xlrel.graph.smoothing",
        "xlrel.graph.solving.equations",
        "xlrel.model.python_function",
    ]


@pytest.mark.parametrize("program", [None, *Spreadsheet])
@pytest.mark.parametrize("kind", "IJKY")
def test_a_bessel_function(kind, program):
    x = within((0.5, 12)) if kind in "KY" else either_sign(0.5, 12)
    # A spreadsheet's values are approximations, and the slope is that of the true function.
    case = Case(x, tolerance=1e-4 if program else 1e-7)
    for order in (0, 1, 2, 5):
        assert_slopes_match(lambda x, order=order: apply(bessel(kind, order, program), x), case)


def test_one_unknown():
    y = input_node("y")

    def build(a, b):
        return solution([Unknown("y", y * y * y + a * y - b, 1.0)])

    assert "solve" in assert_slopes_match(build, Case(POSITIVE, ANY, step=1e-3))


@pytest.mark.parametrize("is_loop", [False, True])
def test_two_unknowns_that_depend_unequally_on_each_other(is_loop):
    y, z = input_node("y"), input_node("z")

    def build(a, b, c):
        first, second = a + 0.6 * apply(ops.SIN, z) - y, b - 0.3 * c * apply(ops.ATAN, y) - z
        return solution([Unknown("y", first, 1.0), Unknown("z", second, 1.0)], is_loop)

    assert "solve" in assert_slopes_match(build, Case(ANY, ANY, BELOW_ONE, step=1e-3))


def test_a_python_function():
    def build(*inputs):
        return python_node(lambda x0, x1, x2: x0 * np.sin(x1) / x2, {"x0": 1.0, "x1": 0.1, "x2": 2.0})

    assert "python function" in assert_slopes_match(build, Case(ANY, ANY, POSITIVE))


def test_the_later_rounds_of_a_long_loop():
    def build(a, b):
        def compile_with(rounds):
            """A loop that ends within the first rounds for a below 0, and needs four times as many above."""
            unfinished = apply(ops.LESS, 0.0, a) if rounds < 4 * FIRST_ROUNDS else 0.0
            return Compiled(rounds * a * apply(ops.SIN, b), unfinished)

        return continued(compile_with(FIRST_ROUNDS), Continuation(compile_with, [a, b]))

    assert "later rounds" in assert_slopes_match(build, Case(ANY, ANY))


def test_smoothing_keeps_the_values_and_the_slopes_outside_the_loop():
    """The operations that it hides have no rules: their slopes come from differences, as the tests of Space show."""

    def build(a, b):
        return smoothed(apply(ops.WHERE, apply(ops.LESS, apply(ops.REPEATED, a), 0.0), 2.0, 5.0) * b, 0.1)

    assert "smoothed" in assert_slopes_match(build, Case(ANY, ANY))
    program = Program([build(input_node("a"), input_node("b"))])
    assert program.values({"a": np.array([-1.0, 1.0]), "b": 3.0}, 2)[0].tolist() == [6, 15]

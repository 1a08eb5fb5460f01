import math

import numpy as np
import pytest

from xlrel import ModelError
from xlrel.formula.text import compile_text
from xlrel.graph.program import Program

POINT = {"x": 3.0, "y": 2.0, "A1": 5.0, "φ": 0.5, "a": 7.0, "A": 11.0, "μ": 4.0, "f'c": 25.0}


def value(text):
    return Program([compile_text(text, tuple(POINT))]).values({k: np.array([v]) for k, v in POINT.items()}, 1)[0][0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9), ("2^-x", 0.125), ("-2^2*x", -12), ("x**2", 9), ("x² + y³", 17), ("x⁻¹", 1 / 3),
        ("g = x × y · 2 − 1", 11), ("g(x, y) = x ÷ y", 1.5), ("=x-y-1", 0), ("x/y/3", 0.5), ("A1*φ", 2.5),
        ("A - a", 4), ("X*Y", 6), ("sqrt(f'c)", 5), ("√f′c", 5), ("µ*x", 12), ("Max(x, y, 4)", 4), ("LOG(x+5, 2)", 3),
        ("pi*x", 3 * math.pi), ("[x+1]*y", 8), ("x*50%", 1.5), ("IF(x ≥ 3, y, 0)", 2), ("1e-3*x", 0.003),
    ],
)  # fmt: skip
def test_reads_as_mathematics(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        ("log(x)", "LN.*LOG10"), ("x^y^2", "ambiguous"), ("x^-y^2", "ambiguous"), ("x + z", '"z"'),
        ("x + X", "x and X"),
        ("2x", "missing"), ("x(y+1)", "multiply"), ("x > y", "comparison"), ("x - 1,5", "point"), ("(x+1", "early"),
        ("", "empty"), ("__import__('os')", "not a function"), ("x.__class__", "not a variable"), ("sqr(x)", "SQRT"),
        ("SQRT(x, y)", "2 arguments"), ("IF(1<x<2, 1, x)", "AND"), ("IF(x>1, y)", "both"), ("x + 1/0", "#DIV/0!"),
        ("MAX(x,,1)", "missing"), ("(" * 200 + "x" + ")" * 200, "nested"), ("x+" * 20_000 + "x", "longer"),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_refuses_with_the_cause(text, mention):
    with pytest.raises(ModelError, match=mention):
        value(text)


def test_a_name_in_the_wrong_case_must_be_unique():
    with pytest.raises(ModelError, match="Fy or FY"):
        compile_text("fy", ("Fy", "FY"))


def test_a_long_sum_is_not_deep():
    assert value("+".join(["x*y"] * 5000)) == 30_000

"""Random cell formulas, compiled, against the same expressions in 40-digit arithmetic."""

import random

import mpmath as mp
import numpy as np
import pytest

from tests.books import MemoryHost, calculate
from xlrel.formula.addresses import Cell
from xlrel.formula.values import ErrorValue
from xlrel.graph.program import Program
from xlrel.sheet.cells.scenario import Book
from xlrel.sheet.cells.tracing import InputCells, input_name, trace
from xlrel.sheet.functions import FUNCTIONS

INPUTS = [Cell("S", row, 1) for row in (1, 2, 3)]
NAMES = [input_name(cell) for cell in INPUTS]


def real(x):
    if isinstance(x, mp.mpc) or not abs(x) < 1e100:
        raise ArithmeticError
    return x


def or_else(a, b):
    try:
        return a()
    except ArithmeticError:
        return b()


# Each argument is a function, so that an unused branch is never evaluated.
FORMS = [
    ("({}+{})", lambda a, b: a() + b()),
    ("({}-{})", lambda a, b: a() - b()),
    ("({}*{})", lambda a, b: a() * b()),
    ("({}/{})", lambda a, b: a() / b()),
    ("(-{}^2)", lambda a: a() ** 2),
    ("({}%)", lambda a: a() / 100),
    ("POWER(ABS({})+1,SIN({}))", lambda a, b: (abs(a()) + 1) ** mp.sin(b())),
    ("SQRT({})", lambda a: mp.sqrt(a())),
    ("LN({})", lambda a: mp.log(a())),
    ("EXP(COS({}))", lambda a: mp.exp(mp.cos(a()))),
    ("ATAN2({},{})", lambda a, b: mp.atan2(b(), a())),
    ("ASIN({})", lambda a: mp.asin(a())),
    ("TANH({})", lambda a: mp.tanh(a())),
    ("NORM.S.DIST({},TRUE)", lambda a: mp.ncdf(a())),
    ("MOD({},-1.3)", lambda a: a() + 1.3 * mp.floor(a() / -1.3)),
    ("MIN({},{},{})", lambda a, b, c: min(a(), b(), c())),
    ("MEDIAN({},{},{})", lambda a, b, c: sorted([a(), b(), c()])[1]),
    ("AVERAGE({},{})", lambda a, b: (a() + b()) / 2),
    ("IF({}>0.123,{},{})", lambda a, b, c: b() if a() > 0.123 else c()),
    ('IF(IF({}<0.321,"<",">")="<",{},{})', lambda a, b, c: b() if a() < 0.321 else c()),
    ("IFERROR({},{})", or_else),
    (
        "LOOKUP({},{{-1E+200,-0.51,0.77}},{{2.1,3.2,5.3}})",
        lambda a: mp.mpf([2.1, 3.2, 5.3][(a() >= -0.51) + (a() >= 0.77)]),
    ),
]


def random_formula(rng, depth):
    if depth == 0:
        row, shift = rng.randrange(3), round(rng.uniform(0.1, 2), 6)
        return f"(A{row + 1}+{shift})", lambda x: x[row] + shift
    text, function = rng.choice(FORMS)
    texts, parts = zip(
        *(random_formula(rng, rng.randrange(depth)) for _ in range(function.__code__.co_argcount)), strict=True
    )
    return text.format(*texts), lambda x: real(function(*((lambda part=part: part(x)) for part in parts)))


def compiled(formula, cells=None):
    scenario = Book(MemoryHost({"A1": [[1], [1], [1]], "Z1": f"={formula}", **(cells or {})}), FUNCTIONS).unchanged
    return Program(
        trace(scenario, [Cell("S", 1, 26)], InputCells(frozenset(INPUTS), takes_marked=False)).outcomes, NAMES
    )


@pytest.mark.parametrize("seed", range(150))
def test_values_and_derivatives(seed):
    rng = random.Random(seed)
    text, exact = random_formula(rng, 4)
    points = np.array([[rng.uniform(-2, 2) for _ in range(6)] for _ in range(3)])
    values, derivatives = compiled(text).gradient(dict(zip(NAMES, points, strict=True)), 6)
    with mp.workdps(40):
        for index, point in enumerate(points.T.tolist()):
            x, step = [mp.mpf(value) for value in point], mp.mpf("1e-15")
            try:
                expected = exact(x)
            except ArithmeticError:
                assert np.isnan(values[index]), text
                continue
            assert values[index] == pytest.approx(float(expected), rel=1e-8, abs=1e-10), text
            for row, name in enumerate(NAMES):
                slope = (exact([value + step * (i == row) for i, value in enumerate(x)]) - expected) / step
                found = np.broadcast_to(derivatives.get(name, 0.0), 6)[index]
                assert found == pytest.approx(float(slope), rel=1e-6, abs=1e-8), text


def test_a_random_matrix_is_inverted_with_exact_derivatives():
    cells = {"C1": [["=A1+4", "=A2", 0], [1, "=A2*A3+5", "=A1"], ["=A3", 2, 6]], "G1": [[1], ["=A1"], [3]]}
    program = compiled("INDEX(MMULT(MINVERSE(C1:E3),G1:G3),2,1)*MDETERM(C1:E3)", cells)

    def exact(a, b, c):
        matrix = mp.matrix([[a + 4, b, 0], [1, b * c + 5, a], [c, 2, 6]])
        return mp.lu_solve(matrix, mp.matrix([1, a, 3]))[1] * mp.det(matrix)

    point = (0.3, -0.8, 1.1)
    value, derivatives = program.gradient({name: np.array([x]) for name, x in zip(NAMES, point, strict=True)}, 1)
    assert value[0] == pytest.approx(float(exact(*point)))
    for name, order in zip(NAMES, np.eye(3, dtype=int).tolist(), strict=True):
        assert derivatives[name][0] == pytest.approx(float(mp.diff(exact, point, order)))


TABLE = {
    "C1": [[-1, "low", 10], [0, "mid", 20], [1, "high", 40]],
    "G1": [['=IF(A1>0,A1,"")'], ["=A2"], ['=IF(A3>0,"x",-A3)']],
}


@pytest.mark.parametrize(
    "formula",
    [
        "SUM(G1:G3)", "MIN(G1:G3)", "MAX(G1,G3)", "AVERAGE(G1:G3)", "COUNT(G1:G3)", "G1+1", "ISNUMBER(G1)+2*ISTEXT(G3)",
        'COUNTIF(A1:A3,">0")', 'SUMIF(C1:C3,"<"&A1,E1:E3)', 'MINIFS(A1:A3,A1:A3,">-1")', 'COUNTIF(G1:G3,"x")',
        'AVERAGEIFS(A1:A3,C1:C3,"<="&A2)', "VLOOKUP(A1,C1:E3,3)", "IFNA(VLOOKUP(A1,C1:E3,3),SQRT(A2))",
        "IFNA(SQRT(A2)+VLOOKUP(A1,C1:E3,3),7)", "LEN(VLOOKUP(A1,C1:E3,2))",
        "VLOOKUP(VLOOKUP(A1,C1:D3,2),D1:E3,2,FALSE)",
        "MATCH(MAX(A1:A3),A1:A3,0)", "INDEX(E1:E3,MATCH(MIN(A1:A3),A1:A3,0))", "MATCH(0,A1:A3,1)",
        "MATCH(A1,{1,0,-1},-1)",
        "XLOOKUP(A1,C1:C3,E1:E3,-5,1)", "XLOOKUP(0,A1:A3,E1:E3,-5,-1)", "XMATCH(0.2,A1:A3,1)", "INDEX(E1:E3,INT(A1+3))",
        "FORECAST(A1,OFFSET(E1,MATCH(A1,C1:C2)-1,0,2),OFFSET(C1,MATCH(A1,C1:C2)-1,0,2))",
        "FORECAST(A1,OFFSET(E1,MATCH(A1,C1:C3)-1,0,2),OFFSET(C1,MATCH(A1,C1:C3)-1,0,2))",
        'SUM(OFFSET(E1,0,0,COUNTIF(A1:A3,">0")))', "SUM(E1:INDEX(E1:E3,1+(A1>0)+(A2>0)))", "SUM(IF(A1>0,C1:C3,E1:E2))",
        "CHOOSE(A1+2,A2,A3)", "IFS(A1>1,A2,A1>0,A3)", "SWITCH(SIGN(A1),1,A2,-1,A3)", "SUM(IF(A1:A3>0,A1:A3,0))",
        "AND(A1>0,OR(A2>0,NOT(A3>0)))*1", "IF(A1>0,1/0,A2)", "ISERROR(LN(A1))+ISERR(NA())", "LARGE(A1:A3,2)",
        "ROUND(A1*10,-1)+ROUNDUP(A2,1)+CEILING(A3,0.5)+FLOOR(A1,0.25)+ODD(A2)", "MROUND(A1,0.3)", "STDEV(A1:A3)",
        'VALUE(MID("M"&IF(A1>0,20,16),2,2))', "SUMPRODUCT(A1:A3,E1:E3,--(A1:A3>0))", "A1^A2", "LET(k,A1*A2,k*k+k)",
    ],
)  # fmt: skip
def test_varying_arguments_give_what_fixed_ones_do(formula):
    """The fixed path is the one that the table of Excel's values checks."""
    points = np.random.default_rng(0).uniform(-2, 2, (3, 25))
    (found,) = compiled(formula, TABLE).values(dict(zip(NAMES, points, strict=True)), 25)
    fixed = [calculate(f"={formula}", {"A1": [[x] for x in point], **TABLE}) for point in points.T.tolist()]
    assert found.tolist() == pytest.approx([np.nan if type(x) is ErrorValue else float(x) for x in fixed], nan_ok=True)
    assert np.isfinite(found).any()

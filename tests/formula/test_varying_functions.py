"""Functions of varying arguments, against NumPy, SciPy and mpmath: values at many points, and slopes."""

import mpmath
import numpy as np
import pytest
from pyopenvba.apps.excel import ExcelApplication
from scipy import special, stats

from tests.books import CALLER, MemoryHost, ask, calculate, labelled
from xlrel import ModelError
from xlrel.formula.addresses import Cell
from xlrel.formula.bessel import Spreadsheet, bessel
from xlrel.graph.program import Program
from xlrel.sheet.cells.scenario import Book
from xlrel.sheet.cells.tracing import InputCells, input_name, trace
from xlrel.sheet.functions import FUNCTIONS

INPUT_CELL_ROLES = [Cell("S", row, 1) for row in range(1, 6)]
NAMES = [input_name(cell) for cell in INPUT_CELL_ROLES]
WEIGHTS = np.array([3.0, 1.0, 4.0, 1.5, 9.0])
CELLS = {
    "A1": [[1.0, weight, word] for weight, word in zip(WEIGHTS.tolist(), "babab", strict=True)],
    "D1": [[f"=SQRT(A{row}-1.5)", f'=IF(A{row}>1.5,A{row},"none")'] for row in range(1, 6)],
    "F1": [["=A1"], ["=A2"], ["=SUBTOTAL(9,F1:F2)"], ["=A3"], ["=2*AGGREGATE(9,0,F4:F4)"]],
}
X, W = "A1:A5", "B1:B5"


def compiled(formula):
    scenario = Book(MemoryHost({CALLER.address: f"={formula}", **CELLS}), FUNCTIONS).unchanged
    return Program(
        trace(scenario, [CALLER], InputCells(frozenset(INPUT_CELL_ROLES), takes_marked=False)).outcomes, NAMES
    )


def nth(values, place):
    return values[place] if -len(values) <= place < len(values) else np.nan


def of_any(function, values, fewest=1):
    return function(values) if len(values) >= fewest else np.nan


def plane(x):
    design = np.column_stack([x**2, x, np.ones(5)])
    found, (squares,), *_ = np.linalg.lstsq(design, WEIGHTS, rcond=None)
    return found, np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / 2), squares


# fmt: off
CASES = {
    f"SUM(FILTER({X}*{W},{X}>1.5,0))": lambda x: (x * WEIGHTS)[x > 1.5].sum(),
    f"MAX(ABS(FILTER({X},{X}>1.5)-2))": lambda x: of_any(np.max, abs(x[x > 1.5] - 2)),
    f"SUM(FILTER({X},{X}>1.5,0)*FILTER({W},{X}>1.5,0))": lambda x: (x * WEIGHTS)[x > 1.5].sum(),
    f"IFERROR(ROWS(FILTER({X},{X}>2)),0)*A1": lambda x: (x > 2).sum() * x[0],
    f"SUM(IFERROR(FILTER(D1:D5,{X}<2),7))": lambda x: np.nan_to_num(np.sqrt(x[x < 2] - 1.5), nan=7).sum() or 7,
    f'INDEX(FILTER(A1:B5,(C1:C5="a")+({X}>2)),3,1)': lambda x: nth(x[(x > 2) | (WEIGHTS < 2)], 2),
    f"SUM(FILTER(TRANSPOSE({X}),TRANSPOSE({X})>1.5,0))": lambda x: x[x > 1.5].sum(),
    "SUM(FILTER(A:A,B:B>2))": lambda x: x[WEIGHTS > 2].sum(),
    f"MEDIAN(FILTER({X},{X}>1.5))": lambda x: of_any(np.median, x[x > 1.5]),
    f"INDEX(SORT({X}),2)": lambda x: np.sort(x)[1],
    f"INDEX(SORT({X},1,-1),1)": np.max,
    "INDEX(SORT(D1:D5),2)": lambda x: np.sort(np.sqrt(x - 1.5))[1],
    "INDEX(SORT(A1:B5,1,-1),2,2)*A1": lambda x: WEIGHTS[np.argsort(-x)[1]] * x[0],
    "INDEX(SORT(A1:C5,{3,1},{-1,1}),2,1)": lambda x: np.sort(x[::2])[1],
    f"INDEX(SORTBY({W},E1:E5),1)*A1": lambda x: WEIGHTS[np.argmin(np.where(x > 1.5, x, 9))] * x[0],
    f"INDEX(SORT(FILTER({X},{X}>1.5)),1)": lambda x: of_any(np.min, x[x > 1.5]),
    f"SUM(MAP({X},{W},LAMBDA(a,b,IF(a>1.5,a*b,a))))": lambda x: np.where(x > 1.5, x * WEIGHTS, x).sum(),
    f"REDUCE(0,{X},LAMBDA(s,a,SQRT(s^2+a^2)))": np.linalg.norm,
    f"REDUCE(,{X},LAMBDA(s,a,s*a))": np.prod,
    f"SUM(REDUCE(0,{X},LAMBDA(s,a,VSTACK(s,a^2))))": lambda x: x @ x,
    f"MAX(SCAN(0,{X}-1.5,LAMBDA(s,a,s+a)))": lambda x: np.cumsum(x - 1.5).max(),
    "MIN(BYROW(A1:B5,LAMBDA(r,SUM(r))))": lambda x: (x + WEIGHTS).min(),
    "PRODUCT(BYCOL(A1:B5,_xleta.MAX))": lambda x: x.max() * 9,
    "SUM(MAKEARRAY(2,3,LAMBDA(r,c,A1^r*c)))": lambda x: 6 * (x[0] + x[0] ** 2),
    "SUBTOTAL(9,F1:F5)": lambda x: x[:3].sum(),
    "AGGREGATE(9,4,F1:F5)": lambda x: 2 * x[:2].sum() + 3 * x[2],
    "SUBTOTAL(9,D1:D5)": lambda x: np.sqrt(x - 1.5).sum(),
    "AGGREGATE(1,6,D1:D5)": lambda x: of_any(np.mean, np.sqrt(x[x > 1.5] - 1.5)),
    "AGGREGATE(3,6,D1:E5)*A1": lambda x: (5 + (x > 1.5).sum()) * x[0],
    "AGGREGATE(5,6,D1:D5)": lambda x: min(np.sqrt(x[x > 1.5] - 1.5), default=0),
    "AGGREGATE(6,6,D1:D5)": lambda x: np.sqrt(x[x > 1.5] - 1.5).prod() * (x > 1.5).any(),
    "AGGREGATE(7,6,E1:E5)": lambda x: of_any(stats.tstd, x[x > 1.5], 2),
    "AGGREGATE(12,6,D1:D5)": lambda x: of_any(np.median, np.sqrt(x[x > 1.5] - 1.5)),
    f"AGGREGATE(14,6,{X}*{W}/({X}>1.5),2)": lambda x: nth(np.sort((x * WEIGHTS)[x > 1.5]), -2),
    f"SUM(AGGREGATE(15,6,{X}/({X}>1),{{1,2}}))": lambda x: of_any(lambda v: np.sort(v)[:2].sum(), x[x > 1], 2),
    "AGGREGATE(16,6,E1:E5,0.3)": lambda x: of_any(lambda v: np.quantile(v, 0.3), x[x > 1.5]),
    f"INDEX(LINEST({W},{X}),1)": lambda x: np.polyfit(x, WEIGHTS, 1)[0],
    f"INDEX(LINEST({X}),2)": lambda x: np.polyfit(np.arange(1, 6), x, 1)[1],
    f"INDEX(LINEST({W},{X},FALSE),1)": lambda x: x @ WEIGHTS / (x @ x),
    f"SUM(LINEST({W},{X}^{{1,2}})*{{1,2,3}})": lambda x: plane(x)[0] @ [1, 2, 3],
    f"SUM(INDEX(LINEST({W},{X}^{{1,2}},,TRUE),2,0)*{{1,2,3}})": lambda x: plane(x)[1] @ [1, 2, 3],
    f"INDEX(LINEST({W},{X}^{{1,2}},,TRUE),5,2)": lambda x: plane(x)[2],
    f"SUM(TREND({W},{X}^{{1,2}},{{2,4}}))": lambda x: plane(x)[0] @ [4, 2, 1],
    f"INDEX(LOGEST({X},{W}),1)": lambda x: np.exp(np.polyfit(WEIGHTS, np.log(x), 1)[0]),
    f"CORREL({X},{W})": lambda x: np.corrcoef(x, WEIGHTS)[0, 1],
    "GEOMEAN(E1:E5)": lambda x: of_any(stats.gmean, x[x > 1.5]),
    'CONVERT(A1,"C","F")+CONVERT(A2,IF(A3>1.5,"ft","in"),"mm")':
        lambda x: x[0] * 1.8 + 32 + x[1] * (304.8 if x[2] > 1.5 else 25.4),
    "SERIESSUM(A1,A2,2,A3:A5)": lambda x: x[2:] @ x[0] ** (x[1] + np.array([0, 2, 4])),
    "FIXED(A1,1)*A2+VALUE(FIXED(A3*1000,-1))": lambda x: round(x[0], 1) * x[1] + round(x[2] * 1000, -1),
    'A1*(CHAR(IF(A2>1.5,65,66))="A")': lambda x: x[0] * (x[1] > 1.5),
    "LOOKUP(A1,{0,1,2},B1:B2)*A2": lambda x: WEIGHTS[int(x[0])] * x[1],
    "LOOKUP(A1,{0,1,2},{5,6})*A2": lambda x: [5, 6, np.nan][int(x[0])] * x[1],
    f"LOOKUP(2,1/({X}>1.5),{X})": lambda x: nth(x[x > 1.5], -1),
    "1*LOOKUP(1E+99,E1:E5)": lambda x: nth(x[x > 1.5], -1),
    f"LOOKUP(3*A1,IF({X}>1.5,{{1;2;3;4;5}}),{X})": lambda x: nth(x[(x > 1.5) & (np.arange(1, 6) <= 3 * x[0])], -1),
    f"MATCH(1,INT(SORT({X},1,-1)),-1)*A1": lambda x: ((x >= 2).sum() + any(x // 1 == 1) or np.nan) * x[0],
    f"MATCH(A3,{X})*A1": lambda x: 3 * x[0],  # the first probe finds it, though the keys are out of order
    f"XLOOKUP(2,E1:E5,{X},0,1)": lambda x: min(x[x > 2], default=next(iter(x[x <= 1.5]), 0)),
    "N(FIXED(D1))+SUM(FIXED(D2:D3))+A1": lambda x: x[0] if all(x[:3] > 1.5) else np.nan,
    f"SMALL({X},2.9)+LARGE({X},1.1)": lambda x: np.sort(x)[1] + np.sort(x)[-2],
    "SUMXMY2(E1:E5,B1:B5)": lambda x: of_any(np.sum, ((x - WEIGHTS) ** 2)[x > 1.5]),
    "BESSELJ(3*A1,0)+BESSELY(A2,1)+BESSELI(-A3,3)+BESSELK(A4,2)":
        lambda x: special.j0(3 * x[0]) + special.y1(x[1]) - special.iv(3, x[2]) + special.kn(2, x[3]),
    "SECH(A1)+CSCH(A2)": lambda x: 1 / np.cosh(x[0]) + 1 / np.sinh(x[1]),
    "WEIBULL.DIST(A1,A2,A3,TRUE)": lambda x: stats.weibull_min.cdf(x[0], x[1], scale=x[2]),
    "WEIBULL(A1-1,A2,A3,FALSE)": lambda x: stats.weibull_min.pdf(x[0] - 1, x[1], scale=x[2]) or np.nan,
    "GAMMA.DIST(A1,A2,A3,TRUE)": lambda x: stats.gamma.cdf(x[0], x[1], scale=x[2]),
    "GAMMADIST(A1,A2,A3,FALSE)": lambda x: stats.gamma.pdf(x[0], x[1], scale=x[2]),
    "GAMMA.INV(A1/3,A2,A3)": lambda x: stats.gamma.ppf(x[0] / 3, x[1], scale=x[2]),
    "CHIDIST(A1,3)": lambda x: stats.chi2.sf(x[0], 3),
    "BETA.DIST(A1,A2,A3,TRUE,-A4,3+A5)": lambda x: stats.beta.cdf(x[0], x[1], x[2], -x[3], 3 + x[3] + x[4]),
    "BETA.DIST(A1,A2,A3,FALSE,,3+A5)": lambda x: stats.beta.pdf(x[0], x[1], x[2], 0, 3 + x[4]),
    "BETAINV(A1/3,A2,A3,-A4,A5)": lambda x: stats.beta.ppf(x[0] / 3, x[1], x[2], -x[3], x[3] + x[4]),
    "T.DIST(A1-2,3*A2,TRUE)+T.DIST(A3,4,FALSE)": lambda x: stats.t.cdf(x[0] - 2, int(3 * x[1])) + stats.t.pdf(x[2], 4),
    "T.INV(A1/3,5)+TINV(A2/3,2)": lambda x: stats.t.ppf(x[0] / 3, 5) + stats.t.isf(x[1] / 6, 2),
}
# fmt: on


@pytest.mark.parametrize("formula", CASES)
def test_values_and_slopes(formula):
    rng, step = np.random.default_rng(3), 1e-5
    points, direction = rng.uniform(0.5, 2.5, (24, 5)), rng.normal(size=5)
    points[0], points[1] = np.linspace(0.61, 1.37, 5), np.linspace(2.43, 1.581, 5)  # no row passes, and every row
    values, slopes = compiled(formula).gradient(dict(zip(NAMES, points.T.copy(), strict=True)), len(points))
    with np.errstate(invalid="ignore"):
        below, expected, above = (
            np.array([CASES[formula](x + s * direction) for x in points]) for s in (-step, 0, step)
        )
    assert values == pytest.approx(expected, rel=1e-8, nan_ok=True)
    along = sum(slopes.get(name, 0.0) * share for name, share in zip(NAMES, direction, strict=True)) + 0 * values
    assert along == pytest.approx((above - below) / (2 * step), rel=1e-4, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(("x", "shape"), [(1e-3, 6.0), (45.0, 2.5), (0.2, 0.01), (5200.0, 5000.0)])
def test_the_slope_in_a_shape_holds_in_both_tails(x, shape):
    _, slopes = compiled("GAMMA.DIST(A1,A2,1,TRUE)").gradient({NAMES[0]: np.array([x]), NAMES[1]: np.array([shape])}, 1)
    with mpmath.workdps(50):
        expected = mpmath.diff(lambda a: mpmath.gammainc(a, 0, x, regularized=True), shape)
    assert slopes[NAMES[1]] == pytest.approx(float(expected), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        (f"FILTER({X},{X}>1.5)", "size varies"),
        ("BESSELJ(1,A1)", "BESSELJ that varies"),
        ("LEN(FIXED(A1))", "LEN that varies"),
        ("BESSELJ(1,FIXED(A1))", "BESSELJ that varies"),
        ('XMATCH("b",E1:E5,1)', "nearest text"),
        ("SUM(FILTER(SEQUENCE(500),SEQUENCE(500)>A1))", "FILTER of more than"),
        (f"SUM(LINEST({X},{W}*{{1,2}}))", "depend on each other"),
        ("SUBTOTAL(9,OFFSET(A1,{0;1},0))", "other than a range"),
        ('INDEX(SORTBY(A1:A2,{"é";"f"}),1)', "locale"),
        (f"SUM(MAP({X},5))", "other than a LAMBDA"),
    ],
)
def test_what_has_no_meaning_is_refused(formula, cause):
    with pytest.raises(ModelError, match=cause):
        compiled(formula)


@pytest.mark.parametrize(
    "load",
    [
        "AGGREGATE(4,6,F1:F3)",
        "AGGREGATE(14,6,F1:F3/(F1:F3>0),1)",
        "INDEX(SORT(VSTACK(F1,F3),1,-1),1)",
        "INDEX(SORT(HSTACK(VSTACK(F3,F1),{1;2}),1,-1),1,1)",
        "MAX(FILTER(VSTACK(F1,F3),VSTACK(F1,F3)>60,0))",
    ],
)
def test_form_finds_the_design_point(load):
    table = [["name", "distribution", "mean", "sd"], ["R", "normal", 200, 20], ["S", "normal", 100, 15]]
    cells = {"A1": table, "F1": [["=C3"], ["=NA()"], ["=C3/2"]], "G1": f"=C2-{load}"}
    found = labelled(ask("=RELIAB_FORM(G1,A1:D3)", cells))
    assert (found["beta"], found["status"]) == (pytest.approx(4), "ok")


@pytest.mark.parametrize("shown", [0.3299258286697852, 0.32992572769238722])
def test_a_bessel_function_passes_the_self_check_from_either_program(shown):
    """BESSELJ(1.9,2) as the pyOpenVBA project measured it in Excel, and its exact value, which LibreOffice gives."""
    cells = {"A1": [["x", "normal", 1.9, 0.1]], "F1": ("=BESSELJ(C1,2)", shown), "F2": ("=F1-0.25", shown - 0.25)}
    root = float(mpmath.findroot(lambda x: mpmath.besselj(2, x) - 0.25, 1.6))
    assert labelled(ask("=RELIAB_FORM(F2,A1:D1)", cells))["beta"] == pytest.approx((1.9 - root) / 0.1, rel=1e-5)
    assert calculate("=BESSELJ(1.9,2)") == pytest.approx(0.32992572769238722, rel=1e-13)


@pytest.mark.parametrize("kind", "IJKY")
def test_excels_bessel_functions_are_followed_to_nine_digits(kind):
    excel, points = ExcelApplication(), [0.1, 1.9, 2.1, 3.7, 3.8, 7.9, 8.1, 30.0] + [0.0, -2.5] * (kind in "IJ")
    cell = excel.add_workbook().vba_get("ActiveSheet").vba_get("Range", ["A1"])
    for order in (0, 1, 2, 5, 12):
        expected = []
        for x in points:
            cell.vba_set("Formula", f"=BESSEL{kind}({x},{order})")
            expected.append(float(cell.vba_get("Value2")))
        assert bessel(kind, order, Spreadsheet.EXCEL).value(np.array(points)) == pytest.approx(
            expected, rel=1e-11, abs=0
        )


def test_a_choice_between_lambdas_is_refused():
    cells = {"A1": [["x", "normal", 5, 1]], "E1": "=9-SUM(MAP(C1,IF(C1>4,LAMBDA(v,v),LAMBDA(v,2*v))))"}
    assert "LAMBDA" in ask("=RELIAB_FORM(E1,A1:D1)", cells).error

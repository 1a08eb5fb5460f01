"""Circular references, with iteration on."""

import io
import math
import zipfile

import numpy as np
import pytest
from openpyxl.utils import get_column_letter
from scipy import stats

from tests.books import ask, command, results, write_stored
from tests.sheet.review.test_goal_seek import FACTOR, SLICE_BETA, SOIL, F, message
from xlrel.sheet.cells.host import Iteration

PAIR = {
    "A1": [[200], [100]],
    "P1": [
        ["name", "distribution", "mean", "sd", "cell"],
        ["R", "normal", 200, 20, "=A1"],
        ["S", "normal", 100, 15, "=A2"],
    ],
}


def form(cells, margin="B1", options="", function="RELIAB_FORM"):
    return ask(f'={function}({margin},P1:U3,,"{options}")', cells, iteration=Iteration())


def with_iteration(source, path):
    """XlsxWriter has no setting for it."""
    with zipfile.ZipFile(source) as plain, zipfile.ZipFile(path, "w") as iterating:
        for name in plain.namelist():
            iterating.writestr(name, plain.read(name).replace(b"<calcPr ", b'<calcPr iterate="1" '))
    return path


def saved(path, cells):
    return with_iteration(write_stored(io.BytesIO(), cells), path)


@pytest.mark.parametrize("trial", ["=IF(A4>0,A4,1)", "=IFERROR(A4,1)", "=A4", "=(A3+A4)/2"])
@pytest.mark.parametrize("margin", ["A3", "A4"])
def test_a_loop_is_solved_at_every_point(trial, margin):
    answer = form({"A1": [[20], [0.7], [trial], [FACTOR]], "P1": SOIL}, margin, "threshold=1")
    assert (answer.beta, message(answer)) == (pytest.approx(SLICE_BETA, abs=1e-6), "")


@pytest.mark.parametrize(
    "cells",
    [
        {"B2": "=A2/2+B2/2"},
        {"B2": "=A2/2+B3/2", "B3": "=(B2+B4)/2", "B4": "=SUM(B2:B3)/2"},
        {"B2": "=(B3+B2)/2", "B3": "=SQRT(A2*B3)", "B4": None},
        {"B2": "=IF(B3<2,0,(A2+B2)/2)", "B3": ("=B3+1", 100)},  # a counter that no variable reaches
        {"B2": "=A2*B3", "B3": "=(1+B3)/2"},  # a loop of constants with no stored values
        {"B2": '=IF(B3="far",(A2+B2)/2,A2)', "B3": '=IF(ABS(B2-A2)>1,"far","near")'},
    ],
)
def test_loops_whose_solution_is_the_load(cells):
    if "SQRT" in str(cells):
        cells["B3"] = ("=SQRT(A2*B3)", 100)
    answer = form(PAIR | {"B1": "=A1-B2"} | cells)
    assert (answer.beta, message(answer)) == (pytest.approx(4, abs=1e-6), "")


@pytest.mark.parametrize("formula", ["=B2+A2", "=2*B2+A2", "=A2-3*B2", "=B2^2+A2", "=A2-B2"])
def test_a_loop_that_does_not_converge_is_an_error(formula):
    assert "circular reference through S!B2 does not converge" in form(PAIR | {"B1": "=A1-B2", "B2": formula}).error


def test_with_iteration_off_the_message_says_so():
    answer = ask("=RELIAB_FORM(B1,P1:T3)", PAIR | {"B1": "=A1-B2", "B2": "=(A2+B2)/2"})
    assert "iterative calculation off" in answer.error


@pytest.mark.parametrize("sway", [{"B2": "=1+B2*A2/140"}, {"B2": "=1+B3*A2/140", "B3": "=(B2+B3)/2"}])
def test_beyond_buckling_the_algebraic_root_is_not_safe(sway):
    """The sway 1/(1 - S/140) passes 20 at S = 133, and turns negative beyond 140."""
    answer = form(PAIR | {"B1": "=20-B2+0*A1"} | sway, options="samples=40000", function="RELIAB_MC")
    assert answer.result.pf == pytest.approx(stats.norm.cdf(-33 / 15), rel=0.1)
    assert "undefined" in message(answer)


def test_a_call_inside_its_own_loop_is_refused():
    assert "circular" in form(PAIR | {"B1": "=A1-B2", "B2": "=(A2+B2)/2+0*AX900"}).error


def seepage(size, relaxation=1.0):
    """Heads on a grid between A1 on the left and A2 on the right, with no flow over the top or the bottom."""
    cells = {}
    for row in range(10, 10 + size):
        for column in range(2, 2 + size):
            own, left, right = (f"{get_column_letter(column + step)}{row}" for step in (0, -1, 1))
            above, below = (own[: -len(str(row))] + str(r) for r in (max(row - 1, 10), min(row + 1, 9 + size)))
            left, right = "A1" if column == 2 else left, "A2" if column == size + 1 else right
            cells[own] = f"={own}+{relaxation}*(({left}+{right}+{above}+{below})/4-{own})"
    return cells


@pytest.mark.parametrize(("size", "relaxation"), [(19, 1.0), (5, 1.7)])
def test_a_grid_is_solved(size, relaxation):
    """The head in the middle is the mean of the two ends."""
    answer = form(
        PAIR | seepage(size, relaxation), f"{get_column_letter(2 + size // 2)}12", "fails=above, threshold=190"
    )
    assert (answer.beta, message(answer)) == (pytest.approx(40 / 12.5, abs=1e-6), "")


def stopped_slice(error=0.0):
    """Where Excel's rule stops: the first round that moves no cell by 0.001."""
    trial, factor = 0.0, 1.0
    while True:
        before = trial, factor
        trial, factor = factor, 90 / (math.cos(math.pi / 6) + 0.35 / factor) / 50
        if max(abs(trial - before[0]), abs(factor - before[1])) < 0.001:
            break
    assert abs(trial - F) > 1e-5
    table = [[(entry, row[2]) if str(entry).startswith("=") else entry for entry in row] for row in SOIL]
    return {"A1": [[20], [0.7], [("=IF(A4>0,A4,1)", trial)], [(FACTOR, factor + error)]], "P1": table}


def test_the_checks_allow_for_where_excel_stopped(tmp_path):
    assert command("verify", saved(tmp_path / "a.xlsx", stopped_slice()))[0] == 0
    call = {"H1": ('=RELIAB_BETA(A4,P1:T3,,"threshold=1")', 0)}
    assert results(saved(tmp_path / "b.xlsx", stopped_slice() | call))[0]["values"] == [[pytest.approx(SLICE_BETA)]]


def test_they_still_notice_a_wrong_value_in_a_loop(tmp_path):
    assert command("verify", saved(tmp_path / "a.xlsx", stopped_slice(0.02)))[0] == 1
    assert "but its formula gives" in form(stopped_slice(0.02), "A4", "threshold=1").error


def test_they_allow_for_rounds_that_ran_out(tmp_path):
    size, heads = 15, np.zeros((17, 17))
    heads[:, 0], heads[:, -1] = 200, 100
    for _ in range(100):
        for r, c in np.ndindex(size, size):
            around = heads[r + 1, c] + heads[r + 1, c + 2] + heads[max(r, 1), c + 1] + heads[min(r + 2, size), c + 1]
            heads[r + 1, c + 1] = around / 4
    grid = dict(zip(seepage(size), zip(seepage(size).values(), heads[1:-1, 1:-1].ravel(), strict=True), strict=True))
    assert heads[8, 8] < 140
    assert command("verify", saved(tmp_path / "grid.xlsx", {"A1": [[200], [100]]} | grid))[0] == 0

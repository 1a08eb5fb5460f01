"""An argument that is computed inside a call follows the cell that the call varies."""

import math

import pytest
from pytest import approx
from scipy import stats

from tests.books import ask, calculate

# R - S has the mean 5 and the sd 2. With the threshold t, beta is (5 - t) / 2.
CELLS = {
    "A1": [["name", "distribution", "mean", "sd"], ["R", "normal", 10, 1.2], ["S", "normal", 5, 1.6]],
    "A5": [["name", "distribution", "mean", "sd"], ["R", "normal", 13, 1.2], ["S", "normal", 5, 1.6]],
    "F2": [[0], [3]],
    "G1": 1,
}


def betas(formula, names=None):
    return [calculate(f"=INDEX({formula},{row},2)", CELLS, names) for row in (2, 3)]


@pytest.mark.parametrize(
    "formula",
    [
        'RELIAB_SWEEP(G1,{1;3},"R-S",A1:D3,,"threshold="&G1)',
        'RELIAB_SWEEP(G1,G1*{1;3},"R-S-"&G1,A1:D3)',
        'RELIAB_SWEEP(G1,{1;3},"R-S",A1:D3,,chosen)',
        'LET(t,G1,o,"threshold="&t,RELIAB_SWEEP(G1,{1;3},"R-S",A1:D3,,o))',
        'IFERROR(RELIAB_SWEEP(G1,{1;3},"R-S-t",VSTACK(A1:D3,HSTACK("t","constant",G1,0))),0)',
    ],
)
def test_options_text_names_and_tables(formula):
    assert betas(formula, {"chosen": '="threshold="&S!$G$1'}) == approx([2, 1])


def test_a_table_that_the_cell_chooses():
    assert betas('RELIAB_SWEEP(G1,{1;3},"R-S",IF(G1>2,A5:D7,A1:D3))') == approx([2.5, 4])


def test_the_scale_of_a_field():
    def beta(scale):
        return 5 / math.sqrt(4 - 2 * 1.2 * 1.6 * math.exp(-6 / scale))

    problem = '"R-S",A1:D3,RELIAB_FIELD(A2:A3,F2:F3,G1)'
    assert betas(f"RELIAB_SWEEP(G1,{{2;30}},{problem})") == approx([beta(2), beta(30)])
    assert calculate(f"=RELIAB_DESIGN(G1,{beta(7)},{problem})", CELLS) == approx(7, rel=1e-4)


def test_a_threshold_that_rises_with_age():
    rows = ask('=RELIAB_LIFE(G1,3,"none","R-S",A1:D3,,"threshold="&G1)', CELLS).rows
    assert [row[2] for row in rows[1:]] == approx(stats.norm.sf([2, 1.5, 1]), rel=0.07)


def test_two_calls_in_one_formula_keep_their_own_arguments():
    first, second = (f'RELIAB_DESIGN(G1,1,"R-S",{table},,"threshold="&G1)' for table in ("A1:D3", "A5:D7"))
    assert calculate(f"=10*{first}+{second}", CELLS) == approx(10 * 3 + 6, rel=1e-4)


def test_calls_that_cannot_be_told_apart_are_refused():
    first, second = (f'RELIAB_DESIGN(G1,1,"R-S",A1:D3,,"threshold="&{value})' for value in ("G1", "G1^2"))
    assert "a cell of its own" in ask(f"={first}+{second}", CELLS).error

"""Limit states that share their variables must agree on them."""

import math

import pytest

import xlrel
from xlrel import ModelError, Normal, Problem

PAIR = {"a": Normal(0, 1), "b": Normal(0, 1)}
OPPOSED = {("a", "b"): -0.9}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("method", [xlrel.system, lambda modes: xlrel.given(*modes)], ids=["system", "given"])
def test_variables_cannot_be_correlated_in_one_mode_and_independent_in_another(method, order):
    modes = [Problem("4-a-b", PAIR, correlation=OPPOSED), Problem("3-a-b", PAIR)]
    with pytest.raises(ModelError, match="a and b are correlated in one mode and independent in another"):
        method(modes[::order])


def test_a_mode_that_uses_one_of_the_pair_need_not_repeat_their_correlation():
    modes = [Problem("2-a-b", PAIR, correlation=OPPOSED), Problem("3-a", PAIR)]
    assert [mode.beta for mode in xlrel.system(modes).modes] == pytest.approx([2 / math.sqrt(0.2), 3])


@pytest.mark.parametrize(
    ("other", "mention"),
    [
        (Problem("3-a", a=Normal(0, 2)), "a has different distributions"),
        (Problem("3-a-b", PAIR, correlation={("b", "a"): 0.5}), "a and b have different correlations"),
        (Problem("3-a-b", PAIR, correlation=OPPOSED, correlation_space="spearman"), "one correlation_space"),
    ],
)
def test_modes_that_disagree_are_refused(other, mention):
    with pytest.raises(ModelError, match=mention):
        xlrel.system([Problem("4-a-b", PAIR, correlation=OPPOSED), other])


def test_a_rank_correlation_stays_one_in_a_system():
    modes = [Problem("3-a", PAIR), Problem("2-a-b", PAIR, correlation={("a", "b"): 0.5}, correlation_space="spearman")]
    rho = 2 * math.sin(math.pi / 12)
    assert xlrel.system(modes, cov=0.1).modes[1].beta == pytest.approx(2 / math.sqrt(2 + 2 * rho))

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

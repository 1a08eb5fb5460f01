import math

import pytest
from pytest import approx

import xlrel
from xlrel import Lognormal, ModelError, Normal, Problem


@pytest.mark.parametrize(("fails", "threshold"), [("below", 4), ("above", 16)])
def test_failure_to_either_side_of_a_threshold(fails, threshold):
    result = xlrel.form(Problem("x", x=Normal(10, 2), threshold=threshold, fails=fails), solver="hlrf")
    assert result.beta == approx(3)
    assert [iteration.g for iteration in result.history] == approx([10, threshold])


def test_a_sweep_keeps_pearsons_correlation_as_the_shape_changes():
    """So each value has its own correlation in normal space."""

    def exact(cov):
        r, s = math.log1p(0.3**2), math.log1p(cov**2)
        return (math.log(10 / 3) + (s - r) / 2) / math.sqrt(r + s - 2 * math.log1p(0.6 * 0.3 * cov))

    problem = Problem("R-S", R=Lognormal(10, cov=0.3), S=Lognormal(3, cov=0.2), correlation={("R", "S"): 0.6})
    assert [result.beta for result in xlrel.sweep(problem, "S.cov", [0.1, 1])] == approx([exact(0.1), exact(1)])


@pytest.mark.parametrize("matrix", [[[1, 0.5], [0, 1]], [[4, 0.5], [0.5, 1]], [[1]]])
def test_a_matrix_that_is_no_correlation_matrix_is_refused(matrix):
    with pytest.raises(ModelError, match="symmetric, 2 by 2, with 1 on its diagonal"):
        Problem("a-b", a=Normal(5, 1), b=Normal(1, 1), correlation=matrix)

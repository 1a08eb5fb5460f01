import numpy as np
import pytest
from scipy import stats

from tests.reference import REFERENCES, standard
from xlrel import ModelError, Normal, Problem, system

tail = stats.norm.sf
PAIR = Problem("R-S", R=Normal(10, 3), S=Normal(5, 4))


def test_the_bolted_connection_in_series():
    result = system([REFERENCES[f"connection-g{number}"].problem for number in range(1, 5)])
    assert result.pf == pytest.approx(1.394e-3, rel=0.03)
    assert [mode.beta for mode in result.modes] == pytest.approx([3.3438, 3.1445, 9.5767, 4.3702], abs=1e-4)
    assert (result.governing, result.status) == (2, "ok")
    assert result.shares[1] * result.pf == pytest.approx(9.51e-4, rel=0.04)
    assert 1.33e-3 < result.ditlevsen[0] < result.pf < result.ditlevsen[1] < 1.46e-3


@pytest.mark.parametrize(
    ("structure", "exact"),
    [
        ("series", 1 - (1 - tail(3.5)) * (1 - tail(2)) ** 2),
        ("parallel", tail(3.5) * tail(2) ** 2),
        ("Series(1; parallel(2, 3))", 1 - (1 - tail(3.5)) * (1 - tail(2) ** 2)),
    ],
)
def test_independent_modes_in_any_units(structure, exact):
    modes = [Problem(g, standard(3)) for g in ("1e6*(3.5-x1)", "2-x2", "1e-6*(2-x3)")]
    assert system(modes, structure).pf == pytest.approx(exact, rel=0.04)


def test_a_shared_variable_makes_modes_dependent():
    modes = [Problem(f"3-0.8*x1-0.6*{other}", standard(3)) for other in ("x2", "x3")]
    both = stats.multivariate_normal(cov=[[1, 0.64], [0.64, 1]], abseps=1e-9).cdf([-3, -3])
    assert system(modes, "parallel").pf == pytest.approx(both, rel=0.04)
    assert system(modes).ditlevsen == pytest.approx([2 * tail(3) - both] * 2, rel=0.05)


@pytest.mark.parametrize(
    ("structure", "mention"),
    [("series(1)", "leaves out mode 2"), ("series(1,3)", "mode 3"), ("series(1,2", "nested"), ("both", "nested")],
)
def test_a_bad_structure(structure, mention):
    with pytest.raises(ModelError, match=mention):
        system([PAIR, PAIR], structure)


@pytest.mark.parametrize("pfs", [(0.12, 0.18, 0.1, 0.15), (0.25, 0.3, 0.2)], ids=["unlikely", "likely"])
def test_ditlevsen_bounds_and_shares_of_independent_modes(pfs):
    modes = [Problem(f"{stats.norm.isf(pf)}-x{i}", standard(4)) for i, pf in enumerate(pfs, 1)]
    result, p = system(modes, cov=0.003), sorted(pfs, reverse=True)
    low = sum(p[i] * (1 - sum(p[:i])) for i in range(len(p)))
    high = p[0] + sum(p[1:]) * (1 - p[0])
    assert result.ditlevsen == pytest.approx((low, high), rel=0.02)
    assert result.shares == pytest.approx(np.array(pfs) / (1 - np.prod(1 - np.array(pfs))), rel=0.05)


@pytest.mark.parametrize("structure", ["parallel", "series(1, parallel(2, 3))"])
def test_only_a_plain_series_has_ditlevsen_bounds(structure):
    assert system([Problem(f"0.1-x{i}", standard(3)) for i in (1, 2, 3)], structure, cov=0.1).ditlevsen is None

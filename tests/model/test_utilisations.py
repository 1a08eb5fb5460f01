from pytest import approx

from xlrel import Lognormal, Normal, Problem, form, fosm


def test_a_utilisation_warns_only_if_it_is_read_as_a_margin():
    variables = {"R": Lognormal(10, 1), "S": Normal(5, 1)}
    assert 'a utilisation needs "fails=above, threshold=1"' in fosm(Problem("S/R", variables)).status
    meant = form(Problem("S/10", variables, fails="above", threshold=1))
    assert (meant.beta, meant.status) == (approx(5), "ok")

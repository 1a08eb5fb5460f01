import pytest

from xlrel import Normal, Problem, form


@pytest.mark.parametrize(("holds", "fails"), [("OK", "NG"), ("OK", "NOT OK"), ("Safe", "Not safe"), ("Pass", "Fail")])
def test_the_usual_words_need_no_option(holds, fails):
    problem = Problem(f'IF(R>S, "{holds}", "{fails}")', R=Normal(20, 3), S=Normal(5, 4))
    assert (problem.failing, form(problem).beta) == ((fails,), pytest.approx(3))

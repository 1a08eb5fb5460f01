from tests.books import PAIR, ask
from xlrel.sheet import live
from xlrel.sheet.ranges import Size


def test_a_range_that_is_too_small_says_so_before_the_other_warnings():
    answer = ask("=RELIAB_FORM(F1,A1:D3)", {"A1": PAIR, "F1": "=C2-1"})
    status = live.shown(answer, [Size(9, 8)])[2][1]
    assert status.startswith("warning: the range is too small; enter the formula over 10 rows. the limit state never")

import pytest

from xlrel.batch.headless import Record
from xlrel.batch.judgement import Judgement, judge, judge_together


def record(**fields):
    return Record("book", [[0.0]], **fields)


@pytest.mark.parametrize(
    ("fields", "target", "expected"),
    [
        ({"beta": 3.0}, 3, Judgement.PASSES),
        ({"beta": 3.0}, None, Judgement.NOT_JUDGED),
        ({}, 3, Judgement.NOT_JUDGED),
        ({"beta": -1.0}, 0, Judgement.BELOW_TARGET),
        ({"beta": 2.0, "warnings": ("w",)}, 3, Judgement.BELOW_TARGET),
        ({"beta": 2.0, "error": "e"}, 3, Judgement.ERROR),
        ({"warnings": ("w",)}, 3, Judgement.WARNING),
        ({"beta": 4.0, "warnings": ("w",), "allows_warnings": True}, 3, Judgement.PASSES),
        ({"beta": 4.0, "warnings": ("w",), "allows_warnings": True}, None, Judgement.WARNING),
    ],
)
def test_one_result(fields, target, expected):
    assert judge(record(**fields), target) is expected


def test_several_results_are_as_bad_as_the_worst():
    records = [record(), record(beta=4.0), record(warnings=("w",)), record(error="e"), record(beta=2.0)]
    expected = ["", "passes", "warning", "no result", "fails"]
    assert [judge_together(records[:count], 3) for count in range(1, 6)] == expected

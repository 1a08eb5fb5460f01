import pickle

import pytest

from xlrel.core.errors import AnalysisError, Message


@pytest.mark.parametrize(
    ("message", "text", "without_advice"),
    [
        (
            Message("no point", cause="g is flat", advice="check it"),
            "no point: g is flat; check it",
            "no point: g is flat",
        ),
        (Message("no point", advice="check it"), "no point; check it", "no point"),
        ("plain: text; whole", "plain: text; whole", "plain: text; whole"),
    ],
)
def test_an_error_keeps_the_parts_of_its_message_between_processes(message, text, without_advice):
    for error in (AnalysisError(message), pickle.loads(pickle.dumps(AnalysisError(message)))):
        assert (type(str(error)), str(error), error.message.without_advice()) == (str, text, without_advice)

import pickle

import pytest

import xlrel
from tests.books import PAIR, ask
from xlrel import Normal, Problem
from xlrel.core.diagnostics import Concern


def test_a_warning_is_its_text_with_a_kind_and_a_subject():
    (diagnostic,) = xlrel.form(Problem("R/S-1", R=Normal(100, 5), S=Normal(20, 8))).warnings
    assert diagnostic.startswith("g changes sign through a pole at S")
    for copy in (diagnostic, pickle.loads(pickle.dumps(diagnostic)), diagnostic.within("mode 1")):
        assert (copy.kind, copy.subjects) == (Concern.POLE, ("S",))
        assert copy.endswith(diagnostic)


@pytest.mark.parametrize("call", ["FORM(", 'SWEEP("R",{10},'])
def test_a_sheet_s_warning_names_its_variable(call):
    (diagnostic,) = ask(f"=RELIAB_{call}F1,A1:D3)", {"A1": PAIR, "F1": "=C2-1"}).warnings
    assert (diagnostic.kind, diagnostic.subjects) == (Concern.UNREACHED_VARIABLE, ("S",))

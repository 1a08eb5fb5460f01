"""A formula that shares the parse of another must come out as if it were parsed alone."""

import random
import re

import pytest

from xlrel.core.errors import ModelError, attempt
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.shapes import parse_by_shape

FORMULAS = [
    "=$C$3*A10*($C$2-A10)/2.5e3",
    '=IF(A10<$C$7,-B11%,"x1"&LOG10(C12))+ATAN2(1,2)',
    "= SUM(Sheet1!A1:B22 B1:C5, 'Run 2'!$A$1, 10:12, A:B)",
    "=IFERROR(#DIV/0!,{1,2;3,4})+Table1[[#This Row],[c1]]+name_1+XFD1048576+XFE1",
    "=[1]Loads!A1+[0]!wind2+_xlfn.SINGLE(A1#)+@B1:B9+1e308",
    '=LET(_xlpm.x1,3,_xlpm.x1^2)&"Größe 12"&SUM(,1,)+(A1,B2)',
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_any_digits_parse_as_they_would_alone(formula):
    rng, trees = random.Random(0), 0
    for share in [0, 0, *[0.1, 0.5] * 150]:
        text = re.sub("[0-9]", lambda m: rng.choice("0123456789") if rng.random() < share else m[0], formula)  # noqa: B023
        shared, alone = attempt(parse_by_shape, text), attempt(parse_cell_formula, text)
        assert repr(shared) == repr(alone), text
        trees += not isinstance(alone, ModelError)
    assert trees > 100

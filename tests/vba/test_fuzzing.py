"""Damaged source and damaged files give a value or a refusal, and nothing else."""

import random
import re
from collections import Counter

import pytest

from tests.books import area
from tests.vba.books import compiled, function, project_bytes, write_book
from tests.vba.programs import Writer
from tests.vba.test_language import DECLARATIONS, EXPRESSIONS
from xlrel.core import limits
from xlrel.formula.values import Unsupported
from xlrel.formula.vba.dependencies import reach_of
from xlrel.formula.vba.project import Project
from xlrel.formula.vba.storage import project_in
from xlrel.graph.nodes import input_node

TOO_LARGE = "the workbook's VBA is too large to read: the limits are 32 MB in all, 4 MB of source and 2,000 modules"
_WORDS = (
    *"()(),.:=#_'\"[]&!\n\n\0é²",
    *re.findall(
        r"\S+",
        ':= 1E999 -1 99999999999 &HFFFFFFFF x y a r F G S s1 Nothing Empty Null Me "A1" "" #If If Then Else End Next '
        "Loop Do For Each In To With Select Case Is Like Set New Dim ReDim Preserve Erase Const Static As Type Sub "
        "Function Exit GoTo Resume On Error Err Optional ParamArray ByVal Range Cells Rows .Value .Cells .Offset "
        ".Count Application. WorksheetFunction. Array( UBound( Mid( CVErr( Sum( Index( Choose( Split( Section TypeOf",
    ),
)
_USES = (
    "Dim s As Section, t(1) As Section: s.Bars(1) = x: t(1) = s: Deepen t(1)\n"
    "With y.Cells(1, 1)\nv = .Value + .Row\nEnd With",
    "v = y.Value: ReDim w(1 To 2): w(1) = Application.Max(y, x): w(2) = y(x, 1): F = w",
    'For Each c In y.Rows: v = v & c.Cells(1): Next\nIf x > 1 Then v = Array(1, "a") Else Set v = y\nF = v(1)',
    "On Error Resume Next\nv = WorksheetFunction.VLookup(x, y, 2)\nIf Err.Number <> 0 Then v = Total(x, y(1))\nF = v",
)


def damaged(source, rng):
    pieces = re.findall(r"\w+|\W", source)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces))
        pieces[place : place + rng.randint(0, 2)] = rng.choice([[], [rng.choice(_WORDS)], [f" {rng.choice(pieces)} "]])
    return "".join(pieces)


def source_for(seed):
    rng = random.Random(seed)
    if seed % 8 == 0:
        return damaged(Writer(seed).module(), rng)
    if seed % 8 == 1:
        return damaged(DECLARATIONS + function(rng.choice(_USES), "x, y"), rng)
    expression = re.sub(r"[0-9.]+", lambda number: rng.choice([number[0], "x", "y"]), rng.choice(list(EXPRESSIONS)))
    return DECLARATIONS + function(damaged(rng.choice([*_USES, *[f"F = {expression}"] * 4]), rng), "x, y")


def outcome_of(source):
    project = Project({"Design": source})
    if (found := project.function("F")) is None:
        return "lost"
    reach_of(project, found)
    try:
        for x in (2, input_node("x")):
            compiled(source, x, area("A1:B2"), cells={"A1": [[1, "a"], [2, None]]}, rounds=3)
    except Unsupported:
        return "refused"
    return "computed"


def test_damaged_source(monkeypatch):
    monkeypatch.setattr(limits, "VBA_STEPS", 3000)
    outcomes = Counter(outcome_of(source_for(seed)) for seed in range(150))
    assert min(outcomes["refused"], outcomes["computed"]) > 25


@pytest.mark.parametrize(
    "body",
    [
        "F = " + "(" * 5000 + "1" + ")" * 5000,
        "F = " + "-" * 5000 + "1",
        "F = 1" + "+1" * 2000,
        "F = a" + ".b" * 2000,
        "If 1 Then " * 2000 + "F = 1",
        "F = 1" + " _\n+ 1" * 20_000,
        "Const A = B, B = A: F = A + 1",
    ],
    ids=range(7),
)
def test_source_that_is_too_deep_or_too_long(body):
    assert outcome_of(function(body, "x, y")) == "refused"


def test_a_damaged_project(tmp_path):
    whole, outcomes = project_bytes(function("F = 1")), Counter()
    for seed in range(40):
        rng, content = random.Random(seed), bytearray(whole)
        for _ in range(rng.choice((1, 4, 16))):
            place = rng.randrange(0, rng.choice((80, 2048, len(content))), 4)
            content[place : place + 4] = rng.choice((b"\xff\xff\xff\x7f", bytes(4), b"\1\0\0\0", rng.randbytes(4)))
        found = project_in(write_book(tmp_path / "book.xlsm", bytes(content), {}), seed)
        outcomes[found if isinstance(found, str) else type(found)] += 1
    assert outcomes.keys() - {TOO_LARGE} == {Project, "the workbook's VBA cannot be read from its file"}


def test_a_project_that_claims_a_vast_index(tmp_path):
    content = bytearray(project_bytes(function("F = 1")) + bytes(2**16))
    content[72:76] = (100).to_bytes(4, "little")
    assert project_in(write_book(tmp_path / "book.xlsm", bytes(content), {}), 0) == TOO_LARGE


@pytest.mark.parametrize("limit", ["VBA_PROJECT_BYTES", "VBA_SOURCE_BYTES"])
def test_a_project_that_unpacks_to_too_much(tmp_path, monkeypatch, limit):
    path = write_book(tmp_path / "book.xlsm", function("F = 1\n" * 2000), {})
    monkeypatch.setattr(limits, limit, 5000)
    assert project_in(path, 0) == TOO_LARGE

"""What is refused, where it says so, and the limits."""

import pytest

from tests.vba.books import ask_with, at_points, compiled, function
from xlrel.core import limits
from xlrel.formula.values import Unsupported

PAIR = {
    "A1": [[200], [100]],
    "P1": [
        ["name", "distribution", "mean", "sd", "cell"],
        ["R", "normal", 200, 20, "=A1"],
        ["S", "normal", 100, 15, "=A2"],
    ],
}
DECLARATIONS = 'Private Declare PtrSafe Function Tick Lib "kernel32" Alias "GetTickCount" () As Long\nDim kept\n'


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ('Open "out.txt" For Output As #1', "the statement Open"),
        ('Kill "out.txt"', "the statement Kill"),
        ('F = Shell("calc")', "the function Shell"),
        ('Set o = CreateObject("Scripting.Dictionary")', "the function Createobject"),
        ('F = Environ("PATH")', "the function Environ"),
        ('F = Application.Run("Other")', "function RUN"),
        ('F = Evaluate("1+1")', "the function Evaluate"),
        ('F = WorksheetFunction.WebService("text")', "function WEBSERVICE"),
        ("ThisWorkbook.Save", "method Save"),
        ('Range("A1").Interior.Color = 1', "method Interior"),
        ('Range("A1") = 1', "an assignment to a cell"),
        ("F = Tick()", "the DLL function Tick"),
        ("F = Rnd", "the name Rnd"),
        ("F = Now", "the name Now"),
        ("Set o = New Collection", "an object of the class collection"),
        ("Dim c As Currency: c = 1", "the type Currency"),
        ('F = MsgBox("Go on?") + 1', "the answer to a MsgBox"),
        ("Static n: n = n + 1", "n, which keeps its value between calls"),
        ("kept = kept + 1", "kept, which keeps its value between calls"),
        ("F = Choose(1.6, 1, 2)", "Choose with an index that may be a fraction"),
        ("Dim i As Long: For i = 1 To 3.5: Next", "an end that may be a fraction"),
        ("F = CDbl(CVErr(2042))", "the number of an error value"),
        ("ReDim a(2000, 2000)", "an array of more than 1,000,000 elements"),
        ("F = F()", "nested more than 40 deep"),
        ('s = "a": Do: s = s & s: Loop', "text of more than 32,767 characters"),
        ('F = Range("A9").End(xlUp).Row', "method End"),
        ("Resume", "Resume without Next or a label"),
        ("F = = 1", "code that xlrel cannot read"),
    ],
)
def test_a_refusal_names_its_cause_function_module_and_line(statement, cause):
    with pytest.raises(Unsupported, match=rf"{cause}.* in F \(module Design, line 5\)"):
        compiled(DECLARATIONS + function(f"' a remark\n{statement}"))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("ReDim a(x)", "an array size that varies"),
        ("F = Len(CStr(x))", "text made from a varying number"),
        ("Dim i As Long: For i = 1 To x: Next", "an end that may be a fraction"),
        ("F = Range(Cells(1 - (x > 0), 1), Cells(3, 1)).Count", "a Range between cells whose places vary"),
        ("If x > 1000 Then Stop", "the statement Stop"),
    ],
)
def test_what_may_not_vary(body, cause):
    with pytest.raises(Unsupported, match=cause):
        at_points(function(body, "x"), [1.0])


def form(tmp_path, source, cells):
    return ask_with(tmp_path / "book.xlsm", source, "=RELIAB_FORM(A3,P1:T3)", PAIR | cells)


LOGGED = function('If verbose Then Open "log.txt" For Output As #1\nF = x', "x, verbose")


@pytest.mark.parametrize(
    "cells",
    [{"A3": "=F(A1,FALSE)-A2"}, {"A3": "=A1*B1-A2", "B1": ("=F(1,TRUE)", 1)}, {"A3": "=A1-A2", "B1": "=F(A1,TRUE)"}],
    ids=["in a branch that is never taken", "in a cell that no variable reaches", "beside the limit state"],
)
def test_only_what_lies_between_a_variable_and_the_limit_state_is_refused(tmp_path, cells):
    answer = form(tmp_path, LOGGED + "Sub Other()\nthis is not ) VBA\nEnd Sub", cells)
    assert answer.rows[0][1] == pytest.approx(4) and not answer.warnings


def test_a_refused_function_touches_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answer = form(tmp_path, LOGGED, {"A3": "=F(A1,TRUE)-A2"})
    assert "S!A3 uses the statement Open in F (module Design, line 2)" in answer.error
    assert [path.name for path in tmp_path.iterdir()] == ["book.xlsm"]


@pytest.mark.parametrize("read", ['Range("A1")', 'Evaluate("A1")', "Application.Caller.Offset(0, -1)"])
def test_a_refused_function_that_may_read_a_variable_is_not_taken_for_a_constant(tmp_path, read):
    answer = form(tmp_path, function(f"Randomize\nF = {read}"), {"A3": "=B1+0*A1-A2", "B1": ("=F()", 200)})
    assert "the statement Randomize in F" in answer.error


@pytest.mark.parametrize(
    "read",
    [
        *("F = r(1, 0)", "F = r.Item(0, 1)", "F = r.Cells(i, 1)", "F = r.Find(1)(1, 0)", "F = r.Columns(0)"),
        *("With r\nF = .Cells(1, 0)\nEnd With", "Set q = r.Cells\nF = q(1, 0)", "F = G(r)", "F = G(other:=r)"),
    ],
)
def test_so_with_one_that_reads_beside_its_argument(tmp_path, read):
    source = function(f"Randomize\n{read}", "r") + "Function G(other)\nG = other(1, 0)\nEnd Function"
    answer = form(tmp_path, source, {"A3": "=C1+0*A1-A2", "C1": ("=F(B1)", 200)})
    assert "the statement Randomize in F" in answer.error


@pytest.mark.parametrize(
    ("other", "is_refused"),
    [
        ('Sub Auto_Open()\nSet kept = Range("A1")\nEnd Sub', True),
        ("Sub Auto_Open()\nDesign.kept = [A1]\nEnd Sub", True),
        ("Function G(x)\nCopy x, kept\nEnd Function\nSub Copy(a, b)\nb = a\nEnd Sub", True),
        ("", True),
        ("Sub Auto_Open()\nkept = 200\nEnd Sub", False),
    ],
)
@pytest.mark.parametrize("read", ["kept", "Design.kept"])
def test_so_with_one_whose_module_variable_may_hold_a_cell(tmp_path, read, other, is_refused):
    source = "Public kept\n" + function(f"F = {read}") + other
    answer = form(tmp_path, source, {"A3": "=B1+0*A1-A2", "B1": ("=F()", 200)})
    assert "keeps its value" in answer.error if is_refused else answer.rows[0][1] == pytest.approx(100 / 15)


def test_one_that_stays_within_its_argument_keeps_its_value(tmp_path):
    source = function("Randomize\nF = r(i, 2) + r.Cells(4)", "r")
    assert form(tmp_path, source, {"A3": "=A1*B1-A2", "B1": ("=F(D1:E2)", 1)}).rows[0][1] == pytest.approx(4)


def test_a_guarded_place_does_not_wait_for_the_formula_below_its_range(tmp_path):
    source = function("i = 1 - (x > 0) - (x > 999)\nIf i <= 2 Then F = x * r(i)", "x, r")
    answer = form(tmp_path, source, {"B1": [[2], [1], ["=F(A1,B1:B2)"]], "A3": "=B3-A2"})
    assert answer.rows[0][1] == pytest.approx(4)


@pytest.mark.parametrize(
    "body",
    ["Do: Loop", "Do While x > 0: x = x + 1: Loop", "again: GoTo again", "If x > 0 Then F = F(x + 1) + F(x + 2)"],
)
def test_an_endless_function_is_an_error(tmp_path, monkeypatch, body):
    monkeypatch.setattr(limits, "VBA_STEPS", 10_000)
    answer = form(tmp_path, function(body, "x"), {"A3": "=F(A1)-A2"})
    assert "does not end" in answer.error and "in F (module Design, line" in answer.error

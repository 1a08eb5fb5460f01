"""The Basic code: one wrapper for each declared function, and the handler of a document that opens."""

from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Declaration
from xlrel_udfs.libreoffice.office import system_python

MODULE = "xlrel"

# VBASupport makes Calc pass a reference as an object, and not as its values.
_SHARED = """\
' Written by "xlrel addin install", which replaces this module. Keep your own macros in another.
Option VBASupport 1
Option Explicit

Private Function XlrelCall(functionName As String, given As Variant) As Variant
    On Error GoTo Failed
    Dim request As New com.sun.star.beans.NamedValue
    Dim args As Variant, found As Variant, entries As Variant, r As Long, c As Long
    If Not XlrelPythonLoads() Then GoTo Failed
    args = Array()
    If UBound(given) >= 0 Then ReDim args(UBound(given))
    For r = 0 To UBound(given)
        If IsArray(given(r)) Then
            args(r) = given(r)
        ElseIf IsObject(given(r)) Then
            Set args(r) = given(r).CellRange
        Else
            args(r) = given(r)
        End If
    Next
    request.Name = functionName
    request.Value = args
    found = CreateUnoService("org.xlrel.Call").execute(Array(request))
    entries = found(0)
    If UBound(found) = 0 And UBound(entries) = 0 Then
        XlrelCall = entries(0)
        Exit Function
    End If
    Dim table(UBound(found), UBound(entries)) As Variant
    For r = 0 To UBound(found)
        entries = found(r)
        For c = 0 To UBound(entries)
            table(r, c) = entries(c)
        Next
    Next
    XlrelCall = table
    Exit Function
Failed:
    ' Calc shows an array of three dimensions as #VALUE!, whereas CVErr would reach the cell as text.
    Dim noValue(0, 0, 0) As Variant
    XlrelCall = noValue
End Function
"""

# In Basic, so that LibreOffice's Python is not even loaded for a document that has no RELIAB_ call.
_OPENED = """\
Option Explicit

Sub Opened(happening As Object)
    On Error GoTo Done
    Dim request As New com.sun.star.beans.NamedValue
    If Not happening.Source.supportsService("com.sun.star.sheet.SpreadsheetDocument") Then Exit Sub
    If Not MentionsXlrel(happening.Source) Then Exit Sub
    If XlrelPythonLoads() Then
        request.Value = happening.Source
        CreateUnoService("org.xlrel.Opened").execute(Array(request))
    Else
        MsgBox "The RELIAB_ functions cannot calculate, because LibreOffice was started with a virtual environment " _
            & "or another Python first on PATH. Close it, and start it from the desktop.", 48, "xlrel"
    End If
Done:
End Sub

Private Function MentionsXlrel(document As Object) As Boolean
    Dim sheet As Object, finder As Object, entry As Object
    MentionsXlrel = True
    For Each sheet In document.Sheets
        finder = sheet.createSearchDescriptor()
        finder.SearchString = "RELIAB_"
        If Not IsNull(sheet.findFirst(finder)) Then Exit Function
        For Each entry In sheet.NamedRanges
            If InStr(UCase(entry.Content), "RELIAB_") > 0 Then Exit Function
        Next
    Next
    For Each entry In document.NamedRanges
        If InStr(UCase(entry.Content), "RELIAB_") > 0 Then Exit Function
    Next
    MentionsXlrel = False
End Function
"""

_PYTHON_LOADS = """\
' Where LibreOffice uses the system's Python, that takes its library from the first python3 on PATH.
' If this is another installation, it lacks the uno module, and loading any Python service crashes LibreOffice.
Private Function XlrelPythonLoads() As Boolean
    Const systemPython = "{system_python}"
    Static isKnown As Boolean, loads As Boolean
    Dim folder As Variant, above As String
    If Not isKnown Then
        loads = True
        For Each folder In Split(Environ("PATH"), ":")
            If systemPython = "" Or folder = "/usr/bin" Or folder = "/bin" Then Exit For
            If Left(folder, 1) = "/" And FileExists(folder & "/python3") Then
                above = folder & "/../"
                loads = Not (FileExists(above & "pyvenv.cfg") Or FileExists(above & "lib/" & systemPython & "/os.py"))
                Exit For
            End If
        Next
        isKnown = True
    End If
    XlrelPythonLoads = loads
End Function
"""


def module_source() -> str:
    return "\n".join([_SHARED, _python_loads(), *map(_wrapper, FUNCTIONS.values())])


def events_source() -> str:
    return "\n".join([_OPENED, _python_loads()])


def _python_loads() -> str:
    return _PYTHON_LOADS.format(system_python=system_python() or "")


def _wrapper(function: Declaration) -> str:
    """Write one function's Basic wrapper. It takes a ParamArray, since Basic would silently drop a surplus argument."""
    lines = [
        f"' {function.summary}",
        *(f"'   {f'[{arg.name}]' if arg.optional else arg.name}: {arg.help}" for arg in function.arguments),
        f"Function {function.name}(ParamArray given() As Variant) As Variant",
        f'    {function.name} = XlrelCall("{function.name}", given)',
        "End Function",
    ]
    return "\n".join(lines) + "\n"

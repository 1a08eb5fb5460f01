"""Does in Excel itself what a user does on the first day, and checks each result."""

import math
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import openpyxl

from xlrel.batch.headless import Headless
from xlrel.files.templates import template_path
from xlrel.formula.values import Constant, ErrorValue
from xlrel.sheet.answers import Rows
from xlrel_udfs.excel import com
from xlrel_udfs.excel.values import constants

Finding = tuple[bool, str]

_TEMPLATE = "shear-beam"
_SECONDS = 180  # xlwings' DLL alone may wait 120 s for Python
_AS_THE_TRUST_CENTER_SAYS = 2  # msoAutomationSecurityByUI
_NOT_BOUND = (
    "Excel did not run the add-in; in File > Options > Trust Center, allow macros from trusted locations, "
    "and under Add-ins do not require a signature"
)
_SHEET: list[list[Any]] = [
    ["name", "distribution", "mean", "sd"],
    ["R", "normal", 10, 1.2],
    ["S", "normal", 5, 1.6],
    ["margin", None, "=C2-C3"],
    ["beta", None, "=RELIAB_BETA(C4,A1:D3)", "=INDEX(RELIAB_FORM(C4,A1:D3),3,2)"],
]
_MARGIN_SD = math.hypot(1.2, 1.6)


class _Wrong(Exception):
    """Excel shows something other than it should."""


def in_excel(addin: Path) -> list[Finding]:
    """Run the trial in a new Excel and on copies, so that the user's open workbooks are left alone."""
    try:
        excel = com.new_excel()
    except Exception as error:  # COM's own exception class exists only on Windows
        return [(False, f"Excel does not start ({error}); install desktop Excel, or repair Office")]
    findings: list[Finding] = []
    watch = _Watch()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            watch.start(com.process_of(excel))
            for passed in _steps(excel, addin, Path(folder)):
                findings.append((True, passed))
        except _Wrong as wrong:
            findings.append((False, str(wrong)))
        except Exception as error:
            cause = (
                f"Excel did not answer for {_SECONDS} s; it may be asking about macros" if watch.has_struck else error
            )
            findings.append(
                (False, f"the trial in Excel failed ({cause}); start Excel, close any dialog, and try again")
            )
        finally:
            with suppress(Exception):
                excel.Quit()
            watch.stop()
    return findings


class _Watch:
    """Ends the trial's own Excel if it hangs, behind a hidden dialog say. The waiting call then fails."""

    def __init__(self) -> None:
        self.has_struck = False
        self._timer: threading.Timer | None = None

    def start(self, process: int) -> None:
        self._timer = threading.Timer(_SECONDS, self._strike, [process])
        self._timer.start()

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _strike(self, process: int) -> None:
        self.has_struck = True
        with suppress(OSError):
            if process > 0:  # Windows gives 0 for a window that is gone
                os.kill(process, signal.SIGTERM)


def _steps(excel: Any, addin: Path, folder: Path) -> Iterator[str]:
    """Yield a line for each check that passes, and raise at the first fault."""
    yield f"Excel is version {excel.Version}, build {excel.Build:.0f}, on {excel.OperatingSystem}"
    excel.DisplayAlerts = False
    excel.AutomationSecurity = _AS_THE_TRUST_CENTER_SAYS  # otherwise it runs macros that the user's Excel would block
    excel.Workbooks.Open(str(addin))  # an Excel started by a program does not load XLSTART
    yield from _own_sheet(excel, folder / "xlrel-trial.xlsx")
    yield from _template(excel, Path(shutil.copy(template_path(_TEMPLATE), folder)))


def _own_sheet(excel: Any, path: Path) -> Iterator[str]:
    """Test a new workbook. Its file stores no results, so whatever it shows was calculated as it opened."""
    file = openpyxl.Workbook()
    for row in _SHEET:
        file.worksheets[0].append(row)
    file.save(path)
    book = excel.Workbooks.Open(str(path))
    sheet = book.Worksheets.Item(1)

    def expect(when: str, address: str, wanted: Rows) -> None:
        _compare(f"{when}, {address}", constants(sheet.Range(address).Value2), wanted)

    first = constants(sheet.Range("C5:D5").Value2)
    if ErrorValue.NAME in first[0]:
        # The add-in leaves a workbook alone if Python does not start. A call that is typed says why.
        sheet.Range("D6").Formula = _SHEET[-1][-1]
        if str(status := sheet.Range("D6").Value2).startswith("error:"):
            raise _Wrong(f"in Excel, a call gives: {status}")
    _compare("in a new workbook as first opened, C5:D5", first, [[5 / _MARGIN_SD, "ok"]])
    yield "a new workbook shows the right beta as it opens"
    sheet.Range("C2").Value2 = 11
    expect("after an edit", "C5:D5", [[6 / _MARGIN_SD, "ok"]])
    yield "beta follows an edit"
    spills = _enter_array(sheet, "F2", "F2:F3", "=$C$2:$C$3*2")
    sheet.Range("C4").Formula = "=F2-F3-4"
    kind = "a spill" if spills else "an array formula"
    expect(f"with {kind} as an input", "C5:D5", [[4 / _MARGIN_SD, "ok"]])
    _enter_array(sheet, "H1", "H1:I3", "=RELIAB_FORM(C4,A1:D3)")
    expect(f"with a table as {kind}", "H1:I1", [["beta", 4 / _MARGIN_SD]])
    yield f"{kind} is read as an input, and shows a table"
    sheet.Range("D2").Value2 = "none"
    expect("with a bad input", "C5", [[ErrorValue.VALUE]])
    yield "a bad input gives an error value"
    book.Close(False)


def _enter_array(sheet: Any, first: str, whole: str, formula: str) -> bool:
    """Enter `formula` as a spill, or as an array formula in an older Excel. Return whether it spills."""
    try:
        sheet.Range(first).Formula2  # noqa: B018 (Excel 2019 and earlier fail here)
    except Exception:
        sheet.Range(whole).FormulaArray = formula
        return False
    sheet.Range(first).Formula2 = formula
    return True


def _template(excel: Any, path: Path) -> Iterator[str]:
    headless = Headless(path)
    (records,) = headless.run([headless.book.unchanged])
    book = excel.Workbooks.Open(str(path))

    def compare(when: str) -> None:
        for record in records:
            assert record.cell is not None
            cell, wanted = record.cell, record.values
            area = cell.area._replace(bottom=cell.row + len(wanted) - 1, right=cell.column + len(wanted[0]) - 1)
            shown = constants(book.Worksheets.Item(cell.sheet).Range(area.address).Value2)
            _compare(f"in {path.name} {when}, {area}", shown, wanted)

    compare("as first opened")  # a recalculation would hide a fault that comes only while a workbook opens
    excel.CalculateFull()
    compare("after a full recalculation")
    book.Close(False)
    yield f"{path.name} gives the same results as xlrel run, as first opened and recalculated"


def _compare(where: str, shown: Rows, wanted: Rows) -> None:
    for found, expected in zip(_flat(shown), _flat(wanted), strict=True):
        if not _same(found, expected):
            raise _Wrong(f"{where} shows {found} in place of {expected}: {_cause(shown)}")


def _flat(rows: Rows) -> list[Constant]:
    return [value for row in rows for value in row]


def _same(shown: Constant, expected: Constant) -> bool:
    if type(shown) is float and type(expected) is float:
        return math.isclose(shown, expected, rel_tol=1e-6, abs_tol=1e-300)
    return shown == expected or (shown is None and expected == "")


def _cause(shown: Rows) -> str:
    if ErrorValue.NAME in _flat(shown):
        return _NOT_BOUND
    causes = (value for value in _flat(shown) if isinstance(value, str) and value.startswith("error:"))
    return next(causes, "run xlrel addin install again, and if this stays, report it as a bug")

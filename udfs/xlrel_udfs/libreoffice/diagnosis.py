"""Checks the set-up, ending with a real calculation in a headless LibreOffice."""

import csv
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from xlrel.core.errors import FileError
from xlrel_udfs.libreoffice.basic import module_source
from xlrel_udfs.libreoffice.library import Library
from xlrel_udfs.libreoffice.office import Office

_MEND = "close LibreOffice and run xlrel addin install --host libreoffice"
_ROWS = [
    ["R", "normal", 10, 1.5],
    ["S", "normal", 6, 2],
    ["=C1-C2"],
    ["=ROUND(RELIAB_BETA(A3,A1:D2)*100,4)", "=INDEX(RELIAB_FORM(A3,A1:D2),3,2)", "=[1]!RELIAB_TOPF(0)*14"],
]
_BETA = 1.6  # (10 - 6) / sqrt(1.5² + 2²)


def diagnose(profile: Path | None = None) -> list[tuple[bool, str]]:
    """Whether each check passed, and what it found. The list ends at the first failure."""
    found: list[tuple[bool, str]] = []
    try:
        office = Office.find(profile)
        found.append((True, f"LibreOffice is {office.soffice}"))
        source = Library(office.profile).source()
        if source is None:
            raise FileError(f"the RELIAB_ functions are not in the profile {office.profile}; {_MEND}")
        if source.strip() != module_source().strip():
            raise FileError(f"the RELIAB_ functions in {office.profile} are from another version of xlrel; {_MEND}")
        found.append((True, f"the RELIAB_ functions are in the profile {office.profile}"))
        if office.is_running():
            raise FileError("LibreOffice is running, so no test workbook was calculated; close it and try again")
        _calculate(office)
        found.append((True, f"LibreOffice calculated a test workbook, and beta is {_BETA} as it should be"))
    except FileError as error:
        found.append((False, str(error)))
    return found


def _calculate(office: Office) -> None:
    with TemporaryDirectory() as name:
        folder, book = Path(name), openpyxl.Workbook()
        for row in _ROWS:
            book.worksheets[0].append(row)
        book.save(folder / "test.xlsx")
        _, printed = office.headless("--convert-to", "csv", "--outdir", name, str(folder / "test.xlsx"))
        if not (folder / "test.csv").is_file():
            raise FileError("LibreOffice cannot open a workbook; install its Calc part (libreoffice-calc)")
        shown, status, linked = list(csv.reader((folder / "test.csv").read_text(errors="replace").splitlines()))[-1][:3]
    if (shown, status) != (f"{_BETA * 100:.0f}", "ok"):
        causes = [line.removeprefix("xlrel: ") for line in printed.splitlines() if "Error" in line or "xlrel: " in line]
        cause = causes[0] if causes else status if status.startswith("error") else "the extension does not answer"
        raise FileError(f"a test workbook shows {shown} for beta: {cause}; {_MEND}")
    if linked != "7":
        raise FileError(
            "workbooks are not mended and recalculated as they open; under Tools > Customize > Events, "
            'give "Document loading finished" back to XlrelEvents.Events.Opened'
        )

"""The processor time that LibreOffice and its worker spend on one edit of a workbook. Linux only."""

import itertools
import os
from contextlib import suppress
from pathlib import Path

from tests.libreoffice.driver import Calc

# A number that sets a variable's mean, and on which as many calls depend as on any.
EDITED = {
    "starter": "Problem!F15",
    "shear-beam": "Beam!C6",
    "mathcad-beam": "Beam!H20",
    "steel-components": "Column!E6",
    "floor-girder": "Girder!F13",
    "portal-frame": "Frame!G19",
    "concrete-section": "Section!E15",
    "slope": "Slope!E15",
    "existing-beam": "Beam!E33",
}
_FEWEST_EDITS, _LEAST_SECONDS = 3, 1.0  # the clock ticks in hundredths of a second


def seconds(profile: Path, workbook: Path, address: str) -> float:
    """The mean over edits that each give the cell a value that it has not had, with the recalculation."""
    with Calc(profile, seconds=300) as calc:
        book = calc.open(workbook)
        book.recalculate()
        usual, started = book[address], _processor_time(calc.process.pid)
        for edits in itertools.count(1):
            book[address] = usual * (1 + 0.02 / edits)
            book.invoke("calculate")
            spent = _processor_time(calc.process.pid) - started
            if edits >= _FEWEST_EDITS and spent >= _LEAST_SECONDS:
                break
    return spent / edits


def _processor_time(group: int) -> float:
    ticks = 0
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = status.read_text(encoding="utf-8").rpartition(")")[2].split()
            if int(fields[2]) == group:
                ticks += int(fields[11]) + int(fields[12])
    return ticks / os.sysconf("SC_CLK_TCK")

"""How long the templates take to run and to edit, and two problems that are larger than any of them."""

import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks import live_edit, workloads
from tests.libreoffice.driver import uno_python
from xlrel.files.templates import TEMPLATES, template_path
from xlrel_udfs.libreoffice.install import install

_HEAVY_TEMPLATES = ("floor-girder", "portal-frame")
_REPEATS = 3


def report(folder: Path) -> None:
    print("| Work | Time |\n|---|---|")
    for rows in (_runs, _edits):
        for work, seconds in rows(folder):
            print(f"| {work} | {seconds:.2f} s |", flush=True)
    print()


def _probe(*job: object) -> float:
    """The median time. Each run has a process of its own, so that it finds nothing in a cache."""
    command = [sys.executable, "-m", "benchmarks.probe", *map(str, job)]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(_REPEATS))


def _runs(folder: Path) -> Iterator[tuple[str, float]]:
    for name in _HEAVY_TEMPLATES:
        yield f"`xlrel run` on {name}", _probe("xlrel", "run", template_path(name))
    book = workloads.beam_sheet(folder, 2500, '=RELIAB_MC(F1,A1:D7,,"samples=1000")')
    yield "Reading and compiling 20,000 formulas", _probe("xlrel", "run", book)
    for count in (100, 1000):
        yield f"FORM with {count:,} correlated variables", _probe("form", count)


def _edits(folder: Path) -> Iterator[tuple[str, float]]:
    if uno_python() is None or sys.platform != "linux":
        print("Edits are not timed: that needs LibreOffice on Linux.", file=sys.stderr)
        return
    install(profile := folder / "profile")
    for name in TEMPLATES:
        yield f"One edit of {name}", live_edit.seconds(profile, template_path(name), live_edit.EDITED[name])

"""This code beside the first release, which is taken from git. The two take turns on the same work."""

import io
import statistics
import subprocess
import sys
import sysconfig
import tarfile
import venv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import live_edit, workloads
from benchmarks.speed import Row, print_table
from tests.libreoffice.driver import uno_python
from xlrel.files.templates import TEMPLATES, template_path

RELEASE = "cf6d1d2"
_ROOT = Path(__file__).parent.parent
_HEAVY_TEMPLATES = ("floor-girder", "portal-frame")


class Release(NamedTuple):
    python: Path
    workbooks: Path


def report(folder: Path) -> None:
    release = unpacked(folder)
    print_table(row for rows in (_runs, _formulas, _correlated, _edits) for row in rows(release, folder))


def unpacked(folder: Path) -> Release:
    """The release in an environment of its own, which borrows this one's libraries."""
    source, environment = folder / "release", folder / "release-python"
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")
    venv.create(environment)
    places = sysconfig.get_paths("venv", vars={"base": environment, "platbase": environment})
    paths = (source, source / "udfs", sysconfig.get_path("purelib"))
    (Path(places["purelib"]) / "release.pth").write_text("\n".join(map(str, paths)), encoding="utf-8")
    return Release(Path(places["scripts"]) / "python", source / "workbooks")


def probe(python: Path | str, *job: object) -> float:
    command = [python, "-P", Path(__file__).with_name("probe.py"), *map(str, job)]
    return float(subprocess.check_output(command))


def _both(release: Release, *job: object, repeats: int = 3) -> tuple[float, float]:
    turns = [(probe(sys.executable, *job), probe(release.python, *job)) for _ in range(repeats)]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    return ours, theirs


def _row(work: str, ours: float, theirs: float, target: str) -> Row:
    return work, f"{ours:.2f} s", f"the release {theirs:.2f} s", f"{theirs / ours:.1f}×", target


def _runs(release: Release, _: Path) -> Iterator[Row]:
    for name in _HEAVY_TEMPLATES:
        times = _both(release, "xlrel", "run", release.workbooks / f"{name}.xlsx")
        yield _row(f"`xlrel run` on the release's {name}", *times, "4×")


def _formulas(release: Release, folder: Path) -> Iterator[Row]:
    book = workloads.beam_sheet(folder, 2500, '=RELIAB_MC(F1,A1:D7,,"samples=1000")')
    yield _row("Reading, tracing and compiling 20,000 formulas", *_both(release, "xlrel", "run", book), "3×")


def _correlated(release: Release, _: Path) -> Iterator[Row]:
    hundred, theirs = _both(release, "form", 100)
    yield _row("FORM, 100 mixed variables, all correlated", hundred, theirs, "20×")
    thousand = probe(sys.executable, "form", 1000)
    ratio = f"{thousand / hundred:.0f}×"
    yield "The same with 1,000", f"{thousand:.2f} s", f"with 100, {hundred:.2f} s", ratio, "at most 150×"


def _edits(release: Release, folder: Path) -> Iterator[Row]:
    if uno_python() is None or sys.platform != "linux":
        yield "One edit in LibreOffice", "", "needs LibreOffice on Linux", "", ""
        return
    profiles = folder / "profile-now", folder / "profile-release"
    for python, profile in zip((sys.executable, release.python), profiles, strict=True):
        probe(python, "install", profile)
    for name in TEMPLATES:
        work = f"One edit of {name} in LibreOffice"
        ours = live_edit.seconds(profiles[0], template_path(name), live_edit.EDITED[name])
        if (released := release.workbooks / f"{name}.xlsx").is_file():
            target = "8×" if name in _HEAVY_TEMPLATES else "1×"
            theirs = live_edit.seconds(profiles[1], released, live_edit.EDITED_IN_RELEASE[name])
            yield _row(work, ours, theirs, target)
        else:
            yield work, f"{ours:.2f} s", "not in the release", "", ""

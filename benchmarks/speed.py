"""Each speed target, with both sides timed in the same run."""

import itertools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

import xlrel
from benchmarks import workloads
from benchmarks.workloads import COLUMN, COLUMN_TABLE
from tests.books import CALLER, MemoryHost, area, command
from tests.libreoffice.driver import Calc, uno_python
from tests.openturns_oracle import design_point_analysis, failure_event
from xlrel.files.templates import template_path
from xlrel.formula import shapes, text
from xlrel.graph import nodes, program
from xlrel.methods.sampling.blocks import BLOCK, cores, generator
from xlrel.model import space
from xlrel.sheet import live
from xlrel.sheet.cells.workspace import parsed
from xlrel.sheet.tables import variables

Row = tuple[str, str, str, str, str]
_PEAK_MEMORY = """
import xlrel
from tests.reference import REFERENCES
xlrel.monte_carlo(REFERENCES["column"].problem, samples=10**8)
print(next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def report(folder: Path) -> None:
    parts = (_one_form, _crude, _thousand, _results_file, _design_sheet, _solved_row, _whole_process, _memory, _scaling)
    print_table(row for rows in parts for row in rows(folder))


def print_table(rows: Iterable[Row]) -> None:
    print("| Work | xlrel | Compared with | Ratio | Target |\n|---|---|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def _seconds(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """The median time of each. They take turns, so that a busy machine slows them alike."""
    times: list[list[float]] = [[] for _ in works]
    for _, (work, found) in itertools.product(range(repeats), zip(works, times, strict=True)):
        started = time.perf_counter()
        work()
        found.append(time.perf_counter() - started)
    return list(map(statistics.median, times))


def _run(*args: object) -> None:
    status, _, complaint = command("run", *args, "--json")
    if status:
        raise RuntimeError(f"xlrel run ended with status {status}: {complaint}")


def _own_caches(module: Any) -> list[Any]:
    return [
        item for item in vars(module).values() if hasattr(item, "cache_clear") and item.__module__ == module.__name__
    ]


def _one_form(_: Path) -> Iterator[Row]:
    host = MemoryHost({"A1": COLUMN_TABLE, "F1": COLUMN.g}, is_live=True)
    caches = [cache for module in (text, nodes, program, space, variables) for cache in _own_caches(module)]

    def from_raw_cells() -> None:
        for remembered in caches:
            remembered.cache_clear()
        live.recent_analyses.clear()
        beta: Any = live.call("RELIAB_FORM", [area("F1"), area("A1:D8")], host, CALLER)[0][1]
        if abs(beta - COLUMN.beta) > 1e-4:
            raise RuntimeError(f"beta is {beta}")

    ours, theirs = _seconds(from_raw_cells, lambda: design_point_analysis(COLUMN), repeats=100)
    yield (
        "One `RELIAB_FORM` from raw cells",
        f"{1e3 * ours:.1f} ms",
        f"OpenTURNS {1e3 * theirs:.1f} ms",
        f"{theirs / ours:.1f}×",
        "2×",
    )


def _crude(_: Path) -> Iterator[Row]:
    def in_openturns() -> None:
        simulation = ot.ProbabilitySimulationAlgorithm(failure_event(COLUMN)[0], ot.MonteCarloExperiment())
        simulation.setBlockSize(10_000)
        simulation.setMaximumOuterSampling(1000)
        simulation.setMaximumCoefficientOfVariation(0)
        simulation.run()

    def drawing_alone() -> None:
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(lambda index: generator(0, index).standard_normal((7, BLOCK)).size, range(10**7 // BLOCK)))

    ours, drawing = _seconds(lambda: xlrel.monte_carlo(COLUMN.problem, samples=10**7), drawing_alone, repeats=5)
    (theirs,) = _seconds(in_openturns, repeats=1)
    yield "Crude Monte Carlo, 10⁷ samples", f"{ours:.2f} s", f"OpenTURNS {theirs:.2f} s", f"{theirs / ours:.1f}×", "8×"
    yield "The same", f"{ours:.2f} s", f"drawing the normals alone {drawing:.2f} s", f"{drawing / ours:.0%}", "75%"


def _thousand(folder: Path) -> Iterator[Row]:
    def in_a_loop() -> None:
        for load in workloads.loads(1000):
            design_point_analysis(COLUMN._replace(variables=COLUMN.variables | {"P": xlrel.Gumbel(load, 8000)}))

    (theirs,), cases = _seconds(in_a_loop, repeats=1), workloads.column_cases(folder, 1000)
    for work, formula, values, args in (
        ("1,000 cases by `--cases`", "=RELIAB_FORM(F1,A1:D8)", 0, ("--cases", cases)),
        ("A sweep of 1,000 values", '=RELIAB_SWEEP("P",Z1:Z1000,F1,A1:D8)', 1000, ()),
    ):
        book = workloads.column_book(folder, formula, values)
        (ours,) = _seconds(lambda: _run(book, *args), repeats=5)  # noqa: B023
        yield work, f"{ours:.2f} s", f"OpenTURNS in a loop {theirs:.1f} s", f"{theirs / ours:.0f}×", "25×"


def _results_file(folder: Path) -> Iterator[Row]:
    args = workloads.column_book(folder, "=RELIAB_FORM(F1,A1:D8)"), "--cases", workloads.column_cases(folder, 10_000)
    written, printed = _seconds(lambda: _run(*args, "--out", folder / "results.xlsx"), lambda: _run(*args), repeats=1)
    ratio = f"{written / printed:.2f}×"
    yield "10,000 cases to .xlsx", f"{written:.1f} s", f"without the file {printed:.1f} s", ratio, "at most 2×"


def _design_sheet(folder: Path) -> Iterator[Row]:
    book = workloads.beam_sheet(folder, 50, "=RELIAB_MC(F1,A1:D7)")
    rate = 10**6 / _seconds(lambda: _run(book))[0]
    work, ours = "Sampling a sheet of 401 formulas", f"{rate:,.0f} a second"
    if uno_python() is None:
        yield work, ours, "LibreOffice is not installed", "", "1,000×"
        return
    inputs = np.array([8, 12, 60, 400, 900, 0.45]) * np.random.default_rng(0).normal(1, 0.03, (1000, 6))
    with Calc(folder / "profile") as calc:
        sheet = calc.open(workloads.beam_sheet(folder, 50))
        theirs = len(inputs) / sheet.timed([f"C{row}" for row in range(2, 8)], inputs.tolist(), "F1")[0]
    yield work, ours, f"LibreOffice {theirs:,.0f} a second", f"{rate / theirs:,.0f}×", "1,000×"


def _solved_row(folder: Path) -> Iterator[Row]:
    books = [workloads.sampled_slope(folder, kind) for kind in ("solved", "constant")]
    solved, fixed = _seconds(lambda: _run(books[0]), lambda: _run(books[1]))
    work = "10⁶ samples of the slope template"
    yield work, f"{solved:.2f} s", f"with its factor fixed {fixed:.2f} s", f"{solved / fixed:.1f}×", "at most 10×"


def _whole_process(_: Path) -> Iterator[Row]:
    def python(*args: str) -> Callable[[], object]:
        return lambda: subprocess.run([sys.executable, *args], check=True, capture_output=True)

    run, imports = (
        python("-m", "xlrel", "run", str(template_path("shear-beam"))),
        python("-c", "import numpy, scipy.special, openpyxl"),
    )
    ours, floor = _seconds(run, imports, repeats=7)
    yield (
        "`xlrel run` on the shear beam",
        f"{ours:.2f} s",
        f"its imports alone {floor:.2f} s",
        f"{ours / floor:.2f}×",
        "at most 2×",
    )


def _memory(_: Path) -> Iterator[Row]:
    if sys.platform == "linux":
        kilobytes = int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY]))
        yield "10⁸ samples, peak memory", f"{kilobytes / 1024:.0f} MB", "", "", "under 300 MB"


def _scaling(folder: Path) -> Iterator[Row]:
    call = '=RELIAB_MC(F1,A1:D7,,"samples=1000")'
    sheets = [workloads.beam_sheet(folder, stations, call) for stations in (250, 2500)]
    book, cases = (
        workloads.column_book(folder, "=RELIAB_FORM(F1,A1:D8)"),
        [workloads.column_cases(folder, n) for n in (300, 3000)],
    )
    pairs: dict[str, list[Callable[[], object]]] = {
        "20,000 formulas": [lambda: _fresh_run(sheets[0]), lambda: _fresh_run(sheets[1])],
        "3,000 cases": [lambda: _run(book, "--cases", cases[0]), lambda: _run(book, "--cases", cases[1])],
        "10⁸ samples": [lambda n=n: xlrel.monte_carlo(COLUMN.problem, samples=n) for n in (10**7, 10**8)],  # type: ignore[misc]
    }
    for work, pair in pairs.items():
        small, large = _seconds(*pair)
        yield work, f"{large:.2f} s", f"a tenth of that {small:.2f} s", f"{large / small:.1f}×", "at most 12×"


def _fresh_run(book: Path) -> None:
    parsed.cache_clear()
    shapes.shapes_met.cache_clear()
    _run(book)

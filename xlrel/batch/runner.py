"""Runs workbooks and their cases in order, on every core once the work is long enough to repay it."""

import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from xlrel.batch.added_calls import MarginArguments
from xlrel.batch.cases.cases_file import Case, CasesFile
from xlrel.batch.cases.targets import Target, Targets
from xlrel.batch.headless import Headless, Record
from xlrel.core.errors import FileError, ModelError, XlrelError
from xlrel.core.memory import collect_if_due
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Constant
from xlrel.methods.sampling.blocks import cores
from xlrel.sheet.cells.scenario import Scenario

_SECONDS_A_TASK = 0.5
_MOST_CASES_A_TASK = 250
_SECONDS_THAT_REPAY_PROCESSES = 3.0


class Task(NamedTuple):
    path: Path
    cases: list[Case] | None  # None runs the workbook once, with `settings`
    settings: Sequence[tuple[str, str]] = ()
    margin_args: MarginArguments | None = None


@dataclass(slots=True)
class Finished:
    records: list[Record]
    units: int = 1
    unreadable: bool = False
    unread: set[Cell] = field(default_factory=set)  # changed cells on which no result depended
    seconds: float = 0.0


@lru_cache(maxsize=1)
def opened(path: Path, margin_args: MarginArguments | None) -> Headless:
    headless = Headless(path, margin_args)
    if not headless.formulas:
        raise FileError(f"{path} has no RELIAB_ formula; to analyse it as it is, give --margin and --variables")
    return headless


def fixed_changes(headless: Headless, settings: Sequence[tuple[str, str]]) -> dict[Target, Constant]:
    targets, changes = Targets(headless), dict[Target, Constant]()
    for heading, text in settings:
        try:
            target = targets.find(heading)
            if any(other.place == target.place for other in changes):
                raise ModelError(f"{target.place} is set twice")
            value = target.read(text, None if "," in text else ".")
            changes[target.holding(value)] = value
        except ModelError as error:
            raise FileError(f"--set {heading}: {error}") from None
    return changes


def scenario_of(headless: Headless, changes: Mapping[Cell | str, Constant], one_of_many: bool = False) -> Scenario:
    if not changes:
        return headless.book.unchanged
    cells = {place: value for place, value in changes.items() if isinstance(place, Cell)}
    parameters = {place: value for place, value in changes.items() if isinstance(place, str)}
    return Scenario(headless.book, cells, parameters, one_of_many)  # type: ignore[arg-type]


def run_task(task: Task) -> Finished:
    try:
        headless = opened(task.path, task.margin_args)
        cases = task.cases or [Case(None, fixed_changes(headless, task.settings))]
    except FileError as error:
        return Finished([Record.failed(task.path, error)], unreadable=True)
    started = time.perf_counter()
    runs = [(case, {target.place: value for target, value in case.changes.items()}) for case in cases]
    scenarios = [scenario_of(headless, changes, task.cases is not None) for case, changes in runs if not case.error]
    results, finished = iter(headless.run(scenarios)), Finished([], len(cases))
    for case, changes in runs:
        for record in [Record.failed(task.path, ModelError(case.error))] if case.error else next(results):
            record.case, record.inputs = case.label, {target.heading: value for target, value in case.changes.items()}
            record.labels, record.changes = case.passed_on or {}, changes
            for diagnostic in (
                *case.diagnostics,
                *(diagnostic for target in case.changes for diagnostic in target.diagnostics),
            ):
                record.add_warning(diagnostic)
            finished.records.append(record)
    if not any(record.error for record in finished.records):
        finished.unread = set(scenarios[0].cells).difference(*(scenario.changes_read for scenario in scenarios))
    finished.seconds = time.perf_counter() - started
    return finished


class Run:
    def __init__(
        self,
        paths: Sequence[Path],
        settings: Sequence[tuple[str, str]],
        cases: CasesFile | None,
        is_gate: bool = False,
        margin_args: MarginArguments | None = None,
    ) -> None:
        opened.cache_clear()
        self._paths, self._settings, self._cases = paths, settings, cases
        self._is_gate, self._margin_args = is_gate, margin_args
        self.total = len(paths) * (max(len(cases.rows) - 1, 1) if cases else 1)
        self._cases_a_task = 1
        self.notes: dict[str, None] = {}  # each once, in order

    def results(self) -> Iterator[Finished]:
        tasks, done, started = self._tasks(), 0, time.perf_counter()
        for task in tasks:
            collect_if_due()
            yield (finished := self._paced(run_task(task) if isinstance(task, Task) else task))
            done, elapsed = done + finished.units, time.perf_counter() - started
            pace = finished.seconds / finished.units if self._cases else elapsed / done
            if _repays_processes(elapsed, pace, self.total - done):
                yield from map(self._paced, _in_processes(tasks))

    def _paced(self, finished: Finished) -> Finished:
        affordable = _SECONDS_A_TASK * finished.units / max(finished.seconds, 1e-6)
        self._cases_a_task = int(max(1, min(affordable, 16 * self._cases_a_task, _MOST_CASES_A_TASK)))
        return finished

    def _tasks(self) -> Iterator[Task | Finished]:
        for path in self._paths:
            if self._cases is None:
                yield Task(path, None, self._settings, self._margin_args)
                continue
            try:
                cases = self._cases_of(opened(path, self._margin_args), self._cases)
            except XlrelError as error:
                yield Finished([Record.failed(path, error)], self.total // len(self._paths), unreadable=True)
                continue
            first, self._cases_a_task = 0, 1
            while first < len(cases):
                part = cases[first : first + self._cases_a_task]
                first += len(part)
                yield Task(path, part, margin_args=self._margin_args)

    def _cases_of(self, headless: Headless, file: CasesFile) -> list[Case]:
        fixed = fixed_changes(headless, self._settings)
        cases, notes = file.cases(Targets(headless), runs_totals=self._is_gate)
        self.notes |= dict.fromkeys(notes)
        if twice := {target.place for target in fixed} & {target.place for case in cases for target in case.changes}:
            raise FileError(f"both --set and the cases file set {twice.pop()}")
        return [case._replace(changes=fixed | case.changes) for case in cases] if fixed else cases


def _repays_processes(elapsed: float, seconds_each: float, remaining: int) -> bool:
    """Decide whether to start worker processes. That takes about a second, and early timings are mostly warm-up."""
    return cores() > 1 and remaining > 1 and elapsed > 0.8 and seconds_each * remaining > _SECONDS_THAT_REPAY_PROCESSES


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _in_processes(tasks: Iterator[Task | Finished]) -> Iterator[Finished]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    workers = min(cores(), 60)  # Windows can wait on no more
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _leave_interrupts_to_the_parent)
    waiting: deque[Callable[[], Finished]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(run_task, task).result if isinstance(task, Task) else lambda done=task: done)  # type: ignore[misc]
            if len(waiting) > 2 * workers:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()
    except BrokenExecutor:
        raise FileError("a worker process ended unexpectedly, perhaps for lack of memory") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.terminate()

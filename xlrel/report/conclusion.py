"""What a report says first: the lowest beta against the target, and all that casts doubt on it."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from xlrel.batch.headless import Record
from xlrel.batch.judgement import Judgement, judge, judge_together
from xlrel.practice.closed_forms import to_pf
from xlrel.report import figures, words
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Shape

_MOST_NOTES = 12


class Line(NamedTuple):
    """One result, or the lowest of one case."""

    name: str
    method: str
    beta: float | None
    pf: float | None
    is_bound: bool  # no failure was seen, so beta is only known to be above this
    judgement: Judgement
    inputs: Sequence[object] = ()


class Note(NamedTuple):
    kind: str
    places: list[str]
    text: str


class Conclusion(NamedTuple):
    """`worst` are the records of the case that the details describe, and `lines` its results."""

    lowest: Line | None
    passes: bool | None
    reason: str
    notes: list[Note]
    more_notes: int
    worst: list[Record] | None
    lines: list[Line]
    not_judged: list[str]  # the cells of tables that have a beta in each row
    cases: list[Line]  # the lowest first
    headings: list[str]
    chart: str | None


def conclusion_of(records: Sequence[Record], target: float | None) -> Conclusion:
    # A workbook's cases may share a label, but never their changes.
    cases = [list(group) for _, group in itertools.groupby(records, lambda record: id(record.changes))]
    has_cases = records[0].case is not None
    headings = list(dict.fromkeys(heading for record in records for heading in (*record.labels, *record.inputs)))
    by_case = [_case_line(case, target, headings) for case in cases]
    ran = [(line, case) for line, case in zip(by_case, cases, strict=True) if case[0].cell]
    lowest, worst = min(ran, key=lambda pair: (pair[0].beta is None, pair[0].beta), default=(None, None))
    lowest = lowest if lowest and lowest.beta is not None else None
    passes, reason = _overall(judge_together(records, target), lowest, target)
    notes = _notes(records)
    return Conclusion(
        lowest,
        passes,
        reason,
        notes[:_MOST_NOTES],
        max(len(notes) - _MOST_NOTES, 0),
        worst,
        [_line(record, target) for record in worst or () if record.beta is not None or record.error],
        [str(record.cell) for record in worst or () if _has_many_betas(record)],
        sorted(by_case, key=lambda line: (line.beta is not None, line.beta)) if has_cases else [],
        headings,
        figures.cases([(line.name, line.beta, line.judgement) for line in by_case], target) if has_cases else None,
    )


def _has_many_betas(record: Record) -> bool:
    function = FUNCTIONS.get(record.function or "")
    return function is not None and function.shape is Shape.SWEEP and not record.error


def _line(record: Record, target: float | None) -> Line:
    beta, rows = None if record.error else record.beta, record.values
    is_bound = rows[0][0] == "beta" and len(rows) > 1 and rows[1][1] == 0 and type(rows[0][1]) is not float
    pf = None if beta is None else to_pf(beta)
    method = words.METHODS.get(record.function or "", record.function or "")
    return Line("" if record.is_added else str(record.cell or ""), method, beta, pf, is_bound, judge(record, target))


def _case_line(case: Sequence[Record], target: float | None, headings: Sequence[str]) -> Line:
    lines = (_line(record, target) for record in case)
    lowest, given = (
        min(lines, key=lambda line: (line.beta is None, line.beta or 0)),
        {**case[0].labels, **case[0].inputs},
    )
    inputs = [given.get(heading) for heading in headings]
    return lowest._replace(name=case[0].case or lowest.name, judgement=judge_together(case, target), inputs=inputs)


def _overall(judgement: Judgement, lowest: Line | None, target: float | None) -> tuple[bool | None, str]:
    """Return whether the workbook passes (None with no target), and the sentence that says why."""
    passes = None if target is None else lowest is not None and judgement is Judgement.PASSES
    if lowest is None:
        return passes, "No result gives a single reliability index."
    if judgement is Judgement.ERROR:
        return passes, "Some results are missing, and they could be lower."
    if target is None:
        caveat = " A result with a warning may be wrong." if judgement is Judgement.WARNING else ""
        return passes, f"No target was given.{caveat}"
    reasons = {
        Judgement.BELOW_TARGET: "beta is below the target.",
        Judgement.WARNING: "beta reaches the target, but a result with a warning may be wrong.",
        Judgement.PASSES: "beta reaches the target.",
    }
    return passes, reasons[judgement]


def _notes(records: Sequence[Record]) -> list[Note]:
    """Each text once, errors first."""
    places: dict[tuple[str, str], dict[str, None]] = {}
    for record in records:
        place = record.case or ("" if record.is_added else str(record.cell or ""))
        for key in [("Error", record.error)] if record.error else [("Warning", text) for text in record.warnings]:
            places.setdefault(key, {})[place] = None
    notes = [Note(kind, list(filter(None, where)), text) for (kind, text), where in places.items()]
    return sorted(notes, key=lambda note: note.kind)

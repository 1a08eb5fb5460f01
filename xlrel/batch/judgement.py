"""Whether a result passes. The --min-beta gate, the result files and the report all ask here."""

from collections.abc import Iterable
from enum import StrEnum

from xlrel.batch.headless import Record


class Judgement(StrEnum):
    """The worst comes first. Each value is the word that the report prints."""

    BELOW_TARGET = "fails"
    ERROR = "no result"
    WARNING = "warning"
    PASSES = "passes"
    NOT_JUDGED = ""  # there is no target, or the result is not a beta

    @property
    def is_failure(self) -> bool:
        return self not in (Judgement.PASSES, Judgement.NOT_JUDGED)


def judge(record: Record, target: float | None) -> Judgement:
    """Judge one result against the target beta. warnings=allow counts only where there is a target to pass."""
    if record.error:
        return Judgement.ERROR
    if target is not None and record.beta is not None and record.beta < target:
        return Judgement.BELOW_TARGET
    if record.warnings and (target is None or not record.allows_warnings):
        return Judgement.WARNING
    return Judgement.NOT_JUDGED if target is None or record.beta is None else Judgement.PASSES


def judge_together(records: Iterable[Record], target: float | None) -> Judgement:
    """Return the worst of the results' judgements."""
    return min({judge(record, target) for record in records}, key=list(Judgement).index)

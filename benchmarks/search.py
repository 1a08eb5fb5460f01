"""How often FORM is wrong without a warning, or warns without need, on generated problems with exact answers."""

import statistics
import time
import warnings
from collections import Counter
from typing import NamedTuple

import xlrel
from benchmarks import shapes
from benchmarks.branches import KINDS, Branched, branched

BETA_TOLERANCE = 2e-3
MUST_WARN, MUST_NOT_WARN = 3.0, 0.15


class Verdict(NamedTuple):
    is_wrong: bool
    is_silent: bool  # status ok, with a wrong beta or a pf over three times FORM's
    is_harmless: bool  # pf is within 15% of FORM's
    warns: bool
    form_seconds: float


def judge_form(known: Branched) -> Verdict:
    problem, started = known.problem, time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        result = xlrel.form(problem)
    is_wrong, factor = abs(result.beta - known.beta) > BETA_TOLERANCE, known.pf / result.pf
    is_silent = not result.warnings and (is_wrong or factor > MUST_WARN)
    is_harmless = abs(factor - 1) <= MUST_NOT_WARN
    return Verdict(is_wrong, is_silent, is_harmless, bool(result.warnings), time.perf_counter() - started)


def is_checked_well(known: Branched) -> bool:
    with warnings.catch_warnings(action="ignore"):
        result = xlrel.check(known.problem)
    return not result.warnings and abs(result.pf / known.pf - 1) <= 0.05


def report(first_seed: int, count: int) -> None:
    _report_branches(first_seed, count)
    _report_shapes(first_seed, count)


def _report_shapes(first_seed: int, count: int) -> None:
    generated = [shapes.shaped(seed) for seed in range(first_seed, first_seed + count)]
    print("| Awkward shapes | Problems | Wrong β | Wrong with status ok |\n|---|---|---|---|")
    for title, given in (("As formulas", lambda problem: problem), ("As Python functions", shapes.as_function)):
        results = [(known, xlrel.form(given(known.problem))) for known in generated]
        wrong = [(known.kind, result) for known, result in results if abs(result.beta - known.beta) > BETA_TOLERANCE]
        silent = Counter(kind for kind, result in wrong if not result.warnings)
        kinds = ", ".join(f"{kind} {number}" for kind, number in silent.most_common())
        print(f"| {title} | {count:,} | {len(wrong)} | {silent.total()}{f' ({kinds})' if kinds else ''} |")
    print()


def _report_branches(first_seed: int, count: int) -> None:
    rows: dict[str, list[tuple[Verdict, bool]]] = {kind: [] for kind in [*KINDS, "all"]}
    for known in map(branched, range(first_seed, first_seed + count)):
        outcome = judge_form(known), is_checked_well(known)
        rows[known.kind].append(outcome)
        rows["all"].append(outcome)
    print(
        "| Kind | Problems | Wrong β | Wrong with status ok | Warnings | Needless warnings | Median time | "
        "`RELIAB_CHECK` ok and within 5% |\n|---|---|---|---|---|---|---|---|"
    )
    for kind, outcomes in rows.items():
        if not outcomes:
            continue
        verdicts, checks = zip(*outcomes, strict=True)
        wrong, silent, harmless, warned, seconds = zip(*verdicts, strict=True)
        needless = sum(verdict.warns for verdict in verdicts if verdict.is_harmless)
        print(
            f"| {kind} | {len(verdicts):,} | {sum(wrong)} | {sum(silent)} | {sum(warned)} | "
            f"{needless} of {sum(harmless)} | {statistics.median(seconds):.2f} s | {sum(checks):,} |"
        )
    print()

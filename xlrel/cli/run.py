"""`xlrel run`."""

import argparse
import glob
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlrel.batch.added_calls import MarginArguments
from xlrel.batch.cases.cases_file import CasesFile
from xlrel.batch.headless import Record
from xlrel.batch.judgement import Judgement, judge
from xlrel.batch.output import console, result_files
from xlrel.batch.output.progress_line import Progress
from xlrel.batch.output.replaceable import check_replaceable
from xlrel.batch.runner import Run, opened, scenario_of
from xlrel.batch.unused_inputs import factors_left
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import FileError
from xlrel.core.progress import doing
from xlrel.core.safe_files import check_writable
from xlrel.formula.addresses import Cell
from xlrel.sheet.tables.captions import Captions

INTERRUPTED = 130  # the shell's own status after Ctrl-C
_MOST_COMPLAINTS = 20


def add_commands(commands: Any) -> None:
    summary = "evaluate every RELIAB_ cell, or any cell as a margin, with no spreadsheet program"
    parser = commands.add_parser("run", help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("books", nargs="+", metavar="BOOK", help=".xlsx or .xlsm files; they are never written to")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    parser.add_argument(
        "--set", action="append", default=[], type=_setting, metavar="CELL=VALUE", dest="settings",
        help="change a cell, a defined name or a variable's parameter (Fy, Fy.sd); can be repeated",
    )  # fmt: skip
    parser.add_argument("--cases", type=Path, metavar="FILE", help="run once for each row of a CSV or .xlsx table")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the results to an .xlsx or .csv file")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a printable report")
    parser.add_argument(
        "--min-beta", type=_finite, metavar="B", help="exit with 1 if a beta is below B or has a warning"
    )
    untouched = parser.add_argument_group("for a workbook with no RELIAB_ cell")
    untouched.add_argument("--margin", metavar="CELL", help="the limit state: a cell, a name, or a formula with its =")
    untouched.add_argument("--variables", type=Path, metavar="FILE", help="the variables table, as CSV or .xlsx")
    untouched.add_argument("--correlation", type=Path, metavar="FILE", help="a matrix, or rows of name, name, rho")
    untouched.add_argument("--options", metavar="TEXT", help='such as "fails=above, threshold=1"')
    title = parser.add_argument_group("for the report's title block")
    for flag in ("--project", "--member", "--prepared-by", "--checked-by"):
        title.add_argument(flag, metavar="TEXT", default="")
    parser.set_defaults(command=_run)


def _setting(text: str) -> tuple[str, str]:
    heading, equals, value = text.partition("=")
    if not heading.strip() or not equals:
        raise argparse.ArgumentTypeError(f"write CELL=VALUE, such as Beam!B4=120, not {text!r}")
    return heading, value


def _finite(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number with a decimal point")


def _books(patterns: Sequence[str]) -> list[Path]:
    """Windows shells leave * to the program. A pattern passes over the lock files of open workbooks."""
    paths = []
    for pattern in patterns:
        is_pattern = ("*" in pattern or "?" in pattern) and not Path(pattern).exists()
        matches = sorted(glob.glob(pattern)) if is_pattern else []  # noqa: PTH207
        paths += [Path(match) for match in matches or [pattern]]
    return [path for path in paths if not path.name.startswith("~$")] or paths


def _check_outputs(args: argparse.Namespace, inputs: Sequence[Path]) -> None:
    for flag, path, suffixes in (
        ("--out", args.out, result_files.SUFFIXES),
        ("--report", args.report, (".html", ".htm")),
    ):
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise FileError(f"{flag} needs a file name that ends in {' or '.join(suffixes)}")
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise FileError(f"{flag} {path} is also an input, and inputs are never written to")
        check_writable(path)
    if args.out:
        check_replaceable(args.out)


def _margin_args(args: argparse.Namespace) -> MarginArguments | None:
    if args.margin is not None:
        return MarginArguments(args.margin, args.variables, args.correlation, args.options)
    for flag in ("variables", "correlation", "options"):
        if getattr(args, flag) is not None:
            raise FileError(f"--{flag} needs --margin, the cell that the check ends in")
    return None


def _run(args: argparse.Namespace) -> int:
    books, margin_args = _books(args.books), _margin_args(args)
    _check_outputs(args, [*books, *filter(None, [args.cases, args.variables, args.correlation])])
    cases = CasesFile.read(args.cases) if args.cases else None
    if cases and cases.is_encoding_guessed:
        _complain(
            [f"{cases.path} is not UTF-8 and was read as Windows-1252; if labels look wrong, save it as CSV UTF-8"]
        )
    run = Run(books, args.settings, cases, is_gate=args.min_beta is not None, margin_args=margin_args)
    records: list[Record] = []
    unread: dict[str, set[Cell]] = {}
    status = 0
    try:
        with Progress(run.total) as progress:
            for finished in run.results():
                if finished.unreadable and len(books) == 1:
                    raise FileError(finished.records[0].error)
                records += finished.records
                status = 2 if finished.unreadable else status
                if not all(record.cell is None for record in finished.records):
                    unread[finished.records[0].book] = (
                        unread.get(finished.records[0].book, finished.unread) & finished.unread
                    )
                progress.advance(finished.units)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except FileError as error:
        if not records:
            raise
        _complain([str(error)])
        status = 2
    _complain([*run.notes, *(_factors_left(records, margin_args) if margin_args and status != INTERRUPTED else ())])
    if status == INTERRUPTED:
        _complain([f"interrupted; {len(records):,} finished results are kept"])
        if not records:
            return status
    for record in records:
        if idle := unread.get(record.book):
            note = Diagnostic(
                Concern.IDLE_CHANGE,
                f"no result depends on the changed cell {min(idle)}; to change a variable's mean, give its name",
                sorted(idle),
            )
            record.add_warning(note)
    _complain(
        [
            f"warning: no result of {book} depends on the changed cell {cell}"
            for book, idle in unread.items()
            for cell in idle
        ]
    )
    _deliver(args, books, records, is_complete=status != INTERRUPTED)
    misses = [] if args.min_beta is None else _misses(records, args.min_beta, len(books) > 1)
    sys.stdout.flush()
    _complain(misses)
    if (args.cases or args.min_beta is not None) and (lowest := _lowest(records, len(books) > 1)):
        print(console.printable(lowest), file=sys.stderr if args.json else sys.stdout)
    return status or int(bool(misses) or any(record.error for record in records))


def _factors_left(records: Sequence[Record], margin_args: MarginArguments) -> list[str]:
    """Note the design factors left in the last workbook that gave a beta, which is usually still cached."""
    record = next((record for record in reversed(records) if record.beta is not None), None)
    if record is None:
        return []
    headless = opened(Path(record.book), margin_args)
    requests = headless.studies(headless.formulas[0], scenario_of(headless, record.changes))
    remarks = (factors_left(request.scenario, request.study, Captions(headless.file)) for request in requests)
    return [f"note: {remark}" for remark in remarks if remark]


def _deliver(args: argparse.Namespace, books: Sequence[Path], records: Sequence[Record], is_complete: bool) -> None:
    if args.out:
        result_files.write_results(args.out, records, args.min_beta)
    if args.report and is_complete:
        from xlrel.report import Job, TitleBlock, write_report

        title = TitleBlock(args.project, args.member, args.prepared_by, args.checked_by)
        with Progress(), doing(lambda: f"writing {args.report.name}"):
            write_report(args.report, records, Job(title, _margin_args(args), args.cases, args.min_beta))
    if args.json:
        print(result_files.to_json({"results": list(map(result_files.json_record, records))}))
    elif args.out and args.cases:
        errors, warnings = sum(bool(r.error) for r in records), sum(bool(r.warnings) for r in records)
        print(f"{len(records):,} results in {args.out}: {errors:,} with an error, {warnings:,} with a warning")
    else:
        print((console.case_table if args.cases else console.full_tables)(records, len(books) > 1))


def _place(record: Record, with_books: bool) -> str:
    parts = (with_books and record.book, record.case, record.cell, record.is_added and record.function)
    return " ".join(str(part) for part in parts if part)


def _lowest(records: Sequence[Record], with_books: bool) -> str | None:
    """Describe the lowest beta, and say if results with an error could be lower still."""
    betas = [(record.beta, record) for record in records if record.beta is not None and not record.error]
    if not betas:
        return None
    beta, record = min(betas, key=lambda pair: pair[0])
    warned = ", with a warning" if record.warnings else ""
    errors = sum(bool(record.error) for record in records)
    unknown = f"; {errors:,} with an error could be lower" if errors else ""
    return f"lowest beta {beta:.4f}: {_place(record, with_books)}{warned}{unknown}"


def _misses(records: Sequence[Record], lowest: float, with_books: bool) -> list[str]:
    found = [
        f"{_place(record, with_books)}: {_why_missed(record, judgement, lowest)}"
        for record in records
        if (judgement := judge(record, lowest)).is_failure
    ]
    judged = {record.book for record in records if record.beta is not None or record.error}
    return found + [
        f"{book}: no cell gives a beta for --min-beta to judge" for book in {r.book for r in records} - judged
    ]


def _why_missed(record: Record, judgement: Judgement, lowest: float) -> str:
    if judgement is Judgement.BELOW_TARGET:
        return f"beta {record.beta:.4f} is below {lowest:g}"
    return "has an error" if judgement is Judgement.ERROR else f"has a warning: {record.warnings[0]}"


def _complain(lines: Sequence[str]) -> None:
    more = [f"and {len(lines) - _MOST_COMPLAINTS:,} more"] if len(lines) > _MOST_COMPLAINTS else []
    for line in [*lines[:_MOST_COMPLAINTS], *more]:
        print(f"xlrel: {console.printable(line)}", file=sys.stderr)

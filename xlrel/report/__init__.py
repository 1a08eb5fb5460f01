"""One self-contained, printable HTML page for a design file. It has no script, and every text is escaped."""

import hashlib
import itertools
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import jinja2

from xlrel import __version__
from xlrel.batch.added_calls import MarginArguments
from xlrel.batch.headless import Record
from xlrel.batch.judgement import Judgement
from xlrel.batch.output.console import printable
from xlrel.batch.runner import opened
from xlrel.core.safe_files import read_bytes, replacing
from xlrel.report import words
from xlrel.report.analyses import Details, details_of
from xlrel.report.conclusion import Conclusion, conclusion_of


class TitleBlock(NamedTuple):
    project: str = ""
    member: str = ""
    prepared_by: str = ""
    checked_by: str = ""


class Job(NamedTuple):
    title: TitleBlock
    margin_args: MarginArguments | None
    cases: Path | None
    target: float | None


class Source(NamedTuple):
    role: str
    name: str
    digest: str


class Chapter(NamedTuple):
    """One workbook. It has no `details` if nothing of it could be run."""

    name: str
    sources: list[Source]
    conclusion: Conclusion
    details: Details | None


def write_report(path: Path, records: Sequence[Record], job: Job) -> None:
    books = itertools.groupby(records, lambda record: record.book)
    chapters = [_chapter(Path(book), list(group), job) for book, group in books]
    page = _pages().get_template("report.html")
    text = page.render(job=job, chapters=chapters, version=__version__, today=date.today().isoformat())
    with replacing(path) as temporary:
        temporary.write_text(text, "utf-8", errors="replace")


def _chapter(path: Path, records: list[Record], job: Job) -> Chapter:
    conclusion = conclusion_of(records, job.target)
    if conclusion.worst is None:
        return Chapter(path.name, [], conclusion, None)
    tables = job.margin_args or MarginArguments("")
    files = {"Workbook": path, "Variables": tables.variables, "Correlation": tables.correlation, "Cases": job.cases}
    sources = [
        Source(role, file.name, hashlib.sha256(read_bytes(file)).hexdigest()) for role, file in files.items() if file
    ]
    return Chapter(path.name, sources, conclusion, details_of(opened(path, job.margin_args), conclusion.worst))


def _pages() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    pages.filters.update(number=words.number, fixed=words.fixed, probability=words.probability, said=words.said)
    pages.globals["Judgement"] = Judgement
    return pages

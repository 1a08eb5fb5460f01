"""`xlrel inputs`."""

import argparse
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from xlrel.batch.added_calls import MarginArguments
from xlrel.batch.headless import Headless
from xlrel.batch.inputs import write_variables
from xlrel.batch.output import result_files
from xlrel.batch.output.console import aligned, formatted, printable
from xlrel.core.errors import FileError, listing
from xlrel.core.safe_files import check_writable
from xlrel.formula.addresses import Cell
from xlrel.sheet.functions.reading import INPUTS_HEADER, input_row
from xlrel.sheet.review.design_factors import ADVICE, numbers_in_formulas
from xlrel.sheet.study.inputs import Inputs, inputs_behind

_MOST_PRINTED = 60
_LONGEST_LABEL = 48
_MOST_FORMULAS_NAMED = 8
_LINE = 110


def add_commands(commands: Any) -> None:
    summary = "list the typed numbers behind a margin, the most influential first"
    parser = commands.add_parser("inputs", help=summary, description=summary, allow_abbrev=False)
    parser.add_argument("book", type=Path, metavar="BOOK", help="an .xlsx or .xlsm file; it is never written to")
    parser.add_argument("--margin", required=True, metavar="CELL", help="a cell, a name, or a formula with its =")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write a variables table to complete: .csv or .xlsx")
    parser.add_argument("--all", action="store_true", help=f"print more than the first {_MOST_PRINTED}")
    parser.set_defaults(command=_inputs)


def _inputs(args: argparse.Namespace) -> int:
    if args.out:
        _check_output(args.out)
    headless = Headless(args.book, MarginArguments(args.margin))
    assert headless.added is not None
    margin = headless.added.margin
    found = inputs_behind(headless.book.unchanged, margin, headless.formulas[0].area.cell(0, 0))
    if args.out:
        write_variables(args.out, found.ranked)
    shown = found.ranked if args.all else found.ranked[:_MOST_PRINTED]
    rows = [[cell, _shortened(label), *rest] for cell, label, *rest in map(input_row, shown)]
    value = formatted(headless.book.unchanged.constant(margin))
    print(printable(f"{args.margin} is {value}. change is how far it moves when a number rises by 1%."), end="\n\n")
    print("\n".join(aligned([INPUTS_HEADER, *rows])))
    if len(shown) < len(found.ranked):
        print(f"... and {len(found.ranked) - len(shown):,} with less effect; --all prints them")
    for paragraph in _advice(headless, found, args.out):
        print("\n" + textwrap.fill(printable(paragraph), _LINE, break_on_hyphens=False, break_long_words=False))
    return 0


def _check_output(path: Path) -> None:
    if path.suffix.lower() not in result_files.SUFFIXES:
        raise FileError(f"--out needs a file name that ends in {' or '.join(result_files.SUFFIXES)}")
    if path.exists():  # it may be the table that someone has completed since
        raise FileError(f"--out {path} exists already; choose another name, or delete it")
    check_writable(path)


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 3] + "..."


def _advice(headless: Headless, found: Inputs, out: Path | None) -> list[str]:
    paragraphs = [ADVICE]
    buried = numbers_in_formulas(headless.file, found.formulas)
    if buried.factors:
        paragraphs.append(
            f"Such factors may stand inside formulas too: {_listed(buried.factors)}. "
            "To leave those out, give --margin a formula of the unfactored cells."
        )
    if buried.others:
        paragraphs.append(
            f"Numbers inside formulas are not listed above: {_listed(buried.others)}. "
            "If one is uncertain, add a row for its formula's cell."
        )
    if out:
        paragraphs.append(
            f"Wrote {out}. Give each uncertain row a distribution, its true mean and its cov, and each factor the "
            "distribution constant and the mean 1. Other rows can stay as they are. Then: xlrel run with the same "
            f"book and --margin, --variables {out} and --report FILE.html"
        )
    return paragraphs


def _listed(numbers: Mapping[Cell, Sequence[float]]) -> str:
    places = [f"{' and '.join(f'{x:g}' for x in found)} in {cell}" for cell, found in numbers.items()]
    return listing(places, _MOST_FORMULAS_NAMED)

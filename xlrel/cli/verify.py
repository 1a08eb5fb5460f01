"""`xlrel verify`."""

import argparse
from pathlib import Path
from typing import Any

from xlrel.batch.output.console import printable
from xlrel.batch.output.progress_line import Progress
from xlrel.batch.output.result_files import to_json
from xlrel.batch.verify import verify
from xlrel.formula.addresses import Cell

_MOST_LISTED = 50


def add_commands(commands: Any) -> None:
    summary = "recompute a workbook's own formulas and compare with its stored values"
    parser = commands.add_parser("verify", help=summary, description=summary)
    parser.add_argument("book", type=Path, metavar="BOOK")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(command=_verify)


def _verify(args: argparse.Namespace) -> int:
    with Progress():
        found = verify(args.book)
    if args.json:
        differ = [
            {"sheet": cell.sheet, "cell": cell.address, "stored": a, "computed": b} for cell, a, b in found.differ
        ]
        print(to_json({"agree": found.agree, "unsupported": len(found.unsupported), "differ": differ}))
        return int(bool(found.differ))
    print(f"{found.agree:,} cells agree, {len(found.differ):,} differ, {len(found.unsupported):,} are unsupported")
    for cell, stored, computed in found.differ[:_MOST_LISTED]:
        print(printable(f"  {cell}: stored {stored}, computed {computed}"))
    by_reason: dict[str, list[Cell]] = {}
    for cell, reason in found.unsupported.items():
        by_reason.setdefault(reason, []).append(cell)
    for reason, cells in list(by_reason.items())[:_MOST_LISTED]:
        others = f" and {len(cells) - 1:,} more" if len(cells) > 1 else ""
        print(printable(f"  unsupported: {reason}, in {cells[0]}{others}"))
    return int(bool(found.differ))

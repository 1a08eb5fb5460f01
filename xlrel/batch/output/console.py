"""Results as readable tables."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from xlrel.batch.headless import Record
from xlrel.batch.output.result_files import summary

_LONGEST_COLUMN = 60
_ROWS_OF_A_LONG_COLUMN = 10
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """A workbook's text must not steer the terminal."""
    return _CONTROL.sub(" ", str(text))


def formatted(value: Any, column: Any = None) -> str:
    if type(value) is not float:
        return "" if value is None else str(value).upper() if type(value) is bool else printable(value)
    if column in ("alpha", "importance", "u", "partial_factor"):
        return f"{value:.3f}"
    if value.is_integer() and abs(value) < 1e12:
        return f"{value:.0f}"
    return f"{value:.6g}" if abs(value) >= 100 else f"{value:.5g}" if abs(value) >= 1e-3 else f"{value:.4e}"


def sections(rows: Sequence[Sequence[Any]]) -> list[list[list[Any]]]:
    """A result table's label-and-value rows, and the wider block under them, each without its padding."""
    widths = [max((index + 1 for index, value in enumerate(row) if value not in ("", None)), default=1) for row in rows]
    if rows[0][0] == "name" and rows[-1][0] == "status":  # here the labels and values come last
        split = sum(width > 2 for width in widths)
        return [part for part in ([list(row) for row in rows[:split]], [list(row[:2]) for row in rows[split:]]) if part]
    split = next((index for index, width in enumerate(widths) if width > 2), len(rows)) if rows[0][0] == "beta" else 0
    parts = [(rows[:split], 2), (rows[split:], max(widths))]
    return [[list(row[:width]) for row in part] for part, width in parts if part]


def shortened(rows: Sequence[Sequence[Any]]) -> Sequence[Sequence[Any]]:
    """Only the start of a long single column, such as a sample."""
    return rows[:_ROWS_OF_A_LONG_COLUMN] if len(rows) > _LONGEST_COLUMN and len(rows[0]) == 1 else rows


def without_empty_columns(rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """The first row is the header."""
    filled = [index for index in range(len(rows[0])) if any(row[index] is not None for row in rows[1:])]
    return [[row[index] for index in filled] for row in rows]


def aligned(rows: Sequence[Sequence[Any]]) -> list[str]:
    is_pairs = len(rows[0]) <= 2
    cells = [
        [formatted(value, None if is_pairs else head) for value, head in zip(row, rows[0], strict=True)] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [not is_pairs and any(type(value) is float for value in column) for column in zip(*rows, strict=True)]
    justify = [str.rjust if is_number else str.ljust for is_number in numeric]
    return [
        "  ".join(pad(text, width) for pad, text, width in zip(justify, row, widths, strict=True)).rstrip()
        for row in cells
    ]


def full_tables(records: Sequence[Record], with_books: bool) -> str:
    lines = []
    for book, group in itertools.groupby(records, lambda record: record.book):
        lines += [printable(book), ""] * with_books
        for record in group:
            if record.cell:
                lines.append(printable(f"{record.cell}  {record.formula}"))
                shown = shortened(record.values)
                lines += [f"  {line}" for section in sections(shown) for line in aligned(section)]
                if len(shown) < len(record.values):
                    lines.append(f"  ... {len(record.values):,} rows in all; --json gives them")
            notes = [f"error: {record.error}"] if record.error else [f"warning: {text}" for text in record.warnings]
            has_status = any(value in record.statuses for row in record.values[:200] for value in row)
            lines += [*(f"  {printable(note)}" for note in notes if not has_status), ""]
    return "\n".join(lines[:-1])


def case_table(records: Sequence[Record], with_books: bool) -> str:
    rows = summary(records)
    wanted = ["book"] * with_books + ["case", "sheet", "cell", "value", "beta", "pf", "status"]
    if any(record.is_added for record in records):
        wanted.insert(wanted.index("value"), "function")
    columns = list(map(rows[0].index, wanted))
    return "\n".join(aligned(without_empty_columns([[row[index] for index in columns] for row in rows])))

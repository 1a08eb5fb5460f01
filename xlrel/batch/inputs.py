"""The numbers behind a workbook's margin, and a variables table that lists them for someone to complete."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlrel.batch.output.result_files import write_table
from xlrel.core.errors import attempt
from xlrel.formula.cell_syntax import parse_cell_formula
from xlrel.formula.syntax import Name
from xlrel.formula.text import canonical
from xlrel.sheet.study.inputs import Input

_WIDTHS = {
    "name": 18, "distribution": 14, "mean": 12, "cov": 8, "nominal": 12, "unit": 10, "cell": 26, "zero": 26,
    "description": 40, "note": 60,
}  # fmt: skip
_LARGEST_WHOLE = 1e15
_LONGEST_NAME = 24
_SYMBOL_AT_END = re.compile(r"\((\w{1,8})\)$|\w{4,} \w.*[, ] ?([^\W\d]\w{0,2})$")


def write_variables(path: Path, inputs: Sequence[Input]) -> None:
    """Write a variables table of the numbers that move g. A row with no distribution leaves its cell as it is.

    The zero of a solved row is left to the user, since a sheet may satisfy several equations as saved.
    """
    listed = [found for found in inputs if found.matters or found.looks_solved]
    columns = [heading for heading in _WIDTHS if heading != "zero" or any(found.looks_solved for found in listed)]
    entries = map(_entries, _names(listed), listed)
    rows: list[list[Any]] = [columns, *([row.get(heading) for heading in columns] for row in entries)]
    write_table(path, "Variables", rows, [_WIDTHS[heading] for heading in columns])


def _entries(name: str, found: Input) -> dict[str, object]:
    value = int(found.value) if found.value.is_integer() and abs(found.value) < _LARGEST_WHOLE else found.value
    return {
        "name": name,
        "mean": value,
        "nominal": value,
        "unit": found.caption.unit.strip("-"),
        "cell": f"{found.cell.sheet}!{found.cell.address}",  # Excel would take an opening quote off
        "description": found.caption.words,
        "note": found.note,
    }


def _names(inputs: Sequence[Input]) -> list[str]:
    """Give each input a distinct name that is valid in a formula, in --set and as the heading of a case."""
    names: dict[str, str] = {}
    for found in inputs:
        name = found.caption.name or _name_from(found.caption.words)
        if not name or canonical(name).casefold() in names or not isinstance(attempt(parse_cell_formula, name), Name):
            name = f"{name or 'x'}_{found.cell.address}"
        while canonical(name).casefold() in names:
            name += "_"
        names[canonical(name).casefold()] = name
    return list(names.values())


def _name_from(words: str) -> str:
    if match := _SYMBOL_AT_END.search(words):
        words = match[1] or match[2]
    name = ""
    for word in re.findall(r"[^\W_]+", words.replace("'", "")):
        if name and len(name) + len(word) >= _LONGEST_NAME:
            break
        name = f"{name}_{word}" if name else word[:_LONGEST_NAME]
    return f"x_{name}" if name[:1].isdigit() else name

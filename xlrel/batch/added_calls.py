"""Asks for the reliability of a workbook that has no RELIAB_ cell, through sheets that are added only in memory."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from xlrel.batch.addresses import placed_formula, required_cell
from xlrel.batch.variables_file import VariablesFile, add_table
from xlrel.core.diagnostics import Diagnostic
from xlrel.core.errors import FileError, ModelError, attempt
from xlrel.files.workbook import Workbook
from xlrel.formula.addresses import Area, Cell
from xlrel.sheet.cells.host import Formula
from xlrel.sheet.cells.numbers import TypedNumbers
from xlrel.sheet.cells.scenario import Book, Scenario
from xlrel.sheet.functions import FUNCTIONS

_FUNCTIONS_ADDED = ("RELIAB_FORM", "RELIAB_CHECK")
_SHEET = "--margin"
_COLUMNS_A_CALL = 10


class MarginArguments(NamedTuple):
    margin: str
    variables: Path | None = None
    correlation: Path | None = None
    options: str | None = None


class AddedCalls(NamedTuple):
    """The calls added for --margin. `margin` is the workbook's cell, or an added one with the given formula."""

    margin: Cell
    calls: list[Formula]
    diagnostics: list[Diagnostic]


def add_calls(margin_args: MarginArguments, file: Workbook, zones: Sequence[Area]) -> AddedCalls:
    sheets, scenario = list(file.sheets), Book(file, FUNCTIONS, zones).unchanged
    own = Cell(file.add_sheet(_SHEET), 1, 1)
    table = VariablesFile(margin_args.variables, file, own) if margin_args.variables else None
    try:
        margin = _margin(margin_args.margin, file, scenario, sheets, own, table)
    except ModelError as error:
        raise FileError(f"--margin: {error}") from None

    @cache
    def in_use() -> set[str]:
        behind = TypedNumbers(scenario)
        attempt(behind.get, margin)
        return {cell.sheet for cell in (*behind.results, *behind.numbers)}

    if table:
        table.link(scenario, sheets, in_use)
    correlation = add_table(margin_args.correlation, "Correlation", file).area if margin_args.correlation else ""
    options = '"' + margin_args.options.replace('"', '""') + '"' if margin_args.options else ""
    arguments = ", ".join(map(str, (margin, table.area if table else "", correlation, options))).rstrip(", ")
    calls = []
    for place, name in enumerate(_FUNCTIONS_ADDED):
        cell = own._replace(row=2, column=1 + place * _COLUMNS_A_CALL)
        calls.append(Formula(f"={name}({arguments})", cell.area, arrays=True))
        file.enter(cell, calls[-1])
    return AddedCalls(margin, calls, table.diagnostics if table else [])


def _margin(
    text: str, file: Workbook, scenario: Scenario, sheets: Sequence[str], own: Cell, table: VariablesFile | None
) -> Cell:
    try:
        return required_cell(text, scenario, sheets)
    except ModelError as error:
        if not text.lstrip().startswith("="):
            looks_like_a_formula = not set("+-*/(").isdisjoint(text.rpartition("!")[2])
            raise ModelError(f"{error}; a formula starts with =" if looks_like_a_formula else str(error)) from None
    formula = placed_formula(text, scenario, sheets, table.names if table else ())
    file.enter(own, Formula(formula, own.area, arrays=True))
    return own

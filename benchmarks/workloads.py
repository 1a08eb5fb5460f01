"""The workbooks and cases files that are timed."""

from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from tests.books import write
from tests.reference import REFERENCES
from xlrel.files.templates import template_path

COLUMN = REFERENCES["column"]
COLUMN_TABLE: list[list[Any]] = [
    ["name", "distribution", "mean", "sd"],
    *([name, variable.label, variable.mean, variable.sd] for name, variable in COLUMN.variables.items()),
]


def loads(count: int) -> list[float]:
    return np.linspace(50_000, 90_000, count).tolist()


def column_book(folder: Path, formula: str, values: int = 0) -> Path:
    cells = {"A1": COLUMN_TABLE, "F1": COLUMN.g, "H1": formula, "Z1": [[load] for load in loads(values)]}
    return write(folder / "column.xlsx", cells)


def column_cases(folder: Path, count: int) -> Path:
    rows = [f"C{n},{load:.1f},{60 + n % 11},{450 + n % 101}\n" for n, load in enumerate(loads(count))]
    path = folder / f"cases-{count}.csv"
    path.write_text("member,P,A,L\n" + "".join(rows), encoding="utf-8")
    return path


def beam_sheet(folder: Path, stations: int, formula: str | None = None) -> Path:
    """A beam checked for moment and shear at each station, with eight formulas a station. Its margin is in F1."""
    table = [
        ["name", "distribution", "mean", "sd"],
        ["span", "normal", 8, 0.05],
        ["dead", "normal", 12, 1],
        ["point", "gumbel", 60, 12],
        ["fy", "lognormal", 400, 30],
        ["W", "normal", 900, 30],
        ["place", "normal", 0.45, 0.03],
    ]
    rows = [
        [
            f"=$C$2*{(n + 0.5) / stations}",
            f"=$C$3*A{r}*($C$2-A{r})/2",
            f"=IF(A{r}<$C$7*$C$2,$C$4*(1-$C$7)*A{r},$C$4*$C$7*($C$2-A{r}))",
            f"=ABS($C$3*($C$2/2-A{r})+$C$4*IF(A{r}<$C$7*$C$2,1-$C$7,-$C$7))",
            f"=D{r}/(2.2*$C$5/SQRT(3))",
            f"=IF(E{r}>0.5,POWER(2*E{r}-1,2),0)",
            f"=$C$5*$C$6*(1-0.2*F{r})/1000",
            f"=G{r}-B{r}-C{r}",
        ]
        for n, r in enumerate(range(10, 10 + stations))
    ]
    cells = {"A1": table, "A10": rows, "F1": f"=MIN(H10:H{9 + stations})", "J1": formula}
    return write(folder / f"beam-{stations}{'-with-call' * bool(formula)}.xlsx", cells)


def sampled_slope(folder: Path, kind: str) -> Path:
    """The template with one RELIAB_MC for its calls. `kind` is the distribution of its trial factor's row."""
    book = openpyxl.load_workbook(template_path("slope"))
    del book["Varying soil"]
    sheet = book["Slope"]
    for area in sheet.array_formulae.values():
        cells = [cell for row in sheet[area] for cell in row]
        call = cells[0].value.text
        for cell in cells:
            cell.value = None
    sheet["Z1"] = call.replace("RELIAB_FORM", "RELIAB_MC")
    row = next(cell for cells in sheet.iter_rows() for cell in cells if cell.value == "solved")
    row.value = kind
    if kind == "constant":
        row.offset(column=1).value, row.offset(column=4).value = row.offset(column=3).value, None
    book.save(path := folder / f"slope-{kind}.xlsx")
    return path

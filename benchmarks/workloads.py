"""The workbooks and cases files that are timed."""

from pathlib import Path
from typing import Any

import numpy as np

from tests.books import write
from tests.reference import REFERENCES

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

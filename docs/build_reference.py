"""Writes reference/functions.md from the declarations: `python docs/build_reference.py`."""

import textwrap
from pathlib import Path

from xlrel.formula.functions import FUNCTIONS as EXCEL_FUNCTIONS
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import PROBLEM, Argument, Declaration, Shape
from xlrel.sheet.tables.options import OPTIONS

PAGE = Path(__file__).parent / "reference" / "functions.md"
_INTRODUCTION = """\
# Function reference

<!-- Written by docs/build_reference.py from the declarations. Edit those, not this page. -->

`=RELIAB_BETA(C4, A1:D3)` gives β for the margin in C4 and the [variables table](variables.md) in A1:D3. Other
functions give [result tables](results.md). The [theory](../README.md#theory) has the equations and an example of each
method. Arguments in square brackets can be left out.

## The problem

`problem` stands for four arguments: `limit_state, [variables], [correlation], [options]`.
"""
_OPTIONS = """\
## Options

Write them as text, `"solver=mhlrf, tolerance=1e-8"` (`;` separates too), or in a range of two columns. An unknown
key, a bad value or a stray fragment is an error. A function passes over the known keys that it has no use for, so
one range can serve several functions.

| Key | Values | Default | Meaning |
|---|---|---|---|"""
_EXCEL = """\
## Excel functions that a limit state can use

These compile wherever they stand. So do the workbook's own [VBA functions](vba.md). Any other function is an error only
between a variable and the limit state; [Formulas](formulas.md) has their limits.
"""


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 118) + "\n"


def _arguments(arguments: tuple[Argument, ...]) -> list[str]:
    rows = [f"| `{argument.name}` | {argument.help} |" for argument in arguments]
    return ["| Argument | Meaning |", "|---|---|", *rows, ""] if rows else []


def _section(function: Declaration) -> list[str]:
    has_problem = function.arguments[-4:] == PROBLEM
    shown = function.arguments[:-4] if has_problem else function.arguments
    names = [f"[{a.name}]" if a.optional else a.name + "…" * a.repeats for a in shown] + ["problem"] * has_problem
    returns = f"Returns {function.returns or 'one number'}."
    if function.shape is Shape.RESULT:
        returns = f"Returns a result table with the rows beta, pf, status, {function.returns}."
    heading = [f"### {function.name}", "", f"`{function.name}({', '.join(names)})`", ""]
    return [
        *heading,
        _wrapped(f"{function.summary}. {returns}"),
        *_arguments(tuple(a for a in shown if a not in PROBLEM)),
    ]


def page() -> str:
    lines = [_INTRODUCTION, *_arguments(PROBLEM), _OPTIONS]
    lines += [f"| `{key}` | {option.values} | {option.default} | {option.help} |" for key, option in OPTIONS.items()]
    lines += ["", "## Functions", ""]
    for name in sorted(FUNCTIONS):
        lines += _section(FUNCTIONS[name])
    return "\n".join([*lines, _EXCEL, _wrapped(", ".join(sorted([*EXCEL_FUNCTIONS, "LAMBDA", "LET"])))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")

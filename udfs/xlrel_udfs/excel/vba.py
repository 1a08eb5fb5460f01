"""The VBA source: the fixed code in `macros`, and what is generated from the declarations."""

import re
from importlib.resources import files

from xlrel.core.errors import ModelError
from xlrel.formula.values import ErrorValue
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Argument, Declaration
from xlrel.sheet.ranges import with_error_first
from xlrel_udfs.excel.binding import Binding
from xlrel_udfs.excel.values import ERROR_NUMBERS

_LONGEST_HELP = 255
_FULL_LINE = 500  # VBA allows 1023 characters a line, and 24 continuations
_RESERVED = ("class", "scale")  # by Python and by VBA


def addin_modules(binding: Binding) -> dict[str, str]:
    return {
        "ThisWorkbook": _source("events"),
        "XlrelFunctions": _functions("XlrelServer"),
        "XlrelPython": _source(
            "python",
            PYTHON=literal(binding.python),
            COMMAND=literal(binding.command),
            DLL_FOLDER=literal(binding.dll_folder),
            DLL_32=binding.dll_name(32),
            DLL_64=binding.dll_name(64),
        ),
        "XlrelHelp": _source("help", DESCRIPTIONS="\n".join(map(_description, FUNCTIONS.values()))),
        "XlrelMending": _source("mending"),
    }


def workbook_module() -> str:
    """Return the module for a workbook that refers to xlwings' own add-in, whose XLPy starts Python."""
    return 'Attribute VB_Name = "XlrelFunctions"\r\n' + _functions("XLPy")


def parameter_name(argument: Argument) -> str:
    """xlwings writes VBA from Python's names, so one name has to suit both."""
    return argument.name + "_" * (argument.name in _RESERVED)


def literal(text: str) -> str:
    """A string expression in plain ASCII, which reads the same in every code page."""
    lines = [""]
    for plain, other in re.findall(r"([ -~]{1,200})|(.)", text, re.DOTALL):
        units = other.encode("utf-16-be", "surrogatepass")
        codes = [f"ChrW({int.from_bytes(units[at : at + 2])})" for at in range(0, len(units), 2)]
        if len(lines[-1]) > _FULL_LINE:
            lines.append("")
        lines[-1] += " & " * bool(lines[-1]) + (" & ".join(codes) or '"' + plain.replace('"', '""') + '"')
    return " & _\n        ".join(lines) or '""'


def _source(name: str, **parts: str) -> str:
    text = (files(__package__) / "macros" / f"{name}.vba").read_text(encoding="ascii")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], text).replace("\n", "\r\n")


def _functions(server: str) -> str:
    errors = [f'        Case "{error}": ErrorNumber = {number}' for error, number in ERROR_NUMBERS.items()]
    wrappers = "\n\n".join(map(_wrapper, FUNCTIONS.values()))
    return _source("functions", WRAPPERS=wrappers, SERVER=server, ERRORS="\n".join(errors))


def _wrapper(function: Declaration) -> str:
    """Every argument is optional here, so that the engine can say which one is missing."""
    names = list(map(parameter_name, function.arguments))
    if function.arguments[-1].repeats:
        (name,) = names
        parameters, given = f"ParamArray {name}() As Variant", name
    else:
        parameters, given = ", ".join(f"Optional {name} As Variant" for name in names), f"Array({', '.join(names)})"
    return (
        f"Public Function {function.name}({parameters}) As Variant\n"
        f"    Dim given As Variant\n"
        f"    given = {given}\n"
        f'    {function.name} = Answer("{function.name}", given, "{_refusal_layout(function)}")\n'
        f"End Function"
    )


def _refusal_layout(function: Declaration) -> str:
    """The engine's own table for an error, such as "#,#;pf,#;status,?": # is the error and ? its cause."""
    rows = with_error_first(function.refusal(ModelError("cause")).rows)
    return ";".join(
        ",".join(
            "#" if isinstance(value, ErrorValue) else "?" if "cause" in str(value) else str(value) for value in row
        )
        for row in rows
    )


def _description(function: Declaration) -> str:
    helps = [("Optional. " * argument.optional + argument.help)[:_LONGEST_HELP] for argument in function.arguments]
    listed = ", _\n        ".join(map(literal, helps))
    return f'    Describe "{function.name}", {literal(function.summary[:_LONGEST_HELP])}, Array( _\n        {listed})'

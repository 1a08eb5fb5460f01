"""The xlwings module: one function for each declaration."""

import gc
from collections.abc import Callable
from datetime import datetime
from inspect import Parameter, Signature
from numbers import Number
from typing import Any

import xlwings as xw
from xlwings.conversion import Accessor, Pipeline

from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Declaration
from xlrel_udfs.excel.calls import Reference, answer
from xlrel_udfs.excel.com import LateBound
from xlrel_udfs.excel.vba import parameter_name

_CALLER = "calling_cell"  # xlwings gives an argument named "caller" a costlier meaning
_VALUES = (tuple, str, Number, datetime, type(None))


class _Untouched(Accessor):  # type: ignore[misc]
    """A converter that passes values through. xlwings' own turn errors into blanks, and a range into its values."""

    @classmethod
    def reader(cls, options: Any) -> Any:
        return Pipeline([cls._keep_range])  # type: ignore[no-untyped-call]

    @staticmethod
    def _keep_range(context: Any) -> None:
        if context.range is not None:
            context.value = Reference.of(context.range.api)
        elif _describes_range(context.value):
            book, book_name, sheet, address, *worksheet = context.value
            context.value = Reference(LateBound(book), book_name, sheet, address, *map(LateBound, worksheet))


def _describes_range(value: Any) -> bool:
    """The wrappers send a range as its workbook, three texts and its sheet. An array of values holds no object."""
    return isinstance(value, tuple) and bool(value) and not isinstance(value[0], _VALUES)


def _exposed(declared: Declaration) -> Callable[..., Any]:
    def function(caller: Reference, *args: Any) -> Any:
        try:
            return answer(declared.name, caller, args)
        finally:
            gc.collect()  # an idle server never collects, and Excel cannot end while one of its objects is held

    # xlwings allows no defaults beside a repeated argument.
    default = Parameter.empty if declared.arguments[-1].repeats else None
    parameters = [Parameter(_CALLER, Parameter.POSITIONAL_OR_KEYWORD)] + [
        Parameter(parameter_name(argument), Parameter.VAR_POSITIONAL)
        if argument.repeats
        else Parameter(parameter_name(argument), Parameter.POSITIONAL_OR_KEYWORD, default=default)
        for argument in declared.arguments
    ]
    function.__name__, function.__doc__ = declared.name, declared.summary
    function.__annotations__ = {}  # xlwings would take them for converters
    function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    xw.arg(_CALLER, _Untouched, vba="Application.Caller")(function)
    for argument in declared.arguments:
        xw.arg(parameter_name(argument), _Untouched, doc=argument.help)(function)
    xw.ret(_Untouched)(function)
    return xw.func(category="xlrel")(function)


globals().update({name: _exposed(declared) for name, declared in FUNCTIONS.items()})

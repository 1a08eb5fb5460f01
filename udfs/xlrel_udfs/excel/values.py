"""Values as COM carries them, to and from the engine's."""

import math
import re
from datetime import datetime, timedelta
from typing import Any

from xlrel.core.errors import ModelError
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, column_number
from xlrel.formula.values import Constant, ErrorValue
from xlrel.sheet.answers import Rows

# What VBA's CVErr takes. Over COM an error arrives as an integer, this far above _FIRST_ERROR.
ERROR_NUMBERS = {
    ErrorValue.NULL: 2000,
    ErrorValue.DIV0: 2007,
    ErrorValue.VALUE: 2015,
    ErrorValue.REF: 2023,
    ErrorValue.NAME: 2029,
    ErrorValue.NUM: 2036,
    ErrorValue.NA: 2042,
    ErrorValue.SPILL: 2045,
    ErrorValue.CALC: 2050,
}
_FIRST_ERROR = -2146828288
_ERRORS = {_FIRST_ERROR + number: error for error, number in ERROR_NUMBERS.items()}
_DAY_ZERO = datetime(1899, 12, 30)
_CORNER = r"(?:\$([A-Z]+))?(?:\$([0-9]+))?"
_ADDRESS = re.compile(rf"{_CORNER}(:{_CORNER})?")


def constant(value: Any) -> Constant:
    if value is None or isinstance(value, str | bool):
        return value
    # A cell's number is always a float. Newer errors, such as #FIELD!, must not pass for numbers either.
    if isinstance(value, int) and 0 <= value - _FIRST_ERROR < 2**16:
        return _ERRORS.get(value, ErrorValue.VALUE)
    if isinstance(value, datetime):
        return (value.replace(tzinfo=None) - _DAY_ZERO) / timedelta(days=1)
    number = float(value)
    return number if math.isfinite(number) else ErrorValue.NUM


def as_rows(block: Any) -> Any:
    """Return a COM value as rows. One cell arrives bare, and an array constant of one row as a flat tuple."""
    if not isinstance(block, tuple):
        return ((block,),)
    return block if block and isinstance(block[0], tuple) else (block,)


def constants(block: Any) -> Rows:
    return [[constant(value) for value in row] for row in as_rows(block)]


def for_wrapper(value: Constant) -> float | str | bool:
    """Encode a value for the VBA wrapper. Python cannot return an Excel error, so that goes as text such as "#NUM!".

    Real text that starts with # gets a second one.
    """
    if isinstance(value, ErrorValue):
        return value.value
    if isinstance(value, str) and value.startswith("#"):
        return f"#{value}"
    return "" if value is None else value


def area_at(sheet: str, address: str) -> Area:
    """The area of a Range.Address, such as $A$1:$B$2, $A:$B or $1:$2."""
    match = _ADDRESS.fullmatch(address)
    if match is None:
        raise ModelError(f"{address.replace('$', '')} is several ranges; give one rectangle of cells")
    left, top, second, right, bottom = match.groups()
    if not second:
        right, bottom = left, top
    return Area(
        sheet,
        int(top or 1),
        column_number(left) if left else 1,
        int(bottom or LAST_ROW),
        column_number(right) if right else LAST_COLUMN,
    )

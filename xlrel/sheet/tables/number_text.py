"""Numbers that people typed as text."""

import math
import re
import unicodedata
from enum import Enum, auto

from xlrel.core.errors import ModelError, quoted

_NUMBER = re.compile(r"([-+]?)([0-9.,' ]*[0-9][.,]?)((?:[eE][-+]?[0-9]{1,4})?) ?(%?)")
_COULD_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?:\.[0-9]{3})+)")
_TIMES_TEN = re.compile(r" ?[×x*·] ?10 ?\^ ?")
_PLAIN = str.maketrans("（）［］％−–—’－．，０１２３４５６７８９", "()[]%---'-.,0123456789")


class AmbiguousNumber(ModelError):
    """The mark in 4,000 or 4.000 could be a decimal mark or a thousands separator."""


class Percent(Enum):
    """How a number comes to show as 10%."""

    SCALED = auto()  # it is 0.1
    SIGN_ONLY = auto()  # it is 10, and its format adds the sign as text


def percent_in(format_code: str) -> Percent | None:
    shown = re.sub(r"[_*].|\[[^]]*\]", "", format_code)
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return Percent.SCALED
    return Percent.SIGN_ONLY if "%" in shown else None


def tidy(text: str) -> str:
    """Normalise spaces, dashes and digits, and trim the ends."""
    if not text.isascii():
        text = "".join(c for c in text.translate(_PLAIN) if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def read_number(text: str, decimal_mark: str | None = None) -> float | None:
    """None if the text is no number. A % sign divides by 100. `decimal_mark` is a file's convention, if known."""
    match = _NUMBER.fullmatch(_TIMES_TEN.sub("e", tidy(text[:200])))
    if match is None or len(text) > 200:
        return None
    sign, digits, exponent, percent = match.groups()
    digits = digits.strip()
    if decimal_mark is None:
        if _COULD_BE_THOUSANDS.fullmatch(digits) and not exponent:
            raise AmbiguousNumber(
                f"{quoted(text.strip())} could hold a thousands separator or a decimal mark; enter it as a number"
            )
        decimal_mark = "," if digits.rfind(",") > digits.rfind(".") else "."
    whole, _, fraction = digits.partition(decimal_mark)
    if not re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*", whole) or not re.fullmatch(
        "[0-9]*", fraction
    ):
        return None
    number = float(f"{sign}{re.sub('[^0-9]', '', whole) or 0}.{fraction}{exponent}")
    return (number / 100 if percent else number) if math.isfinite(number) else None


def starts_with_a_number(text: str) -> bool:
    """Tell whether the text starts with a number, perhaps after a sign as in "≤ 200 kN"."""
    return re.match(r"[-+<>≤≥=±~(\[ ]*[.,]?\d", text) is not None


def looks_numeric(value: object) -> bool:
    try:
        return type(value) is float or (type(value) is str and read_number(value) is not None)
    except AmbiguousNumber:
        return True

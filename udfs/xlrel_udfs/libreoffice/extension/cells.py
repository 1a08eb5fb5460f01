"""Converts between Calc's values and what crosses the pipe, where an error value is {"error": text}."""

from __future__ import annotations

import math
import struct
from typing import Any

_CODES = {"#NULL!": 521, "#DIV/0!": 532, "#VALUE!": 519, "#REF!": 524, "#NAME?": 525, "#NUM!": 503, "#N/A": 32767}
_TEXTS = {code: text for text, code in _CODES.items()}
_QUIET_NAN = 0x7FF8 << 48


def error(code: int) -> dict[str, str]:
    """Return the Excel error for one of Calc's error codes, or #VALUE! for the many that have no counterpart."""
    return {"error": _TEXTS.get(code, "#VALUE!")}


def from_calc(value: Any) -> Any:
    if isinstance(value, tuple):
        return [from_calc(entry) for entry in value]
    if isinstance(value, str) or value is None:
        return value
    return float(value) if math.isfinite(value) else error(struct.unpack("<Q", struct.pack("<d", value))[0] & 0xFFFF)


def to_calc(value: Any) -> Any:
    """Convert a value for Calc. An error becomes a NaN that carries its code: CVErr would reach the cell as text."""
    if isinstance(value, list):
        return tuple([entry if isinstance(entry, (float, str)) else to_calc(entry) for entry in value])
    if isinstance(value, dict):
        return struct.unpack("<d", struct.pack("<Q", _QUIET_NAN | _CODES.get(value["error"], _CODES["#VALUE!"])))[0]
    return value

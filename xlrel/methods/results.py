"""What every result has, and the checks that every method makes of its options."""

import math
import numbers
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from xlrel.core.diagnostics import Diagnostic, status_of
from xlrel.core.errors import ModelError, quoted, suggestion


@dataclass(frozen=True, kw_only=True)
class Result:
    """Any entry in `warnings` means that the numbers may be wrong."""

    beta: float
    pf: float
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def status(self) -> str:
        return status_of(self.warnings)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if value not in choices:
        raise ModelError(
            f"{name} must be one of {', '.join(choices)}, not {quoted(value)}{suggestion(str(value), choices)}"
        )
    return str(value)


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not lowest <= float(value) <= highest
        or value % 1
    ):
        raise ModelError(f"{name} must be a whole number from {lowest:,} to {highest:,}, not {_shown(value)}")
    return int(float(value))


def between(name: str, value: Any, lowest: float = -math.inf, highest: float = math.inf) -> float:
    """`value` as a finite number from `lowest` to `highest`."""
    is_number = type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))
    if not is_number or not math.isfinite(value) or not lowest <= value <= highest:
        span = (
            ""
            if math.isinf(lowest)
            else f" of at least {lowest:g}"
            if math.isinf(highest)
            else f" from {lowest:g} to {highest:g}"
        )
        raise ModelError(f"{name} must be a number{span}, not {_shown(value)}")
    return float(value)


def _shown(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else quoted(value) if isinstance(value, str) else repr(value)

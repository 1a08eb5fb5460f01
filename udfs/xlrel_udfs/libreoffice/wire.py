"""The worker's side of what crosses the pipe as JSON."""

from typing import Any

from xlrel.formula.addresses import Area
from xlrel.formula.values import ErrorValue

_NESTED = (list, dict)


def decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [decoded(entry) if type(entry) in _NESTED else entry for entry in value]
    if isinstance(value, dict):
        return Area(*value["area"]) if "area" in value else ErrorValue(value["error"])
    return value


def encoded(error: ErrorValue) -> dict[str, str]:
    """Encode an error value, the one kind of value that JSON does not have."""
    return {"error": error.value}

"""Sizes past which xlrel refuses, and the time budget of a call."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from xlrel.core.errors import OutOfTime

FORMULA_LENGTH = 32_767
FORMULA_NESTING = 100
FORMULAS = 1_000_000
TEXT_LENGTH = 32_767
ARRAY_CELLS = 1_000_000
GRAPH_STEPS = 1_000_000  # twice as many take more than 2 GB
VARIABLES = 1_000
FIELD_POINTS = 500
YEARS = 1_000
SAMPLES = 10**10
RETURNED_CELLS = 1_000_000
UNZIPPED_BYTES = 500 * 2**20
VBA_PROJECT_BYTES = 32 * 2**20
VBA_SOURCE_BYTES = 4 * 2**20
VBA_STEPS = 2_000_000  # statements and operators in one call from a cell; slower ones count several times
VBA_CALL_DEPTH = 40  # each takes about 20 of the 1,000 frames that Python allows
LIVE_SECONDS = 30.0


_deadline: ContextVar[tuple[float, float] | None] = ContextVar("deadline", default=None)


@contextmanager
def time_budget(seconds: float | None) -> Iterator[None]:
    """Within this block `check_time` raises after `seconds`. None keeps the budget in force."""
    token = _deadline.set(_deadline.get() if seconds is None else (time.monotonic() + seconds, seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    deadline = _deadline.get()
    if deadline is not None and time.monotonic() > deadline[0]:
        raise OutOfTime(
            f"the time budget of {deadline[1]:g} s ran out; raise it with time=SECONDS, "
            "or ask a simulation for fewer samples. xlrel run has no budget of its own"
        )

"""Progress on standard error."""

import os
import sys
import threading
import time
from contextlib import suppress

from xlrel.batch.output.console import printable
from xlrel.core import progress

# Seconds before the first line, and between lines. A log keeps every line, so it gets few.
_ON_A_TERMINAL, _IN_A_LOG = (2.0, 0.2), (5.0, 10.0)
_USUAL_COLUMNS = 80


class Progress:
    """Silent for short work. On a terminal it keeps to one line. `total` counts workbooks or cases."""

    def __init__(self, total: int = 1) -> None:
        self._total, self._done, self._width = total, 0, 0
        self._started = self._advanced = time.monotonic()
        self._stream, self._ended = sys.stderr, threading.Event()
        self._thread = threading.Thread(target=self._keep_showing, daemon=True)

    def __enter__(self) -> "Progress":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def advance(self, units: int) -> None:
        self._done, self._advanced = self._done + units, time.monotonic()

    def _keep_showing(self) -> None:
        with suppress(OSError, ValueError, AttributeError):  # the work goes on without a standard error
            is_terminal = self._stream.isatty()
            pause, usual_pause = _ON_A_TERMINAL if is_terminal else _IN_A_LOG
            while not self._ended.wait(pause):
                line, pause = printable(self._line()), usual_pause
                if is_terminal:
                    self._overwrite(line[: self._columns() - 1])
                else:
                    print(line, file=self._stream, flush=True)
            if self._width:
                self._overwrite("")

    def _line(self) -> str:
        now = time.monotonic()
        if 0 < self._done < self._total:
            left = (self._advanced - self._started) * self._total / self._done - (now - self._started)
            estimate = f", about {left:.0f} s left" if left >= 1 else ""
            return f"{self._done:,} of {self._total:,} done{estimate}"
        return f"{progress.described() or 'working'} ({now - self._started:.0f} s)"

    def _columns(self) -> int:
        with suppress(OSError):
            return os.get_terminal_size(self._stream.fileno()).columns or _USUAL_COLUMNS
        return _USUAL_COLUMNS

    def _overwrite(self, line: str) -> None:
        print(line.ljust(self._width), end="\r", file=self._stream, flush=True)
        self._width = len(line)

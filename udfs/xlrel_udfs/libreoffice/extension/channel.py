"""Starts the worker, talks to it in lines of JSON, and replaces it when it dies or hangs."""

from __future__ import annotations

import json
import os
import select
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Any

# LibreOffice sets these for its own Python and libraries.
_NOT_INHERITED = ("PYTHON", "LD_LIBRARY_PATH", "DYLD_")


class WorkerError(Exception):
    """The call has no result."""


class _Died(WorkerError):
    pass


class Channel:
    def __init__(self, command: Sequence[str], grace: float = 30.0) -> None:
        """The worker may stay silent for `grace` seconds more than the time that it announces."""
        self._command, self._grace = command, grace
        self._worker: _Worker | None = None

    def call(self, request: dict[str, Any], answer: Callable[..., Any]) -> Any:
        """Send a call to the worker and return its rows, retrying once if the worker dies.

        `answer` serves the worker's questions. It may set off other calls, which nest inside this one.
        """
        try:
            return self._converse(request, answer)
        except _Died:
            return self._converse(request, answer)

    def close(self) -> None:
        if self._worker:
            self._worker.kill()

    def _converse(self, request: dict[str, Any], answer: Callable[..., Any]) -> Any:
        if self._worker is None or self._worker.has_ended():
            self.close()
            self._worker = _Worker(self._command)
        worker, message, patience = self._worker, request, self._grace
        try:
            while True:
                worker.send(message, self._grace)
                reply = worker.receive(patience)
                if "rows" in reply:
                    return reply["rows"]
                patience = reply["seconds"] + self._grace
                try:
                    message = {"answer": answer(*reply["ask"])}
                except Exception as error:  # UNO raises many kinds
                    message = {"failure": str(error) or type(error).__name__}
        except BaseException:
            worker.kill()  # it is in the middle of a conversation, and would answer the wrong question
            raise


class _Worker:
    def __init__(self, command: Sequence[str]) -> None:
        environment = {key: value for key, value in os.environ.items() if not key.startswith(_NOT_INHERITED)}
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=os.sep, env=environment
            )
        except OSError as error:
            raise WorkerError(f"{command[0]} cannot be started ({error.strerror})") from None
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        os.set_blocking(self._input.fileno(), False)

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._input.close()
        self._output.close()

    def send(self, message: dict[str, Any], seconds: float) -> None:
        if self._input.closed:  # a nested call has killed this worker
            raise _Died("the worker process stopped")
        data, deadline = memoryview(json.dumps(message).encode() + b"\n"), time.monotonic() + seconds
        while data:
            _wait(self._input.fileno(), select.POLLOUT, deadline)
            try:
                data = data[os.write(self._input.fileno(), data) :]
            except BrokenPipeError:
                raise _Died("the worker process stopped") from None

    def receive(self, seconds: float) -> Any:
        """Read one line of JSON. The two sides take turns, so nothing follows the end of the line."""
        chunks, deadline = [b""], time.monotonic() + seconds
        while not chunks[-1].endswith(b"\n"):
            _wait(self._output.fileno(), select.POLLIN, deadline)
            chunks.append(os.read(self._output.fileno(), 1 << 16))
            if not chunks[-1]:
                raise _Died("the worker process stopped")
        try:
            return json.loads(b"".join(chunks))
        except ValueError:
            raise WorkerError("the worker process printed something other than a reply") from None


def _wait(pipe: int, event: int, deadline: float) -> None:
    poller = select.poll()
    poller.register(pipe, event)
    while not poller.poll(100):
        if time.monotonic() > deadline:
            raise WorkerError("the worker process did not answer in time, and was stopped")

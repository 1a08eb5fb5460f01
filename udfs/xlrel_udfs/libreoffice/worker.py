"""The process that computes every call of one running LibreOffice.

It reads {"call", "args"} and ends the call with {"rows"}. In between it may send {"ask", "seconds"}, and gets
{"answer"} or {"failure"}. Reading a cell can make Calc calculate another RELIAB_ cell, so a new call may come first.
"""

import json
import os
import sys
import threading
import time
import traceback
from typing import Any, BinaryIO

from xlrel.core import limits
from xlrel.core.errors import ModelError, XlrelError
from xlrel.core.memory import collect_if_due, collect_seldom
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Grid
from xlrel.sheet import live
from xlrel.sheet.answers import Answer, Rows
from xlrel.sheet.cells.scenario import Book
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.functions.declaration import Request, Shape
from xlrel.sheet.ranges import with_error_first
from xlrel_udfs.libreoffice.callers import RecentSearches, calling_formulas, calling_sizes
from xlrel_udfs.libreoffice.host import CalcHost
from xlrel_udfs.libreoffice.omitted import resolved
from xlrel_udfs.libreoffice.wire import decoded, encoded

# Calc does not say which cell calls. This stand-in is on no sheet, so every address in a message names its sheet.
_CALLER = Cell("", 1, 1)
_OUTDATED = "the extension is older than xlrel; close LibreOffice and run xlrel addin install --host libreoffice"


class Server:
    def __init__(self, source: BinaryIO, sink: BinaryIO) -> None:
        self._source, self._sink = source, sink
        self.searches = RecentSearches()

    def serve(self) -> dict[str, Any]:
        """Answers calls until some other message comes."""
        while line := self._source.readline():
            message = json.loads(line)
            if "call" not in message:
                return message
            with self.searches.during_call():
                collect_if_due()
                rows = _Call(self).rows(message["call"], decoded(message["args"]))
            self._send({"rows": rows})
        raise SystemExit

    def ask(self, message: dict[str, Any]) -> dict[str, Any]:
        try:
            self._send(message)
            return self.serve()
        except Exception:  # exit: the engine would catch it, go on, and take another call's answers for its own
            traceback.print_exc()
            os._exit(1)

    def _send(self, message: dict[str, Any]) -> None:
        self._sink.write(json.dumps(message, default=encoded).encode() + b"\n")
        self._sink.flush()


class _Call:
    def __init__(self, server: Server) -> None:
        self._server, self._seconds = server, limits.LIVE_SECONDS
        self._failure: ModelError | None = None
        self._host = CalcHost(self._ask)

    def rows(self, name: str, args: list[Any]) -> Rows:
        found = self._whole(name, args)
        if FUNCTIONS[name].shape is Shape.NUMBER:
            return live.shown(found)
        try:
            return live.shown(found, calling_sizes(name, args, self._host, self._ask, self._server.searches))
        except XlrelError as error:
            return with_error_first(FUNCTIONS[name].refusal(error).rows)

    def _whole(self, name: str, args: list[Any]) -> Answer:
        function = FUNCTIONS[name]
        try:
            found = resolved(function, args, lambda reading: self._computed(name, reading))
            self._host.settle()
        except XlrelError as error:
            return function.refusal(error)
        # The engine sets some errors aside and goes on, but nothing may rest on a failed read.
        return function.refusal(self._failure) if self._failure else found

    def _computed(self, name: str, args: list[Any]) -> Answer:
        self._seconds = self._budget(name, args)
        self._ask("nothing")
        return live.answer(name, args, self._host, _CALLER, lambda: calling_formulas(name, args, self._host, self._ask))

    def _budget(self, name: str, args: list[Any]) -> float:
        given = [Grid.of(arg) if isinstance(arg, list) else arg for arg in args]
        try:
            request = Request(FUNCTIONS[name], Book(self._host, FUNCTIONS).unchanged, _CALLER, given)
            return float(request.options.get("time", limits.LIVE_SECONDS))
        except XlrelError:  # the call itself reports it
            return limits.LIVE_SECONDS

    def _ask(self, *question: Any) -> Any:
        reply = self._server.ask({"ask": question, "seconds": self._seconds})
        if "failure" in reply:
            is_outdated = reply["failure"].startswith("there is no question")
            self._failure = ModelError(_OUTDATED if is_outdated else reply["failure"])
            raise self._failure
        return reply["answer"]


def _exit_with(parent: int) -> None:
    """Exit when the parent process ends. The closed pipe shows that too, but not during a long calculation."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


def main() -> None:
    collect_seldom()
    sys.setrecursionlimit(20_000)  # Calc nests up to 400 calls
    threading.Thread(target=_exit_with, args=(os.getppid(),), daemon=True).start()
    with os.fdopen(0, "rb") as source, os.fdopen(os.dup(1), "wb") as sink:
        os.dup2(2, 1)  # whatever a library prints must stay out of the conversation
        Server(source, sink).serve()


if __name__ == "__main__":
    main()

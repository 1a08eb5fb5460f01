"""The UNO services: one for the wrappers' calls, and one for a document that opens."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import unohelper
from com.sun.star.task import XJob

from . import cells
from .channel import Channel, WorkerError
from .opening import prepare
from .reader import Reader

_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text(encoding="utf-8"))
_channel = Channel(_SETTINGS["command"])
# The documents in `prepare`. One made from a template has no URL or window yet, so would seem to be still loading.
_preparing: list[Any] = []
sys.setrecursionlimit(max(sys.getrecursionlimit(), 10_000))  # Calc nests up to 400 calls


class _Job(unohelper.Base, XJob):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        self.context = context


class Call(_Job):
    def execute(self, arguments: Any) -> Any:
        """Takes one named value: the function's name and its arguments. Gives rows."""
        name, given = arguments[0].Name, arguments[0].Value
        reader = Reader([arg for arg in given if _is_reference(arg)], self._open_documents)
        args = [{"area": reader.area_of(arg)} if _is_reference(arg) else cells.from_calc(arg) for arg in given]
        if not _preparing and reader.is_loading():
            # The cells hold what the file stored, right or wrong. Opened calculates them all in a moment.
            return _refusal(name, "the workbook was still opening; press Ctrl+Shift+F9")
        try:
            return cells.to_calc(_channel.call({"call": name, "args": args}, reader))
        except WorkerError as error:
            print(f"xlrel: {error}", file=sys.stderr, flush=True)
            return _refusal(name, f"{error}; run xlrel doctor")

    def _open_documents(self) -> list[Any]:
        shown = self.context.getValueByName("/singletons/com.sun.star.frame.theDesktop").getComponents()
        return [*_preparing, *(each for each in shown if hasattr(each, "getSheets"))]


class Opened(_Job):
    def execute(self, arguments: Any) -> None:
        """Takes one named value, the document."""
        _preparing.append(document := arguments[0].Value)
        try:
            prepare(document)
        finally:
            _preparing.pop()


def _refusal(name: str, cause: str) -> Any:
    rows = _SETTINGS["refusals"][name]
    return cells.to_calc([[x.replace("{cause}", cause) if isinstance(x, str) else x for x in row] for row in rows])


def _is_reference(arg: Any) -> bool:
    return not (arg is None or isinstance(arg, (str, int, float, tuple)))


implementations = unohelper.ImplementationHelper()
implementations.addImplementation(Call, "org.xlrel.Call", ("org.xlrel.Call",))
implementations.addImplementation(Opened, "org.xlrel.Opened", ("org.xlrel.Opened",))

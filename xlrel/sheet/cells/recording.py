"""Records what a live host was asked, so that a result can be reused while the host's answers stay the same."""

from collections.abc import Mapping
from typing import Any

from xlrel.sheet.cells.host import Host

Reads = dict[tuple[Any, ...], Any]
ASKED_FOR_THE_FILE = ("saved_at",)  # the file's VBA can change although its path stays the same


class Recorder:
    """A host that records each call of its methods, with the answer."""

    def __init__(self, host: Host) -> None:
        self._host, self.is_live = host, host.is_live
        self.reads: Reads = {}

    def __getattr__(self, method: str) -> Any:
        def ask(*args: Any) -> Any:
            answer = self.reads[method, *args] = getattr(self._host, method)(*args)
            return answer

        return ask


def answers_alike(host: Host, reads: Mapping[tuple[Any, ...], Any]) -> bool:
    # Values come last, so that a host can fetch together those of all the cells that it was asked about.
    for (method, *args), before in sorted(reads.items(), key=lambda read: read[0][0] == "shown"):
        now = getattr(host, method)(*args)
        if now != before or type(now) is not type(before):
            return False
    return True

"""Schedules the paths through one procedure, and counts the rounds of its loops."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

from xlrel.formula.vba.paths import Path, State

_LONGEST_SCAN = 4096  # rounds; the scan of a longer table is left to `long_loops.py` like any other long loop
# Once points have begun to leave a loop, it may run this many times the allowed rounds, even if no more points leave.
_IDLE_ROUNDS = 64


class Trap(NamedTuple):
    """The On Error in force."""

    handler: int = -1
    resumes_next: bool = False
    failed_at: int = -1  # the instruction whose error is being handled

    @property
    def catches(self) -> bool:
        return self.resumes_next or (self.handler >= 0 and self.failed_at < 0)


NO_TRAP = Trap()


@dataclass(slots=True)
class _Loop:
    departures: int
    data_read: int
    rounds: int = 0  # in which points left, and no new data was read
    since_first: int = 0  # rounds since the first points left


class Flow:
    """Runs the path at the earliest instruction first, so that paths merge after each block and each loop round."""

    def __init__(self, state: State, rounds: int) -> None:
        self._state, self._rounds = state, rounds
        self._waiting: dict[tuple[int, Trap], list[Path]] = {}
        self.queue: list[tuple[int, Trap]] = []
        self._loops: dict[int, _Loop] = {}

    def wait(self, place: int, trap: Trap, path: Path) -> None:
        if (place, trap) not in self._waiting:
            heapq.heappush(self.queue, (place, trap))
        self._waiting.setdefault((place, trap), []).append(path)

    def resume(self) -> tuple[int, Trap]:
        key = heapq.heappop(self.queue)
        self._state.path = self._state.join(self._waiting.pop(key))
        return key

    def may_repeat(self, top: int, bottom: int) -> bool:
        """Count a round of the loop from `top` to `bottom`. Return False once a varying loop has used up its rounds."""
        if len(self._loops) > (bottom in self._loops):
            self._loops = {end: loop for end, loop in self._loops.items() if not top <= end < bottom}
        departures = sum(len(paths) for (place, _), paths in self._waiting.items() if place > bottom)
        data_read = len(self._state.data_read)
        loop = self._loops.setdefault(bottom, _Loop(departures, data_read))
        has_lost_points = departures > loop.departures
        loop.rounds += has_lost_points and data_read == loop.data_read
        loop.since_first += has_lost_points or loop.since_first > 0
        loop.departures, loop.data_read = departures, data_read
        return loop.rounds < self._rounds and loop.since_first < max(_LONGEST_SCAN, _IDLE_ROUNDS * self._rounds)

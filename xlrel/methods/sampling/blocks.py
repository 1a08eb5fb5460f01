"""Runs seeded blocks of samples in order. Each block has its own stream, so threads change nothing."""

import contextvars
import itertools
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from xlrel.core import limits
from xlrel.core.progress import doing
from xlrel.methods.results import whole_number

T = TypeVar("T")
BLOCK = 16_384
_SECONDS_BEFORE_THREADS = 0.01
_MOST_THREADS = 8


def checked_seed(seed: int) -> int:
    return whole_number("seed", seed, 0, 2**53)


def generator(seed: int, *stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def without_blas_threads() -> AbstractContextManager[object]:
    """The matrices here are small, and BLAS's own threads would only spin against ours."""
    return _thread_pools().limit(limits=1, user_api="blas")


def block_size(variables: int) -> int:
    """Return the samples in a block, which are fewer for many variables so that memory stays the same."""
    return min(BLOCK, 2**21 // variables)


def in_blocks(block: Callable[[int, int], T], samples: int, size: int, *, threads: bool) -> Iterator[T]:
    """Yield `block(index, count)` in order, until the counts add up to `samples`. The caller may stop early.

    Each count is `size`, but for the last.
    """
    blocks, done = math.ceil(samples / size), 0
    with doing(lambda: f"sampling, {done / blocks:.0%} of the most that it may draw"):
        for result in _in_order(lambda index: block(index, min(size, samples - index * size)), blocks, threads):
            done += 1
            yield result


def _in_order(block: Callable[[int], T], count: int, threads: bool) -> Iterator[T]:
    """Start in this thread, and go on in a pool once the work has lasted long enough to repay one."""
    workers = min(cores(), _MOST_THREADS) if threads else 1
    indices, started = iter(range(count)), time.perf_counter()
    for index in indices:
        limits.check_time()
        yield block(index)
        if workers > 1 and time.perf_counter() - started > _SECONDS_BEFORE_THREADS:
            break
    else:
        return

    def run_all(task: list[int]) -> list[T]:
        return [block(index) for index in task]

    # A task is as many blocks as have just filled that time. Longer ones would waste more when the caller stops.
    tasks = iter(lambda: list(itertools.islice(indices, index + 1)), [])
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[list[T]]] = deque()
        try:
            for task in tasks:
                # The copied context carries the time budget into the thread.
                running.append(pool.submit(contextvars.copy_context().run, run_all, task))
                if len(running) > workers:
                    yield from running.popleft().result()
            while running:
                yield from running.popleft().result()
        finally:
            for future in running:
                future.cancel()

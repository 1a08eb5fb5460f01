"""Runs seeded blocks of samples in order. Each block has its own stream, so threads change nothing."""

import contextvars
import itertools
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
_BLOCKS_PER_TASK = 4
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
    """Smaller for many variables, so that memory stays the same."""
    return min(BLOCK, 2**21 // variables)


def in_order(block: Callable[[int], T], count: int, *, threads: bool) -> Iterator[T]:
    """`block(0)`, `block(1)`, ... The caller may stop early."""
    done = 0
    with doing(lambda: f"sampling, {done / count:.0%} of the most that it may draw"):
        for result in _in_order(block, count, threads):
            done += 1
            yield result


def _in_order(block: Callable[[int], T], count: int, threads: bool) -> Iterator[T]:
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

    tasks = iter(lambda: list(itertools.islice(indices, _BLOCKS_PER_TASK)), [])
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

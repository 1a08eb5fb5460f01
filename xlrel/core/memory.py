"""Garbage collection, for the processes that are xlrel's own.

A large workbook makes millions of objects that all stay alive, which the collector would scan in vain.
"""

import gc

_OBJECTS_WITHIN_A_JOB, _OBJECTS_BETWEEN_JOBS = 3_000_000, 50_000
_PARTIAL_COLLECTIONS = 10  # before a full one


def collect_seldom() -> None:
    gc.set_threshold(_OBJECTS_WITHIN_A_JOB, 5, 5)


def collect_if_due() -> None:
    """Collect garbage if enough has built up. Call it before a job, when the last job's objects are garbage."""
    young, _, partial_collections = gc.get_count()
    if young > _OBJECTS_BETWEEN_JOBS:
        gc.collect(1 if partial_collections < _PARTIAL_COLLECTIONS else 2)

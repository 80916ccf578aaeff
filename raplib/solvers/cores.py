"""Run kernels side by side. They release Python's lock, so threads are enough."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
#: More threads would mostly wait for the Python between two kernels.
_MAX_THREADS = 4


def side_by_side(work: Callable[[_Job], _Result], jobs: Sequence[_Job]) -> list[_Result]:
    """The results in order. A job must not depend on another, so that any core count agrees."""
    threads = min(len(jobs), _MAX_THREADS, _cores())
    if threads < 2:
        return [work(job) for job in jobs]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


@functools.cache
def _cores() -> int:
    return joblib.cpu_count()

"""Kernels release Python's lock, so threads can run them side by side, or tell them to stop."""

import functools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import joblib
import numpy as np

from raplib.base.arrays import Ints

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


@contextmanager
def alarm(deadline: float) -> Iterator[Ints]:
    """Give an array `stop` of one cell, which turns from 0 to 1 at `deadline`.

    The deadline is a value of `time.perf_counter()`. A timer's thread sets the cell, which it can
    do while a kernel runs, as kernels release Python's lock. They read `stop[0]` as they go.
    """
    seconds = deadline - time.perf_counter()
    stop = np.array([seconds <= 0], np.int64)
    timer = threading.Timer(seconds, stop.fill, args=[1])
    timer.daemon = True
    try:
        if 0 < seconds < threading.TIMEOUT_MAX:
            timer.start()
        yield stop
    finally:
        timer.cancel()

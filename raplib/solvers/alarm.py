"""A deadline that kernels can see, as they have no clock."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from raplib.base.arrays import Ints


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

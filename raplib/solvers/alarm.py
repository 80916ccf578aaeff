"""A deadline that kernels can see, as they have no clock."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from raplib.base.arrays import Ints


@contextmanager
def alarm(deadline: float) -> Iterator[Ints]:
    """One cell, which turns from 0 to 1 when `time.perf_counter()` passes `deadline`."""
    seconds = deadline - time.perf_counter()
    cell = np.array([seconds <= 0], np.int64)
    timer = threading.Timer(seconds, cell.fill, [1])
    timer.daemon = True
    try:
        if 0 < seconds < threading.TIMEOUT_MAX:
            timer.start()
        yield cell
    finally:
        timer.cancel()

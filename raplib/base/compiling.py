"""Get kernels ready to be called: load those that are on disk, and compile the rest on all cores.

A *batch* is a list of kernels that call the same functions, so that one process should take them
all. Batches are listed with the slowest first, and each process takes the next when it is free. So
they finish at about the same time.
"""

import contextlib
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from raplib.base import machine
from raplib.base.compiler_process import CompilerProcess
from raplib.base.jit import Kernel
from raplib.base.kernel_cache import lock_file
from raplib.base.progress import is_live, stream

Batch = Sequence[Any]

#: More would only take memory, as the slowest batch then sets the time.
_MOST_PROCESSES = 8
#: What a process needs to compile the largest kernel.
_MEGABYTES_EACH = 750
#: Seconds to wait for another program that is compiling. It may have been suspended.
_PATIENCE = 300.0
#: Seconds between two looks at what it has done.
_PAUSE = 0.25


def prepare(batches: Sequence[Batch], progress: bool = False) -> None:
    """After this, a call with the annotated types neither compiles nor loads anything."""
    listed = dict.fromkeys(kernel for batch in batches for kernel in batch)
    kernels = [kernel for kernel in listed if isinstance(kernel, Kernel)]  # see NUMBA_DISABLE_JIT
    missing = [kernel for kernel in kernels if not kernel.is_compiled]
    if missing:
        with contextlib.closing(_Progress(missing, progress)) as shown:
            _compile(batches, missing, shown)
    for kernel in kernels:
        kernel.prepare()


class _Progress:
    """One line, which is written over unless it goes to a file."""

    def __init__(self, kernels: list[Kernel], wanted: bool) -> None:
        self._total, self._left = len(kernels), set(kernels)
        self._wanted = wanted and sys.stderr is not None
        self._is_live = is_live()
        self._lock = threading.Lock()
        if self._is_live:
            self._show()
        else:
            self._write(f"Compiling {self._total} of raplib's kernels, once.")

    def done(self, kernel: Kernel) -> None:
        with self._lock:
            if self._is_live and kernel in self._left:
                self._left.remove(kernel)
                self._show()

    def close(self) -> None:
        self._write("\n")

    def _show(self) -> None:
        done = self._total - len(self._left)
        self._write(f"\rCompiling raplib's kernels, once: {done} of {self._total} done")

    def _write(self, text: str) -> None:
        if self._wanted:
            print(text, end="", file=stream(), flush=True)


def _compile(batches: Sequence[Batch], missing: list[Kernel], progress: _Progress) -> None:
    """Programs that start together take turns, so that the later ones find the work done."""
    lock, give_up = lock_file(), time.monotonic() + _PATIENCE

    def still_missing() -> list[Kernel]:
        for kernel in missing:
            if kernel.is_compiled:
                progress.done(kernel)
        return [kernel for kernel in missing if not kernel.is_compiled]

    def keep_waiting() -> bool:
        return bool(still_missing()) and time.monotonic() < give_up

    if lock is not None:  # or else no folder is writable, and other processes are of no use
        with _taking_turns(lock, keep_waiting):
            left = still_missing()
            own = (tuple(kernel for kernel in batch if kernel in left) for batch in batches)
            _share_out(deque(batch for batch in dict.fromkeys(own) if batch), progress)
    for kernel in missing:  # this also covers whatever another process failed to deliver
        kernel.prepare()
        progress.done(kernel)


@contextlib.contextmanager
def _taking_turns(path: Path, keep_waiting: Callable[[], bool]) -> Iterator[None]:
    """Hold the lock, or go on without it if there can be none or `keep_waiting` says no."""
    from filelock import FileLock, Timeout  # slow to import

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):  # a file system without locks
            lock = FileLock(path)
            while not lock.is_locked and keep_waiting():
                with contextlib.suppress(Timeout):
                    stack.enter_context(lock.acquire(timeout=_PAUSE))
        yield


def _share_out(waiting: deque[Batch], progress: _Progress) -> None:
    at_work: list[threading.Event] = []

    def feed(process: CompilerProcess) -> None:
        finished = threading.Event()
        try:
            if process.wait_until_ready():
                at_work.append(finished)
                for kernel in _taken(waiting):
                    if not process.compile(kernel):
                        return
                    if kernel.is_compiled:
                        progress.done(kernel)
        finally:
            finished.set()

    count = min(machine.processes(_MEGABYTES_EACH), len(waiting), _MOST_PROCESSES)
    with _other_processes(count - 1, feed):
        for kernel in _taken(waiting):
            kernel.prepare()
            progress.done(kernel)
        for finished in at_work:
            while not finished.wait(0.1):  # on Windows, Ctrl-C cannot end a wait without a limit
                pass


def _taken(waiting: deque[Batch]) -> Iterator[Kernel]:
    """The kernels of one batch after another, until none is left to take."""
    while True:
        try:
            batch = waiting.popleft()
        except IndexError:
            return
        yield from batch


@contextlib.contextmanager
def _other_processes(count: int, feed: Callable[[CompilerProcess], None]) -> Iterator[None]:
    """Start them, each with a thread that runs `feed`, and end them whatever happens."""
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            try:
                process = CompilerProcess()
            except OSError:
                break
            thread = threading.Thread(target=feed, args=(process,), daemon=True)
            stack.callback(_end, process, thread)
            thread.start()
        yield


def _end(process: CompilerProcess, thread: threading.Thread) -> None:
    process.kill()
    if thread.is_alive():
        thread.join()
    process.close()

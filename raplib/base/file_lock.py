"""A lock between processes, which the system releases however its holder ends."""

import contextlib
import errno
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

#: Seconds between two attempts.
_PAUSE = 0.25
#: The errors that mean that another holds it. Any other means that the file system has no locks.
_HELD = (errno.EAGAIN, errno.EACCES)

if sys.platform == "win32":
    import msvcrt

    def _set(file: BinaryIO, locked: bool) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set(file: BinaryIO, locked: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)


@contextlib.contextmanager
def taking_turns(path: Path, keep_waiting: Callable[[], bool]) -> Iterator[None]:
    """Hold the lock, or go on without it if there can be none or `keep_waiting` says no."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            file = stack.enter_context(path.open("ab"))
            while not (is_mine := _take(file)) and keep_waiting():
                time.sleep(_PAUSE)
            if is_mine:
                stack.callback(_set, file, False)
        yield


def _take(file: BinaryIO) -> bool:
    try:
        _set(file, True)
    except OSError as error:
        if error.errno in _HELD:
            return False
        raise
    return True

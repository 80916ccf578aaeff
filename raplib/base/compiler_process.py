"""Another Python process, which compiles kernels into the cache on disk.

It is a plain subprocess, since `multiprocessing` would run the user's script again on Windows and
macOS, and both it and joblib keep a process of their own until the program ends.
"""

import contextlib
import importlib
import os
import subprocess
import sys
import threading
import time

from raplib.base.jit import Kernel

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
#: The line by which it says that it waits for a kernel's name.
_READY = b"ready"
#: Seconds between two checks that its parent is alive.
_HEARTBEAT = 0.5
_STDOUT = 1


class CompilerProcess:
    """Raises OSError if it cannot be started. Its errors are left for the parent to meet again."""

    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise FileNotFoundError("There is no interpreter to start.")
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def wait_until_ready(self) -> bool:
        """Return False if it has ended instead."""
        assert self._process.stdout is not None
        return any(line.strip() == _READY for line in self._process.stdout)

    def compile(self, kernel: Kernel) -> bool:
        """Return whether it lived to finish."""
        assert self._process.stdin is not None
        name = f"{kernel.py_func.__module__} {kernel.py_func.__name__}\n"
        try:
            self._process.stdin.write(name.encode())
            self._process.stdin.flush()
        except OSError:
            return False
        return self.wait_until_ready()

    def kill(self) -> None:
        """End it, which also wakes a thread that waits for it."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Free its pipes, once no thread uses them."""
        for pipe in self._process.stdin, self._process.stdout:
            assert pipe is not None
            with contextlib.suppress(OSError):
                pipe.close()


def serve() -> None:
    """The process's own side: compile each kernel that a line of standard input names."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.write(_STDOUT, b"\n" + _READY + b"\n")
    for line in sys.stdin:
        module, name = line.split()
        getattr(importlib.import_module(module), name).prepare()
        os.write(_STDOUT, b"\n" + _READY + b"\n")


def _end_with_parent() -> None:
    """A parent that is killed cannot end this process, but writing to it then fails."""
    with contextlib.suppress(OSError):
        while True:
            time.sleep(_HEARTBEAT)
            os.write(_STDOUT, b"\n")
    os._exit(1)

"""Start the Jupyter kernels of one report in this interpreter, and leave none of them behind."""

import contextlib
import itertools
import os
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, Self

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

#: Systems allow about 104 bytes, and Jupyter adds a suffix.
_LONGEST_SOCKET_PATH = 95
#: The threads of linear algebra. The notebooks' matrices are too small to gain from more than one.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Kernels:
    """The kernels that are running. Leaving its `with` block ends them, and any that start later.

    Attributes
    ----------
    scratch : Path
        A private folder, which holds the cache of experiments that the kernels share.
    closed : bool
        Whether the block has been left.
    """

    def __init__(self, scratch: Path) -> None:
        self.scratch, self.closed = scratch, False
        self._cache = scratch / "cache"
        self._cache.mkdir(exist_ok=True)
        self._numbers = itertools.count()
        self._processes: set[Any] = set()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.closed = True
            for process in self._processes:
                _end(process)

    @contextlib.contextmanager
    def manager(self, cores: int | None, log: IO[bytes]) -> Iterator[type[AsyncKernelManager]]:
        """A manager for one kernel. It ignores kernelspecs, which may name another Python."""
        spec, started, watch = self._spec(cores), [], self._watch
        sockets = self.scratch / f"k{next(self._numbers)}"

        class ThisPython(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # Socket files in a private folder, where possible, which no other user can reach.
                if os.name == "posix" and len(bytes(sockets)) <= _LONGEST_SOCKET_PATH:
                    options.update(transport="ipc", ip=str(sockets))
                super().__init__(**options)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**{**options, "stdout": log, "stderr": log})
                started.append(self.provisioner.process)  # type: ignore[union-attr]
                watch(started[-1])

            @property
            def kernel_spec(self) -> Any:
                return spec

        try:
            yield ThisPython
        finally:
            with self._lock:
                for process in started:
                    _end(process)  # a kernel that died has left its workers running
                    self._processes.discard(process)

    def _watch(self, process: Any) -> None:
        with self._lock:
            self._processes.add(process)
            if self.closed:
                _end(process)

    def _spec(self, cores: int | None) -> KernelSpec:
        variables = {
            "RAPLIB_CACHE": str(self._cache),
            "RAPLIB_PROGRESS": "0",
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
        }
        if cores is not None:
            variables["LOKY_MAX_CPU_COUNT"] = str(cores)  # what joblib takes for "every core"
            variables |= dict.fromkeys(_THREADS, "1")
        return KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            language="python",
            # Jupyter would fill in a `$name` in a path.
            env={name: value.replace("$", "$$") for name, value in variables.items()},
        )


def _end(process: Any) -> None:
    """End a kernel and its workers. Jupyter gives each kernel a process group of its own."""
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            # Not SIGKILL, which would keep joblib's tracker from removing its temporary files.
            os.killpg(process.pid, signal.SIGTERM)
    with contextlib.suppress(OSError):
        process.kill()

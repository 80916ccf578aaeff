"""Execute one notebook with papermill, in this interpreter."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.exceptions import PapermillExecutionError

_BAR = "{desc:<20} {bar:24} {n_fmt}/{total_fmt} cells, {elapsed}"
#: Systems allow about 104 bytes, and Jupyter adds a suffix.
_LONGEST_SOCKET_PATH = 95
#: Where there are no socket files, as on Windows, the kernel listens on this machine's loopback
#: address, as it does under JupyterLab. It warns of that each time, which no reader can act on.
_TCP_WARNING = "Kernel is running over TCP without encryption"


@dataclass(frozen=True)
class Failure:
    """What stopped a notebook, and whether that was an InputError."""

    message: str
    bad_input: bool = False


def run(
    notebook: NotebookNode, scratch: Path, label: str | None
) -> tuple[NotebookNode, Failure | None]:
    """The notebook as far as it ran, and what stopped it. `label` heads a progress bar."""
    executed, cache = scratch / "executed.ipynb", scratch / "cache"
    cache.mkdir(exist_ok=True)
    failure = None
    try:
        with _held_back() as log:
            papermill.execute_notebook(
                notebook,
                _no_template(executed),
                kernel_name="python3",
                language="python",
                progress_bar={"desc": label, "bar_format": _BAR} if label else False,
                kernel_manager_class=_manager(cache, log),
            )
    except PapermillExecutionError as error:
        if error.ename == "InputError":
            failure = Failure(error.evalue, bad_input=True)
        else:
            failure = Failure(f"{error.ename} in code cell {error.exec_count}: {error.evalue}")
    except DeadKernelError:
        failure = Failure("Its Python process died, perhaps for lack of memory.")
    return nbformat.read(executed, as_version=4), failure


def _no_template(path: Path) -> str:
    """Papermill fills in braces in a path, as `str.format` does."""
    return str(path).replace("{", "{{").replace("}", "}}")


@contextmanager
def _held_back() -> Iterator[IO[bytes]]:
    """A file for the kernel's own messages. They show at the end, but not after Ctrl-C."""
    with tempfile.TemporaryFile() as log:
        interrupted = False
        try:
            yield log
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            if not interrupted:
                log.seek(0)
                for line in log.read().decode(errors="replace").splitlines():
                    if _TCP_WARNING not in line:
                        print(line, file=sys.stderr)


def _manager(cache: Path, log: IO[bytes]) -> type[AsyncKernelManager]:
    """A kernel manager that ignores installed kernelspecs, which may name another Python."""
    variables = {
        "RAPLIB_CACHE": str(cache),
        "RAPLIB_PROGRESS": "0",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
    }
    spec = KernelSpec(
        argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        language="python",
        # Jupyter would fill in a `$name` in a path.
        env={name: value.replace("$", "$$") for name, value in variables.items()},
    )
    sockets = cache.with_name("kernel")

    class ThisPython(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            # Socket files in a private folder, where possible, which no other user can reach.
            if os.name == "posix" and len(bytes(sockets)) <= _LONGEST_SOCKET_PATH:
                options.update(transport="ipc", ip=str(sockets))
            super().__init__(**options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**{**options, "stdout": log, "stderr": log})

        @property
        def kernel_spec(self) -> Any:
            return spec

    return ThisPython

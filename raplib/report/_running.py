"""Execute one notebook with papermill, in this interpreter."""

import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.exceptions import PapermillExecutionError
from papermill.log import logger

from raplib.report._kernels import Kernels

_BAR = "{desc:<20} {bar:24} {n_fmt}/{total_fmt} cells, {elapsed}"
#: Where there are no socket files, as on Windows, the kernel listens on this machine's loopback
#: address, as it does under JupyterLab. It warns of that each time, which no reader can act on.
_TCP_WARNING = "Kernel is running over TCP without encryption"


@dataclass(frozen=True)
class Failure:
    """What stopped a notebook, and whether that was an InputError."""

    message: str
    bad_input: bool = False


def run(
    notebook: NotebookNode, kernels: Kernels, cores: int | None, label: str | None
) -> tuple[NotebookNode, Failure | None]:
    """The notebook as far as it ran, and what stopped it. `label` heads a progress bar."""
    executed = Path(tempfile.mkdtemp(dir=kernels.scratch), "executed.ipynb")
    failure = None
    try:
        with _held_back(kernels) as log, kernels.manager(cores, log) as manager:
            papermill.execute_notebook(
                notebook,
                _no_template(executed),
                kernel_name="python3",
                language="python",
                progress_bar={"desc": label, "bar_format": _BAR} if label else False,
                kernel_manager_class=manager,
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
def _held_back(kernels: Kernels) -> Iterator[IO[bytes]]:
    """A file for the kernel's own messages. They show at the end, but not after Ctrl-C."""

    def is_news(_: logging.LogRecord) -> bool:
        return not kernels.closed  # papermill would report each kernel that Ctrl-C has ended

    with tempfile.TemporaryFile() as log:
        logger.addFilter(is_news)
        try:
            yield log
        finally:
            logger.removeFilter(is_news)
            if not kernels.closed:
                log.seek(0)
                for line in log.read().decode(errors="replace").splitlines():
                    if _TCP_WARNING not in line:
                        print(line, file=sys.stderr)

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

from raplib.base.progress import is_live
from raplib.report._kernels import Kernels

_BAR = "{desc:<20} {bar:24} {n_fmt}/{total_fmt} cells, {elapsed}"
#: What a kernel says on a good run, which no reader can act on. Where there are no socket files, as
#: on Windows, it listens on this machine's loopback address, as it does under JupyterLab. And
#: Jupyter interrupts each kernel before it shuts it down.
_ROUTINE = ("Kernel is running over TCP without encryption", "KeyboardInterrupt caught in kernel")
_NO_START = "Its Python process did not start"


@dataclass(frozen=True)
class Failure:
    """What stopped a notebook, and whether that was an InputError."""

    message: str
    bad_input: bool = False


def run(
    notebook: NotebookNode, kernels: Kernels, cores: int | None, label: str | None
) -> tuple[NotebookNode, Failure | None]:
    """The notebook as far as it ran, and what stopped it. `label` heads its progress."""
    if label and not is_live():
        sys.stderr.write(f"Running {label}\n")
        label = None
    # A busy machine may lose a kernel as it starts. Nothing has run by then, so it can try again.
    executed, failure = _attempt(notebook, kernels, cores, label)
    if failure and failure.message.startswith(_NO_START) and not kernels.closed:
        return _attempt(notebook, kernels, cores, label)
    return executed, failure


def _attempt(
    notebook: NotebookNode, kernels: Kernels, cores: int | None, label: str | None
) -> tuple[NotebookNode, Failure | None]:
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
    except (RuntimeError, OSError) as error:  # Jupyter has no error of its own for this
        reached = nbformat.read(executed, as_version=4) if executed.exists() else notebook
        has_begun = any(cell.get("execution_count") for cell in reached.cells)
        return reached, Failure(str(error) if has_begun else f"{_NO_START}: {error}.")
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
                    if not any(routine in line for routine in _ROUTINE):
                        print(line, file=sys.stderr)

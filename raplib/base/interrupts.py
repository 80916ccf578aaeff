"""What Ctrl-C does to a solver: the first keeps its best design, and the second ends the cell."""

import contextlib
import inspect
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from raplib.errors import plain_interrupts

INTERRUPTED = "Interrupted: this is the best so far."
_WARNING = (
    "This run was interrupted, so its result is only the best so far and cannot be compared with "
    "finished runs. Interrupt again to end the whole cell or program."
)
#: The folders of code that is not the user's own.
LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_NOT_THE_USERS = (*LIBRARIES, str(Path(__file__).parents[1]))

_is_passed_on = ContextVar("is_passed_on", default=False)
#: The cell or program, if any, in which the last interrupt was kept from ending.
_survivor: list[object] = []


@contextlib.contextmanager
def keeping_the_best(notes: list[str]) -> Iterator[None]:
    """Turn an interrupt into a note and a warning, unless this cell has had one already."""
    try:
        with plain_interrupts():
            yield
    except KeyboardInterrupt as interrupt:
        cell, level = _running_cell()
        if _is_passed_on.get() or cell in _survivor:
            _survivor.clear()
            without_traceback(interrupt)
            raise
        _survivor[:] = [cell]
        notes.append(INTERRUPTED)
        warnings.warn(_WARNING, stacklevel=level)


def without_traceback(interrupt: KeyboardInterrupt) -> None:
    """Have a notebook show only the interrupt and its notes, and no walk through raplib."""
    lines = ["KeyboardInterrupt", *getattr(interrupt, "__notes__", [])]
    vars(interrupt)["_render_traceback_"] = lines.copy


@contextlib.contextmanager
def passed_on() -> Iterator[None]:
    """For a run among many, which is of no use unless it is finished."""
    token = _is_passed_on.set(True)
    try:
        yield
    finally:
        _is_passed_on.reset(token)


def _running_cell() -> tuple[object, int]:
    """What stands for the cell or program that called the solver, and how far up that call is."""
    frames, frame = [], inspect.currentframe()
    while frame := frame and frame.f_back:
        frames.append(frame)
    is_users = [not frame.f_code.co_filename.startswith(_NOT_THE_USERS) for frame in frames]
    first = is_users.index(True) if any(is_users) else len(frames) - 1
    if shell := getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)():
        return shell.execution_count, first + 1
    beyond = [*is_users, False].index(False, first + 1)
    return frames[beyond - 1], first + 1

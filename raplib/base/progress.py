"""Whether a person is there to see progress."""

import os
import sys
from typing import TextIO


def _in_a_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def stream() -> TextIO:
    """Where progress goes: to standard error, but not in a notebook, which shows that in red."""
    return sys.stdout if _in_a_notebook() else sys.stderr


def is_live() -> bool:
    """Whether that is a notebook or a terminal, where a line can be written over."""
    return _in_a_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def watched() -> bool:
    """Whether to show progress by default. A rendered report sets RAPLIB_PROGRESS=0."""
    return is_live() and os.environ.get("RAPLIB_PROGRESS") != "0"

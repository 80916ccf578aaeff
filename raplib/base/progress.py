"""Whether a person is there to see progress."""

import os
import sys


def is_live() -> bool:
    """Whether standard error is a notebook or a terminal, where a line can be written over."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def watched() -> bool:
    """Whether to show progress by default. A rendered report sets RAPLIB_PROGRESS=0."""
    return is_live() and os.environ.get("RAPLIB_PROGRESS") != "0"

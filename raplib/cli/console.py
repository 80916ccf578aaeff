"""The command line's streams: the answer alone on standard output, all else on standard error."""

import contextlib
import ctypes
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

# The file descriptors, which C libraries write to without Python's knowledge.
_STDOUT = 1
_STDERR = 2


def say(text: str, stream: TextIO | None) -> None:
    """Print a line, in whatever encoding the stream has; a reader that has left is no fault."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        # Python flushes the stream again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise


def strict_json(value: Any) -> str:
    """JSON that any parser reads: NaN and infinity become null."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [finite(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), allow_nan=False)


@contextlib.contextmanager
def diverted() -> Iterator[None]:
    """Send to standard error what Python or a C library prints, and warnings as plain lines."""
    with contextlib.ExitStack() as stack:
        if sys.stderr is None:  # closed by the caller
            nowhere = stack.enter_context(open(os.devnull, "w"))
            stack.enter_context(contextlib.redirect_stderr(nowhere))
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", sys.stderr)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        with contextlib.suppress(OSError):  # a closed descriptor needs no guard
            stack.callback(_restore, os.dup(_STDOUT))
            os.dup2(_STDERR, _STDOUT)
        yield


def _restore(descriptor: int) -> None:
    # C's buffer would otherwise empty itself after the answer.
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
    os.dup2(descriptor, _STDOUT)
    os.close(descriptor)

"""Run one command, print its outcome, and turn every failure into an exit status."""

import contextlib
import ctypes
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from raplib.cli.commands import BAD_INPUT, COMMANDS, INTERRUPTED, Outcome
from raplib.cli.parser import build_parser
from raplib.errors import InputError, plain_interrupts

# The file descriptors, which C libraries write to without Python's knowledge.
_STDOUT = 1
_STDERR = 2


def main(argv: list[str] | None = None) -> int:
    """Run one command, as `raplib` does in a terminal.

    Parameters
    ----------
    argv : list of str, optional
        The words after `raplib`. By default, those of this process.

    Returns
    -------
    int
        The exit status; `raplib --help` lists them.
    """
    if argv is None:
        argv = sys.argv[1:]
    if not argv:
        say(build_parser().format_help(), sys.stderr)
        return BAD_INPUT
    as_json = "--json" in argv  # so that arguments that cannot be parsed get JSON too
    try:
        args = build_parser().parse_args(argv)
        as_json = getattr(args, "json", False)
        with diverted(), plain_interrupts():
            outcome = COMMANDS[args.command](args)
    except InputError as error:
        outcome = _failure(BAD_INPUT, *error.faults)
    except OSError as error:
        outcome = _failure(BAD_INPUT, f"{error.filename or 'raplib'}: {error.strerror or error}.")
    except KeyboardInterrupt:
        outcome = _failure(INTERRUPTED, "Interrupted.")
    return _print(outcome, as_json)


def _print(outcome: Outcome, as_json: bool) -> int:
    """Print the answer and the fault, each to its stream, and return the exit status."""
    answer = strict_json(outcome.data) if as_json else outcome.text
    try:
        if answer:
            say(answer, sys.stdout)
    except OSError as error:
        outcome = _failure(BAD_INPUT, f"Cannot write to standard output: {error.strerror}.")
    if outcome.fault:
        say(outcome.fault, sys.stderr)
    return outcome.status


def _failure(status: int, *faults: str) -> Outcome:
    message = str(InputError(*faults))
    return Outcome(data={"error": message, "faults": faults}, status=status, fault=message)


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

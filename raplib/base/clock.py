"""Lets slow work deep inside an evaluation notice that its solver's time is up."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_is_overdue: ContextVar[Callable[[], bool]] = ContextVar("is_overdue", default=lambda: False)


class OutOfTime(Exception):
    """A time limit has been reached."""


@contextlib.contextmanager
def watching(is_overdue: Callable[[], bool]) -> Iterator[None]:
    """Within this block, `check` asks that function."""
    token = _is_overdue.set(is_overdue)
    try:
        yield
    finally:
        _is_overdue.reset(token)


def check() -> None:
    """Call it before slow work."""
    if _is_overdue.get()():
        raise OutOfTime

"""The one error that bad input raises, checks of single arguments, and interrupts."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from numbers import Real
from typing import Any

from raplib.base.suggestions import did_you_mean

#: More choices would make a message too long to read.
_MOST_CHOICES = 12


class InputError(ValueError):
    """Something is wrong with the user's tables or arguments.

    Parameters
    ----------
    *faults : str
        One sentence for each thing to fix. They are kept as the attribute `faults`.
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        items = [f"- {fault}" for fault in self.faults]
        return "\n".join([f"{len(self.faults)} things to fix:", *items])

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback through raplib's source."""
        return [f"InputError: {self}"]


class TooLargeError(InputError):
    """A design is too large to evaluate. A solver that meets one goes on without it.

    Parameters
    ----------
    *faults : str
        What to reduce, as for any `InputError`.
    """


def number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float:
    """Check that an argument is a finite number within a range.

    Parameters
    ----------
    name : str
        What the message calls the argument.
    value : object
        The argument.
    low, high : float
        The range, with both ends included.

    Returns
    -------
    float

    Raises
    ------
    InputError
    """
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if math.isfinite(value) and low <= float(value) <= high:
            return float(value)
        value = float(value)
    span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    raise InputError(f"{name} must be a number {span}, not {value!r}.")


def whole(name: str, value: Any, low: int = 0) -> int:
    """Check that an argument is a whole number, such as 3 or 3.0.

    Parameters
    ----------
    name : str
        What the message calls the argument.
    value : object
        The argument.
    low : int, default 0
        The least that it may be.

    Returns
    -------
    int

    Raises
    ------
    InputError
    """
    if (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and value % 1 == 0
        and float(value) >= low
    ):
        return int(math.floor(value))  # noqa: RUF046 (Real floors to a non-int for mypy)
    raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}.")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Make the error for a name that matches nothing.

    Parameters
    ----------
    kind : str
        What the name should stand for, such as "system".
    name : object
        The name that was given.
    known : iterable of str
        The names that there are.

    Returns
    -------
    InputError
        It suggests a near name, if there is one, and lists the choices.

    Examples
    --------
    >>> print(unknown("method", "serch", ["exact", "search"]))
    There is no method 'serch'. Did you mean 'search'? Choose from: 'exact', 'search'.
    """
    choices = list(dict.fromkeys(known))
    listed = ", ".join(map(repr, choices[:_MOST_CHOICES])) or "none"
    hint = did_you_mean(name, choices)
    return InputError(f"There is no {kind} {name!r}.{hint} Choose from: {listed}.")


@contextlib.contextmanager
def plain_interrupts() -> Iterator[None]:
    """Let Ctrl-C raise KeyboardInterrupt, although Numba wraps it in a SystemError.

    Returns
    -------
    context manager
        For a `with` statement around code that calls kernels.
    """
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise

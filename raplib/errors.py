"""The one error that bad input raises, checks of single arguments, and interrupts."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Something is wrong with the user's tables or arguments; `faults` lists each cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n".join([f"{len(self.faults)} things to fix:", *(f"- {f}" for f in self.faults)])

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback through raplib's source."""
        return [f"InputError: {self}"]


def number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`, or an InputError that names it."""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if math.isfinite(value) and low <= float(value) <= high:
            return float(value)
        value = float(value)
    span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    raise InputError(f"{name} must be a number {span}, not {value!r}.")


def whole(name: str, value: Any, low: int = 0) -> int:
    """`value` as an int of at least `low`, or an InputError that names it."""
    if (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and value % 1 == 0
        and float(value) >= low
    ):
        return int(math.floor(value))  # noqa: RUF046 (Real floors to a non-int for mypy)
    raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}.")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that matches nothing."""
    choices = ", ".join(repr(choice) for choice in list(dict.fromkeys(known))[:12])
    return InputError(f"There is no {kind} {name!r}. Choose from: {choices or 'none'}.")


@contextlib.contextmanager
def plain_interrupts() -> Iterator[None]:
    """Numba wraps a Ctrl-C that arrives while a kernel returns in a SystemError; unwrap it."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise

"""Check the values that an analysis runs through."""

import math
from collections.abc import Iterable

from raplib.errors import InputError, number

Values = float | Iterable[float]


def rising(name: str, values: Values, high: float = math.inf) -> list[float]:
    """One number or several, as a sorted list without repeats."""
    given = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if checked := {number(f"Each of {name}", value, high=high) for value in given}:
        return sorted(checked)
    raise InputError(f"{name} must hold at least one number.")

"""Numbers as text, without rounding away the difference between "nearly always" and "always"."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

#: Significant digits that are kept of a probability's distance from 1.
_DIGITS_OF_THE_REST = 3
#: Where room is short, a chance above this is shown as that. More nines would only show rounding.
ALL_BUT_CERTAIN = 0.999999999999
#: Headings for those of raplib's columns whose names are not plain words already.
HEADINGS = {
    "cpu_time": "CPU time (s)",
    "seconds": "Time (s)",
    "median_first": "Median, first",
    "median_second": "Median, second",
    "p_holm": "p (Holm)",
    "coef": "Coefficient",
    "se": "Standard error",
    "df": "DF",
    "seq_ss": "Sequential SS",
    "adj_ss": "Adjusted SS",
    "adj_ms": "Mean square",
    "f": "F",
    **{name: name for name in ("p", "t", "n", "r", "npop", "pc", "pm")},
}


def digits_for(value: float, digits: int) -> int:
    """`digits`, or as many more as show by how much a value just below 1 falls short of it."""
    if not 0.5 < value < 1:
        return digits
    nines = math.floor(-math.log10(1 - value))
    return min(16, max(digits, nines + _DIGITS_OF_THE_REST))


def significant(value: float, digits: int = 8) -> str:
    """A number to `digits` significant digits; what is below 1 never shows as 1."""
    return f"{value:.{digits_for(value, digits)}g}"


def rounded_up(bound: float, digits: int = 8) -> str:
    """An upper bound on a probability, rounded so that it stays one."""
    last_place = Decimal(1).scaleb(-digits_for(bound, digits))
    return f"{Decimal(repr(float(bound))).quantize(last_place, ROUND_CEILING).normalize():g}"


def rounded_down(bound: float, digits: int = 8) -> str:
    """A lower bound to `digits` significant digits, rounded so that it stays one."""
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(bound)))):.{digits}g}"


def listed(items: Sequence[str]) -> str:
    """One or more items as in a sentence: "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last

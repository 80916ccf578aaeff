"""Numbers as a person would say them, and the check that every part of a briefing starts with."""

import html
import math
import re

import numpy as np

from raplib.base.markup import NOT_MATHS
from raplib.errors import InputError
from raplib.model.plant import HOURS_A_YEAR
from raplib.solvers.result import Result

#: Rates from data sheets justify no more significant digits.
_DIGITS = 3
#: From this amount on, cents are noise.
WHOLE_MONEY = 10_000
#: Each unit of time, its hours, and the number of it from which the next unit reads better.
_UNITS = (("seconds", 1 / 3600, 60), ("minutes", 1 / 60, 120), ("hours", 1, 1000))
#: A plant with five nines gains or loses tenths of a second a year, so those are still told.
_FEWEST_SECONDS = 0.01
#: An event that is rarer than once in so many years is beyond what any data can support.
_MOST_YEARS = 1_000_000


def check_is_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"Give the result of raplib.solve, not a {type(result).__name__}.")


def paragraph(*sentences: str) -> str:
    """HTML in which users' names stay text."""
    return f'<p class="{NOT_MATHS}">{html.escape(" ".join(sentences))}</p>'


def count(number: float, singular: str, plural: str) -> str:
    return f"{number:,.10g} {singular if number == 1 else plural}"


def money(amount: float) -> str:
    if abs(amount) >= WHOLE_MONEY:
        return f"{amount:,.0f}"
    return f"{amount:,.2f}".removesuffix(".00")


def about(value: float) -> str:
    """A few significant digits, and never an exponent."""
    rounded = float(f"{value:.{_DIGITS}g}")
    if rounded >= 10**_DIGITS:
        return f"{rounded:,.0f}"
    return np.format_float_positional(rounded, trim="-")


def without_exponents(sentence: str) -> str:
    """A solver's sentence with its small numbers written out."""
    return re.sub(r"(?<= )\d(\.\d+)?e-\d+\b", lambda found: about(float(found[0])), sentence)


def percent(share: float) -> str:
    return f"{about(100 * share)}%"


def duration(hours: float) -> str:
    """In the unit that gives a handy number."""
    if hours == 0:
        return "none"
    if hours * 3600 < _FEWEST_SECONDS:
        return "under a second"
    for unit, length, most in _UNITS:
        if hours / length < most:
            return _so_many(hours / length, unit)
    if hours <= HOURS_A_YEAR:
        return _so_many(hours / 24, "days")
    return _so_many(hours / HOURS_A_YEAR, "years")


def _so_many(number: float, units: str) -> str:
    text = about(number)
    return f"{text} {units.removesuffix('s') if text == '1' else units}"


def how_often(a_year: float) -> str:
    """So many a year, and for a rare event the years from one to the next."""
    if math.isnan(a_year):
        return "unknown"
    if a_year == 0:
        return "none"
    if a_year < 1 / _MOST_YEARS:
        return "fewer than one in a million years"
    if a_year < 1:
        return f"{about(a_year)}, or one in {_so_many(1 / a_year, 'years')}"
    return about(a_year)

"""One cell as people type it -> a name, a number or a yes/no."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.suggestions import quote
from raplib.tables.cells.currencies import split_amount
from raplib.tables.cells.numbers import Notation, plain, readings
from raplib.tables.cells.text import CellError, trim
from raplib.tables.cells.units import Unit
from raplib.tables.schema import ABOVE_ZERO, MAX_NAME, MAX_NUMBER, MAX_TEXT, Column


class Percentage(float):
    """A workbook's number that is shown as a percentage: 0.99 for 99%."""


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds an error, or a formula without a value."""

    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


_NOT_IN_NAMES = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TEXT = re.compile("[\x00\ud800-\udfff]")
#: Such as "24 h".
_NUMBER_AND_UNIT = re.compile(r"[\d.,]*\d ?[^\W\d_][^\d]*")
#: It means the same in every notation, unlike 1.200, whose point may separate thousands.
_PLAIN_NUMBER = re.compile(r"\d{1,15}(\.\d{1,2}|\.\d{4,30})?|0\.\d{3}", re.ASCII)
_YES = ("yes", "y", "true", "1", "ja", "wahr", "oui", "vrai")
_NO = ("no", "n", "false", "0", "nein", "falsch", "non", "faux")
#: From here on, a float no longer holds every digit of a whole number.
_INEXACT_WHOLE = 1e16
#: What people write for "nothing here".
_PLACEHOLDERS = {"-", "--", "---", "–", "—", "−", "n/a", "na", "n.a.", "n.a", "n. a."}
_LONGEST_PLACEHOLDER = 12  # with a currency and spaces around it
_NO_EVIDENCE = Notation()


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, holds only spaces, or is one of Python's missing values."""
    if isinstance(cell, str):
        return not trim(cell)
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or cell is pd.NA or cell is pd.NaT


def has_blank(cells: Sequence[Any]) -> bool:
    """Whether any of these cells is blank."""
    if set(map(type, cells)) == {str}:
        return not all(map(trim, set(cells)))  # long columns repeat their texts
    return any(map(is_blank, cells))


def as_text(cell: object) -> str:
    """What a spreadsheet would show: the number 1.0 is `1`."""
    if isinstance(cell, str):
        return str(cell)
    if (
        isinstance(cell, float | np.floating)
        and cell.is_integer()
        and abs(float(cell)) < _INEXACT_WHOLE
    ):
        return str(int(cell))
    if isinstance(cell, int) and not -MAX_NUMBER <= cell <= MAX_NUMBER:
        raise CellError("the number is too large.")
    return "" if is_blank(cell) else str(cell)


def is_placeholder(cell: object) -> bool:
    """Whether a cell says `-` or `n/a`; or `$ -`, as accounts show nothing."""
    if not isinstance(cell, str) or len(cell.strip()) > _LONGEST_PLACEHOLDER:
        return False
    return split_amount(trim(cell))[0].strip().casefold() in _PLACEHOLDERS


def is_percentage(cell: object) -> bool:
    """Whether a cell has a % of its own."""
    return isinstance(cell, Percentage) or (isinstance(cell, str) and plain(cell).endswith("%"))


def rough_number(cell: object) -> float | None:
    """A cell's number, or its smaller one if it is ambiguous: enough to tell kinds of row apart."""
    if isinstance(cell, str):
        return min(map(float, readings(cell).values()), default=None)
    if isinstance(cell, Real) and not is_blank(cell):
        try:
            return float(cell)
        except OverflowError:
            return math.inf
    return None


def parse(
    cell: Any, column: Column, notation: Notation = _NO_EVIDENCE, unit: Unit | None = None
) -> Any:
    """The value of a cell in this column, or a CellError.

    A probability is a Fraction, so that what it leaves of 1 can be computed exactly.
    """
    if column.kind == "name" and type(cell) is str and (name := trim(cell)):  # the commonest cell
        return _storable(name, MAX_NAME, _NOT_IN_NAMES)
    if column.kind == "text":
        return _storable(as_text(cell), MAX_TEXT, _NOT_IN_TEXT)
    if is_blank(cell):
        if column.default is None:
            raise CellError("the cell is blank (or NaN), and needs a value.")
        return column.default
    # In a column of names, `-` may be a name, which only the other tables can tell.
    if column.default is not None and column.kind != "name" and is_placeholder(cell):
        return column.default
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        wanted = "a number" if column.numeric else "text"
        raise CellError(f"{cell} is a date or time. Format the cell as {wanted} and retype it.")
    if not isinstance(cell, str | Real | Decimal | np.bool_):
        raise CellError(f"a {type(cell).__name__} is neither text nor a number.")
    if column.kind == "name":
        return _storable(trim(as_text(cell)), MAX_NAME, _NOT_IN_NAMES)
    if column.kind == "flag":
        return _flag(cell)
    if column.kind == "choice":
        return _choice(cell, column)
    return _number(cell, column, notation, unit)


def parse_plain_numbers(cells: Sequence[Any], column: Column) -> list[Any] | None:
    """What `parse` gives for each cell without a unit, if all are plain numbers in range.

    Most columns of numbers are, and one test of them all is much quicker than parsing each.
    """
    if not column.numeric or column.name in ("probability", "stock"):  # these have further rules
        return None
    types = set(map(type, cells))
    if types == {str} and all(map(_PLAIN_NUMBER.fullmatch, cells)):
        cells = list(map(float, cells))
    elif not types <= {int, float}:
        return None
    low, high = max(column.low, -MAX_NUMBER), min(column.high, MAX_NUMBER)
    if not all(low <= cell <= high for cell in cells):
        return None
    if column.kind != "whole":
        return list(map(float, cells))
    whole = list(map(int, cells))
    return whole if whole == list(cells) else None


def _flag(cell: Any) -> bool:
    word = trim(as_text(cell)).casefold()
    if word not in _YES + _NO:
        raise CellError(f"{quote(cell)} is neither yes nor no.")
    return word in _YES


def _choice(cell: Any, column: Column) -> str:
    word = trim(as_text(cell)).casefold().removesuffix("s")
    if word not in column.choices:
        raise CellError(f"{quote(cell)} is neither {' nor '.join(column.choices)}.")
    return word


def _number(cell: Any, column: Column, notation: Notation, unit: Unit | None) -> float | Fraction:
    """A cell's number in its unit's base, checked against the column's range."""
    number = _typed(cell, column, notation) if isinstance(cell, str) else _stored(cell)
    if unit and math.isfinite(_as_float(number)):
        if unit.percent and not is_percentage(cell):
            number = _exact(number) / 100
        if unit.scale != 1:
            number = _exact(number) * unit.scale
    value = _in_range(_as_float(number), column)
    return _exact(number) if column.name == "probability" else value


def _exact(number: float | Decimal | Fraction) -> Fraction:
    """A float stands for its shortest decimal, which is what was typed."""
    return Fraction(repr(number)) if isinstance(number, float) else Fraction(number)


def _as_float(number: float | Decimal | Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf


def _storable(text: str, limit: int, forbidden: re.Pattern[str]) -> str:
    """The text, if every file format can hold it."""
    if len(text) > limit:
        raise CellError(f"{quote(text)} is longer than the limit of {limit:,} characters.")
    if forbidden.search(text):
        raise CellError(f"{quote(text)} holds a control character.")
    return text


def _stored(cell: Any) -> float:
    """The value of a cell that holds a number, and not text."""
    if isinstance(cell, bool | np.bool_):
        raise CellError(f"{cell} is not a number.")
    try:
        # A float32 stands for its shortest decimal: 0.1, not 0.10000000149.
        narrow = isinstance(cell, np.floating) and not isinstance(cell, float)
        return float(str(cell) if narrow else cell)
    except (OverflowError, ValueError):
        raise CellError("the number is not finite.") from None


def _typed(text: str, column: Column, notation: Notation) -> float | Decimal | Fraction:
    """The value of a number that was typed as text."""
    text = plain(text)
    if column.high == math.inf and text in ("inf", "-inf"):
        return float(text)
    misplaced_currency = column.kind != "money" and split_amount(text)[1]
    misplaced_percent = column.kind != "number" and text.endswith("%")
    number: Decimal | Fraction | None = None
    if not misplaced_currency and not misplaced_percent:
        is_quotient = column.kind == "number" and text.count("/") == 1
        number = _quotient(text, notation) if is_quotient else notation.value(text)
    if number is None:
        hint = _blank_hint(column)
        if text.startswith("="):
            hint = " Type the formula's value."
        elif _NUMBER_AND_UNIT.fullmatch(text):
            hint = " Type the number alone."
        advice = f" {column.advice}" if column.advice else ""
        raise CellError(f"{quote(text)} is not a number.{advice}{hint}")
    return number


def _blank_hint(column: Column) -> str:
    return "" if column.default is None else " For none, leave the cell blank."


def _quotient(text: str, notation: Notation) -> Fraction | None:
    """A rate typed as `1/36500`, or a third as `100/3`."""
    above, below = (notation.value(part.strip()) for part in text.split("/"))
    if above is None or below is None or "%" in text:
        return None
    if below == 0:
        raise CellError(f"{quote(text)} divides by zero.")
    return Fraction(above) / Fraction(below)


def _in_range(value: float, column: Column) -> float:
    if column.low <= value <= column.high:
        if (column.kind == "whole" or column.name == "stock") and not value.is_integer():
            raise CellError(f"{value!r} is not a whole number.")
        return int(value) if column.kind == "whole" else value
    shown = as_text(value) or "NaN"
    if not math.isfinite(value):
        raise CellError(f"{shown} is not a finite number.{_blank_hint(column)}")
    if column.high == 1:
        cause = f"{shown} is not between 0 and 1."
        if 1 < value <= 100:
            cause += f" For {shown} percent, write {shown}% or {value / 100:.12g}."
        raise CellError(cause)
    if value > column.high:
        raise CellError(f"{shown} is above the limit of {column.high:g}.")
    if column.low == 0:
        raise CellError(f"{shown} is negative; it must be 0 or more.")
    if column.low == ABOVE_ZERO and value <= 0:
        raise CellError(f"it must be above 0, and is {shown}.")
    raise CellError(f"{shown} is below the limit of {column.low:g}.")

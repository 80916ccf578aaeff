"""One cell as people type it -> a name, a number or a yes/no."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from raplib.tables._faults import quote
from raplib.tables._schema import MAX_NAME, MAX_NUMBER, MAX_TEXT, Column


class CellError(Exception):
    """Why a cell cannot be read."""


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds an error, or a formula without a value."""

    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


_INVISIBLE = str.maketrans("\xa0\u202f\u2009", "   ", "\ufeff\u200b\u2060\u200e\u200f")
#: Minus signs, apostrophes and the full-width forms of East Asian keyboards.
_TYPOGRAPHIC = str.maketrans("−’０１２３４５６７８９．，％＋－", "-'0123456789.,%+-")
_NOT_IN_NAMES = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TEXT = re.compile("[\x00\ud800-\udfff]")
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "ja", "wahr", "oui", "vrai"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "0", "nein", "falsch", "non", "faux"), False)
_CURRENCY = re.compile("^[$€£¥₹] ?| ?[$€£¥₹]$")
_NUMBER = re.compile(r"([+-]?)([\d.,' ]*[\d.,])(?:[eE]([+-]?\d{1,4}))? ?(%?)", re.ASCII)
#: Decimal mark -> the digits of a number written with it.
_DIGITS = {
    mark: re.compile(
        rf"(?=.*\d)(\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?"
    )
    for mark, group in (".,", ",.")
}


def trim(text: str) -> str:
    """Text without the spaces and invisible marks that typing and pasting leave."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not trim(cell)
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or cell is pd.NA or cell is pd.NaT


def as_text(cell: object) -> str:
    """What a spreadsheet would show: the number 1.0 is `1`."""
    if isinstance(cell, str):
        return str(cell)
    if isinstance(cell, float | np.floating) and cell.is_integer() and -1e16 < cell < 1e16:
        return str(int(cell))
    if isinstance(cell, int) and not -MAX_NUMBER <= cell <= MAX_NUMBER:
        raise CellError("the number is too large.")
    return "" if is_blank(cell) else str(cell)


def readings(text: str) -> dict[str, float]:
    """Decimal mark -> the value of `text` with that mark, for each mark that fits it."""
    text = _CURRENCY.sub("", trim(text).translate(_TYPOGRAPHIC), count=1)
    match = _NUMBER.fullmatch(text) if len(text) <= 400 else None
    if not match:
        return {}
    sign, digits, exponent, percent = match.groups()
    # Shifting the exponent, unlike dividing by 100, gives the float nearest the typed decimal.
    power = int(exponent or 0) - 2 * bool(percent)
    found = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if parts and not (parts[2] and exponent):
            units = parts[1].replace(parts[2], "") if parts[2] else parts[1]
            found[mark] = float(f"{sign}0{units}.{parts[3] or 0}e{power}")
    return found


def decimal_marks(texts: Iterable[str], delimiter: str) -> dict[str, str]:
    """How to read `1,200` and `1.200` in a file: separator -> decimal mark, where it is sure.

    The evidence is the file's numbers that can be read in one way only, such as `0,5`.
    """
    marked = [text for text in texts if "," in text or "." in text]
    if delimiter != ";" and not any("," in text for text in marked):
        return {".": "."}
    seen = {mark for text in marked if len(found := readings(text)) == 1 for mark in found}
    if seen == {","}:
        # Outside a semicolon file, a point may come from a program that wrote the other rows.
        return {",": ",", ".": ","} if delimiter == ";" else {",": ","}
    if seen == {"."}:
        return {".": "."} if delimiter == ";" else {".": ".", ",": "."}
    return {} if seen or delimiter == ";" else {".": "."}


def currencies(texts: Iterable[str]) -> set[str]:
    """The currency signs on these amounts."""
    return {found[0].strip() for text in texts if (found := _CURRENCY.search(text.strip()))}


def parse(cell: Any, column: Column, marks: dict[str, str]) -> Any:
    """The value of a cell in this column, or a CellError."""
    if column.kind == "text":
        return _storable(as_text(cell), MAX_TEXT, _NOT_IN_TEXT)
    if is_blank(cell):
        if column.default is None:
            raise CellError("the cell is blank (or NaN), and needs a value.")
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
        if (word := trim(as_text(cell)).casefold()) not in _FLAGS:
            raise CellError(f"{quote(cell)} is neither yes nor no.")
        return _FLAGS[word]
    value = _typed(cell, column, marks) if isinstance(cell, str) else _stored(cell)
    return _in_range(value, column)


def _storable(text: str, limit: int, forbidden: re.Pattern[str]) -> str:
    if len(text) > limit:
        raise CellError(f"{quote(text)} is longer than the limit of {limit:,} characters.")
    if forbidden.search(text):
        raise CellError(f"{quote(text)} holds a control character.")
    return text


def _stored(cell: Any) -> float:
    if isinstance(cell, bool | np.bool_):
        raise CellError(f"{cell} is not a number.")
    try:
        # A float32 stands for its shortest decimal: 0.1, not 0.10000000149.
        narrow = isinstance(cell, np.floating) and not isinstance(cell, float)
        return float(str(cell) if narrow else cell)
    except (OverflowError, ValueError):
        raise CellError("the number is not finite.") from None


def _typed(text: str, column: Column, marks: dict[str, str]) -> float:
    text = trim(text).translate(_TYPOGRAPHIC)
    if column.high == math.inf and text in ("inf", "-inf"):
        return float(text)
    found = readings(text)
    misplaced = column.kind != "money" and _CURRENCY.search(text)
    if not found or misplaced or (text.endswith("%") and column.kind != "number"):
        hint = "" if column.default is None else " For none, leave the cell blank."
        if text.startswith("="):
            hint = " Type the formula's value."
        raise CellError(f"{quote(text)} is not a number.{hint}")
    if len(values := set(found.values())) == 1:
        return values.pop()
    if mark := marks.get("," if "," in text else "."):
        return found[mark]
    small, large = sorted(values, key=abs)
    raise CellError(
        f"{quote(text)} is ambiguous: it could be {small:g} or {large:g}, and the table's other "
        f"numbers do not tell. Write {small:.4f} or {large:g}."
    )


def _in_range(value: float, column: Column) -> float:
    if column.low <= value <= column.high:
        if (column.kind == "whole" or column.name == "stock") and not value.is_integer():
            raise CellError(f"{value!r} is not a whole number.")
        return int(value) if column.kind == "whole" else value
    shown = as_text(value) or "NaN"
    if not math.isfinite(value):
        hint = "" if column.default is None else " For none, leave the cell blank."
        raise CellError(f"{shown} is not a finite number.{hint}")
    if column.high == 1:
        hint = f" For {shown} percent, write {shown}% or {value / 100:.12g}."
        raise CellError(f"{shown} is not between 0 and 1.{hint * (1 < value <= 100)}")
    if value > column.high:
        raise CellError(f"{shown} is above the limit of {column.high:g}.")
    if column.low == 0:
        raise CellError(f"{shown} is negative; it must be 0 or more.")
    raise CellError(f"{shown} is below the limit of {column.low:g}.")

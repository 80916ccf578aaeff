"""What the readers of .xlsx, .ods and .xls workbooks have in common."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from raplib.base.suggestions import quote
from raplib.errors import InputError
from raplib.tables.cells.values import Percentage, Unreadable
from raplib.tables.schema import MAX_ROWS, table_named

#: Quoted or escaped text in a number format, which is shown but does nothing.
_LITERAL = re.compile(r'"[^"]*"|\\.')
#: How an .xls file starts, and also an .xlsx file with a password.
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
#: Spreadsheets store a date as the days since this one.
_DAY_ZERO = datetime.date(1899, 12, 30)


class Merged(NamedTuple):
    """A block of merged cells, by its first column and its first and last row."""

    left: int
    top: int
    bottom: int


@dataclass(frozen=True)
class Looks:
    """What a sheet's user sees besides the values. Rows and columns count from 1."""

    hidden: set[int] = field(default_factory=set)
    struck: set[int] = field(default_factory=set)
    merged: list[Merged] = field(default_factory=list)


class Book(Protocol):
    """A reader of one format of workbook."""

    titles: list[str]

    def rows(self, title: str, looks: Looks) -> Iterator[list[Any]]:
        """A sheet's rows, the empty ones too. `looks` is complete once they are all read."""


class _Padded(int):
    """A whole number in a format such as 000: as a name it is what the cell shows, 007."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def formatted(value: float, number_format: str) -> float:
    """A number, marked if its format shows it as a percentage or with leading zeros."""
    if "%" in number_format and "%" in _LITERAL.sub("", number_format):
        return Percentage(value)
    if re.fullmatch("00+", number_format) and value >= 0 and value % 1 == 0:
        padded = _Padded(value)
        padded.width = len(number_format)
        return padded
    return value


def date_cell(days: float) -> datetime.date | Unreadable:
    """A cell that is formatted as a date, from the count of days that it stores."""
    try:
        return _DAY_ZERO + datetime.timedelta(days)
    except (OverflowError, ValueError):
        return Unreadable(str(days), "the cell is formatted as a date. Format it as a number.")


def error_cell(error: str) -> Unreadable:
    return Unreadable(error, f"the cell holds the error {error}.")


def uncalculated_cell(formula: str) -> Unreadable:
    return Unreadable(
        formula,
        f"the formula {quote(formula)} has no stored value. Open the workbook in a "
        "spreadsheet program, recalculate and save it; or type the value.",
    )


def password_error(name: str) -> InputError:
    return InputError(f"{name} has a password. Save it without one.")


def refuse_long_table(title: str, filled_rows: int) -> None:
    """Refuse a table past the row limit from a count alone, as reading it would take a minute."""
    table = table_named(title)
    if table and filled_rows > MAX_ROWS + 1:
        raise InputError(f"Table {table}: it has more than the limit of {MAX_ROWS:,} rows.")

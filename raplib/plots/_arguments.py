"""Take a figure's arguments in the forms that people try, or say what the figure needs."""

from collections.abc import Mapping
from typing import Any, TypeVar

import pandas as pd

from raplib.errors import InputError

_T = TypeVar("_T")


def one(value: Any, kind: type[_T], wanted: str) -> _T:
    """The value, if it is of this kind. `wanted` describes that for the message."""
    if not isinstance(value, kind):
        raise InputError(f"This figure needs {wanted}; it was given {_describe(value)}.")
    return value


def named(values: Any, kind: type[_T], wanted: str, may_be_empty: bool = False) -> dict[str, _T]:
    """Title -> value, from a dict, from a list, which is numbered, or from one untitled value."""
    if isinstance(values, Mapping):
        titled = {str(title): value for title, value in values.items()}
    elif isinstance(values, list | tuple):
        titled = {str(number): value for number, value in enumerate(values, start=1)}
    else:
        titled = {"": values}
    wanted += ", or a dict from titles to several"
    if not titled and not may_be_empty:
        raise InputError(f"This figure needs {wanted}; it was given none.")
    return {title: one(value, kind, wanted) for title, value in titled.items()}


def check_table(table: Any, maker: str, columns: str) -> None:
    """Refuse all but a table with these columns, as the function `maker` returns one."""
    wanted = f"the table that {maker} returns"
    one(table, pd.DataFrame, wanted)
    missing = [column for column in columns.split() if column not in table]
    if missing:
        raise InputError(f"This figure needs {wanted}; this one lacks {', '.join(missing)}.")


def _describe(value: Any) -> str:
    return "None" if value is None else f"a value of type {type(value).__name__}"

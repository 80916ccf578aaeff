"""Tables that are Python objects: a DataFrame, a list of rows or a dict of columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.suggestions import quote
from raplib.tables.faults import Faults
from raplib.tables.schema import Table
from raplib.tables.sheets.grids import HEADER_WITHIN, Raw, TableError, check_size

_SEQUENCES = (list, tuple, range, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


def sample(value: Any) -> list[list[Any]]:
    """The headings of what may be a table; for anything else that is not empty, itself."""
    if isinstance(value, pd.DataFrame):
        return [] if value.empty else [list(value.columns)]
    if isinstance(value, Mapping):
        return [list(value)] if value else []
    if isinstance(value, list | tuple):
        return [list(row) if isinstance(row, Mapping) else [row] for row in value[:HEADER_WITHIN]]
    return [[value]]


def read(value: Any, table: Table, faults: Faults) -> Raw:
    """The table in `value`. The other arguments are those that every format's reader takes."""
    if isinstance(value, pd.DataFrame):
        return _from_frame(value)
    if isinstance(value, Mapping):
        return _from_columns(value)
    if isinstance(value, list | tuple) and all(isinstance(row, Mapping) for row in value):
        return _from_rows(value)
    raise TableError(
        "it must be a DataFrame, a dict of columns, or a list of rows that each map columns to "
        "values."
    )


def _from_rows(rows: Sequence[Mapping[Any, Any]]) -> Raw:
    headings = list(dict.fromkeys(key for row in rows for key in row))
    check_size(len(rows), len(headings))
    columns = [[row.get(heading) for row in rows] for heading in headings]
    return Raw(headings, columns, range(1, len(rows) + 1))


def _from_columns(given: Mapping[Any, Any]) -> Raw:
    """A single value is repeated down its column, and single values alone make one row."""
    lengths = set()
    for heading, column in given.items():
        if _is_sequence(column):
            lengths.add(len(column))
        elif isinstance(column, Iterable) and not isinstance(column, str):
            raise TableError(
                f"its column {quote(heading)} must be a list or a single value, not a "
                f"{type(column).__name__}."
            )
    if len(lengths) > 1:
        raise TableError("its columns differ in length.")
    length = max(lengths, default=1)
    check_size(length, len(given))
    columns = [_cells(each) if _is_sequence(each) else [each] * length for each in given.values()]
    return Raw(list(given), columns, range(1, length + 1))


def _is_sequence(column: Any) -> bool:
    return isinstance(column, _SEQUENCES) or (isinstance(column, np.ndarray) and column.ndim == 1)


def _cells(column: Any) -> list[Any]:
    if not hasattr(column, "tolist"):
        return list(column)
    if column.dtype == np.float32:  # `tolist` would widen it, and turn 0.1 into 0.10000000149
        return list(np.asarray(column))
    return column.tolist()


def _arrays(frame: pd.DataFrame) -> Iterable[Any]:
    """A frame's columns. pandas' public way builds a Series of each, which is much slower."""
    if hasattr(pd.DataFrame, "_iter_column_arrays"):
        return frame._iter_column_arrays()
    return (column for _, column in frame.items())


def _from_frame(frame: pd.DataFrame) -> Raw:
    """A named index counts as a column. Messages name a row by its index, if that is a number."""
    check_size(*frame.shape)
    headings = frame.columns.tolist()
    columns = [_cells(column) for column in _arrays(frame)]
    for level, name in enumerate(frame.index.names):
        if name is not None and name not in headings:
            headings.append(name)
            columns.append(frame.index.get_level_values(level).tolist())
    if frame.index.is_unique and pd.api.types.is_integer_dtype(frame.index):
        return Raw(headings, columns, frame.index.tolist())
    return Raw(headings, columns, [f"{i} (by position)" for i in range(len(frame))])

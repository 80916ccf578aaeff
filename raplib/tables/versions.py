"""Tell the format version of clean tables, and fill in what they leave out.

Clean tables hold a table or column of version 2 only if it is used. They hold the stamp only if
they are of version 1 and have a note that version 2 would read as one of its columns.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from raplib.errors import unknown
from raplib.tables.schema import FIRST_VERSION, FORMAT_VERSION, KNOWN, PROBLEM, STAMP, Table, Tables
from raplib.tables.sheets.headings import column_and_unit
from raplib.tables.sheets.sheet import empty, typed_array

#: How to make a note of version 1 count.
HOW_TO_TURN_ON = (
    f"These tables are in format version {FIRST_VERSION}, which does not have it. To turn it on, "
    f"set format_version in table {STAMP.name} to {FORMAT_VERSION}."
)


def stamp(version: int) -> pd.DataFrame:
    """The table that states a format version."""
    return pd.DataFrame({"format_version": [version]})


def is_added_column(heading: str, table: str) -> bool:
    """Whether a heading stands for a column that version 2 added to this table."""
    name, _ = column_and_unit(heading, KNOWN[table])
    return bool(name) and KNOWN[table].column(name).is_added


def lowest_version(tables: Mapping[str, pd.DataFrame]) -> int:
    """The oldest format version in which these tables keep their meaning."""
    if STAMP.name in tables:
        return int(tables[STAMP.name]["format_version"].max())
    versions = [FIRST_VERSION]
    for name, frame in tables.items():
        versions.append(KNOWN[name].since)
        versions += [column.since for column in KNOWN[name].columns if column.name in frame]
    return max(versions)


def with_every_column(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A clean table, with blanks in the added columns that it leaves out, and its notes last."""
    blanks = {
        column.name: typed_array([column.default] * len(frame), column)
        for column in table.columns
        if column.is_added and column.name not in frame
    }
    if not blanks:
        return frame
    names = [column.name for column in table.columns]
    return frame.assign(**blanks)[list(dict.fromkeys([*names, *frame.columns]))]


def unused_table(name: str) -> pd.DataFrame:
    """A table of a problem, without rows."""
    if name not in PROBLEM:
        raise unknown("table", name, PROBLEM)
    return empty(PROBLEM[name]).frame()


def values_in(tables: Mapping[str, pd.DataFrame], table: str, column: str) -> list[Any]:
    """One column of `completed(tables)`, without the time that it takes to build them all."""
    if table not in tables:
        return []
    frame, known = tables[table], PROBLEM[table].column(column)
    if known.is_added and (column not in frame or STAMP.name in tables):
        return [known.default] * len(frame)
    return frame[column].tolist()


def completed(tables: Mapping[str, pd.DataFrame]) -> Tables:
    """A problem's every table and column, without the notes of version 1 that bear their names."""
    found = {}
    for name, table in PROBLEM.items():
        frame = tables[name] if name in tables else unused_table(name)
        if STAMP.name in tables:
            notes = [heading for heading in frame.columns if is_added_column(heading, name)]
            frame = frame.drop(columns=notes)
        found[name] = with_every_column(frame, table)
    return found

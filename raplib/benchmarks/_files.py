"""Read published instances, which are not distributed with raplib."""

import contextlib
import csv
import io
import math
import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from raplib.base.suggestions import fold
from raplib.errors import InputError
from raplib.tables.formats.encodings import WESTERN, unicode_encoding

_DELIMITERS = ",;\t"
_NAMES = ("set", "instance", "case")


class File(NamedTuple):
    """The columns of one file, with spaces between their names."""

    name: str
    key: str  # no two rows agree in all of these; any but those of `_NAMES` is a whole number
    numbers: str = ""
    text: str = ""
    optional: str = ""  # numbers that may be blank


def read(folder: str | os.PathLike[str], file: File) -> pd.DataFrame:
    """One file, checked by itself."""
    table = _columns(folder, file.name, f"{file.key} {file.numbers} {file.text} {file.optional}")

    def refuse(rows: pd.Series, fault: str) -> None:
        if rows.any():
            raise InputError(f"{file.name}, row {rows.idxmax()}: {fault}.")

    if table.empty:
        raise InputError(f"{file.name} has no rows.")
    for column in f"{file.key} {file.numbers} {file.text}".split():
        refuse(table[column].astype("string").fillna("").str.strip() == "", f"{column} is blank")
    for column in f"{file.numbers} {file.optional}".split():
        values = pd.to_numeric(table[column], errors="coerce")
        is_share = column.endswith("reliability")
        fits = values.between(0, 1) if is_share else values.between(0, math.inf, inclusive="left")
        span = "from 0 to 1" if is_share else "of at least 0"
        refuse(table[column].notna() & ~fits, f"{column} must be a number {span}")
    key = file.key.split()
    for column in key:
        if column not in _NAMES:
            values = pd.to_numeric(table[column], errors="coerce")
            refuse(values % 1 != 0, f"{column} must be a whole number")
            table[column] = values.astype(int)
    refuse(table.duplicated(key), f"an earlier row has the same {', '.join(key)}")
    return table.astype(dict.fromkeys(file.text.split(), str))


def _columns(folder: str | os.PathLike[str], name: str, columns: str) -> pd.DataFrame:
    """The columns of a CSV file, whose names are given with spaces between them.

    The index holds each row's number in the file. A column holds numbers if all its cells do.
    """
    path = Path(folder, name).expanduser()
    try:
        rows = _rows(path.read_bytes())
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    if not rows:
        raise InputError(f"Cannot read {path}: it is empty.")
    header = [fold(cell) for cell in rows.pop(min(rows))]
    missing = [column for column in columns.split() if fold(column) not in header]
    if missing:
        raise InputError(f"Cannot read {path}: its first row does not name {', '.join(missing)}.")
    for number, cells in rows.items():
        if any(cells[len(header) :]):
            raise InputError(f"{name}, row {number}: it has more cells than the header.")
        cells.extend([""] * (len(header) - len(cells)))
    table = pd.DataFrame(index=list(rows))
    for column in columns.split():
        position = header.index(fold(column))
        table[column] = [cells[position] or None for cells in rows.values()]
        with contextlib.suppress(ValueError):
            table[column] = pd.to_numeric(table[column])
    return table


def _rows(data: bytes) -> dict[int, list[str]]:
    """The trimmed cells of each row that is not empty, by the row's number."""
    text = data.decode(unicode_encoding(data) or WESTERN)
    header = text.lstrip().partition("\n")[0]
    delimiter = max(_DELIMITERS, key=header.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = ([cell.strip() for cell in row] for row in reader)
    return {number: cells for number, cells in enumerate(rows, 1) if any(cells)}

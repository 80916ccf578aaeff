"""Read published instances, which are not distributed with raplib."""

import contextlib
import csv
import io
import os
from pathlib import Path

import pandas as pd

from raplib.base.suggestions import fold
from raplib.errors import InputError
from raplib.tables.formats.encodings import WESTERN, unicode_encoding

_DELIMITERS = ",;\t"


def read_columns(folder: str | os.PathLike[str], name: str, columns: str) -> pd.DataFrame:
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

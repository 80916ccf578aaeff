"""Read published instances, which are not distributed with raplib."""

import os
from pathlib import Path

import pandas as pd

from raplib.errors import InputError


def read_columns(folder: str | os.PathLike[str], name: str, columns: str) -> pd.DataFrame:
    """The columns of a CSV file, whose names are given with spaces between them."""
    path = Path(folder, name).expanduser()
    try:
        return pd.read_csv(path)[columns.split()]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None

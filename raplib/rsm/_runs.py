"""Read the runs of an experiment, and refuse those that no quadratic can be fitted to."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.errors import InputError, unknown
from raplib.rsm._design import MOST_FACTORS
from raplib.rsm._quadratic import terms

#: A warning names this many rows, and counts the others.
_MOST_ROWS_NAMED = 10


def read(
    runs: pd.DataFrame, response: str, factors: tuple[str, ...], block: str | None
) -> pd.DataFrame:
    """The runs that have a response: factors and response as floats, and blocks as categories."""
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"runs must be a DataFrame, not {type(runs).__name__}.")
    if not 1 <= len(factors) <= MOST_FACTORS:
        raise InputError(f"factors must name 1 to {MOST_FACTORS} columns, not {len(factors)}.")
    columns = [*factors, response]
    if len(set(columns)) < len(columns):
        raise InputError("The response and each factor must be different columns.")
    if block is not None and not pd.api.types.is_scalar(block):
        raise InputError(f"block must be the name of one column, not a {type(block).__name__}.")
    if block in columns:
        raise InputError(f"The column {block!r} cannot be both the block and fitted as a number.")
    if faults := _column_faults(runs, columns if block is None else [*columns, block], "runs"):
        raise InputError(*faults)

    runs = _with_response(runs, response)
    table = pd.DataFrame(numbers(runs, columns, "runs"), runs.index, columns)
    needed = len(terms(len(factors)))
    if block is not None:
        table[block] = _blocks(runs[block])
        needed += max(table[block].nunique() - 1, 0)
    if len(runs) < needed:
        raise InputError(
            f"Too few runs: this quadratic has {needed} terms, so it needs at least "
            f"{needed} runs, and there are {len(runs)}."
        )
    for name in columns:
        levels = table[name].nunique()
        if levels == 1:
            faults.append(f"runs, column {name!r}: it is constant, so there is nothing to fit.")
        elif levels == 2 and name != response:
            faults.append(f"runs, column {name!r}: it has two levels, and a square needs three.")
    if faults:
        raise InputError(*faults)
    return table


def _is_blank(column: pd.Series) -> np.ndarray:
    return (column.isna() | (column.astype(str).str.strip() == "")).to_numpy()


def _with_response(runs: pd.DataFrame, response: str) -> pd.DataFrame:
    blank = _is_blank(runs[response])
    if not blank.any():
        return runs
    if blank.all():
        raise InputError(f"runs, column {response!r}: every cell is blank.")
    rows = runs.index[blank].tolist()
    listed = ", ".join(map(repr, rows[:_MOST_ROWS_NAMED]))
    if len(rows) > _MOST_ROWS_NAMED:
        listed += f" and {len(rows) - _MOST_ROWS_NAMED} more"
    warnings.warn(
        f"runs, {'row' if len(rows) == 1 else 'rows'} {listed}, column {response!r}: there is no "
        f"response, so the fit leaves out {len(rows)} of the {len(runs)} runs.",
        stacklevel=4,
    )
    return runs[~blank]


def _blocks(column: pd.Series) -> pd.Categorical:
    """The blocks in the order of their first runs."""
    place = "runs, row {!r}, column {!r}: the cell is blank."
    if faults := [place.format(row, column.name) for row in column.index[_is_blank(column)]]:
        raise InputError(*faults)
    names = column.tolist()
    return pd.Categorical(names, categories=list(dict.fromkeys(names)))


def _column_faults(table: pd.DataFrame, columns: Sequence[str], name: str) -> list[str]:
    faults = []
    for column in columns:
        count = list(table.columns).count(column)
        if count == 0:
            faults.append(f"{name}: {unknown('column', column, table.columns)}")
        elif count > 1:
            faults.append(f"{name}: {count} columns are named {column!r}.")
    return faults


def numbers(table: pd.DataFrame, columns: Sequence[str], name: str) -> Floats:
    """These columns as finite floats, or an InputError that lists every cell that is not."""
    if faults := _column_faults(table, columns, name):
        raise InputError(*faults)
    found = []
    for column in columns:
        cells = table[column].astype(object)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        found.append(values)
        for row, cell in cells[~np.isfinite(values)].items():
            cause = "the cell is blank." if pd.isna(cell) is True else f"{cell!r} is not a number."
            faults.append(f"{name}, row {row!r}, column {column!r}: {cause}")
    if faults:
        raise InputError(*faults)
    return np.column_stack(found)

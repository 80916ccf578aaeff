"""A problem's tables as they were read, and what was doubtful in them."""

import html
import math
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML

from raplib.base.markup import html_lines
from raplib.briefing._tables import in_words
from raplib.briefing._words import count
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem
from raplib.tables.schema import FIRST_VERSION, PROBLEM, STAMP, Table

#: A longer table is folded until it is clicked.
_MOST_OPEN_ROWS = 12
#: A wider table has no room for notes, which then go below it.
_MOST_COLUMNS_BESIDE_NOTES = 6
#: Significant digits of a small number, which is often a converted one such as 1/24.
_DIGITS = 6


def table_warnings(problem: Problem) -> HTML:
    """Show what was doubtful in a problem's tables, to be read before any answer.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    IPython.display.HTML
        The sentences of `problem.warnings` under a headline; blank if there are none.
    """
    if not problem.warnings:
        return HTML("")
    return HTML(html_lines(["Check these in your tables first:", *problem.warnings]))


def inputs(problem: Problem | Source) -> HTML:
    """Show a problem's tables as they were read, with units converted and blanks filled in.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes

    Returns
    -------
    IPython.display.HTML
        Each table that has rows, without the columns that say nothing. A long one is folded.
    """
    tables = load(problem).tables
    parts = []
    for name, table in tables.items():
        if name not in PROBLEM or table.empty:
            continue
        # Only the tables of a file of the first version keep their stamp.
        schema = PROBLEM[name].in_version(FIRST_VERSION) if STAMP.name in tables else PROBLEM[name]
        title = html.escape(f"{name.capitalize()}: {count(len(table), 'row', 'rows')}")
        state = " open" if len(table) <= _MOST_OPEN_ROWS else ""
        content = in_words(_as_read(table, schema))
        parts.append(f"<details{state}><summary><b>{title}</b></summary>{content}</details>")
    return HTML("".join(parts))


def _as_read(table: pd.DataFrame, schema: Table) -> pd.DataFrame:
    """The columns that say something, as text, and the user's notes in one more."""
    known = [column for column in schema.columns if column.name in table]
    used = [column.name for column in known if not table[column.name].map(column.is_default).all()]
    cells = table[used].map(_as_text)
    notes = table.drop(columns=[column.name for column in known]).map(_as_text)
    joined = [
        "; ".join(
            text if name == "note" else f"{name}: {text}" for name, text in row.items() if text
        )
        for _, row in notes.iterrows()
    ]
    cells["message" if len(used) > _MOST_COLUMNS_BESIDE_NOTES else "note"] = joined
    return cells


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return ""
    if cell >= 1:
        return f"{cell:,.15g}"
    # A chance just below 1 keeps all its nines.
    digits = None if cell > 0.5 else _DIGITS
    return np.format_float_positional(cell, digits, fractional=False, trim="-")

"""Numbers and tables as the lessons show them."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from raplib.base.formatting import digits_for

#: Stands in the place of the version for an activity that has none.
WHOLE_SUBSYSTEM = "all (organizational)"
#: The customary level below which a p-value is called significant.
SIGNIFICANT = 0.05


def table(rows: Iterable[Sequence[Any]], labels: list[str], headings: list[str]) -> pd.DataFrame:
    """Rows that start with their `labels`, under one line of headings."""
    shown = pd.DataFrame(list(rows), columns=[*labels, *headings]).set_index(labels)
    if len(labels) == 1:
        return shown.rename_axis(index=None, columns=labels[0] or None)
    return shown


def money(amount: float) -> str:
    return "" if pd.isna(amount) else f"{amount:,.2f}"


def plain(value: float) -> str:
    """A number from a problem's tables, as it was typed."""
    return "" if pd.isna(value) else f"{value:,.10g}"


def probability(value: float) -> str:
    """Four decimals, or as many more as keep a value below 1 from showing as 1."""
    return f"{value:.{digits_for(value, 4)}f}"


def p_value(p: float) -> str:
    if pd.isna(p):
        return ""
    return "below 0.001" if p < 0.001 else f"{p:.3f}"


def yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"

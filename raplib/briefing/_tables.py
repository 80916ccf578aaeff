"""Tables laid out for reading."""

import pandas as pd
from IPython.display import HTML

from raplib.base.formatting import significant
from raplib.base.markup import MAX_HTML_ROWS, html_lines, html_table
from raplib.tables.problem import Problem

#: A browser is slow to lay out more rows.
_MOST_ROWS = 5000
#: Significant digits of an availability, or of any small number.
_DIGITS = 6
#: A column that reaches this holds money or the like, and is rounded to cents.
_LARGE = 100


def show(table: pd.DataFrame, empty: str = "None.") -> HTML:
    """Lay a table out for reading: rounded, and without its index or its blank columns.

    Parameters
    ----------
    table : DataFrame
        Its names are shown as they are, never as markup or maths. A column `message` becomes
        footnotes.
    empty : str, default "None."
        What to say if it has no rows.

    Returns
    -------
    IPython.display.HTML
    """
    if table.empty:
        return HTML(html_lines([empty]))
    has_content = (table.notna() & (table != "")).any()
    shown = table.loc[:, has_content].head(_MOST_ROWS).copy()
    footnotes = _take_footnotes(shown)
    for name in shown.select_dtypes(float):
        is_share = name in ("gap", "share") or str(name).startswith("miss")
        shown[name] = _percentages(shown[name]) if is_share else _rounded(shown[name])
    starts = range(0, len(shown), MAX_HTML_ROWS)
    parts = [html_table(shown[start : start + MAX_HTML_ROWS]) for start in starts]
    if len(shown) < len(table):
        parts.append(f"<p>The first {len(shown)} of {len(table):,} rows.</p>")
    if footnotes:
        parts.append(html_lines(["Notes", *footnotes]))
    return HTML("".join(parts))


def in_words(table: pd.DataFrame) -> str:
    """As `show`, under headings that read as words."""
    return str(show(table.rename(columns=_heading)).data)


def of_problem(table: pd.DataFrame, problem: Problem) -> str:
    """As `in_words`. A problem's only system need not be named in every row."""
    return in_words(table if len(problem.systems) > 1 else table.drop(columns="system"))


def _heading(column: str) -> str:
    """A column's name as words. `show` knows the column `message` by its name."""
    if column == "message":
        return column
    if column in ("mtbf", "mttr"):
        return column.upper()
    return (column[:1].upper() + column[1:]).replace("_", " ")


def _take_footnotes(table: pd.DataFrame) -> list[str]:
    """Replace the messages, which are long and often alike, by the numbers of these footnotes."""
    if "message" not in table:
        return []
    messages = table.pop("message")
    distinct = [message for message in messages.unique() if message]
    numbers = {message: str(number) for number, message in enumerate(distinct, start=1)}
    table["Note"] = messages.map(numbers)
    return [f"{number}. {message}" for message, number in numbers.items()]


def _percentages(column: pd.Series) -> pd.Series:
    return (column * 100).round(2).map("{:g}%".format, na_action="ignore")


def _rounded(column: pd.Series) -> pd.Series:
    """Cents in a column of large numbers; near 1, enough digits to show what is lacking."""
    if column.abs().max() >= _LARGE:
        style = "{:,.2f}" if (column.dropna() % 1).any() else "{:,.0f}"
        return column.map(style.format, na_action="ignore")
    return column.map(lambda value: significant(value, _DIGITS), na_action="ignore")

"""Lets an object print well and show itself in a notebook: as sentences, then titled tables."""

from functools import singledispatch
from typing import Any, NamedTuple

import pandas as pd

from raplib.base.markup import html_lines, html_sections, text_sections


class View(NamedTuple):
    """What to show. Tables without rows are left out."""

    lines: list[str]  # the first is the headline
    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any] | None = None  # the headline as a table's row, for LaTeX
    digits: int | None = None  # that LaTeX keeps, where the usual few would not do
    is_brief: bool = False  # whether a terminal gets the headline alone

    def filled(self) -> dict[str, pd.DataFrame]:
        return {title: table for title, table in self.tables.items() if len(table)}


@singledispatch
def view(subject: object) -> View:
    """What to show of `subject`. Each subclass of `Shown` has a function registered here."""
    raise TypeError(f"There is no view of a {type(subject).__name__}.")


class Shown:
    """Prints and displays its `view`."""

    def __repr__(self) -> str:
        found = view(self)
        if found.is_brief:
            return found.lines[0]
        return ("\n".join(found.lines) + "\n\n" + text_sections(found.filled())).strip()

    def _repr_html_(self) -> str:
        found = view(self)
        return (html_lines(found.lines) if found.lines else "") + html_sections(found.filled())

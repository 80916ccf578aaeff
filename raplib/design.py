"""A design: what to buy from whom, and the intensity of each activity."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from raplib import tables as storage
from raplib.formatting import significant
from raplib.problem import Problem, Source, html_table
from raplib.tables import Tables


@dataclass(frozen=True, eq=False)
class Design:
    """Two tables.

    Attributes
    ----------
    purchases : system, subsystem, version, supplier, quantity.
    intensities : system, subsystem, version (blank if organizational), activity, intensity.
    """

    purchases: pd.DataFrame
    intensities: pd.DataFrame

    @property
    def tables(self) -> Tables:
        """A copy of both tables, by name."""
        return {"purchases": self.purchases.copy(), "intensities": self.intensities.copy()}

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a workbook (.xlsx), a .json file, or else a folder of CSV files."""
        return storage.write(self.tables, path, overwrite=overwrite)

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Design) and all(
            table.to_dict("records") == getattr(other, name).to_dict("records")
            for name, table in self.tables.items()
        )

    def _sections(self) -> dict[str, pd.DataFrame]:
        sections = {"Purchases": self.purchases, "Activities": self.intensities}
        return {title: table for title, table in sections.items() if len(table)}

    def __repr__(self) -> str:
        return text_sections(self._sections()) or "An empty design"

    def _repr_html_(self) -> str:
        return html_sections(self._sections())


def text_sections(sections: dict[str, pd.DataFrame]) -> str:
    """Titled tables for a terminal."""
    return "\n\n".join(
        f"{title}\n{table.to_string(index=False, na_rep='', float_format=significant)}"
        for title, table in sections.items()
    )


def html_sections(sections: dict[str, pd.DataFrame]) -> str:
    """Titled tables for a notebook."""
    return "".join(f"<p><b>{title}</b></p>{html_table(t)}" for title, t in sections.items())


def load_design(source: Source | Design, problem: Problem | None = None) -> Design:
    """Read a design from a folder, workbook, JSON file, stored result or dict of tables.

    With `problem`, its names are checked against that problem's.
    """
    source = getattr(source, "design", source)  # a result stands for its design
    if isinstance(source, Design):
        source = source.tables
    return Design(**storage.read_design(source, problem._tables if problem else None))

"""A design: what to buy from whom, and the intensity of each activity."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from raplib.base.shown import Shown
from raplib.model.component import Component
from raplib.model.system import Subsystem

__all__ = ["Design"]


@dataclass(frozen=True, eq=False, repr=False)
class Design(Shown):
    """The decision variables of Eq. 13, as two tables.

    A result holds one, and `raplib.load_design` reads and checks one of your own.

    Parameters
    ----------
    purchases : DataFrame
        Columns system, subsystem, version, supplier and quantity.
    intensities : DataFrame
        Columns system, subsystem, version (blank if organizational), activity and intensity.
    """

    purchases: pd.DataFrame
    intensities: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """A copy of both tables, by name."""
        return {"purchases": self.purchases.copy(), "intensities": self.intensities.copy()}

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Store the design, so that `raplib.load_design` gives it back.

        Parameters
        ----------
        path : str or path
            A workbook (.xlsx), a .json file, or else a folder for CSV files.
        overwrite : bool, default False
            Whether to replace what is there.

        Returns
        -------
        Path
        """
        from raplib.tables import write

        return write(self.tables, path, overwrite=overwrite)

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Design) and all(
            table.to_dict("records") == getattr(other, name).to_dict("records")
            for name, table in self.tables.items()
        )


class Units(NamedTuple):
    """So many units of one version, with the design's activities folded into their rates."""

    component: Component
    quantity: int


def units_in(design: Design, subsystem: Subsystem) -> dict[str, Units]:
    """Version -> the units in a subsystem: those installed, and those that a design buys."""

    def own_rows(table: pd.DataFrame) -> list[Any]:
        own = (table.system == subsystem.system) & (table.subsystem == subsystem.name)
        return list(table[own].itertuples())

    quantities = Counter(subsystem.installed)
    for row in own_rows(design.purchases):
        quantities[row.version] += row.quantity
    activities = own_rows(design.intensities)
    found = {}
    for version, component in subsystem.components.items():
        if quantities[version]:
            acting = {r.activity: r.intensity for r in activities if r.version in ("", version)}
            found[version] = Units(component.maintained(acting), quantities[version])
    return found

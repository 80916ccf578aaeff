"""A problem: the systems to be built, and what can be bought for them (Eq. 13)."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from raplib.base.shown import Shown
from raplib.errors import unknown
from raplib.model import resolving
from raplib.model.component import Component
from raplib.model.system import Subsystem, System
from raplib.tables.editing import ForAllSystems, replaced, with_cells
from raplib.tables.origin import Origin
from raplib.tables.versions import unused_table
from raplib.tables.writing import write

__all__ = ["Problem"]


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Shown):
    """Systems, their catalogue and its suppliers.

    Make one with `raplib.load`. It never changes: `change` and `replace` return a new one.

    Examples
    --------
    >>> problem = raplib.load("paper")
    >>> problem.systems
    ['B1', 'B2']
    >>> problem.subsystems("B1")
    ['S1', 'S2']
    """

    _tables: dict[str, pd.DataFrame]
    _origin: Origin | None = None  # how the tables were read, for the sake of `warnings`

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """A copy of the tables, by name. Edit it and pass it to `raplib.load`.

        `components`, `installed`, `connections`, `paths` and the other tables' columns for real
        plants, such as `crews`, are there only if the problem uses them.
        """
        return {name: table.copy() for name, table in self._tables.items()}

    def table(self, name: str) -> pd.DataFrame:
        """A copy of one table.

        Parameters
        ----------
        name : str
            Such as "offers" or "rates".

        Returns
        -------
        DataFrame
            It has no rows if the problem does not use it.
        """
        if name in self._tables:
            return self._tables[name].copy()
        return unused_table(name)

    @property
    def systems(self) -> list[str]:
        """The names of the systems."""
        return list(self._systems)

    def system(self, name: str) -> System:
        """One system, with the rates, prices and activities that hold in it.

        Parameters
        ----------
        name : str
            One of `systems`.

        Returns
        -------
        System
            A read-only record: its target, demands and subsystems.
        """
        if name not in self._systems:
            raise unknown("system", name, self._systems)
        return self._systems[name]

    def subsystems(self, system: str) -> list[str]:
        """The subsystems of a system.

        Parameters
        ----------
        system : str
            One of `systems`.

        Returns
        -------
        list of str
            Their names, in the order of the table `subsystems`.
        """
        return [subsystem.name for subsystem in self.system(system).subsystems]

    def subsystem(self, system: str, name: str) -> Subsystem:
        """One stage of one system.

        Parameters
        ----------
        system, name : str
            The names of the system and of the subsystem.

        Returns
        -------
        Subsystem
            A read-only record: its limits, versions, offers and activities.
        """
        for subsystem in self.system(system).subsystems:
            if subsystem.name == name:
                return subsystem
        raise unknown("subsystem", name, self.subsystems(system))

    def components(self, system: str, subsystem: str) -> dict[str, Component]:
        """The versions that a subsystem can be built from.

        Parameters
        ----------
        system, subsystem : str
            Their names.

        Returns
        -------
        dict
            Version -> `Component`, with the rates and effects that hold in this system. They are
            read-only; see `change`.
        """
        return dict(self.subsystem(system, subsystem).components)

    def time(self, system: str) -> float | None:
        """When a system's availability is measured.

        Parameters
        ----------
        system : str
            One of `systems`.

        Returns
        -------
        float or None
            None for the steady state.
        """
        return self.system(system).time

    def load_curve(self, system: str) -> pd.DataFrame:
        """A system's distinct demand levels.

        Parameters
        ----------
        system : str
            One of `systems`.

        Returns
        -------
        DataFrame
            Columns demand, rising, and duration. A constant demand has the duration 1.
        """
        return resolving.load_curve(self._tables, system, self.system(system).demands[-1])

    @cached_property
    def _systems(self) -> dict[str, System]:
        return resolving.systems(self._tables)

    def __getstate__(self) -> dict[str, Any]:
        return {"_tables": self._tables, "_origin": self._origin}  # the rest is derived

    def change(self, table: str, /, where: Mapping[str, Any], **values: Any) -> "Problem":
        """A new problem with other values in some cells, such as one price or one rate.

        Parameters
        ----------
        table : str
            The table to change.
        where : dict
            Column -> value. Every row that has all these values is changed; there must be one.
        **values
            Column = its new value. It may be one that the problem does not use yet, like `crews`.
            As `from` is a word of Python's, write that column as `**{"from": "Pumps"}`.

        Returns
        -------
        Problem

        Examples
        --------
        >>> problem = raplib.load("paper")
        >>> offer = {"subsystem": "S1", "version": "V1", "supplier": "K1"}
        >>> cheaper = problem.change("offers", where=offer, unit_cost=9.5)
        >>> cheaper.subsystem("B1", "S1").offers[0].unit_cost
        9.5
        """
        changed = with_cells(self.table(table), self.table("components"), table, where, values)
        return self.replace(tables={table: changed})

    def replace(
        self,
        *,
        demand: float | None = None,
        target: float | None = None,
        time: float | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> "Problem":
        """A new problem with other tables, or with one demand, target or time for all systems.

        Parameters
        ----------
        demand : float, optional
            It replaces load curves too.
        target : float, optional
            The least availability, from 0 to 1.
        time : float, optional
            When availability is measured. `math.inf` is the steady state.
        tables : dict, optional
            Name -> a whole new table. Only warnings that the change brings are issued.

        Returns
        -------
        Problem
        """
        values = ForAllSystems(demand, target, time)
        return Problem(*replaced(self.tables, self._origin, tables, values))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What reading skipped or converted, and what looks like a slip: a sentence for each.

        `raplib.load` issues each once as a Python warning. They stay here to be shown again.
        """
        return tuple(found.sentence for found in (self._origin or Origin()).review(self._tables))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Store the problem, so that `raplib.load` gives it back.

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
        return write(self._tables, path, overwrite=overwrite)

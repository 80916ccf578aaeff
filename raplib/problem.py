"""A problem: checked tables, with each system's overrides resolved."""

import difflib
import html
import math
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from raplib import tables as storage
from raplib.errors import InputError, number, unknown
from raplib.formatting import significant
from raplib.locations import DATA
from raplib.markov import Component
from raplib.tables import Origin, Tables

Source = str | os.PathLike[str] | Mapping[str, Any]

_EXAMPLES = {"paper": DATA / "paper" / "example", "starter": DATA / "starter"}
#: For a problem that is made straight from clean tables, or was pickled without an origin.
_UNKNOWN_ORIGIN = Origin()
#: What identifies a row within its subsystem, for a system's row to replace the general one.
_KEYS = {
    "states": ("version", "state"),
    "rates": ("version", "from_state", "to_state"),
    "offers": ("version", "supplier"),
    "activities": ("version", "activity"),
    "effects": ("version", "activity", "from_state", "to_state"),
    "resources": ("version", "resource"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Systems, catalogue and suppliers. Make one with `raplib.load`; it never changes."""

    _tables: Tables
    _origin: Origin = _UNKNOWN_ORIGIN

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What reading skipped or converted, and what looks like a slip: a sentence for each.

        `raplib.load` issues each once as a Python warning. They stay here to be shown again.
        """
        return tuple(notice.sentence for notice in self._origin.review(self._tables))

    @property
    def tables(self) -> Tables:
        """A copy of every table, by name. Edit it and pass it to `raplib.load`."""
        return {name: table.copy() for name, table in self._tables.items()}

    @property
    def systems(self) -> list[str]:
        """The names of the systems."""
        return list(self._systems)

    def subsystems(self, system: str) -> list[str]:
        """The names of a system's subsystems, in series."""
        self._system(system)
        table = self._tables["subsystems"]
        return list(table.subsystem[table.system == system])

    def time(self, system: str) -> float | None:
        """When a system's availability is measured; None for the steady state."""
        time = self._system(system).time
        return None if math.isnan(time) else float(time)

    def load_curve(self, system: str) -> pd.DataFrame:
        """A system's distinct demand levels, rising, with columns demand and duration."""
        demand = self._system(system).demand
        table = self._tables["demands"]
        rows = table[(table.system == system) & (table.duration > 0)]
        if rows.empty:
            return pd.DataFrame({"demand": [demand], "duration": [1.0]})
        return rows.groupby("demand", as_index=False)[["duration"]].sum()

    def components(self, system: str, subsystem: str) -> dict[str, Component]:
        """Version -> component, with the rates and effects that hold in this system."""
        if (system, subsystem) not in self._slots:
            raise unknown("subsystem", subsystem, self.subsystems(system))
        states, rates, effects = (defaultdict[str, dict[Any, Any]](dict) for _ in range(3))
        for row in self._rows("states", system, subsystem):
            states[row.version][row.state] = row
        for row in self._rows("rates", system, subsystem):
            rates[row.version][row.from_state, row.to_state] = row.rate
        for row in self._rows("activities", system, subsystem):
            for version in [row.version] if row.version else states:
                effects[version][row.activity] = {}
        for row in self._rows("effects", system, subsystem):
            if row.activity in effects[row.version]:
                effects[row.version][row.activity][row.from_state, row.to_state] = row.effect
        found = {}
        for version, rows in states.items():
            fixed = {s: r.probability for s, r in rows.items() if not math.isnan(r.probability)}
            found[version] = Component(
                {state: row.performance for state, row in rows.items()},
                rates[version],
                effects[version],
                {state: fixed.get(state, 0.0) for state in rows} if fixed else None,
            )
        return found

    def replace(
        self,
        *,
        demand: float | None = None,
        target: float | None = None,
        time: float | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> "Problem":
        """A new problem with some tables replaced, or one demand, target or time for all systems.

        A demand replaces load curves too. `time=math.inf` is the steady state. Only warnings that
        the change brings are issued.
        """
        if tables:
            new, later = storage.read_problem_quietly({**self._tables, **tables})
            replaced = {storage.table_named(name) or "" for name in tables} - {""}
            changed = Problem(new, self._origin.updated(later, replaced))
        else:
            changed = self
        changed = changed._with(demand, target, time)
        if tables or demand is not None or time is not None:  # no warning depends on the target
            notices = changed._origin.review(changed._tables)
            storage.issue(notices, changed._tables, self._tables, tables)
        return changed

    def _with(self, demand: float | None, target: float | None, time: float | None) -> "Problem":
        new = self.tables
        if demand is not None:
            new["systems"]["demand"] = number("demand", demand)
            new["demands"] = new["demands"].iloc[:0]
        if target is not None:
            new["systems"]["target"] = number("target", target, high=1)
        if time is not None:
            new["systems"]["time"] = math.nan if time == math.inf else number("time", time)
        return Problem(new, self._origin)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a workbook (.xlsx), a .json file, or else a folder of CSV files."""
        return storage.write(self._tables, path, overwrite=overwrite)

    @cached_property
    def _systems(self) -> dict[str, Any]:
        return {row.system: row for row in self._tables["systems"].itertuples()}

    @cached_property
    def _slots(self) -> dict[tuple[str, str], Any]:
        return {(r.system, r.subsystem): r for r in self._tables["subsystems"].itertuples()}

    def _system(self, system: str) -> Any:
        if system not in self._systems:
            raise unknown("system", system, self._systems)
        return self._systems[system]

    @cached_property
    def _index(self) -> dict[tuple[str, str, str], dict[tuple[Any, ...], Any]]:
        index: dict[tuple[str, str, str], dict[tuple[Any, ...], Any]] = {}
        for name, key in _KEYS.items():
            table = self._tables[name]
            overridable = name not in ("states", "resources")
            for row in table.itertuples():
                where = (name, row.system if overridable else "", row.subsystem)
                index.setdefault(where, {})[tuple(getattr(row, k) for k in key)] = row
        return index

    def _rows(self, table: str, system: str, subsystem: str) -> list[Any]:
        """The rows of a table that hold for one subsystem of one system."""
        general = self._index.get((table, "", subsystem), {})
        return list((general | self._index.get((table, system, subsystem), {})).values())

    def __getstate__(self) -> dict[str, Any]:
        # The cached rows cannot be pickled.
        return {"_tables": self._tables, "_origin": self._origin}

    def __repr__(self) -> str:
        sizes = {
            "systems": len(self._systems),
            "subsystems": len(self._slots),
            "versions": len(self._tables["states"].groupby(["subsystem", "version"])),
            "suppliers": self._tables["offers"].supplier.nunique(),
            "activities": len(self._tables["activities"]),
        }
        return "Problem(" + ", ".join(f"{name}: {size}" for name, size in sizes.items()) + ")"

    def _repr_html_(self) -> str:
        shown = (html_table(self._tables[name]) for name in ("systems", "subsystems"))
        return f"<p><b>{html.escape(repr(self))}</b></p>" + "".join(shown)


def html_table(table: pd.DataFrame) -> str:
    """A table for a notebook, in which names stay text: neither markup nor maths."""
    return table.to_html(
        index=False,
        na_rep="",
        border=0,
        max_rows=200,
        float_format=significant,
        classes="tex2jax_ignore mathjax_ignore",
    )


def load(
    source: Source | Problem,
    *,
    demand: float | None = None,
    target: float | None = None,
    time: float | None = None,
) -> Problem:
    """Read and check a problem.

    Parameters
    ----------
    source : "paper" (the paper's example), "starter" (a made-up pumping station), a folder of
        CSV files, a workbook, a stored result, or a dict of DataFrames.
    demand, target, time : replace the value of every system; see `Problem.replace`.

    Whatever is skipped, converted or doubtful gets a warning, once; see `Problem.warnings`.
    """
    if isinstance(source, Problem):
        return source.replace(demand=demand, target=target, time=time)
    if isinstance(source, str):
        near = difflib.get_close_matches(source.lower(), _EXAMPLES, 1, 0.8)
        if near and source not in _EXAMPLES and not os.path.lexists(source):
            raise InputError(
                f"There is no file or folder {source!r}. Did you mean the example {near[0]!r}?"
            )
        source = _EXAMPLES.get(source, source)
    problem = Problem(*storage.read_problem_quietly(source))._with(demand, target, time)
    storage.issue(problem._origin.review(problem._tables), problem._tables, source)
    return problem

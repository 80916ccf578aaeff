"""From a problem's tables to its systems. A system's own row replaces the general one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from raplib.model.component import Component
from raplib.model.frozen import Frozen
from raplib.model.system import Activity, Offer, Subsystem, System

#: What identifies a row within its subsystem.
_KEYS = {
    "states": ("version", "state"),
    "rates": ("version", "from_state", "to_state"),
    "offers": ("version", "supplier"),
    "activities": ("version", "activity"),
    "effects": ("version", "activity", "from_state", "to_state"),
    "resources": ("version", "resource"),
}
#: The tables in which a row can name a system.
_BY_SYSTEM = ("rates", "offers", "activities", "effects")


def load_curve(tables: Mapping[str, pd.DataFrame], system: str, demand: float) -> pd.DataFrame:
    """A system's distinct demand levels and their durations; without any, its one `demand`."""
    levels = tables["demands"]
    levels = levels[(levels.system == system) & (levels.duration > 0)]
    if levels.empty:
        return pd.DataFrame({"demand": [demand], "duration": [1.0]})
    return levels.groupby("demand", as_index=False)[["duration"]].sum()


def systems(tables: Mapping[str, pd.DataFrame]) -> dict[str, System]:
    """Name -> system."""
    catalogue = _Catalogue(tables)
    stages = defaultdict(list)
    for row in tables["subsystems"].itertuples():
        stages[row.system].append(row)
    found = {}
    for row in tables["systems"].itertuples():
        curve = load_curve(tables, row.system, row.demand)
        demands = tuple(curve.demand)
        time = None if math.isnan(row.time) else row.time
        found[row.system] = System(
            name=row.system,
            target=row.target,
            time=time,
            demands=demands,
            shares=tuple(curve.duration / curve.duration.sum()),
            subsystems=tuple(catalogue.subsystem(own, demands, time) for own in stages[row.system]),
        )
    return found


class _Catalogue:
    """The tables that describe versions, indexed by system and subsystem."""

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self._index: dict[tuple[str, str, str], dict[tuple[Any, ...], Any]] = defaultdict(dict)
        for table, key in _KEYS.items():
            for row in tables[table].itertuples():
                system = row.system if table in _BY_SYSTEM else ""
                own_key = tuple(getattr(row, column) for column in key)
                self._index[table, system, row.subsystem][own_key] = row

    def subsystem(self, stage: Any, demands: tuple[float, ...], time: float | None) -> Subsystem:
        """The subsystem for a row of the table `subsystems`."""
        components = self._components(stage)
        order = {version: position for position, version in enumerate(components)}
        offers = sorted(self._rows("offers", stage), key=lambda row: order[row.version])
        return Subsystem(
            system=stage.system,
            name=stage.subsystem,
            min_components=stage.min_components,
            max_components=stage.max_components,
            mixing=stage.mixing,
            components=Frozen(components),
            offers=tuple(
                Offer(row.version, row.supplier, row.unit_cost, row.fixed_cost, self._stock(row))
                for row in offers
            ),
            activities=tuple(
                Activity(row.version, row.activity, row.fixed_cost, row.unit_cost)
                for row in self._rows("activities", stage)
            ),
            resources=Frozen(
                {(row.version, row.resource): row.amount for row in self._rows("resources", stage)}
            ),
            demands=demands,
            time=time,
        )

    def _rows(self, table: str, stage: Any) -> list[Any]:
        general = self._index[table, "", stage.subsystem]
        own = self._index[table, stage.system, stage.subsystem]
        return list((general | own).values())

    def _stock(self, offer: Any) -> float:
        """Stock is shared, so it stands on the general row."""
        general = self._index["offers", "", offer.subsystem].get((offer.version, offer.supplier))
        return math.inf if general is None or math.isnan(general.stock) else general.stock

    def _components(self, stage: Any) -> dict[str, Component]:
        states: dict[str, list[Any]] = defaultdict(list)
        rates: dict[str, dict[Any, float]] = defaultdict(dict)
        effects: dict[str, dict[str, dict[Any, float]]] = defaultdict(dict)
        for row in self._rows("states", stage):
            states[row.version].append(row)
        for row in self._rows("rates", stage):
            rates[row.version][row.from_state, row.to_state] = row.rate
        for row in self._rows("activities", stage):
            # An organizational activity may act on every version.
            for version in [row.version] if row.version else states:
                effects[version][row.activity] = {}
        for row in self._rows("effects", stage):
            if row.activity in effects[row.version]:
                effects[row.version][row.activity][row.from_state, row.to_state] = row.effect
        return {
            version: Component(
                performance=Frozen({row.state: row.performance for row in rows}),
                rates=Frozen(rates[version]),
                effects=Frozen({name: Frozen(own) for name, own in effects[version].items()}),
                fixed=_probabilities(rows),
            )
            for version, rows in states.items()
        }


def _probabilities(states: list[Any]) -> Frozen | None:
    """None for a version that has rates instead."""
    given = {row.state: row.probability for row in states if not math.isnan(row.probability)}
    if not given:
        return None
    return Frozen({row.state: given.get(row.state, 0.0) for row in states})

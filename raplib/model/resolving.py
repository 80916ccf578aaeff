"""From a problem's tables to its systems. A system's own row replaces the general one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NoReturn

import pandas as pd

from raplib.model.component import Component, Transition
from raplib.model.diagram import Diagram
from raplib.model.plant import LifeCycle, Operation
from raplib.model.system import Activity, Offer, Subsystem, System
from raplib.model.ugf import exact

#: A row of a table: column -> value. A blank cell is left out, like a column that is not there.
_Row = dict[str, Any]

#: What identifies a row within its catalogue.
_KEYS = {
    "components": ("version",),
    "states": ("version", "state"),
    "rates": ("version", "from_state", "to_state"),
    "offers": ("version", "supplier"),
    "activities": ("version", "activity"),
    "effects": ("version", "activity", "from_state", "to_state", "on"),
    "resources": ("version", "resource"),
}
#: The tables in which a row can name a system.
_BY_SYSTEM = ("rates", "offers", "activities", "effects")
#: The columns that format version 2 added to older tables.
_PLANT_COLUMNS = {
    "systems": ["years", "interest", "downtime_cost", "crews"],
    "subsystems": ["catalogue", "crews", "demand", "spares"],
    "activities": ["all_or_nothing"],
    "effects": ["on"],
}
#: Clean tables hold this one only if they are of version 1, and have notes under those names.
_STAMP = "raplib"
_DOWN, _UP = 0, 1
_ADVICE = (
    "A problem never changes, so editing this would do nothing. Make a changed copy instead, as in "
    'problem.change("rates", where={"version": "V1", "from_state": 1, "to_state": 0}, rate=0.02).'
)


class Frozen(dict[Any, Any]):
    """Reads like a dict. An edit raises TypeError, with the line that does change a problem."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(_ADVICE)

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        # A copy is the caller's own, to edit as they like.
        return dict, (dict(self),)


def load_curve(tables: Mapping[str, pd.DataFrame], system: str, demand: float) -> pd.DataFrame:
    """A system's distinct demand levels and their durations; without any, its one `demand`."""
    levels = tables["demands"]
    levels = levels[(levels.system == system) & (levels.duration > 0)]
    if levels.empty:
        return pd.DataFrame({"demand": [demand], "duration": [1.0]})
    return levels.groupby("demand", as_index=False)[["duration"]].sum()


def systems(tables: Mapping[str, pd.DataFrame]) -> dict[str, System]:
    """Name -> system."""
    catalogues = _Catalogues(tables)
    stages = defaultdict(list)
    for row in _rows(tables, "subsystems"):
        stages[row["system"]].append(row)
    found, drawn = {}, diagrams(tables)
    for row in _rows(tables, "systems"):
        # Where every subsystem has a demand of its own, the system's is simply "all of it".
        curve = load_curve(tables, row["system"], row.get("demand", 1.0))
        system = System(
            name=row["system"],
            target=row.get("target", 0.0),
            time=row.get("time"),
            demands=tuple(curve.demand),
            shares=tuple(curve.duration / curve.duration.sum()),
            subsystems=(),
            life=LifeCycle(**_given(row, "years", "interest", "downtime_cost")),
            diagram=drawn.get(row["system"]),
        )
        subsystems = [catalogues.subsystem(stage, system) for stage in stages[system.name]]
        if "crews" in row:
            subsystems = _with_system_crews(subsystems, int(row["crews"]))
        found[system.name] = replace(system, subsystems=tuple(subsystems))
    return found


def diagrams(tables: Mapping[str, pd.DataFrame]) -> dict[str, Diagram]:
    """System -> its diagram, for those that have one."""
    arrows = defaultdict(list)
    for row in _rows(tables, "connections"):
        arrows[row["system"]].append((row["from"], row["to"]))
    paths: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in _rows(tables, "paths"):
        paths[row["system"]][row["path"]].append(row["subsystem"])
    found = {system: Diagram(arrows=tuple(own)) for system, own in arrows.items()}
    for system, own_paths in paths.items():
        found[system] = Diagram(paths=tuple(map(tuple, own_paths.values())))
    return found


def _rows(tables: Mapping[str, pd.DataFrame], name: str) -> list[_Row]:
    if name not in tables:
        return []
    table, notes = tables[name], _PLANT_COLUMNS.get(name, []) if _STAMP in tables else []
    columns = {column: table[column].tolist() for column in table if column not in notes}
    return [
        {column: cell for column, cell in zip(columns, row, strict=True) if not _is_blank(cell)}
        for row in zip(*columns.values(), strict=True)
    ]


def _is_blank(cell: Any) -> bool:
    return cell == "" or (isinstance(cell, float) and math.isnan(cell))


def _given(row: _Row, *columns: str) -> _Row:
    return {column: row[column] for column in columns if column in row}


def _whole(row: _Row, column: str) -> int | None:
    return int(row[column]) if column in row else None


def _with_system_crews(subsystems: list[Subsystem], crews: int) -> list[Subsystem]:
    """The system's crews serve each subsystem that has rates, and no crews of its own."""
    served = [
        subsystem.crews is None and any(unit.rates for unit in subsystem.components.values())
        for subsystem in subsystems
    ]
    return [
        replace(subsystem, crews=crews, shares_crews=sum(served) > 1) if is_served else subsystem
        for subsystem, is_served in zip(subsystems, served, strict=True)
    ]


def _own_demands(stage: _Row, system: System) -> tuple[float, ...]:
    """A subsystem's own demand is for the system's peak, and follows its load curve."""
    if "demand" not in stage:
        return system.demands
    peak = exact(system.demands[-1])
    scale = Fraction(exact(stage["demand"])) / peak if peak else 0
    return tuple(float(exact(demand) * scale) for demand in system.demands)


class _Catalogues:
    """The tables that describe versions, indexed by system and catalogue."""

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self._index: dict[tuple[str, str, str], dict[tuple[Any, ...], _Row]] = defaultdict(dict)
        for table, key in _KEYS.items():
            for row in _rows(tables, table):
                system = row.get("system", "") if table in _BY_SYSTEM else ""
                self._index[table, system, row["subsystem"]][tuple(map(row.get, key))] = row
        self._installed: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for row in _rows(tables, "installed"):
            if row["quantity"]:
                self._installed[row["system"], row["subsystem"]][row["version"]] = row["quantity"]

    def subsystem(self, stage: _Row, system: System) -> Subsystem:
        """The subsystem for a row of the table `subsystems`."""
        catalogue: str = stage.get("catalogue") or stage["subsystem"]
        rows = {table: self._in_force(table, system.name, catalogue) for table in _KEYS}
        components = _components(rows)
        order = {version: position for position, version in enumerate(components)}
        offers = sorted(rows["offers"], key=lambda row: order[row["version"]])
        return Subsystem(
            system=system.name,
            name=stage["subsystem"],
            catalogue=catalogue,
            min_components=stage["min_components"],
            max_components=stage["max_components"],
            mixing=stage["mixing"],
            components=Frozen(components),
            offers=tuple(map(self._offer, offers)),
            activities=tuple(map(_activity, rows["activities"])),
            resources=Frozen(
                {(r["version"], r["resource"]): r["amount"] for r in rows["resources"]}
            ),
            demands=_own_demands(stage, system),
            shares=system.shares,
            time=system.time,
            installed=Frozen(self._installed[system.name, stage["subsystem"]]),
            spares=_whole(stage, "spares"),
            crews=_whole(stage, "crews"),
            shares_crews=False,
        )

    def _in_force(self, table: str, system: str, catalogue: str) -> list[_Row]:
        general, own = self._index[table, "", catalogue], self._index[table, system, catalogue]
        return list((general | own).values())

    def _offer(self, row: _Row) -> Offer:
        # Stock is shared, so it stands on the general row.
        general = self._index["offers", "", row["subsystem"]]
        stock = general.get((row["version"], row["supplier"]), {}).get("stock", math.inf)
        return Offer(row["version"], row["supplier"], row["unit_cost"], row["fixed_cost"], stock)


def _activity(row: _Row) -> Activity:
    return Activity(
        version=row.get("version", ""),
        name=row["activity"],
        fixed_cost=row["fixed_cost"],
        unit_cost=row["unit_cost"],
        all_or_nothing=row.get("all_or_nothing", False),
    )


def _components(rows: dict[str, list[_Row]]) -> dict[str, Component]:
    """Version -> component. Those in the table `components` come last, in its order."""
    own: dict[str, dict[str, list[_Row]]] = defaultdict(lambda: defaultdict(list))
    for table in ("states", "rates", "effects"):
        for row in rows[table]:
            own[row["version"]][table].append(row)
    sheets = {row["version"]: row for row in rows["components"]}
    versions = [v for v in own if own[v]["states"] and v not in sheets] + list(sheets)
    found = {}
    for version in versions:
        sheet = sheets.get(version, {})
        performance, rates, fixed = _from_states(own[version]["states"]) or _from_data_sheet(sheet)
        rates |= {(r["from_state"], r["to_state"]): r["rate"] for r in own[version]["rates"]}
        # An organizational activity may act on every version.
        names = [r["activity"] for r in rows["activities"] if r.get("version", version) == version]
        operation = _given(sheet, *vars(Operation()))
        found[version] = Component(
            performance=Frozen(performance),
            rates=Frozen(rates),
            effects=Frozen(
                {name: _effects(name, own[version]["effects"], rates) for name in names}
            ),
            fixed=Frozen(fixed) if fixed else None,
            operation=Operation(**operation),
        )
    return found


#: A version's performances, its rates, and its fixed probabilities.
_States = tuple[dict[int, float], dict[Transition, float], dict[int, float]]


def _from_states(states: list[_Row]) -> _States | None:
    if not states:
        return None
    performance = {row["state"]: row["performance"] for row in states}
    if not any("probability" in row for row in states):
        return performance, {}, {}
    return performance, {}, {row["state"]: row.get("probability", 0.0) for row in states}


def _from_data_sheet(sheet: _Row) -> _States:
    performance = {_DOWN: 0.0, _UP: sheet.get("performance", 1.0)}
    if "availability" in sheet:
        up = sheet["availability"]
        return performance, {}, {_DOWN: float(1 - exact(up)), _UP: up}
    rates = {(_UP, _DOWN): 1 / sheet["mtbf"]}
    if "mttr" in sheet:
        rates[_DOWN, _UP] = 1 / sheet["mttr"]
    return performance, rates, {}


def _effects(activity: str, rows: list[_Row], rates: Mapping[Transition, float]) -> Frozen:
    """Transition -> effect. A system's own row wins, and then one that names its two states."""
    rows = [row for row in rows if row["activity"] == activity]
    effects: dict[Transition, float] = {}
    for row in sorted(rows, key=lambda row: ("system" in row, "on" not in row)):
        if "on" in row:
            moves = [(a, b) for a, b in rates if (b < a) == (row["on"] == "failure")]
        else:
            moves = [(int(row["from_state"]), int(row["to_state"]))]
        effects |= dict.fromkeys(moves, float(row["effect"]))
    return Frozen(effects)

"""From the tables of a problem and a design to the units of one system."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raplib.simulation._flows import Arrows, FlowRule, Paths
from raplib.tables import Tables

#: A demand may be missed by this share, which is the model's slack.
_SLACK = Fraction(1, 10**12)
#: Below this, the performances of a subsystem's units add up within 64 bits.
_LARGEST_MACHINE_INTEGER = 2**40
#: In tables of format version 1, which keep their stamp `raplib`, these columns are only notes.
_SINCE_VERSION_2 = {
    "systems": ["crews"],
    "subsystems": ["catalogue", "crews", "demand"],
    "effects": ["on"],
}

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class SimulatedVersion:
    """A version as one subsystem uses it. Its states are numbered from 0, the lowest."""

    name: str
    performance: list[Fraction]
    probability: NDArray[np.float64] | None  # None if it has rates
    rates: NDArray[np.float64]  # from state to state, under the design's activities
    standby: float | None  # None if it always runs
    start_failure: float
    common_cause: float
    row: int  # in `components`, which orders the starts

    @property
    def moves_unknown(self) -> bool:
        """Whether it has several states, and only probabilities for them."""
        return self.probability is not None and len(self.probability) > 1


class SimulatedSubsystem:
    """A subsystem with its units. Performances are scaled to whole numbers, which add exactly.

    Attributes
    ----------
    units : list of Version
        One entry a unit.
    needed : ndarray
        The least that it must deliver at each level of the load curve.
    """

    def __init__(
        self, name: str, units: list[SimulatedVersion], demands: list[Fraction], crews: float | None
    ) -> None:
        self.name = name
        self.units = units
        self.crews = crews
        self._peak = max(demands)
        levels = {level for unit in units for level in unit.performance}
        self._scale = math.lcm(*(level.denominator for level in levels))
        fits = max([*levels, *demands]) * self._scale < _LARGEST_MACHINE_INTEGER
        self._dtype = np.int64 if fits else object
        needed = [math.ceil(demand * (1 - _SLACK) * self._scale) for demand in demands]
        self.needed = np.array(needed, self._dtype)
        self._performance = {
            unit: np.array([int(level * self._scale) for level in unit.performance], self._dtype)
            for unit in set(units)
        }

    def outputs(self, state: NDArray[np.int8]) -> NDArray[np.int64]:
        """What each unit can deliver, from states with a row a run and a column a unit."""
        outputs = np.zeros(state.shape, self._dtype)
        for i, unit in enumerate(self.units):
            outputs[:, i] = self._performance[unit][state[:, i]]
        return outputs

    def meets(self, state: NDArray[np.int8], level: NDArray[np.int64] | int) -> NDArray[np.bool_]:
        """Whether each run meets its level of demand. A waiting unit counts, as it would start."""
        return self.outputs(state).sum(axis=1) >= self.needed[level]

    def capacity(self, state: NDArray[np.int8]) -> NDArray[np.float64]:
        """The share of its peak demand that it can deliver in each run, up to all of it."""
        if self._peak == 0:
            return np.ones(len(state))
        total, which = np.unique(self.outputs(state).sum(axis=1), return_inverse=True)
        shares = [min(1, own / (self._peak * self._scale)) for own in total.tolist()]
        return np.array(shares, float)[which]


class SimulatedSystem(NamedTuple):
    """One system under a design."""

    name: str
    stages: list[SimulatedSubsystem]
    shares: NDArray[np.float64]  # of the time, at each level of the load curve
    peak: int  # the level with the highest demand
    time: float
    crews: float | None
    diagram: FlowRule | None  # None for a series
    loads: NDArray[np.float64]  # by level, the least share of the peak that meets it

    def meets(
        self, states: Mapping[SimulatedSubsystem, NDArray[np.int8]], level: NDArray[np.int64] | int
    ) -> NDArray[np.bool_]:
        """Whether each run meets its level of demand, from the states of each stage's units."""
        if self.diagram is None:
            return np.all([stage.meets(states[stage], level) for stage in self.stages], axis=0)
        capacities = np.column_stack([stage.capacity(states[stage]) for stage in self.stages])
        loads = np.broadcast_to(self.loads[level], len(capacities))
        return self.diagram.carries(capacities, loads)


def read_plant(tables: Tables, system: str) -> SimulatedSystem:
    """One system, from the tables of a problem and of a design together."""
    (row,) = _rows(tables, "systems", system=system)
    # A system needs no demand where each of its subsystems has one.
    constant = {"demand": row.get("demand", 1.0), "duration": 1.0}
    curve = [level for level in _rows(tables, "demands", system=system) if level["duration"] > 0]
    curve = curve or [constant]
    durations = np.array([level["duration"] for level in curve])
    demands = [_typed(level["demand"]) for level in curve]
    stages = [_stage(tables, own, demands) for own in _rows(tables, "subsystems", system=system)]
    return SimulatedSystem(
        name=system,
        stages=stages,
        shares=durations / durations.sum(),
        peak=demands.index(max(demands)),
        time=row.get("time", math.inf),
        crews=row.get("crews"),
        diagram=_diagram(tables, system, [stage.name for stage in stages]),
        loads=np.array([demand * (1 - _SLACK) / (max(demands) or 1) for demand in demands], float),
    )


def _diagram(tables: Tables, system: str, names: list[str]) -> FlowRule | None:
    if arrows := _rows(tables, "connections", system=system):
        return Arrows([(arrow["from"], arrow["to"]) for arrow in arrows], names)
    paths = defaultdict(list)
    for row in _rows(tables, "paths", system=system):
        paths[row["path"]].append(row["subsystem"])
    return Paths(list(paths.values()), names) if paths else None


def _rows(tables: Tables, name: str, **values: str) -> list[Row]:
    """The rows that have these values in these columns, each without its blank cells."""
    if name not in tables:
        return []
    notes = _SINCE_VERSION_2.get(name, []) if "raplib" in tables else []
    table = tables[name].drop(columns=notes, errors="ignore")
    for column, value in values.items():
        table = table[table[column] == value]
    return [
        {column: cell for column, cell in row.items() if not pd.isna(cell) and cell != ""}
        for row in table.to_dict("records")
    ]


def _typed(number: float) -> Fraction:
    """The decimal as it was typed."""
    return Fraction(str(number))


def _stage(tables: Tables, row: Row, demands: list[Fraction]) -> SimulatedSubsystem:
    place = {"system": row["system"], "subsystem": row["subsystem"]}
    versions: dict[str, SimulatedVersion] = {}
    units = []
    for lot in _rows(tables, "purchases", **place) + _rows(tables, "installed", **place):
        if lot["version"] not in versions:
            versions[lot["version"]] = _version(tables, row, lot["version"])
        units += [versions[lot["version"]]] * int(lot["quantity"])
    peak = max(demands)
    if "demand" in row and peak > 0:
        demands = [_typed(row["demand"]) * demand / peak for demand in demands]
    return SimulatedSubsystem(row["subsystem"], units, demands, row.get("crews"))


def _version(tables: Tables, subsystem: Row, name: str) -> SimulatedVersion:
    catalogue: str = subsystem.get("catalogue") or subsystem["subsystem"]
    sheets = _rows(tables, "components", subsystem=catalogue)
    position = next((i for i, row in enumerate(sheets) if row["version"] == name), len(sheets))
    sheet = sheets[position] if position < len(sheets) else {}

    def in_force(table: str) -> list[Row]:
        """The general rows and then the system's own, so that the later row holds."""
        rows = _rows(tables, table, subsystem=catalogue, version=name)
        general = [row for row in rows if "system" not in row]
        return general + [row for row in rows if row.get("system") == subsystem["system"]]

    states = sorted(in_force("states"), key=lambda row: row["state"]) or _sheet_states(sheet)
    index = {row["state"]: i for i, row in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    if "mtbf" in sheet:
        rates[1, 0] = 1 / sheet["mtbf"]
        rates[0, 1] = 1 / sheet.get("mttr", math.inf)
    for row in in_force("rates"):
        rates[index[row["from_state"]], index[row["to_state"]]] = row["rate"]
    done = _rows(
        tables, "intensities", system=subsystem["system"], subsystem=subsystem["subsystem"]
    )
    intensity = {r["activity"]: r["intensity"] for r in done if r.get("version", name) == name}
    for (activity, source, target), effect in _effects(in_force("effects"), index).items():
        change = effect * intensity.get(activity, 0)
        rates[source, target] *= 1 + change if target > source else 1 - change  # Eq. 3-4
    fixed = np.array([row.get("probability", 0.0) for row in states])
    return SimulatedVersion(
        name=name,
        performance=[_typed(row["performance"]) for row in states],
        probability=fixed / fixed.sum() if fixed.any() else None,
        rates=rates,
        standby=sheet.get("standby"),
        start_failure=sheet.get("start_failure", 0.0),
        common_cause=sheet.get("common_cause", 0.0),
        row=position,
    )


def _sheet_states(sheet: Row) -> list[Row]:
    """The two rows of `states` that a data sheet stands for."""
    down = {"state": 0, "performance": 0.0}
    up = {"state": 1, "performance": sheet.get("performance", 1.0)}
    if "availability" in sheet:
        up["probability"] = sheet["availability"]
        down["probability"] = 1 - sheet["availability"]
    return [down, up]


def _effects(rows: list[Row], index: dict[int, int]) -> dict[tuple[str, int, int], float]:
    """(activity, from, to) -> effect. A system's own row holds, and then one that names states."""
    failures = [(source, target) for source in range(len(index)) for target in range(source)]
    moves_of = {"failure": failures, "repair": [(low, high) for high, low in failures]}
    effects = {}
    for row in sorted(rows, key=lambda row: ("system" in row, "on" not in row)):
        if "on" in row:
            moves = moves_of[row["on"]]
        else:
            moves = [(index[row["from_state"]], index[row["to_state"]])]
        for source, target in moves:
            effects[row["activity"], source, target] = row["effect"]
    return effects

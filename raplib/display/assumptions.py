"""What an answer takes for granted, and which column of the tables would say otherwise."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from raplib.base.formatting import listed
from raplib.model.component import Component
from raplib.model.design import Design, units_in
from raplib.model.system import Subsystem, System
from raplib.tables.loading import Source, load, load_design
from raplib.tables.problem import Problem

__all__ = ["assumptions"]

#: More names than this are only counted.
_MOST_NAMED = 4


class _Bank(NamedTuple):
    """The units of one version in one subsystem."""

    system: System
    subsystem: Subsystem
    version: str
    unit: Component
    quantity: int

    @property
    def fails(self) -> bool:
        """Whether it fails at some rate."""
        return any(rate and new < old for (old, new), rate in self.unit.rates.items())

    @property
    def is_repaired(self) -> bool:
        return any(rate and new > old for (old, new), rate in self.unit.rates.items())

    @property
    def has_only_probabilities(self) -> bool:
        return self.unit.fixed is not None and len(self.unit.fixed) > 1

    @property
    def capacity(self) -> float:
        """Of one unit."""
        return max(self.unit.performance.values())


class _Assumption(NamedTuple):
    assumption: str
    meaning: str
    lifted_by: str


def assumptions(problem: Problem | Source, design: Design | Source | None = None) -> pd.DataFrame:
    """List the assumptions that this problem's figures rest on, and how to lift each.

    A proof of optimality holds for the model that the tables state. A blank cell often states
    something too: no `crews` means that repairs never wait. Only those that apply are listed.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes, optional
        With one, only its units count. Without, every version does, at the most units that fit.

    Returns
    -------
    DataFrame
        One row an assumption. `assumption` is its short name, `meaning` says what it means here,
        and `lifted_by` names the column that lifts it, or says that none does.

    Examples
    --------
    >>> assumed = raplib.assumptions("starter").set_index("assumption")
    >>> assumed.lifted_by["Unlimited repair crews"]
    'Column crews, in systems or subsystems.'
    """
    problem = load(problem)
    plant = _Plant(problem, None if design is None else load_design(design, problem))
    rows = [found for rule in _RULES for found in rule(plant)]
    return pd.DataFrame(rows, columns=list(_Assumption._fields))


class _Plant:
    """The units in all systems, and phrases that say where an assumption applies."""

    def __init__(self, problem: Problem, design: Design | None) -> None:
        self.problem = problem
        self.systems = [problem.system(name) for name in problem.systems]
        self.banks = [
            _Bank(system, subsystem, version, unit, quantity)
            for system in self.systems
            for subsystem in system.subsystems
            for version, (unit, quantity) in _units(subsystem, design).items()
        ]
        self.failing = [bank for bank in self.banks if bank.fails]

    def within(self, record: System | Subsystem) -> list[_Bank]:
        return [bank for bank in self.banks if bank.system is record or bank.subsystem is record]

    def in_subsystems(self, banks: list[_Bank]) -> str:
        """Such as "In Pumps and Fans", for the start of a sentence."""
        return f"In {_some([bank.subsystem.name for bank in banks])}"

    def in_versions(self, banks: list[_Bank]) -> str:
        """As `in_subsystems`, but it names the version where others of its subsystem differ."""
        names = []
        for bank in banks:
            chosen = [other for other in banks if other.subsystem is bank.subsystem]
            is_whole = len(chosen) == sum(own.quantity > 1 for own in self.within(bank.subsystem))
            name = bank.subsystem.name
            names.append(name if is_whole else f"{name} ({bank.version})")
        return f"In {_some(names)}"

    def in_systems(self, systems: list[System]) -> str:
        """Such as " in North", for the end of a clause; nothing if it holds for all."""
        if len(systems) == len(self.systems):
            return ""
        return f" in {_some([system.name for system in systems])}"


def _units(subsystem: Subsystem, design: Design | None) -> dict[str, tuple[Component, int]]:
    if design is not None:
        return dict(units_in(design, subsystem))
    return {name: (unit, subsystem.max_components) for name, unit in subsystem.components.items()}


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return listed(names)


def _repairs(plant: _Plant) -> Iterator[_Assumption]:
    def may_queue(bank: _Bank) -> bool:
        return sum(own.quantity for own in plant.within(bank.system) if own.is_repaired) > 1

    repaired = [bank for bank in plant.failing if bank.is_repaired]
    if banks := [bank for bank in repaired if bank.subsystem.crews is None and may_queue(bank)]:
        yield _Assumption(
            "Unlimited repair crews",
            f"{plant.in_subsystems(banks)}, every repair starts at once, however many units are "
            "down. With few crews, downtime is longer.",
            "Column crews, in systems or subsystems.",
        )
    if banks := [bank for bank in plant.failing if not bank.is_repaired]:
        yield _Assumption(
            "No repair",
            f"{plant.in_subsystems(banks)}, there are units that stay failed for good.",
            "Column mttr in components, or a repair in rates.",
        )


def _independence(plant: _Plant) -> Iterator[_Assumption]:
    fallible = [bank for bank in plant.banks if bank.fails or bank.has_only_probabilities]
    if banks := [b for b in fallible if b.quantity > 1 and not b.unit.operation.common_cause]:
        needs = " It needs rates." if any(bank.has_only_probabilities for bank in banks) else ""
        yield _Assumption(
            "Independent failures",
            f"{plant.in_versions(banks)}, no single fault takes down like units together. Even "
            "a small share of such faults can outweigh a spare.",
            f"Column common_cause, in components.{needs}",
        )
    if banks := [bank for bank in plant.banks if bank.has_only_probabilities]:
        yield _Assumption(
            "Fixed probabilities",
            f"{plant.in_subsystems(banks)}, there are units with probabilities and no rates. They "
            "wait for no crew, and how often they fail is unknown.",
            "Columns mtbf and mttr in components, or the table rates.",
        )


def _standby(plant: _Plant) -> Iterator[_Assumption]:
    def could_wait(bank: _Bank) -> bool:
        """Whether the others meet the peak without one of these units."""
        capacity = sum(own.quantity * own.capacity for own in plant.within(bank.subsystem))
        return capacity - bank.capacity >= bank.subsystem.demands[-1]

    spare = [bank for bank in plant.failing if could_wait(bank)]
    waiting = [bank for bank in spare if bank.unit.operation.standby is not None]
    # Where some version waits, those that always run are the duty units.
    with_standby = {id(bank.subsystem) for bank in waiting}
    if banks := [bank for bank in spare if id(bank.subsystem) not in with_standby]:
        yield _Assumption(
            "Spares always run",
            f"{plant.in_subsystems(banks)}, spare units run and fail like the others, and take "
            "over with no changeover that could fail.",
            "Columns standby and start_failure, in components.",
        )
    if banks := [bank for bank in waiting if not bank.unit.operation.start_failure]:
        yield _Assumption(
            "Perfect starts",
            f"{plant.in_subsystems(banks)}, a standby unit always starts when it is called on.",
            "Column start_failure, in components.",
        )
    if banks := [bank for bank in waiting if bank.unit.operation.standby == 0]:
        yield _Assumption(
            "No failures while waiting",
            f"{plant.in_subsystems(banks)}, a unit on cold standby never fails while it waits.",
            "Column standby in components, set above 0.",
        )


def _diagrams(plant: _Plant) -> Iterator[_Assumption]:
    systems = [system for system in plant.systems if not system.is_series]
    if not systems:
        return
    yield _Assumption(
        "Independent branches",
        f"No single fault takes down units in two branches of the diagram"
        f"{plant.in_systems(systems)}, even like units. A common cause acts within one subsystem.",
        "No column. Add what the branches share as a subsystem that the whole flow passes.",
    )
    yield _Assumption(
        "Perfect rerouting",
        f"The flow finds the best way through the diagram at once{plant.in_systems(systems)}, and "
        "splits between branches in any proportion.",
        "No column. Add a switch or valve that can fail as a subsystem.",
    )
    in_branches = [
        bank
        for system in systems
        for s, subsystem in enumerate(system.subsystems)
        if s not in system.main_line
        for bank in plant.within(subsystem)
        if bank.fails
    ]
    if in_branches:
        yield _Assumption(
            "Every branch runs",
            f"{plant.in_subsystems(in_branches)}, units run and fail as if their subsystem had to "
            "meet its peak demand alone. None waits because another branch carries the load.",
            "No column. Make the duty and the standby units versions of one subsystem, or give a "
            "branch the rates and running costs that it has while it waits.",
        )


def _load(plant: _Plant) -> Iterator[_Assumption]:
    if systems := [system for system in plant.systems if len(system.demands) == 1]:
        yield _Assumption(
            "Constant load",
            f"The full demand is needed at every hour{plant.in_systems(systems)}. If it is often "
            "lower, downtime is shorter.",
            "Columns demand and duration, in demands.",
        )


def _costs(plant: _Plant) -> Iterator[_Assumption]:
    lasting = [system for system in plant.systems if system.life.years]
    if systems := [system for system in plant.systems if not system.life.years]:
        yield _Assumption(
            "No running costs",
            f"Energy, repairs and downtime cost nothing{plant.in_systems(systems)}, so a unit "
            "that is cheap to buy and dear to run looks good.",
            "Columns years and downtime_cost in systems; running_cost and repair_cost in "
            "components.",
        )
    priced = [bank for bank in plant.banks if bank.system.life.years]
    if banks := [bank for bank in priced if not bank.unit.operation.running_cost]:
        yield _Assumption(
            "Free running",
            f"{plant.in_subsystems(banks)}, there are units that cost nothing to run.",
            "Column running_cost, in components.",
        )
    if banks := [b for b in priced if b.is_repaired and not b.unit.operation.repair_cost]:
        yield _Assumption(
            "Free repairs",
            f"{plant.in_subsystems(banks)}, there are units that cost nothing to repair.",
            "Column repair_cost, in components.",
        )
    if systems := [system for system in lasting if not system.life.downtime_cost]:
        yield _Assumption(
            "Free downtime",
            f"Downtime costs nothing{plant.in_systems(systems)}, so beating the target earns "
            "nothing.",
            "Column downtime_cost, in systems.",
        )
    if systems := [system for system in lasting if not system.life.interest]:
        yield _Assumption(
            "No interest",
            f"A cost in the last year weighs as much as one today{plant.in_systems(systems)}.",
            "Column interest, in systems.",
        )


def _time(plant: _Plant) -> Iterator[_Assumption]:
    if not plant.failing:
        return
    if systems := [system for system in plant.systems if system.time is not None]:
        times = {system.time for system in systems}
        when = f"time {systems[0].time:,g}" if len(times) == 1 else "one time"
        yield _Assumption(
            "One moment in time",
            f"Availability is judged at {when} from new{plant.in_systems(systems)}. Later it may "
            "be lower.",
            "Column time in systems, left blank for the long run.",
        )
    counts_outages = any(
        not any(bank.has_only_probabilities for bank in plant.within(system))
        for system in plant.systems
    )
    # With years, the tables' times are hours by definition.
    is_unit_unknown = len(plant.problem.table("rates")) and not any(
        system.life.years for system in plant.systems
    )
    if counts_outages and is_unit_unknown:
        yield _Assumption(
            "Times in hours",
            "Outages a year, and their length, take every rate to be per hour.",
            "Column rate in rates, converted to hours.",
        )
    yield _Assumption(
        "Exponential times",
        "Within a state, a unit is as likely to fail when old as when new, and a repair as likely "
        "to end in any hour.",
        "Column state in states: more states, with their rates, describe wear.",
    )


def _beyond_the_model(plant: _Plant) -> Iterator[_Assumption]:
    """What the tables cannot say, though a reader should know it."""
    if any(len(bank.system.demands) > 1 for bank in plant.failing):
        yield _Assumption(
            "Units run as for the peak",
            "A lower load changes neither how many units run, nor their failures or running "
            "costs. An outage that a rise in load begins is not counted, though its hours are.",
            "No column. Give rates and running costs that are means over the year.",
        )
    fallible = [bank for bank in plant.banks if bank.fails or bank.has_only_probabilities]
    if fallible:
        yield _Assumption(
            "No other cause of downtime",
            "No unit is taken out for planned work, and nothing outside the tables fails, such as "
            "power, controls or pipes.",
            "No column. Add a shared supply as a subsystem; spares in subsystems leaves room for "
            "planned work.",
        )


#: Those that tend to change an answer most come first.
_RULES: tuple[Callable[[_Plant], Iterator[_Assumption]], ...] = (
    _repairs,
    _independence,
    _standby,
    _diagrams,
    _load,
    _costs,
    _time,
    _beyond_the_model,
)

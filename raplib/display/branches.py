"""What a design makes of a block diagram's branches, for figures and text alike.

A subsystem is on a branch if some of the flow can go round it. Its availability against the whole
demand then says little: each of two half-size trains has none.
"""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from raplib.base.formatting import listed, significant
from raplib.evaluation.one_design import Evaluation
from raplib.model.cuts import bits, minimal
from raplib.model.diagram import InParallel, InSeries, Module
from raplib.model.system import Subsystem, System

#: Sums of performances carry rounding, which must not make a full-size branch look short.
_SHARE_DIGITS = 9
#: A sentence with more would not be read.
_MOST_NAMES = 12


class Branch(NamedTuple):
    """A subsystem that the flow can go round, under one design.

    Attributes
    ----------
    is_unbuilt : bool
        Whether it has no units, and needs none.
    is_cut_off : bool
        Whether it has units, which add nothing because others on their way have none.
    capacity : float
        The share of its peak demand that it can carry with every unit at its best.
    """

    is_unbuilt: bool
    is_cut_off: bool
    capacity: float

    @property
    def note(self) -> str:
        """Why it cannot carry the demand alone; blank if it can."""
        if self.is_unbuilt:
            return "not built"
        if self.is_cut_off:
            return "on no complete path"
        if self.capacity < 1:
            return f"up to {100 * float(significant(self.capacity, 3)):.10g}% of demand"
        return ""


def branches(system: System, evaluation: Evaluation) -> dict[str, Branch]:
    """Each of the system's subsystems that is on a branch, by name. A series has none."""
    if system.is_series:
        return {}
    units = [_units(subsystem, evaluation) for subsystem in system.subsystems]
    built = {i for i, own in enumerate(units) if any(own.values())}
    in_use = _in_use(system.module, built)
    main_line = system.main_line
    return {
        subsystem.name: Branch(
            is_unbuilt=i not in built and subsystem.min_components == 0,
            is_cut_off=i in built and i not in in_use,
            capacity=_capacity(subsystem, units[i]),
        )
        for i, subsystem in enumerate(system.subsystems)
        if i not in main_line
    }


def _units(subsystem: Subsystem, evaluation: Evaluation) -> dict[str, int]:
    """Version -> the units that are installed or bought."""
    units = dict(subsystem.installed)
    table = evaluation.design.purchases
    own = table[(table.system == subsystem.system) & (table.subsystem == subsystem.name)]
    for version, quantity in zip(own.version, own.quantity, strict=True):
        units[version] = units.get(version, 0) + quantity
    return units


def _capacity(subsystem: Subsystem, units: dict[str, int]) -> float:
    most = sum(
        quantity * max(subsystem.components[version].performance.values())
        for version, quantity in units.items()
    )
    peak = subsystem.demands[-1]
    return round(most / peak, _SHARE_DIGITS) if peak else 1.0


def _in_use(module: Module, built: Collection[int]) -> set[int]:
    """The subsystems on those minimal paths through the module that are built from end to end."""
    if isinstance(module, int):
        return {module} if module in built else set()
    used = [_in_use(part, built) for part in module.parts]
    if isinstance(module, InParallel):
        return set().union(*used)
    if isinstance(module, InSeries):
        return set().union(*used) if all(used) else set()
    remaining = minimal([sum(1 << part for part in cut if used[part]) for cut in module.cuts])
    return set().union(*(used[part] for cut in remaining for part in bits(cut)))


def _of_all_systems(evaluation: Evaluation) -> dict[str, dict[str, Branch]]:
    problem = evaluation.problem
    if problem is None:
        return {}
    return {name: branches(problem.system(name), evaluation) for name in problem.systems}


def subsystems_title(evaluation: Evaluation) -> str:
    """What to call `subsystem_table`. Only a series needs each subsystem to meet the demand."""
    problem = evaluation.problem
    if problem is None or all(problem.system(name).is_series for name in problem.systems):
        return "Subsystems"
    return "Subsystems, each alone against the whole demand"


def notes(evaluation: Evaluation) -> dict[tuple[str, str], str]:
    """(system, subsystem) -> its note, for each branch that has one."""
    return {
        (system, name): branch.note
        for system, found in _of_all_systems(evaluation).items()
        for name, branch in found.items()
        if branch.note
    }


def subsystem_table(evaluation: Evaluation) -> pd.DataFrame:
    """The table of subsystems, with a branch's note in place of an availability that misleads."""
    by_place, table = notes(evaluation), evaluation.subsystems
    if not by_place:
        return table
    places = zip(table.system, table.subsystem, strict=True)
    table = table.assign(note=[by_place.get(place, "") for place in places])
    table.loc[table.note != "", ["availability", "unavailability"]] = None
    return table


def remarks(evaluation: Evaluation) -> list[str]:
    """Sentences that name the branches left unbuilt, and any units that this cuts off."""
    sentences = []
    for name, found in _of_all_systems(evaluation).items():
        where = f" in {name}" if len(evaluation.systems) > 1 else ""
        if unbuilt := [own for own, branch in found.items() if branch.is_unbuilt]:
            sentences.append(f"Left unbuilt{where}: {_some(unbuilt)}.")
        if cut_off := [own for own, branch in found.items() if branch.is_cut_off]:
            sentences.append(f"Built{where}, but on no complete path: {_some(cut_off)}.")
    return sentences


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return listed(names)

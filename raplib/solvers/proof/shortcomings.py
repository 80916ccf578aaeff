"""Faults in one subsystem's data that show without a search, and what would mend them."""

import math

import numpy as np

from raplib.base.formatting import listed, significant
from raplib.model.component import Component
from raplib.model.diagram import flow_through, members, stages
from raplib.model.tolerances import least_performance
from raplib.model.ugf import exact
from raplib.solvers.bands import from_here_up
from raplib.solvers.purchasing.installed import overused_resources
from raplib.solvers.run import Run

#: A repairable unit that delivers nothing for more than this share of the time is likely a slip.
_NEARLY_ALWAYS = 0.9


def installed_too_much(run: Run) -> list[str]:
    """The limits that the installed units break before anything is bought."""
    layout, sentences = run.layout, []
    for record in layout.subsystem_records:
        has = f"Subsystem {record.name!r} of system {record.system!r} has installed"
        if (units := sum(record.installed.values())) > record.max_components:
            sentences.append(f"{has} {units} units, above its max_components.")
        if len(record.installed) > 1 and not record.mixing:
            sentences.append(f"{has} several versions, but allows no mixing.")
    for resource in overused_resources(layout):
        sentences.append(f"The installed units exceed the limit on {layout.resources[resource]!r}.")
    return sentences


def _offered(run: Run, subsystem: int) -> dict[str, Component]:
    """The versions of which at least one unit is installed or can be bought."""
    layout, own = run.layout, run.layout.offers_of(subsystem)
    stock = layout.market.stock[layout.market.pool[own]]
    offers = zip(layout.offers[own], stock, strict=True)
    versions = {version for (_, _, version, _), in_stock in offers if in_stock}
    versions.update(layout.subsystem_records[subsystem].installed)
    components = run.problem.components(*layout.subsystems[subsystem])
    return {version: unit for version, unit in components.items() if version in versions}


def _vital_demand(run: Run, system: int, subsystem: int) -> float:
    """The demand that the target does not let a subsystem miss outright; 0 on a branch."""
    if subsystem not in run.layout.main_line_of(system):
        return 0.0
    return _vital_level(run, system, run.layout.subsystem_records[subsystem].demands)


def _vital_level(run: Run, system: int, levels: tuple[float, ...]) -> float:
    """The highest demand level that the target does not allow to be missed outright."""
    demands = np.array(levels)
    at_or_above = from_here_up(run.layout.shares_of(system))
    return demands[at_or_above > run.layout.spec.allowed[system]].max(initial=0.0)


def _chance_of_nothing(unit: Component, time: float | None) -> float:
    """The chance that a unit delivers nothing: the lesser of those with no and all activities."""
    states = [state for state in unit.states if unit.performance[state] == 0]
    maintained = unit.maintained(dict.fromkeys(unit.effects, 1.0))
    return min(float(each.probabilities(time)[states].sum()) for each in (unit, maintained))


def shortcoming(run: Run, system: int, subsystem: int) -> str:
    """What is wrong with every version on offer in a subsystem, or "" if nothing plainly is."""
    system_name, name = run.layout.subsystems[subsystem]
    units = _offered(run, subsystem)
    time = run.problem.time(system_name)
    if not _vital_demand(run, system, subsystem):
        return ""
    if not units:
        return f"Subsystem {name!r} has no offer with any stock: add one to table offers."
    every = f"Every version on offer for subsystem {name!r}"
    if all(max(unit.performance.values()) == 0 for unit in units.values()):
        return f"{every} has a performance of 0 in all its states."
    down = min(_chance_of_nothing(unit, time) for unit in units.values())
    if down > _NEARLY_ALWAYS:
        return _why_down(every, list(units.values()), time, down)
    if run.layout.spec.allowed[system] == 0 and down > 0:
        return (
            f"{every} can fail, and a target of 1 is met only by what cannot. "
            "Give a target below 1, such as 0.99999."
        )
    return ""


def _why_down(every: str, units: list[Component], time: float | None, down: float) -> str:
    """Name the likeliest slip behind units that are nearly always down; `every` is the subject."""
    if all(unit.performance[unit.states[-1]] == 0 for unit in units):
        return (
            f"{every} delivers nothing in its highest state, in which it starts. Number the states "
            "so that a higher one is better."
        )
    if any(unit.fixed is not None for unit in units):
        return f"{every} is nearly always down. Are the probabilities on the right states?"
    repairs = [rate for unit in units for (old, new), rate in unit.rates.items() if new > old]
    if time is None and not any(repairs):
        return (
            f"{every} is never repaired, so in the steady state it is down for good. Give the "
            "system a time in table systems, or the version a repair rate or an mttr."
        )
    return (
        f"{every} is nearly always down, with a probability of {significant(down, 3)} or more. "
        "Is a number in table rates a mean time? A rate is 1 / mean time."
    )


def _largest(run: Run, subsystem: int) -> float:
    units = _offered(run, subsystem).values()
    return max((max(unit.performance.values()) for unit in units), default=0.0)


def too_small(run: Run, system: int, subsystem: int) -> str:
    """Say so if max_components of the largest version cannot meet the demand even when new."""
    demand, largest = _vital_demand(run, system, subsystem), _largest(run, subsystem)
    _, name = run.layout.subsystems[subsystem]
    most = int(run.layout.spec.max_units[subsystem])
    if largest == 0:
        return ""
    needed = math.ceil(least_performance(exact(demand)) / exact(largest))
    if needed <= most:
        return ""
    return (
        f"Subsystem {name!r} delivers at most {most * largest:.10g} with its "
        f"max_components of {most}, against a demand of {demand:.10g}. Allow {needed:,} components "
        "or more, offer a larger version, or lower the demand."
    )


def too_narrow(run: Run, system: int) -> list[str]:
    """A sentence on each group of branches that cannot carry the demand even when new and full."""
    layout, record = run.layout, run.layout.system_records[system]
    demand, peak = _vital_level(run, system, record.demands), record.demands[-1]
    most = [  # in the unit of the system's demand
        own.max_components * _largest(run, s) * peak / own.demands[-1] if own.demands[-1] else peak
        for s, own in zip(layout.subsystems_of(system), record.subsystems, strict=True)
    ]
    sentences = []
    for stage in stages(record.module):
        carried = flow_through(stage, most)
        if not isinstance(stage, int) and carried < least_performance(exact(demand)):
            names = listed([repr(record.subsystems[s].name) for s in members(stage)])
            sentences.append(
                f"Subsystems {names} together carry at most {carried:.10g} with their "
                f"max_components of the largest versions, against a demand of {demand:.10g}."
            )
    return sentences

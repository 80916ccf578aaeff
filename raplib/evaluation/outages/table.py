"""The table of a design's outages: how long, how often, and how soon."""

import math
from typing import Any

import numpy as np
import pandas as pd

from raplib.errors import InputError, TooLargeError, number, whole
from raplib.evaluation.one_design import evaluate
from raplib.evaluation.outages import survival
from raplib.evaluation.outages.absorbing import absorbing_chains
from raplib.evaluation.outages.period import mean_unavailability
from raplib.evaluation.parts import has_only_probabilities, independent_parts
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.model.design import Design, units_in
from raplib.model.plant import HOURS_A_YEAR
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem

_FROM_NEW = [
    "no_outage",
    "no_outage_low",
    "no_outage_high",
    "first_outage",
    "first_outage_low",
    "first_outage_high",
]
_FIGURES = ["downtime_a_year", "outages_a_year", "mean_outage", "mean_availability", *_FROM_NEW]


def outages(
    problem: Problem | Source,
    design: Design | Source,
    *,
    period: float = HOURS_A_YEAR,
    mission: float = HOURS_A_YEAR,
    simulate: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """How long, how often and how soon each system misses its demand.

    Times are in hours, and a year has 8,760. A load curve has no order in time, so a mission is
    taken to ask for the peak throughout. Whatever the real order, the system does no worse.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    period : float, default 8760
        The hours from new over which `mean_availability` is taken.
    mission : float, default 8760
        The hours from new to which `no_outage` refers.
    simulate : bool, default False
        Whether to simulate `no_outage` and `first_outage` even where they can be found exactly.
    seed : int, default 0
        Of the simulation. One seed gives one result.

    Returns
    -------
    DataFrame
        One row a system. What is unknown is blank, and `note` says why.

        - `downtime_a_year`, `outages_a_year` and `mean_outage`: at the system's `time`, which by
          default is the steady state. They are exact.
        - `mean_availability`: over the period. It is exact.
        - `no_outage`: the chance of none in the mission.
        - `first_outage`: the mean time from new to the first.
        - `method`: "exact" or "simulated", for those two. If they are simulated, the columns that
          end in `_low` and `_high` give 95% intervals; if exact, they repeat the values.

    Examples
    --------
    One unit that fails every 1,000 hours, and takes 100 to repair:

    >>> pump = {"subsystem": "Pumps", "version": "Small"}
    >>> problem = raplib.load({
    ...     "systems": {"system": "Plant", "demand": 1, "target": 0.9},
    ...     "subsystems": {"system": "Plant", "subsystem": "Pumps", "max_components": 4},
    ...     "components": pump | {"mtbf": 1000, "mttr": 100},
    ...     "offers": pump | {"supplier": "North", "unit_cost": 12},
    ... })
    >>> order = pump | {"system": "Plant", "supplier": "North", "quantity": 1}
    >>> found = raplib.outages(problem, {"purchases": [order]}, mission=720)
    >>> found[["downtime_a_year", "no_outage", "first_outage"]].round(2).values.tolist()
    [[796.36, 0.49, 1000.0]]
    """
    period, mission = number("period", period), number("mission", mission)
    if not isinstance(simulate, bool | np.bool_):
        raise InputError(f"simulate must be True or False, not {simulate!r}.")
    rng = np.random.default_rng(whole("seed", seed))
    problem = load(problem)
    evaluation = evaluate(problem, design)
    design = evaluation.design
    rows = []
    for system, unavailability in evaluation.unavailability.items():
        frequency = evaluation.outage_frequency[system]
        row: dict[str, Any] = {
            "system": system,
            "downtime_a_year": HOURS_A_YEAR * unavailability,
            "outages_a_year": None if frequency is None else HOURS_A_YEAR * frequency,
            "mean_outage": evaluation.mean_outage[system],
            "method": "",
        }
        notes = []
        try:
            row["mean_availability"] = 1 - mean_unavailability(problem, design, system, period)
        except (TooLarge, TooLargeError):
            notes.append(
                "The mean availability is unknown, as a Markov chain is too large to follow for "
                "that long. Use a shorter period or fewer units, or crews for each subsystem."
            )
        if without_rates := _without_rates(problem, design, system):
            notes.append(
                "How often and how soon outages come is unknown, as there are only probabilities "
                f"for {' and '.join(without_rates)}. Give an mtbf and an mttr, or rates."
            )
        else:
            found = None if simulate else _exact(problem, design, system, mission)
            row["method"] = "simulated" if found is None else "exact"
            found = found or _simulated(problem, design, system, mission, rng)
            row |= dict(zip(_FROM_NEW, found, strict=True))
            notes += _notes_on_mission(problem, row)
        rows.append(row | {"note": " ".join(notes)})
    table = pd.DataFrame(rows, columns=["system", *_FIGURES, "method", "note"])
    return table.astype(dict.fromkeys(_FIGURES, float))


def _without_rates(problem: Problem, design: Design, system: str) -> list[str]:
    """The versions in use that have only probabilities, in words."""
    return [
        f"version {version!r} of subsystem {subsystem.name!r}"
        for subsystem in problem.system(system).subsystems
        for version, units in units_in(design, subsystem).items()
        if has_only_probabilities(units.component)
    ]


def _exact(problem: Problem, design: Design, system: str, mission: float) -> list[float] | None:
    """The columns `_FROM_NEW`; None if a chain is too large."""
    try:
        chains = absorbing_chains(
            problem.system(system), independent_parts(problem, design, system)
        )
        parts = [survival.Survival(chain) for chain in chains]
        chance, time = survival.no_outage(parts, mission), survival.mean_time(parts)
    except TooLarge:
        return None
    return [chance, chance, chance, time, time, time]


def _simulated(
    problem: Problem, design: Design, system: str, mission: float, rng: np.random.Generator
) -> list[float]:
    """The columns `_FROM_NEW`."""
    from raplib.simulation import _first_outage as first_outage  # its libraries are slow to load
    from raplib.simulation import _reading as reading

    plant = reading.read_plant(problem.tables | design.tables, system)
    return [*first_outage.no_outage(plant, mission, rng), *first_outage.mean_time(plant, rng)]


def _notes_on_mission(problem: Problem, row: dict[str, Any]) -> list[str]:
    notes = []
    demands = problem.system(row["system"]).demands
    if len(demands) > 1:
        notes.append(
            f"The mission and the first outage take the peak demand of {demands[-1]:g} throughout."
        )
    for column, what in (
        ("no_outage", "the chance of no outage"),
        ("first_outage", "the mean time to the first outage"),
    ):
        if math.isnan(row[column]):
            notes.append(f"The simulation saw too little to estimate {what}, and only bounds it.")
    return notes

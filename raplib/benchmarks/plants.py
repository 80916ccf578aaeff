"""Made-up plants from data sheets, to time the solver on dependent units."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from raplib.tables.loading import load
from raplib.tables.problem import Problem

__all__ = ["cases", "made_up"]

_Rows = dict[str, list[dict[str, Any]]]

_DEMAND = 100
#: What the models of machine in each stage deliver. Each is offered to run always and as standby.
_SIZES = ((35, 50), (50, 100), (35, 100))
_SUPPLIERS = ("North", "South")


def made_up(seed: int = 0, *, shared_crew: bool = False, continuous: bool = False) -> Problem:
    """Make up a plant of six stages, each with four versions and room for six units.

    Two versions of each stage wait on standby, and may fail to start. Running, repairs and downtime
    are paid for over 20 years, and each stage has one activity that lowers its failure rates.

    Parameters
    ----------
    seed : int, default 0
    shared_crew : bool, default False
        Whether one crew serves the whole plant. Otherwise each stage has its own.
    continuous : bool, default False
        Whether the activities take any intensity. Otherwise they are all or nothing.

    Returns
    -------
    Problem
    """
    rng = np.random.default_rng(seed)
    rows: _Rows = defaultdict(list)
    life = {"years": 20, "interest": 0.06, "downtime_cost": 2000}
    crews = {"crews": 1}
    system = {"system": "Plant", "demand": _DEMAND, "target": 0.9995} | life
    rows["systems"].append(system | crews if shared_crew else system)
    rows["discounts"].append({"supplier": _SUPPLIERS[0], "min_spend": 400_000, "factor": 0.93})
    for number in range(1, 7):
        name = f"Stage {number}"
        stage = {"system": "Plant", "subsystem": name, "max_components": 6}
        rows["subsystems"].append(stage if shared_crew else stage | crews)
        activity = {"subsystem": name, "activity": "Service"}
        terms = {"fixed_cost": round(rng.uniform(5_000, 30_000)), "all_or_nothing": not continuous}
        rows["activities"].append(activity | terms)
        for size in _SIZES[rng.integers(len(_SIZES))]:
            for version in _add_machine(rows, rng, name, size):
                effect = {"version": version, "on": "failure", "effect": 0.4}
                rows["effects"].append(activity | effect)
    return load({name: pd.DataFrame(table) for name, table in rows.items()})


def _add_machine(rows: _Rows, rng: np.random.Generator, stage: str, size: int) -> list[str]:
    """Add one model of machine in two versions, and return their names."""
    sheet = {
        "performance": size,
        "mtbf": round(rng.uniform(3_000, 15_000)),
        "mttr": round(rng.uniform(8, 48)),
        "running_cost": round(size * rng.uniform(0.003, 0.006), 3),
        "repair_cost": round(rng.uniform(500, 3_000)),
    }
    price = 1_500 * size**0.7
    duty, standby = f"{size} duty", f"{size} standby"
    waiting = {"standby": 0.1, "start_failure": 0.02}
    for version, operation in ((duty, {}), (standby, waiting)):
        name = {"subsystem": stage, "version": version}
        rows["components"].append(name | sheet | operation)
        for supplier in _SUPPLIERS:
            unit_cost = round(price * rng.uniform(0.9, 1.1))
            rows["offers"].append(name | {"supplier": supplier, "unit_cost": unit_cost})
    return [duty, standby]


def cases(seeds: int) -> dict[str, Problem]:
    """Make up plants with every combination of crews and activities.

    Parameters
    ----------
    seeds : int
        Plants of each combination.

    Returns
    -------
    dict
        Label -> Problem.
    """
    crews = {"A crew a stage": False, "One crew": True}
    activities = {"all or nothing": False, "continuous": True}
    return {
        f"{who}, {what}, seed {seed}": made_up(seed, shared_crew=shared, continuous=continuous)
        for who, shared in crews.items()
        for what, continuous in activities.items()
        for seed in range(seeds)
    }

"""The 33 instances of the problem of Fyffe, Hines and Lee (1968), from files that you supply."""

import os
from dataclasses import dataclass

import pandas as pd

from raplib.benchmarks._files import File, read
from raplib.tables.loading import load
from raplib.tables.problem import Problem

__all__ = ["Instance", "instances"]

#: In a subsystem, as the published solutions assume.
_MOST_COMPONENTS = 8
_COMPONENTS = File("fyffe_components.csv", "subsystem choice", numbers="reliability cost weight")
_OPTIMA = File("fyffe_33_optima.csv", "weight_limit cost_limit", numbers="yeh2022_reliability")


@dataclass(frozen=True)
class Instance:
    """One instance. Solve it with `raplib.solve(instance.problem, budget=instance.budget)`.

    Attributes
    ----------
    problem : Problem
    weight_limit, budget : float
        The most that the components may weigh, and cost.
    reliability : float
        The best that has been published.
    """

    problem: Problem
    weight_limit: float
    budget: float
    reliability: float


def instances(folder: str | os.PathLike[str]) -> list[Instance]:
    """Read the instances. A binary subsystem becomes a demand of 1 on units that deliver 1.

    Parameters
    ----------
    folder : str or path
        It holds fyffe_components.csv (subsystem, choice, reliability, cost, weight) and
        fyffe_33_optima.csv (weight_limit, cost_limit, yeh2022_reliability).

    Returns
    -------
    list of Instance
        One for each weight limit.
    """
    parts, optima = read(folder, _COMPONENTS), read(folder, _OPTIMA)
    versions = pd.DataFrame({"subsystem": parts.subsystem, "version": parts.choice})
    subsystems = versions[["subsystem"]].drop_duplicates()
    states = [
        versions.assign(state=state, performance=state, probability=probability)
        for state, probability in enumerate([1 - parts.reliability, parts.reliability])
    ]
    tables = {
        "systems": [{"system": "Fyffe", "demand": 1, "target": 0}],
        "subsystems": subsystems.assign(system="Fyffe", max_components=_MOST_COMPONENTS),
        "states": pd.concat(states, ignore_index=True),
        "offers": versions.assign(supplier="Market", unit_cost=parts.cost),
        "resources": versions.assign(resource="weight", amount=parts.weight),
    }
    found = []
    for weight_limit, budget, reliability in optima.itertuples(index=False):
        problem = load(tables | {"limits": {"resource": "weight", "limit": weight_limit}})
        found.append(Instance(problem, weight_limit, budget, reliability))
    return found

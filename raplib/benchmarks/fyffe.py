"""The 33 instances of the problem of Fyffe, Hines and Lee (1968), from files that you supply."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from raplib.errors import InputError
from raplib.model.problem import Problem
from raplib.tables.loading import load

__all__ = ["Instance", "instances"]

_MOST_COMPONENTS = 8


@dataclass(frozen=True)
class Instance:
    """Solve it with `raplib.solve(problem, budget=budget)`; `reliability` is the published best."""

    problem: Problem
    weight_limit: float
    budget: float
    reliability: float


def instances(folder: str | os.PathLike[str]) -> list[Instance]:
    """One instance for each weight limit. A binary subsystem is a demand of 1 on units of 1.

    `folder` holds fyffe_components.csv (subsystem, choice, reliability, cost, weight) and
    fyffe_33_optima.csv (weight_limit, cost_limit, yeh2022_reliability).
    """
    parts = _read(folder, "fyffe_components.csv", "subsystem choice reliability cost weight")
    optima = _read(folder, "fyffe_33_optima.csv", "weight_limit cost_limit yeh2022_reliability")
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
    return [
        Instance(load({**tables, "limits": [{"resource": "weight", "limit": limit}]}), limit, *rest)
        for limit, *rest in optima.itertuples(index=False)
    ]


def _read(folder: str | os.PathLike[str], name: str, columns: str) -> pd.DataFrame:
    path = Path(folder, name).expanduser()
    try:
        return pd.read_csv(path)[columns.split()]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None

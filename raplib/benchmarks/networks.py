"""The cases of Feng, Chen, Che and Chu (2025) on general structures, from files that you supply."""

import os
from dataclasses import dataclass

import pandas as pd

from raplib.benchmarks._files import read_columns
from raplib.model.problem import Problem
from raplib.tables.loading import load
from raplib.tables.schema import MAX_COMPONENTS

__all__ = ["Case", "cases"]

_KEY = ["set", "instance"]


@dataclass(frozen=True)
class Case:
    """One case. Solve it with `raplib.solve(case.problem(), budget=case.budget)`.

    Attributes
    ----------
    name : str
    structure, subsystems : int
        The authors' number for its diagram, and that diagram's size.
    budget, weight_limit : float
        Their two limits. The first resource is taken as the cost.
    reliability : float
        Of the best design that they print.
    milp_seconds, branch_and_bound_seconds : float
        The times that they print, from their machines.
    branch_and_bound_finished : bool
    components, paths : DataFrame
    """

    name: str
    structure: int
    subsystems: int
    budget: float
    weight_limit: float
    reliability: float
    milp_seconds: float
    branch_and_bound_seconds: float
    branch_and_bound_finished: bool
    components: pd.DataFrame
    paths: pd.DataFrame

    def problem(self) -> Problem:
        """A binary subsystem becomes a demand of 1 on units that deliver 1."""
        parts = self.components
        versions = pd.DataFrame({"subsystem": parts.subsystem, "version": parts.type})
        subsystems = versions[["subsystem"]].drop_duplicates()
        states = [
            versions.assign(state=state, performance=state, probability=probability)
            for state, probability in enumerate([1 - parts.reliability, parts.reliability])
        ]
        tables = {
            "systems": [{"system": "Network", "demand": 1, "target": 0}],
            "subsystems": subsystems.assign(system="Network", max_components=MAX_COMPONENTS),
            "paths": self.paths.assign(system="Network"),
            "states": pd.concat(states, ignore_index=True),
            "offers": versions.assign(supplier="Market", unit_cost=parts.resource1),
            "resources": versions.assign(resource="weight", amount=parts.resource2),
            "limits": {"resource": "weight", "limit": self.weight_limit},
        }
        return load(tables)


def cases(folder: str | os.PathLike[str]) -> list[Case]:
    """Read the cases, which are in the authors' archive for doi:10.1287/ijoc.2024.0842.

    Parameters
    ----------
    folder : str or path
        It holds four files, with these columns:

        - ijoc_components.csv: set, instance, subsystem, type, reliability, resource1, resource2
        - ijoc_limits.csv: set, instance, limit1, limit2
        - ijoc_structures.csv: structure, path, members (with spaces between them)
        - ijoc_optima.csv: set, instance, structure, reliability, best_milp_seconds, bb_seconds,
          bb_timed_out

    Returns
    -------
    list of Case
    """
    parts = read_columns(
        folder, "ijoc_components.csv", "set instance subsystem type reliability resource1 resource2"
    )
    limits = read_columns(folder, "ijoc_limits.csv", "set instance limit1 limit2")
    paths = read_columns(folder, "ijoc_structures.csv", "structure path members")
    optima = read_columns(
        folder,
        "ijoc_optima.csv",
        "set instance structure reliability best_milp_seconds bb_seconds bb_timed_out",
    )
    paths = paths.assign(subsystem=paths.members.astype(str).str.split()).explode("subsystem")
    paths_of = {number: own[["path", "subsystem"]] for number, own in paths.groupby("structure")}
    parts_of = dict(list(parts.groupby(_KEY)))
    return [
        Case(
            name=f"{row.set}/{row.instance}",
            structure=row.structure,
            subsystems=paths_of[row.structure].subsystem.nunique(),
            budget=row.limit1,
            weight_limit=row.limit2,
            reliability=row.reliability,
            milp_seconds=row.best_milp_seconds,
            branch_and_bound_seconds=row.bb_seconds,
            branch_and_bound_finished=row.bb_timed_out == 0,
            components=parts_of[row.set, row.instance],
            paths=paths_of[row.structure],
        )
        for row in optima.merge(limits, on=_KEY).itertuples()
    ]

"""The cases of Feng, Chen, Che and Chu (2025) on general structures, from files that you supply."""

import os
from dataclasses import dataclass

import pandas as pd

from raplib.benchmarks._files import File, read
from raplib.errors import InputError
from raplib.tables.loading import load
from raplib.tables.problem import Problem
from raplib.tables.schema import MAX_COMPONENTS

__all__ = ["Case", "cases"]

#: The names of the one system and the one supplier in a case's problem.
_SYSTEM = "Network"
_SUPPLIER = "Market"
_KEY = ["set", "instance"]

_COMPONENTS = File(
    "ijoc_components.csv", "set instance subsystem type", numbers="reliability resource1 resource2"
)
_LIMITS = File("ijoc_limits.csv", "set instance", numbers="limit1 limit2")
_STRUCTURES = File("ijoc_structures.csv", "structure path", text="members")
_OPTIMA = File(
    "ijoc_optima.csv",
    "set instance structure",
    numbers="reliability",
    optional="best_milp_seconds bb_seconds bb_timed_out",
)


@dataclass(frozen=True)
class Case:
    """One case. Solve it with `raplib.solve(case.problem(), budget=case.budget)`.

    Attributes
    ----------
    name : str
        Of its set and instance. Cases on different structures may share one.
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
        """A binary subsystem becomes a demand of 1 on units that deliver 1.

        Returns
        -------
        Problem
        """
        parts = self.components
        versions = pd.DataFrame({"subsystem": parts.subsystem, "version": parts.type})
        subsystems = versions[["subsystem"]].drop_duplicates()
        states = [
            versions.assign(state=state, performance=state, probability=probability)
            for state, probability in enumerate([1 - parts.reliability, parts.reliability])
        ]
        tables = {
            "systems": [{"system": _SYSTEM, "demand": 1, "target": 0}],
            "subsystems": subsystems.assign(system=_SYSTEM, max_components=MAX_COMPONENTS),
            "paths": self.paths.assign(system=_SYSTEM),
            "states": pd.concat(states, ignore_index=True),
            "offers": versions.assign(supplier=_SUPPLIER, unit_cost=parts.resource1),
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
        One for each row of ijoc_optima.csv. Only that file's last three columns may have blanks.

    Raises
    ------
    InputError
        If a file is missing or faulty, or the files do not fit together.
    """
    parts, limits, paths, optima = (
        read(folder, file) for file in (_COMPONENTS, _LIMITS, _STRUCTURES, _OPTIMA)
    )
    paths = paths.assign(subsystem=paths.members.str.split()).explode("subsystem")
    paths_of = {number: own[["path", "subsystem"]] for number, own in paths.groupby("structure")}
    parts_of = dict(list(parts.groupby(_KEY)))
    limits_of = {(row.set, row.instance): row for row in limits.itertuples()}
    found = []
    for row in optima.itertuples():
        key, name = (row.set, row.instance), f"{row.set}/{row.instance}"
        for file, known in ((_COMPONENTS, parts_of), (_LIMITS, limits_of)):
            if key not in known:
                raise InputError(f"{_OPTIMA.name} lists {name}, which is not in {file.name}.")
        if row.structure not in paths_of:
            raise InputError(
                f"{_OPTIMA.name} puts {name} on structure {row.structure}, "
                f"which is not in {_STRUCTURES.name}."
            )
        drawn = set(paths_of[row.structure].subsystem)
        supplied = set(parts_of[key].subsystem.astype(str))
        if drawn != supplied:
            raise InputError(
                f"{name} in {_COMPONENTS.name} and structure {row.structure} in {_STRUCTURES.name} "
                f"differ in their subsystems. Only one has {', '.join(sorted(drawn ^ supplied))}."
            )
        case = Case(
            name=name,
            structure=row.structure,
            subsystems=len(drawn),
            budget=limits_of[key].limit1,
            weight_limit=limits_of[key].limit2,
            reliability=row.reliability,
            milp_seconds=row.best_milp_seconds,
            branch_and_bound_seconds=row.bb_seconds,
            branch_and_bound_finished=row.bb_timed_out == 0,
            components=parts_of[key],
            paths=paths_of[row.structure],
        )
        found.append(case)
    # A slip in one row's instance would otherwise take a component from its case, unnoticed.
    for key, own in parts_of.items():
        if key not in limits_of:
            raise InputError(
                f"{_COMPONENTS.name}, row {own.index[0]}: "
                f"{key[0]}/{key[1]} is not in {_LIMITS.name}."
            )
    return found

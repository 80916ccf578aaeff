"""Small made-up problems that reach a solver's kernels, so that they compile outside the clock."""

import functools
from collections.abc import Collection
from typing import Any

from raplib.evaluation.costs.activities import Activities
from raplib.evaluation.structures.diagrams.diagrams import Diagrams
from raplib.evaluation.subsystems.dependent import solving
from raplib.evaluation.subsystems.dependent.kinds import Dependent, SharingCrews
from raplib.model.problem import Problem
from raplib.solvers.features import within_the_paper
from raplib.tables.loading import load


def small_problem_like(features: Collection[str]) -> Problem:
    if Diagrams.feature in features:
        return _diagram(Activities.feature in features, _has_chains(features))
    return _starter() if within_the_paper(features) else _plant()


def _has_chains(features: Collection[str]) -> bool:
    return Dependent.feature in features or SharingCrews.feature in features


@functools.cache
def _starter() -> Problem:
    return load("starter")


@functools.cache
def small_series() -> Problem:
    """Without activities, so that the short turn of the proof for diagrams settles it."""
    unit, system = {"subsystem": "first", "version": "unit"}, {"system": "one"}
    return load(
        {
            "systems": system | {"demand": 1, "target": 0.5},
            "subsystems": system | {"subsystem": "first", "max_components": 1},
            "components": unit | {"mtbf": 10, "mttr": 5},
            "offers": unit | {"supplier": "any", "unit_cost": 1},
        }
    )


@functools.cache
def _diagram(has_activities: bool, has_chains: bool) -> Problem:
    unit, system = {"subsystem": "first", "version": "unit"}, {"system": "pair"}
    both = ["first", "second"]
    tables: dict[str, Any] = {
        "systems": system | {"demand": 1, "target": 0.9, "crews": 1 if has_chains else None},
        "subsystems": system | {"subsystem": both, "catalogue": "first", "max_components": 1},
        "paths": system | {"path": both, "subsystem": both},
        "components": unit | {"mtbf": 10, "mttr": 5},
        "offers": unit | {"supplier": "any", "unit_cost": 1},
    }
    if has_chains:
        solving.compile_kernels()
    if has_activities:
        tables["activities"] = unit | {"activity": "care", "fixed_cost": 1}
        tables["effects"] = unit | {"activity": "care", "on": "failure", "effect": 0.9}
    else:
        tables["systems"]["target"] = 0.5
    return load(tables)


@functools.cache
def _plant() -> Problem:
    solving.compile_kernels()
    unit = {"subsystem": "first", "version": "unit"}
    life = {"demand": 1, "target": 0.9, "years": 1}
    return load(
        {
            "systems": life | {"system": ["crewed", "plain"], "crews": [1, None]},
            "subsystems": {
                "system": ["crewed", "crewed", "plain"],
                "subsystem": ["first", "second", "first"],
                "catalogue": "first",
                "max_components": 1,
            },
            "components": unit | {"mtbf": 100, "mttr": 1, "running_cost": 1},
            "offers": unit | {"supplier": "any", "unit_cost": 1},
        }
    )

"""Small made-up problems that reach a solver's kernels, so that they compile outside the clock."""

from collections.abc import Iterable

from raplib.evaluation.subsystems.dependent import solving
from raplib.model.problem import Problem
from raplib.solvers.features import within_the_paper
from raplib.tables.loading import load


def small_problem_like(features: Iterable[str]) -> Problem:
    if within_the_paper(features):
        return load("starter")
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

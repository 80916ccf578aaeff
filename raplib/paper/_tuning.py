"""Sections 4.2.5 and 4.3.2 afresh: the designed runs, their surface, and a confirmation."""

from dataclasses import dataclass

import pandas as pd

from raplib import rsm
from raplib.errors import InputError, whole
from raplib.experiments import Experiment, replicate, sweep
from raplib.paper import _printed
from raplib.tables.loading import load

BOUNDS = {"ga": 22, "ma": 26}
#: Confirmation runs of each setting, for each replicate of the design.
_CONFIRMATIONS = 6


@dataclass(frozen=True, eq=False)
class Tuning:
    """What `tuning` returns.

    Attributes
    ----------
    experiment : the runs of the design, each with a seed of its own.
    surface : the quadratic through those that found a feasible design.
    settings : npop, pc and pm of the rows "paper's" and "retuned" (the surface's lowest point).
    confirmation : both settings on seeds that the surface has not seen.
    """

    experiment: Experiment
    surface: rsm.Surface
    settings: pd.DataFrame
    confirmation: Experiment


def design(method: str) -> pd.DataFrame:
    """The face-centred design within the bounds of Table 22 or 26."""
    bounds = _printed.table(BOUNDS[method])
    return rsm.central_composite(
        {name: (int(a), int(b)) if name == "npop" else (a, b) for name, a, b in bounds.itertuples()}
    )


def tuning(
    method: str,
    demand: float | None = None,
    replicates: int = 5,
    *,
    seed: int = 0,
    generations: int | None = None,
) -> Tuning:
    """Tune "ga" or "ma" on the example, with every run of the design repeated."""
    if method not in BOUNDS:
        raise InputError(f"The paper tunes 'ga' and 'ma', not {method!r}.")
    problem, plan = load("paper", demand=demand), design(method)
    replicates, seed = whole("replicates", replicates, low=1), whole("seed", seed)
    # With shared seeds the centre points would be copies, and the pure error too small.
    unseen = seed + replicates * len(plan)
    seeds, rows = range(seed, unseen, len(plan)), plan.assign(seed=range(len(plan)))
    experiment = sweep(problem, method, seeds, parameters=rows, generations=generations)
    feasible = experiment.runs.dropna(subset="cost")
    if feasible.empty:
        raise InputError("No tuning run found a feasible design: lower the demand.")
    surface = rsm.fit(feasible, response="cost", factors=list(plan.columns))
    settings = {
        "paper's": _printed.tuned_parameters().to_dict("index")[method],
        "retuned": surface.optimum,
    }
    confirmation = replicate(
        problem,
        {name: (method, setting) for name, setting in settings.items()},
        range(unseen, unseen + _CONFIRMATIONS * replicates),
        generations=generations,
    )
    return Tuning(experiment, surface, pd.DataFrame.from_dict(settings, "index"), confirmation)

"""Sections 4.2.5 and 4.3.2 afresh: the designed runs, their surface, and a confirmation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from raplib import rsm
from raplib.errors import InputError, whole
from raplib.experiments import Experiment, replicate, sweep
from raplib.paper import _printed
from raplib.solvers.genetic import Operators
from raplib.tables.loading import load

#: Confirmation runs of each setting, for each replicate of the design.
_CONFIRMATIONS = 6


@dataclass(frozen=True, eq=False)
class Tuning:
    """One algorithm tuned afresh, as `tuning` returns it.

    Attributes
    ----------
    experiment : Experiment
        The runs of the design, each with a seed of its own.
    surface : raplib.rsm.Surface
        The quadratic through those that found a feasible design.
    settings : DataFrame
        Columns npop, pc and pm, of the rows "paper's" and "retuned" (the surface's lowest point).
    confirmation : Experiment
        Both settings, on seeds that the surface has not seen.
    """

    experiment: Experiment
    surface: rsm.Surface
    settings: pd.DataFrame
    confirmation: Experiment


def design(method: str) -> pd.DataFrame:
    """The face-centred design within the bounds of Table 22 or 26."""
    bounds = {}
    for name, low, high in _printed.table(_printed.tuning_tables(method).bounds).itertuples():
        bounds[name] = (int(low), int(high)) if name == "npop" else (low, high)
    return rsm.central_composite(bounds)


def tuning(
    method: str,
    demand: float | None = None,
    replicates: int = 5,
    *,
    seed: int = 0,
    generations: int | None = None,
    operators: Callable[..., Operators] | None = None,
) -> Tuning:
    """Tune an algorithm on the paper's example, by the paper's response surface.

    Parameters
    ----------
    method : {"ga", "ma"}
    demand : float, optional
        By default, the example's own.
    replicates : int, default 5
        How often each run of the design is repeated.
    seed : int, default 0
        The first of the seeds, which are all different.
    generations : int, optional
        Of each run. By default, as in `raplib.solve`.
    operators : subclass of raplib.solvers.genetic.Operators, optional
        Your own, in place of the paper's.

    Returns
    -------
    Tuning
    """
    plan = design(method)
    problem = load("paper", demand=demand)
    replicates = whole("replicates", replicates, low=1)
    seed = whole("seed", seed)
    # With shared seeds the centre points would be copies, and the pure error too small. So each
    # row adds its position to its replicate's seed.
    rows = plan.assign(seed=range(len(plan)))
    unseen = seed + replicates * len(plan)
    seeds = range(seed, unseen, len(plan))
    options: dict[str, Any] = {"generations": generations, "operators": operators}
    experiment = sweep(problem, method, seeds, parameters=rows, **options)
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
        **options,
    )
    return Tuning(experiment, surface, pd.DataFrame.from_dict(settings, "index"), confirmation)

"""The classic problems by formula, from files that you supply, in raplib and in repyability."""

import functools
import importlib.util
import itertools
import math
import os
import time
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc

from raplib.benchmarks._files import File, read
from raplib.benchmarks._measuring import timed
from raplib.formulas import Choices, Continuous, allocate, evaluate, front

__all__ = ["compare"]

_RRAP = File("rrap.csv", "case subsystem", "alpha_e5 v w cost_limit volume_limit weight_limit")
_COIT = File("coit_erlang_recalled.csv", "subsystem choice", "rate shape cost weight")
_TABOADA = File("taboada_components.csv", "subsystem type", "reliability cost weight")
#: The other cases of rrap.csv are series.
_PATHS = {
    "bridge": [[1, 2], [3, 4], [1, 5, 4], [3, 5, 2]],
    "series_parallel": [[1, 2], [3, 5], [4, 5]],
}


def compare(folder: str | os.PathLike[str], seconds: float = 60.0) -> pd.DataFrame:
    """Solve each case with raplib and, if it is installed, with repyability.

    Parameters
    ----------
    folder : str or path
        It holds rrap.csv, coit_erlang_recalled.csv and taboada_components.csv.
    seconds : float, default 60
        The time limit of each continuous case.

    Returns
    -------
    DataFrame
        By case and solver: seconds, outcome, unreliability and feasible.
    """
    with_theirs, rows = bool(importlib.util.find_spec("repyability")), {}
    for name, (subsystems, limits, theirs) in _cases(folder).items():
        paths = _PATHS.get(name)
        ours = allocate(subsystems, limits, paths=paths, time_limit=seconds)
        rows[name, "raplib"] = ours.seconds, ours.status, ours.unreliability, ours.feasible
        if with_theirs:
            diagram, started = _diagram(paths or [subsystems]), time.perf_counter()
            try:
                design, spent = timed(theirs, diagram, limits, seconds)
            except (TimeoutError, ValueError) as error:  # it refuses too many vectors of counts
                outcome = "out of time" if isinstance(error, TimeoutError) else "gave up"
                rows[name, "repyability"] = time.perf_counter() - started, outcome, math.nan, False
            else:
                found = evaluate(subsystems, design, limits, paths=paths)
                rows[name, "repyability"] = spent, "a design", found.unreliability, found.feasible
    parts = read(folder, _TABOADA)
    points, spent = timed(front, {name: _mixes(own) for name, own in parts.groupby("subsystem")})
    rows["Taboada", "raplib"] = spent, f"{len(points):,} points", math.nan, True
    if with_theirs:
        options = {name: _options(own) for name, own in parts.groupby("subsystem")}
        listed, spent = timed(_diagram([options]).redundancy_front, options, max_units=7)
        rows["Taboada", "repyability"] = spent, f"{len(listed):,} points", math.nan, True
    index = pd.MultiIndex.from_tuples(rows, names=["case", "solver"])
    return pd.DataFrame(rows.values(), index, ["seconds", "outcome", "unreliability", "feasible"])


def _cases(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Name -> its subsystems, its limits, and the function by which repyability solves it."""
    cases: dict[str, Any] = {}
    for name, rows in read(folder, _RRAP).groupby("case", sort=False):
        stages = {row.subsystem: functools.partial(_stage, row) for row in rows.itertuples()}
        ranges = {"n": range(1, 11), "r": Continuous(0.5, 0.999999)}
        limits = {key: rows[f"{key}_limit"].iloc[0] for key in ("cost", "volume", "weight")}
        subsystems = {key: Choices(stage, **ranges) for key, stage in stages.items()}
        cases[str(name)] = subsystems, limits, functools.partial(_their_rrap, stages)
    for name, strategies in {"Coit, cold": ["cold"], "Coit, either": ["cold", "active"]}.items():
        tables = {
            s: _erlang(own, strategies) for s, own in read(folder, _COIT).groupby("subsystem")
        }
        subsystems = {key: Choices(table) for key, table in tables.items()}
        cases[name] = subsystems, {"cost": 130, "weight": 170}, functools.partial(_their_dp, tables)
    return cases


def _stage(row: Any, n: int, r: float) -> dict[str, float]:
    wiring = math.exp(n / 4)
    cost = row.alpha_e5 * 1e-5 * (-1000 / math.log(r)) ** 1.5 * (n + wiring)
    volume, weight = row.v * n**2, row.w * n * wiring
    return {"unreliability": (1 - r) ** n, "cost": cost, "volume": volume, "weight": weight}


def _erlang(parts: pd.DataFrame, strategies: list[str]) -> pd.DataFrame:
    """One to six units of one choice for 100 h. A cold spare's switch fails once in 100 times."""
    rows = []
    for part, n, strategy in itertools.product(parts.to_dict("records"), range(1, 7), strategies):
        one, all_in_turn = gammainc([part["shape"], n * part["shape"]], 100 * part["rate"])
        q = 0.01 * one + 0.99 * all_in_turn if strategy == "cold" else one**n
        rows.append({"reliability": 1 - q, "cost": n * part["cost"], "weight": n * part["weight"]})
    return pd.DataFrame(rows)


def _mixes(parts: pd.DataFrame) -> Choices:
    """One to seven units of any types."""
    counts = np.array([n for n in np.ndindex((8,) * len(parts)) if 1 <= sum(n) <= 7])
    table = pd.DataFrame(counts @ parts[["cost", "weight"]].to_numpy(), columns=["cost", "weight"])
    q = 1 - parts.reliability.to_numpy()
    return Choices(table.assign(unreliability=(q**counts).prod(axis=1)))


def _diagram(paths: Any) -> Any:
    """repyability's diagram with the arrows of these paths, which here add no further path."""
    from repyability import NonRepairableRBD
    from surpyval import FixedEventProbability

    edges = {edge for path in paths for edge in itertools.pairwise(["in", *path, "out"])}
    placeholder = FixedEventProbability.from_params(0.1)
    return NonRepairableRBD(list(edges), {name: placeholder for path in paths for name in path})


def _options(table: pd.DataFrame) -> list[Any]:
    from repyability import ComponentOption

    return [
        ComponentOption(i, row["reliability"], {key: row[key] for key in ("cost", "weight")})
        for i, row in enumerate(table.to_dict("records"))
    ]


def _their_dp(tables: Any, diagram: Any, limits: Any, _: float) -> dict[Any, Any]:
    options = {name: _options(table) for name, table in tables.items()}
    best = diagram.allocate_redundancy(options, budget=limits, max_units=1, method="exact")
    return {name: {"row": next(iter(mix))} for name, mix in best.mix.items()}


def _their_rrap(stages: Any, diagram: Any, limits: Any, seconds: float) -> dict[Any, Any]:
    deadline = time.process_time() + seconds

    def totals(stage: Any, r: float, n: int) -> dict[str, float]:
        if time.process_time() > deadline:  # its search has no time limit of its own
            raise TimeoutError
        return {key: value for key, value in stage(n, r).items() if key in limits}

    uses = {name: functools.partial(totals, stage) for name, stage in stages.items()}
    best = diagram.allocate_reliability_redundancy(
        uses, budget=limits, bounds=(0.5, 0.999999), max_units=10
    )
    return {name: {"n": best.units[name], "r": best.component_reliability[name]} for name in uses}

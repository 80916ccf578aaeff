"""The two studies that take hours, as `write` has recorded them in data/paper/recorded.

A record is used only for the arguments that it was made with, and only after a few of its runs
have been made again with the same result. Otherwise the study is run afresh. Either way, the
attribute `origin` of what is returned says which happened.
"""

import dataclasses
import gzip
import json
import platform
import zlib
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.files import write_whole
from raplib.base.locations import DATA
from raplib.experiments._experiment import Experiment, collect
from raplib.paper import _grid, _long_runs, _printed, _readings
from raplib.paper._comparison import examples
from raplib.paper._long_runs import LongRuns
from raplib.paper._readings import Readings
from raplib.tables.loading import load

__all__ = ["long_runs", "readings", "write"]

_FOLDER = DATA / "paper" / "recorded"
#: Significant digits of a recorded number, and how near a cost must come when it is made again.
_DIGITS = 9
_TOLERANCE = 1e-7

_RECORDED = (
    "These {study} are recorded, in `data/paper/recorded`. To confirm them, {count} of their runs "
    "were made again for this page, with the same costs."
)
_AFRESH = "These {study} were run afresh for this page, as {reason}."
_ASKED = "a full run was asked for"
_OTHER = "the recorded ones have other parameters"
_UNREADABLE = "the recorded ones cannot be read"
_DIFFERS = "**the recorded ones did not come out the same when a few were made again**"
_READING_ERRORS = (OSError, EOFError, ValueError, LookupError, TypeError, zlib.error)


class _Unusable(Exception):
    """Holds the reason why the record does not serve."""


def long_runs(
    demands: Iterable[float], seeds: Iterable[int], evaluations: int, *, full: bool = False
) -> LongRuns:
    """Give `raplib.paper.long_runs` from the record, or else afresh.

    Parameters
    ----------
    demands : list of float
    seeds : list of int
    evaluations : int
        The budget of each run.
    full : bool, default False
        Whether to run afresh in any case.

    Returns
    -------
    LongRuns
    """
    problems, seeds = examples(demands), list(seeds)
    try:
        _require({"demands": list(problems), "seeds": seeds, "evaluations": evaluations}, full)
        experiment = _read_experiment(problems)
        again = _long_runs.long_runs([max(problems)], seeds[-1:], evaluations).experiment.runs
        count = _confirm(experiment.runs, again)
    except _Unusable as reason:
        origin = _AFRESH.format(study="long runs", reason=reason)
        fresh = _long_runs.long_runs(problems, seeds, evaluations)
        return dataclasses.replace(fresh, origin=origin)
    return LongRuns(experiment, evaluations, _RECORDED.format(study="long runs", count=count))


def readings(
    demand: float, seeds: Iterable[int], *, generations: int, full: bool = False
) -> Readings:
    """Give every reading of `raplib.paper.readings` from the record, or else a grid afresh.

    Parameters
    ----------
    demand : float
    seeds : list of int
    generations : int
        Of each run.
    full : bool, default False
        Whether to run every reading afresh. Without it, a fresh grid is the short one.

    Returns
    -------
    Readings
    """
    seeds, grid = list(seeds), _grid.grid(full=True)
    try:
        _require({"demand": demand, "seeds": seeds, "generations": generations}, full)
        runs, retest = _read_table("readings.csv"), _read_table("retest.csv")
        if runs["reading"].unique().tolist() != list(grid.index):
            raise _Unusable(_OTHER)
        found = Readings(grid, runs, demand, generations, _recorded_retest=retest)
        count = _confirm_readings(found)
    except _Unusable as reason:
        origin = _AFRESH.format(study="readings", reason=reason)
        fresh = _readings.readings(demand, seeds, generations=generations, full=full)
        return dataclasses.replace(fresh, origin=origin)
    return dataclasses.replace(found, origin=_RECORDED.format(study="readings", count=count))


def write(folder: str | Path, seeds: int = 16, evaluations: int = 40_000) -> None:
    """Run both studies at full size, and record them. `make record` calls this.

    Parameters
    ----------
    folder : str or path
        Its four files of an earlier record are replaced.
    seeds : int, default 16
        How many, counted from 0.
    evaluations : int, default 40000
        The budget of each long run.
    """
    demands = _printed.table(_printed.COSTS)["demand"].unique().tolist()
    experiment = _long_runs.long_runs(demands, seeds, evaluations).experiment
    grid = _readings.readings(seeds=seeds, full=True)
    about = {
        "what": "raplib's own runs, written by raplib.paper.recorded.write. None is the paper's.",
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in ("numpy", "scipy", "numba")},
        "seeds": list(range(seeds)),
        "demands": demands,
        "evaluations": evaluations,
        "demand": float(grid.demand),
        "generations": grid.generations,
    }
    labels = experiment.runs[["problem", "method", "seed"]].to_dict("records")
    stored = json.dumps(_rounded([labels, list(experiment._records)]))
    as_csv: dict[str, Any] = {"index": False, "float_format": f"%.{_DIGITS}g"}
    files = {
        "long_runs.json.gz": gzip.compress(stored.encode(), mtime=0),
        "readings.csv": grid.runs.to_csv(**as_csv).encode(),
        "retest.csv": grid.retest_runs.to_csv(**as_csv).encode(),
        "about.json": json.dumps(about).encode() + b"\n",
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_whole(Path(folder, name), content)


def _rounded(value: Any) -> Any:
    """Plain data with fewer digits, which halves the size of the file."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _require(arguments: dict[str, Any], full: bool) -> None:
    """Go on only if the record is wanted, and was made with these arguments."""
    if full:
        raise _Unusable(_ASKED)
    try:
        about = json.loads((_FOLDER / "about.json").read_bytes())
        if any(about[name] != value for name, value in arguments.items()):
            raise _Unusable(_OTHER)
    except _READING_ERRORS:
        raise _Unusable(_UNREADABLE) from None


def _read_experiment(problems: dict[float, Any]) -> Experiment:
    try:
        labels, records = json.loads(gzip.decompress((_FOLDER / "long_runs.json.gz").read_bytes()))
        return collect(labels, records, [problems[label["problem"]] for label in labels])
    except _READING_ERRORS:
        raise _Unusable(_UNREADABLE) from None


def _read_table(name: str) -> pd.DataFrame:
    try:
        return pd.read_csv(_FOLDER / name).astype({"seed": int, "cost": float, "evaluations": int})
    except _READING_ERRORS:
        raise _Unusable(_UNREADABLE) from None


def _confirm_readings(found: Readings) -> int:
    """Make one seed again, under a few quick readings and under the nearest."""
    few = _grid.covering(found.grid[found.grid["local_search"] == "once"])
    seed = [int(found.runs["seed"].max())]
    again = _readings.run_grid(load("paper", demand=found.demand), few, seed, found.generations)
    count = _confirm(found.runs, again)
    last = found.retest_runs.iloc[-1]
    nearest = found.grid.loc[[found.nearest]]
    again = _readings.run_at_demands(nearest, [last.problem], [last.seed], found.generations)
    return count + _confirm(found.retest_runs, again)


def _confirm(recorded: pd.DataFrame, again: pd.DataFrame) -> int:
    """The number of runs that were made again, all of which must be as recorded."""
    labels = list(again.columns[: list(again.columns).index("seed") + 1])
    before = again[labels].merge(recorded, on=labels, how="left")
    for column in ("cost", "evaluations"):
        if not np.allclose(before[column], again[column], rtol=_TOLERANCE, equal_nan=True):
            raise _Unusable(_DIFFERS)
    return len(again)

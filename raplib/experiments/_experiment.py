"""The runs of an experiment as tidy tables."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.errors import InputError, number, unknown
from raplib.experiments._records import Record, cells, to_result
from raplib.solvers.result import HISTORY, Result
from raplib.tables.problem import Problem

OUTCOMES = ["status", "cost", "availability", "bound", "evaluations", "cpu_time", "seconds"]
#: A measure of effort, and its column in a history.
EFFORTS = {"generations": "step", "evaluations": "evaluations", "seconds": "seconds"}


def settings(runs: pd.DataFrame) -> list[str]:
    """The columns that say what was run: those before `seed`."""
    if not isinstance(runs, pd.DataFrame) or not {"method", "seed"} <= set(runs.columns):
        raise InputError("runs must be a table with method and seed, such as Experiment.runs.")
    return list(runs.columns[: list(runs.columns).index("seed")])


def effort_column(experiment: "Experiment", effort: str) -> str:
    """The column of a history that counts this measure of effort."""
    if effort not in EFFORTS:
        raise unknown("measure of effort", effort, EFFORTS)
    if effort == "generations":
        used = [record["facts"]["parameters"] for record in experiment._records]
        # Only the GA and the MA have a mask, and only a generator yields.
        has_none = [not (own.get("mutation_mask") or own.get("yields")) for own in used]
        for method in experiment.runs["method"][has_none].unique():
            warnings.warn(
                f"{method!r} has no generations, so its calls or rounds are counted in their "
                "place, which is no fair comparison. Compare by evaluations, or let a function of "
                "your own yield after each generation.",
                stacklevel=3,
            )
    return EFFORTS[effort]


def best_cost_at(history: pd.DataFrame, column: str, efforts: Floats) -> Floats:
    """One run's best cost when `column` reached each effort; infinite before it had a design."""
    costs = np.append(np.inf, history["best_cost"].fillna(np.inf))
    return costs[np.searchsorted(history[column], efforts, side="right")]


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """Many runs, as `replicate` and `sweep` return them.

    Attributes
    ----------
    runs : DataFrame
        One row a run. First what was run (problem, method, swept parameters, seed), then status,
        cost and the weakest system's availability (blank unless feasible), bound, evaluations,
        cpu_time and seconds.
    """

    runs: pd.DataFrame
    _records: Sequence[Record]
    _problems: Sequence[Problem]

    @cached_property
    def histories(self) -> pd.DataFrame:
        """Every run's `Result.history`, after the columns `run` and what was run."""
        rows = pd.DataFrame(
            {
                column: np.concatenate(
                    [cells(record, "history", column) for record in self._records]
                )
                for column in HISTORY
            }
        )
        lengths = [len(cells(record, "history", "step")) for record in self._records]
        run_of_row = np.repeat(np.arange(len(lengths)), lengths)
        labels = self.runs[[*settings(self.runs), "seed"]].loc[run_of_row].reset_index()
        return pd.concat([labels, rows], axis="columns")

    def result(self, run: int) -> Result:
        """One run in full, with its design.

        Parameters
        ----------
        run : int
            Its row in `runs`.

        Returns
        -------
        Result
        """
        if run not in range(len(self._records)):
            raise InputError(f"The runs are numbered 0 to {len(self._records) - 1}, not {run!r}.")
        return to_result(self._records[int(run)], self._problems[int(run)])

    def at(self, effort: str, limit: float | None = None) -> pd.DataFrame:
        """Each run as it stood after the same effort.

        Parameters
        ----------
        effort : {"generations", "evaluations", "seconds"}
        limit : float, optional
            How much of it. By default, the least that any run on the same problem spent, so that
            all had it.

        Returns
        -------
        DataFrame
            What was run, then cost, availability and the limit. `summary` and `compare` take it.
        """
        column, history = effort_column(self, effort), self.histories
        if limit is None:
            spent = history.groupby("run")[column].max().reindex(self.runs.index)
            problems = self.runs.get("problem", np.zeros(len(spent)))
            limits = spent.groupby(problems).transform("min")
        else:
            limits = pd.Series(number("limit", limit), self.runs.index)
        within = history[history[column] <= history["run"].map(limits)]
        last = within.drop_duplicates("run", keep="last").set_index("run")
        return self.runs[[*settings(self.runs), "seed"]].assign(
            cost=last["best_cost"], availability=last["best_availability"], **{effort: limits}
        )

    def __repr__(self) -> str:
        return repr(self.runs)

    def _repr_html_(self) -> str:
        return self.runs.to_html(border=0, max_rows=12, classes="tex2jax_ignore mathjax_ignore")


def collect(
    labels: Sequence[dict[str, Any]], records: Sequence[Record], problems: Sequence[Problem]
) -> Experiment:
    """The experiment of these runs. Each label says what was run."""
    rows = []
    for label, record in zip(labels, records, strict=True):
        known = record | record["facts"]
        bound = known["lower_bound" if known["budget"] is None else "upper_bound"]
        known["bound"] = math.nan if bound is None else bound
        rows.append(label | {name: known[name] for name in OUTCOMES})
    return Experiment(pd.DataFrame(rows).rename_axis("run"), records, problems)

"""What a solver returns, and how it is stored."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from raplib import tables as storage
from raplib.base.shown import Shown
from raplib.errors import InputError
from raplib.evaluation.one_design import Evaluation, evaluate
from raplib.model.design import Design
from raplib.model.tolerances import NEGLIGIBLE, slack
from raplib.tables.loading import Source, load, load_design
from raplib.tables.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HISTORY = ["step", "evaluations", "seconds", "best_cost", "mean_cost", "best_availability", "bound"]

_NUMBER = (int, float)
#: The stored attributes, and the JSON types that each may have.
_FACTS: dict[str, tuple[type, ...]] = {
    "status": (str,),
    "method": (str,),
    "seed": (int,),
    "parameters": (dict,),
    "budget": (*_NUMBER, type(None)),
    "lower_bound": (*_NUMBER, type(None)),
    "upper_bound": (*_NUMBER, type(None)),
    "evaluations": (int,),
    "cpu_time": _NUMBER,
    "seconds": _NUMBER,
    "message": (str,),
    "unavailability_bound": (*_NUMBER, type(None)),
}
#: Facts that a stored result may lack, in JSON.
_OPTIONAL_FACTS = {"unavailability_bound": "null"}
#: These are stored only for people to read. Loading works them out anew.
_FOR_READERS = ("cost", "gap", "availability", "unavailability", "outage_frequency", "mean_outage")
#: Near an availability of 1, a gap is measured against this many times the unavailability.
_UNAVAILABILITY_SCALE = 10


def budget_gap(reached: float, bound: float) -> float:
    """The gap between an unavailability that was reached and a lower bound on it.

    It is relative to the bound on availability, or to ten times the unavailability if that is
    less. A difference within the model's slack on targets is no gap.

    Parameters
    ----------
    reached, bound : float
        The design's highest unavailability, and the proven lower bound on it.

    Returns
    -------
    float
    """
    room = reached - bound
    if room <= max(slack(reached), NEGLIGIBLE):
        return 0.0
    return room / min(1 - bound, _UNAVAILABILITY_SCALE * reached)


def availability_gap(reached: float, upper_bound: float) -> float:
    """`budget_gap` in terms of availability.

    Parameters
    ----------
    reached, upper_bound : float
        The design's lowest availability, and the proven upper bound on it.

    Returns
    -------
    float
    """
    return budget_gap(1 - reached, 1 - upper_bound)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """A solver's answer, as `raplib.solve` returns it.

    Attributes
    ----------
    problem : Problem
        What was solved.
    design : Design
        The best design; where none is feasible, the nearest miss.
    status : str
        "optimal" (the gap is proven within tolerance), "feasible", "infeasible" (proven) or
        "not_found".
    method : str
        The method that ran.
    seed : int
        The seed that it ran with.
    parameters : dict
        Its other settings.
    budget : float or None
        The limit on the money spent, if one took the place of the targets.
    lower_bound : float or None
        A proven bound on the least cost.
    upper_bound : float or None
        With a budget, a proven bound on the lowest system availability.
    history : DataFrame
        One row a generation or round: step, evaluations, seconds, best_cost (blank until a design
        is feasible), mean_cost, best_availability (of the weakest system) and bound.
    evaluations : int
        The number of designs evaluated.
    cpu_time, seconds : float
        Processor and clock time, without compilation.
    message : str
        Why the run stopped early, or what stood in its way.
    unavailability_bound : float or None
        With a budget, 1 − `upper_bound` with all its digits.

    Examples
    --------
    >>> result = raplib.solve("starter", "ga")
    >>> result.status
    'feasible'
    >>> figure = result.plot()
    """

    problem: Problem
    design: Design
    status: str
    method: str
    seed: int
    parameters: dict[str, Any]
    budget: float | None
    lower_bound: float | None
    upper_bound: float | None
    history: pd.DataFrame
    evaluations: int
    cpu_time: float
    seconds: float
    message: str
    unavailability_bound: float | None = None

    @cached_property
    def evaluation(self) -> Evaluation:
        """The design evaluated in full."""
        return evaluate(self.problem, self.design, budget=self.budget)

    @property
    def cost(self) -> float:
        """The design's cost."""
        return self.evaluation.cost

    @property
    def feasible(self) -> bool:
        """Whether the design meets every constraint."""
        return self.evaluation.feasible

    @property
    def availability(self) -> dict[str, float]:
        """System -> availability."""
        return self.evaluation.availability

    @property
    def unavailability(self) -> dict[str, float]:
        """System -> unavailability. Unlike 1 − availability, it keeps its digits near 0."""
        return self.evaluation.unavailability

    @property
    def outage_frequency(self) -> dict[str, float | None]:
        """System -> outages per unit of time; None where a version has only probabilities."""
        return self.evaluation.outage_frequency

    @property
    def mean_outage(self) -> dict[str, float | None]:
        """System -> the mean length of an outage, where it is known."""
        return self.evaluation.mean_outage

    @property
    def violations(self) -> list[str]:
        """Why there is no feasible design, and what the nearest miss breaks."""
        cause = self.message.splitlines() if not self.feasible else []
        return cause + self.evaluation.violations

    @property
    def gap(self) -> float | None:
        """The share by which the design can be from the optimum at most; None without a bound."""
        if self.feasible and self.upper_bound is not None:
            if self.unavailability_bound is None:
                return availability_gap(min(self.availability.values()), self.upper_bound)
            return budget_gap(max(self.unavailability.values()), self.unavailability_bound)
        if self.feasible and self.lower_bound is not None:
            return max(0.0, 1 - self.lower_bound / self.cost) if self.cost > 0 else 0.0
        return None

    def to_dict(self) -> dict[str, Any]:
        """The result in plain values.

        Returns
        -------
        dict
            What `raplib solve --json` prints.
        """
        facts = {name: getattr(self, name) for name in _FACTS}
        found = self.evaluation.to_dict()
        return {**facts, "gap": self.gap, **found, "violations": self.violations}

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Store the result with its problem, so that `raplib.load_result` gives it back.

        Parameters
        ----------
        path : str or path
            A workbook (.xlsx), a .json file, or else a folder for CSV files.
        overwrite : bool, default False
            Whether to replace what is there.

        Returns
        -------
        Path
        """
        facts = {name: getattr(self, name) for name in _FACTS}
        for name in _FOR_READERS:
            facts[name] = getattr(self, name)
        rows = [(name, json.dumps(value, ensure_ascii=False)) for name, value in facts.items()]
        tables = {
            "result": pd.DataFrame(rows, columns=["key", "value"]),
            **self.design.tables,
            "history": self.history,
            **self.problem.tables,
        }
        return storage.write(tables, path, overwrite=overwrite)

    def plot(self) -> "Figure":
        """Draw the design as a block diagram.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from raplib.plots.blocks import block_diagram

        return block_diagram(self.problem, self.design)


def load_result(source: Source) -> Result:
    """Read what `Result.save` wrote.

    Parameters
    ----------
    source : str or path
        A workbook, a .json file or a folder of CSV files.

    Returns
    -------
    Result

    Examples
    --------
    >>> path = raplib.solve("starter", "ga").save("result.xlsx")
    >>> raplib.load_result(path).method
    'ga'
    """
    tables = storage.read_result(source)
    facts = _read_facts(tables["result"])
    problem = load(tables)
    return Result(problem, load_design(tables, problem), history=tables["history"], **facts)


def _read_facts(table: pd.DataFrame) -> dict[str, Any]:
    """The attributes in the table `result`, or an InputError that lists each faulty one."""
    stored = _OPTIONAL_FACTS | dict(zip(table["key"], table["value"], strict=True))
    facts = {}
    faults = []
    for name, kinds in _FACTS.items():
        if name not in stored:
            faults.append(f"Table result, column key: the row {name!r} is missing.")
            continue
        try:
            facts[name] = json.loads(stored[name])
            is_valid = isinstance(facts[name], kinds)
        except (ValueError, RecursionError):
            is_valid = False
        if not is_valid:
            faults.append(f"Table result, row {name!r}, column value: not a valid {name}.")
    if faults:
        raise InputError(*faults)
    return facts

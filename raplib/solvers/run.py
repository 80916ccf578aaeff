"""What every solver shares in one run: the clock, the best design so far, and the history."""

import math
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raplib.evaluator import Evaluator, Scores
from raplib.formatting import significant
from raplib.kernels.arrays import SUM_SLACK
from raplib.problem import Problem
from raplib.result import HISTORY, Result


class Run(Evaluator):
    """An evaluator that remembers the best design that it has been shown."""

    def __init__(
        self,
        problem: Problem,
        seed: int = 0,
        time_limit: float = math.inf,
        budget: float | None = None,
        progress: bool = False,
    ) -> None:
        super().__init__(problem)
        self.layout = self._layout
        self.seed, self.budget, self.progress = seed, budget, progress
        self.rng = np.random.default_rng(seed)
        self._started, self._cpu_started = time.perf_counter(), time.process_time()
        self._shown = self._started
        self.deadline = self._started + time_limit
        self.quantities = np.zeros(len(self.layout.offers), np.int64)
        self.intensities = np.zeros(len(self.layout.activities))
        self._rank = (math.inf, math.inf, math.inf)
        self.cost = math.inf  # of the best feasible design
        self.lowest = math.nan  # its weakest system's availability
        self.unavailability = math.nan  # and that system's unavailability
        self.bound: float | None = None  # on cost, or with a budget on unavailability
        self.proven = False  # optimal within the tolerance, or without any feasible design
        self.notes: list[str] = []
        self._rows: list[tuple[float, ...]] = []

    @property
    def found(self) -> bool:
        return self.cost < math.inf

    def left(self) -> float:
        """Seconds to the time limit."""
        return self.deadline - time.perf_counter()

    def __call__(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Scores:
        scores = super().__call__(quantities, intensities)
        if not len(scores.cost):
            return scores
        worst = scores.unavailability.max(axis=1)
        if self.budget is None:
            keys = (scores.violation, scores.cost, worst)
        else:
            over = np.maximum(0, scores.cost - self.budget * (1 + SUM_SLACK))
            broken = scores.excess[:, 1:].sum(axis=1) + over / max(scores.cost.max(), 1e-300)
            keys = (broken, worst, scores.cost)
        i = np.lexsort(keys[::-1])[0]
        rank = (keys[0][i], keys[1][i], keys[2][i])
        if rank < self._rank:
            q, x = self._checked(quantities, intensities)
            self._rank, self.quantities, self.intensities = rank, q[i].copy(), x[i].copy()
            if rank[0] == 0:
                self.cost, self.unavailability = float(scores.cost[i]), float(worst[i])
                self.lowest = float(scores.availability[i].min())
        return scores

    def _as_reported(self, bound: float) -> float:
        """With a budget, users see the upper bound on availability that `bound` implies."""
        if self.budget is None:
            return bound
        available = 1 - bound
        return available if 1 - available <= bound else math.nextafter(available, 1)

    def withdraw_bound(self) -> None:
        """Take back everything that was claimed as proven, from the history too."""
        self.bound, self.proven = 0.0, False
        self._rows = [(*row[:-1], math.nan) for row in self._rows]

    def record(self, mean_cost: float = math.nan) -> None:
        """Add a row to the history."""
        cost = self.cost if self.found else math.nan
        bound = math.nan if self.bound is None else self._as_reported(self.bound)
        seconds = time.perf_counter() - self._started
        self._rows.append(
            (len(self._rows), self.evaluations, seconds, cost, mean_cost, self.lowest, bound)
        )
        self.show()

    def show(self) -> None:
        """Report progress, about once a second."""
        now = time.perf_counter()
        if self.progress and now - self._shown >= 1:
            self._shown = now
            line = f"cost {self.cost:,.4f}" if self.found else "no feasible design yet"
            if self.found and self.budget is not None:
                line += f", lowest availability {significant(self.lowest)}"
            if self.bound:
                line += f", bound {significant(self._as_reported(self.bound))}"
            print(f"{now - self._started:6.1f} s  {line}", file=sys.stderr, flush=True)

    def result(self, method: str, parameters: dict[str, Any]) -> Result:
        if self.found:
            status = "optimal" if self.proven else "feasible"
        else:
            status = "infeasible" if self.proven else "not_found"
        if status == "not_found" and self._rank[0] < math.inf:
            excess = Evaluator(self.problem)(self.quantities, self.intensities).excess[0]
            broken = [name for name, by in zip(self.constraints, excess, strict=True) if by]
            if self.budget is not None:
                broken = [name for name in broken if name != "target"] or ["budget"]
            self.notes.insert(0, f"No feasible design was found. In the way: {', '.join(broken)}.")
        bound = None if status == "infeasible" or self.bound is None else float(self.bound)
        return Result(
            problem=self.problem,
            design=self.decode(self.quantities, self.intensities),
            status=status,
            method=method,
            seed=self.seed,
            parameters=parameters,
            budget=self.budget,
            lower_bound=bound if self.budget is None else None,
            upper_bound=None if self.budget is None or bound is None else self._as_reported(bound),
            unavailability_bound=None if self.budget is None else bound,
            history=pd.DataFrame(self._rows, columns=HISTORY, dtype=float),
            evaluations=int(self.evaluations),
            cpu_time=time.process_time() - self._cpu_started,
            seconds=time.perf_counter() - self._started,
            message="\n".join(self.notes),
        )

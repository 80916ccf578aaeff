"""What every solver shares in one run: the clock, the best design so far, and the history."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raplib.base import clock, compiling
from raplib.base.arrays import Floats
from raplib.base.formatting import significant
from raplib.base.progress import stream
from raplib.evaluation import encoding
from raplib.evaluation.constraints import TARGET, over_budget
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.solvers.result import HISTORY, Result
from raplib.tables.problem import Problem

_SECONDS_BETWEEN_REPORTS = 1.0
#: Solvers watch the clock themselves. A batch of slow evaluations ends this share past the limit.
_OVERTIME = 0.05


class Rank(NamedTuple):
    """Lower is better, compared from left to right."""

    violation: float
    objective: float  # the cost, or with a budget the highest unavailability
    tie_break: float  # the other of these two


class HistoryRow(NamedTuple):
    """The columns of `Result.history`."""

    step: int
    evaluations: int
    seconds: float
    best_cost: float
    mean_cost: float
    best_availability: float
    bound: float


def beyond_targets(scores: Scores) -> Floats:
    """Each design's summed excess over all constraints but the targets."""
    return np.delete(scores.excess, TARGET, axis=1).sum(axis=1)


class Run(Evaluator):
    """An evaluator that keeps the best design that it has scored.

    Solvers may estimate as they like, but a design becomes a result only by being scored here.

    Attributes
    ----------
    quantities, intensities, rank
        The best design; until one is feasible, the nearest miss.
    cost, availability, unavailability
        Of the best feasible design; the last two are its weakest system's.
    bound
        A proven lower bound on the cost, or with a budget on the unavailability.
    proven
        Whether the best design is optimal within the tolerance, or no design is feasible.
    searched
        The highest effort with which the heuristic search has had its turn.
    notes
        Sentences for `Result.message`.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int = 0,
        time_limit: float = math.inf,
        budget: float | None = None,
        progress: bool = False,
    ) -> None:
        super().__init__(problem)
        self.layout, self.pipeline = self._layout, self._pipeline
        self.seed, self.budget, self.progress = seed, budget, progress
        self.rng = np.random.default_rng(seed)
        self._started, self._cpu_started = time.perf_counter(), time.process_time()
        self._reported = self._started
        self.deadline, self._overtime = self._started + time_limit, _OVERTIME * time_limit
        self.quantities = np.zeros(len(self.layout.offers), np.int64)
        self.intensities = np.zeros(len(self.layout.activities))
        self.rank = Rank(math.inf, math.inf, math.inf)
        self.cost = math.inf
        self.availability = self.unavailability = math.nan
        self.bound: float | None = None
        self.proven, self.searched = False, 0.0
        self.notes: list[str] = []
        self.history: list[HistoryRow] = []

    @property
    def found(self) -> bool:
        """Whether there is a feasible design."""
        return self.cost < math.inf

    def prepare(self, kernels: Sequence[compiling.Batch]) -> None:
        """Load or compile these kernels, which `warming` lists, with the clock stopped."""
        with self.clock_stopped():
            compiling.prepare(kernels, self.progress)

    @contextlib.contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """What happens meanwhile counts neither towards the time limit nor in the result."""
        started, cpu_started = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            seconds = time.perf_counter() - started
            self._started += seconds
            self._reported += seconds
            self.deadline += seconds
            self._cpu_started += time.process_time() - cpu_started

    def left(self) -> float:
        """Seconds to the time limit."""
        return self.deadline - time.perf_counter()

    @contextlib.contextmanager
    def within_its_limit(self) -> Iterator[None]:
        """End the block if slow evaluations carry it past the time limit."""
        try:
            with clock.watching(lambda: self.left() < -self._overtime):
                yield
        except clock.OutOfTime:
            self.record()

    def __call__(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Scores:
        try:
            scores = super().__call__(quantities, intensities)
        except clock.OutOfTime:
            # The chains that were solved in time are remembered, so their designs still count.
            for design in zip(*encoding.checked(self.layout, quantities, intensities), strict=True):
                self._keep_best(super().__call__(*design), *design)
            raise
        return self._keep_best(scores, quantities, intensities)

    def _keep_best(self, scores: Scores, quantities: Any, intensities: Any) -> Scores:
        if not len(scores.cost):
            return scores
        keys = self._rank_keys(scores)
        best = np.lexsort(keys[::-1])[0]
        rank = Rank(*(key[best] for key in keys))
        if rank < self.rank:
            q, x = encoding.checked(self.layout, quantities, intensities)
            self.rank, self.quantities, self.intensities = rank, q[best].copy(), x[best].copy()
            if rank.violation == 0:
                self.cost = float(scores.cost[best])
                self.availability = float(scores.availability[best].min())
                self.unavailability = float(scores.unavailability[best].max())
        return scores

    def _rank_keys(self, scores: Scores) -> tuple[Floats, Floats, Floats]:
        """The fields of `Rank`, for every design."""
        worst = scores.unavailability.max(axis=1)
        if self.budget is None:
            return scores.violation, scores.cost, worst
        overspent = over_budget(scores.spent, self.budget) / (scores.spent.max() or 1.0)
        return beyond_targets(scores) + overspent, worst, scores.cost

    def withdraw_bound(self) -> None:
        """Take back everything that was claimed as proven, from the history too."""
        self.bound, self.proven = 0.0, False
        self.history = [row._replace(bound=math.nan) for row in self.history]

    def record(self, mean_cost: float = math.nan) -> None:
        """Add a row to the history."""
        row = HistoryRow(
            step=len(self.history),
            evaluations=self.evaluations,
            seconds=time.perf_counter() - self._started,
            best_cost=self.cost if self.found else math.nan,
            mean_cost=mean_cost,
            best_availability=self.availability,
            bound=math.nan if self.bound is None else self._as_reported(self.bound),
        )
        self.history.append(row)
        self.report_progress()

    def report_progress(self) -> None:
        """Print a line, if progress is wanted and the last line is old enough."""
        now = time.perf_counter()
        if not self.progress or now - self._reported < _SECONDS_BETWEEN_REPORTS:
            return
        self._reported = now
        line = f"cost {self.cost:,.4f}" if self.found else "no feasible design yet"
        if self.found and self.budget is not None:
            line += f", lowest availability {significant(self.availability)}"
        if self.bound:
            line += f", bound {significant(self._as_reported(self.bound))}"
        print(f"{now - self._started:6.1f} s  {line}", file=stream(), flush=True)

    def _as_reported(self, bound: float) -> float:
        """With a budget, users see the upper bound on availability that `bound` implies."""
        if self.budget is None:
            return bound
        available = 1 - bound
        return available if 1 - available <= bound else math.nextafter(available, 1)

    def result(self, method: str, parameters: dict[str, Any]) -> Result:
        """The run as it stands."""
        if self.found:
            status = "optimal" if self.proven else "feasible"
        else:
            status = "infeasible" if self.proven else "not_found"
        notes = self.notes
        if status == "not_found" and self.rank.violation < math.inf:
            notes = [f"No feasible design was found. In the way: {self._broken()}.", *notes]
        lower_bound = upper_bound = unavailability_bound = None
        if status != "infeasible" and self.bound is not None:
            if self.budget is None:
                lower_bound = float(self.bound)
            else:
                unavailability_bound = float(self.bound)
                upper_bound = self._as_reported(unavailability_bound)
        return Result(
            problem=self.problem,
            design=self.decode(self.quantities, self.intensities),
            status=status,
            method=method,
            seed=self.seed,
            parameters=parameters,
            budget=self.budget,
            lower_bound=lower_bound,
            upper_bound=upper_bound,
            unavailability_bound=unavailability_bound,
            history=pd.DataFrame(self.history, columns=HISTORY, dtype=float),
            evaluations=int(self.evaluations),
            cpu_time=time.process_time() - self._cpu_started,
            seconds=time.perf_counter() - self._started,
            message="\n".join(notes),
        )

    def _broken(self) -> str:
        """The constraints that the nearest miss breaks."""
        excess = Evaluator(self.problem)(self.quantities, self.intensities).excess[0]
        broken = [name for name, amount in zip(self.constraints, excess, strict=True) if amount]
        if self.budget is not None:
            broken = [name for name in broken if name != "target"] or ["budget"]
        return ", ".join(broken)

"""A mixed-integer linear program, built row by row and solved by HiGHS."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from raplib.kernels.arrays import Floats, Ints

_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Solution:
    """`points` are the feasible points found, best first; `duals` are an LP's, by row."""

    bound: float
    points: list[Floats]
    duals: Floats | None
    finished: bool
    interrupted: bool


class Program:
    """Minimise over variables that are at least 0."""

    def __init__(self) -> None:
        self._cost: list[float] = []
        self._upper: list[float] = []
        self._whole: list[bool] = []
        self._rows: list[tuple[Ints, Floats, float, float]] = []

    def variables(self, upper: ArrayLike, cost: ArrayLike = 0.0, whole: bool = False) -> Ints:
        """Add one variable for each upper bound; return their positions."""
        bounds, first = np.atleast_1d(upper), len(self._cost)
        self._upper.extend(bounds)
        self._cost.extend(np.broadcast_to(cost, bounds.shape))
        self._whole.extend([whole] * len(bounds))
        return np.arange(first, len(self._cost))

    def row(
        self, *terms: tuple[ArrayLike, ArrayLike], low: float = -math.inf, high: float = math.inf
    ) -> int:
        """Add low ≤ Σ coefficient × variable ≤ high, from (variables, coefficients) terms."""
        index = [np.atleast_1d(variables) for variables, _ in terms]
        value = [np.broadcast_to(term[1], at.shape) for term, at in zip(terms, index, strict=True)]
        at, by = np.concatenate(index), np.concatenate(value).astype(float)
        self._rows.append((at[by != 0], by[by != 0], low, high))
        return len(self._rows) - 1

    def objective(self, point: Floats) -> float:
        return float(point @ self._cost)

    def _load(self, highs: highspy.Highs, relaxed: bool) -> None:
        index, value, low, high = zip(*self._rows, strict=True)
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(self._cost), len(low)
        lp.col_cost_, lp.col_lower_ = np.array(self._cost, float), np.zeros(lp.num_col_)
        lp.col_upper_ = np.array(self._upper, float)
        lp.row_lower_, lp.row_upper_ = np.array(low, float), np.array(high, float)
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        # HiGHS refuses a huge coefficient even where its variable can only be 0.
        at = np.concatenate(index).astype(np.int32)
        free = np.array(self._upper)[at] > 0
        lp.a_matrix_.start_ = np.r_[0, np.cumsum(free)][np.cumsum([0, *map(len, index)])]
        lp.a_matrix_.index_, lp.a_matrix_.value_ = at[free], np.concatenate(value)[free]
        if not relaxed:
            lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in self._whole]
        highs.passModel(lp)

    def solve(
        self,
        seconds: float,
        cutoff: float = math.inf,
        relaxed: bool = False,
        waiting: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> Solution:
        """Look only below `cutoff`, which the bound never exceeds. Ctrl-C keeps what was found."""
        highs = highspy.Highs()
        options |= {"threads": 1, "time_limit": max(seconds, 1e-3), "small_matrix_value": 1e-12}
        if not relaxed:
            options |= {"objective_bound": cutoff, "mip_improving_solution_save": True}
        for name, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(name, value)
        self._load(highs, relaxed)
        interrupted = _run(highs, waiting)
        status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        finished = status in (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
        if relaxed:
            duals = np.array(found.row_dual) if status == _Status.kOptimal else None
            bound = -math.inf if duals is None else info.objective_function_value
            return Solution(bound, [], duals, finished, interrupted)
        points = [np.array(s.col_value) for s in highs.getSavedMipSolutions()][::-1]
        if not points and status == _Status.kOptimal:
            points = [np.array(found.col_value)]
        if finished and status != _Status.kOptimal:
            bound = cutoff
        elif finished or status in (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit):
            bound = min(cutoff, info.mip_dual_bound)
        else:
            bound = -math.inf
        points = [point for point in points if self.objective(point) < cutoff]
        return Solution(bound, points, None, finished, interrupted)


def _run(highs: highspy.Highs, waiting: Callable[[], None]) -> bool:
    """Python handles Ctrl-C on its main thread only, so HiGHS gets another."""
    stop, done = threading.Event(), threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            done.set()

    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    threading.Thread(target=work, daemon=True).start()
    while not done.is_set():
        try:
            done.wait(0.1)
            waiting()
        except KeyboardInterrupt:
            stop.set()
    return stop.is_set()

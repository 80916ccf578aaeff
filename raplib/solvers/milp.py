"""A mixed-integer linear program, built row by row and solved by HiGHS.

HiGHS's bound is a claim, and it has been seen to be false where coefficients lie near its
tolerances. So such coefficients never reach it, its reductions are off, and its answer is checked.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from raplib.base.arrays import Floats, Ints

_Status = highspy.HighsModelStatus

#: No coefficient below this reaches HiGHS. It is ten times its tolerances.
SMALLEST = 1e-6
#: Presolve and symmetry detection remove points by comparisons within a tolerance, and have no
#: safe direction to round in.
_SAFE_OPTIONS = {"presolve": "off", "mip_detect_symmetry": False, "threads": 1}
#: A point refutes a bound that exceeds its objective by more than this.
_CLAIM_TOLERANCE = 1e-5


class FalseClaim(Exception):
    """A feasible point or design contradicts a bound."""


@dataclass(frozen=True)
class Solution:
    """`points` are the feasible points found, best first; `duals` are an LP's, by row."""

    bound: float
    points: list[Floats]
    duals: Floats | None
    finished: bool
    interrupted: bool


class Program:
    """Minimise over variables that are at least 0, at costs that are at least 0.

    A coefficient below `SMALLEST` is rounded so that no point is lost or gets dearer.
    """

    def __init__(self) -> None:
        self._cost: list[float] = []
        self._upper: list[float] = []
        self._whole: list[bool] = []
        self._rows: list[tuple[Ints, Floats, float, float]] = []

    def variables(self, upper: ArrayLike, cost: ArrayLike = 0.0, whole: bool = False) -> Ints:
        """Add one variable for each upper bound; return their positions."""
        bounds, first = np.atleast_1d(upper), len(self._cost)
        self._upper.extend(bounds)
        costs = np.broadcast_to(cost, bounds.shape)
        self._cost.extend(np.where(costs < SMALLEST, 0.0, costs))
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

    def _rounded_rows(self) -> tuple[csr_array, Floats, Floats]:
        """The matrix without its tiny coefficients, and row limits that allow for what they did."""
        index, value, lows, highs = zip(*self._rows, strict=True)
        low, high = np.array(lows, float), np.array(highs, float)
        row = np.repeat(np.arange(len(low)), [len(at) for at in index])
        column, coefficient = np.concatenate(index), np.concatenate(value)
        upper = np.array(self._upper, float)[column]
        tiny = np.abs(coefficient) < SMALLEST
        # An unbounded variable that only helps to meet its row may as well help a little more.
        helps = np.where(coefficient > 0, high[row] == math.inf, low[row] == -math.inf)
        enlarged = tiny & helps & (upper == math.inf)
        coefficient[enlarged] = np.copysign(SMALLEST, coefficient[enlarged])
        dropped = tiny & ~enlarged
        reach = coefficient[dropped] * upper[dropped]
        np.subtract.at(low, row[dropped], np.maximum(reach, 0))
        np.subtract.at(high, row[dropped], np.minimum(reach, 0))
        # HiGHS refuses a huge coefficient even where its variable can only be 0.
        kept = ~dropped & (upper > 0)
        shape = (len(low), len(self._cost))
        return csr_array((coefficient[kept], (row[kept], column[kept])), shape), low, high

    def _model(self, relaxed: bool) -> highspy.HighsLp:
        matrix, low, high = self._rounded_rows()
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.col_lower_ = np.array(self._cost, float), np.zeros(lp.num_col_)
        lp.col_upper_ = np.array(self._upper, float)
        lp.row_lower_, lp.row_upper_ = low, high
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        if not relaxed:
            lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in self._whole]
        return lp

    def solve(
        self,
        seconds: float,
        cutoff: float = math.inf,
        relaxed: bool = False,
        waiting: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> Solution:
        """Look only below `cutoff`, which the bound never exceeds. Ctrl-C keeps what was found."""
        options = _SAFE_OPTIONS | options | {"time_limit": max(seconds, 1e-3)}
        if not relaxed:
            options |= {"objective_bound": cutoff, "mip_improving_solution_save": True}
        highs = _configured(options)
        if highs.passModel(self._model(relaxed)) == highspy.HighsStatus.kError:
            return Solution(-math.inf, [], None, finished=False, interrupted=False)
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

    def check(self, solution: Solution) -> None:
        """Raise FalseClaim if one of the solution's own points lies below its bound."""
        best = min(map(self.objective, solution.points), default=math.inf)
        if best < solution.bound - _CLAIM_TOLERANCE:
            raise FalseClaim(f"HiGHS found {best:.10g}, below its bound of {solution.bound:.10g}.")


def _configured(options: dict[str, Any]) -> highspy.Highs:
    """A solver with these options; HiGHS itself would pass over one that it does not know."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(
                f"HiGHS {highs.version()} refuses the option {name}={value!r}. Upgrade highspy."
            )
    return highs


def _run(highs: highspy.Highs, waiting: Callable[[], None]) -> bool:
    """Solve, and return whether Ctrl-C was pressed.

    Python handles Ctrl-C on its main thread only, so HiGHS gets another.
    """
    stop, done = threading.Event(), threading.Event()
    errors: list[BaseException] = []

    def work() -> None:
        try:
            highs.run()
        except BaseException as error:
            errors.append(error)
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
    if errors:
        raise errors[0]
    return stop.is_set()

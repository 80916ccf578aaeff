"""A mixed-integer linear program, built row by row and solved by HiGHS.

HiGHS's bound is a claim, and it has been seen to be false where coefficients lie near its
tolerances. So such coefficients never reach it, its reductions are off, and its answer is checked.
"""

import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from raplib.base.arrays import Floats, Ints

_Status = highspy.HighsModelStatus

#: No coefficient below this reaches HiGHS. It is ten times its tolerances.
SMALLEST = 1e-6
#: HiGHS's tolerances are absolute, so a cutoff or a limit is scaled to this size.
SCALE = 1000
#: Presolve and symmetry detection remove points by comparisons within a tolerance, and have no
#: safe direction to round in.
_SAFE_OPTIONS = {"presolve": "off", "mip_detect_symmetry": False, "threads": 1}
#: A point refutes a bound that exceeds its objective by more than this.
_CLAIM_TOLERANCE = 1e-5
#: The shortest time limit that HiGHS is given.
_LEAST_SECONDS = 1e-3
#: How often the main thread wakes while HiGHS runs, to notice Ctrl-C and report progress.
_SECONDS_BETWEEN_WAKINGS = 0.1
#: HiGHS has shown that nothing lies below the cutoff.
_NOTHING_BELOW_CUTOFF = (_Status.kInfeasible, _Status.kObjectiveBound)
#: HiGHS has stopped at a limit on time or nodes, or at Ctrl-C, with a bound that holds.
_STOPPED_EARLY = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)

#: The option for a heuristic that looks for a feasible point before anything else is done.
_FEASIBILITY_JUMP = "mip_heuristic_run_feasibility_jump"

#: A master is small and has a cutoff, so HiGHS's heuristics and cut pools only slow it.
_MASTER_OPTIONS: dict[str, Any] = {
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    _FEASIBILITY_JUMP: False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 2,
}
#: After a false bound, HiGHS takes another route with tighter tolerances.
_CAREFUL_OPTIONS = {
    "random_seed": 1,
    "mip_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-9,
}

#: Part of a row: variables, and their coefficients or one coefficient for all.
Term = tuple[ArrayLike, ArrayLike]


def master_options(careful: bool) -> dict[str, Any]:
    """HiGHS's options for a proof's master."""
    return _MASTER_OPTIONS | _CAREFUL_OPTIONS if careful else _MASTER_OPTIONS


class FalseClaim(Exception):
    """A feasible point or design contradicts a bound."""


@dataclass(frozen=True)
class Solution:
    """What one call of HiGHS has found."""

    bound: float  # no point has a lower objective; −∞ if HiGHS failed
    points: list[Floats]  # the feasible points below the cutoff, best first
    duals: Floats | None  # by row, of a linear relaxation that was solved
    finished: bool  # whether it ran to the end
    interrupted: bool  # whether Ctrl-C was pressed


class _Constraint(NamedTuple):
    variables: Ints
    coefficients: Floats
    low: float
    high: float


class Program:
    """Minimise over variables that are at least 0, at costs that are at least 0.

    A coefficient below `SMALLEST` is rounded so that no point is lost or costs more. An `elastic`
    program may break certain rows at a penalty, so that its linear relaxation always has duals.
    """

    def __init__(self, elastic: bool = False) -> None:
        self._elastic = elastic
        self._cost: list[float] = []
        self._upper: list[float] = []
        self._whole: list[bool] = []
        self._rows: list[_Constraint] = []

    def variables(self, upper: ArrayLike, cost: ArrayLike = 0.0, whole: bool = False) -> Ints:
        """Add one variable for each upper bound; return their positions."""
        first = len(self._cost)
        bounds = np.atleast_1d(upper)
        costs = np.broadcast_to(cost, bounds.shape)
        self._upper.extend(bounds)
        self._cost.extend(np.where(costs < SMALLEST, 0.0, costs))
        self._whole.extend([whole] * len(bounds))
        return np.arange(first, len(self._cost))

    def segments(self, count: int) -> Ints:
        """Variables for the filled share of each segment, of which none starts before its turn."""
        filled = self.variables(np.ones(count))
        for earlier, later in itertools.pairwise(filled):
            earlier_is_full = self.variables(1, whole=True)
            self.row((earlier, 1), (earlier_is_full, -1), low=0)
            self.row((earlier_is_full, 1), (later, -1), low=0)
        return filled

    def violation(self, penalty: float) -> Ints:
        """A variable by which a row may be broken, or no variable if the program is not elastic."""
        if self._elastic:
            return self.variables(math.inf, penalty)
        return np.zeros(0, np.int64)

    def row(self, *terms: Term, low: float = -math.inf, high: float = math.inf) -> int:
        """Add low ≤ Σ coefficient × variable ≤ high; return the row's position."""
        all_variables, all_coefficients = [], []
        for term_variables, term_coefficients in terms:
            positions = np.atleast_1d(term_variables)
            all_variables.append(positions)
            all_coefficients.append(np.broadcast_to(term_coefficients, positions.shape))
        variables = np.concatenate(all_variables)
        coefficients = np.concatenate(all_coefficients).astype(float)
        nonzero = coefficients != 0
        self._rows.append(_Constraint(variables[nonzero], coefficients[nonzero], low, high))
        return len(self._rows) - 1

    def objective(self, point: Floats) -> float:
        return float(point @ self._cost)

    def solve(
        self,
        seconds: float,
        cutoff: float = math.inf,
        relaxed: bool = False,
        waiting: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> Solution:
        """Solve the program, or with `relaxed` its linear relaxation. Ctrl-C keeps what was found.

        HiGHS looks only below `cutoff`, which the bound never exceeds. `waiting` is called now and
        then while it runs, and `options` are its own.
        """
        options = _SAFE_OPTIONS | options | {"time_limit": max(seconds, _LEAST_SECONDS)}
        if not relaxed:
            options |= {"objective_bound": cutoff, "mip_improving_solution_save": True}
        model = self._model(relaxed)
        for tried in (options, options | {_FEASIBILITY_JUMP: True}):
            highs = _configured(tried)
            if highs.passModel(model) == highspy.HighsStatus.kError:
                return Solution(-math.inf, [], None, finished=False, interrupted=False)
            interrupted = _run(highs, waiting)
            if interrupted or tried.get(_FEASIBILITY_JUMP, True) or not _is_hasty(highs):
                break
        status = highs.getModelStatus()
        finished = status == _Status.kOptimal or status in _NOTHING_BELOW_CUTOFF
        if not relaxed:
            points = [point for point in _points(highs) if self.objective(point) < cutoff]
            return Solution(_dual_bound(highs, cutoff), points, None, finished, interrupted)
        if status != _Status.kOptimal:
            return Solution(-math.inf, [], None, finished, interrupted)
        duals = np.array(highs.getSolution().row_dual)
        return Solution(highs.getInfo().objective_function_value, [], duals, finished, interrupted)

    def check(self, solution: Solution) -> None:
        """Raise FalseClaim if one of the solution's own points lies below its bound."""
        best = min(map(self.objective, solution.points), default=math.inf)
        if best < solution.bound - _CLAIM_TOLERANCE:
            raise FalseClaim(f"HiGHS found {best:.10g}, below its bound of {solution.bound:.10g}.")

    def _rounded_rows(self) -> tuple[csr_array, Floats, Floats]:
        """The matrix without its tiny coefficients, and row limits that allow for what they did."""
        low = np.array([row.low for row in self._rows], float)
        high = np.array([row.high for row in self._rows], float)
        # The next four have an entry for each coefficient.
        rows = np.repeat(np.arange(len(low)), [len(row.variables) for row in self._rows])
        variables = np.concatenate([row.variables for row in self._rows])
        coefficients = np.concatenate([row.coefficients for row in self._rows])
        upper = np.array(self._upper, float)[variables]
        tiny = np.abs(coefficients) < SMALLEST
        # An unbounded variable that only helps to meet its row may as well help a little more.
        only_helps = np.where(coefficients > 0, high[rows] == math.inf, low[rows] == -math.inf)
        enlarged = tiny & only_helps & (upper == math.inf)
        coefficients[enlarged] = np.copysign(SMALLEST, coefficients[enlarged])
        # Any other is dropped, and its row is loosened by the most that it could have contributed.
        dropped = tiny & ~enlarged
        contribution = coefficients[dropped] * upper[dropped]
        np.subtract.at(low, rows[dropped], np.maximum(contribution, 0))
        np.subtract.at(high, rows[dropped], np.minimum(contribution, 0))
        # HiGHS refuses a huge coefficient even where its variable can only be 0.
        kept = ~dropped & (upper > 0)
        shape = (len(low), len(self._cost))
        return csr_array((coefficients[kept], (rows[kept], variables[kept])), shape), low, high

    def _model(self, relaxed: bool) -> highspy.HighsLp:
        """The program in HiGHS's own form."""
        matrix, low, high = self._rounded_rows()
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.array(self._cost, float)
        model.col_lower_ = np.zeros(model.num_col_)
        model.col_upper_ = np.array(self._upper, float)
        model.row_lower_, model.row_upper_ = low, high
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = matrix.indptr
        model.a_matrix_.index_ = matrix.indices
        model.a_matrix_.value_ = matrix.data
        if not relaxed:
            model.integrality_ = [highspy.HighsVarType(int(whole)) for whole in self._whole]
        return model


def _is_hasty(highs: highspy.Highs) -> bool:
    """Whether HiGHS says "infeasible" from propagating bounds alone, which has been seen to err."""
    is_infeasible = highs.getModelStatus() in _NOTHING_BELOW_CUTOFF
    return is_infeasible and highs.getInfo().simplex_iteration_count <= 0


def _points(highs: highspy.Highs) -> list[Floats]:
    """The feasible points that HiGHS has found, best first."""
    points = [np.array(saved.col_value) for saved in reversed(highs.getSavedMipSolutions())]
    if not points and highs.getModelStatus() == _Status.kOptimal:
        return [np.array(highs.getSolution().col_value)]
    return points


def _dual_bound(highs: highspy.Highs, cutoff: float) -> float:
    """The bound that HiGHS claims for an integer program."""
    status = highs.getModelStatus()
    if status in _NOTHING_BELOW_CUTOFF:
        return cutoff
    if status == _Status.kOptimal or status in _STOPPED_EARLY:
        return min(cutoff, highs.getInfo().mip_dual_bound)
    return -math.inf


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
            done.wait(_SECONDS_BETWEEN_WAKINGS)
            waiting()
        except KeyboardInterrupt:
            stop.set()
    if errors:
        raise errors[0]
    return stop.is_set()

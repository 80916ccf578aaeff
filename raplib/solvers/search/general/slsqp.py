"""The best continuous intensities for given purchases, by sequential quadratic programming."""

import contextlib
import math
import time

import numpy as np
from scipy.optimize import minimize

from raplib.base.arrays import Floats, Ints, owners
from raplib.base.clock import OutOfTime
from raplib.errors import TooLargeError
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.run import Run

#: The step of the forward differences.
_STEP = 1e-6
#: The aim lies this far inside each constraint, so that the last point keeps it.
_MARGIN = 1e-8
_MAX_ITERATIONS = 40


class _SmoothProgram:
    """The free intensities as a smooth program. Every point that it tries is scored by the run."""

    def __init__(
        self, run: Run, quantities: Ints, intensities: Floats, free: Ints, deadline: float
    ) -> None:
        self._run, self._deadline = run, deadline
        self._quantities, self._intensities, self._free = quantities, intensities, free
        prices = run.layout.activity_prices(run.layout.counts(quantities)[None])[0]
        # In this unit the curvature is near 1, which SLSQP assumes at first.
        self._money = prices[free].mean() or 1.0
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}

    def _score(self, points: Floats) -> Floats:
        """By point, the money and each system's log unavailability."""
        if time.perf_counter() > self._deadline:
            raise OutOfTime
        x = np.tile(self._intensities, (len(points), 1))
        x[:, self._free] = points
        scores = self._run(np.tile(self._quantities, (len(x), 1)), x)
        money = scores.cost if self._run.budget is None else scores.spent - self._run.budget
        return np.column_stack([money / self._money, np.log(scores.unavailability + NEGLIGIBLE)])

    def values(self, point: Floats) -> Floats:
        if point.tobytes() not in self._values:
            self._values = {point.tobytes(): self._score(point.clip(0, 1)[None])[0]}
        return self._values[point.tobytes()]

    def slopes(self, point: Floats) -> Floats:
        """The derivatives of the values, by intensity."""
        if point.tobytes() not in self._slopes:
            steps = np.where(point < 0.5, _STEP, -_STEP)
            moved = self._score(point.clip(0, 1) + np.diag(steps))
            # SciPy's SLSQP misreads a gradient whose entries are not side by side in memory.
            slopes = np.ascontiguousarray((moved - self.values(point)).T / steps)
            self._slopes = {point.tobytes(): slopes}
        return self._slopes[point.tobytes()]

    def least_cost(self, start: Floats) -> Floats:
        layout = self._run.layout
        limit = np.log(layout.spec.allowed + NEGLIGIBLE) - _MARGIN
        movable = np.unique(owners(layout.spec.activity_ptr[layout.spec.subsystem_ptr])[self._free])
        offset = self.values(start)[0]
        return minimize(
            lambda x: self.values(x)[0] - offset,
            start,
            jac=lambda x: self.slopes(x)[0],
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={
                "type": "ineq",
                "fun": lambda x: (limit - self.values(x)[1:])[movable],
                "jac": lambda x: -self.slopes(x)[1:][movable],
            },
            options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-9},
        ).x

    def most_available(self, start: Floats) -> Floats:
        """One more variable, the last, is the log unavailability that every system keeps."""

        def slack(point: Floats) -> Floats:
            values = self.values(point[:-1])
            return np.r_[-_MARGIN - values[0], point[-1] - values[1:]]

        def slopes(point: Floats) -> Floats:
            derivatives = self.slopes(point[:-1])
            return np.column_stack([-derivatives, np.arange(len(derivatives)) > 0])

        last = np.eye(len(start) + 1)[-1]
        return minimize(
            lambda point: (point[-1], last),
            np.r_[start, self.values(start)[1:].max()],
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(start) + [(None, None)],
            constraints={"type": "ineq", "fun": slack, "jac": slopes},
            options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-9},
        ).x[:-1]


def tune(run: Run, quantities: Ints, intensities: Floats, seconds: float = math.inf) -> Floats:
    """Find the best continuous intensities near those given, and have the run score the design."""
    layout, deadline = run.layout, min(run.deadline, time.perf_counter() + seconds)
    acting = (layout.counts(quantities) > 0) @ layout.acts_on
    intensities = intensities * acting
    free = np.flatnonzero(acting & (layout.spec.all_or_nothing == 0))
    with contextlib.suppress(OutOfTime, TooLargeError):
        run(quantities, intensities)
        if len(free):
            problem = _SmoothProgram(run, quantities, intensities, free, deadline)
            solve = problem.least_cost if run.budget is None else problem.most_available
            # SLSQP stops a hair from a bound, just short of an activity's full effect.
            intensities[free] = solve(intensities[free]).clip(0, 1).round(10)
            run(quantities, intensities)
    return intensities

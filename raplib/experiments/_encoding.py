"""Designs as points of a unit cube, for general optimisers, and the adapter for pymoo."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.experiments._own import Algorithm

#: Offers whose weight is this near the highest share a subsystem's units.
_NEAR = 0.05
#: The stretch at each end of an intensity's coordinate that means exactly 0, or exactly 1.
_FLAT = 0.1


class UnitCube:
    """Turns points of [0, 1]^size into the two matrices of an `Evaluator`.

    A subsystem has one coordinate for its number of units, and one weight an offer. The units go
    to the offers with the highest weights, so most points buy from one or two offers, as cheap
    designs do, and every split can be reached. Counts stay within `min_components` and
    `max_components`. An activity has one coordinate, and is dropped on a version not bought.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._layout = layout = lay_out(evaluator.problem)
        self.size = len(layout.subsystems) + len(layout.offers) + len(layout.activities)

    def __call__(self, points: ArrayLike) -> tuple[Ints, Floats]:
        layout, market = self._layout, self._layout.market
        cube = np.atleast_2d(np.asarray(points, float))
        if cube.shape != (len(cube), self.size) or np.isnan(cube).any():
            raise InputError(f"Each point needs {self.size} numbers; the shape is {cube.shape}.")
        cuts = np.cumsum([len(layout.subsystems), len(layout.offers)])
        sizes, weights, levels = np.split(cube.clip(0, 1), cuts, axis=1)
        fewest, most = layout.plant.min_units, layout.plant.max_units
        units = np.minimum(most, fewest + np.floor(sizes * (most - fewest + 1)))
        q = np.zeros(weights.shape, np.int64)
        for slot in range(len(layout.subsystems)):
            own = layout.offers_of(slot)
            if own.stop > own.start:
                lead = weights[:, own] - weights[:, own].max(axis=1, keepdims=True)
                running = np.maximum(0, lead + _NEAR).cumsum(axis=1)
                running = np.rint(running / running[:, -1:] * units[:, [slot]])
                q[:, own] = np.diff(running, axis=1, prepend=0)
        bought = np.zeros((len(q), len(market.offer_ptr)), bool)
        np.logical_or.at(bought.T, market.version, q.T > 0)
        bought[:, -1] = True  # an organizational activity has item -1
        x = ((levels - _FLAT) / (1 - 2 * _FLAT)).clip(0, 1)
        return q, x * bought[:, market.activity_version]


def from_pymoo(algorithm: Any) -> Algorithm:
    """A single-objective pymoo algorithm, such as `GA(pop_size=100)`, as a method of `replicate`.

    It searches the `UnitCube`, a population at a time, and is told by how much each constraint
    is broken. Without `max_evaluations` or `time_limit` it stops by its own rule.
    """
    if isinstance(algorithm, type) or not hasattr(algorithm, "setup"):
        raise InputError(f"from_pymoo takes an algorithm such as GA(), not {algorithm!r}.")
    return functools.partial(pymoo, algorithm=algorithm)


def pymoo(evaluator: Any, rng: np.random.Generator, algorithm: Any) -> None:
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    if evaluator.budget is not None:
        raise InputError("from_pymoo lowers the cost; it cannot take a budget.")
    cube = UnitCube(evaluator)

    class Allocation(Problem):
        def _evaluate(self, points: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            scores = evaluator(*cube(points))
            out["F"], out["G"] = scores.cost, scores.excess

    task = Allocation(n_var=cube.size, n_ieq_constr=len(evaluator.constraints), xl=0.0, xu=1.0)
    stop = None
    if evaluator.max_evaluations:
        stop = ("n_eval", evaluator.max_evaluations)
    elif evaluator.time_limit:
        stop = ("time", evaluator.time_limit)
    minimize(task, algorithm, stop, seed=int(rng.integers(2**31)))

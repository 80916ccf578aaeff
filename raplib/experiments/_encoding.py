"""Designs as points of a unit cube, for general optimisers, and the adapter for pymoo."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.solvers.own import Algorithm
from raplib.solvers.purchasing.installed import beyond_installed

#: Offers whose weight is this near the highest share a subsystem's units.
_NEAR = 0.05
#: The stretch at each end of an intensity's coordinate that means exactly 0, or exactly 1.
_FLAT = 0.1


class UnitCube:
    """Turns points of [0, 1]^size into the two matrices of an `Evaluator`.

    A subsystem has one coordinate for its number of units, and one weight an offer. The units go
    to the offers with the highest weights, so most points buy from one or two offers, as cheap
    designs do, and every split can be reached. Counts stay within `min_components` and
    `max_components`. An activity has one coordinate, and is dropped on a version without units.

    Parameters
    ----------
    evaluator : Evaluator
        Of the problem whose designs the points stand for.

    Attributes
    ----------
    size : int
        The number of coordinates.

    Examples
    --------
    >>> evaluator = raplib.Evaluator("starter")
    >>> cube = UnitCube(evaluator)
    >>> points = np.random.default_rng(0).random((100, cube.size))
    >>> evaluator(*cube(points)).cost.shape
    (100,)
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._layout = layout = lay_out(evaluator.problem)
        self._to_buy = beyond_installed(layout).spec
        self.size = len(layout.subsystems) + len(layout.offers) + len(layout.activities)

    def __call__(self, points: ArrayLike) -> tuple[Ints, Floats]:
        """Turn points into designs.

        Parameters
        ----------
        points : array_like
            One row of `size` numbers a point. Numbers beyond 0 and 1 are clipped.

        Returns
        -------
        quantities, intensities : ndarray
            One row a point, as the evaluator takes them.
        """
        cube = np.atleast_2d(np.asarray(points, float))
        if cube.shape != (len(cube), self.size) or np.isnan(cube).any():
            raise InputError(f"Each point needs {self.size} numbers; the shape is {cube.shape}.")
        cuts = np.cumsum([len(self._layout.subsystems), len(self._layout.offers)])
        sizes, weights, levels = np.split(cube.clip(0, 1), cuts, axis=1)
        quantities = self._quantities(sizes, weights)
        intensities = ((levels - _FLAT) / (1 - 2 * _FLAT)).clip(0, 1)
        return quantities, self._layout.admissible(quantities, intensities)

    def _quantities(self, sizes: Floats, weights: Floats) -> Ints:
        """Share each subsystem's units among the offers whose weights are near its highest."""
        fewest, most = self._to_buy.min_units, self._to_buy.max_units
        units = np.minimum(most, fewest + np.floor(sizes * (most - fewest + 1)))
        quantities = np.zeros(weights.shape, np.int64)
        for subsystem in range(len(self._layout.subsystems)):
            offers = self._layout.offers_of(subsystem)
            if offers.stop > offers.start:
                lead = weights[:, offers] - weights[:, offers].max(axis=1, keepdims=True)
                # Rounding the running total, and not each share, keeps the sum right.
                running = np.maximum(0, lead + _NEAR).cumsum(axis=1)
                running = np.rint(running / running[:, -1:] * units[:, [subsystem]])
                quantities[:, offers] = np.diff(running, axis=1, prepend=0)
        return quantities


def from_pymoo(algorithm: Any) -> Algorithm:
    """Make one of pymoo's algorithms a method for `replicate`.

    It searches the `UnitCube`, a population at a time, and is told by how much each constraint
    is broken. Without `max_evaluations` or `time_limit` it stops by its own rule.

    Parameters
    ----------
    algorithm : pymoo.core.algorithm.Algorithm
        A single-objective one, such as `GA(pop_size=100)`.

    Returns
    -------
    callable
    """
    if isinstance(algorithm, type) or not hasattr(algorithm, "setup"):
        raise InputError(f"from_pymoo takes an algorithm such as GA(), not {algorithm!r}.")
    return functools.partial(pymoo, algorithm=algorithm)


def pymoo(evaluator: Any, rng: np.random.Generator, algorithm: Any) -> None:
    """Run a pymoo algorithm. This function's name labels its runs, unless they have a label."""
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    if evaluator.budget is not None:
        raise InputError("from_pymoo lowers the cost; it cannot take a budget.")
    cube = UnitCube(evaluator)

    class Allocation(Problem):
        def _evaluate(self, points: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            scores = evaluator(*cube(points))
            out["F"] = scores.cost  # the objective
            out["G"] = scores.excess  # the constraints, which hold at 0 or below

    task = Allocation(n_var=cube.size, n_ieq_constr=len(evaluator.constraints), xl=0.0, xu=1.0)
    stop = None
    if evaluator.max_evaluations:
        stop = ("n_eval", evaluator.max_evaluations)
    elif evaluator.time_limit:
        stop = ("time", evaluator.time_limit)
    minimize(task, algorithm, stop, seed=int(rng.integers(2**31)))

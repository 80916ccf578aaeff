"""The fast path: whole populations of designs as two matrices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError
from raplib.evaluation import encoding
from raplib.evaluation.constraints import CONSTRAINTS, Constraints
from raplib.evaluation.layout import lay_out
from raplib.evaluation.pipeline import Pipeline
from raplib.evaluation.reader import Reader
from raplib.model.design import Design
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem

__all__ = ["Evaluator", "Scores"]

#: Designs are taken in batches of about this many numbers, so that memory stays small.
_BATCH_CELLS = 2**20


@dataclass(frozen=True)
class Scores:
    """What an `Evaluator` found, one row a design.

    Attributes
    ----------
    cost : ndarray
        The objective of Eq. 13.
    availability, unavailability : ndarray
        One column a system. Each is computed directly, so that it keeps its digits.
    subsystem_availability, subsystem_unavailability : ndarray
        One column for each subsystem of each system: how often it meets its demand alone.
    excess : ndarray
        By how much each of `Evaluator.constraints` is broken: availability for the target, units
        for counts and stock, versions for mixing, and a share of the limit for resources.
    spent : ndarray
        The part of the cost that a budget must cover: purchases and activities.
    """

    cost: Floats
    availability: Floats
    subsystem_availability: Floats
    excess: Floats
    unavailability: Floats = None  # type: ignore[assignment]
    subsystem_unavailability: Floats = None  # type: ignore[assignment]
    spent: Floats = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        # Scores that are built by hand may give the availabilities alone.
        if self.unavailability is None:
            object.__setattr__(self, "unavailability", 1 - self.availability)
        if self.subsystem_unavailability is None:
            object.__setattr__(self, "subsystem_unavailability", 1 - self.subsystem_availability)
        if self.spent is None:
            object.__setattr__(self, "spent", self.cost)

    @property
    def violation(self) -> Floats:
        """The summed excess; 0 for a feasible design."""
        return self.excess.sum(axis=1)

    @property
    def feasible(self) -> NDArray[np.bool_]:
        """Whether each design meets every constraint."""
        return self.violation == 0


class Evaluator:
    """Scores many designs at once, for an algorithm of your own.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes

    Attributes
    ----------
    problem : Problem
    evaluations : int
        The designs scored so far.
    constraints : tuple of str
        The columns of `Scores.excess`.

    Examples
    --------
    >>> evaluator = raplib.Evaluator("starter")
    >>> nothing, one_of_each = [[n] * len(evaluator.offers) for n in (0, 1)]
    >>> evaluator([nothing, one_of_each]).availability.round(2).tolist()
    [[0.0], [1.0]]
    """

    constraints: tuple[str, ...] = CONSTRAINTS

    def __init__(self, problem: Problem | Source) -> None:
        self.problem = load(problem)
        self.evaluations = 0
        self._layout = lay_out(self.problem)
        self._read = Reader(self._layout)
        self._pipeline = Pipeline(self._layout)
        self._constraints = Constraints(self._layout)
        self.constraints = self._constraints.names
        cells = len(self._layout.offers) + len(self._layout.activities)
        self._batch = max(1, _BATCH_CELLS // (cells + len(self._layout.spec.demand)))

    @property
    def offers(self) -> pd.DataFrame:
        """The columns of `quantities`, each with the highest quantity that can be feasible."""
        return encoding.offers(self._layout).assign(max_quantity=self._layout.max_quantities())

    @property
    def activities(self) -> pd.DataFrame:
        """The columns of `intensities`."""
        return encoding.activities(self._layout)

    def __call__(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Scores:
        """Score designs.

        Parameters
        ----------
        quantities : array_like of int
            One row a design, and one column for each of `offers`.
        intensities : array_like of float, optional
            One row a design, and one column for each of `activities`. By default all are 0.

        Returns
        -------
        Scores
        """
        q, x = encoding.checked(self._layout, quantities, intensities)
        if len(q) <= self._batch:
            scores = self._score(q, x)
        else:
            batches = (slice(i, i + self._batch) for i in range(0, len(q), self._batch))
            parts = [vars(self._score(q[batch], x[batch])).values() for batch in batches]
            scores = Scores(*map(np.concatenate, zip(*parts, strict=True)))
        self.evaluations += len(q)
        return scores

    def _score(self, quantities: Ints, intensities: Floats) -> Scores:
        population = self._pipeline(quantities, intensities)
        alone = self._layout.reliability.subsystems(population.outcomes)
        cost, spent = self._pipeline.cost(population)
        return Scores(
            cost=cost,
            spent=spent,
            availability=population.systems.availability,
            subsystem_availability=alone.availability,
            excess=self._constraints.excess(population),
            unavailability=population.systems.unavailability,
            subsystem_unavailability=alone.unavailability,
        )

    def decode(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Design:
        """Turn one row of each matrix into a design.

        Parameters
        ----------
        quantities, intensities : array_like
            One design's, as for a call.

        Returns
        -------
        Design
        """
        q, x = encoding.checked(self._layout, quantities, intensities)
        if len(q) != 1:
            raise InputError(f"decode takes one design, not {len(q)}.")
        return encoding.decode(self._layout, q[0], x[0])

    def encode(self, design: Design | Source) -> tuple[Ints, Floats]:
        """Turn a design into one row of each matrix.

        Parameters
        ----------
        design : Design, or what `raplib.load_design` takes

        Returns
        -------
        quantities, intensities : ndarray
        """
        _, quantities, intensities = self._read(self.problem, design)
        return quantities, intensities

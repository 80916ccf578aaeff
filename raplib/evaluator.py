"""The fast path: whole populations of designs as two matrices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from raplib.design import Design, load_design
from raplib.errors import InputError
from raplib.kernels import population
from raplib.kernels.arrays import Floats, Ints
from raplib.kernels.tails import MOST_SUMS
from raplib.layout import lay_out
from raplib.problem import Problem, Source, load

_OFFER = ["system", "subsystem", "version", "supplier"]
_ACTIVITY = ["system", "subsystem", "version", "activity"]
_MOST_UNITS = 100_000


@dataclass(frozen=True)
class Scores:
    """What an `Evaluator` found, one row a design.

    Attributes
    ----------
    cost : the objective of Eq. 13.
    availability : one column a system.
    subsystem_availability : one column a subsystem of a system.
    excess : by how much each of `Evaluator.constraints` is broken: availability for the target,
        units for counts and stock, versions for mixing, a share of the limit for resources.
    unavailability, subsystem_unavailability : computed directly, so that they keep their digits.
    """

    cost: Floats
    availability: Floats
    subsystem_availability: Floats
    excess: Floats
    unavailability: Floats = None  # type: ignore[assignment]
    subsystem_unavailability: Floats = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        # Scores that are built by hand may give the availabilities alone.
        if self.unavailability is None:
            object.__setattr__(self, "unavailability", 1 - self.availability)
        if self.subsystem_unavailability is None:
            object.__setattr__(self, "subsystem_unavailability", 1 - self.subsystem_availability)

    @property
    def violation(self) -> Floats:
        """The summed excess; 0 for a feasible design."""
        return self.excess.sum(axis=1)

    @property
    def feasible(self) -> NDArray[np.bool_]:
        """Whether each design meets every constraint."""
        return self.violation == 0


class Evaluator:
    """Call it with `quantities` (designs × offers) and `intensities` (designs × activities).

    `offers` and `activities` name the columns. `evaluations` counts the designs seen so far.
    """

    constraints = population.CONSTRAINTS

    def __init__(self, problem: Problem | Source) -> None:
        self.problem = problem if isinstance(problem, Problem) else load(problem)
        self.evaluations = 0
        self._layout = lay_out(self.problem)

    @property
    def offers(self) -> pd.DataFrame:
        """The columns of `quantities`, each with the highest quantity that can be feasible."""
        table = pd.DataFrame(self._layout.offers, columns=_OFFER, dtype=str)
        return table.assign(max_quantity=self._layout.most_quantities())

    @property
    def activities(self) -> pd.DataFrame:
        """The columns of `intensities`."""
        return pd.DataFrame(self._layout.activities, columns=_ACTIVITY, dtype=str)

    def __call__(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Scores:
        q, x = self._checked(quantities, intensities)
        layout = self._layout
        try:
            scores = Scores(*population.evaluate(layout.chains, layout.plant, layout.market, q, x))
        except OverflowError:
            raise InputError(
                f"Table states, column performance: half the units of one subsystem have more than "
                f"{MOST_SUMS:,} distinct sums. Round the performances to fewer digits."
            ) from None
        self.evaluations += len(q)
        return scores

    def decode(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Design:
        """One row of each matrix as a design."""
        q, x = self._checked(quantities, intensities)
        if len(q) != 1:
            raise InputError(f"decode takes one design, not {len(q)}.")
        purchases = self.offers[_OFFER].assign(quantity=q[0])
        activities = self.activities.assign(intensity=x[0])
        return Design(
            purchases[q[0] > 0].reset_index(drop=True), activities[x[0] > 0].reset_index(drop=True)
        )

    def encode(self, design: Design | Source) -> tuple[Ints, Floats]:
        """A design as one row of each matrix."""
        return self._encode(load_design(design, self.problem))

    def _encode(self, design: Design) -> tuple[Ints, Floats]:
        def row(table: pd.DataFrame, key: list[str], value: str, names: list) -> list[float]:
            keys = zip(*(table[column].tolist() for column in key), strict=True)
            given = dict(zip(keys, table[value].tolist(), strict=True))
            return [given.get(name, 0) for name in names]

        q = row(design.purchases, _OFFER, "quantity", self._layout.offers)
        x = row(design.intensities, _ACTIVITY, "intensity", self._layout.activities)
        return np.array(q, np.int64), np.array(x, float)

    def _checked(self, quantities: ArrayLike, intensities: ArrayLike | None) -> tuple[Ints, Floats]:
        """The kernel trusts its input, so shapes and ranges are checked here."""
        offers, activities = len(self._layout.offers), len(self._layout.activities)
        q = np.atleast_2d(quantities)
        x = np.zeros((len(q), activities)) if intensities is None else np.atleast_2d(intensities)
        if q.shape != (len(q), offers) or x.shape != (len(q), activities):
            raise InputError(
                f"Each design needs {offers} quantities and {activities} intensities; "
                f"the shapes given are {q.shape} and {x.shape}."
            )
        whole = q.dtype.kind in "iub" or (q.dtype.kind == "f" and (q == np.round(q)).all())
        if q.size and not (whole and q.min() >= 0 and q.max() <= _MOST_UNITS):
            raise InputError(f"Quantities must be whole numbers from 0 to {_MOST_UNITS:,}.")
        if x.size and not (x.dtype.kind in "iubf" and x.min() >= 0 and x.max() <= 1):
            raise InputError("Intensities must be numbers from 0 to 1.")
        return np.require(q, np.int64, ["C", "W"]), np.require(x, np.float64, ["C", "W"])

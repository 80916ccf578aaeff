"""The paper's chromosome (Section 4.2.1), for a whole population at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raplib.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Chromosomes:
    """A population's chromosomes, one a row.

    `len` counts them, an index or a slice selects some, and `+` joins two populations.
    `Operators.matrices` shows one as the paper draws it.

    Parameters
    ----------
    quantities : ndarray of int
        The cells of the paper's matrix n: one column for each of `Evaluator.offers`.
    intensities : ndarray of float
        The cells of its matrices AC and AS: one column for each of `Evaluator.activities`.

    Examples
    --------
    >>> from raplib.solvers.genetic import Operators
    >>> population = Operators(raplib.load("paper")).random(10)
    >>> len(population[0] + population[5:])
    6
    """

    quantities: Ints
    intensities: Floats

    def __len__(self) -> int:
        return len(self.quantities)

    def __getitem__(self, rows: Any) -> "Chromosomes":
        quantities, intensities = self.quantities[rows], self.intensities[rows]
        if quantities.ndim == 1:  # a single row
            return Chromosomes(quantities[None], intensities[None])
        return Chromosomes(quantities, intensities)

    def __add__(self, other: "Chromosomes") -> "Chromosomes":
        return Chromosomes(
            np.concatenate([self.quantities, other.quantities]),
            np.concatenate([self.intensities, other.intensities]),
        )

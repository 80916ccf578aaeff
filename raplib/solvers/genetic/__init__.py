"""The paper's genetic and memetic algorithms (Section 4). Their operators are public, to teach."""

from raplib.solvers.genetic.chromosomes import Chromosomes
from raplib.solvers.genetic.operators import Operators

__all__ = ["Chromosomes", "Operators"]

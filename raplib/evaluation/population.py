"""Many designs, and all that has been worked out about them."""

from typing import NamedTuple

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.market import Orders
from raplib.evaluation.structures.structure import Availability
from raplib.evaluation.subsystems.kind import Outcomes


class Population(NamedTuple):
    """What cost terms and constraints are computed from. Every array has one row a design."""

    quantities: Ints  # by offer
    intensities: Floats  # by activity
    orders: Orders
    outcomes: Outcomes
    systems: Availability

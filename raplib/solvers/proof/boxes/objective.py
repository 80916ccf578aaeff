"""What the bounds on a box of intensities are about."""

from typing import NamedTuple

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.subsystems.arrays import Chains, SubsystemView
from raplib.solvers.search.intensities.partial_sums import PartialSums

#: The side of a box that is not to be halved.
NO_SIDE = -1
#: A narrower side is not halved.
LEAST_WIDTH = 1e-12


class Subproblem(NamedTuple):
    """Minimise price · x + θ · loss(x) over the intensities x in a column's box."""

    chains: Chains
    subsystem: SubsystemView
    counts: Ints  # by version
    diagram: PartialSums  # of those counts
    price: Floats  # by activity: its cost at full intensity
    theta: Floats  # by band
    box: Floats  # by end and activity

"""What all regions of a proof share."""

from collections.abc import Callable
from dataclasses import dataclass, field

from raplib.solvers.proof.table.meter import Meter
from raplib.solvers.proof.table.pricing import Pool
from raplib.solvers.proof.table.systems import SystemOptions, Terms
from raplib.solvers.proof.table.trials import Trials
from raplib.solvers.run import Run


@dataclass
class Common:
    """Each system has its options, and a pool of the designs that have been tried."""

    run: Run
    terms: Terms
    systems: list[SystemOptions]
    cutoff: Callable[[], float]
    accuracy: float
    meter: Meter
    trials: Trials = field(init=False)
    pools: list[Pool] = field(init=False)

    def __post_init__(self) -> None:
        self.trials = Trials(self.run, self.terms, self.systems, self.cutoff, self.meter)
        self.pools = [Pool() for _ in self.systems]

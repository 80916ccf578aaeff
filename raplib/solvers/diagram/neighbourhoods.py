"""Good designs of systems that are too large to search whole: large neighbourhood search.

A step keeps most subsystems' options, and searches exactly among those of the others.
"""

import numpy as np

from raplib.model.diagram import members
from raplib.solvers.diagram.listing import Lister
from raplib.solvers.diagram.meter import Meter
from raplib.solvers.diagram.shares import TABLE_WORK, without_unlisted
from raplib.solvers.diagram.systems import Candidates, SystemOptions
from raplib.solvers.purchasing.prices import LinearPrices

#: The subsystems that are free at first. Their number follows what a step's work can search.
_FIRST_FREE = 8
#: The work of one step's search.
_STEP_WORK = 1e8
#: The first design is sought up to this many times the bound, and further each time it fails.
_REACH = 1.15
#: A step must lower the score by this share.
_LEAST_GAIN = 1e-6


class Neighbourhoods:
    """One system's best design at given prices, as far as it is known.

    Attributes
    ----------
    failures
        The steps since the last gain.
    """

    def __init__(self, system: SystemOptions, rng: np.random.Generator, meter: Meter) -> None:
        self._system, self._rng, self._meter = system, rng, meter
        self._in_order = np.array(members(system.module))
        self._free, self._reach = _FIRST_FREE, _REACH
        self.best: Candidates | None = None
        self.failures = 0

    def step(self, prices: LinearPrices, lower: float) -> bool:
        """Return whether `best` has changed. No design scores less than `lower`."""
        if self.best is None:
            top, fixed = self._reach * lower, {}
            self._reach *= _REACH
        else:
            self.best = self._system.repriced(self.best, prices)
            top, free = self.best.score[0] * (1 - _LEAST_GAIN), self._free_subsystems()
            fixed = {s: int(own) for s, own in enumerate(self.best.options[0]) if s not in free}
        lister = Lister(self._system, prices, top, 0.0, TABLE_WORK, self._meter, fixed)
        before, is_finished = self.best, False
        with self._meter.at_most(_STEP_WORK):
            for design in lister.ever_cheaper():
                if len(without_unlisted(design, 0.0)[0].score):
                    self.best = design
            is_finished = True
        if before is not None:
            self._free = min(self._free + 1, len(self._in_order)) if is_finished else self._free - 2
            self._free = max(2, self._free)
        self.failures = self.failures + 1 if self.best is before else 0
        return self.best is not before

    def _free_subsystems(self) -> set[int]:
        """Two stretches of neighbours, so that money can move from one place to another."""
        count, length = len(self._in_order), (self._free + 1) // 2
        starts = self._rng.integers(count, size=2)
        return set(self._in_order[np.add.outer(starts, np.arange(length)) % count].ravel().tolist())

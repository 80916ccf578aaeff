"""Good designs of systems that are too large to search whole: large neighbourhood search.

A step keeps most subsystems' options, and searches exactly among those of the others.
"""

from collections.abc import Callable

import numpy as np

from raplib.base.arrays import stacked
from raplib.model.diagram import members
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.table.listing import Lister
from raplib.solvers.proof.table.shares import TABLE_WORK
from raplib.solvers.proof.table.systems import UNLISTED, Candidates, SystemOptions
from raplib.solvers.purchasing.prices import LinearPrices

#: The subsystems that are free at first. Their number follows what a step's work can search.
_FIRST_FREE = 8
#: The work of one step's search.
_STEP_WORK = 1e8
#: A step must lower the score by this share.
_LEAST_GAIN = 1e-6
#: The steps get half of all work at first, a third after so many without a gain, and so on.
_PATIENCE = 3
#: Boxes are split until they err by this share of the cost, within this share of all work.
_BOX_ERROR = 0.008
_REFINING_SHARE = 0.25
#: The work of one round of that, for each subsystem.
_REFINING_WORK = 8e7


class Improver:
    """Improves the run's best design, while the search for the very best takes long."""

    def __init__(self, attempt: Attempt, systems: list[SystemOptions]) -> None:
        self._attempt, self._options, self._work = attempt, systems, 0.0
        self._systems = [_Neighbourhoods(own, attempt) for own in systems]
        self._best: list[Candidates] = []  # by system
        self._refining = 0.0  # the part of the work that went into boxes
        self._failures = 0  # the steps since the last gain

    def take_turn(self, prices: LinearPrices, probe: Callable[[list[Candidates]], None]) -> None:
        """Take a share of the work, which shrinks while the steps fail."""
        run, attempt = self._attempt.run, self._attempt
        while self._work < attempt.work / (2 + self._failures / _PATIENCE):
            started, rank, starts = attempt.work, run.rank, self._starts(prices)
            if not starts:
                return
            pairs = zip(self._systems, starts, strict=True)
            self._best = [own.step(start, prices) for own, start in pairs]
            if any(new is not old for new, old in zip(self._best, starts, strict=True)):
                probe(self._best)
            self._refine()
            self._work += attempt.work - started
            self._failures = 0 if run.rank < rank else self._failures + 1

    def _starts(self, prices: LinearPrices) -> list[Candidates]:
        """By system, the better of its last design and the run's; none if that is not listed."""
        run, starts = self._attempt.run, []
        counts, x = run.layout.counts(run.quantities), run.intensities
        own_costs = self._attempt.own_costs(run.quantities, x)
        for b, system in enumerate(self._options):
            known = [*self._best[b : b + 1], system.design_of(counts, x, own_costs[b])]
            listed = [design for design in known if design is not None]
            if not listed:
                return []
            starts.append(system.repriced(stacked(listed), prices).only(slice(1)))
        return starts

    def _refine(self) -> None:
        """Rough boxes flatter these designs and their rivals, which also slows every search."""
        attempt = self._attempt
        subsystems = len(attempt.run.layout.subsystems)
        tolerance = _BOX_ERROR * min(attempt.run.cost, attempt.cutoff()) / subsystems
        if self._refining < _REFINING_SHARE * attempt.work:
            started = attempt.work
            for system, design in zip(self._options, self._best, strict=True):
                system.refine_cheap(design, tolerance, _REFINING_WORK * len(system.subsystems))
            self._refining += attempt.work - started


class _Neighbourhoods:
    """The neighbourhoods of one system."""

    def __init__(self, system: SystemOptions, attempt: Attempt) -> None:
        self._system, self._rng, self._attempt = system, attempt.run.rng, attempt
        self._in_order = np.array(members(system.module))
        self._free = _FIRST_FREE

    def step(self, start: Candidates, prices: LinearPrices) -> Candidates:
        """A design near `start` with a lower score, or else `start` itself."""
        top, free = start.score[0] * (1 - _LEAST_GAIN), self._free_subsystems()
        fixed = {s: int(own) for s, own in enumerate(start.options[0]) if s not in free}
        lister = Lister(self._system, prices, top, 0.0, TABLE_WORK, self._attempt, fixed)
        best, is_finished = start, False
        with self._attempt.at_most(_STEP_WORK):
            for design in lister.ever_cheaper():
                if (design.options != UNLISTED).all():
                    best = design
            is_finished = True
        self._free = min(self._free + 1, len(self._in_order)) if is_finished else self._free - 2
        self._free = max(2, self._free)
        return best

    def _free_subsystems(self) -> set[int]:
        """Two stretches of neighbours, so that money can move from one place to another."""
        count, length = len(self._in_order), (self._free + 1) // 2
        starts = self._rng.integers(count, size=2)
        return set(self._in_order[np.add.outer(starts, np.arange(length)) % count].ravel().tolist())

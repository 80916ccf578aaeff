"""The steps of the sieve: a floor, a first design, and lists up to an ever higher ceiling."""

import contextlib
import math
from collections.abc import Callable

from raplib.base.arrays import rows_of
from raplib.solvers.proof.series.columns import Columns, refine
from raplib.solvers.proof.series.lagrangian import ColumnBounds, Lagrangian
from raplib.solvers.proof.series.sieve.catalogue import Configurations
from raplib.solvers.proof.series.sieve.combinations import TooMany
from raplib.solvers.proof.series.sieve.cuts import requests
from raplib.solvers.proof.series.sieve.floor import (
    FIRST_STEP,
    MAX_CLAIMS,
    SLACK_GROWTH,
    Claims,
    Floor,
    by_system,
)
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.tiers import Tiers

#: The slack's growth after a list was too long.
_SLOW_GROWTH = 1.1
#: The same, while every list is shorter than this.
_FAST_GROWTH = 2.0
_SHORT_LIST = 30
#: A design's columns are refined until its claim lies this share above the present ceiling.
_HEADROOM = 0.01
#: A ceiling goes straight to the cutoff if this multiple of its slack would pass it.
_NEAR_CUTOFF = 1.05
#: The most tries to combine the floor's good configurations into a design.
_PROBES = 12
#: The columns of so many of the lowest claims are refined further, to this depth.
_REFINED_DEEPLY = 8
_DEPTH = 8


#: Tunes the first of the designs. Returns whether its claim may have risen, or the cutoff fallen.
Examine = Callable[[Claims], bool]


class Sieve:
    """Works on one region.

    Attributes
    ----------
    bound
        No design of the region costs less, unless it reaches the cutoff.
    survivors
        Once known: by subsystem, the only columns that a design below the cutoff can use.
    """

    def __init__(
        self, store: ColumnStore, tiers: Tiers, bounds: ColumnBounds, lagrangian: Lagrangian
    ) -> None:
        self._store, self._bounds = store, bounds
        self._floor = Floor(store, tiers, bounds, lagrangian)
        self.bound, self._slack, self._growth = 0.0, 0.0, SLACK_GROWTH
        self._has_probed = False
        self.survivors: dict[Columns, set[int]] | None = None

    def step(self, examine: Examine) -> None:
        """Do one piece of work. Raises `TooMany` when the sieve can get no further."""
        if not self._has_probed and (known := self._floor.settled_configurations()):
            self._has_probed = True
            with contextlib.suppress(TooMany):
                self._probe(known, examine)
        elif self._floor.rise():
            self.bound = max(self.bound, self._floor.bound)
        elif self.bound < self._bounds.cutoff:
            self._list_further(examine)

    def _probe(self, known: list[Configurations], examine: Examine) -> None:
        """Combine good configurations into a design, which brings the cutoff down early."""
        slack, cutoff = FIRST_STEP * self.bound or math.inf, self._bounds.cutoff
        for _ in range(_PROBES):
            claims = self._floor.combined(known, min(self.bound + slack, cutoff))
            if not len(claims.cost):
                slack *= SLACK_GROWTH
            elif not self._refine(claims, cutoff, depth=1):
                examine(claims)
                return

    def _list_further(self, examine: Examine) -> None:
        floor, cutoff = self._floor.value, self._bounds.cutoff
        self._slack = max(self._slack, FIRST_STEP * abs(floor), self.bound - floor)
        is_short = self._floor.longest_list < _SHORT_LIST and self._growth == SLACK_GROWTH
        slack = (_FAST_GROWTH if is_short else self._growth) * self._slack or math.inf
        ceiling = cutoff if floor + _NEAR_CUTOFF * slack > cutoff else floor + slack
        try:
            claims = self._floor.claims(ceiling)
        except TooMany:
            if self._growth < SLACK_GROWTH:
                raise
            self._growth = _SLOW_GROWTH
            return
        self.bound = max(self.bound, claims.cost.min(initial=ceiling))
        if self._refine(claims, ceiling, depth=1):
            return
        if self._refine(rows_of(claims, slice(_REFINED_DEEPLY)), ceiling, _DEPTH):
            return
        if len(claims.cost) and examine(claims):
            return
        # Nothing more can be learnt about these claims. List further, or leave them to a master.
        if ceiling < self._bounds.cutoff:
            self._slack = ceiling - floor
        elif len(claims.cost) == MAX_CLAIMS:
            raise TooMany
        else:
            self.survivors = {columns: set() for columns in self._store.subsystems}
            for group, combinations in by_system(self._store, claims.columns):
                for columns, own in zip(group.subsystems, combinations.T, strict=True):
                    self.survivors[columns].update(own.tolist())

    def _refine(self, claims: Claims, ceiling: float, depth: int) -> bool:
        """Refine these designs' *rough* columns, whose depth is less; say if there were any."""
        goal = min(self._bounds.cutoff * (1 + 1e-9), ceiling * (1 + _HEADROOM))
        wanted = [
            request
            for group, combinations in by_system(self._store, claims.columns)
            for request in requests(group, combinations, goal - claims.cost, depth)
        ]
        refine(wanted, self._store.table_tolerance)
        return bool(wanted)

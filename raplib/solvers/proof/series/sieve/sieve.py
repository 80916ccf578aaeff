"""The steps of every sieve: a floor, better prices, and lists up to an ever higher ceiling."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, rows_of
from raplib.solvers.proof.series.columns import Columns, refine
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.lagrangian import ColumnBounds
from raplib.solvers.proof.series.sieve.combinations import TooMany
from raplib.solvers.proof.series.sieve.cuts import requests
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.tiers import Tiers

#: The first step beyond a bound, as a share of it.
FIRST_STEP = 0.001
#: The *slack* is how far the ceiling of a list lies above the floor. It grows by this factor.
SLACK_GROWTH = 1.4
#: The same, after a list was too long.
_SLOW_GROWTH = 1.1
#: The same, while every list is shorter than this.
_FAST_GROWTH = 2.0
_SHORT_LIST = 30
#: A design's columns are refined until its claim lies this share above the present ceiling.
HEADROOM = 0.01
#: A ceiling goes straight to the cutoff if this multiple of its slack would pass it.
_NEAR_CUTOFF = 1.05
#: So many of the designs with the lowest claims are looked into at once.
MAX_CLAIMS = 100
#: The columns of so many of them are refined further, to this depth.
_REFINED_DEEPLY = 8
_DEPTH = 8


class Claims(NamedTuple):
    """Whole designs but for their intensities, one row each, by rising `cost`.

    That is the design's *claim*: a lower bound on its cost, whatever its intensities.
    """

    cost: Floats
    columns: Ints  # by subsystem of the problem
    quantities: Ints


#: Tunes the first of the designs. Returns whether its claim may have risen, or the cutoff fallen.
Examine = Callable[[Claims], bool]


class Sieve(ABC):
    """Works on one region.

    Attributes
    ----------
    bound
        No design of the region costs less, unless it reaches the cutoff.
    survivors
        Once known: by subsystem, the only columns that a design below the cutoff can use.
    """

    def __init__(self, store: ColumnStore, tiers: Tiers, bounds: ColumnBounds) -> None:
        self._store, self._tiers, self._bounds = store, tiers, bounds
        self.bound, self._slack, self._growth = 0.0, 0.0, SLACK_GROWTH
        self._longest_list = 0  # of the last call of `_claims`
        self.survivors: dict[Columns, set[int]] | None = None

    @property
    @abstractmethod
    def _floor(self) -> float:
        """The least value of a design at the present prices."""

    @abstractmethod
    def _raise_floor(self) -> bool:
        """Take a step towards the highest floor. Returns False once there is none left to take."""

    @abstractmethod
    def _claims(self, ceiling: float) -> Claims | None:
        """The lowest `MAX_CLAIMS` below `ceiling`; None if lists had to be lengthened first."""

    def step(self, examine: Examine) -> None:
        """Do one piece of work. Raises `TooMany` when the sieve can get no further."""
        if self._raise_floor() or self.bound >= self._bounds.cutoff:
            return
        floor, cutoff = self._floor, self._bounds.cutoff
        self._slack = max(self._slack, FIRST_STEP * abs(floor), self.bound - floor)
        is_short = self._longest_list < _SHORT_LIST and self._growth == SLACK_GROWTH
        slack = (_FAST_GROWTH if is_short else self._growth) * self._slack or math.inf
        ceiling = cutoff if floor + _NEAR_CUTOFF * slack > cutoff else floor + slack
        try:
            claims = self._claims(ceiling)
        except TooMany:
            if self._growth < SLACK_GROWTH:
                raise
            self._growth = _SLOW_GROWTH
            return
        if claims is None:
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
            for group, combinations in self._by_system(claims.columns):
                for columns, own in zip(group.subsystems, combinations.T, strict=True):
                    self.survivors[columns].update(own.tolist())

    def _by_system(self, columns: Ints) -> Iterator[tuple[SystemGroup, Ints]]:
        for group in self._store.groups:
            for system in group.systems:
                yield group, columns[:, self._store.layout.subsystems_of(system)]

    def _refine(self, claims: Claims, ceiling: float, depth: int) -> bool:
        """Refine these designs' *rough* columns, whose depth is less; say if there were any."""
        goal = min(self._bounds.cutoff * (1 + 1e-9), ceiling * (1 + HEADROOM))
        wanted = [
            request
            for group, combinations in self._by_system(claims.columns)
            for request in requests(group, combinations, goal - claims.cost, depth)
        ]
        refine(wanted, self._store.table_tolerance)
        return bool(wanted)


def lowest(claims: Claims) -> Claims:
    return rows_of(claims, np.argsort(claims.cost, kind="stable")[:MAX_CLAIMS])

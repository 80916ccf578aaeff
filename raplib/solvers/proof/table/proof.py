"""Raise a bound on the cost of block diagrams until it reaches the cutoff, and find designs."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

from raplib.base.arrays import Floats
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.model.tolerances import NEGLIGIBLE, SUM_SLACK
from raplib.solvers import search
from raplib.solvers.proof.own_costs import OwnCosts
from raplib.solvers.proof.table.common import Common
from raplib.solvers.proof.table.meter import Meter
from raplib.solvers.proof.table.neighbourhoods import Improver
from raplib.solvers.proof.table.region import Region
from raplib.solvers.proof.table.shares import Searched, without_unlisted
from raplib.solvers.proof.table.systems import SystemOptions, Terms
from raplib.solvers.purchasing.installed import beyond_installed
from raplib.solvers.purchasing.prices import best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import affordable_tiers, all_tiers
from raplib.solvers.run import Run


class _Search(NamedTuple):
    """It is due after so much work, or once only this share of the time is left."""

    work: float
    time_left: float
    enough: float  # it is spared if the bound has reached this share of a design's cost
    effort: float


#: Most proofs soon find good designs of their own. The others call the search.
_SEARCHES = (_Search(1.5e9, 0.8, enough=0, effort=0.02), _Search(5e9, 0.6, enough=0.75, effort=0.3))
#: A search may take this share of the time left.
_SEARCH_SHARE = 0.5
#: The most entries in the tables of all open regions, of 8 bytes each.
_MAX_ENTRIES = 50_000_000
#: The work of splitting all boxes at the start, for each option that has any.
_FIRST_REFINING = 1_000_000
#: With a budget, the first pass allows this many times the table's unavailability.
_FIRST_FACTOR = 1.3
#: A pass for the highest availability may take this much work, or as much as all the work so far.
_PASS_WORK = 1e9


class _Over(Exception):
    """The time is up, or nothing is left to prove."""


class DiagramProof:
    """Designs go to `run`. The aim is a `bound` of `cutoff()`, which may fall but never rise.

    The arguments are those of the other proofs. This one takes no bound from HiGHS, so it has no
    use for `careful`.
    """

    def __init__(
        self,
        run: Run,
        allowed: Floats,
        cutoff: Callable[[], float],
        accuracy: float,
        *,
        report: Callable[[float], None] = lambda bound: None,
        careful: bool = False,
    ) -> None:
        self._run, self._allowed, self._cutoff, self._report = run, allowed, cutoff, report
        self._accuracy, self._meter = accuracy, Meter(self._check_clock)
        self.bound = 0.0
        self._searches, self._seconds = list(_SEARCHES), run.left()

    def close(self) -> bool:
        """Return whether the cutoff was reached."""
        with contextlib.suppress(_Over):
            with contextlib.suppress(TooWide):
                self._explore()
            self._search(1.0)  # the proof is stuck, but a better design may still exist
        return bool(self.bound >= self._cutoff())

    def _check_clock(self) -> None:
        if self._cutoff() <= self.bound or self._run.left() <= 0:
            raise _Over
        self._run.report_progress()
        if self._searches and self._is_due(self._searches[0]):
            self._search(self._searches.pop(0).effort)

    def _is_due(self, search: _Search) -> bool:
        run = self._run
        if run.found and (run.budget is not None or self.bound >= search.enough * run.cost):
            return False
        return self._meter.work > search.work or run.left() < search.time_left * self._seconds

    def _raise_to(self, bound: float) -> None:
        """What lies beyond the cutoff is left out, so the cutoff caps the claim."""
        bound = float(min(bound, self._cutoff()))
        if bound > self.bound:
            self.bound = bound
            self._report(bound)
        self._check_clock()

    def _search(self, effort: float) -> None:
        if effort > self._run.searched:
            search.search(self._run, effort, _SEARCH_SHARE * self._run.left())

    def _set_up(self) -> tuple[Common, Region]:
        self._check_clock()
        run, layout, market = self._run, self._run.layout, self._run.layout.market
        if (market.installed @ market.use > market.limit * (1 + 2 * SUM_SLACK)).any():
            self._raise_to(math.inf)
        buying = beyond_installed(layout)
        tiers = affordable_tiers(all_tiers(buying), self._cutoff())
        prices = linear_prices(buying, tiers, best_discounts(buying, tiers))
        terms = Terms(layout, buying, OwnCosts(run), prices, self._allowed)
        systems = [
            SystemOptions(terms, b, self._cutoff(), self._meter) for b in range(len(layout.systems))
        ]
        for system in systems:
            system.refine_all(0.0, _FIRST_REFINING * len(system.covers))
        common = Common(run, terms, systems, self._cutoff, self._accuracy, self._meter)
        return common, Region(common, tiers)

    def _explore(self) -> None:
        """Always take the region with the lowest bound one step further."""
        common, whole = self._set_up()
        if self._run.budget is not None and len(common.systems) == 1:
            self._most_available(common, whole)
        regions = [whole]
        improver = Improver(common)
        while True:
            self._raise_to(min((region.bound for region in regions), default=math.inf))
            regions = [region for region in regions if region.bound < self._cutoff()]
            region = min(regions, key=lambda region: region.bound)
            if region.is_stuck:
                return
            if region.is_hard and self._run.found:
                improver.take_turn(region)
            regions.remove(region)
            regions += region.step()
            _free_memory(regions)

    def _most_available(self, common: Common, whole: Region) -> None:
        """Find the one system's lowest unavailability at the best discounts, which is a bound.

        Without discounts the design can be bought, and nothing more is needed.
        """
        run, (system,) = self._run, common.systems
        if system.covers:
            return
        whole.begin()
        share, best = whole.shares[0], None
        assert isinstance(share, Searched)
        while best is None or system.lengthen(best, self._cutoff()) or system.keep_to_stock(best):
            lister = share.new_lister(self._cutoff() - whole.prices.offset)
            lowest, factor, best = lister.least_missed, _FIRST_FACTOR, None
            while best is None:
                if lowest > system.allowed:
                    self._raise_to(math.inf)
                if lowest > (run.bound or 0.0):
                    run.bound = min(1.0, lowest)
                    run.record()
                allowed, found = min(system.allowed, factor * lowest + NEGLIGIBLE), None
                with self._meter.at_most(max(_PASS_WORK, self._meter.work)):
                    found = lister.most_available(allowed)
                if found is None:
                    factor = math.sqrt(factor)
                    self._search(1.0)
                elif len(found.score):
                    best = found
                else:
                    lowest, factor = math.nextafter(allowed, math.inf), factor**1.5
            run.bound = max(run.bound or 0.0, best.missed[0] * (1 - 1e-11))
        whole.probe([without_unlisted(best, 0.0)[0]])


def _free_memory(regions: list[Region]) -> None:
    """Drop the tables that are least likely to be needed soon. They can be filled again."""
    entries = 0
    for region in sorted(regions, key=lambda region: region.bound)[1:]:
        for share in region.shares:
            if isinstance(share, Searched) and share.lister is not None:
                entries += share.lister.entries
                if entries > _MAX_ENTRIES:
                    share.lister = None

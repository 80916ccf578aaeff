"""Raise a bound on the cost of reaching given availabilities, and find designs on the way.

`Proof._explore` is a best-first branch and bound over regions, and `Proof._round` is one round.
A region is priced, then split if it is large, then sifted, and only then given to a master.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from raplib.base.arrays import Floats
from raplib.evaluation.layout import Layout
from raplib.evaluation.pipeline import Pipeline
from raplib.solvers import search
from raplib.solvers.alarm import alarm
from raplib.solvers.milp import master_options
from raplib.solvers.proof.boxes.subproblem import Precision
from raplib.solvers.proof.series.learning import Learner
from raplib.solvers.proof.series.region import Region, Selection
from raplib.solvers.proof.series.sieve.sieve import Claims
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.run import Run

#: The most open regions.
_MAX_REGIONS = 100
#: The most column bounds that they hold between them, which memory limits.
_MAX_COLUMN_BOUNDS = 40_000_000

#: A problem that proves large gets a search of this effort, for this share of the time left.
EFFORT_IF_LARGE = 0.6
_SEARCH_SHARE = 0.3
#: A master with more columns is slow enough for restricted masters to go before it.
_LARGE_MASTER = 100
#: The most restricted masters in a round.
_MAX_RESTRICTED_MASTERS = 6
#: A restricted master's nodes times the number of offers, which is a measure of its work.
_RESTRICTED_WORK = 50_000
#: However many offers there are, it gets so many nodes.
_LEAST_RESTRICTED_NODES = 100
#: The depth of the bounds on L before a full master, which is the effort that they may take (see
#: `columns._BOXES_PER_DEPTH`). More leaves the master fewer columns.
_FULL_DEPTH = 12
#: A master that runs out of nodes gets this many times more in the next round.
_NODE_GROWTH = 4
#: HiGHS counts nodes in 32 bits.
_MAX_NODES = 10**9
#: The share of the time left that a master may take. The rest is for making designs of it.
_MASTER_TIME_SHARE = 0.8
#: So many of a master's best solutions are learnt from. More save rounds, but each takes tuning.
_POINTS_PER_MASTER = 4

#: The first accuracy is never finer than this, as a finer one is seldom needed.
_FINEST_FIRST_ACCURACY = 1e-6
#: After a round that learns nothing, the accuracy becomes this many times finer.
_ACCURACY_STEP = 4
#: At this accuracy a region is given up, as only rounding is left.
_FINEST_ACCURACY = 1e-9
#: At first, one subproblem of a cut may divide its box of intensities into so many pieces.
_FIRST_BOXES = 4_000
#: They grow by this factor with each finer accuracy.
_BOX_GROWTH = 3
#: More would take too much memory.
_MAX_BOXES = 250_000


def beyond_any_cost(layout: Layout) -> float:
    """More than any design costs. A proof that reaches this cutoff shows that there is none."""
    _, highest = Pipeline(layout).cost_bounds()
    return highest * 1.01 or 1.0


class _Over(Exception):
    """The time is up, or nothing is left to prove."""


class _Outcome(NamedTuple):
    """What came of one master."""

    bound: float  # on the designs that are made of its columns
    finished: bool  # whether HiGHS ran to the end
    learnt: bool  # whether its solutions gave the next master anything new


class Proof:
    """An attempt to show that no design costs less than a cutoff.

    Parameters
    ----------
    run
        It keeps the clock, and gets every design that turns up.
    allowed
        By system, the highest unavailability of a design.
    cutoff
        Returns the cost to be reached. It may fall as designs turn up, but never rise.
    accuracy
        The share of the cost by which the cuts may at first fall short.
    report
        It gets each new `bound`.
    careful
        Whether HiGHS takes another route, with tighter tolerances.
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
        self._options = master_options(careful)
        self._accuracy = max(accuracy, _FINEST_FIRST_ACCURACY)
        self._max_boxes = _FIRST_BOXES
        self._open: list[Region] = []
        self._given_up: list[Region] = []  # their bounds stand, but can rise no further
        self.bound = 0.0

    @property
    def closed(self) -> bool:
        """Whether the bound has reached the cutoff."""
        return bool(self.bound >= self._cutoff())

    def close(self) -> bool:
        """Work until the proof is closed, stuck or out of time; return whether it is closed."""
        layout = self._run.layout
        try:
            self._check_clock()
            store = ColumnStore(
                layout, self._allowed, self._cutoff(), self._check_clock, self._raise_bound
            )
            self._explore(store)
        except _Over:
            pass
        return self.closed

    def _explore(self, store: ColumnStore) -> None:
        """Always take the region with the lowest bound one step further."""
        self._open = [Region(store, store.tiers, self._take_lowest_bound)]
        while True:
            self._open = [region for region in self._open if region.bound < self._cutoff()]
            if not self._open:
                break
            self._check_clock()
            region = min(self._open, key=lambda region: region.bound)
            store.mark_chosen(self._run.layout.counts(self._run.quantities))
            region.set_cutoff(self._cutoff())
            if not region.is_open:
                continue
            if not region.priced:
                region.find_prices()
            elif self._run.searched < EFFORT_IF_LARGE and region.is_large:
                self._search_again()
            elif self._may_split(store) and (parts := region.split()):
                self._open.remove(region)
                self._open += parts
            elif not region.is_sifted:
                region.sift(partial(self._examine, store))
            elif not self._round(region):
                self._open.remove(region)
                self._given_up.append(region)
        self._take_lowest_bound()

    def _search_again(self) -> None:
        """The proof will take long, so a better design is worth a longer search."""
        self._run.searched = EFFORT_IF_LARGE
        search.search(self._run, EFFORT_IF_LARGE, _SEARCH_SHARE * self._run.left())

    def _examine(self, store: ColumnStore, claims: Claims) -> bool:
        with alarm(self._run.deadline) as stop:
            learner = Learner(self._run, store, self._allowed, self._precision(store), stop)
            return learner.examine(claims, self._cutoff)

    def _may_split(self, store: ColumnStore) -> bool:
        """Regions pay only once a design has set the cutoff, and each takes memory."""
        listed = sum(len(columns.counts) for columns in store.subsystems)
        max_regions = min(_MAX_REGIONS, _MAX_COLUMN_BOUNDS // (listed + 1))
        return self._run.found and len(self._open) < max_regions

    def _round(self, region: Region) -> bool:
        """Select columns, solve the master and learn from it; return whether more rounds help."""
        cutoff = self._cutoff()
        precision = self._precision(region.store)
        selection = region.select_columns(depth=1)
        if sum(map(len, selection.active.values())) > _LARGE_MASTER:
            self._solve_restricted_masters(region, precision)
        if self._cutoff() < cutoff:
            return True  # a better design lets the next round drop more columns first

        selection = region.select_columns(_FULL_DEPTH)
        outcome = self._solve_master(region, selection, region.max_nodes, precision)
        self._check_clock()
        if self._cutoff() < cutoff or region.bound >= cutoff:
            return True

        # The region is still open. Allow more columns or more nodes if those held its bound down,
        # or use what was learnt, or else work more precisely.
        if outcome.bound >= selection.outside_bound:
            return region.allow_more_columns() or outcome.learnt
        if not outcome.finished:
            region.max_nodes *= _NODE_GROWTH
            return region.max_nodes < _MAX_NODES
        if outcome.learnt:
            return True
        self._accuracy /= _ACCURACY_STEP
        self._max_boxes = min(_MAX_BOXES, _BOX_GROWTH * self._max_boxes)
        return self._accuracy > _FINEST_ACCURACY

    def _precision(self, store: ColumnStore) -> Precision:
        """The precision of one system's activity cost. All share a quarter of the accuracy."""
        cost = min(self._cutoff(), store.typical_cost)
        tolerance = self._accuracy * cost / (4 * len(self._run.layout.systems))
        return Precision(tolerance, self._max_boxes)

    def _solve_restricted_masters(self, region: Region, precision: Precision) -> None:
        """Learn from masters of a few columns, which are quick and teach much of what all would."""
        max_nodes = max(_LEAST_RESTRICTED_NODES, _RESTRICTED_WORK // len(self._run.layout.offers))
        for _ in range(_MAX_RESTRICTED_MASTERS):
            selection = Selection(region.favourites(), outside_bound=0.0)  # so it proves nothing
            if not self._solve_master(region, selection, max_nodes, precision).learnt:
                return

    def _solve_master(
        self, region: Region, selection: Selection, max_nodes: int, precision: Precision
    ) -> _Outcome:
        """Solve the master, raise the region's bound by it, and learn from its best solutions."""
        run, cutoff = self._run, self._cutoff()
        region.set_cutoff(cutoff)
        if not region.is_open or not all(map(len, selection.active.values())):
            region.raise_bound(selection.outside_bound)  # the active columns make no design
            return _Outcome(cutoff, finished=True, learnt=False)

        master = region.master(selection.active)
        money = master.purchase.money
        solution = master.program.solve(
            _MASTER_TIME_SHARE * self._check_clock(),
            cutoff / money,
            waiting=run.report_progress,
            mip_max_nodes=min(max_nodes, _MAX_NODES),
            mip_abs_gap=precision.tolerance / money / 2,
            **self._options,
        )
        master.program.check(solution)
        bound = cutoff if solution.bound >= cutoff / money else solution.bound * money
        # A design uses only active columns, or it uses another.
        region.raise_bound(min(bound, selection.outside_bound))
        if solution.interrupted:
            raise KeyboardInterrupt

        learnt = False
        with alarm(run.deadline) as stop:
            learner = Learner(run, region.store, self._allowed, precision, stop)
            for point in solution.points[:_POINTS_PER_MASTER]:
                learnt |= learner.learn(master, point, self._cutoff)
        return _Outcome(bound, solution.finished, learnt)

    def _check_clock(self) -> float:
        """Return the seconds that are left, or end the proof if it is over."""
        if self.closed or self._run.left() <= 0:
            raise _Over
        self._run.report_progress()
        return self._run.left()

    def _take_lowest_bound(self) -> None:
        """Every design below the cutoff lies in a region, so the lowest of their bounds holds."""
        bounds = [region.bound for region in self._open + self._given_up]
        self._raise_bound(min(bounds, default=self._cutoff()))

    def _raise_bound(self, bound: float) -> None:
        """Columns and tiers beyond the cutoff are left out, so it caps every claim."""
        bound = min(self._cutoff(), bound)
        if bound > self.bound:
            self.bound = bound
            self._report(bound)

"""The steps of a region: it is priced, then sifted, and only then given to a master."""

from typing import NamedTuple

import numpy as np

from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems.arrays import TRANSIENT
from raplib.solvers.proof.attempt import MAX_NODES, Attempt, Next
from raplib.solvers.proof.boxes.subproblem import Precision
from raplib.solvers.proof.series import pricing
from raplib.solvers.proof.series.learning import ColumnLearner
from raplib.solvers.proof.series.pricing import PricedRegion, Selection
from raplib.solvers.proof.series.sieve.combinations import TooMany
from raplib.solvers.proof.series.sieve.floor import Claims
from raplib.solvers.proof.series.sieve.sieve import Sieve
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.tiers import Tiers, discount_at_stake
from raplib.solvers.run import Run
from raplib.solvers.threads import alarm

#: With no more subsystems, in all and in any one system, the sieve finds the best design sooner
#: than a search would.
FEW_SUBSYSTEMS, _FEW_IN_A_SYSTEM = 8, 4
#: The effort of the search for a problem that is, or proves, large.
_EFFORT_IF_LARGE = 0.6
#: The most open regions, and the most column bounds in all of them, which memory limits.
_MAX_REGIONS, _MAX_COLUMN_BOUNDS = 100, 40_000_000

#: A master with more columns is slow enough for restricted masters to go before it.
_LARGE_MASTER = 100
#: The most restricted masters in a round.
_MAX_RESTRICTED_MASTERS = 6
#: A restricted master's nodes times the number of offers, and the nodes that it gets in any case.
_RESTRICTED_WORK, _LEAST_RESTRICTED_NODES = 50_000, 100
#: The depth of the bounds on L before a full master. More leaves the master fewer columns.
_FULL_DEPTH = 12
#: The nodes of a region's first master. One that runs out of them gets so many times more.
_FIRST_NODES, _NODE_GROWTH = 10_000, 4
#: So many of a master's best solutions are learnt from. More save rounds, but each takes tuning.
_POINTS_PER_MASTER = 4

#: After a round that learns nothing, the accuracy becomes finer and the boxes more, by these
#: factors. They stop where only rounding is left, and where memory would run short.
_ACCURACY_STEP, _BOX_GROWTH = 4, 3
_FINEST_ACCURACY, _MAX_BOXES = 1e-9, 250_000


def _is_large(layout: Layout) -> bool:
    sizes = np.diff(layout.spec.subsystem_ptr)
    return bool(sizes.sum() > FEW_SUBSYSTEMS or sizes.max() > _FEW_IN_A_SYSTEM)


def first_effort(run: Run) -> float:
    if run.budget is not None:
        return 1.0
    # Boxes are slow to bound where an activity acts on a chain that has not settled.
    is_slow = (run.layout.independent.chains.mode == TRANSIENT).any()
    return _EFFORT_IF_LARGE if is_slow or _is_large(run.layout) else 0.0


def whole(attempt: Attempt) -> "SeriesRegion":
    return SeriesRegion(ColumnStore(attempt), attempt.tiers, None)


class _Round(NamedTuple):
    """What came of one master."""

    bound: float  # on the designs that are made of its columns
    finished: bool  # whether HiGHS ran to the end
    learnt: bool  # whether its solutions gave the next master anything new


class SeriesRegion(PricedRegion):
    def __init__(self, store: ColumnStore, tiers: Tiers, parent: "SeriesRegion | None") -> None:
        super().__init__(store, tiers, parent)
        self._is_priced = False
        self._is_sifted = False  # whether the sieve has done what it can
        self._is_crowded = False  # whether it had to give up
        self._sieve: Sieve | None = None
        self._nodes = _FIRST_NODES

    def part(self, tiers: Tiers) -> "SeriesRegion":
        return SeriesRegion(self.store, tiers, self)

    def search_effort(self) -> float:
        return _EFFORT_IF_LARGE if self._is_crowded else 0.0

    def step(self) -> Next:
        run = self.attempt.run
        self.store.mark_chosen(run.layout.counts(run.quantities))
        self.follow_cutoff()
        if not self.is_open:
            return Next.STEP
        if not self._is_priced:
            self.find_prices()
            self._is_priced = True
        elif self._is_worth_splitting():
            return Next.SPLIT
        elif not self._is_sifted:
            self._sift()
        elif not self._round():
            return Next.NOTHING
        return Next.STEP

    def _is_worth_splitting(self) -> bool:
        """Parts pay only once a design has set the cutoff, and each takes memory."""
        has_many = len(self._remaining_bounds()) > pricing.FIRST_ACTIVE
        is_large = has_many and _is_large(self.store.layout)
        listed = sum(len(columns.counts) for columns in self.store.subsystems)
        has_room = len(self.attempt.regions) < min(_MAX_REGIONS, _MAX_COLUMN_BOUNDS // (listed + 1))
        can_split = any(discount_at_stake(own) > 0 for own in self.tiers)
        return (is_large or self._is_crowded) and can_split and has_room and self.attempt.run.found

    def _sift(self) -> None:
        """Take the sieve one step further."""
        if self._sieve is None:
            self._sieve = Sieve(self.store, self.tiers, self._column_bounds, self._lagrangian)
        sieve = self._sieve
        try:
            sieve.step(self._examine)
        except TooMany:
            self._is_sifted = self._is_crowded = True
        finally:
            self.raise_bound(sieve.bound)
        if sieve.survivors is not None:
            self._is_sifted = True
            for columns, survivors in sieve.survivors.items():
                bounds = np.full(len(columns.counts), self._cutoff)
                bounds[list(survivors)] = 0.0
                self._column_bounds.raise_to(columns, bounds, self._cutoff)
        if self._is_sifted:
            self._sieve = None

    def _examine(self, claims: Claims) -> bool:
        with alarm(self.attempt.run.deadline) as stop:
            return ColumnLearner(self.store, self._precision(), stop).examine(claims)

    def _round(self) -> bool:
        """Select columns, solve the master and learn from it; return whether more rounds help."""
        attempt, store, cutoff = self.attempt, self.store, self._cutoff
        selection = self.select_columns(depth=1)
        if sum(map(len, selection.active.values())) > _LARGE_MASTER:
            self._solve_restricted_masters()
        if attempt.cutoff() < cutoff:
            return True  # a better design lets the next round drop more columns first

        selection = self.select_columns(_FULL_DEPTH)
        outcome = self._solve_and_learn(selection, self._nodes)
        attempt.check_clock()
        if attempt.cutoff() < cutoff or self.bound >= cutoff:
            return True

        # The region is still open. Allow more columns or more nodes if those held its bound down,
        # or use what was learnt, or else work more precisely.
        if outcome.bound >= selection.outside_bound:
            return self.allow_more_columns() or outcome.learnt
        if not outcome.finished:
            self._nodes *= _NODE_GROWTH
            return self._nodes < MAX_NODES
        if outcome.learnt or attempt.merges_levels:  # then more bands come before more precision
            return outcome.learnt
        store.accuracy /= _ACCURACY_STEP
        store.max_boxes = min(_MAX_BOXES, _BOX_GROWTH * store.max_boxes)
        return store.accuracy > _FINEST_ACCURACY

    def _precision(self) -> Precision:
        """The precision of one system's activity cost. All share a quarter of the accuracy."""
        store = self.store
        cost = min(self.attempt.cutoff(), store.typical_cost)
        return Precision(store.accuracy * cost / (4 * len(store.layout.systems)), store.max_boxes)

    def _solve_restricted_masters(self) -> None:
        """Learn from masters of a few columns, which are quick and teach much of what all would."""
        nodes = max(_LEAST_RESTRICTED_NODES, _RESTRICTED_WORK // len(self.store.layout.offers))
        for _ in range(_MAX_RESTRICTED_MASTERS):
            selection = Selection(self.favourites(), outside_bound=0.0)  # so it proves nothing
            if not self._solve_and_learn(selection, nodes).learnt:
                return

    def _solve_and_learn(self, selection: Selection, nodes: int) -> _Round:
        """Solve the master, raise the region's bound by it, and learn from its best solutions."""
        self.follow_cutoff()
        if not self.is_open or not all(map(len, selection.active.values())):
            self.raise_bound(selection.outside_bound)  # the active columns make no design
            return _Round(self._cutoff, finished=True, learnt=False)
        master, precision = self.master(selection.active), self._precision()
        money, tolerance = master.purchase.money, precision.tolerance / 2
        solution, bound = self.solve_master(
            master.program, money, selection.outside_bound, nodes, tolerance
        )
        with alarm(self.attempt.run.deadline) as stop:
            learner = ColumnLearner(self.store, precision, stop)
            learnt = [learner.learn(master, own) for own in solution.points[:_POINTS_PER_MASTER]]
        return _Round(bound, solution.finished, any(learnt))

"""What the driver and an engine share: one attempt at a proof, and the regions that it has open."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from raplib.base.arrays import Floats
from raplib.base.clock import OutOfTime
from raplib.solvers.bands import USUAL, distinct_levels
from raplib.solvers.milp import Program, Solution, master_options
from raplib.solvers.proof.own_costs import OwnCosts
from raplib.solvers.purchasing.installed import beyond_installed
from raplib.solvers.purchasing.prices import best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import Tiers, affordable_tiers, all_tiers
from raplib.solvers.run import Run

#: A bound is lowered by this share of its distance from the cutoff. Rounding is relative to the
#: cutoff, and must not outlive one that falls far.
_ROUNDING = 1e-7
#: The share of the time left that a master may take. The rest is for making designs of it.
_MASTER_TIME_SHARE = 0.8
#: HiGHS counts nodes in 32 bits.
MAX_NODES = 10**9


class Closed(Exception):
    """The bound has reached the cutoff, so nothing is left to prove."""


class _TooMuch(Exception):
    """A block has used up its work."""


@dataclass(eq=False)
class Attempt:
    """Tries to show that no design within `allowed` costs less than `cutoff()`.

    With a budget, only the money spent on purchases and activities counts as cost.
    """

    run: Run  # it keeps the clock, and gets every design that turns up
    allowed: Floats  # by system, the highest unavailability
    cutoff: Callable[[], float]  # it may fall as designs turn up, but never rise
    accuracy: float  # the share of the cost that is worth working for
    careful: bool = False  # whether HiGHS takes another route, with tighter tolerances
    bands: int = USUAL  # the most into which an engine may merge a load curve
    bound: float = 0.0
    #: In multiplications, of which a core does about 5e8 a second. Work, and not the clock, decides
    #: what is done next, so that one seed gives one result.
    work: float = 0.0

    def __post_init__(self) -> None:
        self.layout, self.own_costs = self.run.layout, OwnCosts(self.run)
        self.buying = beyond_installed(self.layout)
        self.tiers = affordable_tiers(all_tiers(self.buying), self.cutoff())
        #: With every supplier's best discount. Count vectors are listed by these.
        self.prices = linear_prices(
            self.buying, self.tiers, best_discounts(self.buying, self.tiers)
        )
        self.regions: list[Region] = []
        self._most_work = math.inf

    @property
    def is_closed(self) -> bool:
        return bool(self.bound >= self.cutoff())

    @property
    def merges_levels(self) -> bool:
        systems = range(len(self.layout.systems))
        return any(len(distinct_levels(self.layout, b)) > self.bands for b in systems)

    def raise_bound(self, bound: float) -> None:
        """Engines leave out what lies beyond the cutoff, so it caps every claim."""
        bound = float(min(bound, self.cutoff()))
        if bound > self.bound:
            self.bound = bound
            if self.run.budget is None:
                self.run.bound = bound
                self.run.record()

    def take_lowest_bound(self) -> None:
        """Every design below the cutoff lies in a region, so the lowest of their bounds holds."""
        self.regions = [region for region in self.regions if region.bound < self.cutoff()]
        self.raise_bound(min((region.bound for region in self.regions), default=math.inf))

    def check_clock(self) -> float:
        """Return the seconds that are left, or end the attempt if it is over."""
        if self.is_closed:
            raise Closed
        if self.run.left() <= 0:
            raise OutOfTime
        self.run.report_progress()
        return self.run.left()

    def count(self, work: float) -> None:
        """For a change that outlasts an `at_most` block, and so must not be left halfway."""
        self.work += work
        self.check_clock()

    def spend(self, work: float) -> None:
        self.count(work)
        if self.work > self._most_work:
            raise _TooMuch

    @contextlib.contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leave the block once it has spent so much work. Such blocks are not nested."""
        self._most_work = self.work + work
        try:
            yield
        except _TooMuch:
            pass
        finally:
            self._most_work = math.inf


class Next(Enum):
    """What a region asks for after a step."""

    STEP = auto()
    SPLIT = auto()  # by one supplier's discount tier
    NOTHING = auto()  # its bound stands, but the engine can raise it no further


class Region(ABC):
    """The designs whose spends lie in given discount tiers. An *engine* is a subclass of this.

    None of them costs less than `bound`, or than the cutoff if that is lower.
    """

    def __init__(self, attempt: Attempt, tiers: Tiers, bound: float = 0.0) -> None:
        self.attempt, self.tiers, self.bound = attempt, tiers, bound
        self.is_stuck = False

    @abstractmethod
    def step(self) -> Next:
        """Do one piece of work: price, propose designs and have the run judge them, or refine."""

    def part(self, tiers: Tiers) -> "Region":
        """The region for fewer tiers, with all that is known here. Only `Next.SPLIT` needs it."""
        raise NotImplementedError

    def search_effort(self) -> float:
        """The effort of a heuristic search whose design would now be worth its time."""
        return 0.0

    def raise_bound(self, bound: float) -> None:
        bound -= _ROUNDING * max(0.0, self.attempt.cutoff() - bound)
        self.bound = max(self.bound, bound)

    def solve_master(
        self, program: Program, money: float, outside: float, nodes: int, tolerance: float
    ) -> tuple[Solution, float]:
        """Solve an integer program whose unit is `money`; return its solution and its bound.

        It holds some of the region's designs, and all the others cost `outside` or more.
        """
        attempt, cutoff = self.attempt, self.attempt.cutoff()
        solution = program.solve(
            _MASTER_TIME_SHARE * attempt.check_clock(),
            cutoff / money,
            waiting=attempt.run.report_progress,
            mip_max_nodes=min(nodes, MAX_NODES),
            mip_abs_gap=tolerance / money,
            **master_options(attempt.careful),
        )
        program.check(solution)
        bound = cutoff if solution.bound >= cutoff / money else solution.bound * money
        self.raise_bound(min(bound, outside))
        attempt.take_lowest_bound()  # at once, so that a design from these points can refute it
        if solution.interrupted:
            raise KeyboardInterrupt
        return solution, bound

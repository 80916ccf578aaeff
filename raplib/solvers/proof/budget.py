"""The lowest unavailability of the weakest system within a budget.

An unavailability is a lower bound once reaching it is proven to cost more than the budget. So each
bound takes one proof, whose cutoff is the budget.
"""

from collections.abc import Callable

import numpy as np

from raplib.base.arrays import Floats
from raplib.model.tolerances import allowed_unavailability, slack
from raplib.solvers.result import budget_gap
from raplib.solvers.run import Run
from raplib.solvers.search import spend

#: `Driver.close`.
Close = Callable[[Floats, Callable[[], float], float], bool]

#: Gaps that are proven before the one asked for: they are quick, and stand if the time runs out.
_LOOSE_GAPS = (0.9, 0.05, 0.005)
#: The last proof aims at this share of the gap asked for, so that the gap is safely met.
_SHARE_OF_GAP = 0.9
#: A gap within this multiple of the one aimed at is not worth another proof.
_NEAR_ENOUGH = 1.01
#: A proof's first accuracy in cost is this many times finer than the gap in availability.
_FINER = 10
#: The accuracy of the proof that only asks whether the budget buys any design.
_FEASIBILITY_ACCURACY = 1e-4
#: The cutoff exceeds the budget by this share, which keeps a design that costs just the budget
#: clear of the master's tolerances.
_BUDGET_MARGIN = 1e-7
#: For a budget of 0, the cutoff is this share of the lowest price.
_SHARE_OF_LOWEST_PRICE = 1e-12
#: A bound lies at most this share below what was reached, so that even a loose one is above 0.
_LONGEST_STEP = 0.7
#: A bound lies at least this share of the model's slack below it. Within the slack there is no gap.
_SHORTEST_STEP = 0.999


def most_available(run: Run, gap: float, close: Close) -> None:
    """Close the gap between the run's unavailability and its bound, to within `gap`."""
    if not run.found:
        decided = _decide(run, allowed_unavailability(0), _FEASIBILITY_ACCURACY, close)
        if not run.found:
            run.proven = decided
            return
    for loose_gap in _LOOSE_GAPS:
        if loose_gap > 2 * gap:
            _narrow_to(run, loose_gap, close)
    _narrow_to(run, _SHARE_OF_GAP * gap, close)
    run.proven = budget_gap(run.unavailability, run.bound or 0.0) <= gap


def _narrow_to(run: Run, gap: float, close: Close) -> None:
    """Try to prove the bound that would leave `gap`, and again after each better design."""
    while budget_gap(run.unavailability, run.bound or 0.0) > gap * _NEAR_ENOUGH:
        reached = run.unavailability
        wanted = _bound_for(reached, gap)
        if wanted <= (run.bound or 0.0):
            return
        decided = _decide(run, wanted, gap / _FINER, close)
        if run.unavailability < reached:
            spend(run, run.quantities)
        run.record()
        if not decided and run.unavailability > wanted:
            return


def _bound_for(reached: float, gap: float) -> float:
    """The bound that would leave `gap`, as `budget_gap` measures it, or less."""
    relative_to_availability = (1 - reached) * gap / (1 - gap)
    relative_to_unavailability = 10 * reached * gap
    step = min(relative_to_availability, relative_to_unavailability, _LONGEST_STEP * reached)
    return reached - max(step, _SHORTEST_STEP * slack(reached))


def _decide(run: Run, allowed: float, accuracy: float, close: Close) -> bool:
    """Prove `allowed` out of reach, or find a design within it; return whether either was done."""
    assert run.budget is not None
    just_over_budget = _cutoff_for(run, run.budget)

    def reached() -> bool:
        return run.found and run.unavailability <= allowed

    def cutoff() -> float:
        return 0.0 if reached() else just_over_budget  # a cutoff of 0 ends the proof

    allowed_by_system = np.full(len(run.layout.systems), allowed)
    closed = close(allowed_by_system, cutoff, accuracy)
    if closed and not reached():
        run.bound = allowed
    return closed


def _cutoff_for(run: Run, budget: float) -> float:
    """A cost just above the budget, and no higher than is needed to cover every design."""
    highest, market = run.pipeline.beyond_any_cost(), run.layout.market
    if budget > 0:
        return min(highest, budget * (1 + _BUDGET_MARGIN))
    prices = np.r_[market.unit_cost, market.fixed_cost, market.activity_fixed, market.activity_unit]
    return _SHARE_OF_LOWEST_PRICE * prices[prices > 0].min(initial=highest)

"""The lowest unavailability of the weakest system within a budget.

An unavailability is a lower bound once reaching it is proven to cost more than the budget.
"""

import numpy as np

from raplib.model.tolerances import allowed_unavailability, slack
from raplib.solvers.exact.prices import dearest
from raplib.solvers.exact.proof import Proof
from raplib.solvers.result import budget_gap
from raplib.solvers.run import Run
from raplib.solvers.search.polish import spend

#: Gaps that are proven before the one asked for: they are quick, and stand if the time runs out.
_LOOSE_GAPS = (0.9, 0.05, 0.005)


def _refute(run: Run, allowed: float, accuracy: float, careful: bool) -> bool:
    """Prove `allowed` out of reach, or find a design within it; return whether either held."""
    assert run.budget is not None
    most, m = dearest(run.layout), run.layout.market
    prices = np.r_[m.unit_cost, m.fixed_cost, m.activity_fixed, m.activity_unit]
    # The margin keeps a design that costs just the budget clear of the master's tolerances.
    limit = min(most, run.budget * (1 + 1e-7) or 1e-12 * prices[prices > 0].min(initial=most))

    def reached() -> bool:
        return run.found and run.unavailability <= allowed

    def ceiling() -> float:
        return 0.0 if reached() else limit

    each = np.full(len(run.layout.systems), allowed)
    closed = Proof(run, each, ceiling, accuracy, careful=careful).close()
    if closed and not reached():
        run.bound = allowed
    return closed


def _bound_for(reached: float, gap: float) -> float:
    """The bound that would leave `gap`, as `budget_gap` measures it, or less."""
    room = min((1 - reached) * gap / (1 - gap), 10 * reached * gap, 0.7 * reached)
    return reached - max(room, 0.999 * slack(reached))


def most_available(run: Run, gap: float, careful: bool = False) -> None:
    """Close the gap between the run's unavailability and its bound, to within `gap`."""
    if not run.found:
        closed = _refute(run, allowed_unavailability(0), 1e-4, careful)
        if not run.found:
            run.proven = closed
            return
    for step in [*(loose for loose in _LOOSE_GAPS if loose > 2 * gap), 0.9 * gap]:
        while budget_gap(run.unavailability, run.bound or 0.0) > step * 1.01:
            before, wanted = run.unavailability, _bound_for(run.unavailability, step)
            if wanted <= (run.bound or 0.0):
                break
            if not _refute(run, wanted, max(step / 10, 1e-6), careful):
                break
            if run.unavailability < before:
                spend(run, run.quantities)
            run.record()
    run.proven = budget_gap(run.unavailability, run.bound or 0.0) <= gap

"""The highest lowest-system availability within a budget.

An availability is an upper bound once reaching it is proven to cost more than the budget.
"""

import numpy as np

from raplib.kernels.arrays import TARGET_SLACK
from raplib.result import availability_gap
from raplib.solvers.exact.prices import dearest
from raplib.solvers.exact.proof import Proof
from raplib.solvers.polish import spend
from raplib.solvers.run import Run


def _refute(run: Run, floor: float, accuracy: float) -> bool:
    """Prove `floor` out of reach, or find a design that reaches it; return whether either held."""
    assert run.budget is not None
    most, m = dearest(run.layout), run.layout.market
    prices = np.r_[m.unit_cost, m.fixed_cost, m.activity_fixed, m.activity_unit]
    # The margin keeps a design that costs just the budget clear of the master's tolerances.
    limit = min(most, run.budget * (1 + 1e-7) or 1e-12 * prices[prices > 0].min(initial=most))

    def reached() -> bool:
        return run.found and run.lowest >= floor

    floors = np.full(len(run.layout.systems), floor)
    closed = Proof(run, floors, lambda: 0.0 if reached() else limit, accuracy).close()
    if closed and not reached():
        run.bound = floor
    return closed


def most_available(run: Run, gap: float) -> None:
    if not run.found and _refute(run, 0.0, 1e-4) and not run.found:
        run.proven = True
    # Loose bounds first: they are quick, and stand if the time runs out.
    steps = [step for step in (0.9, 0.05, 0.005) if step > 2 * gap] + [0.9 * gap]
    for step in steps if run.found else ():
        while availability_gap(run.lowest, run.bound or 0.0) > step * 1.01:
            room = min(run.lowest * step / (1 - step), 10 * (1 - run.lowest) * step)
            floor = run.lowest + max(min(room, 0.7 * (1 - run.lowest)), 0.999 * TARGET_SLACK)
            before = run.lowest
            if floor >= (run.bound or 0.0) or not _refute(run, floor, max(step / 10, 1e-6)):
                break
            if run.lowest > before:
                spend(run, run.quantities)
            run.record()
    if run.found:
        run.bound = max(run.bound or 0.0, run.lowest)
        run.proven = availability_gap(run.lowest, run.bound) <= gap

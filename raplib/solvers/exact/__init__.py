"""A design with a proven bound; docs/exact.md gives the method."""

import warnings

from raplib.solvers.exact import budget, diagnosis
from raplib.solvers.exact.prices import dearest
from raplib.solvers.exact.proof import Proof
from raplib.solvers.milp import FalseClaim
from raplib.solvers.run import Run
from raplib.solvers.search import schedule as search

#: The share of the time that the search may take.
_SEARCHING = 0.4
#: A design refutes a bound that exceeds its cost by more than this share, which is for rounding.
_ROUNDING = 1e-9


class FalseBoundWarning(RuntimeWarning):
    """A feasible design contradicted a bound, so the proof was discarded and begun again."""


def prove(run: Run, gap: float | None, effort: float = 1.0) -> None:
    """Search, then close the gap between the best design and a bound, to within `gap`."""
    if gap is None:
        gap = 1e-4 if len(run.layout.independent.chains.slope) else 1e-7
    gap = max(gap, 1e-9)
    run.bound = 0.0
    search.search(run, effort, _SEARCHING * run.left())
    if not (_attempt(run, gap, careful=False) or _attempt(run, gap, careful=True)):
        run.notes.append("The integer program's bounds proved false twice, so none is claimed.")
    elif not run.proven:
        why = "The time limit was reached" if run.left() < 1 else "The bound could rise no further"
        run.notes.append(f"{why} before the gap closed.")
    run.record()
    if run.proven and not run.found:
        run.notes += diagnosis.causes(run)


def _attempt(run: Run, gap: float, careful: bool) -> bool:
    """Run the proof. If a feasible design contradicts it, withdraw it and return False."""
    try:
        try:
            if run.budget is None:
                _least_cost(run, gap, careful)
            else:
                budget.most_available(run, gap, careful)
        finally:  # an interrupt must not let a false bound through either
            _check_bound(run)
    except FalseClaim as claim:
        run.withdraw_bound()
        warnings.warn(f"{claim} The proof is discarded.", FalseBoundWarning, stacklevel=2)
        return False
    return True


def _check_bound(run: Run) -> None:
    """Raise FalseClaim if the best design is better than the bound allows."""
    reached = run.cost if run.budget is None else run.unavailability
    if run.found and run.bound is not None and run.bound > reached:
        if run.bound > reached * (1 + _ROUNDING):
            raise FalseClaim(f"A design reaches {reached:.10g}, past the bound {run.bound:.10g}.")
        run.bound = reached


def _least_cost(run: Run, gap: float, careful: bool) -> None:
    most = dearest(run.layout)

    def ceiling() -> float:
        return min(most, run.cost * (1 - 0.9 * gap))

    def report(bound: float) -> None:
        run.bound = bound
        run.record()

    proof = Proof(run, run.layout.plant.allowed, ceiling, max(gap, 1e-6), report, careful)
    run.proven = proof.close()

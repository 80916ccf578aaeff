"""A design with a proven bound; docs/exact.md gives the method."""

from raplib.kernels.arrays import TARGET_SLACK
from raplib.solvers import search
from raplib.solvers.exact import budget, diagnosis
from raplib.solvers.exact.prices import dearest
from raplib.solvers.exact.proof import Proof
from raplib.solvers.run import Run

#: The share of the time that the search may take.
_SEARCHING = 0.4


def prove(run: Run, gap: float | None, effort: float = 1.0) -> None:
    """Search, then close the gap between the best design and a bound, to within `gap`."""
    if gap is None:
        gap = 1e-4 if len(run.layout.chains.slope) else 1e-7
    gap = max(gap, 1e-9)
    run.bound = 0.0 if run.budget is None else 1.0
    search.search(run, effort, _SEARCHING * run.left())
    if run.budget is None:
        _least_cost(run, gap)
    else:
        budget.most_available(run, gap)
    if run.found and run.budget is None:
        run.bound = min(run.bound, run.cost)
    run.record()
    if run.proven and not run.found:
        run.notes += diagnosis.causes(run)
    elif not run.proven:
        why = "The time limit was reached" if run.left() < 1 else "The bound could rise no further"
        run.notes.append(f"{why} before the gap closed.")


def _least_cost(run: Run, gap: float) -> None:
    most = dearest(run.layout)

    def ceiling() -> float:
        return min(most, run.cost * (1 - 0.9 * gap))

    def report(bound: float) -> None:
        run.bound = min(bound, run.cost)
        run.record()

    floors = run.layout.plant.target - TARGET_SLACK
    proof = Proof(run, floors, ceiling, max(gap, 1e-6), report)
    run.proven = proof.close()

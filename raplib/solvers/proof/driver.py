"""A design with a proven bound. docs/exact.md has the method at length.

The search supplies a design. Its cost less the tolerance is the *cutoff*, and the proof must show
that no design costs less. A subsystem's *loss* is −log availability, so a system meets its target
when its losses sum to at most a limit. A *column* is one choice for a subsystem: a vector of counts
with a box of intensities. L(θ) is a column's least activity cost + θ · loss, for a price θ ≥ 0.
Whatever θ is, a system's activities cost at least Σ L(θ) − θ · loss: that is a *Lagrangian cut*.
Under a load curve, the loss and θ have an entry for each *band* of levels; see `requirement`.

`proof` drives the work, and is the place to start reading. It first sets up:

requirement, cases   each system's target as a limit on losses
columns              each subsystem's columns, and the bounds on their L that are known so far
groups, store        what identical systems share, and what all regions share

A `region` holds the designs within given discount tiers. The `sieve` bounds it by listing whole
systems or catalogues, which settles most regions. What it leaves is worked on in rounds:

1. lagrangian   Bound the cost of every design that uses a column, and drop the columns whose bound
                reaches the cutoff (reduced-cost fixing).
2. master       Choose among the other columns and buy them, in an integer program that knows of
                activities only through the cuts. It gets the most promising columns, so the
                region's bound is the lesser of its bound and that of the columns left out.
3. learning     Tune the master's choice into a real design, which may lower the cutoff. Where the
   separation   master promised too much, add a cut or split a box, so that the next round cannot.

Every bound on L comes from the kernels, each of which calls the next: `subproblem` (branch and
bound), `box_bounds` (one box), `enclosures` (one unit) and `transient_ranges` (at a finite time).
`box_bounds` also calls `logarithms`, whose bound is the better one on wide boxes.
`budget` uses proofs to bound availability. `diagnosis` and `shortcomings` explain infeasibility.
A problem with features beyond the paper's gets the proof in `raplib.solvers.proof.plant` or in
`raplib.solvers.proof.table`. The latter also has a first turn at many others; see `choice`.
"""

import contextlib
import warnings
from functools import partial

from raplib.solvers import search, warming
from raplib.solvers.milp import FalseClaim
from raplib.solvers.proof import budget, diagnosis
from raplib.solvers.proof.routes import (
    NewProof,
    default_gap,
    first_effort,
    proof_for,
    starts_with_the_table,
)
from raplib.solvers.proof.series.proof import Proof, beyond_any_cost
from raplib.solvers.proof.table.brief import BriefProof, Turn, TurnOver
from raplib.solvers.run import Run
from raplib.solvers.search.series import schedule

#: The share of the time that the search may take.
_SEARCH_SHARE = 0.4
#: A smaller gap would be lost in rounding.
_LEAST_GAP = 1e-9
#: The cutoff lies this share of the gap below the best cost, so that the gap is safely met.
_SHARE_OF_GAP = 0.9
#: A design refutes a bound that exceeds its cost by more than this share, which is for rounding.
_ROUNDING = 1e-9
#: A proof that ends with fewer seconds left was stopped by the time limit.
_LAST_SECONDS = 1.0


class FalseBoundWarning(RuntimeWarning):
    """A feasible design contradicted a bound, so the proof was discarded and begun again."""


def prove(run: Run, gap: float | None) -> None:
    """Search, then close the gap between the best design and a bound to `gap`."""
    gap = max(default_gap(run) if gap is None else gap, _LEAST_GAP)
    run.bound = 0.0
    if starts_with_the_table(run.layout, run.pipeline.features):
        with contextlib.suppress(TurnOver):
            _attempt(run, gap, partial(BriefProof, turn=Turn(run)))
    if not (run.proven and run.found):
        run.prepare(warming.for_full_proof(run))
    stands = run.proven or _prove_in_full(run, gap)
    if not stands:
        run.notes.append("The integer program's bounds proved false twice, so none is claimed.")
    elif not run.proven and run.left() < _LAST_SECONDS:
        run.notes.append("The time limit was reached before the gap closed.")
    elif not run.proven:
        run.notes.append("The bound could rise no further before the gap closed.")
    run.record()
    if run.proven and not run.found:
        run.notes += diagnosis.causes(run)


def _prove_in_full(run: Run, gap: float) -> bool:
    """Return whether a bound stands."""
    if effort := first_effort(run):
        search.search(run, effort, _SEARCH_SHARE * run.left())
    elif proof_for(run) is Proof:
        schedule.quick_design(run)
    attempts = (partial(proof_for(run), careful=careful) for careful in (False, True))
    return any(_attempt(run, gap, new_proof) for new_proof in attempts)


def _attempt(run: Run, gap: float, new_proof: NewProof) -> bool:
    """Run the proof. If a feasible design contradicts it, withdraw it and return False."""
    try:
        try:
            if run.budget is None:
                _least_cost(run, gap, new_proof)
            else:
                budget.most_available(run, gap, new_proof)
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


def _least_cost(run: Run, gap: float, new_proof: NewProof) -> None:
    """Prove that no design is cheaper than the best by `gap`, or that there is none at all."""
    highest_cutoff = beyond_any_cost(run.layout)

    def cutoff() -> float:
        return min(highest_cutoff, run.cost * (1 - _SHARE_OF_GAP * gap))

    def report(bound: float) -> None:
        run.bound = max(bound, run.bound or 0.0)  # an earlier proof may have got further
        run.record()

    run.proven = new_proof(run, run.layout.spec.allowed, cutoff, gap, report=report).close()

"""The cheapest suppliers for given counts, under shared stock and discounts."""

import time

import numpy as np

from raplib.base.arrays import Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.milp import Program
from raplib.solvers.purchasing.model import PurchaseModel
from raplib.solvers.purchasing.tiers import affordable_tiers, all_tiers

#: A limit on work that, unlike one on time, gives the same answer every time.
_MAX_NODES = 200
#: A purchase must save this share of the cost, so that the one in hand is not found again.
_LEAST_SAVING = 1e-8
#: HiGHS stops within this share of the least cost.
_GAP = 1e-7


def resupply(layout: Layout, q: Ints, paid: float, seconds: float) -> Ints:
    """Quantities with the counts of `q` that cost less than `paid`, or else `q`.

    This is a heuristic, so the caller must have the evaluator judge the result.
    """
    market, counts = layout.market, layout.counts(q)
    offers_by_version = np.diff(market.offer_ptr)
    has_choice = (offers_by_version[counts > 0] > 1).any()
    if paid <= 0 or not has_choice:
        return q
    deadline = time.perf_counter() + seconds
    max_quantities = np.minimum(counts[market.version], market.stock[market.pool]).astype(np.int64)
    spends = np.where(max_quantities > 0, market.fixed_cost + market.unit_cost * max_quantities, 0)
    max_spends = np.bincount(market.supplier, spends, len(layout.suppliers)).astype(float)
    tiers = affordable_tiers(all_tiers(layout, max_spends), paid)
    program = Program()
    purchase = PurchaseModel(
        program, layout, max_quantities, tiers, cutoff=paid, limit_resources=False
    )
    purchase.fix_counts(counts)
    seconds = deadline - time.perf_counter()
    if seconds <= 0:
        return q
    cutoff = paid / purchase.money * (1 - _LEAST_SAVING)
    solution = program.solve(seconds, cutoff, mip_rel_gap=_GAP, mip_max_nodes=_MAX_NODES)
    if solution.interrupted:
        raise KeyboardInterrupt
    if not solution.points:
        return q
    return purchase.read(solution.points[0])

"""The cheapest suppliers for given counts, under shared stock and discounts (13-01 to 13-08)."""

import time

import numpy as np

from raplib.base.arrays import Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.milp import Program

#: A limit on work that, unlike one on time, gives the same answer every time.
_NODES = 200


def resupply(layout: Layout, q: Ints, paid: float, seconds: float) -> Ints:
    """Quantities with the counts of `q` that cost less than `paid`, or else `q`."""
    m, counts, program = layout.market, layout.counts(q), Program()
    if paid <= 0 or not (np.diff(m.offer_ptr)[counts > 0] > 1).any():
        return q
    deadline = time.perf_counter() + seconds
    money = paid / 1000  # HiGHS's tolerances are absolute
    most = np.minimum(counts[m.version], m.stock[m.pool])
    units, ordered = program.variables(most, whole=True), program.variables(most > 0, whole=True)
    for item in np.flatnonzero(counts):
        own = slice(*m.offer_ptr[item : item + 2])
        program.row((units[own], 1), low=counts[item], high=counts[item])
    for o in np.flatnonzero(most):
        program.row((units[o], 1), (ordered[o], -1), low=0)
        program.row((units[o], 1), (ordered[o], -most[o]), high=0)
    for pool in np.flatnonzero(np.bincount(m.pool, most) > m.stock):
        program.row((units[m.pool == pool], 1), high=m.stock[pool])
    for k in range(len(layout.suppliers)):
        tiers, its = slice(*m.tier_ptr[k : k + 2]), (m.supplier == k) & (most > 0)
        unit, fixed = m.unit_cost[its] / money, m.fixed_cost[its] / money
        highest = unit @ most[its] + fixed.sum()
        starts = m.min_spend[tiers] / money * (1 - SUM_SLACK)
        factors, starts = m.factor[tiers][starts <= highest], starts[starts <= highest]
        ends = np.r_[starts[1:], highest]
        ends[:-1] -= 1e-4 * (np.diff(factors) > 0)  # a level that raises the price is not touched
        spend = program.variables(ends.clip(0), factors)
        taken = program.variables(np.ones(len(ends)), whole=True)
        program.row((units[its], unit), (ordered[its], fixed), (spend, -1), low=0, high=0)
        program.row((taken, 1), low=1, high=1)
        for tier, (start, end) in enumerate(zip(starts, ends.clip(0), strict=True)):
            program.row((spend[tier], 1), (taken[tier], -start), low=0)
            program.row((spend[tier], 1), (taken[tier], -end), high=0)
    seconds = deadline - time.perf_counter()
    if seconds <= 0:
        return q
    solution = program.solve(seconds, 1000 * (1 - 1e-8), mip_rel_gap=1e-7, mip_max_nodes=_NODES)
    if solution.interrupted:
        raise KeyboardInterrupt
    return np.rint(solution.points[0][units]).astype(np.int64) if solution.points else q

"""Simulated annealing on the quantities, at one temperature and one set of penalties."""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, leaf
from raplib.evaluation.market import Market, paid, tally
from raplib.evaluation.plant import Plant
from raplib.evaluation.subsystems.arrays import Chains, Subsystems
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.search.moves import (
    LACKING,
    LENGTH,
    Basket,
    Shop,
    apply,
    move,
    scramble,
    uniform,
)
from raplib.solvers.search.upkeep import WORK, Memo, estimate


class Ledger(NamedTuple):
    """Where each system stands. A leading axis of 2 is (now, after the move)."""

    allowed: Floats  # by system: the loss that meets its target
    top: Ints  # its highest rung, 0 without activities
    cost: Floats
    loss: Floats
    rung: Ints
    key: Ints  # by slot, before the move
    touched: Ints  # room for systems
    penalty: Floats  # by system, then by resource: for a unit of excess
    broken: Floats  # likewise: for how many moves it was in excess


class Elite(NamedTuple):
    """The best designs seen, each with other counts."""

    q: Ints
    key: Ints
    rank: Floats  # rows of violation, score and activity cost
    worst: Ints  # one cell: the row to replace next


@inner
def _excess(m: Market, used: Floats, r: int) -> float:
    excess = used[r] - m.limit[r]
    return excess if excess > 1e-11 * (m.limit[r] if m.limit[r] > 0 else 1.0) else 0.0


@inner
def _outlay(m: Market, b: Basket, penalty: Floats) -> float:
    total = paid(m, b.spend)
    for r in range(len(b.used)):
        total += penalty[r] * _excess(m, b.used, r)
    return total


@inner
def _before(rank: Floats, row: int, violation: float, score: float) -> bool:
    return violation < rank[row, 0] or (violation == rank[row, 0] and score < rank[row, 1])


@inner
def _consider(
    plant: Plant, m: Market, theta: Floats, b: Basket, w: Ledger, e: Elite, budget: float
) -> float:
    """Offer the design to the elite; return its score, or infinity if it is not feasible."""
    violation, upkeep, highest, slope = float(b.marks[LACKING]), 0.0, 0.0, 0.0
    for r in range(len(b.used)):
        violation += _excess(m, b.used, r) / (m.limit[r] if m.limit[r] > 0 else 1.0)
    for system in range(len(w.top)):
        loss = w.loss[0, system]
        upkeep, highest = upkeep + w.cost[0, system], max(highest, loss)
        if loss == w.allowed[system] and w.top[system]:
            slope += theta[w.rung[0, system]]
        if budget < 0 and loss > w.allowed[system]:
            violation += math.expm1(-w.allowed[system]) - math.expm1(-loss) + 1e-100
    score = cost = paid(m, b.spend) + upkeep
    if budget >= 0:
        if cost > budget * (1.0 + 10 * SUM_SLACK):
            violation += (cost - budget) / cost
        # Money left over can buy more activity; failing that, it breaks ties.
        gain = (budget - cost) / (slope * highest) if slope and highest <= w.allowed[0] else 0.0
        score = highest * (
            1.0 - max(0.0, min(0.05, gain)) + 1e-12 * cost / (budget + cost + 1e-300)
        )
    row = e.worst[0]
    if _before(e.rank, row, violation, score):
        key = 0
        for system in range(len(w.top)):  # so that like systems in another order are the same
            own = 0
            for slot in range(plant.subsystem_ptr[system], plant.subsystem_ptr[system + 1]):
                own += b.key[slot]
            key += int(np.int64(scramble(np.uint64(own))))
        for i in range(len(e.key)):
            if e.key[i] == key:
                row = i
        if _before(e.rank, row, violation, score):
            e.key[row], e.rank[row, 0], e.rank[row, 1] = key, violation, score
            e.rank[row, 2] = upkeep
            for o in range(len(b.q)):
                e.q[row, o] = b.q[o]
            for i in range(len(e.key)):
                if _before(e.rank, i, e.rank[e.worst[0], 0], e.rank[e.worst[0], 1]):
                    e.worst[0] = i
    return math.inf if violation else score


@leaf
def anneal(
    c: Chains,
    plant: Plant,
    m: Market,
    shelves: Subsystems,
    shop: Shop,
    memo: Memo,
    b: Basket,
    w: Ledger,
    e: Elite,
    budget: float,
    temperature: float,
    moves: int,
    work: float,
) -> tuple[int, float]:
    """Try `moves`, or as many as `work` allows; return how many, and the best feasible score.

    A negative `budget` is none. Once `memo.stop` is set, it drops its move and returns.
    """
    systems, until = len(w.top), memo.meter[WORK] + work
    tally(m, b.q, b.counts, b.spend, b.drawn, b.used)  # rounding errors would pile up
    outlay, best, since, turn = _outlay(m, b, w.penalty[systems:]), math.inf, 0, 0
    for i in range(len(w.broken)):
        w.broken[i] = 0.0
    while True:
        lacking, touched, fine = b.marks[LACKING], 0, True
        if turn == 0:  # the targets or the design may have been changed from outside
            b.marks[LENGTH], touched = 0, systems
            for system in range(systems):
                w.touched[system] = system
        else:
            fine = move(plant, m, shop, b, budget >= 0 or len(b.used) > 0)
            fine = fine and b.marks[LACKING] <= lacking
        if fine:
            new_outlay = _outlay(m, b, w.penalty[systems:])
            spare = outlay - new_outlay - temperature * math.log(1.0 - uniform(b.random))
            for i in range(b.marks[LENGTH]):
                slot = shop.slot[m.version[b.journal[i, 0]]]
                system, fresh = shop.system[slot], b.key[slot] != w.key[slot]
                for j in range(touched):
                    fresh = fresh and w.touched[j] != system
                if fresh:
                    w.touched[touched], touched = system, touched + 1
                    excess = max(0.0, w.loss[0, system] - w.allowed[system])
                    spare += w.cost[0, system] + w.penalty[system] * excess
            if turn == 0 or b.marks[LACKING] < lacking:
                spare = math.inf
            for system in w.touched[:touched]:
                if spare >= 0:
                    cost, loss, rung = estimate(
                        c, plant, shelves, memo, b.counts, b.key, system, w.rung[0, system],
                        w.top[system], w.allowed[system], w.penalty[system], spare,
                    )  # fmt: skip
                    w.cost[1, system], w.loss[1, system], w.rung[1, system] = cost, loss, rung
                    spare -= cost + w.penalty[system] * max(0.0, loss - w.allowed[system])
            fine = spare >= 0 and not memo.stop[0]
        done = turn == moves or (turn > 0 and memo.meter[WORK] > until) or memo.stop[0] != 0
        if not fine:
            for i in range(b.marks[LENGTH] - 1, -1, -1):
                apply(plant, m, shop, b, b.journal[i, 0], -b.journal[i, 1])
        else:
            outlay = new_outlay
            for system in w.touched[:touched]:
                w.cost[0, system], w.loss[0, system] = w.cost[1, system], w.loss[1, system]
                w.rung[0, system] = w.rung[1, system]
            for i in range(b.marks[LENGTH]):
                slot = shop.slot[m.version[b.journal[i, 0]]]
                w.key[slot] = b.key[slot]
            best = min(best, _consider(plant, m, memo.theta, b, w, e, budget))
        if done or turn - since >= 16:
            for i in range(len(w.broken)):
                over = (
                    w.loss[0, i] > w.allowed[i]
                    if i < systems
                    else _excess(m, b.used, i - systems) > 0
                )
                w.broken[i] += over * (turn - since)
            since = turn
        if done:
            return turn, best
        turn += 1

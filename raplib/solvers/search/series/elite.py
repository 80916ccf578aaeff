"""The best solutions that the annealer has seen, for the polish to turn into designs."""

from typing import NamedTuple

from raplib.base.arrays import Floats, Ints, Ints2D
from raplib.base.jit import inner
from raplib.solvers.search.series.random_numbers import hashed


class Merit(NamedTuple):
    """How good a solution is estimated to be. A lower violation wins, and then a lower score."""

    violation: float  # 0 if it is feasible
    score: float  # the cost, or with a budget about the highest loss
    activity_cost: float  # the part of the cost that is only estimated


class Elite(NamedTuple):
    """One row a solution, no two with the same counts. A row not yet used has infinite merits."""

    quantities: Ints2D
    key: Ints  # a hash of the counts
    violation: Floats
    score: Floats
    activity_cost: Floats
    worst: Ints  # one cell: the row to replace next


@inner
def admit(elite: Elite, merit: Merit, quantities: Ints, key: Ints, subsystem_ptr: Ints) -> None:
    """Let a solution replace the row with the same counts, or else the worst, if it is better.

    `quantities` and `key` are those of the `Solution`.
    """
    row = elite.worst[0]
    if not _beats(merit.violation, merit.score, elite, row):
        return
    whole_key = _whole_key(key, subsystem_ptr)
    for other in range(len(elite.key)):
        if elite.key[other] == whole_key:
            row = other
    if not _beats(merit.violation, merit.score, elite, row):
        return

    elite.key[row] = whole_key
    elite.violation[row] = merit.violation
    elite.score[row] = merit.score
    elite.activity_cost[row] = merit.activity_cost
    for offer in range(len(quantities)):
        elite.quantities[row, offer] = quantities[offer]
    for other in range(len(elite.key)):
        worst = elite.worst[0]
        if _beats(elite.violation[worst], elite.score[worst], elite, other):
            elite.worst[0] = other


@inner
def _beats(violation: float, score: float, elite: Elite, row: int) -> bool:
    if violation == elite.violation[row]:
        return score < elite.score[row]
    return violation < elite.violation[row]


@inner
def _whole_key(key: Ints, subsystem_ptr: Ints) -> int:
    """A hash of all counts, which stays the same when like systems trade places."""
    whole = 0
    for system in range(len(subsystem_ptr) - 1):
        own = 0
        for subsystem in range(subsystem_ptr[system], subsystem_ptr[system + 1]):
            own += key[subsystem]
        whole += hashed(own)
    return whole

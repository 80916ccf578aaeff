"""Simulated annealing on the quantities, at one temperature and one set of penalties.

The *energy* that it lowers has two parts:

- the *outlay*: what the suppliers are paid, plus penalties for resources beyond their limits;
- each system's *charge*: its estimated activity cost, plus a penalty for loss beyond its target.

By the Metropolis rule, a move is kept if the energy rises by at most −temperature × log(u), for a
uniform u. That amount is drawn first and the outlay is cheap to find, so the *allowance* that is
left for the charges is known before they are estimated. Most bad moves exceed it early.
"""

import math
from typing import NamedTuple

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, leaf
from raplib.evaluation.market import Market, paid, tally
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.search.series.activity_cost import Estimates, Targets, estimate
from raplib.solvers.search.series.elite import Elite, Merit, admit
from raplib.solvers.search.series.moves import make_move
from raplib.solvers.search.series.points import Estimator
from raplib.solvers.search.series.random_numbers import Stream, uniform
from raplib.solvers.search.series.solution import OFFER, Purchase, SearchSpace, keep, undo

#: The `Conditions.budget` of a search for the least cost.
NO_BUDGET = -1.0
#: Looser than the evaluator's slack, as sums that are updated edit by edit gather more rounding.
_RUNNING_SLACK = 10 * SUM_SLACK
#: The moves between two looks at which constraints are broken. More would blur the count.
_SAMPLING_INTERVAL = 16
#: Keeps a missed target a violation, even where the shortfall rounds to 0.
_LEAST_VIOLATION = 1e-100
#: The most by which unspent money is trusted to lower a loss, as a share of it.
_MOST_GAIN = 0.05
#: The weight of the cost in a score under a budget, where it only breaks ties.
_TIE_BREAK = 1e-12
#: Keeps a divisor above 0.
_TINY = 1e-300


class Conditions(NamedTuple):
    """What stays fixed for one call of `anneal`."""

    temperature: float
    targets: Targets
    resource_penalty: Floats  # by resource: the charge for a unit beyond its limit
    budget: float
    most_moves: int
    most_work: float


class Standing(NamedTuple):
    """How the solution fares."""

    current: Estimates
    trial: Estimates  # after the move on trial, for the systems in `changed`
    changed: Ints  # workspace for a list of systems
    moves_off_target: Floats  # by system: for how many moves of the stage it missed its target
    moves_over_limit: Floats  # by resource: likewise for its limit


@leaf
def anneal(
    space: SearchSpace,
    market: Market,
    estimator: Estimator,
    stage: Conditions,
    solution: Purchase,
    standing: Standing,
    elite: Elite,
    rng: Stream,
) -> tuple[int, float]:
    """Try a stage's moves. Return how many were tried, and the best score of a feasible solution.

    Once the estimator's alarm rings, it undoes the move on trial and returns.
    """
    targets, current, trial = stage.targets, standing.current, standing.trial
    multipliers = estimator.multipliers
    work_limit = estimator.work[0] + stage.most_work
    coupled = stage.budget != NO_BUDGET or len(market.limit) > 0

    # The targets may have changed since the last stage, so every system is estimated afresh.
    _start_stage(market, solution, standing, rng)
    for system in range(len(current.cost)):
        current.cost[system], current.loss[system], current.grid_index[system] = estimate(
            estimator, targets, solution, system, current.grid_index[system], math.inf
        )
    if estimator.stop[0]:
        return 0, math.inf
    outlay = _outlay(market, stage, solution)
    best_score = _offer_to_elite(space, market, multipliers, stage, solution, current, elite)

    moves = sampled = 0
    done = stage.most_moves == 0
    while not done:
        lacking_before = solution.lacking[0]
        accepted = False
        if make_move(space, solution, rng, coupled):
            new_outlay = _outlay(market, stage, solution)
            tolerated_rise = -stage.temperature * math.log(1.0 - uniform(rng))
            allowance = outlay - new_outlay + tolerated_rise
            changed = standing.changed[: _list_changed_systems(space, solution, standing.changed)]
            for system in changed:
                allowance += _charge(targets, current, system)
            if solution.lacking[0] < lacking_before:
                allowance = math.inf  # a step towards min_components is always taken
            for system in changed:
                if allowance >= 0:
                    trial.cost[system], trial.loss[system], trial.grid_index[system] = estimate(
                        estimator, targets, solution, system, current.grid_index[system], allowance
                    )
                    allowance -= _charge(targets, trial, system)
            accepted = allowance >= 0 and not estimator.stop[0]

        if accepted:
            keep(space, solution)
            outlay = new_outlay
            _copy_estimates(trial, current, changed)
            score = _offer_to_elite(space, market, multipliers, stage, solution, current, elite)
            best_score = min(best_score, score)
        else:
            undo(space, solution)

        moves += 1
        done = moves == stage.most_moves or estimator.work[0] > work_limit or estimator.stop[0] != 0
        if done or moves - sampled >= _SAMPLING_INTERVAL:
            _count_broken(market.limit, targets, solution.used, standing, moves - sampled)
            sampled = moves
    return moves, best_score


@inner
def _start_stage(market: Market, solution: Purchase, standing: Standing, rng: Stream) -> None:
    """Sum the orders again, so that rounding errors do not pile up, and clear the counters."""
    tally(
        market, solution.quantities, solution.counts, solution.spend, solution.drawn, solution.used
    )
    for system in range(len(standing.moves_off_target)):
        standing.moves_off_target[system] = 0.0
    for resource in range(len(standing.moves_over_limit)):
        standing.moves_over_limit[resource] = 0.0
    uniform(rng)  # unused; kept so that each seed still gives the design that it gave


@inner
def _over_limit(used: float, limit: float) -> float:
    """By how much the use of a resource exceeds its limit, rounding aside."""
    excess = used - limit
    return excess if excess > _RUNNING_SLACK * (limit if limit > 0 else 1.0) else 0.0


@inner
def _outlay(market: Market, stage: Conditions, solution: Purchase) -> float:
    """What the suppliers are paid, plus the penalties for resources."""
    total = paid(market, solution.spend)
    for resource in range(len(market.limit)):
        excess = _over_limit(solution.used[resource], market.limit[resource])
        total += stage.resource_penalty[resource] * excess
    return total


@inner
def _charge(targets: Targets, estimates: Estimates, system: int) -> float:
    """A system's activity cost, plus the penalty for its excess loss."""
    excess = max(0.0, estimates.loss[system] - targets.allowed_loss[system])
    return estimates.cost[system] + targets.penalty[system] * excess


@inner
def _list_changed_systems(space: SearchSpace, solution: Purchase, systems: Ints) -> int:
    """Put into `systems` those whose counts the move has changed, and return how many."""
    listed = 0
    for row in range(solution.edits[0]):
        subsystem = space.subsystem[solution.journal[row, OFFER]]
        system = space.system[subsystem]
        is_new = solution.key[subsystem] != solution.key_before[subsystem]
        for i in range(listed):
            if systems[i] == system:
                is_new = False
        if is_new:
            systems[listed] = system
            listed += 1
    return listed


@inner
def _copy_estimates(source: Estimates, destination: Estimates, systems: Ints) -> None:
    for system in systems:
        destination.cost[system] = source.cost[system]
        destination.loss[system] = source.loss[system]
        destination.grid_index[system] = source.grid_index[system]


@inner
def _count_broken(
    limit: Floats, targets: Targets, used: Floats, standing: Standing, moves: int
) -> None:
    """Count the last `moves` against each target and limit that is broken now."""
    for system in range(len(targets.allowed_loss)):
        if standing.current.loss[system] > targets.allowed_loss[system]:
            standing.moves_off_target[system] += moves
    for resource in range(len(limit)):
        if _over_limit(used[resource], limit[resource]) > 0:
            standing.moves_over_limit[resource] += moves


@inner
def _offer_to_elite(
    space: SearchSpace,
    market: Market,
    multipliers: Floats,
    stage: Conditions,
    solution: Purchase,
    estimates: Estimates,
    elite: Elite,
) -> float:
    """Let the elite consider the solution. Return its score, or infinity if it is not feasible."""
    merit = _merit(market, multipliers, stage, solution, estimates)
    admit(elite, merit, solution.quantities, solution.key, space.subsystem_ptr)
    return math.inf if merit.violation else merit.score


@inner
def _merit(
    market: Market, multipliers: Floats, stage: Conditions, solution: Purchase, estimates: Estimates
) -> Merit:
    """Judge the solution as the run would, without penalties, but from its estimates."""
    activity_cost = 0.0
    for system in range(len(estimates.cost)):
        activity_cost += estimates.cost[system]
    cost = paid(market, solution.spend) + activity_cost

    violation = float(solution.lacking[0])
    for resource in range(len(market.limit)):
        limit = market.limit[resource]
        violation += _over_limit(solution.used[resource], limit) / (limit if limit > 0 else 1.0)
    if stage.budget != NO_BUDGET:
        if cost > stage.budget * (1.0 + _RUNNING_SLACK):
            violation += (cost - stage.budget) / cost
        return Merit(violation, _budget_score(multipliers, stage, estimates, cost), activity_cost)
    for system in range(len(estimates.loss)):
        loss, allowed = estimates.loss[system], stage.targets.allowed_loss[system]
        if loss > allowed:
            shortfall = math.expm1(-allowed) - math.expm1(-loss)  # in availability
            violation += shortfall + _LEAST_VIOLATION
    return Merit(violation, cost, activity_cost)


@inner
def _budget_score(
    multipliers: Floats, stage: Conditions, estimates: Estimates, cost: float
) -> float:
    """The highest loss of any system, less what the unspent money would take off it."""
    targets, budget = stage.targets, stage.budget
    highest = 0.0
    price_of_loss = 0.0  # what it costs to lower by one unit the losses that sit on the target
    for system in range(len(estimates.loss)):
        highest = max(highest, estimates.loss[system])
        if estimates.loss[system] == targets.allowed_loss[system] and targets.top_index[system] > 0:
            price_of_loss += multipliers[estimates.grid_index[system]]
    gain = 0.0
    if price_of_loss > 0 and highest <= targets.allowed_loss[0]:  # all systems have the same target
        gain = max(0.0, min(_MOST_GAIN, (budget - cost) / (price_of_loss * highest)))
    return highest * (1.0 - gain + _TIE_BREAK * cost / (budget + cost + _TINY))

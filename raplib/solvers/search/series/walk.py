"""Steer the annealer from stage to stage: its temperature, its penalties and its targets."""

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.search.intensities.targets import loss_of
from raplib.solvers.search.series import preparation
from raplib.solvers.search.series.activity_cost import Targets
from raplib.solvers.search.series.annealing import NO_BUDGET, Conditions, anneal

#: The first and the last temperature of a cooling, in typical prices of a unit.
_HOT = 0.5
_COLD = 0.02
#: An order's fixed cost is spread over this many units in that typical price.
_TYPICAL_ORDER = 4
#: Where availability is scarce, this share of a subsystem's penalty weight scales the temperature.
_HEAT_OF_TARGETS = 0.1

#: Penalties are steered so that each is incurred for this share of the moves.
_BROKEN_SHARE = 0.3
#: That share falls to 0 over this last part of a cooling, so that the walk ends feasible.
_RETURNING = 0.25
#: With more systems than this it falls too, so that all of them are on target at times.
_FEW_SYSTEMS = 4
#: How fast a weight follows the difference from that share. A faster one would oscillate.
_STEERING_GAIN = 0.3
#: The bounds of a weight, from which it can still come back within a cooling.
_LIGHTEST = 0.03
_HEAVIEST = 1e9

#: The lowest multiplier, in typical prices of an activity. It buys next to nothing.
_LOWEST_MULTIPLIER = 1e-4
#: The highest one prices the allowed loss at this many times the dearest activity.
_HIGHEST_MULTIPLIER = 1e3
#: Its index is rounded up within blocks of this size, so that a moving target reuses its points.
_INDEX_BLOCK = 8
#: Stands in for the infinite loss that a target of 0 allows.
_ANY_LOSS = 1e9

#: With a budget, all systems have one moving target. This is the loss that it allows at first.
_FIRST_ALLOWED = 0.1
#: After a stage that meets it, it goes to this share of the best loss.
_TIGHTENING = 0.98
#: But that loss counts as at least this share of the allowed one, so that there is no leap.
_TIGHTEST_STEP = 0.25
#: After one that does not, it rises by this share for each such stage in a row, at most doubling.
_LOOSENING = 0.005
#: Far above any subsystem's loss, so loosening further would change nothing.
_MOST_ALLOWED = 1e6


def _typical(values: Floats) -> float:
    """The median of the values above 0, or 0 if there are none."""
    return float(np.median(values[values > 0])) if values.any() else 0.0


class Walk:
    """One solution that wanders, and the `elite` of the best that it has been.

    Parameters
    ----------
    start
        Quantities that keep to stock, max_components and mixing.
    planned_moves
        About how many moves it will try, which sizes the table of points.
    stop
        An `alarm`, after which it makes no move.
    """

    def __init__(
        self,
        layout: Layout,
        start: Ints,
        rng: np.random.Generator,
        *,
        budget: float | None,
        planned_moves: float,
        stop: Ints,
    ) -> None:
        self._layout = layout
        self._budget = budget
        self._set_scales()

        curves = preparation.load_curves(layout)
        tags, empty_keys = preparation.hash_tags(layout, curves, rng)
        multipliers = preparation.multiplier_grid(_LOWEST_MULTIPLIER * self._activity_price)
        self._rng = rng.integers(2**63, size=1, dtype=np.uint64)
        self._space = preparation.search_space(layout, tags)
        self._solution = preparation.solution(layout, self._space, empty_keys, start)
        self._estimator = preparation.estimator(layout, curves, multipliers, planned_moves, stop)
        self._standing = preparation.standing(layout)
        self.elite = preparation.elite(layout)

        # A weight is a penalty without its unit: one for each system, then for each resource.
        self._weights = np.ones(len(layout.systems) + len(layout.resources))
        self._target_weights, self._limit_weights = np.split(self._weights, [len(layout.systems)])
        self._stages_off_target = 0
        if budget is None:
            losses = [loss_of(allowed) for allowed in layout.spec.allowed]
            self._allowed = np.clip(losses, NEGLIGIBLE, _ANY_LOSS)
        else:
            self._allowed = np.full(len(layout.systems), _FIRST_ALLOWED)
        self._standing.current.grid_index[:] = self._index_of(self._unit_price / self._allowed)

    def _set_scales(self) -> None:
        """Find the problem's typical amounts, so that no constant depends on its units."""
        spec, market = self._layout.spec, self._layout.market
        one_of_each = np.ones((1, len(spec.peak)), np.int64)
        (activity_prices,) = self._layout.activity_prices(one_of_each)
        unit_prices = market.unit_cost + market.fixed_cost / _TYPICAL_ORDER
        self._activity_price = _typical(activity_prices) or 1.0
        self._unit_price = _typical(unit_prices) or self._activity_price
        self._dearest_activity = activity_prices.max(initial=0) * spec.max_units.max() or 1.0
        self._unit_use = np.array([_typical(use) or 1.0 for use in market.use.T])
        self._has_activities = np.diff(spec.activity_ptr[spec.subsystem_ptr]) > 0
        self._subsystem_counts = np.diff(spec.subsystem_ptr)

    @property
    def stopped(self) -> bool:
        """Whether its alarm has rung."""
        return bool(self._estimator.stop[0])

    @property
    def work(self) -> float:
        """The work spent on points so far."""
        return self._estimator.work[0]

    def advance(self, cooled: float, most_moves: int, most_work: float) -> int:
        """Anneal for one stage, and return the number of moves tried.

        `cooled` runs from 0 at the start of a cooling to 1 at its end.
        """
        stage = Conditions(
            temperature=self._temperature(cooled),
            targets=self._targets(),
            resource_penalty=self._limit_weights * self._unit_price / self._unit_use,
            budget=NO_BUDGET if self._budget is None else float(self._budget),
            most_moves=most_moves,
            most_work=most_work,
        )
        moves, best_score = anneal(
            self._space,
            self._layout.market,
            self._estimator,
            stage,
            self._solution,
            self._standing,
            self.elite,
            self._rng,
        )
        self._steer_weights(cooled, moves)
        if self._budget is not None:
            self._move_target(best_score)
        return moves

    def _temperature(self, cooled: float) -> float:
        # Where a resource, or availability itself, is scarcer than money, it sets the scale.
        scale = 1 + self._limit_weights.sum()
        none_feasible = self.elite.violation.min() > 0
        if self._budget is not None or none_feasible:
            weight_of_a_subsystem = (self._target_weights / self._subsystem_counts).mean()
            scale = max(scale, _HEAT_OF_TARGETS * weight_of_a_subsystem)
        return scale * self._unit_price * _HOT * (_COLD / _HOT) ** cooled

    def _targets(self) -> Targets:
        unit_of_loss = np.minimum(self._allowed, 1)
        highest = _HIGHEST_MULTIPLIER * self._dearest_activity / unit_of_loss
        end_of_block = self._index_of(highest) | (_INDEX_BLOCK - 1)
        return Targets(
            allowed_loss=self._allowed,
            penalty=self._target_weights * self._unit_price / unit_of_loss,
            top_index=np.where(self._has_activities, end_of_block, 0),
        )

    def _index_of(self, theta: Floats) -> Ints:
        """For each θ, the index of the first multiplier that reaches it, or else of the last."""
        multipliers = self._estimator.multipliers
        return np.minimum(np.searchsorted(multipliers, theta), len(multipliers) - 1)

    def _steer_weights(self, cooled: float, moves: int) -> None:
        """Raise the weight of each constraint that was broken too often, and lower the others."""
        wanted = _BROKEN_SHARE * min(1, (1 - cooled) / _RETURNING)
        wanted *= min(1, _FEW_SYSTEMS / len(self._allowed))
        broken = np.concatenate([self._standing.moves_off_target, self._standing.moves_over_limit])
        self._weights *= np.exp(_STEERING_GAIN * (broken / max(moves, 1) - wanted))
        self._weights /= max(1, self._weights.max() / _HEAVIEST)
        np.maximum(self._weights, _LIGHTEST, out=self._weights)

    def _move_target(self, best_loss: float) -> None:
        """Keep the common target at the edge of what the budget buys."""
        allowed = self._allowed[0]
        if best_loss <= allowed:
            self._stages_off_target = 0
            allowed = _TIGHTENING * max(best_loss, _TIGHTEST_STEP * allowed)
        else:
            self._stages_off_target += 1
            allowed *= 1 + min(1.0, _LOOSENING * self._stages_off_target)
        self._allowed[:] = min(max(allowed, NEGLIGIBLE), _MOST_ALLOWED)

"""Roughly how often a component is in its lowest state: enough to tell a slip in its rates."""

import math

import numpy as np

#: Each squaring doubles the time. This many reach the steady state of any sensible chain.
_SQUARINGS_TO_STEADY = 200
#: Steps this much shorter than the fastest move give about three correct digits.
_STEPS_PER_MOVE = 1024


def share_down_at_most(rates: dict[tuple[int, int], float], lowest: int) -> float:
    """A bound without linear algebra: the state fills no faster than by its fastest way in."""
    entering = max((rate for (_, end), rate in rates.items() if end == lowest), default=0.0)
    leaving = sum(rate for (start, _), rate in rates.items() if start == lowest)
    return entering / (entering + leaving) if entering else 0.0


def share_down(rates: dict[tuple[int, int], float], states: list[int], time: float) -> float:
    """The probability of the first state at `time`, from the last. NaN is the steady state."""
    position = {state: i for i, state in enumerate(states)}
    moves = np.zeros((len(states), len(states)))
    for (start, end), rate in rates.items():
        moves[position[start], position[end]] = rate
    leaving = moves.sum(axis=1)
    steps_per_time = _STEPS_PER_MOVE * float(leaving.max())
    if math.isnan(time):
        squarings = _SQUARINGS_TO_STEADY
        step = moves / steps_per_time
    else:
        squarings = math.ceil(math.log2(max(1.0, time * steps_per_time)))
        step = moves * (time / 2**squarings)
    step += np.diag(1 - step.sum(axis=1))
    for _ in range(squarings):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)  # or rounding errors would double each time
    return float(step[-1, 0])

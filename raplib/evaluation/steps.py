"""Performances and demands as whole numbers of one step, so that sums compare exactly."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from raplib.model.system import Subsystem
from raplib.model.tolerances import least_performance
from raplib.model.ugf import exact

#: The sum of two such numbers still fits in 64 bits.
_MAX_STEPS = 2**61


class Steps(NamedTuple):
    """One subsystem's numbers. A performance beyond the peak demand counts as that demand."""

    performances: tuple[tuple[int, ...], ...]  # by version and state
    demands: tuple[int, ...]  # the least that meets each level
    size: Fraction  # of one step


def common_step(values: Sequence[float | Fraction]) -> Fraction:
    """The largest number of which all the decimals are whole multiples; 0 if they are all 0."""
    decimals = [exact(value) for value in values]
    scale = math.lcm(*(value.denominator for value in decimals))
    return Fraction(math.gcd(*(int(value * scale) for value in decimals)), scale)


def in_steps(subsystem: Subsystem) -> Steps:
    performances = tuple(
        tuple(component.performance[state] for state in component.states)
        for component in subsystem.components.values()
    )
    return _in_steps(performances, subsystem.demands)


@functools.lru_cache(maxsize=256)  # exact fractions are slow, and the same numbers come often
def _in_steps(performances: tuple[tuple[float, ...], ...], demands: tuple[float, ...]) -> Steps:
    step = common_step([g for version in performances for g in version]) or Fraction(1)
    if exact(demands[-1]) / step > _MAX_STEPS:
        # Beyond 18 digits, round so that whatever meets a demand still does.
        step = Fraction(10) ** math.ceil(math.log10(demands[-1]) - math.log10(_MAX_STEPS))
    levels = tuple(math.ceil(least_performance(exact(demand)) / step) for demand in demands)

    def counted(performance: float) -> int:
        return min(levels[-1], math.ceil(exact(performance) / step))

    return Steps(tuple(tuple(map(counted, version)) for version in performances), levels, step)

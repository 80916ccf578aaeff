"""Subsystems in series: a demand is met when every one of them meets it (Eq. 10-12)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, floats, ints, pointers
from raplib.base.jit import kernel
from raplib.evaluation.structures.structure import Availability, Contents, Structure, availability
from raplib.model.system import System


class Series(Structure):
    """Systems whose subsystems are in series."""

    feature = "subsystems in series"

    def __init__(self, systems: Sequence[System]) -> None:
        self._subsystems = ints(len(system.subsystems) for system in systems)
        self._level_ptr = pointers(len(system.shares) for system in systems)
        self._share = floats(share for system in systems for share in system.shares)

    def __call__(self, contents: Contents) -> Availability:
        return self.of_misses(contents.missed)

    def of_misses(self, missed: Floats) -> Availability:
        return Availability(*_in_series(self._subsystems, self._level_ptr, self._share, missed))

    def outage_frequencies(self, contents: Contents, outage_rates: Floats) -> Floats:
        missed = contents.missed[0]
        ends = (self._subsystems * np.diff(self._level_ptr)).cumsum()[:-1]
        shares = np.split(self._share, self._level_ptr[1:-1])
        frequencies = []
        for share, own, rates in zip(
            shares, np.split(missed, ends), np.split(outage_rates, ends), strict=True
        ):
            all_meet = (1 - own.reshape(-1, len(share))).prod(axis=0)
            frequencies.append(share @ (all_meet * rates.reshape(-1, len(share)).sum(axis=0)))
        return floats(frequencies)


def each_alone(systems: Sequence[System]) -> Series:
    """Every subsystem as a system of its own."""
    return Series([replace(s, subsystems=(own,)) for s in systems for own in s.subsystems])


@kernel
def _in_series(
    subsystems: Ints, level_ptr: Ints, share: Floats, missed: Floats2D
) -> tuple[Floats, Floats]:
    """Weigh the demand levels by their shares of the time."""
    up = np.empty((len(missed), len(subsystems)))
    down = np.empty((len(missed), len(subsystems)))
    for d in range(len(missed)):
        first_column = 0
        for system in range(len(subsystems)):
            levels = level_ptr[system + 1] - level_ptr[system]
            mean_met = mean_missed = 0.0
            for level in range(levels):
                all_meet, any_misses = 1.0, 0.0
                for subsystem in range(subsystems[system]):
                    misses = missed[d, first_column + subsystem * levels + level]
                    all_meet *= 1.0 - misses
                    any_misses += (1.0 - any_misses) * misses
                mean_met += share[level_ptr[system] + level] * all_meet
                mean_missed += share[level_ptr[system] + level] * any_misses
            up[d, system] = availability(mean_met, mean_missed)
            down[d, system] = min(1.0, mean_missed)
            first_column += subsystems[system] * levels
    return up, down

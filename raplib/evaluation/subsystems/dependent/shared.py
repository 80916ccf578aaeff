"""The subsystems that share a system's crews. Their one chain is often too large to take whole."""

import math
import weakref
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from raplib.base.arrays import Floats, Ints, pointers
from raplib.evaluation.subsystems.dependent import solving
from raplib.evaluation.subsystems.dependent.group import MAX_STATES, Group, Solved
from raplib.evaluation.subsystems.dependent.lumping import BEYOND, TooLarge, state_count
from raplib.evaluation.subsystems.dependent.measures import Measures
from raplib.evaluation.subsystems.dependent.product_form import Polynomials, ProductForm
from raplib.evaluation.subsystems.dependent.solving import Generator
from raplib.evaluation.subsystems.dependent.workload import time_to_clear, workload
from raplib.model.system import Subsystem

#: A chain with more states than this is cut off at some number of units down.
_WHOLE_STATES = 4000
#: The states left out may overstate the unavailability by the first share of it, or, where the
#: limit on states allows no better, by the second.
_AIMED_ERROR = 1e-9
MAX_ERROR = 1e-4
#: Each further try keeps at least this many times the states, so that the last takes most time.
_GROWTH = 3

_Found = TypeVar("_Found")


class SharedCrew:
    """Uses the product form where it applies, and otherwise the chain, whole or cut off."""

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self.group = Group(subsystems)
        self._members = [Group([subsystem]) for subsystem in subsystems]
        self._activity_ptr = pointers(len(subsystem.activities) for subsystem in subsystems)
        self._product_form = ProductForm(self._members)

    def _by_member(self, counts: Ints, intensities: Floats) -> list[tuple[Ints, Floats]]:
        own_counts = np.split(counts, self.group.units.version_ptr[1:-1])
        return list(zip(own_counts, np.split(intensities, self._activity_ptr[1:-1]), strict=True))

    def measure(self, counts: Ints, intensities: Floats) -> Measures:
        found = self._product_form.measure(self._by_member(counts, intensities))
        return found or self.solve(counts, intensities)[1]

    def polynomials(self, counts: Ints, intensities: Floats) -> list[Polynomials] | None:
        """By subsystem, if the product form applies."""
        return self._product_form.polynomials(self._by_member(counts, intensities))

    def solve(self, counts: Ints, intensities: Floats) -> tuple[Solved, Measures]:
        """The chain, with as many states as the accuracy of a series needs."""

        def judge(solved: Solved, beyond: float) -> tuple[Measures, float]:
            found = self.group.measure(solved, counts, beyond)
            return found, float(found.missed.max(axis=0) @ self.group.records[0].shares)

        solved, _, found = self.solve_for(counts, intensities, judge)
        return solved, found

    def solve_for(
        self,
        counts: Ints,
        intensities: Floats,
        judge: Callable[[Solved, float], tuple[_Found, float]],
    ) -> tuple[Solved, float, _Found]:
        """The chain, the chance of the states that are left out, and what `judge` makes of both.

        `judge` also gives the unavailability, against which that chance must be small.
        """
        group, units = self.group, int(counts.sum())
        sizes = [state_count(group.units, counts, down) for down in range(units + 1)]
        clearing = math.inf
        if sizes[-1] > _WHOLE_STATES and group.time is None:
            clearing = self._time_to_clear(counts, intensities)
        can_cut = sizes[-1] > _WHOLE_STATES and (group.time is not None or clearing < math.inf)
        deepest = int(np.searchsorted(sizes, MAX_STATES, "right")) - 1
        max_down = min(deepest, int(np.searchsorted(sizes, _WHOLE_STATES)))
        while can_cut and max_down < units:
            solved, beyond = self._cut_off(counts, intensities, max_down, clearing)
            found, unavailability = judge(solved, beyond)
            if beyond <= (MAX_ERROR if max_down == deepest else _AIMED_ERROR) * unavailability:
                return solved, beyond, found
            if max_down == deepest:
                raise TooLarge
            max_down = min(deepest, int(np.searchsorted(sizes, _GROWTH * sizes[max_down])))
        solved = group.solve(counts, intensities)
        return solved, 0.0, judge(solved, 0.0)[0]

    def _time_to_clear(self, counts: Ints, intensities: Floats) -> float:
        loads = []
        for member, (n, x) in zip(self._members, self._by_member(counts, intensities), strict=True):
            rates = member.rates.at(x)
            loads.append(workload(member.units, member.chain(n), rates, rates))
        return time_to_clear(loads)

    def _cut_off(
        self, counts: Ints, intensities: Floats, max_down: int, clearing: float
    ) -> tuple[Solved, float]:
        """Solve the chain with one state for all that are left out; return its chance too.

        That state counts as down. At a finite time it is never left. In the steady state it leads
        back to new after `clearing` hours, which is longer than the real chain would take. Either
        way the real unavailability is at most the one found, and at least that less this chance.
        """
        chain = self.group.chain(counts, max_down)
        rate = chain.weight * self.group.rates.at(intensities)[chain.edge]
        extra = len(chain.buckets)
        generator = Generator(
            move_ptr=np.append(chain.move_ptr, len(rate) + 1),
            target=np.append(np.where(chain.target == BEYOND, extra, chain.target), 0),
            rate=np.append(rate, 1 / clearing),
        )
        p = solving.probabilities(generator, self.group.time)
        return Solved(chain, rate, p[:extra]), float(p[extra])


#: A crew keeps its subsystems alive, so their ids stay theirs for as long as it is here.
_IN_USE: weakref.WeakValueDictionary[tuple[int, ...], SharedCrew] = weakref.WeakValueDictionary()


def crew_of(subsystems: Sequence[Subsystem]) -> SharedCrew:
    """One object for all that ask, so that they share its chains, which are slow to build."""
    key = tuple(map(id, subsystems))
    return _IN_USE.get(key) or _IN_USE.setdefault(key, SharedCrew(subsystems))

"""One diagram whose subsystems do not depend on each other, from a design to its availability."""

import numpy as np

from raplib.base.arrays import Floats, Ints, floats, pointers
from raplib.evaluation.structures.diagrams.grids import Grids
from raplib.evaluation.structures.diagrams.network import Network
from raplib.evaluation.subsystems.mixed import Mixed, columns
from raplib.model.system import System

#: The least chance given to a miss that can happen; the true one may be too small for a float.
_LEAST_CHANCE = 1e-290
#: Below this a product of chances may have been lost to rounding.
_SUSPECT = 1e-280


def shares_by_flow(flows: Ints, levels: Ints, shares: Floats) -> Floats:
    """Two columns: for each flow, the shares of the time in which it is enough, and is not."""
    levels_met = np.searchsorted(levels, flows, "right")
    met, missed = np.append(0, shares.cumsum()), np.append(shares[::-1].cumsum()[::-1], 0)
    return np.column_stack([met[levels_met], missed[levels_met]])


class Flows:
    """Subsystems that share crews are left to the subclass in `crews`."""

    def __init__(self, system: System, grids: Grids, network: Network) -> None:
        self._network = network
        self._shares = shares_by_flow(network.flows, grids.levels, floats(system.shares))
        self._records = [grid.subsystem for grid in grids.subsystems]
        self._version_ptr = pointers(len(record.components) for record in self._records)
        self._activity_ptr = pointers(len(record.activities) for record in self._records)
        self._alone = np.flatnonzero([not record.shares_crews for record in self._records])
        self._kinds = Mixed([self._records[s] for s in self._alone])
        self._versions = columns(self._version_ptr, self._alone)
        self._activities = columns(self._activity_ptr, self._alone)
        # Each demand lies between two values: the column of the one below, and of each last value.
        self._top = network.value_ptr[self._alone + 1] - 1
        self._below = np.setdiff1d(columns(network.value_ptr, self._alone), self._top)

    def __call__(self, counts: Ints, intensities: Floats) -> Floats:
        """One row a design, with its availability and its unavailability."""
        return self.judged(self.chances(counts, intensities))

    def chances(self, counts: Ints, intensities: Floats) -> Floats:
        """One row a design: by subsystem and value, the chance that it delivers that."""
        own = counts.take(self._versions, 1), intensities.take(self._activities, 1)
        return self._by_value(self._kinds(*own).missed, total=1.0).clip(0)

    def outage_frequency(self, counts: Ints, intensities: Floats) -> float:
        """Of one design. It is the rate at which falls in performance raise the unavailability."""
        chances = self.chances(counts[None], intensities[None])
        return float(self._harm_of_falls(chances)[0] @ self._falls(counts, intensities))

    def judged(self, chances: Floats) -> Floats:
        """For each row of `chances`, the availability and the unavailability."""
        found = self._network(chances) @ self._shares
        suspect = np.flatnonzero(found[:, 1] < _SUSPECT)
        if len(suspect):
            can_miss = self._network(np.sign(chances[suspect])) @ self._shares[:, 1] != 0
            found[suspect, 1] = np.maximum(found[suspect, 1], _LEAST_CHANCE * can_miss)
        return found

    def _harm_of_falls(self, chances: Floats) -> Floats:
        """By row, subsystem and demand: the unavailability just below it, less that at it."""
        missed = self._network.given_each_value(chances, self._shares[:, 1].copy())
        return (missed[:, self._below] - missed[:, self._below + 1]).clip(0)

    def _by_value(self, below: Floats, total: float) -> Floats:
        """From the amount below each demand, that at each value."""
        found = np.zeros((len(below), self._network.value_ptr[-1]))
        found[:, self._top] = total
        found[:, self._below] = below
        found[:, self._below + 1] -= below
        return found

    def _falls(self, counts: Ints, intensities: Floats) -> Floats:
        """By subsystem and demand, how often it goes from meeting that to missing it."""
        own = counts[self._versions], intensities[self._activities]
        met = 1 - self._kinds(own[0][None], own[1][None]).missed[0]
        return met * self._kinds.outage_rates(*own)

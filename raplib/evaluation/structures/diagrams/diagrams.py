"""The structure of systems that are not a plain series."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from raplib.base.arrays import Floats, Ints, floats, pointers
from raplib.errors import TooLargeError
from raplib.evaluation.structures.diagrams.crews import FlowsWithCrews
from raplib.evaluation.structures.diagrams.flows import Flows
from raplib.evaluation.structures.diagrams.grids import TooWide, grids_of
from raplib.evaluation.structures.diagrams.network import MAX_CELLS, network_for
from raplib.evaluation.structures.structure import Availability, Contents, Structure, rounded
from raplib.model.system import System

#: One network serves all designs if no subsystem has more values, and no join more cells. A wider
#: one is slower than a narrow one for each design.
_SHARED_VALUES = 400
_SHARED_CELLS = 2_000_000
#: The most values below the peak demand that one subsystem of one design may deliver.
MAX_VALUES = 20_000
#: The networks of so many designs are kept, as solvers come back with other intensities.
_KEPT = 4


class Diagrams(Structure):
    """Systems that deliver the maximum flow through a block diagram."""

    feature = "block diagrams"

    @staticmethod
    def applies(system: System) -> bool:
        return not system.is_series

    def __init__(self, systems: Sequence[System]) -> None:
        self._diagrams = [_Diagram(system) for system in systems]
        self._version_ptr = pointers(
            sum(len(own.components) for own in system.subsystems) for system in systems
        )
        self._activity_ptr = pointers(
            sum(len(own.activities) for own in system.subsystems) for system in systems
        )

    def __call__(self, contents: Contents) -> Availability:
        found = [diagram(counts, x) for diagram, counts, x in self._each(contents)]
        return rounded(*np.transpose(found))

    def outage_frequencies(self, contents: Contents, outage_rates: Floats) -> Floats:
        return floats(
            diagram.flows_for(counts[0]).outage_frequency(counts[0], x[0])
            for diagram, counts, x in self._each(contents)
        )

    def _each(self, contents: Contents) -> Iterator[tuple["_Diagram", Ints, Floats]]:
        counts = np.split(contents.counts, self._version_ptr[1:-1], axis=1)
        intensities = np.split(contents.intensities, self._activity_ptr[1:-1], axis=1)
        return zip(self._diagrams, counts, intensities, strict=True)


class _Diagram:
    """One system. Where all designs together have too many values, each gets its own network."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._kept = functools.lru_cache(_KEPT)(self._of_one_design)

    def __call__(self, counts: Ints, intensities: Floats) -> Floats:
        if self._shared is not None:
            return self._shared(counts, intensities)
        found = np.empty((len(counts), 2))
        for d, own in enumerate(counts):
            found[d] = self.flows_for(own)(own[None], intensities[d : d + 1])[0]
        return found

    def flows_for(self, counts: Ints) -> Flows:
        return self._shared or self._kept(counts.tobytes())

    @functools.cached_property
    def _shared(self) -> Flows | None:
        try:
            return self._flows(None, _SHARED_VALUES, _SHARED_CELLS)
        except TooWide:
            return None

    def _of_one_design(self, counts: bytes) -> Flows:
        try:
            return self._flows(np.frombuffer(counts, np.int64), MAX_VALUES, MAX_CELLS)
        except TooWide:
            raise too_wide(self._system) from None

    def _flows(self, counts: Ints | None, max_values: int, max_cells: int) -> Flows:
        system = self._system
        grids = grids_of(system, counts, max_values)
        values = [grid.values for grid in grids.subsystems]
        network = network_for(system.module, values, grids.levels, max_cells)
        shares_crews = any(subsystem.shares_crews for subsystem in system.subsystems)
        return (FlowsWithCrews if shares_crews else Flows)(system, grids, network)


def too_wide(system: System) -> TooLargeError:
    table = "paths" if system.diagram and system.diagram.paths else "connections"
    return TooLargeError(
        f"Table {table}: the diagram of system {system.name!r} is too wide to evaluate exactly "
        f"under this design. At one place, the distinct states so far times the values of the next "
        f"subsystem are more than {MAX_CELLS:,}, or one subsystem has more than {MAX_VALUES:,} "
        "values. Round the performances to fewer distinct values, or use fewer cross-connections."
    )

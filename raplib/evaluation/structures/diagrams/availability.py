"""The structure of systems that are not a plain series."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from raplib.base.arrays import Floats, Ints, floats, pointers
from raplib.errors import TooLargeError
from raplib.evaluation.structures.diagrams.crews import FlowsWithCrews
from raplib.evaluation.structures.diagrams.flows import Flows
from raplib.evaluation.structures.diagrams.grids import Grids, TooWide, grids_of
from raplib.evaluation.structures.diagrams.network import MAX_CELLS, Network, network_for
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
        self._diagrams = [_OneDiagram(system) for system in systems]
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

    def _each(self, contents: Contents) -> Iterator[tuple["_OneDiagram", Ints, Floats]]:
        counts = np.split(contents.counts, self._version_ptr[1:-1], axis=1)
        intensities = np.split(contents.intensities, self._activity_ptr[1:-1], axis=1)
        return zip(self._diagrams, counts, intensities, strict=True)


class _OneDiagram:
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
            laid_out = _laid_out(self._system, None, _SHARED_VALUES, _SHARED_CELLS)
            return flows_of(self._system, *laid_out)
        except TooWide:
            return None

    def _of_one_design(self, counts: bytes) -> Flows:
        return flows_of(self._system, *for_design(self._system, np.frombuffer(counts, np.int64)))


def for_design(system: System, counts: Ints) -> tuple[Grids, Network]:
    """For one design's counts by version. They hold for any rates and any time."""
    try:
        return _laid_out(system, counts, MAX_VALUES, MAX_CELLS)
    except TooWide:
        raise too_wide(system) from None


def _laid_out(
    system: System, counts: Ints | None, max_values: int, max_cells: int
) -> tuple[Grids, Network]:
    grids = grids_of(system, counts, max_values)
    values = [grid.values for grid in grids.subsystems]
    return grids, network_for(system.module, values, grids.levels, max_cells)


def flows_of(system: System, grids: Grids, network: Network) -> Flows:
    shares_crews = any(grid.subsystem.shares_crews for grid in grids.subsystems)
    return (FlowsWithCrews if shares_crews else Flows)(system, grids, network)


def too_wide(system: System) -> TooLargeError:
    table = "paths" if system.diagram and system.diagram.paths else "connections"
    return TooLargeError(
        f"Table {table}: the diagram of system {system.name!r} is too wide to evaluate exactly "
        "under this design. The distinct states at one place, times the values of the next "
        f"subsystem, must stay well within {MAX_CELLS:,}, and one subsystem's values within "
        f"{MAX_VALUES:,}. Round the performances to fewer distinct values, or use fewer "
        "cross-connections."
    )

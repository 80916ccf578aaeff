"""Whether a block diagram can carry a load, by methods that `raplib.evaluate` does not use.

Capacities and loads are shares of the peak demand. Their rounding is a thousand times smaller than
the share by which a demand may be missed.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from raplib.errors import InputError

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

#: Histories come back to the same capacities, so this many answers are remembered.
_REMEMBERED = 200_000
#: The search for the least cut goes through at most this many sets of paths.
_MOST_SETS = 200_000
#: That search holds about this many numbers at a time.
_BATCH_CELLS = 10_000_000


class FlowRule(ABC):
    """How a system's subsystems are joined, where they are not simply in series."""

    def __init__(self) -> None:
        self._known: dict[bytes, bool] = {}

    def carries(self, capacities: Floats, loads: Floats) -> Flags:
        """For each run, from a row of capacities by subsystem and from its load."""
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        keys = [row.tobytes() for row in np.column_stack([capacities, loads])]
        new = {key: run for run, key in enumerate(keys) if key not in self._known}
        if runs := list(new.values()):
            found = self._decide(capacities[runs], loads[runs])
            self._known.update(zip(new, found.tolist(), strict=True))
        return np.array([self._known[key] for key in keys], bool)

    @abstractmethod
    def _decide(self, capacities: Floats, loads: Floats) -> Flags:
        """As `carries`, for runs that have not been seen."""


class Arrows(FlowRule):
    """Subsystem i is a pipe from node 2i to node 2i + 1, and an arrow is a pipe without a limit."""

    def __init__(self, arrows: Sequence[tuple[str, str]], names: Sequence[str]) -> None:
        super().__init__()
        self._source, self._sink = 2 * len(names), 2 * len(names) + 1
        way_in = {name: 2 * i for i, name in enumerate(names)} | {"output": self._sink}
        way_out = {name: 2 * i + 1 for i, name in enumerate(names)} | {"input": self._source}
        pipes = [(2 * i, 2 * i + 1) for i in range(len(names))]
        pipes += [(way_out[tail], way_in[head]) for tail, head in arrows]
        # Pipe k is edge 2k, and edge 2k + 1 takes flow back out of it.
        self._ends = [node for start, end in pipes for node in (end, start)]
        self._leaving = defaultdict(list)
        for edge in range(len(self._ends)):
            self._leaving[self._ends[edge ^ 1]].append(edge)

    def _decide(self, capacities: Floats, loads: Floats) -> Flags:
        """One run's flow also serves all runs with room for it, and its cut may stop others."""
        carried = np.zeros(len(loads), bool)
        undecided = np.argsort(-loads, kind="stable")
        while len(undecided):
            run, others = undecided[0], undecided[1:]
            used, cut = self._send(capacities[run].tolist(), float(loads[run]))
            if cut is None:
                decided = (capacities[others] >= used).all(axis=1)
                carried[run] = carried[others[decided]] = True
            else:
                decided = capacities[others[:, None], cut].sum(axis=1) < loads[others]
            undecided = others[~decided]
        return carried

    def _send(self, capacities: list[float], load: float) -> tuple[Floats, NDArray | None]:
        """Send the load along shortest ways, as Edmonds and Karp do.

        Returns what each subsystem carries, and a cut that is too small if the load does not pass.
        """
        room = [np.inf, 0.0] * (len(self._ends) // 2)
        room[: 2 * len(capacities) : 2] = capacities
        cut = None
        while load > 0 and cut is None:
            reached_by = self._search(room)
            if self._sink not in reached_by:
                entered = [i for i in range(len(capacities)) if 2 * i in reached_by]
                cut = np.array([i for i in entered if 2 * i + 1 not in reached_by], np.int64)
                continue
            way, node = [], self._sink
            while node != self._source:
                way.append(reached_by[node])
                node = self._ends[way[-1] ^ 1]
            sent = min(load, *(room[edge] for edge in way))
            for edge in way:
                room[edge] -= sent
                room[edge ^ 1] += sent
            load -= sent
        return np.minimum(room[1 : 2 * len(capacities) : 2], capacities), cut

    def _search(self, room: list[float]) -> dict[int, int]:
        """Each node that more flow can reach, and the edge by which it first does."""
        reached_by, queue = {self._source: -1}, [self._source]
        for node in queue:  # the list grows meanwhile
            for edge in self._leaving[node]:
                if room[edge] > 0 and self._ends[edge] not in reached_by:
                    reached_by[self._ends[edge]] = edge
                    queue.append(self._ends[edge])
        return reached_by


class Paths(FlowRule):
    """The flow is the least summed capacity of any subsystems that block every path.

    Some subsystem of the shortest path is among them. Each is tried, with the paths that it leaves.
    """

    def __init__(self, paths: Sequence[Sequence[str]], names: Sequence[str]) -> None:
        super().__init__()
        members = sorted(([names.index(name) for name in path] for path in paths), key=len)
        blocks = [
            sum(1 << k for k, path in enumerate(members) if i in path) for i in range(len(names))
        ]
        # A set of paths is a number's bits. Its choices are a subsystem, and the paths then left.
        self._all = 2 ** len(members) - 1
        choices: dict[int, list[tuple[int, int]]] = {}
        waiting = [self._all]
        while waiting:
            if (left := waiting.pop()) and left not in choices:
                shortest = members[(left & -left).bit_length() - 1]
                choices[left] = [(i, left & ~blocks[i]) for i in shortest]
                waiting += [rest for _, rest in choices[left]]
            if len(choices) > _MOST_SETS:
                raise InputError(
                    f"Table paths: the {len(paths):,} paths of one system are too many to "
                    "simulate. Give its diagram as arrows, in the table connections."
                )
        self._choices = sorted(choices.items())  # so every set comes after its subsets

    def _decide(self, capacities: Floats, loads: Floats) -> Flags:
        batches = min(len(loads), 1 + len(loads) * len(self._choices) // _BATCH_CELLS)
        flows = [self._least_cut(batch.T.copy()) for batch in np.array_split(capacities, batches)]
        return np.concatenate(flows) >= loads

    def _least_cut(self, by_subsystem: Floats) -> Floats:
        least = {0: np.zeros(by_subsystem.shape[1])}
        for left, choices in self._choices:
            least[left] = np.min([by_subsystem[i] + least[rest] for i, rest in choices], axis=0)
        return least[self._all]

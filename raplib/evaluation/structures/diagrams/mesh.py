"""The decision diagram of a mesh, which takes in one part at a time.

A cut is *open* when some of its parts have been taken in and others have not. A node says how much
each open cut carries so far. Outcomes with the same node have the same future, so the work follows
the number of nodes side by side, the *width*, and not the product of the parts' values.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from raplib.base.arrays import Ints, ints
from raplib.evaluation.structures.diagrams.distinct import distinct_rows
from raplib.evaluation.structures.diagrams.grids import TooWide

_Cuts = tuple[frozenset[int], ...]
#: The search for an order looks at about this many cuts in all: some hundredths of a second.
_ORDERING_WORK = 60_000
#: The least number of parts that are tried for each place in the order.
_LEAST_CANDIDATES = 3
#: A mesh may have this many open cuts before they count towards the limit on its cells.
_FREE_COLUMNS = 25
#: The most numbers in the nodes of one level. With their copies they take 400 megabytes.
_MAX_NUMBERS = 12_000_000


@functools.lru_cache(maxsize=64)
def narrow_order(cuts: _Cuts, parts: int) -> tuple[int, ...]:
    """An order that keeps few cuts open, by beam search. The parts come roughly in order."""
    masks = [sum(1 << part for part in cut) for cut in cuts]
    tries = _ORDERING_WORK // (len(cuts) * parts)  # for each place
    candidates = max(_LEAST_CANDIDATES, min(parts, tries))
    beam: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, ())]
    for _ in range(parts):
        best: dict[int, tuple[float, int, tuple[int, ...]]] = {}
        for work, taken, order in beam:
            for part in [part for part in range(parts) if part not in order][:candidates]:
                now = taken | 1 << part
                if now not in best:  # the beam is sorted, so the first way here is the best
                    best[now] = (
                        work + 2.0 ** min(500, _kinds_open(masks, now)),
                        now,
                        (*order, part),
                    )
        beam = sorted(best.values())[: max(1, tries // candidates)]
    return beam[0][2]


def _kinds_open(cuts: Sequence[int], taken: int) -> int:
    """How many numbers a node needs: pasts that share all their futures need only one."""
    futures = defaultdict(set)
    for cut in cuts:
        if cut & taken and cut & ~taken:
            futures[cut & taken].add(cut & ~taken)
    return len({frozenset(own) for own in futures.values()})


class MeshBuilder:
    """Holds the nodes of one level: a row for each, and a column for each rest of an open cut.

    The first column is for the cuts that are closed, so at the end it is the flow. `rounded` lowers
    a flow to the highest value that matters.
    """

    def __init__(
        self, cuts: _Cuts, peak: int, rounded: Callable[[Ints], Ints], max_cells: int
    ) -> None:
        self._unopened, self._peak = list(cuts), peak
        self._rounded, self._max_cells = rounded, max_cells
        self._rests: list[frozenset[int]] = [frozenset()]
        self._nodes = np.full((1, 1), peak)

    @property
    def flows(self) -> Ints:
        """By node, once every part has been taken in."""
        return self._nodes[:, 0]

    def take_in(self, part: int, values: Ints) -> Ints:
        """Go to the next level. Returns, by node and by the part's value, the node there."""
        opened = [cut for cut in self._unopened if part in cut]
        self._unopened = [cut for cut in self._unopened if part not in cut]
        sources = self._rests + opened
        self._rests = list(dict.fromkeys(rest - {part} for rest in sources))
        cells = len(self._nodes) * len(values)
        if cells * max(1, len(self._rests) / _FREE_COLUMNS) > self._max_cells:
            raise TooWide
        without, through = self._carried(part, sources)

        def columns(node: Ints, value: Ints) -> Iterator[Ints]:
            closed = self._rounded(np.minimum(without[0][node], through[0][node] + value))
            yield closed.ravel()
            for one, other in zip(without[1:], through[1:], strict=True):
                yield np.minimum(np.minimum(one[node], other[node] + value), closed).ravel()

        number, first = distinct_rows(columns(np.arange(len(self._nodes))[:, None], values))
        if len(first) * len(self._rests) > _MAX_NUMBERS:
            raise TooWide
        node, value = np.divmod(first, len(values))
        self._nodes = np.array(list(columns(node, values[value]))).T
        return number.reshape(-1, len(values))

    def _carried(self, part: int, sources: list[frozenset[int]]) -> tuple[Ints, Ints]:
        """By new column and node, the least carried by cuts without the part, and by those with it.

        A cut whose rest lies within another's and carries less makes that other one irrelevant. So
        each column takes the least over all such cuts, which makes more nodes equal.
        """
        known = len(self._nodes.T)
        holds_part = np.array([part in rest for rest in sources])
        others = sorted(frozenset().union(*sources) - {part})
        incidence = np.array([[other in rest for other in others] for rest in sources], float)
        without, through = np.full((2, len(self._rests), len(self._nodes)), self._peak)
        for column, rest in enumerate(self._rests):
            within = incidence @ [other not in rest for other in others] == 0
            if within[known:].any():  # a cut that has only now been opened carries nothing else
                through[column] = 0
            for least, wanted in ((without, ~holds_part), (through, holds_part)):
                for source in ints(np.flatnonzero((within & wanted)[:known])):
                    np.minimum(least[column], self._nodes[:, source], out=least[column])
        return without, through

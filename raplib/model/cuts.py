"""The minimal cut sets of a diagram: the least sets of parts whose loss stops all flow.

A set of parts is a whole number here, whose bit i says whether it holds part i.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

#: The most minimal cut sets of one mesh. Listing this many takes about a second.
MAX_CUTS = 5000


class TooManyCuts(Exception):
    """A mesh has more than `MAX_CUTS`."""


def bits(parts: int) -> Iterator[int]:
    """The parts in a set, in rising order."""
    while parts:
        lowest = parts & -parts
        yield lowest.bit_length() - 1
        parts ^= lowest


def minimal(sets: Collection[int]) -> list[int]:
    """Those of the sets that hold no other."""
    kept: list[int] = []
    for candidate in sorted(set(sets), key=lambda own: (own.bit_count(), own)):
        if not any(smaller & candidate == smaller for smaller in kept):
            kept.append(candidate)
    return kept


def cuts_of_paths(paths: Collection[int]) -> list[int]:
    """The least sets that meet every path, by Berge's method: take in one path at a time."""
    cuts = [0]
    for path in sorted(paths):
        meeting = [cut for cut in cuts if cut & path]
        missing = [cut for cut in cuts if not cut & path]
        cuts = list(meeting)
        for part in bits(path):
            # Only a cut that meets the path in this part alone can lie within an extended one.
            rivals = [cut ^ 1 << part for cut in meeting if cut & path == 1 << part]
            cuts += [
                cut | 1 << part
                for cut in missing
                if not any(rival & cut == rival for rival in rivals)
            ]
        if len(cuts) > MAX_CUTS:
            raise TooManyCuts
    return cuts


def reached(start: int, neighbours: Mapping[int, int], barred: int = 0) -> int:
    """The parts in `start`, and all that arrows lead to from them, without passing `barred`."""
    found = newest = start & ~barred
    while newest:
        newest = _beyond(newest, neighbours) & ~barred & ~found
        found |= newest
    return found


def _beyond(parts: int, neighbours: Mapping[int, int]) -> int:
    found = 0
    for part in bits(parts):
        found |= neighbours[part]
    return found


def cuts_of_arrows(
    after: Mapping[int, int], before: Mapping[int, int], first: int, last: int
) -> list[int]:
    """The minimal cut sets, roughly in order from the input to the output.

    `after` and `before` give each part's neighbours, and `first` and `last` are the parts next to
    the input and the output. Every cut follows from an earlier one by pushing it past one of its
    parts (Kloks and Kratsch, 1998).
    """

    def tightened(barrier: int) -> int:
        """The parts of a barrier from which the output can be reached without passing another."""
        return barrier & (last | _beyond(reached(last, before, barrier), before))

    cuts = [tightened(first)]
    known = set(cuts)
    for cut in cuts:  # the list grows meanwhile
        upstream = reached(first, after, cut)
        for part in bits(cut & ~last):
            pushed = tightened((cut | after[part]) & ~upstream & ~(1 << part))
            if pushed not in known:
                known.add(pushed)
                cuts.append(pushed)
        if len(cuts) > MAX_CUTS:
            raise TooManyCuts
    return cuts


def onward(
    arrows: Iterable[tuple[Any, Any]], start: Any, barred: Collection[Any] = ()
) -> dict[Any, int]:
    """Each node that the arrows lead to without passing `barred`, and in how few steps."""
    after: dict[Any, list[Any]] = {}
    for tail, head in arrows:
        after.setdefault(tail, []).append(head)
    steps, queue = {start: 0}, [start]
    for tail in queue:  # the list grows meanwhile
        for head in after.get(tail, []):
            if head not in steps and head not in barred:
                steps[head] = steps[tail] + 1
                queue.append(head)
    return steps

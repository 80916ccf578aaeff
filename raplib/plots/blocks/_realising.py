"""Arrows whose minimal paths are exactly some given ones.

Two things make them so. Each given path can be walked from the input to the output, and each
minimal cut still parts the two, so that no other path has come about. The search lays one path
after another along arrows, and steps back when a cut is bridged. There may be no answer, as for two
out of three. As in `raplib.model.cuts`, a set of parts is a whole number's bits.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from raplib.model.cuts import bits, reached

#: The search gives up after this many steps, which take a few seconds.
_MOST_STEPS = 400_000

#: Part -> the parts that its arrows lead to.
_After = dict[int, int]


class Link(NamedTuple):
    """Each of the parts `tails` feeds each of the parts `heads`."""

    tails: int
    heads: int


class Realisation(NamedTuple):
    """The parts next to the input, those next to the output, and the links between parts."""

    first: int
    last: int
    links: list[Link]


class _GaveUp(Exception):
    """The search has taken `_MOST_STEPS`."""


def realise(paths: Sequence[tuple[int, ...]], cuts: Sequence[int]) -> Realisation | None:
    """Arrows for a mesh with these minimal paths and cuts, or None if none are found.

    The order in which a path lists its parts is tried first.
    """
    try:
        return _Search(paths, cuts).run()
    except _GaveUp:
        return None


class _Search:
    def __init__(self, paths: Sequence[tuple[int, ...]], cuts: Sequence[int]) -> None:
        self._paths = {sum(1 << part for part in path): path for path in sorted(paths, key=len)}
        self._parts = sorted({part for path in paths for part in path})
        self._cuts = cuts
        self._steps = 0
        self._first = self._last = 0

    def run(self) -> Realisation | None:
        for ends in self._ends():
            self._first, self._last = ends
            after = self._as_listed() or self._completed(dict.fromkeys(self._parts, 0))
            if after:
                return Realisation(self._first, self._last, self._links(after))
        return None

    def _count(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise _GaveUp

    def _ends(self) -> list[tuple[int, int]]:
        """The parts next to the input form a cut that meets each path once; so do the output's."""
        once = [
            cut for cut in self._cuts if all((cut & path).bit_count() == 1 for path in self._paths)
        ]

        def agreement(ends: tuple[int, int]) -> int:
            first, last = ends
            listed = self._paths.values()
            return sum((first >> path[0] & 1) + (last >> path[-1] & 1) for path in listed)

        alone = sum(path for path in self._paths if path.bit_count() == 1)
        pairs = [(first, last) for first in once for last in once if first & last == alone]
        return sorted(pairs, key=agreement, reverse=True)

    def _as_listed(self) -> _After | None:
        """The arrows from each part to the next in its path, if they will do."""
        after = dict.fromkeys(self._parts, 0)
        for path in self._paths.values():
            after = _with(after, path)
        return after if not self._unlaid(after) and self._keeps_cuts(after) else None

    def _unlaid(self, after: _After) -> list[int]:
        """The paths that cannot be walked yet."""
        self._count(len(self._paths))
        return [path for path in self._paths if not reached(self._first, after, ~path) & self._last]

    def _keeps_cuts(self, after: _After) -> bool:
        return not any(reached(self._first, after, cut) & self._last for cut in self._cuts)

    def _allowed(self, after: _After) -> _After | None:
        """The arrows of which any one can be added; None if a cut is bridged already."""
        self._count(len(self._cuts))
        before = dict.fromkeys(self._parts, 0)
        for tail, heads in after.items():
            for head in bits(heads):
                before[head] |= 1 << tail
        allowed = dict.fromkeys(self._parts, ~self._first)
        for cut in self._cuts:
            upstream = reached(self._first, after, cut)
            if upstream & self._last:
                return None
            downstream = reached(self._last, before, cut)
            for tail in bits(upstream):
                allowed[tail] &= ~downstream
        return allowed

    def _completed(self, after: _After) -> _After | None:
        """These arrows and more, which lay every path."""
        allowed = self._allowed(after)
        if allowed is None:
            return None
        unlaid = self._unlaid(after)
        if not unlaid:
            return after
        if any(not reached(self._first, allowed, ~path) & self._last for path in unlaid):
            return None
        # A path with few parts that are not yet placed has few orders, so a slip shows early.
        placed = self._first | self._last | sum(1 << part for part in after if after[part])
        path = min(unlaid, key=lambda own: (own & ~placed).bit_count())
        start = (path & self._first).bit_length() - 1
        for order in self._orders((start,), path & ~self._first, path, after, allowed):
            if found := self._completed(_with(after, order)):
                return found
        return None

    def _orders(
        self, so_far: tuple[int, ...], left: int, path: int, after: _After, allowed: _After
    ) -> Iterator[tuple[int, ...]]:
        """The ways to go on through the parts `left`."""
        self._count(1)
        if not left:
            yield so_far
            return
        tail = so_far[-1]
        # An arrow to any but the next part would be a shortcut, and the path not minimal.
        onward = after[tail] & left or left & allowed[tail]
        if (after[tail] & left).bit_count() > 1:
            return
        if left.bit_count() > 1:
            onward &= ~self._last
        for head in self._paths[path]:
            if onward >> head & 1:
                yield from self._orders((*so_far, head), left ^ 1 << head, path, after, allowed)

    def _links(self, after: _After) -> list[Link]:
        """The arrows, gathered wherever they can meet in one point without making a new path."""
        links = [Link(1 << tail, 1 << head) for tail in after for head in bits(after[tail])]
        gathered: list[Link] = []
        while links:
            link = links.pop(0)
            while other := self._partner(link, links, after):
                links.remove(other)
                link = Link(link.tails | other.tails, link.heads | other.heads)
                after = _with_link(after, link)
            gathered.append(link)
        return gathered

    def _partner(self, link: Link, others: list[Link], after: _After) -> Link | None:
        for other in others:
            if link.tails & other.tails or link.heads & other.heads:
                both = Link(link.tails | other.tails, link.heads | other.heads)
                if self._keeps_cuts(_with_link(after, both)):
                    return other
        return None


def _with(after: _After, order: tuple[int, ...]) -> _After:
    return after | {tail: after[tail] | 1 << head for tail, head in itertools.pairwise(order)}


def _with_link(after: _After, link: Link) -> _After:
    return after | {tail: after[tail] | link.heads for tail in bits(link.tails)}

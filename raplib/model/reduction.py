"""From arrows or paths to nested modules, by series and parallel reduction.

What no reduction simplifies is a `Mesh`. As in `cuts`, a set of parts is a whole number's bits.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from raplib.model import cuts
from raplib.model.cuts import bits
from raplib.model.diagram import INPUT, OUTPUT, Diagram, InParallel, InSeries, Mesh, Module

#: Part -> the module that it stands for. Two parts that are joined go on under the first's number.
_Parts = dict[int, Module]
_Kind = type[InSeries] | type[InParallel]


@functools.lru_cache(maxsize=256)
def reduce(diagram: Diagram | None, subsystems: tuple[str, ...]) -> Module:
    """The diagram as one module, without any subsystem that can never add to the flow.

    Some way must lead from the input to the output. Raises `cuts.TooManyCuts`.
    """
    parts: _Parts = {i: i for i in range(len(subsystems))}
    if diagram is None:
        return _joined(InSeries, parts.values())
    number = {name: i for i, name in enumerate(subsystems)}
    if diagram.paths:
        paths = [_set_of(number[name] for name in path) for path in diagram.paths]
        return _from_sets(cuts.minimal(paths), parts, together=InSeries)
    number |= {INPUT: len(parts), OUTPUT: len(parts) + 1}
    return _Graph([(number[a], number[b]) for a, b in diagram.arrows], parts).reduced()


def _set_of(parts: Iterable[int]) -> int:
    return sum(1 << part for part in set(parts))


def _joined(kind: _Kind, modules: Iterable[Module]) -> Module:
    """A series of series is one series, and so for parallels."""
    parts: list[Module] = []
    for module in modules:
        parts += module.parts if isinstance(module, kind) else [module]
    return parts[0] if len(parts) == 1 else kind(tuple(parts))


def _from_sets(sets: Sequence[int], parts: _Parts, together: _Kind) -> Module:
    """Reduce minimal paths, whose parts are `together` in series, or minimal cuts, in parallel."""
    apart: _Kind = InParallel if together is InSeries else InSeries
    while (fewer := _join_alike(sets, parts, together, apart)) is not None:
        sets = fewer
    groups = _connected(sets)
    if len(groups) > 1:
        own_sets = ([own for own in sets if own & group] for group in groups)
        return _joined(apart, (_from_sets(own, parts, together) for own in own_sets))
    if groups[0].bit_count() == 1:
        return parts[groups[0].bit_length() - 1]
    if together is InSeries:
        return _from_sets(cuts.cuts_of_paths(sets), parts, together=InParallel)
    order = list(dict.fromkeys(part for cut in sets for part in bits(cut)))
    return Mesh(
        tuple(parts[part] for part in order),
        tuple(frozenset(map(order.index, bits(cut))) for cut in sets),
    )


def _join_alike(
    sets: Sequence[int], parts: _Parts, together: _Kind, apart: _Kind
) -> list[int] | None:
    """Join parts that always come together, or that stand in for each other; None if none do."""
    holding = defaultdict(list)
    for own in sets:
        for part in bits(own):
            holding[part].append(own)
    for kind in (together, apart):
        alike = defaultdict(list)
        for part in sorted(holding):
            itself = 0 if kind is together else 1 << part
            alike[frozenset(own ^ itself for own in holding[part])].append(part)
        if len(alike) < len(holding):
            for group in alike.values():
                parts[group[0]] = _joined(kind, (parts[part] for part in group))
            gone = _set_of(part for group in alike.values() for part in group[1:])
            if kind is together:
                return [own & ~gone for own in sets]
            return [own for own in sets if not own & gone]
    return None


def _connected(sets: Collection[int]) -> list[int]:
    """The parts, in groups between which no set runs."""
    groups: list[int] = []
    for own in sets:
        touched = [group for group in groups if group & own]
        if len(touched) == 1:
            groups[groups.index(touched[0])] |= own
        else:
            groups = [group for group in groups if not group & own] + [sum(touched) | own]
    return groups


class _Graph:
    """Arrows between parts. The input and the output are numbered after the subsystems."""

    def __init__(self, arrows: Sequence[tuple[int, int]], parts: _Parts) -> None:
        self._parts, self._input, self._output = parts, len(parts), len(parts) + 1
        self._after = dict.fromkeys(range(len(parts) + 2), 0)
        self._before = dict(self._after)
        for tail, head in arrows:
            if tail not in (head, self._output) and head != self._input:
                self._after[tail] |= 1 << head
                self._before[head] |= 1 << tail

    def reduced(self) -> Module:
        while self._drop_needless() or self._join_series() or self._join_parallel():
            pass
        inner = _set_of(self._parts)
        after = {part: self._after[part] & inner for part in self._parts}
        before = {part: self._before[part] & inner for part in self._parts}
        trains = []
        for group in _connected([1 << part | after[part] for part in self._parts]):
            first, last = self._after[self._input] & group, self._before[self._output] & group
            own = cuts.cuts_of_arrows(after, before, first, last)
            trains.append(_from_sets(own, self._parts, together=InParallel))
        return _joined(InParallel, trains)

    def _cut_arrow(self, tail: int, head: int) -> None:
        self._after[tail] &= ~(1 << head)
        self._before[head] &= ~(1 << tail)

    def _remove(self, part: int) -> None:
        for head in bits(self._after[part]):
            self._cut_arrow(part, head)
        for tail in bits(self._before[part]):
            self._cut_arrow(tail, part)
        del self._parts[part]

    def _drop_needless(self) -> bool:
        """Drop the parts that are on no way through, and the arrows that a shortcut replaces."""
        usable = cuts.reached(1 << self._input, self._after)
        usable &= cuts.reached(1 << self._output, self._before)
        for part in [part for part in self._parts if not usable >> part & 1]:
            self._remove(part)
        dropped = False
        for tail in self._parts:
            for head in bits(self._after[tail]):
                skips_tail = not self._before[tail] & ~self._before[head] & ~(1 << head)
                skips_head = not self._after[head] & ~self._after[tail] & ~(1 << tail)
                if head != self._output and (skips_tail or skips_head):
                    self._cut_arrow(tail, head)
                    dropped = True
        return dropped

    def _join_series(self) -> bool:
        count = len(self._parts)
        for tail in list(self._parts):
            while tail in self._parts and self._after[tail].bit_count() == 1:
                head = self._after[tail].bit_length() - 1
                if head == self._output or self._before[head] != 1 << tail:
                    break
                self._parts[tail] = _joined(InSeries, [self._parts[tail], self._parts[head]])
                onward = self._after[head] & ~(1 << tail)
                self._remove(head)
                self._after[tail] = onward
                for part in bits(onward):
                    self._before[part] |= 1 << tail
        return len(self._parts) < count

    def _join_parallel(self) -> bool:
        def neighbours(part: int) -> tuple[int, int]:
            return self._before[part], self._after[part]

        by_neighbours = itertools.groupby(sorted(self._parts, key=neighbours), key=neighbours)
        groups = [list(group) for _, group in by_neighbours]
        count = len(self._parts)
        for first, *others in groups:
            self._parts[first] = _joined(InParallel, (self._parts[i] for i in [first, *others]))
            for part in others:
                self._remove(part)
        return len(self._parts) < count

"""The arrows to draw for a system, whether it is given as connections or as paths."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from raplib.model.cuts import bits, minimal, reached
from raplib.model.diagram import INPUT, OUTPUT, InParallel, InSeries, Mesh, Module, members
from raplib.model.system import System


@dataclass(frozen=True)
class Junction:
    """A point where arrows meet. It passes any flow, from each arrow in to each arrow out."""

    number: int


@dataclass(frozen=True)
class PathGroup:
    """Subsystems whose paths, as they are listed, make no diagram of arrows."""

    subsystems: tuple[int, ...]
    paths: tuple[tuple[int, ...], ...]


#: A number is a subsystem, by its position in the system. Text is `INPUT` or `OUTPUT`.
Node = int | str | Junction | PathGroup
Arrow = tuple[Node, Node]
#: The nodes by which flow enters a module, and those by which it leaves.
_Ends = tuple[list[Node], list[Node]]


def arrows_of(system: System) -> list[Arrow]:
    """Arrows that have the system's minimal paths."""
    assert system.diagram is not None
    number = {subsystem.name: i for i, subsystem in enumerate(system.subsystems)}
    wiring = _Wiring([tuple(number[name] for name in path) for path in system.diagram.paths])
    if system.diagram.paths:
        entries, exits = wiring.lay(system.module)
        wiring.join([INPUT], entries)
        wiring.join(exits, [OUTPUT])
    else:
        wiring.copy([(number.get(a, a), number.get(b, b)) for a, b in system.diagram.arrows])
    return list(dict.fromkeys(wiring.arrows))


class _Wiring:
    def __init__(self, paths: list[tuple[int, ...]]) -> None:
        self.arrows: list[Arrow] = []
        as_listed = {sum(1 << part for part in set(path)): path for path in paths}
        self._paths = [as_listed[path] for path in minimal(as_listed)]
        self._junctions = itertools.count()

    def join(self, tails: Sequence[Node], heads: Sequence[Node]) -> None:
        """Lead each tail to each head. Several to several would cross, so they meet in a dot."""
        if len(tails) > 1 and len(heads) > 1:
            junction = Junction(next(self._junctions))
            self.arrows += [(tail, junction) for tail in tails]
            self.arrows += [(junction, head) for head in heads]
        else:
            self.arrows += [(tail, head) for tail in tails for head in heads if tail != head]

    def copy(self, arrows: list[Arrow]) -> None:
        """Take the user's arrows, with a junction wherever several all lead to the same several."""
        given = set(arrows)
        after: dict[Node, list[Node]] = {}
        for tail, head in dict.fromkeys(arrows):
            if (head, tail) in given:
                self.join([tail], [head])
            else:
                after.setdefault(tail, []).append(head)
        while bundle := _largest_bundle(after):
            tails, heads = bundle
            self.join(tails, heads)
            for tail in tails:
                after[tail] = [head for head in after[tail] if head not in heads]
        for tail, heads in after.items():
            self.join([tail], heads)

    def lay(self, module: Module) -> _Ends:
        """Add the arrows within a module."""
        if isinstance(module, int):
            return [module], [module]
        if isinstance(module, InParallel):
            return _side_by_side([self.lay(part) for part in sorted(module.parts, key=_lowest)])
        if isinstance(module, InSeries):
            ends = [self.lay(part) for part in sorted(module.parts, key=self._place)]
            for (_, exits), (entries, _) in itertools.pairwise(ends):
                self.join(exits, entries)
            return ends[0][0], ends[-1][1]
        return self._lay_mesh(module)

    def _place(self, module: Module) -> float:
        """How far along their paths the user lists a module's subsystems."""
        own = set(members(module))
        return statistics.mean(
            i / len(path) for path in self._paths for i, part in enumerate(path) if part in own
        )

    def _through(self, owner: dict[int, int]) -> list[tuple[int, ...]]:
        """The minimal paths through a module, with each of its subsystems as its `owner`."""
        paths: dict[frozenset[int], tuple[int, ...]] = {}
        for path in self._paths:
            if own := tuple(dict.fromkeys(owner[part] for part in path if part in owner)):
                paths.setdefault(frozenset(own), own)
        return list(paths.values())

    def _lay_mesh(self, mesh: Mesh) -> _Ends:
        """Arrows from each part to the next in its path will do, unless they bridge a cut."""
        owner = {own: i for i, part in enumerate(mesh.parts) for own in members(part)}
        paths, after = self._through(owner), dict.fromkeys(range(len(mesh.parts)), 0)
        for tail, head in (pair for path in paths for pair in itertools.pairwise(path)):
            after[tail] |= 1 << head
        first, last = (sum({1 << path[end] for path in paths}) for end in (0, -1))
        if any(reached(first, after, sum(1 << i for i in cut)) & last for cut in mesh.cuts):
            group = PathGroup(tuple(sorted(owner)), tuple(self._through({i: i for i in owner})))
            return [group], [group]
        ends = [self.lay(part) for part in mesh.parts]

        def of(parts: int) -> _Ends:
            return _side_by_side([ends[i] for i in bits(parts)])

        for tail, heads in after.items():
            self.join(ends[tail][1], of(heads)[0])
        return of(first)[0], of(last)[1]


def _lowest(module: Module) -> int:
    return min(members(module))


def _side_by_side(ends: list[_Ends]) -> _Ends:
    entries = [node for own, _ in ends for node in own]
    exits = [node for _, own in ends for node in own]
    return entries, exits


def _largest_bundle(after: dict[Node, list[Node]]) -> tuple[list[Node], list[Node]] | None:
    """Two or more tails that all lead to the same two or more heads."""
    bundles = []
    for one, other in itertools.combinations(after.values(), 2):
        if len(heads := [head for head in one if head in other]) > 1:
            tails = [tail for tail, own in after.items() if set(heads) <= set(own)]
            bundles.append((tails, heads))
    return max(bundles, key=lambda bundle: len(bundle[0]) * len(bundle[1]), default=None)

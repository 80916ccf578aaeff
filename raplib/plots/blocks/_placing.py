"""Where a network's nodes and arrows go, by Graphviz's layered layout `dot`.

Graphviz is given only numbers and sizes, and never a user's text. Its result depends on the order
of its input, so several orders are tried, and the tidiest is kept.
"""

import itertools
import random
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from raplib.base.arrays import Floats
from raplib.model.diagram import INPUT, OUTPUT
from raplib.plots._canvas import Point, Size
from raplib.plots.blocks._wiring import Arrow, Junction, Node, onward

# Lengths, in inches.
_PAGE_WIDTH = 11.0  # a page shrinks a wider figure until it is hard to read
_BETWEEN_LAYERS = 0.38
_WITHIN_LAYER = 0.34

#: Graphviz gives positions in points.
_POINTS_AN_INCH = 72
#: The most orders to try. Fewer are tried where so many would lay out more arrows than this.
_MOST_ORDERS = 8
_MOST_ARROWS = 600
#: The straight pieces that stand for one piece of a curve, in finding what it crosses.
_PIECES = 7


class Route(NamedTuple):
    """An arrow's cubic Bézier curve, and each of its heads as a base and a tip."""

    arrow: Arrow
    controls: Floats
    heads: list[Floats]

    def line(self) -> Floats:
        """Points along the curve."""
        t = np.linspace(0, 1, _PIECES + 1)[1:, None]
        weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
        starts = range(0, len(self.controls) - 1, 3)
        return np.vstack([self.controls[0], *(weights @ self.controls[i : i + 4] for i in starts)])


class Placement(NamedTuple):
    """In inches from the top left corner. Two opposite arrows share a route with two heads."""

    size: Size
    centres: dict[Node, Point]
    routes: list[Route]


def place(sizes: Mapping[Node, Size], arrows: list[Arrow]) -> Placement:
    """From left to right; or from the top down, if only that comes near to fitting a page."""
    across = _tidiest(sizes, arrows, "LR")
    if across.size.width <= _PAGE_WIDTH:
        return across
    return min(across, _tidiest(sizes, arrows, "TB"), key=lambda found: found.size.width)


def _tidiest(sizes: Mapping[Node, Size], arrows: list[Arrow], direction: str) -> Placement:
    tried = []
    for placement in _attempts(sizes, arrows, direction):
        faults = (_boxes_hit(placement, sizes), crossings(placement.routes))
        if not any(faults):
            return placement
        tried.append((faults, placement))
    return min(tried, key=lambda attempt: attempt[0])[1]


def _attempts(
    sizes: Mapping[Node, Size], arrows: list[Arrow], direction: str
) -> Iterator[Placement]:
    """The user's order comes first. The shuffles are seeded, so that a picture repeats."""
    given = set(arrows)
    has_two_way = any((head, tail) in given for tail, head in arrows)
    shuffler, nodes, arrows = random.Random(0), list(sizes), list(arrows)
    for _ in range(max(1, min(_MOST_ORDERS, _MOST_ARROWS // len(arrows)))):
        for abreast in (True, False) if has_two_way else (False,):
            yield _dot({node: sizes[node] for node in nodes}, arrows, direction, abreast)
        shuffler.shuffle(nodes)
        shuffler.shuffle(arrows)


def _dot(
    sizes: Mapping[Node, Size], arrows: list[Arrow], direction: str, abreast: bool
) -> Placement:
    """With `abreast`, nodes share a layer if they feed each other and are as far from the input."""
    import pygraphviz

    graph = pygraphviz.AGraph(
        directed=True, rankdir=direction, ranksep=_BETWEEN_LAYERS, nodesep=_WITHIN_LAYER
    )
    name = {node: str(i) for i, node in enumerate(sizes)}
    for node, (width, height) in sizes.items():
        shape = "circle" if isinstance(node, Junction) else "box"
        graph.add_node(name[node], shape=shape, width=width, height=height, fixedsize=True, label="")
    graph.add_subgraph([name[INPUT]], rank="source")
    graph.add_subgraph([name[OUTPUT]], rank="sink")

    given, steps = set(arrows), onward(arrows, INPUT)
    drawn: list[Arrow] = []
    for tail, head in arrows:
        look: dict[str, Any] = {"arrowsize": 0.7}
        if (head, tail) in given:
            if (head, tail) in drawn or steps[tail] > steps[head]:
                continue
            look["dir"] = "both"
            if abreast and steps[tail] == steps[head]:
                graph.add_subgraph([name[tail], name[head]], rank="same")
                look["weight"] = 0  # or else the tail would have to lie before the head
        graph.add_edge(name[tail], name[head], **look)
        drawn.append((tail, head))
    graph.layout("dot")

    centres = {node: _points([graph.get_node(name[node]).attr["pos"]])[0] for node in sizes}
    routes = [_route((a, b), graph.get_edge(name[a], name[b]).attr["pos"]) for a, b in drawn]
    return _from_the_corner(sizes, centres, routes)


def _points(texts: list[str]) -> Floats:
    """Graphviz's "x,y", in inches and with y running down."""
    return np.array([text.split(",") for text in texts], float) * [1, -1] / _POINTS_AN_INCH


def _route(arrow: Arrow, text: str) -> Route:
    """Graphviz lists the tips of the heads first, marked "s," at the start and "e," at the end."""
    words = text.split()
    tips = {word[0]: word[2:] for word in words if word[0] in "se"}
    controls = words[len(tips) :]
    bases = {"s": controls[0], "e": controls[-1]}
    return Route(arrow, _points(controls), [_points([bases[end], tips[end]]) for end in tips])


def _from_the_corner(
    sizes: Mapping[Node, Size], centres: dict[Node, Floats], routes: list[Route]
) -> Placement:
    corners = [centres[node] + side * np.array(sizes[node]) for node in sizes for side in (-0.5, 0.5)]
    everything = np.vstack([*corners, *(route.line() for route in routes)])
    corner = everything.min(axis=0)
    return Placement(
        Size(*(everything.max(axis=0) - corner)),
        {node: Point(*(centre - corner)) for node, centre in centres.items()},
        [
            Route(arrow, controls - corner, [head - corner for head in heads])
            for arrow, controls, heads in routes
        ],
    )


def _boxes_hit(placement: Placement, sizes: Mapping[Node, Size]) -> int:
    """How often an arrow runs through a node that is not one of its ends."""
    nodes = list(sizes)
    centres = np.array([placement.centres[node] for node in nodes])
    halves = np.array([sizes[node] for node in nodes]) / 2
    hits = 0
    for route in placement.routes:
        inside = (np.abs(route.line()[:, None] - centres) < halves).all(axis=2).any(axis=0)
        hits += sum(nodes[i] not in route.arrow for i in np.flatnonzero(inside))
    return hits


def crossings(routes: list[Route]) -> int:
    """The pairs of arrows that cross."""
    lines = [route.line() @ [1, 1j] for route in routes]
    return sum(
        bool((_straddles(one, other) & _straddles(other, one).T).any())
        for one, other in itertools.combinations(lines, 2)
    )


def _straddles(one: Any, other: Any) -> Any:
    """[i, j]: whether piece j of a line of complex points ends on both sides of piece i of one."""
    is_left = (np.diff(one).conj()[:, None] * (other - one[:-1, None])).imag > 0
    return is_left[:, 1:] != is_left[:, :-1]

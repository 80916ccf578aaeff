"""Where a network's nodes and arrows go, by Graphviz's layered layout `dot`.

Graphviz is given only numbers and sizes, and never a user's text. Its result depends on the order
of its input, so several orders are tried, and the tidiest is kept.
"""

import graphlib
import itertools
import random
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Floats
from raplib.model.cuts import onward
from raplib.model.diagram import INPUT, OUTPUT
from raplib.plots._canvas import Point, Size
from raplib.plots.blocks._wiring import Arrow, Junction, Node

# Lengths, in inches.
_PAGE_WIDTH = 11.0  # a page shrinks a wider figure until it is hard to read
_BETWEEN_LAYERS = 0.38
_WITHIN_LAYER = 0.34
_HEAD_LENGTH = 0.1

#: For each of Graphviz's directions, the coordinate that runs across the flow.
_SIDEWAYS = {"LR": 1, "TB": 0}
#: Graphviz gives positions in points.
_POINTS_AN_INCH = 72
#: An arrow's head, as a share of Graphviz's usual one.
_HEAD_SIZE = 0.7
#: How much more an arrow within a train counts than others, so that the train stays straight.
_TRAIN_WEIGHT = 8
#: The most orders to try. Fewer are tried where so many would lay out more arrows than this.
_MOST_ORDERS = 8
_MOST_ARROWS = 600
#: The straight pieces that stand for one piece of a curve, in finding what it crosses.
_PIECES = 7
#: Rounding must not make two arrows on one straight line seem to cross.
_ROUNDING = 1e-9


class Curve(NamedTuple):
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
    routes: list[Curve]


def place(sizes: Mapping[Node, Size], arrows: list[Arrow]) -> Placement:
    """From left to right; or from the top down, if only that comes near to fitting a page."""
    try:
        across = _tidiest(sizes, arrows, "LR")
    except ImportError:  # pygraphviz has no wheel for Windows on ARM
        return _in_layers(sizes, arrows)
    if across.size.width <= _PAGE_WIDTH:
        return across
    return min(across, _tidiest(sizes, arrows, "TB"), key=lambda found: found.size.width)


def _tidiest(sizes: Mapping[Node, Size], arrows: list[Arrow], direction: str) -> Placement:
    """The user's order comes first. The shuffles are seeded, so that a picture repeats."""
    shuffler, nodes, arrows = random.Random(0), list(sizes), list(arrows)
    tried = []
    for _ in range(max(1, min(_MOST_ORDERS, _MOST_ARROWS // len(arrows)))):
        attempts = _attempts({node: sizes[node] for node in nodes}, arrows, direction)
        tried += [(_flaws(placement, sizes), placement) for placement in attempts]
        flaws, best = min(tried, key=lambda attempt: attempt[0])
        if not flaws.boxes_hit and not flaws.crossings:
            break
        shuffler.shuffle(nodes)
        shuffler.shuffle(arrows)
    return best


def _attempts(
    sizes: Mapping[Node, Size], arrows: list[Arrow], direction: str
) -> Iterator[Placement]:
    """Nodes that feed each other are put one after the other, and then abreast, as in a ladder."""
    staggered = _dot(sizes, arrows, direction, abreast=False)
    yield staggered
    if len(staggered.routes) < len(arrows):
        # Within a layer, Graphviz keeps a tail before its head. The first layout shows an order.
        sideways = _SIDEWAYS[direction]
        in_order = sorted(arrows, key=lambda arrow: staggered.centres[arrow[0]][sideways])
        yield _dot(sizes, in_order, direction, abreast=True)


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
        graph.add_node(
            name[node], shape=shape, width=width, height=height, fixedsize=True, label=""
        )
    graph.add_subgraph([name[INPUT]], rank="source")
    graph.add_subgraph([name[OUTPUT]], rank="sink")

    given, steps = set(arrows), onward(arrows, INPUT)
    leaving, arriving = (Counter(ends) for ends in zip(*arrows, strict=True))
    drawn: list[Arrow] = []
    for tail, head in arrows:
        look: dict[str, Any] = {"arrowsize": _HEAD_SIZE}
        if leaving[tail] == arriving[head] == 1:
            look["weight"] = _TRAIN_WEIGHT
        if (head, tail) in given:
            if (head, tail) in drawn or steps[tail] > steps[head]:
                continue
            look["dir"] = "both"
            if abreast and steps[tail] == steps[head]:
                graph.add_subgraph([name[tail], name[head]], rank="same")
        graph.add_edge(name[tail], name[head], **look)
        drawn.append((tail, head))
    graph.layout("dot")

    centres = {node: _points([graph.get_node(name[node]).attr["pos"]])[0] for node in sizes}
    routes = [_route((a, b), graph.get_edge(name[a], name[b]).attr["pos"]) for a, b in drawn]
    return _from_the_corner(sizes, centres, routes, _mirror(centres, _SIDEWAYS[direction]))


def _in_layers(sizes: Mapping[Node, Size], arrows: list[Arrow]) -> Placement:
    """Without Graphviz: each node one layer after those that feed it, and the arrows may cross."""
    steps = onward(arrows, INPUT) | {OUTPUT: len(sizes)}
    try:
        feeding = {node: [tail for tail, head in arrows if head == node] for node in sizes}
        order = list(graphlib.TopologicalSorter(feeding).static_order())
    except graphlib.CycleError:
        order = sorted(sizes, key=steps.__getitem__)
    spans = {(min(pair, key=order.index), max(pair, key=order.index)): None for pair in arrows}
    layer: dict[Node, int] = {}
    for node in order:
        layer[node] = max((layer[left] + 1 for left, right in spans if right == node), default=0)

    # An arrow keeps a place of its own in each layer that it passes, so it runs through no node.
    width, height = np.max(list(sizes.values()), axis=0)
    columns: list[list[Any]] = [
        [node for node in sizes if layer[node] == i]
        + [span for span in spans if layer[span[0]] < i < layer[span[1]]]
        for i in range(max(layer.values()) + 1)
    ]

    def at(i: int, item: Any, offset: float = 0.0) -> Floats:
        row = columns[i].index(item) - len(columns[i]) / 2
        x = i * (width + 2 * _BETWEEN_LAYERS) + offset
        return np.array([x, row * (height + _WITHIN_LAYER)])

    routes = []
    for left, right in spans:
        points = []
        for i in range(layer[left], layer[right] + 1):
            item = {layer[left]: left, layer[right]: right}.get(i, (left, right))
            points += [at(i, item, side * (width / 2 + _HEAD_LENGTH)) for side in (-1, 1)]
        points[0] = at(layer[left], left, sizes[left].width / 2)
        points[-1] = at(layer[right], right, -sizes[right].width / 2)
        heads = []
        for end, way, back in [(-1, (left, right), -1), (0, (right, left), 1)]:
            if way in arrows:
                heads.append(np.array([points[end] + [back * _HEAD_LENGTH, 0], points[end]]))
                points[end] = heads[-1][0]
        # From point to point runs a curve that is level at both ends.
        bends: list[Any] = [
            [((a[0] + b[0]) / 2, a[1]), ((a[0] + b[0]) / 2, b[1]), b]
            for a, b in itertools.pairwise(points)
        ]
        routes.append(Curve((left, right), np.vstack([points[0], *bends]), heads))
    centres = {node: at(layer[node], node) for node in sizes}
    return _from_the_corner(sizes, centres, routes, np.ones(2))


def _mirror(centres: dict[Node, Floats], sideways: int) -> Floats:
    """Factors for x and y that put earlier subsystems at the top or on the left, on the whole."""
    offsets = {node: at[sideways] for node, at in centres.items() if isinstance(node, int)}
    factors = np.ones(2)
    if len(offsets) > 1 and np.cov(list(offsets), list(offsets.values()))[0, 1] < 0:
        factors[sideways] = -1
    return factors


def _points(texts: list[str]) -> Floats:
    """Graphviz's "x,y", in inches and with y running down."""
    return np.array([text.split(",") for text in texts], float) * [1, -1] / _POINTS_AN_INCH


def _route(arrow: Arrow, text: str) -> Curve:
    """Graphviz lists the tips of the heads first, marked "s," at the start and "e," at the end."""
    words = text.split()
    tips = {word[0]: word[2:] for word in words if word[0] in "se"}
    controls = words[len(tips) :]
    bases = {"s": controls[0], "e": controls[-1]}
    return Curve(arrow, _points(controls), [_points([bases[end], tips[end]]) for end in tips])


def _from_the_corner(
    sizes: Mapping[Node, Size], centres: dict[Node, Floats], routes: list[Curve], mirror: Floats
) -> Placement:
    corners = [
        centres[node] + side * np.array(sizes[node]) for node in sizes for side in (-0.5, 0.5)
    ]
    everything = mirror * np.vstack([*corners, *(route.line() for route in routes)])
    corner = everything.min(axis=0)
    return Placement(
        Size(*(everything.max(axis=0) - corner)),
        {node: Point(*(mirror * centre - corner)) for node, centre in centres.items()},
        [
            Curve(arrow, mirror * controls - corner, [mirror * head - corner for head in heads])
            for arrow, controls, heads in routes
        ],
    )


class _Flaws(NamedTuple):
    """What makes a placement hard to read, the worst first."""

    boxes_hit: int
    crossings: int
    area: float


def _flaws(placement: Placement, sizes: Mapping[Node, Size]) -> _Flaws:
    width, height = placement.size
    return _Flaws(_boxes_hit(placement, sizes), _crossings(placement.routes), width * height)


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


def _crossings(routes: list[Curve]) -> int:
    """The pairs of arrows that cross."""
    lines = [route.line().view(np.complex128).ravel() for route in routes]
    return sum(
        bool((_straddles(one, other) & _straddles(other, one).T).any())
        for one, other in itertools.combinations(lines, 2)
    )


def _straddles(one: NDArray[np.complex128], other: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """[i, j]: whether piece j of a line of complex points ends on both sides of piece i of one."""
    is_left = (np.diff(one).conj()[:, None] * (other - one[:-1, None])).imag > _ROUNDING
    return is_left[:, 1:] != is_left[:, :-1]

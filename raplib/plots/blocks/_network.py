"""A system that is not a series, as framed blocks with arrows between them."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from raplib.model.cuts import onward
from raplib.model.diagram import INPUT, OUTPUT
from raplib.model.system import System
from raplib.plots._canvas import Point, Size, wrapped
from raplib.plots.blocks._contents import BOX_GAP, BOX_WIDTH, Block, Text
from raplib.plots.blocks._placing import Curve, place
from raplib.plots.blocks._wiring import Arrow, Junction, Node, PathGroup, arrows_of
from raplib.plots.style import BLUE, GREY, INK, PALE_BLUE

#: More would not fit on a page.
_MOST_PATHS_LISTED = 10
_BLOCKS_A_ROW = 4

# Lengths, in inches.
_LEAST_BOX_WIDTH = 0.45
_LEAST_GROUP_WIDTH = 2.2
_LEAST_HEIGHT = 0.4  # which leaves room for several arrows to arrive
_INSET = 0.07  # from a frame to what it holds
_TERMINAL = Size(0.6, 0.26)
_JUNCTION = Size(0.09, 0.09)

#: An arrow's head is this share of its length wide, on either side.
_BARB = 0.36
_ARROW = "#555555"
_FAINT = "#a0a0a0"


class NetworkDrawing:
    """The drawing of a system with any diagram."""

    def __init__(self, system: System, blocks: list[Block]) -> None:
        texts = [block.title for block in blocks]
        texts += [box.text for block in blocks for box in block.boxes]
        width = min(BOX_WIDTH, max(_LEAST_BOX_WIDTH, *(text.width for text in texts)))
        cards = [_Card(block, width) for block in blocks]
        arrows = arrows_of(system)
        self._shapes = {node: _shape(node, cards, system) for arrow in arrows for node in arrow}
        self._placement = place({node: own.size for node, own in self._shapes.items()}, arrows)
        self._live = _live(arrows, {i for i, block in enumerate(blocks) if block.is_empty})
        self.width, self.height = self._placement.size

    def draw(self, axes: Axes, left: float, top: float) -> None:
        for route in self._placement.routes:
            _draw_route(axes, route, Point(left, top), set(route.arrow) <= self._live)
        for node, (x, y) in self._placement.centres.items():
            shape = self._shapes[node]
            shape.draw(axes, left + x, top + y - shape.size.height / 2)


def _live(arrows: list[Arrow], empty: set[int]) -> set[Node]:
    """The nodes that flow can reach from the input, and leave for the output."""
    backwards = [(head, tail) for tail, head in arrows]
    return onward(arrows, INPUT, empty).keys() & onward(backwards, OUTPUT, empty).keys()


def _draw_route(axes: Axes, route: Curve, corner: Point, is_live: bool) -> None:
    colour, dashes = (_ARROW, "solid") if is_live else (_FAINT, "dotted")
    codes = [Path.MOVETO] + [Path.CURVE4] * (len(route.controls) - 1)
    curve = Path(route.controls + corner, codes)
    axes.add_patch(PathPatch(curve, fill=False, ec=colour, linestyle=dashes, linewidth=1.1))
    for head in route.heads:
        base, tip = head + corner
        barb = _BARB * (tip - base)[::-1] * np.array([1, -1])
        axes.add_patch(Polygon([tip, base + barb, base - barb], color=colour, linewidth=0.5))


def _frame(x: float, top: float, size: Size, fill: str, edge: str) -> Rectangle:
    return Rectangle((x - size.width / 2, top), *size, fc=fill, ec=edge)


@dataclass(frozen=True)
class _Card:
    """A subsystem in a frame, at which its arrows end."""

    block: Block
    box_width: float

    @property
    def _filled(self) -> float:
        return self.block.title.height + self.block.stack_height + _INSET

    @property
    def size(self) -> Size:
        return Size(self.box_width + 2 * _INSET, max(_LEAST_HEIGHT, self._filled))

    def draw(self, axes: Axes, x: float, top: float) -> None:
        block = self.block
        is_bare = not block.boxes and not block.is_empty
        frame = _frame(x, top, self.size, *((PALE_BLUE, BLUE) if is_bare else ("white", GREY)))
        frame.set_linestyle("dotted" if block.is_empty else "solid")
        axes.add_patch(frame)
        top += (self.size.height - self._filled) / 2
        block.title.draw(axes, x, top, "bold", GREY if block.is_empty else INK)
        top += block.title.height
        for box in block.boxes:
            box.draw(axes, x, top, self.box_width)
            top += box.height + BOX_GAP


class _Framed:
    """A group's subsystems in rows, over a list of the paths that join them."""

    def __init__(self, group: PathGroup, cards: list[_Card], system: System) -> None:
        own = [cards[i] for i in group.subsystems]
        across = math.ceil(len(own) / math.ceil(len(own) / _BLOCKS_A_ROW))
        self._rows = [own[start : start + across] for start in range(0, len(own), across)]
        self._pitch = own[0].size.width + _INSET
        width = max(_LEAST_GROUP_WIDTH, across * self._pitch + _INSET)
        paths = [" – ".join(system.subsystems[i].name for i in path) for path in group.paths]
        if len(paths) > _MOST_PATHS_LISTED:
            kept = paths[: _MOST_PATHS_LISTED - 1]
            paths = [*kept, f"and {len(paths) - len(kept):,} more"]
        lines = [line for path in paths for line in wrapped(path, width, most=len(own) + 1)]
        self._list = Text(["Joined by these paths:"], lines)
        self.size = Size(width, _INSET + sum(map(_row_height, self._rows)) + self._list.height)

    def draw(self, axes: Axes, x: float, top: float) -> None:
        axes.add_patch(_frame(x, top, self.size, "white", INK))
        top += _INSET
        for row in self._rows:
            for i, card in enumerate(row):
                card.draw(axes, x + (i - (len(row) - 1) / 2) * self._pitch, top)
            top += _row_height(row)
        self._list.draw(axes, x, top)


def _row_height(row: list[_Card]) -> float:
    return max(card.size.height for card in row) + _INSET


@dataclass(frozen=True)
class _Terminal:
    """The input or the output."""

    word: str
    size = _TERMINAL

    def draw(self, axes: Axes, x: float, top: float) -> None:
        axes.add_patch(_frame(x, top, self.size, INK, INK))
        Text([self.word], []).draw(axes, x, top, colour="white")


class _Dot:
    """A junction."""

    size = _JUNCTION

    def draw(self, axes: Axes, x: float, top: float) -> None:
        radius = self.size.height / 2
        axes.add_patch(Circle((x, top + radius), radius, color=INK))


def _shape(node: Node, cards: list[_Card], system: System) -> _Card | _Framed | _Terminal | _Dot:
    if isinstance(node, Junction):
        return _Dot()
    if isinstance(node, PathGroup):
        return _Framed(node, cards, system)
    return cards[node] if isinstance(node, int) else _Terminal(node)

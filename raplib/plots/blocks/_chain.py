"""A series, as a chain of blocks that continues from line to line."""

from dataclasses import dataclass

from matplotlib.axes import Axes

from raplib.model.diagram import members
from raplib.model.system import System
from raplib.plots.blocks._contents import BOX_GAP, BOX_WIDTH, PADDING, Block, Label, Text
from raplib.plots.style import GREY, INK, PALE_BLUE

#: More would not fit on a page.
_SUBSYSTEMS_A_LINE = 4

# Lengths, in inches.
PITCH = 2.15  # from one subsystem to the next
_RAIL = BOX_WIDTH / 2 + 0.09  # from the middle of a box to the wire that joins it to the others
_BELOW_BOXES = 0.15


def line_length(systems: list[System]) -> int:
    """The subsystems on a full line, which is the same for every series on a page."""
    lengths = [len(system.subsystems) for system in systems if system.is_series]
    return min(_SUBSYSTEMS_A_LINE, max(lengths, default=0))


@dataclass(frozen=True)
class _Line:
    """Blocks side by side. The series wire runs at `middle`, and turns at `top` and `bottom`."""

    blocks: list[Block]
    top: float
    middle: float
    bottom: float


class SeriesDrawing:
    """The drawing of a series, with `across` blocks on a full line."""

    def __init__(self, system: System, blocks: list[Block], across: int) -> None:
        in_order = [_with_a_box(blocks[i]) for i in members(system.module)]
        self._lines = []
        y = 0.0
        for start in range(0, len(in_order), across):
            own = in_order[start : start + across]
            middle = y + max(block.title.height + block.stack_height / 2 for block in own)
            bottom = middle + max(block.stack_height for block in own) / 2 + _BELOW_BOXES
            self._lines.append(_Line(own, y - PADDING, middle, bottom))
            y = bottom + PADDING
        self.width = across * PITCH
        self.height = self._lines[-1].bottom - _BELOW_BOXES

    def draw(self, axes: Axes, left: float, top: float) -> None:
        """Each end of a line is a terminal, or turns towards the neighbouring line."""
        for line in self._lines:
            middle, bottom = top + line.middle, top + line.bottom
            for i, block in enumerate(line.blocks):
                _draw_block(axes, block, left + (i + 0.5) * PITCH, middle)
            right = left + len(line.blocks) * PITCH
            if line is self._lines[0]:
                _terminal(axes, left, middle)
            else:
                _wire(axes, [left, left], [middle, top + line.top])
            if line is self._lines[-1]:
                _terminal(axes, right, middle)
            else:
                _wire(axes, [right, right], [middle, bottom])
                _wire(axes, [left, right], [bottom, bottom])


def _with_a_box(block: Block) -> Block:
    """The wire needs a box to pass, so a bare name moves into one."""
    return block if block.boxes else Block(Text([], []), [Label(block.title, PALE_BLUE)])


def _draw_block(axes: Axes, block: Block, x: float, y: float) -> None:
    """A block centred on (x, y), with its stretch of the series wire."""
    top = y - block.stack_height / 2
    block.title.draw(axes, x, top - block.title.height, "bold")
    joints = [y]
    for box in block.boxes:
        box.draw(axes, x, top, BOX_WIDTH)
        middle = top + box.height / 2
        _wire(axes, [x - _RAIL, x + _RAIL], [middle, middle])
        joints.append(middle)
        top += box.height + BOX_GAP
    for side in (-1, 1):
        rail, edge = x + side * _RAIL, x + side * PITCH / 2
        _wire(axes, [rail, rail, rail, edge], [min(joints), max(joints), y, y])


def _wire(axes: Axes, xs: list[float], ys: list[float]) -> None:
    axes.plot(xs, ys, color=GREY, linewidth=1.1, zorder=1)


def _terminal(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "o", color=INK, markersize=4)

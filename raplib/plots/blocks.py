"""Reliability block diagrams: subsystems in series, units in parallel."""

from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from raplib.base.formatting import digits_for
from raplib.errors import InputError
from raplib.evaluation.summary import Evaluation, evaluate
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.model.system import Subsystem, System
from raplib.plots._canvas import LINE, canvas, wrapped
from raplib.plots.style import BLUE, GREY, INK, PALE_BLUE
from raplib.solvers.result import Result
from raplib.tables.loading import Source, load

__all__ = ["block_diagram"]

#: More would not fit on a page.
_SUBSYSTEMS_A_LINE = 4
_MOST_BOXES = 10
_MOST_LEVELS_LISTED = 4

# Lengths, in inches.
_PITCH = 2.15  # from one subsystem to the next
_BOX_WIDTH = 1.75
_BOX_GAP = 0.07
_RAIL = _BOX_WIDTH / 2 + 0.09  # from the middle of a box to the wire that joins it to the others
_MARGIN = 0.2
_PADDING = 0.05
_BELOW_HEADING = 0.08
_BELOW_BOXES = 0.15
_BETWEEN_SYSTEMS = 0.1


def block_diagram(
    problem: Problem | Result | Source, design: Design | Result | Source | None = None
) -> Figure:
    """Draw each system as its subsystems in series; a long chain continues on the next line.

    Parameters
    ----------
    problem : Problem, Result, or what `raplib.load` takes
        A result stands for its problem and its design.
    design : Design, Result, or what `raplib.load_design` takes, optional
        The parallel boxes are the units that it buys. Without one, they are the versions on offer.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> on_offer = block_diagram("starter")
    >>> bought = block_diagram(raplib.solve("starter", "ga"))
    """
    if isinstance(problem, Design | Evaluation):
        raise InputError(
            "A design needs its problem: call block_diagram(problem, design), or "
            "block_diagram(result)."
        )
    if isinstance(problem, Result):
        design = problem.design if design is None else design
        problem = problem.problem
    problem = load(problem)
    if isinstance(design, Result):
        design = design.design
    evaluation = None if design is None else evaluate(problem, design)
    page = _lay_out([problem.system(name) for name in problem.systems], evaluation)
    what = "the units bought" if evaluation else "the versions on offer"
    fig, axes = canvas(page.width, page.height, f"Block diagram: subsystems in series, with {what}")
    for heading, top in page.headings:
        axes.add_patch(Rectangle((0, top), page.width, heading.height, fc="#eeeeee", ec="none"))
        heading.draw(axes, page.width / 2, top, "bold")
    for line in page.lines:
        _draw_line(axes, line, page.left, fill=PALE_BLUE if evaluation else "white")
    return fig


@dataclass(frozen=True)
class _Text:
    """A name and the small print under it, each as its lines."""

    name: list[str]
    note: list[str]

    @property
    def height(self) -> float:
        return LINE * (len(self.name) + len(self.note)) + 2 * _PADDING

    def draw(self, axes: Axes, x: float, top: float, weight: str = "normal") -> None:
        for i, line in enumerate(self.name + self.note):
            look = {"size": 9, "weight": weight} if i < len(self.name) else {"size": 8}
            y = top + _PADDING + LINE * (i + 0.55)
            axes.text(x, y, line, look, ha="center", va="center", c=INK)


@dataclass(frozen=True)
class _Block:
    """A subsystem: its title, over a stack of boxes in parallel."""

    title: _Text
    boxes: list[_Text]

    @property
    def stack_height(self) -> float:
        return sum(box.height + _BOX_GAP for box in self.boxes) - _BOX_GAP


@dataclass(frozen=True)
class _Line:
    """Blocks side by side. The series wire runs at `middle`, and turns at `top` and `bottom`."""

    blocks: list[_Block]
    top: float
    middle: float
    bottom: float
    is_first: bool  # of its system
    is_last: bool


@dataclass
class _Page:
    width: float
    left: float  # where each line starts
    height: float = 0.0
    headings: list[tuple[_Text, float]] = field(default_factory=list)  # each with its top
    lines: list[_Line] = field(default_factory=list)


def _lay_out(systems: list[System], evaluation: Evaluation | None) -> _Page:
    """Place each system's heading and lines, from the top down."""
    across = min(_SUBSYSTEMS_A_LINE, max(len(system.subsystems) for system in systems))
    width = max(2, across) * _PITCH + 2 * _MARGIN
    page = _Page(width, left=(width - across * _PITCH) / 2)
    y = _PADDING
    for system in systems:
        heading = _heading(system, evaluation, width)
        page.headings.append((heading, y))
        y += heading.height + _BELOW_HEADING
        blocks = [_block(subsystem, evaluation) for subsystem in system.subsystems]
        for start in range(0, len(blocks), across):
            own = blocks[start : start + across]
            middle = y + max(block.title.height + block.stack_height / 2 for block in own)
            bottom = middle + max(block.stack_height for block in own) / 2 + _BELOW_BOXES
            is_last = start + across >= len(blocks)
            page.lines.append(
                _Line(own, y - _PADDING, middle, bottom, is_first=start == 0, is_last=is_last)
            )
            y = bottom + _PADDING
        y += _BETWEEN_SYSTEMS
    page.height = y - _BELOW_BOXES
    return page


def _heading(system: System, evaluation: Evaluation | None, width: float) -> _Text:
    demand = f"{min(system.demands):g}"
    if len(system.demands) > 1:
        demand += f" to {max(system.demands):g}"
    note = f"demand {demand}, target {system.target:.15g}"
    if evaluation:
        note += f", availability {_chance(evaluation.availability[system.name])}"
    return _Text(wrapped(system.name, width * 0.85, most=2), wrapped(note, width))


def _block(subsystem: Subsystem, evaluation: Evaluation | None) -> _Block:
    note, boxes = _bought(subsystem, evaluation) if evaluation else _on_offer(subsystem)
    if len(boxes) > _MOST_BOXES:
        kept = boxes[: _MOST_BOXES - 1]
        boxes = [*kept, _text(f"{len(boxes) - len(kept)} more versions")]
    return _Block(_text(subsystem.name, note), boxes or [_text("no units")])


def _on_offer(subsystem: Subsystem) -> tuple[str, list[_Text]]:
    """The subsystem's limits, and a box for each version."""
    note = f"{subsystem.min_components} to {subsystem.max_components} units"
    if not subsystem.mixing:
        note += ", one version"
    boxes = []
    for version, component in subsystem.components.items():
        levels = sorted(set(component.performance.values()))
        if len(levels) <= _MOST_LEVELS_LISTED:
            delivered = ", ".join(f"{level:g}" for level in levels)
        else:
            delivered = f"{min(levels):g} to {max(levels):g}"
        boxes.append(_text(version, f"delivers {delivered}"))
    return note, boxes


def _bought(subsystem: Subsystem, evaluation: Evaluation) -> tuple[str, list[_Text]]:
    """The subsystem's availability, and a box for each version that is bought."""

    def own_rows(table: Any) -> Any:
        return table[(table.system == subsystem.system) & (table.subsystem == subsystem.name)]

    purchases = own_rows(evaluation.design.purchases)
    boxes = []
    for version, rows in purchases[purchases.quantity > 0].groupby("version", sort=False):
        sources = ", ".join(f"{row.quantity} from {row.supplier}" for row in rows.itertuples())
        boxes.append(_text(f"{rows.quantity.sum()} × {version}", sources))
    availability = own_rows(evaluation.subsystems).availability.item()
    return f"availability {_chance(availability)}", boxes


def _text(name: str, note: str = "") -> _Text:
    """Text that fits a box. The note's smaller letters let more of them fit."""
    note_lines = wrapped(note, _BOX_WIDTH * 1.1) if note else []
    return _Text(wrapped(name, _BOX_WIDTH - 2 * _PADDING), note_lines)


def _chance(value: float) -> str:
    """Enough digits that a value short of 1 does not read as 1."""
    return f"{value:.{digits_for(value, 4)}f}"


def _draw_line(axes: Axes, line: _Line, left: float, fill: str) -> None:
    """A line's blocks. Each end is a terminal, or turns towards the neighbouring line."""
    for i, block in enumerate(line.blocks):
        _draw_block(axes, block, left + (i + 0.5) * _PITCH, line.middle, fill)
    right = left + len(line.blocks) * _PITCH
    if line.is_first:
        _terminal(axes, left, line.middle)
    else:
        _wire(axes, [left, left], [line.middle, line.top])
    if line.is_last:
        _terminal(axes, right, line.middle)
    else:
        _wire(axes, [right, right], [line.middle, line.bottom])
        _wire(axes, [left, right], [line.bottom, line.bottom])


def _draw_block(axes: Axes, block: _Block, x: float, y: float, fill: str) -> None:
    """A block centred on (x, y), with its stretch of the series wire."""
    top = y - block.stack_height / 2
    block.title.draw(axes, x, top - block.title.height, "bold")
    joints = [y]
    for box in block.boxes:
        corner = (x - _BOX_WIDTH / 2, top)
        axes.add_patch(Rectangle(corner, _BOX_WIDTH, box.height, fc=fill, ec=BLUE, zorder=2))
        box.draw(axes, x, top)
        middle = top + box.height / 2
        _wire(axes, [x - _RAIL, x + _RAIL], [middle, middle])
        joints.append(middle)
        top += box.height + _BOX_GAP
    for side in (-1, 1):
        rail, edge = x + side * _RAIL, x + side * _PITCH / 2
        _wire(axes, [rail, rail, rail, edge], [min(joints), max(joints), y, y])


def _wire(axes: Axes, xs: list[float], ys: list[float]) -> None:
    axes.plot(xs, ys, color=GREY, linewidth=1.1, zorder=1)


def _terminal(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "o", color=INK, markersize=4)

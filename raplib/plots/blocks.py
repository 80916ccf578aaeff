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
from raplib.model.plant import Operation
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

_PALE_GREY = "#eeeeee"


def block_diagram(
    problem: Problem | Result | Source, design: Design | Result | Source | None = None
) -> Figure:
    """Draw each system as its subsystems in series; a long chain continues on the next line.

    Installed units are grey, and units that wait on standby have a dashed outline. The small print
    gives a subsystem's own demand, its rule on spares and its repair crews.

    Parameters
    ----------
    problem : Problem, Result, or what `raplib.load` takes
        A result stands for its problem and its design.
    design : Design, Result, or what `raplib.load_design` takes, optional
        The parallel boxes are the installed units and those that it buys. Without one, they are
        the installed units and the versions on offer.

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
    what = "their units" if evaluation else "the versions on offer"
    fig, axes = canvas(page.width, page.height, f"Block diagram: subsystems in series, with {what}")
    for heading, top in page.headings:
        axes.add_patch(Rectangle((0, top), page.width, heading.height, fc=_PALE_GREY, ec="none"))
        heading.draw(axes, page.width / 2, top, "bold")
    for line in page.lines:
        _draw_line(axes, line, page.left)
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
class _Box:
    """Units of one version."""

    text: _Text
    fill: str = "white"
    edge: str = BLUE
    waits: bool = False  # on standby

    @property
    def height(self) -> float:
        return self.text.height


@dataclass(frozen=True)
class _Block:
    """A subsystem: its title, over a stack of boxes in parallel."""

    title: _Text
    boxes: list[_Box]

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
        blocks = [_block(subsystem, system, evaluation) for subsystem in system.subsystems]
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
    facts = []
    is_demand_used = any(subsystem.demands == system.demands for subsystem in system.subsystems)
    if is_demand_used or len(system.demands) > 1:
        facts.append(_demand(system.demands))
    if system.target or not system.life.downtime_cost:
        facts.append(f"target {system.target:.15g}")
    if evaluation:
        facts.append(f"availability {_chance(evaluation.availability[system.name])}")
    return _Text(wrapped(system.name, width * 0.85, most=2), wrapped(", ".join(facts), width))


def _demand(levels: tuple[float, ...]) -> str:
    if len(levels) == 1:
        return f"demand {levels[0]:g}"
    return f"demand {min(levels):g} to {max(levels):g}"


def _block(subsystem: Subsystem, system: System, evaluation: Evaluation | None) -> _Block:
    note, new = _bought(subsystem, evaluation) if evaluation else _on_offer(subsystem)
    boxes = [
        _box(subsystem, version, f"{quantity} × {version}", "installed", _PALE_GREY, GREY)
        for version, quantity in subsystem.installed.items()
    ]
    boxes += new
    if len(boxes) > _MOST_BOXES:
        kept = boxes[: _MOST_BOXES - 1]
        boxes = [*kept, _Box(_text(f"{len(boxes) - len(kept)} more versions"))]
    title = _text(subsystem.name, *_requirements(subsystem, system), note)
    return _Block(title, boxes or [_Box(_text("no units"))])


def _requirements(subsystem: Subsystem, system: System) -> list[str]:
    """A line for its own demand and its spares, and one for its crews. Either may be blank."""
    asked = []
    if subsystem.demands != system.demands:
        asked.append(f"peak demand {subsystem.demands[-1]:g}")
    if subsystem.spares is not None:
        asked.append(f"N+{subsystem.spares}")
    crews = ""
    if subsystem.crews is not None:
        whose = "shared " if subsystem.shares_crews else ""
        crews = f"{subsystem.crews} {whose}repair crew{'' if subsystem.crews == 1 else 's'}"
    return [", ".join(asked), crews]


def _on_offer(subsystem: Subsystem) -> tuple[str, list[_Box]]:
    """The subsystem's limits, and a box for each version that is not merely installed."""
    note = f"{subsystem.min_components} to {subsystem.max_components} units"
    if not subsystem.mixing:
        note += ", one version"
    offered = {offer.version for offer in subsystem.offers}
    boxes = []
    for version, component in subsystem.components.items():
        if version in subsystem.installed and version not in offered:
            continue
        levels = sorted(set(component.performance.values()))
        if len(levels) <= _MOST_LEVELS_LISTED:
            delivered = ", ".join(f"{level:g}" for level in levels)
        else:
            delivered = f"{min(levels):g} to {max(levels):g}"
        boxes.append(_box(subsystem, version, version, f"delivers {delivered}", "white", BLUE))
    return note, boxes


def _bought(subsystem: Subsystem, evaluation: Evaluation) -> tuple[str, list[_Box]]:
    """The subsystem's availability, and a box for each version that is bought."""

    def own_rows(table: Any) -> Any:
        return table[(table.system == subsystem.system) & (table.subsystem == subsystem.name)]

    purchases = own_rows(evaluation.design.purchases)
    boxes = []
    for version, rows in purchases[purchases.quantity > 0].groupby("version", sort=False):
        sources = ", ".join(f"{row.quantity} from {row.supplier}" for row in rows.itertuples())
        name = f"{rows.quantity.sum()} × {version}"
        boxes.append(_box(subsystem, version, name, sources, PALE_BLUE, BLUE))
    availability = own_rows(evaluation.subsystems).availability.item()
    return f"availability {_chance(availability)}", boxes


def _box(subsystem: Subsystem, version: str, name: str, note: str, fill: str, edge: str) -> _Box:
    operation = subsystem.components[version].operation
    text = _text(name, note, *_how_run(operation))
    return _Box(text, fill, edge, waits=operation.standby is not None)


def _how_run(operation: Operation) -> list[str]:
    notes = []
    if operation.standby is not None:
        kind = {0.0: "cold", 1.0: "hot"}.get(operation.standby, "warm")
        notes.append(f"spares on {kind} standby")
    if operation.start_failure:
        notes.append(f"{100 * operation.start_failure:.3g}% of starts fail")
    if operation.common_cause:
        notes.append(f"{100 * operation.common_cause:.3g}% common cause")
    return notes


def _text(name: str, *notes: str) -> _Text:
    """Text that fits a box. The notes' smaller letters let more of them fit."""
    note_lines = [line for note in notes if note for line in wrapped(note, _BOX_WIDTH * 1.1)]
    return _Text(wrapped(name, _BOX_WIDTH - 2 * _PADDING), note_lines)


def _chance(value: float) -> str:
    """Enough digits that a value short of 1 does not read as 1."""
    return f"{value:.{digits_for(value, 4)}f}"


def _draw_line(axes: Axes, line: _Line, left: float) -> None:
    """A line's blocks. Each end is a terminal, or turns towards the neighbouring line."""
    for i, block in enumerate(line.blocks):
        _draw_block(axes, block, left + (i + 0.5) * _PITCH, line.middle)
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


def _draw_block(axes: Axes, block: _Block, x: float, y: float) -> None:
    """A block centred on (x, y), with its stretch of the series wire."""
    top = y - block.stack_height / 2
    block.title.draw(axes, x, top - block.title.height, "bold")
    joints = [y]
    for box in block.boxes:
        corner = (x - _BOX_WIDTH / 2, top)
        frame = Rectangle(corner, _BOX_WIDTH, box.height, fc=box.fill, ec=box.edge, zorder=2)
        frame.set_linestyle("dashed" if box.waits else "solid")
        axes.add_patch(frame)
        box.text.draw(axes, x, top)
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

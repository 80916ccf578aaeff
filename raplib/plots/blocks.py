"""Reliability block diagrams: subsystems in series, units in parallel."""

from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from raplib.base.formatting import digits_for
from raplib.evaluation.summary import Evaluation, evaluate
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.plots._canvas import LINE, canvas, wrapped
from raplib.plots.style import COLOURS, GREY, INK
from raplib.tables.loading import Source, load

__all__ = ["block_diagram"]

_ACROSS = 4  # subsystems on a line
_MOST_BOXES = 10
_PITCH, _BOX, _MARGIN, _GAP = 2.15, 1.75, 0.2, 0.07


@dataclass(frozen=True)
class _Text:
    """A name and the small print under it."""

    name: list[str]
    note: list[str]

    @property
    def height(self) -> float:
        return LINE * (len(self.name) + len(self.note)) + 0.1

    def draw(self, axes: Axes, x: float, y: float, weight: str = "normal") -> None:
        for i, line in enumerate(self.name + self.note):
            look = {"size": 9, "weight": weight} if i < len(self.name) else {"size": 8}
            axes.text(x, y + 0.05 + LINE * (i + 0.55), line, look, ha="center", va="center", c=INK)


@dataclass(frozen=True)
class _Block:
    title: _Text
    boxes: list[_Text]

    @property
    def stack(self) -> float:
        return sum(box.height + _GAP for box in self.boxes) - _GAP


def _text(name: str, note: str = "") -> _Text:
    return _Text(wrapped(name, _BOX - 0.1), wrapped(note, _BOX * 1.1) if note else [])


def _on_offer(problem: Problem, system: str, subsystem: str) -> tuple[str, list[_Text]]:
    row, boxes = problem.subsystem(system, subsystem), []
    for version, component in problem.components(system, subsystem).items():
        levels = [f"{g:g}" for g in sorted(set(component.performance.values()))]
        shown = ", ".join(levels) if len(levels) <= 4 else f"{levels[0]} to {levels[-1]}"
        boxes.append(_text(version, f"delivers {shown}"))
    note = f"{row.min_components} to {row.max_components} units"
    return note + ("" if row.mixing else ", one version"), boxes


def _bought(found: Evaluation, system: str, subsystem: str) -> tuple[str, list[_Text]]:
    rows, parts = found.design.purchases, found.subsystems
    rows = rows[(rows.system == system) & (rows.subsystem == subsystem) & (rows.quantity > 0)]
    boxes = []
    for version, own in rows.groupby("version", sort=False):
        sources = ", ".join(f"{row.quantity} from {row.supplier}" for row in own.itertuples())
        boxes.append(_text(f"{own.quantity.sum()} × {version}", sources))
    part = parts[(parts.system == system) & (parts.subsystem == subsystem)]
    return f"availability {_chance(part.availability.iloc[0])}", boxes


def _chance(value: float) -> str:
    """Enough digits that a value short of 1 does not read as 1."""
    return f"{value:.{digits_for(value, 4)}f}"


def _block(problem: Problem, found: Evaluation | None, system: str, subsystem: str) -> _Block:
    note, boxes = (
        _bought(found, system, subsystem) if found else _on_offer(problem, system, subsystem)
    )
    if len(boxes) > _MOST_BOXES:
        boxes[_MOST_BOXES - 1 :] = [_text(f"{len(boxes) - _MOST_BOXES + 1} more versions")]
    return _Block(_text(subsystem, note), boxes or [_text("no units")])


def _heading(problem: Problem, found: Evaluation | None, system: str, width: float) -> _Text:
    levels = problem.load_curve(system).demand
    demand = f"{levels.min():g}" + (f" to {levels.max():g}" if len(levels) > 1 else "")
    note = f"demand {demand}, target {problem.system(system).target:.15g}"
    if found:
        note += f", availability {_chance(found.availability[system])}"
    return _Text(wrapped(system, width * 0.85, 2), wrapped(note, width))


def _wire(axes: Axes, xs: list[float], ys: list[float]) -> None:
    axes.plot(xs, ys, color=GREY, linewidth=1.1, zorder=1)


def _draw_block(axes: Axes, block: _Block, x: float, y: float, filled: bool) -> None:
    """A block centred on (x, y), with its stretch of the series wire."""
    top, rail, middles = y - block.stack / 2, _BOX / 2 + 0.09, [y]
    block.title.draw(axes, x, top - block.title.height, "bold")
    for box in block.boxes:
        face = "#dcecf7" if filled else "white"
        corner = (x - _BOX / 2, top)
        axes.add_patch(Rectangle(corner, _BOX, box.height, fc=face, ec=COLOURS[0], zorder=2))
        box.draw(axes, x, top)
        middles.append(top + box.height / 2)
        _wire(axes, [x - rail, x + rail], middles[-1:] * 2)
        top += box.height + _GAP
    for side in (-1, 1):
        xs = [x + side * reach for reach in (rail, rail, rail, _PITCH / 2)]
        _wire(axes, xs, [min(middles), max(middles), y, y])


def block_diagram(problem: Problem | Source, design: Design | Source | None = None) -> Figure:
    """Each system as its subsystems in series; a long chain continues on the next line.

    The parallel boxes are the versions on offer or, with a design, the units bought.
    """
    problem = problem if isinstance(problem, Problem) else load(problem)
    found = None if design is None else evaluate(problem, design)
    across = min(_ACROSS, max(len(problem.subsystems(system)) for system in problem.systems))
    width = max(2, across) * _PITCH + 2 * _MARGIN
    left, y = (width - across * _PITCH) / 2, 0.05
    headings, lines = [], []
    for system in problem.systems:
        headings.append((_heading(problem, found, system, width), y))
        y += headings[-1][0].height + 0.08
        blocks = [_block(problem, found, system, name) for name in problem.subsystems(system)]
        for start in range(0, len(blocks), across):
            line = blocks[start : start + across]
            middle = y + max(block.title.height + block.stack / 2 for block in line)
            bottom = middle + max(block.stack for block in line) / 2 + 0.15
            lines.append((line, y - 0.05, middle, bottom, start > 0, start + across < len(blocks)))
            y = bottom + 0.05
        y += 0.1
    what = "the units bought" if found else "the versions on offer"
    fig, axes = canvas(width, y - 0.15, f"Block diagram: subsystems in series, with {what}")
    for heading, top in headings:
        band = Rectangle((0, top), width, heading.height, fc="#eeeeee", ec="none")
        axes.add_patch(band)
        heading.draw(axes, width / 2, top, "bold")
    for line, top, middle, bottom, continued, continues in lines:
        for i, block in enumerate(line):
            _draw_block(axes, block, left + (i + 0.5) * _PITCH, middle, found is not None)
        right = left + len(line) * _PITCH
        for x, joined, turn in ((left, continued, top), (right, continues, bottom)):
            if joined:
                _wire(axes, [x, x], [middle, turn])
            else:
                axes.plot(x, middle, "o", color=INK, markersize=4)
        if continues:
            _wire(axes, [left, right], [bottom, bottom])
    return fig

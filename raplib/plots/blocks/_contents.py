"""What a block diagram says of each system and subsystem, wherever it then places them."""

from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from raplib.base.formatting import ALL_BUT_CERTAIN, digits_for
from raplib.display.branches import Branch, branches
from raplib.evaluation.one_design import Evaluation
from raplib.model.plant import Operation
from raplib.model.system import Subsystem, System
from raplib.plots._canvas import LINE, breadth, wrapped
from raplib.plots.style import BLUE, GREY, INK, PALE_BLUE

#: More would not fit on a page.
_MOST_BOXES = 10
_MOST_LEVELS_LISTED = 4

# Lengths, in inches.
BOX_WIDTH = 1.75
BOX_GAP = 0.07
PADDING = 0.05

#: The small print holds this many times as many letters on a line as a name does.
_SMALLER = 1.1
#: Bold letters are this many times as wide as others.
_BOLDER = 1.08

PALE_GREY = "#eeeeee"


@dataclass(frozen=True)
class Text:
    """A name and the small print under it, each as its lines."""

    name: list[str]
    note: list[str]

    @property
    def height(self) -> float:
        return LINE * (len(self.name) + len(self.note)) + 2 * PADDING

    @property
    def width(self) -> float:
        widths = [breadth(line) * _BOLDER for line in self.name]
        widths += [breadth(line) / _SMALLER**2 for line in self.note]
        return max(widths, default=0) + 2 * PADDING

    def draw(
        self, axes: Axes, x: float, top: float, weight: str = "normal", colour: str = INK
    ) -> None:
        for i, line in enumerate(self.name + self.note):
            look = {"size": 9, "weight": weight} if i < len(self.name) else {"size": 8}
            y = top + PADDING + LINE * (i + 0.55)
            axes.text(x, y, line, look, ha="center", va="center", c=colour)


@dataclass(frozen=True)
class Label:
    """Units of one version."""

    text: Text
    fill: str = "white"
    edge: str = BLUE
    waits: bool = False  # on standby

    @property
    def height(self) -> float:
        return self.text.height

    def draw(self, axes: Axes, x: float, top: float, width: float) -> None:
        corner = (x - width / 2, top)
        frame = Rectangle(corner, width, self.height, fc=self.fill, ec=self.edge, zorder=2)
        frame.set_linestyle("dashed" if self.waits else "solid")
        axes.add_patch(frame)
        self.text.draw(axes, x, top)


@dataclass(frozen=True)
class Block:
    """A subsystem: its title, over a stack of boxes in parallel. An empty one has no units."""

    title: Text
    boxes: list[Label]
    is_empty: bool = False

    @property
    def stack_height(self) -> float:
        return sum(box.height + BOX_GAP for box in self.boxes) - BOX_GAP


def heading(system: System, evaluation: Evaluation | None, width: float) -> Text:
    facts = []
    is_demand_used = any(subsystem.demands == system.demands for subsystem in system.subsystems)
    if is_demand_used or len(system.demands) > 1:
        facts.append(_demand(system.demands))
    if system.target or not system.life.downtime_cost:
        facts.append(f"target {system.target:.15g}")
    if evaluation:
        facts.append(f"availability {_chance(evaluation.availability[system.name])}")
    return Text(wrapped(system.name, width * 0.85, most=2), wrapped(", ".join(facts), width))


def _demand(levels: tuple[float, ...]) -> str:
    if len(levels) == 1:
        return f"demand {levels[0]:g}"
    return f"demand {min(levels):g} to {max(levels):g}"


def names_only(system: System) -> list[Block]:
    """A bare block for each subsystem."""
    return [Block(_text(subsystem.name), []) for subsystem in system.subsystems]


def with_units(system: System, evaluation: Evaluation | None) -> list[Block]:
    """A block for each subsystem, with a design's units or else the versions on offer."""
    on_branch = branches(system, evaluation) if evaluation else {}
    return [_block(own, system, evaluation, on_branch.get(own.name)) for own in system.subsystems]


def _block(
    subsystem: Subsystem, system: System, evaluation: Evaluation | None, branch: Branch | None
) -> Block:
    if branch and branch.is_unbuilt:
        return Block(_text(subsystem.name, branch.note), [], is_empty=True)
    note, new = _bought(subsystem, evaluation) if evaluation else _on_offer(subsystem)
    if branch and branch.note:
        note = branch.note
    boxes = [
        _box(subsystem, version, f"{quantity} × {version}", "installed", PALE_GREY, GREY)
        for version, quantity in subsystem.installed.items()
    ]
    boxes += new
    if len(boxes) > _MOST_BOXES:
        kept = boxes[: _MOST_BOXES - 1]
        boxes = [*kept, Label(_text(f"{len(boxes) - len(kept)} more versions"))]
    title = _text(subsystem.name, *_requirements(subsystem, system), note)
    return Block(title, boxes or [Label(_text("no units"))], is_empty=not boxes)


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


def _on_offer(subsystem: Subsystem) -> tuple[str, list[Label]]:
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


def _bought(subsystem: Subsystem, evaluation: Evaluation) -> tuple[str, list[Label]]:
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


def _box(subsystem: Subsystem, version: str, name: str, note: str, fill: str, edge: str) -> Label:
    operation = subsystem.components[version].operation
    text = _text(name, note, *_how_run(operation))
    return Label(text, fill, edge, waits=operation.standby is not None)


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


def _text(name: str, *notes: str) -> Text:
    """Text that fits a box. The notes' smaller letters let more of them fit."""
    note_lines = [line for note in notes if note for line in wrapped(note, BOX_WIDTH * _SMALLER)]
    return Text(wrapped(name, BOX_WIDTH - 2 * PADDING), note_lines)


def _chance(value: float) -> str:
    """Enough digits that a value short of 1 does not read as 1."""
    if ALL_BUT_CERTAIN < value < 1:
        return f">{ALL_BUT_CERTAIN}"
    return f"{value:.{digits_for(value, 4)}f}"

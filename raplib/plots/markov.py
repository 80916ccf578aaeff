"""One component: its state diagram (Fig. 2), its course over time, and what activities change."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from raplib.base.arrays import Floats
from raplib.errors import number
from raplib.model.component import Component
from raplib.model.ugf import UGF
from raplib.plots._arguments import named, one
from raplib.plots._canvas import Size, caption, flow
from raplib.plots._panels import panel_grid
from raplib.plots.style import BLUE, INK, RED, figure, literal, series

__all__ = ["activity_effects", "probabilities_over_time", "state_diagram"]

Components = Component | Mapping[str, Component] | Sequence[Component]

_A_COMPONENT = "a Component, as in problem.components(system, subsystem)"

# Lengths, in inches.
_PITCH = 0.95  # from one state to the next
_TITLE_HEIGHT = 0.5
_ABOVE_TOP_STATE = 0.35  # to its middle
_BELOW_LOWEST_STATE = 0.45 * _PITCH
_STATE_REACH = 0.4  # from the middle of a state to where its arrows start
_SWING = 0.36  # how much further an arrow swings than the next shorter one
_LEAST_REACH = 0.7
_MARGIN = 0.35
#: A cubic curve reaches three quarters of the way to its control points.
_CONTROL_REACH = 4 / 3

#: By default, a course is drawn at so many times, over so many of its slowest relaxation times.
_TIMES = 200
_RELAXATIONS = 5
#: A decay below this share of the fastest is the zero of the steady state.
_NO_DECAY = 1e-12
_STATES_A_LEGEND_COLUMN = 9
_INTENSITIES = np.linspace(0, 1, 11)


class _Arrow(NamedTuple):
    """A transition between two rows of the diagram. The best state is in row 0."""

    start: int
    end: int
    rate: float

    @property
    def span(self) -> int:
        return abs(self.start - self.end)


def state_diagram(components: Components) -> Figure:
    """Draw a component's states, best on top, with their performance g (Fig. 2).

    Failures run down the left and repairs up the right, each with its rate.

    Parameters
    ----------
    components : Component, or a dict from titles to several

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> versions = raplib.load("paper").components("B1", "S1")
    >>> one_version = state_diagram(versions["V1"])
    >>> every_version = state_diagram(versions)
    """
    components = named(components, Component, _A_COMPONENT, may_be_empty=True)
    head = _ABOVE_TOP_STATE
    if any(components.keys()):
        head += _TITLE_HEIGHT
    sizes = [_size(component, head) for component in components.values()]
    alt = "State diagrams: failure rates on the left, repair rates on the right"
    fig, axes, corners = flow(sizes, alt)
    for (name, component), corner, size in zip(components.items(), corners, sizes, strict=True):
        middle = corner.x + size.width / 2
        title = caption(name, size.width * 0.85)
        axes.text(middle, corner.y + 0.27, title, ha="center", va="center", size=9, weight="bold")
        _draw_chain(axes, component, middle, corner.y + head)
    return fig


def _arrows(component: Component) -> list[_Arrow]:
    row = {state: i for i, state in enumerate(reversed(component.states))}
    return [
        _Arrow(row[source], row[dest], rate)
        for (source, dest), rate in component.rates.items()
        if rate > 0
    ]


def _reaches(component: Component) -> dict[int, float]:
    """Span -> how far such an arrow reaches from the middle."""
    spans = sorted({arrow.span for arrow in _arrows(component)})
    return {span: _STATE_REACH + _SWING * rank for rank, span in enumerate(spans, start=1)}


def _size(component: Component, head: float) -> Size:
    reach = max([_LEAST_REACH, *_reaches(component).values()])
    height = head + _PITCH * (len(component.states) - 1) + _BELOW_LOWEST_STATE
    return Size(2 * (reach + _MARGIN), height)


def _draw_chain(axes: Axes, component: Component, x: float, top: float) -> None:
    """The states in a column, of which the first has its middle at (x, top)."""
    box = {"boxstyle": "round,pad=0.4", "fc": "#eeeeee", "ec": INK}
    for row, state in enumerate(reversed(component.states)):
        label = f"state {state}\ng = {component.performance[state]:g}"
        if component.fixed is not None:
            label += f"\np = {component.fixed[state]:.6g}"
        axes.text(x, top + row * _PITCH, label, ha="center", va="center", size=9, bbox=box)
    reaches = _reaches(component)
    for arrow in _arrows(component):
        _draw_arrow(axes, arrow, x, top, reaches[arrow.span])


def _draw_arrow(axes: Axes, arrow: _Arrow, x: float, top: float, reach: float) -> None:
    is_failure = arrow.end > arrow.start
    side = -1 if is_failure else 1
    # An arrow between neighbours starts inside the longer ones, so that their ends stay apart.
    inset = -side * (0.12 if arrow.span == 1 else -0.04)
    start = top + arrow.start * _PITCH + inset
    end = top + arrow.end * _PITCH - inset
    near = x + side * _STATE_REACH
    far = x + side * (_STATE_REACH + (reach - _STATE_REACH) * _CONTROL_REACH)
    curve = Path(
        [(near, start), (far, start), (far, end), (near, end)],
        [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4],
    )
    colour, line = (RED, "-") if is_failure else (BLUE, "--")
    axes.add_patch(
        FancyArrowPatch(path=curve, arrowstyle="-|>", mutation_scale=11, color=colour, ls=line)
    )
    blank = {"fc": "white", "ec": "none", "pad": 1}
    middle = (x + side * reach, (start + end) / 2)
    axes.text(*middle, f"{arrow.rate:.3g}", ha="center", va="center", size=8, bbox=blank)


def probabilities_over_time(components: Components, times: ArrayLike | None = None) -> Figure:
    """Draw the probability of each state over time, in one panel a component.

    Parameters
    ----------
    components : Component, or a dict from titles to several
    times : array_like, optional
        Since the unit was new. One number is the last of them. By default they run until the
        chains have settled.

    Returns
    -------
    matplotlib.figure.Figure
    """
    components = named(components, Component, _A_COMPONENT)
    if times is None:
        times = _until_settled(list(components.values()))
    elif np.ndim(times) == 0:
        times = np.linspace(0, number("times", times), _TIMES)
    fig, panels = panel_grid(len(components), across=2, sharey=True)
    for axes, (name, component) in zip(panels, components.items(), strict=True):
        course = component.course(times)
        for i, state in enumerate(reversed(component.states)):
            label = f"state {state} (g = {component.performance[state]:g})"
            axes.plot(course.index, course[state], label=label, **series(i, marker=False))
        axes.set(xlabel="Time (in the unit of the rates)", ylabel="Probability", ylim=(-0.02, 1.02))
        axes.set_title(caption(name, 3.2), size=10)
        columns = 1 + len(component.states) // _STATES_A_LEGEND_COLUMN
        axes.legend(fontsize=8, ncols=columns).set_in_layout(False)
    return fig


def _until_settled(components: list[Component]) -> Floats:
    decays: list[float] = []
    for component in components:
        speeds = np.abs(np.linalg.eigvals(component.generator()).real)
        decays.extend(speeds[speeds > _NO_DECAY * speeds.max()])
    return np.linspace(0, _RELAXATIONS / min(decays, default=1.0), _TIMES)


def activity_effects(component: Component, time: float | None = None) -> Figure:
    """Draw a unit's expected performance against the intensity of each activity alone.

    Parameters
    ----------
    component : Component
    time : float, optional
        Since the unit was new. By default, the steady state.

    Returns
    -------
    matplotlib.figure.Figure
    """
    one(component, Component, f"{_A_COMPONENT}[version]")
    fig, axes = figure()
    for i, activity in enumerate(component.effects):
        means = [UGF.of(component.maintained({activity: x}), time).mean() for x in _INTENSITIES]
        axes.plot(_INTENSITIES, means, label=literal(activity), **series(i))
    axes.axhline(UGF.of(component, time).mean(), color=INK, linewidth=0.8, label="no activity")
    axes.set_xlabel("Intensity (0 = not done, 1 = in full)")
    axes.set_ylabel("Expected performance of a unit")
    fig.legend(loc="outside right upper", fontsize=9, frameon=False)
    return fig

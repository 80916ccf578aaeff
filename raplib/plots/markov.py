"""One component: its state diagram (Fig. 2), its course over time, and what activities change."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from raplib.model.component import Component
from raplib.model.ugf import UGF
from raplib.plots._canvas import flow, wrapped
from raplib.plots.style import COLOURS, INK, figure, literal, series

__all__ = ["activity_effects", "probabilities_over_time", "state_diagram"]

_PITCH, _HEAD, _NODE = 0.95, 0.85, 0.4
_SPAN = 0.36  # how much further an arrow swings for each state that it passes


def _arrows(component: Component) -> list[tuple[int, int, float]]:
    """Each move as the rows that it joins, the best state in row 0, and its rate."""
    row = {state: i for i, state in enumerate(reversed(component.states))}
    return [(row[a], row[b], rate) for (a, b), rate in component.rates.items() if rate > 0]


def _swings(component: Component) -> dict[int, float]:
    """Rows passed -> how far such an arrow reaches from the middle."""
    spans = sorted({abs(a - b) for a, b, _ in _arrows(component)})
    return {span: _NODE + _SPAN * (rank + 1) for rank, span in enumerate(spans)}


def _draw_chain(axes: Axes, component: Component, x: float, top: float) -> None:
    node = {"boxstyle": "round,pad=0.4", "fc": "#eeeeee", "ec": INK}
    for i, state in enumerate(reversed(component.states)):
        label = f"state {state}\ng = {component.performance[state]:g}"
        if component.fixed is not None:
            label += f"\np = {component.fixed[state]:.6g}"
        axes.text(x, top + i * _PITCH, label, ha="center", va="center", size=9, bbox=node)
    swings = _swings(component)
    for a, b, rate in _arrows(component):
        side, colour, line = (-1, COLOURS[6], "-") if b > a else (1, COLOURS[0], "--")
        swing, inset = swings[abs(a - b)], -side * (0.12 if abs(a - b) == 1 else -0.04)
        ys = (top + a * _PITCH + inset, top + b * _PITCH - inset)
        near, far = x + side * _NODE, x + side * (_NODE + (swing - _NODE) * 4 / 3)
        points = [(near, ys[0]), (far, ys[0]), (far, ys[1]), (near, ys[1])]
        path = Path(points, [Path.MOVETO, *[Path.CURVE4] * 3])
        arrow = FancyArrowPatch(
            path=path, arrowstyle="-|>", mutation_scale=11, color=colour, ls=line
        )
        axes.add_patch(arrow)
        paper = {"fc": "white", "ec": "none", "pad": 1}
        at = (x + side * swing, sum(ys) / 2)
        axes.text(*at, f"{rate:.3g}", ha="center", va="center", size=8, bbox=paper)


def state_diagram(components: Mapping[str, Component]) -> Figure:
    """Each named component's states, best on top, with their performance g.

    Failures run down the left and repairs up the right, each with its rate.
    """
    sizes = [
        (2 * max([0.7, *_swings(c).values()]) + 0.7, _HEAD + _PITCH * (len(c.states) - 0.55))
        for c in components.values()
    ]
    alt = "State diagrams: failure rates on the left, repair rates on the right"
    fig, axes, corners = flow(sizes, alt)
    for (name, component), (x, y), (width, _) in zip(
        components.items(), corners, sizes, strict=True
    ):
        title = "\n".join(wrapped(name, width * 0.85, 2))
        axes.text(x + width / 2, y + 0.27, title, ha="center", va="center", size=9, weight="bold")
        _draw_chain(axes, component, x + width / 2, y + _HEAD)
    return fig


def probabilities_over_time(components: Mapping[str, Component], times: ArrayLike) -> Figure:
    """Each state's probability over `times`, in one panel for each named component."""
    across = min(2, len(components))
    fig, grid = figure(-(-len(components) // across), across, sharey=True, squeeze=False)
    for axes in grid.flat[len(components) :]:
        axes.remove()
    for axes, (name, component) in zip(grid.flat, components.items(), strict=False):
        course = component.course(times)
        for i, state in enumerate(reversed(component.states)):
            label = f"state {state} (g = {component.performance[state]:g})"
            axes.plot(course.index, course[state], label=label, **series(i, marker=False))
        axes.set(xlabel="Time (in the unit of the rates)", ylabel="Probability", ylim=(-0.02, 1.02))
        axes.set_title("\n".join(wrapped(name, 3.2, 2)), size=10)
        axes.legend(fontsize=8, ncols=1 + len(component.states) // 9).set_in_layout(False)
    return fig


def activity_effects(component: Component, time: float | None = None) -> Figure:
    """A unit's expected performance at `time` against the intensity of each activity alone."""
    fig, axes = figure()
    levels = np.linspace(0, 1, 11)
    for i, activity in enumerate(component.effects):
        means = [UGF.of(component.maintained({activity: x}), time).mean() for x in levels]
        axes.plot(levels, means, label=literal(activity), **series(i))
    axes.axhline(UGF.of(component, time).mean(), color=INK, linewidth=0.8, label="no activity")
    axes.set(
        xlabel="Intensity (0 = not done, 1 = in full)", ylabel="Expected performance of a unit"
    )
    fig.legend(loc="outside right upper", fontsize=9, frameon=False)
    return fig

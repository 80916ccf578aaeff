"""Sliders for demand, counts and intensities, with the cost and availability that follow."""

import math
from collections.abc import Iterator
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from raplib.base.markup import html_lines, html_table
from raplib.errors import InputError, unknown
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.evaluation.summary import Evaluation, evaluate
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.solvers.solve import solve
from raplib.tables.loading import Source
from raplib.whatif._demand import peaks, with_peaks

__all__ = ["Explorer"]

#: A browser is slow to draw hundreds of sliders, so they come a page at a time.
_PAGE = 40
_SEARCH_SECONDS = 10


class Explorer:
    """A panel that a notebook shows. It starts from `design`, or from the search's best.

    `demand`, `quantity` and `intensity` return the sliders. Setting a slider's `value` is the same
    as moving it, with or without a browser.

    Attributes
    ----------
    problem : the problem at the sliders' demands.
    evaluation : of the sliders' design, which is `evaluation.design`.
    """

    problem: Problem
    evaluation: Evaluation

    def __init__(self, problem: Problem | Source, design: Design | Source | None = None) -> None:
        self._evaluator = Evaluator(problem)
        self.problem = self._evaluator.problem
        self._layout = lay_out(self.problem)
        if design is None:
            design = solve(self.problem, "search", time_limit=_SEARCH_SECONDS).design
        q, x = self._evaluator.encode(design)
        self._start: dict[str, list[Any]] = {
            "demand": [float(peak) for peak in peaks(self.problem).values()],
            "quantity": q.tolist(),
            "intensity": x.tolist(),
        }
        self._sliders: dict[tuple[str, int], Any] = {}
        self._readout, self._body = widgets.HTML(), widgets.VBox()
        self._reset()
        self._panel = self._lay_out()

    def demand(self, system: str) -> widgets.FloatSlider:
        """A system's demand; for a load curve its peak, which the other levels follow."""
        if system not in self._layout.systems:
            raise unknown("system", system, self._layout.systems)
        return self._slider("demand", self._layout.systems.index(system))

    def quantity(
        self, system: str, subsystem: str, version: str, supplier: str
    ) -> widgets.IntSlider:
        """The number of units bought under one offer."""
        return self._find("quantity", self._layout.offers, (system, subsystem, version, supplier))

    def intensity(
        self, system: str, subsystem: str, version: str, activity: str
    ) -> widgets.FloatSlider:
        """An activity's intensity; `version` is "" for an organizational one."""
        key = (system, subsystem, version, activity)
        return self._find("intensity", self._layout.activities, key)

    def _find(self, kind: str, keys: list[Any], key: tuple[str, ...]) -> Any:
        if key not in keys:
            near = [other for other in keys if other[:2] == key[:2]] or keys
            raise InputError(f"There is no {kind} {key!r}. Choose from: {near[:6] or 'none'}.")
        return self._slider(kind, keys.index(key))

    def _slider(self, kind: str, i: int) -> Any:
        if (kind, i) in self._sliders:
            return self._sliders[kind, i]
        # A browser rounds a slider to its step, so the start must lie on one.
        start = self._start[kind][i]
        if kind == "quantity":
            most = self.problem.subsystem(*self._layout.offers[i][:2]).max_components
            slider = widgets.IntSlider(start, max=max(most, start))
        elif kind == "intensity":
            slider = widgets.FloatSlider(start, max=1, step=None)
        else:
            top = 3 * start or 1
            power = math.floor(math.log10(top / 100))
            between = round(start, -power) != start
            step = start / 100 if between else 10.0**power
            slider = widgets.FloatSlider(start, max=top, step=step)
            slider.readout_format = f".{max(0, between - power)}f"
        slider.layout = {"width": "260px", "flex": "none"}
        slider.observe(lambda change: self._moved(kind, i, change.new), "value")
        return self._sliders.setdefault((kind, i), slider)

    def _moved(self, kind: str, i: int, value: float) -> None:
        # A browser's values come with binary noise, and 0.30000000000000004 is not met by 0.3.
        if not math.isclose(self._now[kind][i], value, rel_tol=1e-13):
            self._now[kind][i] = float(f"{value:.13g}")
            if kind == "demand":
                new = dict(zip(self._layout.systems, self._now[kind], strict=True))
                self.problem = with_peaks(self._evaluator.problem, new)
            self._update()

    def _reset(self) -> None:
        self._now = {kind: list(values) for kind, values in self._start.items()}
        self.problem = self._evaluator.problem
        for (kind, i), slider in self._sliders.items():
            slider.value = self._start[kind][i]
        self._update()

    def _update(self) -> None:
        design = self._evaluator.decode(self._now["quantity"], self._now["intensity"])
        try:
            self.evaluation = found = evaluate(self.problem, design)
        except InputError as error:  # a widget's callback would raise it unseen
            if not self._sliders:
                raise
            self._readout.value = html_lines(list(error.faults))
            return
        verdict = "feasible" if found.feasible else "not feasible"
        self._readout.value = (
            '<div style="line-height: 1.5" class="jp-RenderedHTMLCommon">'
            + html_lines([f"Cost {found.cost:,.2f}, {verdict}"])
            + html_table(found.systems)
            + (html_lines(["In the way", *found.violations]) if found.violations else "")
            + html_table(found.subsystems)
            + "</div>"
        )

    def _pages(self) -> Iterator[tuple[int, list[int]]]:
        """A system, and as many of its subsystems as fit on a page."""
        layout = self._layout
        for b in range(len(layout.systems)):
            slots: list[int] = []
            used = 0
            for slot in layout.subsystems_of(b):
                spans = (layout.offers_of(slot), layout.activities_of(slot))
                size = sum(span.stop - span.start for span in spans)
                if slots and used + size > _PAGE:
                    yield b, slots
                    slots, used = [], 0
                slots.append(slot)
                used += size
            yield b, slots

    def _open(self, b: int, slots: list[int]) -> None:
        layout = self._layout

        def text(words: str, bold: bool = False) -> widgets.HTML:
            # Not a slider's description, in which $ would start a formula.
            markup = html_lines([words]) if bold else html_lines(["", words]).replace("<br>", "")
            style = '<p style="margin: 0.4em 0 0; line-height: 1.3" '
            return widgets.HTML(markup.replace("<p ", style, 1), layout={"width": "230px"})

        def row(words: str, kind: str, i: int) -> widgets.HBox:
            return widgets.HBox([text(words), self._slider(kind, i)])

        curve = len(layout.shares_of(b)) > 1
        rows = [row("Peak demand" if curve else "Demand", "demand", b)]
        for slot in slots:
            rows.append(text(layout.subsystems[slot][1], bold=True))
            for i in range(len(layout.offers))[layout.offers_of(slot)]:
                rows.append(row("{} from {}".format(*layout.offers[i][2:]), "quantity", i))
            for i in range(len(layout.activities))[layout.activities_of(slot)]:
                version, activity = layout.activities[i][2:]
                rows.append(row(f"{activity} ({version or 'all versions'})", "intensity", i))
        self._body.children = rows

    def _lay_out(self) -> widgets.HBox:
        layout, pages = self._layout, list(self._pages())
        names = [
            f"{layout.systems[b]}: {layout.subsystems[slots[0]][1]}"
            + f" to {layout.subsystems[slots[-1]][1]}" * (len(slots) > 1)
            for b, slots in pages
        ]
        chooser = widgets.Dropdown(options=[(name, i) for i, name in enumerate(names)])
        chooser.observe(lambda change: self._open(*pages[change.new]), "value")
        reset = widgets.Button(description="Back to the start")
        reset.on_click(lambda _: self._reset())
        self._open(*pages[0])
        self._body.layout = {"max_height": "600px", "display": "block", "overflow": "hidden auto"}
        self._readout.layout = {"flex": "1 1 300px"}
        controls = widgets.VBox([widgets.HBox([chooser, reset][len(pages) == 1 :]), self._body])
        return widgets.HBox([controls, self._readout], layout={"flex_flow": "row wrap"})

    def _ipython_display_(self) -> None:
        display(self._panel)

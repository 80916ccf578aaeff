"""Sliders for demand, counts and intensities, with the cost and availability that follow."""

import math
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import ipywidgets as widgets
import pandas as pd
from IPython.display import display

from raplib import plots
from raplib.base.formatting import ALL_BUT_CERTAIN, significant
from raplib.base.markup import html_lines, html_sections, html_table
from raplib.display.branches import subsystem_table, subsystems_title
from raplib.errors import InputError, unknown
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.evaluation.one_design import Evaluation, evaluate
from raplib.model.design import Design
from raplib.model.plant import HOURS_A_YEAR
from raplib.model.system import System
from raplib.solvers.result import Result
from raplib.solvers.solve import solve
from raplib.tables.loading import Source
from raplib.tables.problem import Problem
from raplib.whatif._demand import peaks, with_peaks, without_demand

__all__ = ["Explorer"]

#: A browser is slow to draw hundreds of sliders, so they come a page at a time.
_SLIDERS_A_PAGE = 40
#: The picture is drawn twice as fine as it is shown.
_PIXELS_AN_INCH, _PICTURE_DPI = 80, 160
#: The longest wait for a design.
_SEARCH_SECONDS = 10
#: A demand's slider runs up to this multiple of its start, in at least so many steps.
_DEMAND_REACH = 3
_DEMAND_STEPS = 100
#: A browser's values have binary noise beyond these digits, and 0.3 misses 0.30000000000000004.
_TRUSTED_DIGITS = 13
#: More keys would make a message too long to read.
_MOST_CHOICES = 6


class _InView(NamedTuple):
    """A system, and some of its subsystems, by their positions in the layout."""

    system: int
    subsystems: list[int]


class Explorer:
    """A panel of sliders for a notebook, with the cost and availability that follow from them.

    `demand`, `quantity` and `intensity` return the sliders. Setting a slider's `value` is the same
    as moving it, with or without a browser.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes, optional
        Where the sliders start. By default, at the best design of a short search.

    Attributes
    ----------
    problem : Problem
        The problem at the sliders' demands.
    evaluation : Evaluation
        Of the sliders' design, which is `evaluation.design`.

    Examples
    --------
    >>> panel = Explorer("starter", raplib.solve("starter", "ga"))
    >>> panel.demand("Station").value = 250
    >>> panel.evaluation.feasible
    False
    """

    problem: Problem
    evaluation: Evaluation

    def __init__(self, problem: Problem | Source, design: Design | Source | None = None) -> None:
        self._evaluator = Evaluator(problem)
        self.problem = self._evaluator.problem
        self._layout = lay_out(self.problem)
        if design is None:
            is_series = all(system.is_series for system in self._layout.system_records)
            method = "search" if is_series else "auto"
            design = solve(self.problem, method, time_limit=_SEARCH_SECONDS).design
        self._start = self._values(design, [float(peak) for peak in peaks(self.problem).values()])
        self._sliders: dict[tuple[str, int], Any] = {}
        self._verdict, self._readout, self._note = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._picture = widgets.Image(format="png", layout={"max_width": "100%"})
        self._is_shown = False
        self._body = widgets.VBox()
        self._reset()
        self._panel = self._lay_out()

    def _values(self, design: Design | Source, demands: list[float]) -> dict[str, list[Any]]:
        """Where the sliders of each kind stand for this design."""
        quantities, intensities = self._evaluator.encode(design)
        pairs = zip(intensities.tolist(), self._layout.spec.all_or_nothing, strict=True)
        levels = [bool(x) if all_or_nothing and x in (0, 1) else x for x, all_or_nothing in pairs]
        return {"demand": demands, "quantity": quantities.tolist(), "intensity": levels}

    def solve(self) -> Result:
        """Solve from the design shown, at the sliders' demands, and move the sliders to the answer.

        Returns
        -------
        Result
            Of at most ten seconds. Where it has no feasible design, the sliders stay.
        """
        self._note.value = html_lines(["Solving..."])
        design = self.evaluation.design
        result = solve(self.problem, initial=design, time_limit=_SEARCH_SECONDS, progress=False)
        if result.feasible:
            self._move_to(self._values(result.design, self._now["demand"]))
        proven = "" if result.gap is None else f", within {result.gap:.2%} of the least cost"
        headline = f"{result.status.replace('_', ' ').capitalize()}{proven}."
        self._note.value = html_lines([headline, *result.message.splitlines()])
        return result

    def demand(self, system: str) -> widgets.FloatSlider:
        """The slider of a system's demand; for a load curve its peak, which the rest follows.

        The subsystems' own demands follow it too. Where a system has only those, it starts at 1.

        Parameters
        ----------
        system : str

        Returns
        -------
        ipywidgets.FloatSlider
        """
        if system not in self._layout.systems:
            raise unknown("system", system, self._layout.systems)
        return self._slider("demand", self._layout.systems.index(system))

    def quantity(
        self, system: str, subsystem: str, version: str, supplier: str
    ) -> widgets.IntSlider:
        """The slider of the number of units bought under one offer, beside those installed.

        Parameters
        ----------
        system, subsystem, version, supplier : str
            The names of the offer.

        Returns
        -------
        ipywidgets.IntSlider
        """
        return self._find("quantity", self._layout.offers, (system, subsystem, version, supplier))

    def intensity(
        self, system: str, subsystem: str, version: str, activity: str
    ) -> widgets.FloatSlider | widgets.Checkbox:
        """The slider of an activity's intensity, or the checkbox of one that is all or nothing.

        Parameters
        ----------
        system, subsystem, version, activity : str
            The names of the activity. The version of an organizational one is "".

        Returns
        -------
        ipywidgets.FloatSlider or ipywidgets.Checkbox
            An activity that is all or nothing, but starts in between, keeps its slider.
        """
        key = (system, subsystem, version, activity)
        return self._find("intensity", self._layout.activities, key)

    def _find(self, kind: str, keys: list[Any], key: tuple[str, ...]) -> Any:
        """The slider whose four names are `key`."""
        if key in keys:
            return self._slider(kind, keys.index(key))
        system, subsystem, *_ = key
        nearby = [other for other in keys if other[:2] == (system, subsystem)] or keys
        choices = nearby[:_MOST_CHOICES] or "none"
        raise InputError(f"There is no {kind} {key!r}. Choose from: {choices}.")

    def _slider(self, kind: str, i: int) -> Any:
        """The slider of the i-th demand, quantity or intensity, which is made on first use."""
        if (kind, i) in self._sliders:
            return self._sliders[kind, i]
        start, now = self._start[kind][i], self._now[kind][i]
        if kind == "quantity":
            system, subsystem, _, _ = self._layout.offers[i]
            record = self.problem.subsystem(system, subsystem)
            room = record.max_components - sum(record.installed.values())
            slider = widgets.IntSlider(start, max=max(room, start))
        elif isinstance(start, bool):
            slider = widgets.Checkbox(start, indent=False)
        elif kind == "intensity":
            slider = widgets.FloatSlider(start, max=1, step=None)
        else:
            slider = _demand_slider(start)
        slider.value, slider.layout = now, {"width": "200px", "flex": "none"}
        slider.continuous_update = False  # the picture could not keep up with a drag
        slider.observe(lambda change: self._moved(kind, i, change.new), "value")
        self._sliders[kind, i] = slider
        return slider

    def _moved(self, kind: str, i: int, value: float) -> None:
        if math.isclose(self._now[kind][i], value, rel_tol=10.0**-_TRUSTED_DIGITS):
            return
        self._now[kind][i] = float(f"{value:.{_TRUSTED_DIGITS}g}")
        if kind == "demand":
            demands = dict(zip(self._layout.systems, self._now[kind], strict=True))
            self.problem = with_peaks(self._evaluator.problem, demands)
        self._update()

    def _reset(self) -> None:
        self.problem = self._evaluator.problem
        self._move_to(self._start)

    def _move_to(self, values: dict[str, list[Any]]) -> None:
        """Set all the sliders, and evaluate only once."""
        self._now = {kind: list(own) for kind, own in values.items()}
        for (kind, i), slider in self._sliders.items():
            slider.value = values[kind][i]
        self._update()

    def _update(self) -> None:
        """Evaluate the sliders' design, and show the outcome."""
        design = self._evaluator.decode(self._now["quantity"], self._now["intensity"])
        self._note.value = ""
        try:
            self.evaluation = evaluate(self.problem, design)
        except InputError as error:  # a widget's callback would raise it unseen
            if not self._sliders:
                raise
            self._verdict.value, self._readout.value = html_lines(list(error.faults)), ""
        else:
            self._verdict.value = _verdict(self.evaluation)
            self._readout.value = _readout(self.evaluation, self._layout.system_records)
            self._draw()

    def _draw(self) -> None:
        """Drawing takes far longer than evaluating, so it waits until the panel is shown."""
        if self._is_shown:
            figure, png = (
                plots.blocks.block_diagram(self.problem, self.evaluation.design),
                BytesIO(),
            )
            figure.savefig(png, format="png", dpi=_PICTURE_DPI, facecolor="white")
            self._picture.value = png.getvalue()
            self._picture.width = f"{figure.get_figwidth() * _PIXELS_AN_INCH:.0f}"

    def _pages(self) -> Iterator[_InView]:
        """Each system's subsystems, as many at a time as fit on a page."""
        layout = self._layout
        for system in range(len(layout.systems)):
            page, sliders = _InView(system, []), 0
            for subsystem in layout.subsystems_of(system):
                spans = (layout.offers_of(subsystem), layout.activities_of(subsystem))
                needed = sum(span.stop - span.start for span in spans)
                if page.subsystems and sliders + needed > _SLIDERS_A_PAGE:
                    yield page
                    page, sliders = _InView(system, []), 0
                page.subsystems.append(subsystem)
                sliders += needed
            yield page

    def _title(self, page: _InView) -> str:
        system, first = self._layout.subsystems[page.subsystems[0]]
        _, last = self._layout.subsystems[page.subsystems[-1]]
        if first == last:
            return f"{system}: {first}"
        return f"{system}: {first} to {last}"

    def _open(self, page: _InView) -> None:
        """Show the sliders of one page."""
        words = "Peak demand" if len(self._layout.shares_of(page.system)) > 1 else "Demand"
        if self._layout.systems[page.system] in without_demand(self.problem):
            words = "Demand, as a multiple"
        rows = [self._row(words, "demand", page.system)]
        for subsystem in page.subsystems:
            rows += self._rows_of(subsystem)
        self._body.children = rows

    def _rows_of(self, subsystem: int) -> Iterator[widgets.Widget]:
        layout = self._layout
        _, name = layout.subsystems[subsystem]
        yield _label(name, bold=True)
        for version, quantity in layout.subsystem_records[subsystem].installed.items():
            yield _label(f"Installed: {quantity} × {version}")
        offers = layout.offers_of(subsystem)
        for i in range(offers.start, offers.stop):
            _, _, version, supplier = layout.offers[i]
            yield self._row(f"{version} from {supplier}", "quantity", i)
        activities = layout.activities_of(subsystem)
        for i in range(activities.start, activities.stop):
            _, _, version, activity = layout.activities[i]
            yield self._row(f"{activity} ({version or 'all versions'})", "intensity", i)

    def _row(self, words: str, kind: str, i: int) -> widgets.HBox:
        return widgets.HBox([_label(words), self._slider(kind, i)])

    def _lay_out(self) -> widgets.HBox:
        """The whole panel: the controls on the left, and the readout on the right."""
        pages = list(self._pages())
        chooser = widgets.Dropdown(options=[(self._title(page), i) for i, page in enumerate(pages)])
        chooser.observe(lambda change: self._open(pages[change.new]), "value")
        reset = widgets.Button(description="Back to the start")
        reset.on_click(lambda _: self._reset())
        solver = widgets.Button(description="Solve from here", button_style="primary")
        solver.on_click(lambda _: self.solve())
        buttons = [chooser, solver, reset] if len(pages) > 1 else [solver, reset]
        self._open(pages[0])
        scrolling = {"max_height": "720px", "display": "block", "overflow": "hidden auto"}
        self._body.layout = scrolling | {"border": "1px solid #ccc", "padding": "0 4px"}
        top = widgets.HBox(buttons, layout={"flex_flow": "row wrap"})
        controls = widgets.VBox([top, self._body], layout={"flex": "0 0 420px"})
        # Without a least width of 0, a wide table would push this side below the sliders.
        outcome = widgets.VBox(
            [self._note, self._verdict, self._picture, self._readout],
            layout=scrolling | {"flex": "1 1 0", "min_width": "0", "overflow": "auto"},
        )
        return widgets.HBox([controls, outcome])

    def _ipython_display_(self) -> None:
        self._is_shown = True
        self._draw()
        display(self._panel)


def _demand_slider(start: float) -> widgets.FloatSlider:
    """A browser rounds a slider to its step, so the start must lie on one."""
    top = _DEMAND_REACH * start or 1
    power = math.floor(math.log10(top / _DEMAND_STEPS))
    if round(start, -power) == start:
        step, decimals = 10.0**power, -power
    else:
        step, decimals = start / _DEMAND_STEPS, 1 - power
    return widgets.FloatSlider(start, max=top, step=step, readout_format=f".{max(0, decimals)}f")


def _label(words: str, bold: bool = False) -> widgets.HTML:
    """Text beside a slider. In the slider's own description, $ would start a formula."""
    if bold:
        paragraph = html_lines([words])
    else:
        under_no_headline = html_lines(["", words])
        paragraph = under_no_headline.replace("<br>", "")
    tight = paragraph.replace("<p ", '<p style="margin: 0.4em 0 0; line-height: 1.3" ', 1)
    return widgets.HTML(tight, layout={"width": "175px"})


def _verdict(evaluation: Evaluation) -> str:
    verdict = "feasible" if evaluation.feasible else "not feasible"
    headline = html_lines([f"Cost {evaluation.cost:,.2f}, {verdict}", *evaluation.violations])
    return _framed([headline, _briefly(evaluation.systems.dropna(axis="columns", how="all"))])


def _briefly(table: pd.DataFrame) -> str:
    """With as few digits as the diagram has."""

    def text(chance: float) -> str:
        return f">{ALL_BUT_CERTAIN}" if ALL_BUT_CERTAIN < chance < 1 else significant(chance, 4)

    chances = table.filter(like="availability").map(text)
    return html_table(table.assign(**chances))


def _framed(parts: list[str]) -> str:
    return f'<div style="line-height: 1.5" class="jp-RenderedHTMLCommon">{"".join(parts)}</div>'


def _readout(evaluation: Evaluation, systems: Sequence[System]) -> str:
    parts = []
    if all(system.is_series for system in systems):
        parts.append(_briefly(evaluation.subsystems))
    else:
        parts.append(html_sections({subsystems_title(evaluation): subsystem_table(evaluation)}))
    if any(system.life.years for system in systems):
        parts.append(html_sections(_life_cycle(evaluation, systems)))
    return _framed(parts)


def _life_cycle(evaluation: Evaluation, systems: Sequence[System]) -> dict[str, pd.DataFrame]:
    """The cost by kind, and a year's outages. Only with `years` is time known to be in hours."""
    costs = [(kind, f"{cost:,.2f}") for kind, cost in evaluation.cost_by_kind.items() if cost]
    tables = {"Life-cycle cost": pd.DataFrame(costs, columns=["kind", "present value"])}
    rows = []
    for system in systems:
        if system.life.years and system.time is None:
            hours = HOURS_A_YEAR * evaluation.unavailability[system.name]
            frequency = evaluation.outage_frequency[system.name]
            outages = "unknown" if frequency is None else f"{HOURS_A_YEAR * frequency:.4g}"
            rows.append((system.name, f"{hours:.4g}", outages))
    if rows:
        tables["In a year"] = pd.DataFrame(rows, columns=["system", "hours down", "outages"])
    return tables

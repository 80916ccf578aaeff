"""A performance distribution, and the UGF beside a simulation."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from raplib.base.formatting import significant
from raplib.model.tolerances import DEMAND_SLACK
from raplib.model.ugf import UGF
from raplib.plots._canvas import wrapped
from raplib.plots.style import COLOURS, GREY, INK, figure

__all__ = ["distribution", "simulation_check"]


def distribution(ugf: UGF, demand: float) -> Figure:
    """A UGF's terms as bars; those that meet `demand` add up to the availability."""
    fig, axes = figure()
    terms, availability = ugf.table(), ugf.availability(demand)
    meets = terms.performance >= demand * float(1 - DEMAND_SLACK)
    for rows, colour, marker, label in (
        (terms[~meets], GREY, "x", f"falls short: {ugf.unavailability(demand):.4g}"),
        (terms[meets], COLOURS[0], "o", f"meets the demand: {significant(availability, 6)}"),
    ):
        axes.vlines(rows.performance, 0, rows.probability, color=colour)
        axes.plot(rows.performance, rows.probability, marker, color=colour, ms=5, label=label)
    axes.axvline(demand, color=INK, linestyle=":", label=f"demand {demand:g}")
    axes.set(xlabel="Performance (in the unit of the demand)", ylabel="Probability", ylim=(0, None))
    fig.legend(loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    return fig


def simulation_check(computed: Mapping[str, float], simulated: pd.DataFrame) -> Figure:
    """Computed availabilities by system, against the intervals from `simulation.simulate`."""
    rows = range(len(simulated))
    fig, axes = figure(size=(6.8, 1.3 + 0.45 * len(rows)))
    axes.hlines(rows, simulated.low, simulated.high, color=COLOURS[0], label="95% interval")
    axes.plot(simulated.availability, rows, "o", color=COLOURS[0], label="simulated")
    exact = [computed[system] for system in simulated.system]
    axes.plot(exact, rows, "D", color=INK, fillstyle="none", markersize=9, label="UGF")
    axes.set_yticks(rows, ["\n".join(wrapped(name, 1.8, 2)) for name in simulated.system])
    axes.set(xlabel="Availability", ylabel="System", ylim=(len(rows) - 0.5, -0.5))
    axes.ticklabel_format(axis="x", useOffset=False)
    fig.legend(loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    return fig

"""A performance distribution, and the UGF beside a simulation."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from raplib.base.formatting import significant
from raplib.errors import InputError, number, unknown
from raplib.evaluation.one_design import Evaluation
from raplib.model.tolerances import DEMAND_SLACK
from raplib.model.ugf import UGF
from raplib.plots._arguments import check_table, one
from raplib.plots._canvas import caption
from raplib.plots.style import BLUE, GREY, INK, figure
from raplib.solvers.result import Result

__all__ = ["distribution", "simulation_check"]


def distribution(ugf: UGF, demand: float) -> Figure:
    """Draw a UGF's terms as bars; those that meet the demand add up to the availability.

    Parameters
    ----------
    ugf : UGF
        Such as `UGF.of(component)`, or what `raplib.system_ugf` returns.
    demand : float

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> pump = raplib.UGF({0: 0.1, 50: 0.9})
    >>> figure = distribution(raplib.UGF.parallel(pump, pump, pump), demand=100)
    """
    one(ugf, UGF, "a UGF, such as UGF.of(component) or what raplib.system_ugf returns")
    demand = number("demand", demand, low=-math.inf)
    fig, axes = figure()
    terms, availability = ugf.table(), ugf.availability(demand)
    meets = terms.performance >= demand * float(1 - DEMAND_SLACK)
    for rows, colour, marker, label in (
        (terms[~meets], GREY, "x", f"falls short: {ugf.unavailability(demand):.4g}"),
        (terms[meets], BLUE, "o", f"meets the demand: {significant(availability, 6)}"),
    ):
        axes.vlines(rows.performance, 0, rows.probability, color=colour)
        axes.plot(rows.performance, rows.probability, marker, color=colour, ms=5, label=label)
    axes.axvline(demand, color=INK, linestyle=":", label=f"demand {demand:g}")
    axes.set(xlabel="Performance (in the unit of the demand)", ylabel="Probability", ylim=(0, None))
    fig.legend(loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    return fig


def simulation_check(
    computed: Mapping[str, float] | Result | Evaluation, simulated: pd.DataFrame
) -> Figure:
    """Draw computed availabilities against the intervals of a simulation.

    Parameters
    ----------
    computed : Result, Evaluation, or a dict from systems to availabilities
    simulated : DataFrame
        From `raplib.simulation.simulate`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(simulated, "raplib.simulation.simulate", "system availability low high")
    if isinstance(computed, Result | Evaluation):
        computed = computed.availability
    if not isinstance(computed, Mapping | pd.Series):
        raise InputError("computed must be a result, or a dict from systems to availabilities.")
    for system in simulated.system:
        if system not in computed:
            raise unknown("computed availability of system", system, computed.keys())
    rows = range(len(simulated))
    fig, axes = figure(size=(6.8, 1.3 + 0.45 * len(rows)))
    axes.hlines(rows, simulated.low, simulated.high, color=BLUE, label="95% interval")
    axes.plot(simulated.availability, rows, "o", color=BLUE, label="simulated")
    exact = [computed[system] for system in simulated.system]
    axes.plot(exact, rows, "D", color=INK, fillstyle="none", markersize=9, label="UGF")
    axes.set_yticks(rows, [caption(name, 1.8) for name in simulated.system])
    axes.set(xlabel="Availability", ylabel="System", ylim=(len(rows) - 0.5, -0.5))
    axes.ticklabel_format(axis="x", useOffset=False)
    fig.legend(loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    return fig

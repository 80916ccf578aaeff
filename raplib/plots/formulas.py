"""The trade-offs among designs whose subsystems are stated by formulas."""

import pandas as pd
from matplotlib.figure import Figure

from raplib.errors import InputError, unknown
from raplib.plots._arguments import check_table
from raplib.plots.style import BLUE, SHADES, figure, literal

__all__ = ["front"]


def front(table: pd.DataFrame, total: str | None = None, shade: str | None = None) -> Figure:
    """Draw each unbeaten design's unreliability against one of its totals.

    Parameters
    ----------
    table : DataFrame
        From `raplib.formulas.front`.
    total : str, optional
        The total along the axis; by default the first.
    shade : str, optional
        The total that colours the points; by default the next, if there is one.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.formulas.front", "unreliability")
    numbers = list(table.select_dtypes("number").columns.drop("unreliability"))
    for name in {total, shade} - {None, *numbers}:
        raise unknown("total", name, numbers)
    # A choice's column is named "subsystem.choice".
    totals = [name for name in numbers if "." not in str(name) and name != total]
    if total is None and not totals:
        raise InputError("This front has no total, such as a cost, to draw.")
    total = totals.pop(0) if total is None else total
    shade = totals[0] if shade is None and totals else shade

    fig, axes = figure(size=(6.8, 4.2))
    size = 24 if len(table) < 200 else 6
    if shade is None:
        axes.scatter(table[total], table["unreliability"], s=size, color=BLUE, linewidths=0)
    else:
        points = axes.scatter(
            table[total], table["unreliability"], s=size, c=table[shade], cmap=SHADES, linewidths=0
        )
        fig.colorbar(points, label=f"Total {literal(shade)}")
    axes.set(xlabel=f"Total {literal(total)}", ylabel="Unreliability (1 − reliability)")
    if (table["unreliability"] > 0).all():
        axes.set_yscale("log")
    return fig

"""Downtime and outages, as engineers quote them."""

import math
from typing import Any

import pandas as pd
from IPython.display import HTML

from raplib.base.formatting import digits_for, significant
from raplib.briefing._tables import in_words
from raplib.briefing._words import check_is_result, duration, how_often, paragraph
from raplib.evaluation.outages import outages
from raplib.solvers.result import Result

#: Significant digits of an availability.
_DIGITS = 6


def downtime(result: Result) -> HTML:
    """Show how long and how often each system falls short of its demand.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        The main figures of `raplib.outages` in words, and what they mean.
    """
    check_is_result(result)
    found = outages(result.problem, result.design, seed=result.seed)
    table = pd.DataFrame([_row(result, row) for row in found.itertuples()])
    if len(table) == 1:
        table = table.drop(columns=["system", "availability"])
    return HTML(in_words(table) + paragraph(*_explanation(result, found)))


def _row(result: Result, row: Any) -> dict[str, str]:
    """A blank stands for what is unknown. A column of blanks is not shown."""
    cells = {
        "system": row.system,
        "availability": significant(result.availability[row.system], _DIGITS),
        "downtime a year": duration(row.downtime_a_year),
    }
    if not math.isnan(row.outages_a_year):
        cells["outages a year"] = how_often(row.outages_a_year)
    if not math.isnan(row.mean_outage):
        cells["mean length of one"] = duration(row.mean_outage)
    if row.method == "exact":
        cells["chance of none in the first year"] = _chance(row.no_outage)
    elif row.method == "simulated":
        interval = f"{_chance(row.no_outage_low)} to {_chance(row.no_outage_high)}"
        cells["chance of none in the first year"] = f"{interval} (simulated)"
    return cells


def _chance(value: float) -> str:
    """As a percentage that reads as 100% only if it is."""
    if value < 0.001:
        return "under 0.1%"
    decimals = 1 if value < 0.999 else digits_for(value, 3) - 3
    return f"{value:.{0 if value == 1 else decimals}%}"


def _explanation(result: Result, found: pd.DataFrame) -> list[str]:
    systems = [result.problem.system(name) for name in result.problem.systems]
    has_rates = (found.method != "").any()
    sentences = ["Downtime is any time in which less is delivered than is demanded."]
    if has_rates:
        sentences.append("An outage is one spell of it.")
    times = {system.time for system in systems}
    if has_rates and times != {None}:
        when = f"{systems[0].time:,g} hours from new" if len(times) == 1 else "at its own time"
        sentences.append(f"The yearly figures give the pace of a system {when}.")
    if has_rates and any(len(system.demands) > 1 for system in systems):
        sentences.append(
            "The chance for the first year takes the peak demand throughout, so it is on the safe "
            "side."
        )
    if (found.method == "simulated").any():
        sentences.append("A simulated range is a 95% interval.")
    if (found.method == "").any():
        sentences.append(
            "How often outages come is unknown where a version has only probabilities."
        )
    return sentences

"""The tables, checks and sentences of the teaching notebooks, so that their cells stay short.

A table from here is for reading: its headings are words, and its numbers are rounded text. To
compute with the numbers, use the problem, the result or the surface that it was made from.

Examples
--------
>>> discounts(raplib.load("paper")).columns.tolist()
['Share that is paid']
"""

from raplib.lessons._algorithms import contest, run_table, slack
from raplib.lessons._chains import (
    availability_check,
    banks,
    choose_component,
    combinations,
    largest_difference,
    settling_times,
    ugf_availability,
)
from raplib.lessons._designs import constraints, costs, first_guess, intensities, purchases
from raplib.lessons._problem import activities, choices, discounts, offers, requirements
from raplib.lessons._proofs import (
    optimum_table,
    sample_intensities,
    savings_table,
    savings_verdict,
)
from raplib.lessons._surfaces import (
    confirmation_runs,
    confirmation_table,
    confirmation_verdict,
    fit_table,
    fit_verdict,
    printed_and_recomputed,
    settings_table,
)

__all__ = [
    "activities",
    "availability_check",
    "banks",
    "choices",
    "choose_component",
    "combinations",
    "confirmation_runs",
    "confirmation_table",
    "confirmation_verdict",
    "constraints",
    "contest",
    "costs",
    "discounts",
    "first_guess",
    "fit_table",
    "fit_verdict",
    "intensities",
    "largest_difference",
    "offers",
    "optimum_table",
    "printed_and_recomputed",
    "purchases",
    "requirements",
    "run_table",
    "sample_intensities",
    "savings_table",
    "savings_verdict",
    "settings_table",
    "settling_times",
    "slack",
    "ugf_availability",
]

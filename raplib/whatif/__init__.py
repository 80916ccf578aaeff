"""Answers to "what if", as DataFrames. `raplib.plots.whatif` draws each under the same name.

Examples
--------
>>> result = raplib.solve("starter", "ga")
>>> table = subsystem_importance("starter", result)
>>> sorted(table.subsystem)
['Pumps', 'Screens', 'Valves']
>>> figure = raplib.plots.whatif.subsystem_importance(table)
"""

from raplib.whatif._sensitivity import over_time, rate_importance, risk, subsystem_importance
from raplib.whatif._sweeps import cost_by_demand, frontier, losses

__all__ = [
    "cost_by_demand",
    "frontier",
    "losses",
    "over_time",
    "rate_importance",
    "risk",
    "subsystem_importance",
]

"""Answers to "what if", as DataFrames. `raplib.plots.whatif` draws each under the same name."""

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

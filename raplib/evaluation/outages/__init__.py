"""Outages as engineers report them. docs/outages.md defines each figure.

- `table` gathers the figures for users.
- `period` finds the mean availability over a period, and `survival` the time to the first outage.
- `absorbing` builds the chains whose survival that is.
- `quadrature` integrates over time for both, and `jumps` follows their large chains.
"""

from raplib.evaluation.outages.table import outages

__all__ = ["outages"]

"""Simulate a design unit by unit and jump by jump.

This is a check on the rest of raplib, so it reads the tables itself and shares no code with the
Markov solvers, the UGF or the kernels.

- `_reading`: from the tables to a system's units.
- `_flows`: whether a block diagram can carry a load.
- `_process`: which units run, how fast they move, and what one jump does.
- `_histories`: where many histories are at the system's time.
- `_estimates`: availability and the other means at that time.
- `_first_outage`: histories that end at their first outage, for `raplib.outages`.
"""

from raplib.simulation._estimates import simulate, simulate_operation

__all__ = ["simulate", "simulate_operation"]

"""Any block diagram: a system delivers the maximum flow through its subsystems.

Read the modules in this order:

1. `grids`         The values that each subsystem can deliver, as whole numbers of one step.
2. `joins`         Tables that combine two parts at a time: in series, in parallel, or in a `mesh`.
3. `network`       Carries the subsystems' distributions through those tables.
4. `flows`         One system, from counts and intensities to availability; `crews` if shared.
5. `availability`  The `Structure`, which picks the grids that keep a diagram narrow.
"""

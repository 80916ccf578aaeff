"""Bounds that hold at every point of a box of intensities. docs/solvers.md says why they hold.

For independent units, each of these kernels calls the next: `subproblem` (branch and bound),
`box_bounds` (one box), `enclosures` (one unit) and `transient_ranges` (at a finite time).
`box_bounds` also calls `logarithms`, whose bound is the better one on wide boxes.

For any units, `best_case` lets a controller set each rate anywhere in its range. It uses
`chain_bounds`, which uses the value iteration in `control`.
"""

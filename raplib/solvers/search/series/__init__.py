"""Simulated annealing on the purchases, for the paper's model. docs/solvers.md describes it.

An *activity* is maintenance that can be bought, and its *intensity*, from 0 to 1, says how much of
it is done. A system's *loss* is −log availability, so the losses of subsystems in series add up.

From the outside in:

schedule        plans the work, and cools the walk again and again
start           finds quick first designs
walk            steers the temperature, the penalties and, with a budget, the target
annealing       tries moves, and keeps or undoes each by the Metropolis rule
moves, changes  make one random move; a change is the part of a move within one subsystem
solution        holds the quantities, and the journal of the move on trial
activity_cost   estimates what a system must spend on activities, from the table in `points`
elite           keeps the best solutions seen
polish          tunes their intensities, and has the run score them

`preparation` builds the kernels' records, and `random_numbers` is their random stream.
"""

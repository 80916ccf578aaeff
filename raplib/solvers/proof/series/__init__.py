"""The engine for the paper's model: independent units in series, with continuous activities.

A subsystem's *loss* is −log availability, so a system meets its target when its losses sum to at
most a limit. A *column* is one choice for a subsystem: a vector of counts with a box of
intensities. L(θ) is a column's least activity cost + θ · loss, for a price θ ≥ 0. Whatever θ is, a
system's activities cost at least Σ L(θ) − θ · loss: that is a *Lagrangian cut*. Under a load curve,
the loss and θ have an entry for each band of levels.

`engine` takes the steps, and is the place to start. All its regions share:

requirement          each system's target as a limit on losses, by *cases* under a load curve
columns              each subsystem's columns, and the bounds on their L that are known so far
groups, store        what identical systems share, and the columns of all systems

A region then goes through:

1. pricing      Bound the cost of every design that uses a column, and drop the columns whose bound
   lagrangian   reaches the cutoff (reduced-cost fixing). If many are left, the driver splits the
                region by a supplier's discount tier, which brings its prices closer to the truth.
2. sieve/       List the few designs near that bound in whole numbers, which settles most regions.
3. master       Choose among the other columns and buy them, in an integer program that knows of
                activities only through the cuts.
4. learning     Tune that choice into a real design, which may lower the cutoff. Where the master
   separation   promised too much, add a cut or split a box, so that the next round cannot.
"""

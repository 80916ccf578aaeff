"""A design with a proven bound. Start with `driver`; docs/solvers.md says why each bound holds.

The driver runs every proof, with these:

routes       which engine a problem gets, and what search goes before it
attempt      what an engine works with: the clock, the cutoff, and the regions that it steps through
survivors    where designs are few, those that a weak bound leaves open are simply evaluated
budget       the highest availability within a budget, as a sequence of proofs on cost
diagnosis    why a problem has no design, with the plain faults that `shortcomings` finds

The three engines each have a folder, whose `engine.py` is the place to start:

series/      the paper's model, with continuous activities
plant/       a series with continuous activities and the features of real plants
table/       any block diagram, and any problem whose choices are all whole numbers

`boxes/` bounds what a box of intensities can deliver, for all three.
"""

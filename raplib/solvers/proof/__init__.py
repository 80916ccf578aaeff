"""A design with a proven bound. Start with `driver`; docs/solvers.md says why each bound holds.

An *activity* is maintenance that can be bought, at an *intensity* from 0 to 1. A *box* is a range
for each intensity.

`solve` comes here through `methods`, which calls the driver. That runs every proof, with these:

routes       which engine a problem gets, and what search goes before it
attempt      what an engine works with: the clock, the cutoff, and the regions that it steps through
own_costs    what a system costs beside its purchases: activities, running and downtime
survivors    where designs are few, those that a weak bound leaves open are simply evaluated
budget       the highest availability within a budget, as a sequence of proofs on cost

If no design exists, `diagnosis` then says why, with the plain faults that `shortcomings` finds.

The three engines each have a folder, whose `engine.py` is the place to start:

series/      the paper's model, with continuous activities or many subsystems that share a market
plant/       a series with continuous activities and the features of real plants
table/       any block diagram, and all other problems whose choices are whole numbers

`boxes/` bounds what a box of intensities can deliver, for all three.
"""

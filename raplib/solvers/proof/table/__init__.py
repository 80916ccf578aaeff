"""The proof for any block diagram. docs/diagrams.md has the method at length.

Linear prices make the systems independent, and give every *option* of a subsystem a sum of money.
A design's *score* is the sum of those, and never exceeds its cost. So it is enough to list the
designs whose score is below the cutoff, and to look for their cheapest suppliers.

One system's designs are listed by these modules, in this order:

options, covers    each subsystem's count vectors, and boxes that cover their intensities
systems            those of a whole system, with the values that they can deliver
stages             drop dominated options, and take small modules as one stage
decisions          the decision diagram, with a level for each stage
table              the bound on the unavailability from each node on
walk, slices       depth-first search under that bound, without and with continuous intensities
lanes              shares that search between two cores
listing            puts those together

`proof` drives the work, and is the place to start reading. It uses:

region, shares     the designs within given discount tiers, and each system's share of their bound
pricing, repricing a region's linear prices, and which of them it tries
common             what all regions share
trials             buys listed designs, and has them evaluated
neighbourhoods     good designs of systems that are too large to search whole
meter              the count of work, which decides what is done next

`brief` is a short turn of this proof on a series.
"""

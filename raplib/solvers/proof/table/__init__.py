"""The engine for any block diagram, and for whole choices: a table bounds a depth-first search.

Linear prices make the systems independent, and give every *option* of a subsystem a sum of money.
A design's *score* is the sum of those, and never exceeds its cost. So it is enough to list the
designs whose score is below the cutoff, and to look for their cheapest suppliers.

One system's designs are listed by these modules, in this order:

options, covers    each subsystem's count vectors, and boxes that cover their intensities
systems            those of a whole system, with the values that they can deliver
stages             drop dominated options, and take small modules as one stage
decisions          the decision diagram, with a level for each stage
filling            the bound table: a bound on the unavailability from each node on
walk, slices       depth-first search under that bound, without and with continuous intensities
lanes              shares that search between two cores
listing            puts those together

`engine` takes the steps, and is the place to start. It uses:

shares             each system's share of a region's bound
pricing            a region's linear prices, and which of them it tries
trials             buys listed designs, and has them evaluated
neighbourhoods     good designs of systems that are too large to search whole
"""

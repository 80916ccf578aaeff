"""Bound a region by listing parts of designs, and sift out the few columns that a master needs.

The Lagrangian bound may mix fractions of columns. The sieve solves each *catalogue*, which here
means the subsystems that share a stock, in whole numbers. It prices only what ties the catalogues
together: discounts, resources and the systems' cuts. Their least values add up to a *floor*. A
design that costs little more than the floor is little worse than the least in every catalogue, so
all such designs can be listed. Only the columns that come up on the way are refined. A
*configuration* is one choice for a catalogue, and a *claim* is a listed design's bound on its cost.

sieve            the steps; start here
floor            the floor, and the designs that lie near it
catalogue        solves one catalogue
multipliers      the prices
combinations     the search over one choice for each catalogue
cuts             what a combination of columns must spend on activities
"""

"""Bound a region by listing parts of designs, and sift out the few columns that a master needs.

The Lagrangian bound may mix fractions of columns. A sieve prices only what ties the *parts* of a
problem together, and solves each part in whole numbers. The parts' least values add up to a
*floor*. A design that costs little more than the floor is little worse than the least in every
part, so all such designs can be listed. Only the columns that come up on the way are refined.

sieve            the steps that all sieves take; start here
by_systems       each system is a part, which suits one or two systems
by_catalogues    all subsystems that share a stock are a part, which suits more; see `catalogue`
multipliers      the latter's prices
combinations     the search over one choice for each part
cuts             what a combination of columns must spend on activities
"""

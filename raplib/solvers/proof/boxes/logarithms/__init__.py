"""A bound on a box of intensities, in logarithms.

Over a wide box the chance of a miss changes many times over, so ranges of its derivatives say
little. Its logarithm is nearly linear, however many activities there are. From the inside out:

forms      arithmetic on quantities whose logarithms are nearly linear
units      a unit's state probabilities in that arithmetic
tangents   the bound on a subsystem, and the parts of the box that it rules out
"""

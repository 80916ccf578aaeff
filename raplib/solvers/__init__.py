"""Find designs and bounds. `solve` is the way in, and `methods` says which method takes what.

genetic/       the paper's GA and MA
search/        simulated annealing, and the tuning of intensities
proof/         a design with a proven bound
purchasing/    what units cost to buy, in the forms that the last two need

All share `run`, which has the clock and the best design so far.
"""

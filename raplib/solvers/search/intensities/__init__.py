"""The cheapest intensities for given counts of units, which the search and the proof both need.

targets       meets one system's target, by descents from several starts
descent       finds a local minimum of cost + θ × loss
loss          gives the loss of subsystems in series, and its gradient
partial_sums  is the decision diagram from which one subsystem's chances are read
"""

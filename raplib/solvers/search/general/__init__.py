"""Heuristics that only call the evaluator, and so take any kind of subsystem, structure or cost.

`annealing` wanders over designs by the `moves`, and `slsqp` settles continuous intensities.
"""

"""Find designs and bounds. `solve` is the way in, and `methods` says which method takes what.

Each method has a folder: `genetic` (the paper's GA and MA), `search` (simulated annealing) and
`exact` (the proof). They share `run` (the clock and the best design so far), `intensities`,
`purchasing` and `milp`.
"""

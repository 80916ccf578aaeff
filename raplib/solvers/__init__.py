"""Find designs and bounds. `solve` is the way in, and `methods` says which method takes what.

Each method has a folder: `genetic` (the paper's GA and MA), `search` (simulated annealing) and
`exact` (the proof). For real plants, `local` and `plant` do the work of the last two; `features`
says when. All share `run` (the clock and the best design so far), `purchasing` and `milp`.
"""

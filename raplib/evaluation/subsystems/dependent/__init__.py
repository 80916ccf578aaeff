"""Units that depend on each other, through crews, standby or a common cause.

The units concerned form one Markov chain, lumped by how many of each version are in each state.

- `units` lays their states and moves out as arrays, and `lumping` builds the chain from them.
- `solving` finds its state probabilities, and `measures` what the model needs of them.
- `kinds` offers that to the rest of raplib: for one subsystem, or for all that share a crew.
- `product_form` and `workload` keep a crew that serves many subsystems within reach.
"""

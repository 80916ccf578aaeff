"""The paper's model in plain Python. Read it in this order:

1. `component`: one unit as a Markov chain (Eq. 1-4), which `markov` solves.
2. `ugf`: units in parallel and subsystems in series (Eq. 5-12).
3. `system`: what a system is made of, and what is on offer for it.
4. `design`: what is bought and done.
5. `cost`: what that costs (Eq. 13).
6. `tolerances`: when a demand or a target counts as met.

Others add what the paper does not have. `plant` has standby, common causes and life-cycle costs.
`diagram` has block diagrams, which `reduction` and `cuts` take apart.

`raplib.evaluation` computes the same things fast, for many designs at once.
"""

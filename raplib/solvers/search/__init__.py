"""raplib's own heuristic: simulated annealing on the purchases. docs/search.md describes it."""

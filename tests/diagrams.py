"""Made-up block diagrams, and their flows by a route that shares nothing with raplib."""

import itertools

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

#: A then B, and C then D, with E across the middle in both directions.
BRIDGE = [
    *[("input", "A"), ("A", "B"), ("B", "output"), ("input", "C"), ("C", "D"), ("D", "output")],
    *[("A", "E"), ("C", "E"), ("E", "B"), ("E", "D")],
]


def max_flow(arrows, capacity):
    """With whole capacities by subsystem. Each is an edge, from the way in to the way out."""
    way_in = {name: 2 * i for i, name in enumerate(["input", "output", *capacity])}
    matrix = np.zeros((2 * len(way_in),) * 2, np.int32)
    for name, most in capacity.items():
        matrix[way_in[name], way_in[name] + 1] = most
    for tail, head in arrows:
        matrix[way_in[tail] + 1, way_in[head]] = sum(capacity.values()) + 1
    return maximum_flow(csr_array(matrix), way_in["input"] + 1, way_in["output"]).flow_value


def all_paths(arrows, so_far=("input",)):
    """The subsystems on every way from input to output that repeats none."""
    if so_far[-1] == "output":
        return [so_far[1:-1]]
    onward = [head for tail, head in arrows if tail == so_far[-1] and head not in so_far]
    return [path for head in onward for path in all_paths(arrows, (*so_far, head))]


def minimal_paths(arrows):
    paths = {frozenset(path): path for path in all_paths(arrows)}
    return [path for own, path in paths.items() if not any(other < own for other in paths)]


def random_arrows(rng, names, every_one_counts=True):
    """Arrows that mostly lead forward, with some loops. Each subsystem lies on a minimal path."""
    while True:
        depth = dict(zip(names, rng.integers(0, rng.integers(1, 5), len(names)), strict=True))
        depth |= {"input": -1, "output": max(depth.values()) + 1}
        chance = {1: rng.uniform(0.4, 0.9), 0: 0.15, 2: 0.08, -1: 0.08}
        arrows = [
            (tail, head)
            for tail, head in itertools.product(["input", *names], [*names, "output"])
            if tail != head
            and (tail, head) != ("input", "output")
            and rng.random() < chance.get(depth[head] - depth[tail], 0.03)
        ]
        used = {name for path in minimal_paths(arrows) for name in path}
        if used == set(names) or (used and not every_one_counts):
            return arrows


def grid(rows, columns):
    """Flow enters on the left, and may go right, up or down. Returns the arrows and the names."""
    name = {(r, c): f"{r}.{c}" for r in range(rows) for c in range(columns)}
    arrows = [("input", name[r, 0]) for r in range(rows)]
    arrows += [(name[r, columns - 1], "output") for r in range(rows)]
    for r, c in name:
        near = [(r, c + 1), (r - 1, c), (r + 1, c)]
        arrows += [(name[r, c], name[other]) for other in near if other in name]
    return arrows, list(name.values())

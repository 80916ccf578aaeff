"""Made-up block diagrams, and their flows by a route that shares nothing with raplib."""

import functools
import itertools
import math
import os

import numpy as np
import plants
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import raplib

#: A then B, and C then D, with E across the middle in both directions.
BRIDGE = [
    *[("input", "A"), ("A", "B"), ("B", "output"), ("input", "C"), ("C", "D"), ("D", "output")],
    *[("A", "E"), ("C", "E"), ("E", "B"), ("E", "D")],
]
PAIR = [("input", "A"), ("input", "B"), ("A", "output"), ("B", "output")]


def seeds(by_default):
    """For a longer run, set RAPLIB_DIAGRAMS to the number of random diagrams in each test."""
    return range(int(os.environ.get("RAPLIB_DIAGRAMS", by_default)))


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


def ladder(rungs):
    """Two rails, with a crossing in both directions between each pair of their subsystems."""
    arrows = [("input", "a0"), ("input", "b0"), (f"a{rungs}", "output"), (f"b{rungs}", "output")]
    for i, rail in itertools.product(range(rungs), "ab"):
        here, onward = f"{rail}{i}", f"{rail}{i + 1}"
        arrows += [(here, onward), (here, f"x{i}"), (f"x{i}", onward)]
    return arrows, [f"{kind}{i}" for i in range(rungs + 1) for kind in "abx"][:-1]


def rows_of(arrows, system="B", as_paths=False):
    """The table `connections`, or the same diagram as the table `paths`."""
    if not as_paths:
        return {"connections": [{"system": system, "from": a, "to": b} for a, b in arrows]}
    paths = enumerate(minimal_paths(arrows))
    return {
        "paths": [{"system": system, "path": f"P{i}", "subsystem": s} for i, p in paths for s in p]
    }


def alike(arrows, names, component=(), system=(), subsystem=(), as_paths=False):
    """Every subsystem has one version, by default with an mtbf of 1,000 and an mttr of 100."""
    version = {"subsystem": "Units", "version": "V"}
    stage = {"system": "B", "catalogue": "Units", "max_components": 4, "min_components": 0}
    return plants.load(
        systems=[{"system": "B", "demand": 1, "target": 0.9, **dict(system)}],
        subsystems=[stage | {"subsystem": name} | dict(subsystem) for name in names],
        components=[version | {"mtbf": 1000, "mttr": 100} | dict(component)],
        offers=[version | {"supplier": "K", "unit_cost": 10}],
        **rows_of(arrows, as_paths=as_paths),
    )


def with_rows(problem, **tables):
    rows = {name: table.to_dict("records") for name, table in problem.tables.items()}
    return plants.load(**rows | tables)


def plant(seed, size=4, **features):
    """A seeded plant of `plants.plant` in a random diagram that is no series, and its arrows."""
    rng, names = np.random.default_rng([seed, 3]), [f"S{i}" for i in range(size)]
    while True:
        arrows = random_arrows(rng, names, every_one_counts=seed % 4 != 3)
        if len(minimal_paths(arrows)) > 1 and set(names) == set().union(*all_paths(arrows)):
            break
    series = plants.plant(seed, (size,), **features)
    return with_rows(series, **rows_of(arrows, "B0", as_paths=seed % 4 == 1)), arrows


def small_design(problem, seed, most_states=300):
    """Random units and intensities, with so few states that `Unlumped` can list them."""
    rng, evaluator = np.random.default_rng([seed, 4]), raplib.Evaluator(problem)
    offers, installed = evaluator.offers, problem.table("installed")

    def states(row):
        return len(problem.components(row.system, row.subsystem)[row.version].states)

    room = most_states / math.prod(map(states, installed.itertuples()))
    quantities, rows = np.zeros(len(offers), int), list(offers.itertuples())
    one_each = offers.sample(frac=1, random_state=seed).drop_duplicates(["system", "subsystem"])
    for i in [*one_each.index[rng.random(len(one_each)) < 0.9], *rng.choice(len(offers), 9)]:
        if states(rows[i]) <= room:
            quantities[i] += 1
            room /= states(rows[i])
    return evaluator.decode(quantities, rng.integers(0, 2, len(evaluator.activities)))


#: Capacities are rounded to whole parts of this many in the peak, for SciPy's 32-bit integers.
_PARTS = 10**7


class Unlumped(plants.Unlumped):
    """The chain over single units, in which a state delivers its maximum flow."""

    def __init__(self, system, design, arrows):
        super().__init__(system, design)
        self.arrows = arrows
        self.flows = self.flows_if({})

    def flows_if(self, fixed):
        """By state, as a share of the peak. `fixed` gives some subsystems' shares by name."""

        @functools.cache
        def flow(shares):
            names = [subsystem.name for subsystem in self.system.subsystems]
            parts = {name: round(share * _PARTS) for name, share in zip(names, shares, strict=True)}
            return max_flow(self.arrows, parts) / _PARTS

        def share(state, subsystem):
            own = (i for i, unit in enumerate(self.units) if unit[0] is subsystem)
            delivered, peak = sum(self.performance(state, i) for i in own), subsystem.demands[-1]
            return fixed.get(subsystem.name, delivered / peak if peak else 1)

        subsystems = self.system.subsystems
        return np.array([flow(tuple(share(state, s) for s in subsystems)) for state in self.states])

    def up(self, level, flows=None):
        wanted = self.system.demands[level] / self.system.demands[-1]
        return (self.flows if flows is None else flows) >= wanted - 10 / _PARTS

    def missed(self, flows=None):
        return sum(w * self.p[~self.up(i, flows)].sum() for i, w in enumerate(self.system.shares))

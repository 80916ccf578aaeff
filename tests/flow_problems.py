"""Made-up problems on random diagrams, and their optima by a route that shares nothing with raplib.

It lists every purchase, and takes the maximum flow of every combination of performances.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict

import diagrams
import numpy as np
import plants

VERSIONS, SUPPLIERS = ["V0", "V1"], ["K0", "K1"]


class FlowProblem:
    """One or two systems that share a catalogue, its stock, discounts and a limit on weight."""

    def __init__(self, seed, series=None):
        """`series` gives the sizes of systems that are plain series, in place of diagrams."""
        rng = self._rng = np.random.default_rng([seed, 5])
        sizes = series or [[3], [4], [5], [2, 2], [3, 2]][seed % 5]
        self._is_series = series is not None
        self.rows, self.arrows = defaultdict(list), {}
        self.most = 2 if sum(sizes) < 5 else 1
        for i, version in itertools.product(range(max(sizes)), VERSIONS):
            self._add_version({"subsystem": f"S{i}", "version": version})
        for supplier, spend in itertools.product(SUPPLIERS, (12, 25)):
            if rng.random() < 0.5 and self._of("offers", supplier=supplier):
                level = {"min_spend": spend + rng.integers(10), "factor": 1 - spend / 80}
                self.rows["discounts"].append({"supplier": supplier} | level)
        if rng.random() < 0.4:
            self.rows["limits"].append({"resource": "weight", "limit": 3.0 * sum(sizes)})
        else:
            del self.rows["resources"]
        for b, size in enumerate(sizes):
            self._add_system(f"B{b}", [f"S{i}" for i in range(size)], as_paths=seed % 3 == 1)
        self.problem = plants.load(**self.rows)

    def _add_version(self, name):
        rng, states = self._rng, self._rng.integers(2, 4)
        performances = [0, *np.sort(rng.choice(range(1, 6), states - 1, replace=False))]
        chances = np.sort(rng.dirichlet([1] * (states - 1) + [10 ** rng.uniform(0.5, 3)]))
        for state, (performance, chance) in enumerate(zip(performances, chances, strict=True)):
            own = {"state": state, "performance": performance, "probability": chance}
            self.rows["states"].append(name | own)
        for supplier in SUPPLIERS[rng.random() < 0.3 :]:
            offer = {
                "supplier": supplier,
                "unit_cost": round(performances[-1] + 8 * rng.random(), 1),
            }
            offer |= {"fixed_cost": rng.choice([0, 0, 2]), "stock": rng.choice([np.nan, 1, 2])}
            self.rows["offers"].append(name | offer)
        self.rows["resources"].append(
            name | {"resource": "weight", "amount": rng.integers(1, 9) / 2}
        )

    def _add_system(self, system, names, as_paths):
        rng, peak = self._rng, self._rng.integers(1, 2 + 2 * self.most)
        arrows = list(itertools.pairwise(["input", *names, "output"]))
        while not self._is_series and len(diagrams.minimal_paths(arrows)) < 2:
            arrows = diagrams.random_arrows(rng, names)
        self.arrows[system] = arrows
        kind = "paths" if as_paths else "connections"
        self.rows[kind] += diagrams.rows_of(arrows, system, as_paths)[kind]
        self.rows["systems"].append({"system": system, "target": rng.choice([0.6, 0.9, 0.99])})
        for demand in {peak, rng.integers(1, peak + 1)}:
            level = {"system": system, "demand": demand, "duration": rng.integers(1, 6)}
            self.rows["demands"].append(level)
        for name in names:
            limits = {"min_components": int(rng.random() < 0.3), "max_components": self.most}
            limits["mixing"] = rng.random() < 0.8
            self.rows["subsystems"].append({"system": system, "subsystem": name} | limits)

    def _of(self, table, **values):
        return [row for row in self.rows[table] if values.items() <= row.items()]

    @functools.cached_property
    def designs(self):
        """The cost, and each system's unavailability, of every design within the constraints."""
        offers, stages = self.rows["offers"], self.rows["subsystems"]
        missed, found = functools.cache(self._missed), []
        self._flow = functools.cache(self._flow)
        for design in itertools.product(*map(self._purchases, stages)):
            bought = Counter(itertools.chain(*design))
            cost = self._cost([(offers[i], [own.count(i) for own in design]) for i in bought])
            if cost < math.inf:
                units = defaultdict(tuple)
                for stage, own in zip(stages, design, strict=True):
                    versions = tuple(sorted(offers[i]["version"] for i in own))
                    units[stage["system"]] += ((stage["subsystem"], versions),)
                found.append([cost, *(missed(*pair) for pair in units.items())])
        found = np.array(found).reshape(-1, 1 + len(self.arrows))
        return found[:, 0], found[:, 1:]

    def _purchases(self, stage):
        """Each is a tuple with the offer of every unit."""
        offers = self.rows["offers"]
        own = [i for i, offer in enumerate(offers) if offer["subsystem"] == stage["subsystem"]]
        return [
            units
            for count in range(stage["min_components"], self.most + 1)
            for units in itertools.combinations_with_replacement(own, count)
            if stage["mixing"] or len({offers[i]["version"] for i in units}) < 2
        ]

    def _cost(self, orders):
        spend, weight = Counter(), 0
        for offer, quantities in orders:
            if sum(quantities) > offer["stock"]:
                return math.inf
            fixed = offer["fixed_cost"] * np.count_nonzero(quantities)
            spend[offer["supplier"]] += fixed + offer["unit_cost"] * sum(quantities)
            for row in self._of(
                "resources", subsystem=offer["subsystem"], version=offer["version"]
            ):
                weight += row["amount"] * sum(quantities)
        if any(weight > row["limit"] for row in self.rows["limits"]):
            return math.inf
        return sum(total * self._factor(supplier, total) for supplier, total in spend.items())

    def _factor(self, supplier, spend):
        levels = self._of("discounts", supplier=supplier)
        return min((own["factor"] for own in levels if spend + 1e-9 >= own["min_spend"]), default=1)

    def _flow(self, system, capacities):
        return diagrams.max_flow(self.arrows[system], dict(capacities))

    def _missed(self, system, units):
        levels, outcomes = self._of("demands", system=system), []
        peak = max(level["demand"] for level in levels)
        for name, versions in units:
            own = Counter()
            each = [self._of("states", subsystem=name, version=version) for version in versions]
            for states in itertools.product(*each):
                delivered = min(peak, sum(state["performance"] for state in states))
                own[name, delivered] += math.prod(state["probability"] for state in states)
            outcomes.append(own.items())
        total = 0.0
        for outcome in itertools.product(*outcomes):
            capacities, chances = zip(*outcome, strict=True)
            flow = self._flow(system, capacities)
            total += math.prod(chances) * sum(d["duration"] for d in levels if flow < d["demand"])
        return total / sum(level["duration"] for level in levels)

"""Made-up plants from data sheets, and their model in plain Python, unit by unit."""

import itertools
import math
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.linalg import expm

import raplib


def load(**tables):
    """A problem from lists of rows."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return raplib.load({name: pd.DataFrame(rows) for name, rows in tables.items() if rows})


def single(component=(), subsystem=(), system=(), most=4, **tables):
    """One subsystem of one version, with an mtbf of 1,000 and an mttr of 100, at 10 a unit."""
    name = {"subsystem": "S", "version": "V"}
    return load(
        systems=[{"system": "B", "demand": 1, "target": 0.9, **dict(system)}],
        subsystems=[{"system": "B", "subsystem": "S", "max_components": most, **dict(subsystem)}],
        components=[name | {"mtbf": 1000, "mttr": 100} | dict(component)],
        offers=[name | {"supplier": "K", "unit_cost": 10}],
        **tables,
    )


def units(problem, *quantities, intensities=None):
    """A design from its quantities, offer by offer."""
    return raplib.Evaluator(problem).decode(quantities, intensities)


def _add_version(rows, rng, name, features):
    size, mttr = int(rng.integers(1, 4)), round(rng.uniform(5, 60))
    mtbf = round(mttr * 10 ** rng.uniform(*features.get("reliability", (0.7, 2.5))))
    sheet = name | {"running_cost": rng.choice([0, 0.5, 1]) * size / 1000}
    sheet["repair_cost"] = rng.choice([0, 0.2, 1])
    if rng.random() < features.get("three_states", 0.3):
        for state in range(3):
            rows["states"].append(name | {"state": state, "performance": state * size / 2})
        moves = {(2, 1): 2 / mtbf, (1, 0): 1 / mtbf, (2, 0): 0.2 / mtbf}
        moves |= {(1, 2): 2 / mttr, (0, int(rng.integers(1, 3))): 1 / mttr}
        for (a, b), rate in moves.items():
            rows["rates"].append(name | {"from_state": a, "to_state": b, "rate": rate})
    else:
        sheet |= {"performance": size, "mtbf": mtbf, "mttr": mttr}
    if rng.random() < features.get("standby", 0.4):
        sheet |= {"standby": rng.choice([0, 0.3, 1]), "start_failure": rng.choice([0, 0.02, 0.3])}
    if rng.random() < features.get("common_cause", 0.25):
        sheet["common_cause"] = rng.choice([0.05, 0.4])
    rows["components"].append(sheet)
    for k in range(features.get("suppliers", 1)):
        offer = {"supplier": f"K{k}", "unit_cost": round(size**0.8 * rng.uniform(30, 60))}
        offer |= {"fixed_cost": rng.choice([0, 15]), "stock": rng.choice([np.nan, np.nan, 2])}
        rows["offers"].append(name | offer)


def _add_activities(rows, rng, subsystem, versions, continuous):
    def add(row, versions):
        rows["activities"].append(row | {"all_or_nothing": not continuous})
        on, effect = [("failure", 0.6), ("repair", 1.5), ("failure", -0.3)][rng.integers(3)]
        for version in versions:
            effect_row = {"subsystem": subsystem, "version": version, "activity": row["activity"]}
            rows["effects"].append(effect_row | {"on": on, "effect": effect})

    if rng.random() < 0.6:
        add({"subsystem": subsystem, "activity": "contract", "fixed_cost": 12}, versions)
    if rng.random() < 0.4:
        row = {"subsystem": subsystem, "version": versions[0], "activity": "overhaul"}
        add(row | {"unit_cost": 5}, versions[:1])


def plant(seed, shape=(2,), versions=2, most=3, **features):
    """A seeded plant with every feature. `shape` gives each system's number of subsystems."""
    rng, rows = np.random.default_rng([seed, 2]), defaultdict(list)
    names = [f"V{v}" for v in range(versions)]
    for i in range(max(shape)):
        for version in names:
            _add_version(rows, rng, {"subsystem": f"S{i}", "version": version}, features)
        if features.get("activities", True):
            _add_activities(rows, rng, f"S{i}", names, features.get("continuous", False))
    if rng.random() < 0.5:
        rows["discounts"].append({"supplier": "K0", "min_spend": 90 * sum(shape), "factor": 0.85})
    for b, size in enumerate(shape):
        system, peak = {"system": f"B{b}"}, round(rng.uniform(0.3, 0.7) * most * 1.5, 1)
        row = {"target": rng.choice([0.8, 0.97, 0.995]), "years": 10, "interest": 0.05}
        if rng.random() < 0.6:
            row |= {"downtime_cost": rng.choice([0.003, 0.1]), "target": rng.choice([np.nan, 0.9])}
        row["time"] = rng.choice([np.nan, 80], p=[1 - (p := features.get("finite", 0.2)), p])
        row["crews"] = rng.integers(1, 3) if rng.random() < features.get("shared", 0.3) else None
        if rng.random() < 0.4:
            for share, hours in ((1, 1), (0.6, 4), (0.3, 5)):
                rows["demands"].append(
                    system | {"demand": round(share * peak, 2), "duration": hours}
                )
        else:
            row["demand"] = peak
        rows["systems"].append(system | row)
        for i in range(size):
            stage = system | {"subsystem": f"S{i}"}
            limits = {"max_components": most, "mixing": rng.random() < 0.85}
            limits["crews"] = 1 if rng.random() < features.get("crews", 0.3) else None
            limits["spares"] = rng.choice([np.nan, 0, 1], p=[0.7, 0.1, 0.2])
            limits["demand"] = peak * 0.8 if rng.random() < 0.3 else None
            rows["subsystems"].append(stage | limits)
            if rng.random() < 0.25:
                rows["installed"].append(stage | {"version": names[-1], "quantity": 1})
    return load(**rows)


class Unlumped:
    """One system's chain over the states of its single units. It reads only the model's records."""

    def __init__(self, system, design):
        self.system, self.units = system, []
        for subsystem in system.subsystems:
            for version, (unit, n) in raplib.model.design.units_in(design, subsystem).items():
                self.units += [(subsystem, version, unit)] * n
        self.states = list(itertools.product(*(unit.states for *_, unit in self.units)))
        number = {state: i for i, state in enumerate(self.states)}
        self.q, self.repair_cost = np.zeros((2, len(number), len(number)))
        for state in self.states:
            for after, rate, cost in self.moves(state):
                self.q[number[state], number[after]] += rate
                self.repair_cost[number[state], number[after]] += rate * cost
        generator = self.q - np.diag(self.q.sum(axis=1))
        self.p = expm(generator * (1e6 if system.time is None else system.time))[-1]
        self.p /= self.p.sum()

    def performance(self, state, i):
        return self.units[i][2].performance[state[i]]

    def running(self, state, preferred=()):
        """Among units alike, those in `preferred` are taken first."""
        found = set()
        for subsystem in self.system.subsystems:
            own = [i for i, u in enumerate(self.units) if u[0] is subsystem]
            own = [i for i in own if self.performance(state, i) > 0]
            order = list(subsystem.components)
            own.sort(
                key=lambda i: (
                    self.units[i][2].operation.standby is not None,
                    order.index(self.units[i][1]),
                    -self.performance(state, i),
                    state[i],
                    i not in preferred,
                )
            )
            delivered = 0
            for i in own:
                enough = delivered >= subsystem.demands[-1] * (1 - 1e-12)
                if self.units[i][2].operation.standby is None or not enough:
                    found.add(i)
                    delivered += self.performance(state, i)
        return found

    def starts(self, state, started):
        for i in sorted(
            self.running(state, started) - started, key=lambda i: (self.units[i][1], -state[i])
        ):
            chance = self.units[i][2].operation.start_failure
            if chance:
                failed = (*state[:i], 0, *state[i + 1 :])
                yield from ((s, p * chance) for s, p in self.starts(failed, started))
                yield from ((s, p * (1 - chance)) for s, p in self.starts(state, started | {i}))
                return
        yield state, 1.0

    def crew_share(self, state, subsystem):
        if subsystem.crews is None:
            return 1
        waiting = sum(
            any(a == now < b for a, b in unit.rates)
            for (own, _, unit), now in zip(self.units, state, strict=True)
            if own is subsystem or (own.shares_crews and subsystem.shares_crews)
        )
        return min(1, subsystem.crews / waiting)

    def moves(self, state):
        running = self.running(state)
        for i, (subsystem, version, unit) in enumerate(self.units):
            how = unit.operation
            idle = 1 if how.standby is None else how.standby
            kin = [j for j, u in enumerate(self.units) if u[0] is subsystem and u[1] == version]
            alike = [j for j in kin if state[j] == state[i]]
            for (a, b), rate in unit.rates.items():
                if a != state[i]:
                    continue
                alone = (*state[:i], b, *state[i + 1 :])
                if b > a:
                    yield alone, rate * self.crew_share(state, subsystem), how.repair_cost
                    continue
                failures = [(alone, (1 - how.common_cause) * (1 if i in running else idle))]
                if i == alike[0]:
                    together = tuple(b if j in alike else s for j, s in enumerate(state))
                    failures.append(
                        (together, how.common_cause * (1 if running & {*kin} else idle))
                    )
                for after, share in failures:
                    for last, chance in self.starts(after, running):
                        yield last, rate * share * chance, 0

    def up(self, level):
        def meets(state, subsystem):
            own = (i for i, u in enumerate(self.units) if u[0] is subsystem)
            return sum(self.performance(state, i) for i in own) >= subsystem.demands[level] * (
                1 - 1e-12
            )

        subsystems = self.system.subsystems
        return np.array([all(meets(state, own) for own in subsystems) for state in self.states])

    def answers(self):
        """Unavailability, outage frequency, and the costs of running and of repairs."""
        missed = frequency = 0
        for level, share in enumerate(self.system.shares):
            up = self.up(level)
            missed += share * self.p[~up].sum()
            frequency += share * self.p[up] @ self.q[up][:, ~up].sum(axis=1)
        running = [
            math.fsum(self.units[i][2].operation.running_cost for i in self.running(state))
            for state in self.states
        ]
        life = self.system.life
        hours = 8760 * (1 - (1 + life.interest) ** -life.years) / life.interest
        return missed, frequency, hours * self.p @ running, hours * self.p @ self.repair_cost.sum(1)

"""The audit of Sections 1 to 4.3.1: the model, the example and the operators."""

import functools
import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.integrate import solve_ivp

from raplib.evaluation.evaluator import Evaluator
from raplib.model.component import Component
from raplib.model.ugf import UGF
from raplib.paper import _printed
from raplib.paper._findings import Finding, finding, listed, unchecked
from raplib.paper._sentences import at_demands, joined
from raplib.solvers.genetic.operators import Operators
from raplib.solvers.result import Result
from raplib.tables.problem import Problem

#: Two probabilities that differ by less agree.
_ROUNDING = 1e-8


def findings(optima: Mapping[float, Result]) -> Iterator[Finding]:
    """`optima` are results on the paper's example by demand, whose designs some checks use."""
    best = optima[min(optima)]
    problem = best.problem
    yield unchecked(
        "Section 1, Table 1",
        "The problem is NP-hard, and no earlier study has all its features",
        "Both rest on the cited literature, which we did not review.",
    )
    yield unchecked(
        "Figs. 1-6, 8-10",
        "The framework, the state diagram, the chromosome, the MA and its neighbourhoods",
        "They describe and give no result. Our copy has only Fig. 8, the pseudocode that our MA "
        "follows; the first four notebooks draw the others from the text.",
    )
    yield _chains(problem)
    yield _directions(problem)
    yield _activity()
    yield _improvement(best)
    yield _enumeration(problem)
    yield _discounts(problem)
    yield _limit_on_units(optima)
    yield from _example(problem)
    yield from _operators(problem)


def _components(problem: Problem) -> list[Component]:
    """Every version, as the first system has it."""
    system = problem.system(problem.systems[0])
    return [unit for subsystem in system.subsystems for unit in subsystem.components.values()]


def _integrated(component: Component, time: float | None) -> np.ndarray:
    """The state probabilities at `time`, by integrating Eq. 1 step by step."""

    def flow(_: float, p: np.ndarray) -> np.ndarray:
        change = np.zeros(len(p))
        for (source, dest), rate in component.rates.items():
            change[source] -= rate * p[source]
            change[dest] += rate * p[source]
        return change

    new = np.zeros(len(component.states))
    new[-1] = 1
    return solve_ivp(flow, (0, time), new, "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]


def _chains(problem: Problem) -> Finding:
    time = problem.time(problem.systems[0])
    errors = [
        np.abs(_integrated(component, time) - component.probabilities(time)).max()
        for component in _components(problem)
    ]
    return finding(
        "Eq. 1, 2",
        "The differential equations give the state probabilities",
        max(errors) < _ROUNDING,
        f"Integrated numerically for all {len(errors)} versions, they agree with our matrix "
        f"exponential to {max(errors):.0e}.",
    )


def _directions(problem: Problem) -> Finding:
    moves = [to - start for component in _components(problem) for start, to in component.rates]
    down = [move for move in moves if move < 0]
    up = [move for move in moves if move > 0]
    return finding(
        "Sections 2.1, 3, Tables 2, 10",
        "A failure may skip states; a repair climbs one at a time",
        min(down) < -1 and max(up) == 1,
        f"{sum(move < -1 for move in down)} of {len(down)} failure rates skip a state, and "
        f"{sum(move > 1 for move in up)} of {len(up)} repair rates. Section 2.6 writes the two "
        "directions the other way round; we follow Eq. 1 and the tables.",
    )


def _activity() -> Finding:
    text = _printed.stated()
    rate, intensity = text["example rate"], text["example intensity"]
    unit = Component({0: 0, 1: 1}, {(1, 0): rate}, {"A": {(1, 0): text["example effect"]}})
    ours = [unit.maintained({"A": x}).rates[1, 0] / rate for x in (1, intensity)]
    printed = [text[f"example factor at {which} intensity"] for which in ("full", "that")]
    return finding(
        "Eq. 3",
        "The worked example of an activity",
        np.allclose(ours, printed),
        f"The failure rate is multiplied by {ours[0]:g} at full intensity and by {ours[1]:g} at "
        f"{intensity:g}; the paper has {printed[0]:g} and {printed[1]:g}.",
    )


def _improvement(best: Result) -> Finding:
    where, claim = "Section 2.2, Eq. 3, 4, 13-09 to 13-12", "Activities improve availability"
    evaluator = Evaluator(best.problem)
    quantities, intensities = evaluator.encode(best.design)
    count = len(intensities)
    idle = evaluator(quantities, np.zeros(count)).availability
    each_alone = evaluator(np.tile(quantities, (count, 1)), np.eye(count)).availability
    gain = (each_alone - idle).sum(axis=1)
    helps, hurts = (gain > _ROUNDING).sum(), (gain < -_ROUNDING).sum()
    evidence = (
        f"Applied one at a time to the purchases of our best design, {helps} raise availability "
        f"and {hurts} lower it; {count - helps - hurts} have no effect on the versions bought."
    )
    if not helps and not hurts:
        return unchecked(where, claim, evidence)
    return finding(where, claim, hurts == 0, evidence)


def _enumeration(problem: Problem) -> Finding:
    """On one unit of every version in parallel, twice over."""
    time = problem.time(problem.systems[0])
    units = _components(problem) * 2
    performances = [np.array([unit.performance[state] for state in unit.states]) for unit in units]
    chances = [unit.probabilities(time).to_numpy() for unit in units]
    # These have an axis for each unit, and so an entry for each combination of states.
    performance = functools.reduce(np.add.outer, performances)
    chance = functools.reduce(np.multiply.outer, chances)
    whole = UGF.parallel(*(UGF.of(unit, time) for unit in units))
    error = max(abs(whole.availability(w) - chance[performance >= w].sum()) for w in _levels(whole))
    states = math.prod(len(unit.states) for unit in units)
    return finding(
        "Sections 2.3, 2.4, Eq. 5-12",
        "The UGF gives the availability from far fewer states",
        error < _ROUNDING and len(whole) < states,
        f"For two units of every version in parallel it has {len(whole)} terms in place of "
        f"{states:,} states, and agrees with their enumeration to {error:.0e} at every demand.",
    )


def _levels(ugf: UGF) -> list[float]:
    return ugf.table()["performance"].astype(float).tolist()


def _discounts(problem: Problem) -> Finding:
    table = problem.tables["discounts"].sort_values("min_spend")
    steps = table.groupby("supplier")["factor"].diff().dropna()
    top = table.iloc[-1]
    before = top["factor"] - steps[top.name]
    return finding(
        "Eq. 13-01 to 13-04, Table 21",
        "Buying more from a supplier lowers its prices",
        (steps < 0).all(),
        f"The factor falls at {(steps < 0).sum()} of {len(steps)} thresholds. It applies to the "
        f"whole order: a spend of {top['min_spend']:g} costs {top['min_spend'] * top['factor']:g}, "
        f"and one of {top['min_spend'] - 1:g} costs {(top['min_spend'] - 1) * before:g}.",
    )


def _limit_on_units(optima: Mapping[float, Result]) -> Finding:
    limit = optima[min(optima)].problem.tables["subsystems"]["max_components"].max()
    largest = {
        demand: result.evaluation.subsystems["components"].max()
        for demand, result in optima.items()
        if result.feasible
    }
    sizes = joined(f"{units} at demand {demand:g}" for demand, units in largest.items())
    sentences = [
        f"The paper gives no value, and we take {limit}. The largest subsystem of the exact "
        f"solver's design has {sizes}."
    ]
    if reached := [demand for demand, units in largest.items() if units == limit]:
        sentences.append(f"So a higher limit may lower the optimum {at_demands(reached)}.")
    else:
        sentences.append("None reaches the limit, but the proofs hold only within it.")
    legible = _printed.table(_printed.DESIGNS).query("legible == 'yes'")
    printed = legible.groupby(["demand", "method", "system", "subsystem"])["quantity"].sum().max()
    sentences.append(
        f"As we read our scrambled copy, Table 30 has up to {printed:g} units in a subsystem."
    )
    return unchecked("Eq. 13-06", "The limit on a subsystem's components", " ".join(sentences))


def _example(problem: Problem) -> Iterator[Finding]:
    text, tables = _printed.stated(), problem.tables
    counts: dict[str, int] = {}
    for name, states in tables["states"].groupby("subsystem"):
        own = tables["activities"].query("subsystem == @name")
        counts |= {
            f"{name} versions": states["version"].nunique(),
            f"{name} states": states["state"].nunique(),
            f"{name} technical activities": own["activity"][own["version"] != ""].nunique(),
            f"{name} organizational activities": (own["version"] == "").sum(),
        }
    odd = [
        f"for the {key} the text has {text[key]:g} and the tables {count}"
        for key, count in counts.items()
        if count != text[key]
    ]
    yield finding(
        "Section 3, Tables 2-20",
        "The numbers of versions, states and activities in the example",
        not odd,
        listed([f"{len(counts) - len(odd)} of {len(counts)} counts agree", *odd])
        + ". By its columns we take Table 15 for version 4's technical activities.",
    )
    targets = tables["systems"]["target"]
    yield finding(
        "Section 3",
        "The two systems differ in their minimum availability",
        targets.is_unique,
        f"The values given are {' and '.join(f'{t:g}' for t in targets)}, which we use.",
    )


def _operators(problem: Problem) -> Iterator[Finding]:
    text, operators = _printed.stated(), Operators(problem)
    matrices = operators.matrices(operators.random(1))
    shapes = (
        f"{name} ({len(matrix)} × {len(matrix.columns)})" for name, matrix in matrices.items()
    )
    yield finding(
        "Sections 4.2.1-4.2.3",
        f"A chromosome has {text['matrices']:g} matrices",
        len(matrices) == text["matrices"],
        f"The example's tables give {', '.join(shapes)}.",
    )
    systems = problem.tables["systems"]
    systems["target"] = [text[f"{name} target"] for name in problem.systems]
    availability = [text[f"{name} availability"] for name in problem.systems]
    chosen = Operators(problem.replace(tables={"systems": systems})).choose_system(availability)[0]
    yield finding(
        "Eq. 14",
        f"In the worked example the local search chooses system {text['chosen system']:g}",
        chosen + 1 == text["chosen system"],
        f"Our MA chooses system {chosen + 1}.",
    )

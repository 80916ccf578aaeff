"""Why a problem has no feasible design, in the user's terms and within the time limit."""

import math

import numpy as np

from raplib.base.clock import OutOfTime
from raplib.base.formatting import rounded_up, significant
from raplib.evaluation.rules import shortfall_with_spares_out
from raplib.evaluation.specification import NO_RULE
from raplib.solvers import search, warming
from raplib.solvers.proof.driver import Driver
from raplib.solvers.proof.routes import kernels_for
from raplib.solvers.proof.shortcomings import installed_too_much, shortcoming, too_narrow, too_small
from raplib.solvers.result import budget_gap
from raplib.solvers.run import Run
from raplib.solvers.search.general import annealing
from raplib.tables.problem import Problem

#: The most seconds for one search.
_MOST_SECONDS = 5.0
#: Nor does one search take more than this share of the time left, since several may follow.
_SHARE_OF_TIME = 0.25
#: With fewer seconds left, a search is not worth starting.
_FEWEST_SECONDS = 0.15
#: A search here need only find some design, and not the best.
_SEARCH_EFFORT = 0.3
#: The effort of a first search, which is often enough.
_GLANCE = 0.8 * annealing.GLANCE
#: The gap to which a system's highest availability is proven: enough for a message.
_GAP = 1e-3
#: Lifting max_components triples it and adds these units...
_EXTRA_UNITS = 10
#: ...but adds at most so many in all, which keeps the search quick.
_MOST_EXTRA_UNITS = 200
#: A longer message would not be read.
_MOST_SYSTEMS = 3
#: Constraints that a user may be able to lift, and the problem without each.
_LIMITS = {
    "stock": "with unlimited stock",
    "max_components": "with more components allowed",
    "limits": "without the resource limits",
    "mixing": "with mixing allowed",
    "spares": "without the rule on spares",
    "crews": "with unlimited crews",
}


def causes(run: Run) -> list[str]:
    """Sentences for a run that has proven its problem infeasible."""
    sentences: list[str] = []
    if not run.searched:  # the result shows the nearest miss
        search.search(run, _GLANCE, _SHARE_OF_TIME * run.left())
    try:
        if run.budget is None:
            _explain_targets(run, sentences)
        else:
            _explain_budget(run, sentences)
    except OutOfTime:
        sentences.append("The time limit left no room to look further for causes.")
    return sentences


def _explain_budget(run: Run, sentences: list[str]) -> None:
    """Say whether the budget or another constraint rules out even the smallest design."""
    if too_much := installed_too_much(run):
        sentences += too_much
        return
    problem = run.problem.replace(target=0)
    cheapest = _brief_run(run, problem)
    search.search(cheapest, _SEARCH_EFFORT)
    if cheapest.found:
        spent = cheapest(cheapest.quantities, cheapest.intensities).spent[0]
        sentences.append(
            f"The budget of {run.budget:,.10g} does not buy {_least_units(run)} for every "
            f"subsystem: the cheapest design found costs {spent:,.10g}."
        )
    else:
        sentences.append(f"No design gives {_understaffed(cheapest)} its {_least_units(run)}.")
        sentences += _remedies(run, problem)


def _explain_targets(run: Run, sentences: list[str]) -> None:
    """Explain the systems that fail alone, starting with the nearest miss's worst."""
    layout = run.layout
    if too_much := installed_too_much(run):
        sentences += too_much
        return
    excess = run(run.quantities, run.intensities).unavailability[0] - layout.spec.allowed
    explained = 0
    for system in np.argsort(-excess, kind="stable"):
        if explained == _MOST_SYSTEMS:
            sentences.append("Other systems may fall short too.")
            return
        before = len(sentences)
        _explain_system(run, int(system), sentences)
        if len(sentences) > before:
            explained += 1
    if explained:
        return
    names = ", ".join(map(repr, layout.systems))
    if len(layout.systems) > 1:
        sentences.append(f"Systems {names} cannot all meet their targets with what they share.")
    else:
        sentences.append(f"System {names} cannot meet its target.")
    sentences += _remedies(run, run.problem)


def _explain_system(run: Run, system: int, sentences: list[str]) -> None:
    """Add sentences on a system if it misses its target even with all stock to itself."""
    layout = run.layout
    name, subsystems = layout.systems[system], layout.subsystems_of(system)
    target, allowed = layout.spec.target[system], layout.spec.allowed[system]
    plain_faults = [text for s in subsystems if (text := shortcoming(run, system, s))]
    if plain_faults:
        sentences.append(f"System {name!r} cannot reach its target of {target:.15g}.")
        sentences += plain_faults
        return
    problem = _alone(run.problem, name)
    best = _most_available(run, problem, allowed)
    if best.found and best.unavailability > allowed:
        sentences.append(_shortfall(best))
        if best.layout.system_records[0].is_series:  # a branch need not meet the demand alone
            sentences.append(_weakest(best))
        undersized = [text for s in subsystems if (text := too_small(run, system, s))]
        undersized += too_narrow(run, system)
        sentences += undersized
        if remedies := _remedies(run, problem):
            sentences += remedies
        elif not undersized:
            sentences.append(
                "No design was found even with unlimited stock and three times max_components: "
                "lower the target or the demand, or offer more reliable versions there."
            )
    elif best.proven and not best.found:
        sentences.append(
            f"System {name!r} cannot give {_understaffed(best)} its {_least_units(run)}."
        )
        sentences += _remedies(run, problem)


def _most_available(parent: Run, problem: Problem, allowed: float) -> Run:
    """The best that one system can do at any cost, with a bound if that misses its target."""
    best = _brief_run(parent, problem)
    best.budget = best.pipeline.beyond_any_cost()
    search.search(best, _SEARCH_EFFORT if best.layout.has_intensities else _GLANCE)
    if not (best.found and best.unavailability <= allowed):
        best.bound = 0.0
        Driver(best).narrow_to(_GAP)
    return best


def _shortfall(best: Run) -> str:
    """Say how far a lone system gets, and what is proven about how far it could."""
    spec, bound = best.layout.spec, best.bound or 0.0
    sentence = (
        f"System {best.layout.systems[0]!r} needs an availability of {spec.target[0]:.15g}, but "
        "the best design found for it, at any cost but within the other constraints, reaches "
        f"{significant(best.availability)}"
    )
    if bound > best.unavailability:  # the design refutes it
        return f"{sentence}."
    if budget_gap(best.unavailability, bound) == 0:
        return f"{sentence}, and none does better."
    if bound > spec.allowed[0]:
        return f"{sentence}, and none exceeds {rounded_up(math.nextafter(1 - bound, 1))}."
    return f"{sentence}."


def _weakest(best: Run) -> str:
    """Name the subsystem that misses the demand most often."""
    unavailability = best(best.quantities, best.intensities).subsystem_unavailability[0]
    weakest = int(unavailability.argmax())
    _, name = best.layout.subsystems[weakest]
    return (
        f"Its weakest subsystem is {name!r}, which falls short of the "
        f"demand with a probability of {significant(unavailability[weakest], 3)}."
    )


def _least_units(run: Run) -> str:
    """The columns that ask for a number of units, whatever the target."""
    spec = run.layout.spec
    if (spec.spares == NO_RULE).all():
        return "min_components"
    for_spares = "units for the peak demand and the spares"
    return f"min_components, or {for_spares}" if (spec.min_units > 1).any() else for_spares


def _understaffed(nearest: Run) -> str:
    """Name a subsystem that the nearest miss leaves below its min_components, if there is one."""
    layout = nearest.layout
    counts = np.split(layout.counts(nearest.quantities), layout.spec.version_ptr[1:-1])
    short = [
        s
        for s, own in enumerate(counts)
        if own.sum() < layout.spec.min_units[s] or shortfall_with_spares_out(layout, s, own[None])
    ]
    if not short:
        return "every subsystem"
    _, name = layout.subsystems[short[0]]
    return f"subsystem {name!r}"


def _remedies(run: Run, problem: Problem) -> list[str]:
    """Name only constraints without which a design was in fact found."""
    market, spec = run.layout.market, run.layout.spec
    present = {
        "stock": np.isfinite(market.stock).any(),
        "max_components": True,
        "limits": len(market.limit) > 0,
        "mixing": not spec.mixing.all(),
        "spares": (spec.spares != NO_RULE).any(),
        "crews": any(subsystem.crews for subsystem in run.layout.subsystem_records),
    }
    limits = [name for name in _LIMITS if present[name]]
    decisive = [name for name in limits if _has_design(run, _lifted(problem, [name]))]
    if decisive:
        ways = ", or ".join(_LIMITS[name] for name in decisive)
        return [f"It is held back by {' and '.join(decisive)}: a design exists {ways}."]
    if len(limits) > 1 and _has_design(run, _lifted(problem, limits)):
        return [f"It is held back by {' and '.join(limits)} together."]
    return []


def _brief_run(parent: Run, problem: Problem) -> Run:
    if parent.left() < _FEWEST_SECONDS:
        raise OutOfTime
    run = Run(problem, parent.seed, min(_MOST_SECONDS, _SHARE_OF_TIME * parent.left()))
    with run.clock_stopped():  # without one of its constraints, a problem may take another route
        parent.prepare(warming.for_search(run) + kernels_for(run))
    return run


def _has_design(parent: Run, problem: Problem) -> bool:
    run = _brief_run(parent, problem)
    for effort in (_GLANCE, _SEARCH_EFFORT):
        if not run.found:
            search.search(run, effort)
    return run.found


def _alone(problem: Problem, system: str) -> Problem:
    """The problem of one system, which has all the stock and resources to itself."""
    tables = problem.tables
    for name, table in tables.items():
        if "system" in table:
            tables[name] = table[table.system.isin(["", system])]
    return Problem(tables)


def _lifted(problem: Problem, limits: list[str]) -> Problem:
    """The problem without these of `_LIMITS`."""
    tables = problem.tables
    if "stock" in limits:
        tables["offers"]["stock"] = math.nan
    if "max_components" in limits:
        most = tables["subsystems"].max_components
        extra = (2 * most + _EXTRA_UNITS).clip(upper=_MOST_EXTRA_UNITS)
        tables["subsystems"]["max_components"] = most + extra
    if "limits" in limits:
        tables["limits"] = tables["limits"].iloc[:0]
    if "mixing" in limits:
        tables["subsystems"]["mixing"] = True
    for column in {"spares", "crews"}.intersection(limits):
        for name in ("systems", "subsystems"):
            tables[name] = tables[name].drop(columns=column, errors="ignore")
    return Problem(tables)

"""One entry point for every solver."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from raplib.base.interrupts import INTERRUPTED, keeping_the_best
from raplib.base.progress import watched
from raplib.errors import InputError, number, plain_interrupts, unknown, whole
from raplib.evaluation.layout import lay_out
from raplib.evaluation.pipeline import Pipeline
from raplib.model.design import Design
from raplib.solvers import methods
from raplib.solvers.features import BUDGET
from raplib.solvers.genetic import Operators, options
from raplib.solvers.genetic.replacing import check_class
from raplib.solvers.methods import Method
from raplib.solvers.own import Algorithm, name_of, seeded_globals, solve_own
from raplib.solvers.result import Result
from raplib.solvers.run import Run
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem

METHODS = ("auto", *methods.BY_NAME)

#: Seconds. The other methods end when their work is done.
_DEFAULT_TIME_LIMITS = {"auto": 60.0, "exact": 600.0}


def solve(
    problem: Problem | Source,
    method: str | Algorithm = "auto",
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    budget: float | None = None,
    progress: bool | None = None,
    gap: float | None = None,
    effort: float | None = None,
    npop: int | None = None,
    pc: float | None = None,
    pm: float | None = None,
    generations: int | None = None,
    max_evaluations: int | None = None,
    start: str | None = None,
    local_search: str | None = None,
    mutation_mask: str | None = None,
    selection: str | None = None,
    infeasible: str | None = None,
    operators: Callable[..., Operators] | None = None,
    initial: Design | Source | None = None,
) -> Result:
    """Find the cheapest design that meets every target (Eq. 13).

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    method : {"auto", "exact", "search", "ma", "ga"} or callable, default "auto"
        "auto" and "exact" return a design with a proven bound, and "search" is a fast heuristic.
        "ma" and "ga" are the paper's memetic and genetic algorithms. Your own algorithm is a
        function of an `Evaluator` and a NumPy generator, which may yield after each generation.
    seed : int, default 0
        One seed gives one result, unless the time limit cuts the run short.
    time_limit : float, optional
        Seconds, compilation aside; by default 60 for "auto" and 600 for "exact". At the limit, or
        on an interrupt, the best design and bound so far are returned. An interrupt also gives a
        warning, and a second one ends the cell or the program.
    budget : float, optional
        Instead, find the highest availability of the weakest system that this cost can buy. The
        targets do not apply. Not for "ma" and "ga".
    progress : bool, optional
        Whether to print progress. By default, in a notebook or a terminal.
    gap : float, optional
        "auto" and "exact" stop at this relative gap: by default 1e-4, or 1e-7 without activities.
    effort : float, default 1
        Of "search", as a multiple of its usual number of moves.
    npop, pc, pm, generations : optional
        The population, the shares of children and of mutants, and the length of a run of the GA or
        MA. The defaults are the paper's tuned values. With "auto", any of these selects the MA.
    max_evaluations : int, optional
        End the GA or MA with the generation that reaches this count.
    start : {"spread", "one_offer", "feasible"}, default "spread"
        The first population of the GA or MA: units spread over a few offers, one offer in each
        subsystem, or spread designs that are drawn until all are feasible. This option and the
        next four are choices that the paper leaves open. With "auto", each selects the MA.
    local_search : {"once", "repeated"}, default "once"
        The MA takes one step from each new design, or goes on until three steps in a row fail.
    mutation_mask : {"sparse", "coin"}, default "sparse"
        A mutation draws anew one cell of each matrix on average, or half of all cells.
    selection : {"best", "tournament"}, default "best"
        The best survive a generation, or each place goes to the better of two random designs.
    infeasible : {"last", "penalty"}, default "last"
        Infeasible designs rank behind all feasible ones, or by their cost plus a penalty.
    operators : subclass of raplib.solvers.genetic.Operators, optional
        The GA or MA calls its methods in place of the paper's. With "auto", it selects the MA.
    initial : Design, Result, or what `raplib.load_design` takes, optional
        A design to start from, such as that of a stopped run. The result is never worse.

    Returns
    -------
    Result
        Also where no feasible design was found; see its `status`.

    Examples
    --------
    >>> result = raplib.solve("starter")
    >>> result.status, round(result.cost, 2)
    ('optimal', 10682.44)
    """
    problem = load(problem)
    if not callable(method) and method not in METHODS:
        raise unknown("method", method, METHODS)
    seed = 0 if seed is None else whole("seed", seed)
    genetic: dict[str, Any] = {
        "npop": npop,
        "pc": pc,
        "pm": pm,
        "generations": generations,
        "max_evaluations": max_evaluations,
        "start": start,
        "local_search": local_search,
        "mutation_mask": mutation_mask,
        "selection": selection,
        "infeasible": infeasible,
        "operators": operators,
    }
    given = genetic | {"gap": gap, "effort": effort}
    given = {name: value for name, value in given.items() if value is not None}
    progress = watched() if progress is None else progress
    if callable(method):
        given |= {"time_limit": time_limit, "budget": budget}
        given |= {} if initial is None else {"initial": initial}
        return solve_own(problem, method, seed, given, progress)
    if method == "auto" and any(value is not None for value in genetic.values()):
        method = "ma"
    if time_limit is None:
        time_limit = _DEFAULT_TIME_LIMITS.get(method, math.inf)
    elif time_limit != math.inf:
        time_limit = number("time_limit", time_limit)
    features = Pipeline(lay_out(problem)).features
    if budget is not None:
        budget = number("budget", budget)
        features.append(BUDGET)
    chosen = methods.choose(method, features)
    parameters = _parameters(method, chosen, given)
    run = Run(problem, seed, time_limit, budget, progress)
    with plain_interrupts():
        run.prepare(chosen.kernels(run))
    with keeping_the_best(run.notes), seeded_globals(seed) if operators else nullcontext():
        if initial is not None:
            run(*run.encode(initial))
        with run.within_its_limit():
            chosen.run(run, **parameters)
    if INTERRUPTED in run.notes:
        run.record()
    if operators:
        parameters["operators"] = name_of(operators)
    limit = None if time_limit == math.inf else time_limit
    return run.result(method, parameters | {"time_limit": limit})


def _parameters(name: str, method: Method, given: dict[str, Any]) -> dict[str, Any]:
    """The method's parameters, checked, with its defaults filled in."""
    parameters = dict(method.defaults)
    known = [*parameters, "operators"] if "npop" in parameters else parameters
    if foreign := [key for key in given if key not in known]:
        raise InputError(*(f"Method {name!r} has no parameter {key}." for key in foreign))
    if "max_evaluations" in given:
        parameters["generations"] = None
    for key, value in given.items():
        if key in ("pc", "pm", "gap"):
            parameters[key] = number(key, value, high=1)
        elif key in options.CHOICES:
            parameters[key] = options.checked(key, value)
        elif key == "operators":
            parameters[key] = check_class(value)
        elif key == "effort":
            parameters[key] = number(key, value)
        else:
            parameters[key] = whole(key, value, low=2 if key == "npop" else 0)
    return parameters

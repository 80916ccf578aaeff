"""One entry point for every solver."""

import math
import os
import sys
from typing import Any

from numba.core import event

from raplib.errors import InputError, number, plain_interrupts, unknown, whole
from raplib.problem import Problem, Source, load
from raplib.result import Result
from raplib.solvers import evolution, exact, search
from raplib.solvers.run import Run

METHODS = ("auto", "exact", "search", "ma", "ga")
INTERRUPTED = "Interrupted: this is the best so far."

_SECONDS = {"auto": 60.0, "exact": 600.0}
_compiled: set[str] = set()


def _dispatch(run: Run, method: str, options: dict[str, Any]) -> None:
    if method == "search":
        search.search(run, options["effort"])
    elif method in ("auto", "exact"):
        exact.prove(run, options["gap"], options.get("effort", 1.0))
    else:
        generations, evaluations = options["generations"], options["max_evaluations"]
        evolution.evolve(
            run,
            method == "ma",
            options["npop"],
            options["pc"],
            options["pm"],
            math.inf if generations is None else generations,
            math.inf if evaluations is None else evaluations,
        )


def _defaults(method: str) -> dict[str, Any]:
    if method in evolution.DEFAULTS:
        return {**evolution.DEFAULTS[method], "max_evaluations": None}
    return {"effort": 1.0} if method == "search" else {"gap": None}


def _options(method: str, given: dict[str, Any]) -> dict[str, Any]:
    """The method's parameters, checked, with its defaults filled in."""
    options = _defaults(method)
    given = {name: value for name, value in given.items() if value is not None}
    if foreign := [name for name in given if name not in options]:
        raise InputError(*(f"Method {method!r} has no parameter {name}." for name in foreign))
    if "max_evaluations" in given:
        options["generations"] = None
    for name, value in given.items():
        if name in ("pc", "pm", "gap"):
            options[name] = number(name, value, high=1)
        elif name == "effort":
            options[name] = number(name, value)
        else:
            options[name] = whole(name, value, low=2 if name == "npop" else 0)
    return options


class _Notice(event.Listener):
    """Says once that Numba is compiling, as a silent minute looks like a hang."""

    def __init__(self, wanted: bool) -> None:
        self.due = wanted

    def on_start(self, _: event.Event) -> None:
        if self.due:
            self.due = False
            print("Compiling raplib's kernels, once: about a minute.", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


def _compile(method: str, progress: bool) -> None:
    """Load or build the method's kernels, so that this is outside the clock and the time limit."""
    if method not in _compiled:
        brief = {"generations": 1, "effort": 0.0, "gap": 0.05}
        with event.install_listener("numba:compile", _Notice(progress)):
            _dispatch(Run(load("starter")), method, _defaults(method) | brief)
        _compiled.add(method)


def solve(
    problem: Problem | Source,
    method: str = "auto",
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
) -> Result:
    """Find the cheapest design that meets every target (Eq. 13).

    Parameters
    ----------
    method : "auto" and "exact" return a design with a proven bound; "search" is a fast heuristic;
        "ma" and "ga" are the paper's memetic and genetic algorithms.
    seed : one seed gives one result, unless the time limit cuts the run short. Default 0.
    time_limit : seconds, compilation aside; by default 60 for "auto" and 600 for "exact". At the
        limit, or on an interrupt, the best design and bound so far are returned.
    budget : instead, find the highest lowest-system availability that this cost can buy. The
        targets do not apply. Not for "ma" and "ga".
    progress : report on standard error. Default: in a notebook or a terminal.
    gap : "auto" and "exact" stop at this relative gap. Default 1e-4, or 1e-7 without activities.
    effort : of "search", as a multiple of its default number of moves.
    npop, pc, pm, generations : of the GA and MA; the defaults are the paper's tuned values. With
        "auto", any of these or `max_evaluations` selects the MA.
    max_evaluations : end the GA or MA with the generation that reaches this count.
    """
    problem = problem if isinstance(problem, Problem) else load(problem)
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    seed = 0 if seed is None else whole("seed", seed)
    genetic = {"npop": npop, "pc": pc, "pm": pm, "generations": generations}
    genetic["max_evaluations"] = max_evaluations
    if method == "auto" and any(value is not None for value in genetic.values()):
        method = "ma"
    if time_limit is None:
        time_limit = _SECONDS.get(method, math.inf)
    elif time_limit != math.inf:
        time_limit = number("time_limit", time_limit)
    if budget is not None:
        budget = number("budget", budget)
        if method in evolution.DEFAULTS:
            raise InputError(
                f"Method {method!r} cannot take a budget: the paper's algorithms only lower the "
                "cost. Use 'auto', 'exact' or 'search'."
            )
    options = _options(method, genetic | {"gap": gap, "effort": effort})
    progress = watched() if progress is None else progress
    _compile(method, progress)
    run = Run(problem, seed, time_limit, budget, progress)
    try:
        with plain_interrupts():
            _dispatch(run, method, options)
    except KeyboardInterrupt:
        run.notes.append(INTERRUPTED)
        run.record()
    limit = None if time_limit == math.inf else time_limit
    return run.result(method, options | {"time_limit": limit})


def watched() -> bool:
    """Whether a person is there to see progress; a rendered report sets RAPLIB_PROGRESS=0."""
    live = "ipykernel" in sys.modules or sys.stderr.isatty()
    return live and os.environ.get("RAPLIB_PROGRESS") != "0"

"""One entry point for every solver."""

import math
import os
import sys
from typing import Any

from raplib.errors import number, unknown, whole
from raplib.problem import Problem, Source, load
from raplib.result import Result
from raplib.solvers import evolution
from raplib.solvers.run import Run

METHODS = ("auto", "ma", "ga")
_compiled: set[str] = set()


def _dispatch(run: Run, method: str, options: dict[str, Any]) -> None:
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


def _options(method: str, given: dict[str, Any]) -> dict[str, Any]:
    """The method's parameters, checked, with its defaults filled in."""
    options: dict[str, Any] = {**evolution.DEFAULTS[method], "max_evaluations": None}
    if given["max_evaluations"] is not None:
        options["generations"] = None
    for name, value in given.items():
        if value is None:
            continue
        if name in ("pc", "pm"):
            options[name] = number(name, value, high=1)
        else:
            options[name] = whole(name, value, low=2 if name == "npop" else 0)
    return options


def _compile(method: str) -> None:
    """Load or build the method's kernels, so that this is outside the clock and the time limit."""
    if method not in _compiled:
        run = Run(load("starter"))
        _dispatch(
            run, method, {**evolution.DEFAULTS[method], "generations": 1, "max_evaluations": None}
        )
        _compiled.add(method)


def solve(
    problem: Problem | Source,
    method: str = "auto",
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    npop: int | None = None,
    pc: float | None = None,
    pm: float | None = None,
    generations: int | None = None,
    max_evaluations: int | None = None,
) -> Result:
    """Search for a cheap design that meets every target (Eq. 13).

    Parameters
    ----------
    method : "ma" and "ga" are the paper's memetic and genetic algorithms; "auto" runs the MA.
    seed : one seed gives one result, unless the time limit cuts the run short. Default 0.
    time_limit : seconds, compilation aside. At the limit, or on an interrupt, the best design
        so far is returned.
    progress : report on standard error. Default: in a notebook or a terminal.
    npop, pc, pm, generations : of the GA and MA; the defaults are the paper's tuned values.
    max_evaluations : end the GA or MA with the generation that reaches this count.
    """
    problem = problem if isinstance(problem, Problem) else load(problem)
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    seed = 0 if seed is None else whole("seed", seed)
    method = "ma" if method == "auto" else method
    if time_limit is None:
        time_limit = math.inf
    elif time_limit != math.inf:
        time_limit = number("time_limit", time_limit)
    given = {"npop": npop, "pc": pc, "pm": pm, "generations": generations}
    options = _options(method, given | {"max_evaluations": max_evaluations})
    progress = watched() if progress is None else progress
    _compile(method)
    run = Run(problem, seed, time_limit, progress=progress)
    try:
        _dispatch(run, method, options)
    except KeyboardInterrupt:
        run.notes.append(INTERRUPTED)
        run.record()
    limit = None if time_limit == math.inf else time_limit
    return run.result(method, options | {"time_limit": limit})


INTERRUPTED = "Interrupted: this is the best so far."


def watched() -> bool:
    """Whether a person is there to see progress; a rendered report sets RAPLIB_PROGRESS=0."""
    live = "ipykernel" in sys.modules or sys.stderr.isatty()
    return live and os.environ.get("RAPLIB_PROGRESS") != "0"

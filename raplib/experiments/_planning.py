"""From problems, methods, parameters and seeds to a checked list of runs."""

import inspect
import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import joblib
import pandas as pd

from raplib.base import machine
from raplib.base.interrupts import without_traceback
from raplib.base.progress import watched
from raplib.errors import InputError, unknown, whole
from raplib.experiments import _records, _running
from raplib.experiments._experiment import OUTCOMES, Experiment, collect
from raplib.experiments._records import Cache
from raplib.experiments._running import Job
from raplib.solvers.genetic import Operators
from raplib.solvers.genetic.replacing import check_class
from raplib.solvers.own import Algorithm, name_of, own_options
from raplib.solvers.result import Result
from raplib.solvers.solve import METHODS, solve
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem

Method = str | Algorithm
Methods = Method | Iterable[Method] | Mapping[str, Method | tuple[Method, Mapping[str, Any]]]
Grid: TypeAlias = pd.DataFrame | Mapping[str, Iterable[Any]]

_OPTIONS = [
    name
    for name in inspect.signature(solve).parameters
    if name not in ("problem", "method", "seed", "progress")
]
#: joblib's number of workers for one a core.
_EVERY_CORE = -1
#: A worker's memory, once it has loaded the solvers.
_MEGABYTES_EACH = 350

_stopped: list[Experiment] = []


class _NamedProblem(NamedTuple):
    """A problem, and the columns that name it in the table of runs."""

    columns: dict[str, Any]
    problem: Problem


class _Plan(NamedTuple):
    """The runs to make, each with the columns that say what it is."""

    labels: list[dict[str, Any]]
    jobs: list[Job]


def replicate(
    problem: Problem | Source,
    methods: Methods,
    seeds: int | Iterable[int] = 30,
    *,
    workers: int | None = None,
    cache: Cache = None,
    progress: bool | None = None,
    **options: Any,
) -> Experiment:
    """Run each method once a seed. One seed gives one result, whatever the workers.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    methods : str, callable, list or dict
        A method of `raplib.solve`, a function `algorithm(evaluator, rng)`, a list of these, or a
        dict from labels to a method or to (method, its own options).
    seeds : int or list of int, default 30
        The seeds, or how many, counted from 0.
    workers : int, optional
        Processes. By default what `joblib.parallel_config` says, or else one a core.
    cache : str, path or False, optional
        A folder that keeps finished runs. By default, that in the variable RAPLIB_CACHE, if any.
    progress : bool, optional
        Whether to show a bar. By default, in a notebook or a terminal.
    **options
        For every method, such as `max_evaluations`, `time_limit` or `operators`.

    Returns
    -------
    Experiment

    Examples
    --------
    >>> experiment = replicate("starter", "ga", seeds=2, workers=1, generations=5)
    >>> experiment.runs.seed.tolist()
    [0, 1]
    """
    plan = _plan([_NamedProblem({}, load(problem))], methods, seeds, _grid(None), options)
    return _carry_out(plan, workers, cache, progress)


def sweep(
    problems: Problem | str | Mapping[Any, Problem | Source],
    methods: Methods,
    seeds: int | Iterable[int] = 30,
    *,
    parameters: Grid | None = None,
    workers: int | None = None,
    cache: Cache = None,
    progress: bool | None = None,
    **options: Any,
) -> Experiment:
    """Run each method once a seed, on every problem and at every setting of the parameters.

    Parameters
    ----------
    problems : Problem, str or dict
        One problem, or a dict from labels to problems. The labels fill the column `problem`.
    methods : str, callable, list or dict
        A method of `raplib.solve`, a function `algorithm(evaluator, rng)`, a list of these, or a
        dict from labels to a method or to (method, its own options).
    seeds : int or list of int, default 30
        The seeds, or how many, counted from 0.
    parameters : dict or DataFrame, optional
        A dict from names to lists of values, for all their combinations, or a DataFrame with one
        setting a row. Each name becomes a column. A DataFrame's column `seed` is added to the
        seeds, so that repeated rows can be independent runs.
    workers : int, optional
        Processes. By default what `joblib.parallel_config` says, or else one a core.
    cache : str, path or False, optional
        A folder that keeps finished runs. By default, that in the variable RAPLIB_CACHE, if any.
    progress : bool, optional
        Whether to show a bar. By default, in a notebook or a terminal.
    **options
        For every method, such as `max_evaluations`, `time_limit` or `operators`.

    Returns
    -------
    Experiment

    Examples
    --------
    >>> experiment = sweep("starter", "ga", seeds=1, parameters={"npop": [10, 20]}, workers=1)
    >>> experiment.runs.npop.tolist()
    [10, 20]
    """
    plan = _plan(_cases(problems), methods, seeds, _grid(parameters), options)
    return _carry_out(plan, workers, cache, progress)


def solved(
    problem: Problem | Source,
    method: Method = "exact",
    *,
    seed: int | None = None,
    cache: Cache = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Solve a problem, or take the result from the cache if the same run has finished before.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    method : str or callable, default "exact"
        A method of `raplib.solve`, or an algorithm of your own; see `replicate`.
    seed : int, optional
        By default 0.
    cache : str, path or False, optional
        A folder that keeps finished runs. By default, that in the variable RAPLIB_CACHE, if any.
    progress : bool, optional
        Whether to show a bar. By default, in a notebook or a terminal.
    **options
        As for `raplib.solve`.

    Returns
    -------
    Result
    """
    job = Job(load(problem), method, options, 0 if seed is None else whole("seed", seed))
    _check(method, options)
    shown = watched() if progress is None else progress
    [(_, record)] = _running.run(
        [job], _records.folder(cache), workers=1, progress=shown, alone=True
    )
    return _records.to_result(record, job.problem)


def _plan(
    cases: list[_NamedProblem],
    methods: Methods,
    seeds: int | Iterable[int],
    grid: list[dict[str, Any]],
    options: dict[str, Any],
) -> _Plan:
    """One job for each case, method, row of the grid and seed."""
    plan = _Plan(labels=[], jobs=[])
    seeds = _seeds(seeds)
    for case, (name, (method, own)), row in itertools.product(
        cases, _methods(methods).items(), grid
    ):
        fixed = options | own
        swept = {key: value for key, value in row.items() if key != "seed"}
        if twice := swept.keys() & fixed.keys():
            raise InputError(f"{min(twice)} is both swept and fixed: give it once.")
        given = fixed | swept
        _check(method, given)
        if swept.get("operators") is not None:
            swept["operators"] = _operators_label(swept["operators"])
        shift = whole("parameters, column seed,", row.get("seed", 0))
        for seed in seeds:
            plan.labels.append({**case.columns, "method": name, **swept, "seed": seed + shift})
            plan.jobs.append(Job(case.problem, method, given, seed + shift))
    return plan


def _operators_label(operators: Any) -> str:
    """A class's name, and the arguments of a `functools.partial` of it."""
    given = ", ".join(
        f"{key}={value!r}" for key, value in getattr(operators, "keywords", {}).items()
    )
    return f"{name_of(operators)}({given})" if given else name_of(operators)


def _carry_out(plan: _Plan, workers: int | None, cache: Cache, progress: bool | None) -> Experiment:
    if workers is None:
        backend, configured = joblib.parallel.get_active_backend()
        workers = configured or _default_workers(backend)
    elif workers != _EVERY_CORE:
        workers = whole("workers", workers, low=1)
    shown = watched() if progress is None else progress
    done: dict[int, _records.Record] = {}

    def so_far() -> Experiment:
        runs = [(plan.labels[i], done[i], plan.jobs[i].problem) for i in sorted(done)]
        return collect(*zip(*runs, strict=True))

    try:
        done.update(_running.run(plan.jobs, _records.folder(cache), workers, shown))
    except BaseException as error:
        _stopped[:] = [so_far()] if done else []
        if done:
            error.add_note(
                f"{len(done)} of {len(plan.jobs)} runs were finished. "
                "raplib.experiments.stopped() returns them."
            )
        if isinstance(error, KeyboardInterrupt):
            without_traceback(error)
        raise
    return so_far()


def stopped() -> Experiment:
    """The finished runs of the last `replicate` or `sweep` that an interrupt or an error ended.

    Runs start seed by seed, so the last seeds may lack some methods.

    Returns
    -------
    Experiment
    """
    if not _stopped:
        raise InputError("No stopped experiment has left any finished runs.")
    return _stopped[0]


def _default_workers(backend: Any) -> int:
    """One a core, as far as this machine's memory allows. A cluster has its own memory."""
    is_local = isinstance(backend, joblib.parallel.BACKENDS["loky"])
    return machine.processes(_MEGABYTES_EACH) if is_local else _EVERY_CORE


def _cases(problems: Any) -> list[_NamedProblem]:
    if isinstance(problems, list | tuple):
        raise InputError("problems must be one problem, or a dict from labels to problems.")
    if not isinstance(problems, Mapping):
        return [_NamedProblem({}, load(problems))]
    if not problems or any(isinstance(value, pd.DataFrame) for value in problems.values()):
        raise InputError("problems must map labels to problems; pass tables through raplib.load.")
    return [_NamedProblem({"problem": label}, load(source)) for label, source in problems.items()]


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return list(range(whole("seeds", seeds, low=1)))
    listed = [whole("Each seed", seed) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError("seeds must list at least one seed, and none twice.")
    return listed


def _methods(methods: Any) -> dict[str, tuple[Method, dict[str, Any]]]:
    """Label -> a method and its own options, from any form that `replicate` takes."""
    if not isinstance(methods, Mapping):
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        listed = list(methods) if several else [methods]
        methods = {name_of(method): method for method in listed}
        if len(methods) < len(listed):
            raise InputError("Two methods have the same name: pass a dict from labels to methods.")
    if not methods:
        raise InputError("There are no methods to run.")
    found = {}
    for label, entry in methods.items():
        match entry:
            case tuple((method, Mapping() as options)):
                found[label] = (method, dict(options))
            case method:
                found[label] = (method, {})
    return found


def _grid(parameters: Grid | None) -> list[dict[str, Any]]:
    """The settings to run, each as a dict from names to values."""
    rows: list[Any]
    if parameters is None:
        return [{}]
    if isinstance(parameters, pd.DataFrame):
        rows = parameters.to_dict("records")
    elif isinstance(parameters, Mapping) and all(
        isinstance(values, Iterable) and not isinstance(values, str)
        for values in parameters.values()
    ):
        combinations = itertools.product(*parameters.values())
        rows = [dict(zip(parameters, values, strict=True)) for values in combinations]
    else:
        raise InputError("parameters must be a DataFrame, or map each name to a list of values.")
    if not rows:
        raise InputError("parameters holds no setting to run.")
    if taken := rows[0].keys() & {"problem", "method", "run", *OUTCOMES}:
        raise InputError(f"A parameter cannot be named {min(taken)!r}: the runs have that column.")
    return rows


def _check(method: Any, options: Mapping[str, Any]) -> None:
    """Catch a wrong name before hours of other runs, not after them."""
    if isinstance(method, str):
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        for name in options:
            if name not in _OPTIONS:
                raise unknown("option", name, _OPTIONS)
        if options.get("operators") is not None:
            check_class(options["operators"])
        return
    if isinstance(method, type) and issubclass(method, Operators):
        entry = f'("ma", {{"operators": {method.__name__}}})'
        raise InputError(f"{method.__name__} holds operators, not a method: write {entry}.")
    if not callable(method):
        raise InputError(f"A method is a name or a function, not {method!r}.")
    own_options(method, options)

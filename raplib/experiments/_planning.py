"""From problems, methods, parameters and seeds to a checked list of runs."""

import inspect
import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import joblib
import pandas as pd

from raplib.errors import InputError, unknown, whole
from raplib.experiments import _records, _running
from raplib.experiments._experiment import OUTCOMES, Experiment, collect
from raplib.experiments._own import LIMITS, Algorithm, name_of
from raplib.experiments._records import Cache
from raplib.experiments._running import Job
from raplib.model.problem import Problem
from raplib.solvers.result import Result
from raplib.solvers.solve import METHODS, solve, watched
from raplib.tables.loading import Source, load

Method = str | Algorithm
Methods = Method | Iterable[Method] | Mapping[str, Method | tuple[Method, Mapping[str, Any]]]
Grid: TypeAlias = pd.DataFrame | Mapping[str, Iterable[Any]]

_OPTIONS = [
    name
    for name in inspect.signature(solve).parameters
    if name not in ("problem", "method", "seed", "progress")
]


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
    methods : a method of `raplib.solve`, a function `algorithm(evaluator, rng)`, a list of these,
        or a dict from labels to a method or to (method, its own options).
    seeds : the seeds, or how many, counted from 0.
    workers : processes; by default what `joblib.parallel_config` says, or else one a core.
    cache : a folder that keeps finished runs, or False. Default: the variable RAPLIB_CACHE.
    progress : show a bar. Default: in a notebook or a terminal.
    options : for every method, such as `max_evaluations` or `time_limit`.
    """
    return _experiment(
        [({}, load(problem))], methods, seeds, [{}], options, workers, cache, progress
    )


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
    """`replicate` on every problem, at every setting of the parameters.

    Parameters
    ----------
    problems : one problem, or a dict from labels to problems. The labels fill column `problem`.
    parameters : a dict from names to lists of values, for all their combinations, or a DataFrame
        with one setting a row. Each name becomes a column. A DataFrame's column `seed` is added
        to the seeds, so that repeated rows can be independent runs.
    """
    if isinstance(problems, list | tuple):
        raise InputError("problems must be one problem, or a dict from labels to problems.")
    if not isinstance(problems, Mapping):
        cases: list[tuple[dict[str, Any], Problem]] = [({}, load(problems))]
    elif not problems or any(isinstance(value, pd.DataFrame) for value in problems.values()):
        raise InputError("problems must map labels to problems; pass tables through raplib.load.")
    else:
        cases = [({"problem": label}, load(source)) for label, source in problems.items()]
    return _experiment(cases, methods, seeds, _grid(parameters), options, workers, cache, progress)


def solved(
    problem: Problem | Source,
    method: Method = "exact",
    *,
    seed: int | None = None,
    cache: Cache = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """`raplib.solve`, but from the cache where the same run has finished before.

    `method` may also be an algorithm of your own; see `replicate`.
    """
    job = Job(load(problem), method, options, 0 if seed is None else whole("seed", seed))
    _check(method, options)
    shown = watched() if progress is None else progress
    [record] = _running.run([job], _records.folder(cache), 1, shown, alone=True)
    return _records.to_result(record, job.problem)


def _experiment(
    problems: list[tuple[dict[str, Any], Problem]],
    methods: Methods,
    seeds: int | Iterable[int],
    grid: list[dict[str, Any]],
    options: dict[str, Any],
    workers: int | None,
    cache: Cache,
    progress: bool | None,
) -> Experiment:
    labels, jobs, seeds = [], [], _seeds(seeds)
    plan = itertools.product(problems, _methods(methods).items(), grid)
    for (where, problem), (name, (method, own)), row in plan:
        setting = {key: value for key, value in row.items() if key != "seed"}
        if twice := setting.keys() & (options | own).keys():
            raise InputError(f"{min(twice)} is both swept and fixed: give it once.")
        given = options | own | setting
        _check(method, given)
        shift = whole("parameters, column seed,", row.get("seed", 0))
        for seed in seeds:
            labels.append({**where, "method": name, **setting, "seed": seed + shift})
            jobs.append(Job(problem, method, given, seed + shift))
    if workers is None:
        workers = joblib.parallel.get_active_backend()[1] or -1
    elif workers != -1:
        workers = whole("workers", workers, low=1)
    shown = watched() if progress is None else progress
    records = _running.run(jobs, _records.folder(cache), workers, shown)
    return collect(labels, records, [job.problem for job in jobs])


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return list(range(whole("seeds", seeds, low=1)))
    listed = [whole("Each seed", seed) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError("seeds must list at least one seed, and none twice.")
    return listed


def _methods(methods: Any) -> dict[str, tuple[Method, dict[str, Any]]]:
    if not isinstance(methods, Mapping):
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        listed = list(methods) if several else [methods]
        methods = {m if isinstance(m, str) else name_of(m): m for m in listed}
        if len(methods) < len(listed):
            raise InputError("Two methods have the same name: pass a dict from labels to methods.")
    if not methods:
        raise InputError("There are no methods to run.")
    found = {}
    for label, entry in methods.items():
        paired = isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)
        found[label] = (entry[0], dict(entry[1])) if paired else (entry, {})
    return found


def _grid(parameters: Grid | None) -> list[dict[str, Any]]:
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
        return
    if not callable(method):
        raise InputError(f"A method is a name or a function, not {method!r}.")
    own = {name: value for name, value in options.items() if name not in LIMITS}
    try:
        inspect.signature(method).bind("evaluator", "rng", **own)
    except TypeError as error:
        call = ", ".join(["evaluator", "rng", *(f"{name}=..." for name in own)])
        raise InputError(f"{name_of(method)}({call}) cannot be called: {error}.") from None

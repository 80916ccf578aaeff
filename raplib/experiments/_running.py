"""Carry runs out through joblib, and skip those that are already on disk."""

import functools
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
from tqdm import tqdm

from raplib.experiments import _fingerprint, _records
from raplib.experiments._own import Algorithm, name_of, solve_own
from raplib.experiments._records import Record
from raplib.model.problem import Problem
from raplib.solvers.solve import INTERRUPTED, solve

#: CPU time and the global random generators belong to the process, so its threads take turns.
_TURN = threading.RLock()


@dataclass(frozen=True)
class Job:
    problem: Problem
    method: str | Algorithm
    options: dict[str, Any]
    seed: int


@dataclass(frozen=True)
class _Key:
    """A run's name on disk, and the parts of it that a worker must hold too."""

    name: str
    solvers: str
    method: str


def interrupted(record: Record) -> bool:
    return INTERRUPTED in record["facts"]["message"]


def run(
    jobs: Sequence[Job], cache: Path | None, workers: int, progress: bool, alone: bool = False
) -> list[Record]:
    """One record a job. A job run `alone` shows its own progress and survives an interrupt."""
    keys = _keys(jobs) if cache else [None] * len(jobs)
    done = {}
    for i, key in enumerate(keys):
        if cache and key and (record := _records.read(cache, key.name)):
            done[i] = record
    # Seed by seed, so that a bad option of the last method shows at once.
    todo = sorted((i for i in range(len(jobs)) if i not in done), key=lambda i: jobs[i].seed)
    calls = (joblib.delayed(_work)(i, jobs[i], keys[i], alone and progress) for i in todo)
    if len(todo) > 1 and workers != 1:
        # Stored here, not by the workers, which need not share a disk with this process.
        finished = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)(calls)
    else:
        finished = (function(*arguments) for function, arguments, _ in calls)
    hidden = alone or not progress or not todo
    with tqdm(total=len(jobs), initial=len(done), unit="run", leave=False, disable=hidden) as bar:
        for i, record, same_code in finished:
            if interrupted(record):
                if not alone:
                    raise KeyboardInterrupt
            elif cache and (key := keys[i]):
                _keep(cache, key, record, same_code)
            done[i] = record
            bar.update()
    return [done[i] for i in range(len(jobs))]


def _keep(cache: Path, key: _Key, record: Record, same_code: bool) -> None:
    if not same_code:
        _warn(
            "Some runs are not cached: the code that ran them differs from this process's. Restart "
            "Python and its workers after an edit, and keep no state between an algorithm's runs."
        )
        return
    try:
        _records.write(cache, key.name, record)
    except OSError as error:
        _warn(f"Some runs are not cached: {cache} cannot be written ({error.strerror}).")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def _keys(jobs: Sequence[Job]) -> list[_Key | None]:
    solvers = _fingerprint.loaded()
    installation = functools.cache(_fingerprint.installation)
    problem = functools.cache(_fingerprint.digest)
    methods: dict[tuple[int, int], str | None] = {}
    keys: list[_Key | None] = []
    for job in jobs:
        which = id(job.method), id(job.options)
        if which not in methods:
            try:
                methods[which] = _method(job)
            except _fingerprint.Opaque as cause:
                methods[which] = None
                name = job.method if isinstance(job.method, str) else name_of(job.method)
                _warn(f"Runs of {name!r} are not cached: it uses {cause}.")
        method = methods[which]
        parts = [
            installation(callable(job.method)),
            solvers,
            problem(job.problem),
            method,
            job.seed,
        ]
        keys.append(_Key(_fingerprint.digest(parts), solvers, method) if method else None)
    return keys


def _method(job: Job) -> str:
    # To `solve`, an option of None is one that was not given.
    given = [item for item in job.options.items() if item[1] is not None or callable(job.method)]
    return _fingerprint.digest([job.method, sorted(given)])


@functools.cache
def _holds(solvers: str) -> bool:
    return _fingerprint.loaded() == solvers


def _same_code(job: Job, key: _Key) -> bool:
    """A worker imports modules by name, and may find another version than its caller has."""
    try:
        return _holds(key.solvers) and _method(job) == key.method
    except _fingerprint.Opaque:
        return False


def _work(index: int, job: Job, key: _Key | None, progress: bool) -> tuple[int, Record, bool]:
    with _TURN:
        same_code = key is not None and _same_code(job, key)
        if isinstance(job.method, str):
            result = solve(job.problem, job.method, seed=job.seed, progress=progress, **job.options)
        else:
            result = solve_own(job.problem, job.method, job.seed, job.options)
        return index, _records.to_record(result), same_code

"""Carry runs out through joblib, and skip those that are already on disk."""

import contextlib
import functools
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import joblib
from tqdm import tqdm

from raplib.base.interrupts import INTERRUPTED, passed_on
from raplib.base.progress import stream
from raplib.experiments import _fingerprint, _records
from raplib.experiments._records import Record
from raplib.solvers.own import Algorithm, name_of, solve_own
from raplib.solvers.solve import solve
from raplib.tables.problem import Problem

#: CPU time and the global random generators belong to the process, so its threads take turns.
_TURN = threading.RLock()


@dataclass(frozen=True)
class Job:
    """One run that is to be made."""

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


class _Finished(NamedTuple):
    """What a worker hands back."""

    position: int  # of its job
    record: Record
    same_code: bool  # whether the worker held the code that the job's key stands for


def run(
    jobs: Sequence[Job], cache: Path | None, workers: int, progress: bool, alone: bool = False
) -> Iterator[tuple[int, Record]]:
    """Each job's position and record, as it is finished.

    A job that is run `alone` shows its own progress, and survives an interrupt.
    """
    keys = _keys(jobs) if cache else [None] * len(jobs)
    done = {}
    for i, key in enumerate(keys):
        if cache and key and (record := _records.read(cache, key.name)):
            done[i] = record
    yield from done.items()
    # Seed by seed, so that a bad option of the last method shows at once.
    todo = sorted((i for i in range(len(jobs)) if i not in done), key=lambda i: jobs[i].seed)
    calls = [(i, jobs[i], keys[i], alone, alone and progress) for i in todo]
    hidden = alone or not progress or not todo
    look: dict[str, Any] = {"unit": "run", "leave": False, "disable": hidden, "file": stream()}
    with tqdm(total=len(jobs), initial=len(done), **look) as bar:
        for finished in _as_finished(calls, workers):
            # Stored here, not by the workers, which need not share a disk with this process.
            is_whole = INTERRUPTED not in finished.record["facts"]["message"]
            if is_whole and cache and (key := keys[finished.position]):
                _keep(cache, key, finished)
            yield finished.position, finished.record
            bar.update()


def _as_finished(
    calls: list[tuple[int, Job, _Key | None, bool, bool]], workers: int
) -> Iterable[_Finished]:
    """Call `_work` with each of these arguments; in this process, if others would be no help."""
    if len(calls) <= 1 or workers == 1:
        return (_work(*arguments) for arguments in calls)
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    return parallel(joblib.delayed(_work)(*arguments) for arguments in calls)


def _keep(cache: Path, key: _Key, finished: _Finished) -> None:
    if not finished.same_code:
        _warn(
            "Some runs are not cached: the code that ran them differs from this process's. Restart "
            "Python and its workers after an edit, and keep no state between an algorithm's runs."
        )
        return
    try:
        _records.write(cache, key.name, finished.record)
    except OSError as error:
        _warn(f"Some runs are not cached: {cache} cannot be written ({error.strerror}).")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def _keys(jobs: Sequence[Job]) -> list[_Key | None]:
    """Each job's key; None where its method cannot be fingerprinted, and so is not cached."""
    solvers = _fingerprint.loaded()
    # Jobs that differ only in their seed share their objects, so each is fingerprinted once.
    installation = functools.cache(_fingerprint.installation)
    problem = functools.cache(_fingerprint.digest)
    methods: dict[tuple[int, int], str | None] = {}
    keys: list[_Key | None] = []
    for job in jobs:
        which = id(job.method), id(job.options)
        if which not in methods:
            methods[which] = _method_or_warning(job)
        method = methods[which]
        if method is None:
            keys.append(None)
        else:
            is_own = callable(job.method) or job.options.get("operators") is not None
            parts = [installation(is_own), solvers, problem(job.problem), method]
            keys.append(_Key(_fingerprint.digest([*parts, job.seed]), solvers, method))
    return keys


def _method_or_warning(job: Job) -> str | None:
    try:
        return _method(job)
    except _fingerprint.Opaque as cause:
        name = name_of(job.options.get("operators") or job.method)
        _warn(f"Runs of {name!r} are not cached: it uses {cause}.")
        return None


def _method(job: Job) -> str:
    """The fingerprint of a job's method and options."""
    options = job.options
    if isinstance(job.method, str):  # to `solve`, an option of None is one that was not given
        options = {name: value for name, value in options.items() if value is not None}
    return _fingerprint.digest([job.method, sorted(options.items())])


@functools.cache
def _holds(solvers: str) -> bool:
    return _fingerprint.loaded() == solvers


def _same_code(job: Job, key: _Key) -> bool:
    """A worker imports modules by name, and may find another version than its caller has."""
    try:
        return _holds(key.solvers) and _method(job) == key.method
    except _fingerprint.Opaque:
        return False


def _work(position: int, job: Job, key: _Key | None, alone: bool, progress: bool) -> _Finished:
    with _TURN, contextlib.nullcontext() if alone else passed_on():
        same_code = key is not None and _same_code(job, key)
        if isinstance(job.method, str):
            result = solve(job.problem, job.method, seed=job.seed, progress=progress, **job.options)
        else:
            result = solve_own(job.problem, job.method, job.seed, job.options, progress)
        return _Finished(position, _records.to_record(result), same_code)

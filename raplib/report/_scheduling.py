"""Decide which notebooks run when, and run them side by side."""

import graphlib
import signal
import threading
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from raplib.errors import InputError, number
from raplib.report._kernels import Kernels
from raplib.report._running import Failure, run

#: Seconds. On Windows, Ctrl-C does not end a wait that has no timeout.
_LONGEST_WAIT = 0.5


@dataclass(frozen=True)
class Task:
    """One notebook's place in the schedule."""

    name: str
    after: frozenset[str]  # the notebooks that must have ended first
    cores: int | None  # None: it runs alone, and may use them all


def plan(notebooks: Mapping[str, NotebookNode], workers: int | None, full: bool) -> list[Task]:
    """The tasks, with those first that should start first. Without `workers` they take turns."""
    opening, *others = notebooks
    if workers is None:
        order = [*others, opening]
        return [Task(name, frozenset(order[:i]), None) for i, name in enumerate(order)]

    hints = {name: notebook.metadata.get("raplib", {}) for name, notebook in notebooks.items()}
    after = {name: _predecessors(name, hints) for name in notebooks}
    if "after" not in hints[opening]:  # it sums up the others
        after[opening] = frozenset(others)
    _refuse_circle(after)
    parallel = [name for name in notebooks if hints[name].get("starts_workers")]
    # A full run's experiments differ too much in length to share the cores evenly.
    share = workers if full else max(1, workers // max(1, len(parallel)))
    seconds = {
        name: number(f"raplib.seconds in notebook {name}", hints[name].get("seconds", 0))
        for name in notebooks
    }

    def until_the_end(name: str) -> float:
        """Its own time, and that of the longest chain of notebooks that wait for it."""
        waiting = [other for other in notebooks if name in after[other]]
        return seconds[name] + max(map(until_the_end, waiting), default=0)

    order = sorted(notebooks, key=until_the_end, reverse=True)
    return [Task(name, after[name], share if name in parallel else 1) for name in order]


def _predecessors(name: str, hints: Mapping[str, NotebookNode]) -> frozenset[str]:
    """The notebooks of this report that one is to follow."""
    listed = hints[name].get("after", [])
    if not isinstance(listed, list) or not all(isinstance(other, str) for other in listed):
        raise InputError(f"raplib.after in notebook {name} must be a list of notebooks' names.")
    return frozenset(listed).intersection(hints)


def _refuse_circle(after: Mapping[str, frozenset[str]]) -> None:
    try:
        graphlib.TopologicalSorter(after).prepare()
    except graphlib.CycleError as error:
        circle = ", ".join(dict.fromkeys(error.args[1]))
        raise InputError(f"These notebooks wait for each other: {circle}.") from None


def as_finished(
    notebooks: Mapping[str, NotebookNode],
    tasks: list[Task],
    workers: int | None,
    scratch: Path,
    progress: bool,
) -> Generator[tuple[str, NotebookNode, Failure | None], None, None]:
    """Each notebook's name and what `run` gave. Closing this ends all that still run."""
    waiting = list(tasks)
    ended: set[str] = set()
    running: dict[Future[tuple[NotebookNode, Failure | None]], Task] = {}
    # The threads only wait for the kernels, which are processes. On the way out the kernels are
    # ended first, so that the threads return.
    with _terminable(), ThreadPoolExecutor(len(tasks)) as threads, Kernels(scratch) as kernels:
        finished: list[tuple[str, NotebookNode, Failure | None]] = []
        while waiting or running:
            while task := _next(waiting, running.values(), ended, workers or 1):
                waiting.remove(task)
                count = len(tasks) - len(waiting)
                label = f"{count}/{len(tasks)} {task.name}" if progress else None
                future = threads.submit(run, notebooks[task.name], kernels, task.cores, label)
                running[future] = task
            yield from finished  # only now, so that no core idles while a page is written
            done, _ = wait(running, _LONGEST_WAIT, FIRST_COMPLETED)
            finished = [(running.pop(future).name, *future.result()) for future in done]
            ended.update(name for name, _, _ in finished)
        yield from finished


def _next(
    waiting: list[Task], running: Iterable[Task], ended: set[str], workers: int
) -> Task | None:
    """The first task that waits for no other, and for which enough cores are free."""
    free = workers - sum(task.cores or 1 for task in running)
    ready = (task for task in waiting if task.after <= ended and (task.cores or 1) <= free)
    return next(ready, None)


@contextmanager
def _terminable() -> Iterator[None]:
    """Let `kill` and a closed terminal act as Ctrl-C does, or the kernels would go on running."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for ending in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")):
                if ending is not None and signal.getsignal(ending) == signal.SIG_DFL:
                    signal.signal(ending, signal.default_int_handler)
                    stack.callback(signal.signal, ending, signal.SIG_DFL)
        yield

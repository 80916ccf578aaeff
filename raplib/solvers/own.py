"""Run a researcher's own algorithm under the clock and the count that raplib's solvers have."""

import contextlib
import copy
import inspect
import math
import random
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raplib.base.interrupts import keeping_the_best
from raplib.errors import InputError, number, whole
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.solvers.result import Result
from raplib.solvers.run import Run
from raplib.tables.problem import Problem

Algorithm = Callable[..., Any]
#: Options that the evaluator enforces, and that therefore do not reach the algorithm.
_LIMITS = ("max_evaluations", "time_limit", "budget")
#: So are these, unless the algorithm has a parameter of the same name.
_UNLESS_TAKEN = ("generations", "initial")
#: A time limit of 0 would stand for none.
_SHORTEST_TIME_LIMIT = 1e-6
#: A generation is finished, as in the GA, unless it goes on to this many times the evaluations.
_OVERRUN = 2


class _LimitReached(BaseException):
    """Ends a run. Not an Exception, so that an algorithm's own handlers let it pass."""


class _LimitedRun(Run):
    """Refuses calls beyond the limits, and keeps the history.

    That has a row for each generation, or without any for each call that finds a better design.
    """

    def __init__(self, problem: Problem, seed: int, limits: Mapping[str, Any]) -> None:
        super().__init__(problem, seed, limits["time_limit"] or math.inf, limits["budget"])
        self.max_evaluations: int | None = limits["max_evaluations"]
        self.time_limit: float | None = limits["time_limit"]
        self.yields: int | None = None  # the generations that have ended, if it is a generator
        self._calls = 0

    def __call__(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Scores:
        if self._is_spent(1 if self.yields is None else _OVERRUN):
            raise _LimitReached
        before = self.rank
        scores = super().__call__(quantities, intensities)
        self._calls += 1
        if self.yields is None and self.rank < before:
            self.mark()
        return scores

    def _is_spent(self, times: int = 1) -> bool:
        return self.evaluations >= times * (self.max_evaluations or math.inf) or self.left() <= 0

    def follow(self, algorithm: Generator[Any, Any, Any], generations: float) -> None:
        """Let a generator run, one generation at a time."""
        self.yields = 0
        with contextlib.closing(algorithm), contextlib.suppress(StopIteration):
            while self.yields < generations and not self._is_spent():
                next(algorithm)
                self.yields += 1
                self._record_as(self.yields)

    def mark(self) -> None:
        """Add a row to the history, if anything has been evaluated since the last."""
        if not self.history or self.history[-1].evaluations < self.evaluations:
            self._record_as(max(0, self._calls - 1) if self.yields is None else self.yields + 1)

    def _record_as(self, step: int) -> None:
        self.record()
        self.history[-1] = self.history[-1]._replace(step=step)


def name_of(method: Any) -> str:
    """What to call a method, or a class of operators, that was given no label."""
    if isinstance(method, str):
        return method
    inner = getattr(method, "func", method)  # of a `functools.partial`
    return str(getattr(inner, "__name__", type(inner).__name__))


def own_options(algorithm: Algorithm, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that go to the algorithm itself, or an InputError if it does not take them."""
    signature = inspect.signature(algorithm)
    ours = [*_LIMITS, *(name for name in _UNLESS_TAKEN if name not in signature.parameters)]
    if not any(map(inspect.isgeneratorfunction, [algorithm, type(algorithm).__call__])):
        ours = [name for name in ours if name != "generations"]  # nothing could count them
    own = {name: value for name, value in options.items() if name not in ours}
    try:
        signature.bind("evaluator", "rng", **own)
    except TypeError as error:
        call = ", ".join(["evaluator", "rng", *(f"{name}=..." for name in own)])
        hint = " To have generations, it must yield after each." * ("generations" in str(error))
        raise InputError(f"{name_of(algorithm)}({call}) cannot be called: {error}.{hint}") from None
    return own


def solve_own(
    problem: Problem,
    algorithm: Algorithm,
    seed: int,
    options: Mapping[str, Any],
    progress: bool = False,
) -> Result:
    """Call `algorithm(evaluator, rng, **options)`; the answer is the best design it evaluated."""
    own = own_options(algorithm, options)
    given = {key: value for key, value in options.items() if key not in own and value is not None}
    limits, stored = _limits(given), {name: _plain(value) for name, value in own.items()}
    generations = whole("generations", given["generations"]) if "generations" in given else math.inf
    with contextlib.suppress(TypeError):  # what cannot be copied is shared between runs
        algorithm, own = copy.deepcopy((algorithm, own))
    warm = Evaluator(problem)
    warm(np.zeros(len(warm.offers), np.int64))  # compile outside the clock
    initial = warm.encode(given["initial"]) if "initial" in given else None
    with seeded_globals(seed):
        run = _LimitedRun(problem, seed, limits)
        run.progress = progress
        with keeping_the_best(run.notes), contextlib.suppress(_LimitReached):
            if initial is not None:
                Run.__call__(run, *initial)
            with run.within_its_limit():
                returned = algorithm(run, run.rng, **own)
                if inspect.isgenerator(returned):
                    run.follow(returned, generations)
    if not run.evaluations:
        run.notes.append("The algorithm evaluated no design.")
    run.mark()
    yields = {} if run.yields is None else {"yields": run.yields}
    return run.result(name_of(algorithm), stored | limits | yields)


def _limits(options: Mapping[str, Any]) -> dict[str, Any]:
    """Each of `_LIMITS`, checked; None where there is none."""
    limits: dict[str, Any] = dict.fromkeys(_LIMITS)
    if "max_evaluations" in options:
        limits["max_evaluations"] = whole("max_evaluations", options["max_evaluations"], low=1)
    if options.get("time_limit", math.inf) != math.inf:
        limits["time_limit"] = number("time_limit", options["time_limit"], _SHORTEST_TIME_LIMIT)
    if "budget" in options:
        limits["budget"] = number("budget", options["budget"])
    return limits


def _plain(value: Any) -> Any:
    """A parameter as a stored result can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else repr(value)


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Users' code and many libraries draw from the global generators, so the seed sets those."""
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)

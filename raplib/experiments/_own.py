"""Run a researcher's own algorithm under the clock and the count that raplib's solvers have."""

import contextlib
import copy
import math
import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raplib.errors import number, plain_interrupts, whole
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.model.problem import Problem
from raplib.solvers.result import Result
from raplib.solvers.run import Run
from raplib.solvers.solve import INTERRUPTED

Algorithm = Callable[..., Any]
#: Options that the evaluator enforces, and that therefore do not reach the algorithm.
LIMITS = ("max_evaluations", "time_limit", "budget")
#: A time limit of 0 would stand for none.
_SHORTEST_TIME_LIMIT = 1e-6


class _LimitReached(BaseException):
    """Ends a run. Not an Exception, so that an algorithm's own handlers let it pass."""


class _LimitedRun(Run):
    """Records each call that finds a better design, and refuses calls beyond the limits."""

    def __init__(self, problem: Problem, seed: int, limits: Mapping[str, Any]) -> None:
        super().__init__(problem, seed, limits["time_limit"] or math.inf, limits["budget"])
        self.max_evaluations: int | None = limits["max_evaluations"]
        self.time_limit: float | None = limits["time_limit"]
        self._calls = 0

    def __call__(self, quantities: ArrayLike, intensities: ArrayLike | None = None) -> Scores:
        if self.evaluations >= (self.max_evaluations or math.inf) or self.left() <= 0:
            raise _LimitReached
        before = self.rank
        scores = super().__call__(quantities, intensities)
        self._calls += 1
        if self.rank < before:
            self.mark()
        return scores

    def mark(self) -> None:
        """Add a row to the history, whose steps are calls."""
        if not self.history or self.history[-1].evaluations < self.evaluations:
            self.record()
            self.history[-1] = self.history[-1]._replace(step=max(0, self._calls - 1))


def name_of(method: str | Algorithm) -> str:
    """What to call a method that was given no label."""
    if isinstance(method, str):
        return method
    inner = getattr(method, "func", method)  # of a `functools.partial`
    return str(getattr(inner, "__name__", type(inner).__name__))


def own_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that go to the algorithm itself."""
    return {name: value for name, value in options.items() if name not in LIMITS}


def solve_own(problem: Problem, algorithm: Algorithm, seed: int, options: dict[str, Any]) -> Result:
    """Call `algorithm(evaluator, rng, **options)`; the answer is the best design it evaluated."""
    limits = _limits(options)
    own = own_options(options)
    with contextlib.suppress(TypeError):  # what cannot be copied is shared between runs
        algorithm, own = copy.deepcopy((algorithm, own))
    warm = Evaluator(problem)
    warm(np.zeros(len(warm.offers), np.int64))  # compile outside the clock
    with _seeded_globals(seed):
        run = _LimitedRun(problem, seed, limits)
        try:
            with plain_interrupts():
                algorithm(run, run.rng, **own)
        except _LimitReached:
            pass
        except KeyboardInterrupt:
            run.notes.append(INTERRUPTED)
    if not run.evaluations:
        run.notes.append("The algorithm evaluated no design.")
    run.mark()
    stored = {name: _plain(value) for name, value in own_options(options).items()}
    return run.result(name_of(algorithm), stored | limits)


def _limits(options: Mapping[str, Any]) -> dict[str, Any]:
    """Each of `LIMITS`, checked; None where there is none."""
    limits: dict[str, Any] = dict.fromkeys(LIMITS)
    if options.get("max_evaluations") is not None:
        limits["max_evaluations"] = whole("max_evaluations", options["max_evaluations"], low=1)
    if options.get("time_limit") not in (None, math.inf):
        limits["time_limit"] = number("time_limit", options["time_limit"], _SHORTEST_TIME_LIMIT)
    if options.get("budget") is not None:
        limits["budget"] = number("budget", options["budget"])
    return limits


def _plain(value: Any) -> Any:
    """A parameter as a stored result can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else repr(value)


@contextlib.contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Many libraries draw from the global generators, so the seed sets those too."""
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)

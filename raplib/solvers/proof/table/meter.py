"""Count a proof's work, which decides what it does next, and watch its clock."""

import contextlib
import math
from collections.abc import Callable, Iterator


class _TooMuch(Exception):
    """An attempt has used up its work."""


class Meter:
    """Work is in multiplications of the search, of which a core does about 5e8 a second.

    `check` is called whenever work is done, and may raise to end the proof.
    """

    def __init__(self, check: Callable[[], object]) -> None:
        self.check, self.work, self._end = check, 0.0, math.inf

    def count(self, work: float) -> None:
        """For a change that outlasts an `at_most` block, and so must not be left halfway."""
        self.work += work
        self.check()

    def spend(self, work: float) -> None:
        self.count(work)
        if self.work > self._end:
            raise _TooMuch

    @contextlib.contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leave the block once it has taken so much work. Such blocks are not nested."""
        self._end = self.work + work
        try:
            yield
        except _TooMuch:
            pass
        finally:
            self._end = math.inf

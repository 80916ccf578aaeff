"""A short turn of the proof for diagrams, on a problem that another proof can take over."""

from typing import Any

from raplib.solvers.proof.table.proof import DiagramProof
from raplib.solvers.run import Run

#: The work of a turn: a few seconds.
MAX_WORK = 1.5e9
#: Under a short time limit, it takes at most this share of the time.
_TIME_SHARE = 0.3


class TurnOver(Exception):
    """The turn has ended with the gap still open. The run keeps its design and its bound."""


class Turn:
    """What is left of the turn, which several proofs share under a budget."""

    def __init__(self, run: Run) -> None:
        self.work, self.seconds_to_leave = MAX_WORK, (1 - _TIME_SHARE) * run.left()


class BriefProof(DiagramProof):
    """It never calls the heuristic search, whose kernels may not be compiled yet."""

    def __init__(self, *arguments: Any, turn: Turn, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._turn = turn

    def close(self) -> bool:
        is_closed = super().close()
        self._turn.work -= self._meter.work
        if not is_closed:
            raise TurnOver
        return True

    def _check_clock(self) -> None:
        super()._check_clock()
        if self._meter.work > self._turn.work or self._run.left() < self._turn.seconds_to_leave:
            raise TurnOver

    def _search(self, effort: float) -> None:
        """The proof that takes over begins with it."""

"""What every term of the cost provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

from raplib.base.arrays import Floats
from raplib.evaluation.layout import Layout
from raplib.evaluation.population import Population


class CostTerm(ABC):
    """One term of the objective, for one problem."""

    #: What a solver calls it when it refuses it.
    feature: ClassVar[str]
    #: Whether a budget must cover it.
    in_budget: ClassVar[bool] = True

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @staticmethod
    def applies(layout: Layout) -> bool:
        """Whether a problem has this term."""
        return True

    @abstractmethod
    def value(self, population: Population) -> Floats:
        """The term for each design."""

    @abstractmethod
    def parts(self, population: Population) -> dict[str, Floats]:
        """The value under the names of `Evaluation.cost_by_kind`."""

    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The least and the most that it can be within the limits on units and stock."""

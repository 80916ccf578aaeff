"""What the solvers have been taught, by the names that `Pipeline` gives a problem's features."""

from collections.abc import Iterable

from raplib.evaluation.costs.life_cycle import Downtime, Running
from raplib.evaluation.costs.spending import Activities, Purchases
from raplib.evaluation.pipeline import INSTALLED
from raplib.evaluation.rules import AllOrNothing, Spares
from raplib.evaluation.structures.diagrams.availability import Diagrams
from raplib.evaluation.structures.series import Series
from raplib.evaluation.subsystems.dependent.kinds import Dependent, SharingCrews
from raplib.evaluation.subsystems.independent import Independent

BUDGET = "a budget"
#: What `search.series` and `proof.series` know from within.
PAPER = frozenset(
    [Independent.feature, Series.feature, Purchases.feature, Activities.feature, BUDGET]
)
#: What the engine in `proof.plant` takes.
PLANT = PAPER | {
    Dependent.feature,
    SharingCrews.feature,
    Running.feature,
    Downtime.feature,
    Spares.feature,
    AllOrNothing.feature,
    INSTALLED,
}
#: What the engine in `proof.table` takes.
DIAGRAM = PLANT | {Diagrams.feature}


def within_the_paper(features: Iterable[str]) -> bool:
    return PAPER.issuperset(features)

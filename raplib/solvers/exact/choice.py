"""Which proof a problem gets, and how far it is taken by default."""

from raplib.solvers.diagram.proof import DiagramProof
from raplib.solvers.exact.proof import Proof
from raplib.solvers.features import PLANT, within_the_paper
from raplib.solvers.local.tuning import acts_on
from raplib.solvers.plant.proof import PlantProof
from raplib.solvers.run import Run

#: The default gap where intensities are to be chosen, each digit of which costs many boxes.
_GAP_WITH_INTENSITIES = 1e-4
#: The default gap where every choice is a whole number: HiGHS's own tolerance.
_GAP_WITH_WHOLE_NUMBERS = 1e-7


def proof_for(run: Run) -> type[Proof] | type[PlantProof] | type[DiagramProof]:
    """Each takes more than the one before it, and is slower on what that one takes."""
    if within_the_paper(run.pipeline.features):
        return Proof
    return PlantProof if PLANT.issuperset(run.pipeline.features) else DiagramProof


def needs_first_design(run: Run) -> bool:
    """The proof for diagrams finds its own, and calls the search only if that fails."""
    return proof_for(run) is not DiagramProof


def default_gap(run: Run) -> float:
    is_continuous = acts_on(run.layout).any(axis=0) & (run.layout.plant.all_or_nothing == 0)
    return _GAP_WITH_INTENSITIES if is_continuous.any() else _GAP_WITH_WHOLE_NUMBERS

"""Which proof a problem gets, and how far it is taken by default."""

from collections.abc import Callable, Collection

from raplib.evaluation.layout import Layout
from raplib.solvers.diagram.proof import DiagramProof
from raplib.solvers.exact.proof import Proof
from raplib.solvers.features import PLANT, within_the_paper
from raplib.solvers.local.tuning import acts_on
from raplib.solvers.plant.proof import PlantProof
from raplib.solvers.run import Run

#: Begins a proof. The three kinds take the same arguments.
NewProof = Callable[..., Proof | PlantProof | DiagramProof]

#: The default gap where intensities are to be chosen, each digit of which costs many boxes.
_GAP_WITH_INTENSITIES = 1e-4
#: The default gap where every choice is a whole number: HiGHS's own tolerance.
_GAP_WITH_WHOLE_NUMBERS = 1e-7


def proof_for(run: Run) -> NewProof:
    """Each takes more than the one before it, and scales less well on what that one takes."""
    if within_the_paper(run.pipeline.features):
        return Proof
    return PlantProof if PLANT.issuperset(run.pipeline.features) else DiagramProof


def starts_with_the_table(layout: Layout, features: Collection[str]) -> bool:
    """Whether a problem of series first gets a short turn of the proof for diagrams.

    Without continuous intensities its table is all but exact on a series, and most such problems
    are then proven at once, with no search and no integer program.
    """
    return PLANT.issuperset(features) and not _has_intensities(layout)


def needs_first_design(run: Run) -> bool:
    """The proof for diagrams finds its own, and calls the search only if that fails."""
    return proof_for(run) is not DiagramProof


def default_gap(run: Run) -> float:
    return _GAP_WITH_INTENSITIES if _has_intensities(run.layout) else _GAP_WITH_WHOLE_NUMBERS


def _has_intensities(layout: Layout) -> bool:
    return bool((acts_on(layout).any(axis=0) & (layout.plant.all_or_nothing == 0)).any())

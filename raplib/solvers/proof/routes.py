"""Which proof a problem gets, what search goes before it, and how far it is taken by default."""

import math
from collections.abc import Callable, Collection

from raplib.evaluation.layout import Layout
from raplib.solvers.features import PLANT, within_the_paper
from raplib.solvers.proof.plant.proof import PlantProof
from raplib.solvers.proof.series.columns import has_easy_boxes
from raplib.solvers.proof.series.proof import EFFORT_IF_LARGE, Proof
from raplib.solvers.proof.table.proof import DiagramProof
from raplib.solvers.run import Run
from raplib.solvers.search.general.slsqp import acts_on

#: Begins a proof. The three kinds take the same arguments.
NewProof = Callable[..., Proof | PlantProof | DiagramProof]

#: The default gap where intensities are to be chosen, each digit of which costs many boxes.
_GAP_WITH_INTENSITIES = 1e-4
#: The default gap where every choice is a whole number: HiGHS's own tolerance.
_GAP_WITH_WHOLE_NUMBERS = 1e-7
#: The effort of a search before the proof for series. More subsystems are sure to prove large.
_SHORT_EFFORT = 0.1
_FEW_SUBSYSTEMS = 8
#: With so few count vectors, and easy boxes, that proof is quicker than the search, which then need
#: not even be compiled.
_FEW_VECTORS = 300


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


def first_effort(run: Run) -> float:
    """Of the search before the full proof. At 0 the proof finds designs, or calls it later."""
    proof = proof_for(run)
    if proof is DiagramProof:
        return 0.0
    if proof is PlantProof or run.budget is not None:
        return 1.0
    if len(run.layout.subsystems) > _FEW_SUBSYSTEMS:
        return EFFORT_IF_LARGE
    return 0.0 if _is_small(run.layout) else _SHORT_EFFORT


def _is_small(layout: Layout) -> bool:
    sizes = ((own.max_components, len(own.components)) for own in layout.subsystem_records)
    vectors = sum(math.comb(units + versions, versions) for units, versions in sizes)
    return vectors <= _FEW_VECTORS and has_easy_boxes(layout)


def default_gap(run: Run) -> float:
    return _GAP_WITH_INTENSITIES if _has_intensities(run.layout) else _GAP_WITH_WHOLE_NUMBERS


def _has_intensities(layout: Layout) -> bool:
    return bool((acts_on(layout).any(axis=0) & (layout.spec.all_or_nothing == 0)).any())

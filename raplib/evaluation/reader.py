"""From a design in any form that users give to its two vectors, with every check."""

from raplib.base.arrays import Floats, Ints, floats, ints
from raplib.evaluation.layout import Layout
from raplib.model.design import Design
from raplib.tables.loading import Source, design_source
from raplib.tables.problem import Problem
from raplib.tables.reading import ReadDesign, read_design_quickly


class Reader:
    """Reads users' designs for one problem, straight into vectors."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._known = {"purchases": set(layout.offers), "intensities": set(layout.activities)}

    def __call__(
        self, problem: Problem, source: Design | Source
    ) -> tuple[ReadDesign, Ints, Floats]:
        """The design as it was read and checked, its quantities and its intensities."""
        design = read_design_quickly(design_source(source), lambda: problem.tables, self._known)
        bought = design.by_key("purchases", "quantity")
        applied = design.by_key("intensities", "intensity")
        return (
            design,
            ints(bought.get(offer, 0) for offer in self._layout.offers),
            floats(applied.get(activity, 0) for activity in self._layout.activities),
        )

"""How subsystems combine into a system. A new way is a `Structure`, listed in `STRUCTURES`."""

from raplib.evaluation.structures.diagrams.availability import Diagrams
from raplib.evaluation.structures.series import Series
from raplib.evaluation.structures.structure import Structure
from raplib.model.system import System

#: The first that applies to a system is its structure, so the most general comes last.
STRUCTURES: list[type[Structure]] = [Diagrams, Series]


def structure_of(system: System) -> type[Structure]:
    return next(structure for structure in STRUCTURES if structure.applies(system))

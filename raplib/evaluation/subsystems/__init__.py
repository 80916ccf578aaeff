"""How units make up a subsystem. A new way is a `SubsystemKind`, listed in `KINDS`."""

from raplib.evaluation.subsystems.dependent.kinds import Dependent, SharingCrews
from raplib.evaluation.subsystems.independent import Independent
from raplib.evaluation.subsystems.kind import SubsystemKind
from raplib.model.system import Subsystem

#: The first that applies to a subsystem is its kind, so the most general comes last.
KINDS: list[type[SubsystemKind]] = [SharingCrews, Dependent, Independent]


def kind_of(subsystem: Subsystem) -> type[SubsystemKind]:
    return next(kind for kind in KINDS if kind.applies(subsystem))

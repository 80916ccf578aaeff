"""Warn of block diagrams that have a meaning, but hardly the one that was meant."""

import math
from collections import defaultdict
from typing import Any

from raplib.base.suggestions import quote
from raplib.model import resolving
from raplib.model.cuts import minimal
from raplib.model.diagram import Diagram, members, stages
from raplib.model.reduction import reduce
from raplib.tables.checks.review import Review

#: (system, subsystem) -> the most units that can share a demand with one of its own, and itself.
UnitsAbreast = dict[tuple[str, str], int]


def find_diagram_slips(review: Review, levels: dict[str, list[float]]) -> None:
    """Add the warnings. `levels` gives each system's highest demands, rising."""
    diagrams = resolving.diagrams(review.tables)
    _longer_paths(review)
    _bypassed_subsystems(review, diagrams)
    _forced_branches(review, diagrams, levels)


def units_abreast(review: Review) -> UnitsAbreast:
    """In a series, `max_components`. In a diagram, those of the other branches count too."""
    found = {
        (system, name): most
        for _, system, name, most in review.each(
            "subsystems", "system", "subsystem", "max_components"
        )
    }
    subsystems = _subsystems(review)
    for system, diagram in resolving.diagrams(review.tables).items():
        names = tuple(subsystems[system])
        for stage in stages(reduce(diagram, names)):
            together = [(system, names[i]) for i in members(stage)]
            found |= dict.fromkeys(together, sum(found[key] for key in together))
    return found


def _subsystems(review: Review) -> dict[str, dict[str, Any]]:
    """System -> each of its subsystems -> that one's row."""
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for row, system, name in review.each("subsystems", "system", "subsystem"):
        found[system][name] = row
    return found


def _longer_paths(review: Review) -> None:
    """Warn of a path that holds all of another. A path is a set of bits here, as in `cuts`."""
    bit: dict[str, int] = {}
    paths: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    first_rows: dict[tuple[str, str], Any] = {}
    for row, system, label, name in review.each("paths", "system", "path", "subsystem"):
        paths[system][label] |= bit.setdefault(name, 1 << len(bit))
        first_rows.setdefault((system, label), row)
    for system, own in paths.items():
        first_labels = {path: label for label, path in reversed(own.items())}
        shortest = {path: first_labels[path] for path in minimal(own.values())}
        for label, path in own.items():
            if shortest.get(path) == label:
                continue
            held = next(other for other in shortest if other & path == other)
            relation = "has the same subsystems as" if held == path else "holds all of"
            cause = (
                f"path {quote(label)} of {quote(system)} {relation} path {quote(shortest[held])}, "
                "so it adds nothing. Is a row of one of them missing or wrong?"
            )
            review.faults.warn("paths", cause, first_rows[system, label], "path")


def _bypassed_subsystems(review: Review, diagrams: dict[str, Diagram]) -> None:
    """Warn of a subsystem that flow can pass, but that is on no minimal path."""
    subsystems = _subsystems(review)
    for system, diagram in diagrams.items():
        counted = set(members(reduce(diagram, tuple(subsystems[system]))))
        if diagram.paths:
            reason = "each of its paths holds a shorter one without it. A bypass must be"
        else:
            reason = "arrows lead round it. An arrow has no limit and never fails, so make a bypass"
        for position, (name, row) in enumerate(subsystems[system].items()):
            if position not in counted:
                cause = (
                    f"{quote(name)} has no effect on what {quote(system)} delivers, as {reason} a "
                    "subsystem of its own."
                )
                review.faults.warn("subsystems", cause, row, "subsystem")


def _forced_branches(
    review: Review, diagrams: dict[str, Diagram], levels: dict[str, list[float]]
) -> None:
    """Warn where `min_components` lets a branch stay unbuilt, but `spares` does not."""
    for row, system, name, fewest, spares, own_demand in review.each(
        "subsystems", "system", "subsystem", "min_components", "spares", "demand"
    ):
        peak = levels[system][-1] if math.isnan(own_demand) else own_demand
        if system in diagrams and fewest == 0 and not math.isnan(spares) and peak > 0:
            cause = (
                f"{quote(name)} must be built although its min_components is 0, as this rule "
                "makes it meet the peak demand alone. To let the solver choose, leave this blank."
            )
            review.faults.warn("subsystems", cause, row, "spares")

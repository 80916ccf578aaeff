"""How to read the block diagram."""

from IPython.display import HTML

from raplib.base.formatting import listed
from raplib.briefing._words import check_is_result, paragraph
from raplib.display.branches import branches
from raplib.model.system import System
from raplib.solvers.result import Result


def structure(result: Result) -> HTML:
    """Say how the subsystems combine, as a caption for the block diagram.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        A few sentences, on what this diagram has and nothing else.
    """
    check_is_result(result)
    systems = [result.problem.system(name) for name in result.problem.systems]
    networks = [system for system in systems if not system.is_series]
    if not networks:
        rule = "Units in parallel add what they deliver, and every subsystem must meet its demand."
        return HTML(paragraph(rule))
    sentences = [
        "The units of a subsystem add what they deliver. The system delivers the most that can "
        "flow along the arrows from input to output, so branches side by side add too."
    ]
    if len(networks) < len(systems):
        sentences.append("In a chain without arrows, every subsystem must meet its demand.")
    if any(system.diagram and system.diagram.paths for system in networks):
        sentences.append(
            "Your paths do not fix the order along them, so the arrows may differ from the plant's."
        )
    sentences.append("A subsystem's availability is its chance of carrying the whole demand alone.")
    found = [own for system in networks for own in branches(system, result.evaluation).values()]
    if any(0 < branch.capacity < 1 and not branch.is_cut_off for branch in found):
        sentences.append("One that is too small for that shows the share that it can carry.")
    if any(subsystem.spares == 0 for system in networks for subsystem in system.subsystems):
        sentences.append("One marked N+0 must be large enough to do so, but needs no spare.")
    if any(branch.is_unbuilt for branch in found):
        sentences.append("Dotted parts are not built, or carry nothing.")
    for system in networks:
        if names := _passed_by_all(system):
            where = f" of {system.name}" if len(systems) > 1 else ""
            sentences.append(f"All the flow{where} must pass {listed(names)}.")
    return HTML(paragraph(*sentences))


def _passed_by_all(system: System) -> list[str]:
    return [system.subsystems[i].name for i in system.main_line]

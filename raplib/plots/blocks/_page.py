"""The two figures, each with one system under another."""

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from raplib.errors import InputError
from raplib.evaluation.one_design import Evaluation, evaluate
from raplib.model.design import Design
from raplib.model.system import System
from raplib.plots._canvas import canvas
from raplib.plots.blocks._chain import PITCH, SeriesDrawing, line_length
from raplib.plots.blocks._contents import PADDING, PALE_GREY, Block, heading, names_only, with_units
from raplib.plots.blocks._network import NetworkDrawing
from raplib.solvers.result import Result
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem

# Lengths, in inches.
_LEAST_WIDTH = 2 * PITCH
_MARGIN = 0.2
_BELOW_HEADING = 0.08
_BETWEEN_SYSTEMS = 0.3


def block_diagram(
    problem: Problem | Result | Source, design: Design | Result | Source | None = None
) -> Figure:
    """Draw how each system's subsystems are joined, and the units in each.

    A series is a chain, which continues on the next line if it is long. Any other system has
    arrows from its input to its output, and runs down the page if it is too wide to run across.
    Unbuilt branches are dotted. A subsystem that is too small to carry the demand alone shows the
    share that it can carry, in place of an availability.

    Installed units are grey, and units that wait on standby have a dashed outline. The small print
    gives a subsystem's own demand, its rule on spares and its repair crews.

    Parameters
    ----------
    problem : Problem, Result, or what `raplib.load` takes
        A result stands for its problem and its design.
    design : Design, Result, or what `raplib.load_design` takes, optional
        The parallel boxes are the installed units and those that it buys. Without one, they are
        the installed units and the versions on offer.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    structure_diagram : The subsystems' names alone.

    Examples
    --------
    >>> on_offer = block_diagram("starter")
    >>> bought = block_diagram(raplib.solve("starter", "ga"))
    """
    if isinstance(problem, Design | Evaluation):
        raise InputError(
            "A design needs its problem: call block_diagram(problem, design), or "
            "block_diagram(result)."
        )
    if isinstance(problem, Result):
        design = problem.design if design is None else design
        problem = problem.problem
    problem = load(problem)
    if isinstance(design, Result):
        design = design.design
    evaluation = None if design is None else evaluate(problem, design)
    systems = [problem.system(name) for name in problem.systems]
    blocks = [with_units(system, evaluation) for system in systems]
    what = "their units" if evaluation else "the versions on offer"
    return _page(systems, blocks, evaluation, f"with {what}")


def structure_diagram(problem: Problem | Result | Source, system: str | None = None) -> Figure:
    """Draw how subsystems are joined, with nothing in a block but its name.

    A system that is given as paths gets arrows with exactly those minimal paths. A part of it for
    which none are found, such as two out of three, is framed with its paths listed.

    Parameters
    ----------
    problem : Problem, Result, or what `raplib.load` takes
    system : str, optional
        The one to draw. By default, all.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = structure_diagram("starter")
    """
    if isinstance(problem, Design | Evaluation):
        raise InputError("A design has no structure: call structure_diagram(problem).")
    problem = load(problem.problem if isinstance(problem, Result) else problem)
    systems = [problem.system(name) for name in (problem.systems if system is None else [system])]
    return _page(systems, [names_only(own) for own in systems], None, "by name")


def _page(
    systems: list[System], blocks: list[list[Block]], evaluation: Evaluation | None, what: str
) -> Figure:
    across = line_length(systems)
    drawings = [
        SeriesDrawing(system, own, across) if system.is_series else NetworkDrawing(system, own)
        for system, own in zip(systems, blocks, strict=True)
    ]
    width = max(_LEAST_WIDTH, *(drawing.width for drawing in drawings)) + 2 * _MARGIN
    headings = [heading(system, evaluation, width) for system in systems]
    tops = [PADDING]
    for title, drawing in zip(headings, drawings, strict=True):
        tops.append(tops[-1] + title.height + _BELOW_HEADING + drawing.height + _BETWEEN_SYSTEMS)

    how = "in series" if all(system.is_series for system in systems) else "joined by arrows"
    height = tops.pop() - _BETWEEN_SYSTEMS + 3 * PADDING
    fig, axes = canvas(width, height, f"Block diagram: subsystems {how}, {what}")
    for title, drawing, top in zip(headings, drawings, tops, strict=True):
        axes.add_patch(Rectangle((0, top), width, title.height, fc=PALE_GREY, ec="none"))
        title.draw(axes, width / 2, top, "bold")
        drawing.draw(axes, (width - drawing.width) / 2, top + title.height + _BELOW_HEADING)
    return fig

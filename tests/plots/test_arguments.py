"""Each figure takes what a new user would try, or says what it needs."""

import inspect
import io

import pandas as pd
import pytest

import raplib
from raplib import plots

FIGURES = [
    getattr(module, name)
    for module in (getattr(plots, name) for name in dir(plots) if name != "style")
    for name in module.__all__
]


@pytest.fixture(scope="module")
def result():
    return raplib.solve("starter", "ga", generations=2)


def picture(figure):
    pixels = io.BytesIO()
    figure.savefig(pixels, format="raw", dpi=30)
    return pixels.getvalue()


@pytest.mark.parametrize("draw", FIGURES, ids=lambda f: f"{f.__module__}.{f.__name__}")
def test_a_wrong_argument_gets_a_message_or_a_figure(draw, result):
    parameters = inspect.signature(draw).parameters.values()
    needed = sum(parameter.default is parameter.empty for parameter in parameters)
    for argument in (
        result,
        result.design,
        result.problem,
        result.history,
        pd.DataFrame(),
        {},
        None,
    ):
        try:
            figure = draw(*[argument] * needed)
        except raplib.InputError:
            continue
        assert len(set(picture(figure))) > 2  # more than a blank page
        assert any(axes.has_data() or axes.texts for axes in figure.axes)


def test_a_result_stands_for_its_parts(result):
    whole = picture(plots.blocks.block_diagram(result.problem, result.design))
    assert picture(plots.blocks.block_diagram(result)) == whole
    assert picture(plots.blocks.block_diagram(result.problem, result)) == whole
    assert picture(result.plot()) == whole
    breakdown = plots.whatif.cost_breakdown
    assert picture(breakdown(result)) == picture(breakdown(result.evaluation))
    simulated = raplib.simulation.simulate(result.problem, result, runs=50)
    check = plots.ugf.simulation_check
    assert picture(check(result, simulated)) == picture(check(result.availability, simulated))
    assert picture(plots.genetics.convergence(result)) == picture(
        plots.genetics.convergence({"ga": result})
    )


def test_one_component_needs_no_dict():
    unit = raplib.Component({0: 0, 1: 10}, {(1, 0): 1, (0, 1): 3})
    texts = {text.get_text() for text in plots.markov.state_diagram(unit).axes[0].texts}
    assert {"1", "3", "state 1\ng = 10"} <= texts
    for times in (None, 10):
        working, _ = plots.markov.probabilities_over_time(unit, times).axes[0].lines
        assert working.get_ydata()[[0, -1]] == pytest.approx([1, 0.75], abs=0.01)


def test_the_message_names_the_table_that_is_needed(result):
    with pytest.raises(raplib.InputError, match=r"raplib\.whatif\.frontier returns; it was given"):
        plots.whatif.frontier(result)

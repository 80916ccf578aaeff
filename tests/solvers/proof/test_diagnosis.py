"""What an infeasible problem is told: the subsystem, and only advice that could help."""

import made_up
import pytest

import raplib
from raplib.solvers.proof import diagnosis

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def message(rates, performances=(0, 1), time=None):
    problem = made_up.bank(
        (1,),
        systems=[("B", 2, 0.99, time)],
        states=[("S", "v0", state, g) for state, g in enumerate(performances)],
        rates=[("S", "v0", *rate) for rate in rates],
    )
    result = raplib.solve(problem)
    assert result.status == "infeasible"
    return result.message


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (([(1, 0, 1e-4)],), "a time in table systems, or the version a repair rate"),
        (([(1, 0, 8000), (0, 1, 24)],), "a mean time?"),
        (([(0, 1, 1e-4), (1, 0, 0.1)], (1, 0), 0), "Number the states"),
    ],
)
def test_a_slip_in_the_catalogue_is_named(arguments, advice):
    text = message(*arguments)
    assert advice in text
    assert "subsystem 'S'" in text
    assert "lower the" not in text


def test_the_weakest_subsystem_is_named():
    chances = {"Strong": 0.001, "Weak": 0.2}
    problem = made_up.from_rows(
        systems=[("B", 1, 0.999)],
        subsystems=[("B", name, 2) for name in chances],
        states=[(n, "v", s, s, (q, 1 - q)[s]) for n, q in chances.items() for s in (0, 1)],
        offers=[(name, "v", "K", 1) for name in chances],
    )
    text = raplib.solve(problem).message
    assert "weakest subsystem is 'Weak'" in text
    assert "probability of 0.04." in text
    assert "held back by max_components" in text


def test_a_subsystem_that_is_too_small_is_told_its_size():
    text = raplib.solve(made_up.bank(demand=99)).message
    assert "Subsystem 'S' delivers at most 8" in text
    assert "Allow 50 components" in text


def test_no_search_for_causes_starts_after_the_time_limit(monkeypatch):
    systems = [f"B{i}" for i in range(20)]
    problem = made_up.bank(
        systems=[(name, 2, 0.9999) for name in systems],
        subsystems=[(name, "S", 2) for name in systems],
    )
    searched, searches = diagnosis._brief_run, []

    def slow(parent, *arguments, **options):
        searches.append(searched(parent, *arguments, **options))
        parent.deadline = 0  # as if that had taken all the time
        return searches[-1]

    monkeypatch.setattr(diagnosis, "_brief_run", slow)
    result = raplib.solve(problem)
    assert (result.status, len(searches)) == ("infeasible", 1)
    assert "reaches 0.99" in result.message
    assert "no room to look further" in result.message

"""k-out-of-n and weighted k-out-of-n subsystems are cases of the model."""

import itertools
import math

import pytest

import raplib


def voting(k, versions, target=0.99):
    """`versions`: name -> (weight, reliability)."""
    where = {"subsystem": "Voters"}
    return raplib.load(
        {
            "systems": [{"system": "S", "demand": k, "target": target}],
            "subsystems": [{"system": "S", **where, "max_components": 12}],
            "states": [
                {**where, "version": v, "state": up, "performance": up * w, "probability": chance}
                for v, (w, p) in versions.items()
                for up, chance in enumerate([1 - p, p])
            ],
            "offers": [{**where, "version": v, "supplier": "K", "unit_cost": 1} for v in versions],
        }
    )


def availability(problem, counts):
    where = {"system": "S", "subsystem": "Voters", "supplier": "K"}
    purchases = [{**where, "version": v, "quantity": n} for v, n in counts.items()]
    return raplib.evaluate(problem, {"purchases": purchases}).availability["S"]


def binomial(k, n, p):
    return sum(math.comb(n, i) * p**i * (1 - p) ** (n - i) for i in range(k, n + 1))


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 4), (2, 3), (3, 5), (7, 12), (4, 4), (5, 4)])
def test_k_out_of_n_is_binomial(k, n):
    found = availability(voting(k, {"V": (1, 0.9)}), {"V": n})
    assert found == pytest.approx(binomial(k, n, 0.9), abs=1e-13)


def test_the_solver_finds_the_least_n():
    least = next(n for n in itertools.count(3) if binomial(3, n, 0.8) >= 0.99)
    assert raplib.solve(voting(3, {"V": (1, 0.8)})).design.purchases.quantity.sum() == least


@pytest.mark.parametrize("k", [1, 4, 7, 12])
def test_weighted_k_out_of_n_against_enumeration(k):
    versions, counts = {"A": (1, 0.95), "B": (2, 0.9), "C": (5, 0.7)}, {"A": 3, "B": 2, "C": 1}
    units = [versions[name] for name, n in counts.items() for _ in range(n)]
    expected = sum(
        math.prod(p for _, p in states)
        for states in itertools.product(*([(w, p), (0, 1 - p)] for w, p in units))
        if sum(w for w, _ in states) >= k
    )
    assert availability(voting(k, versions), counts) == pytest.approx(expected, abs=1e-13)

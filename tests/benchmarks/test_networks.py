"""The reader of the published networks and their comparison, on a made-up bridge."""

import itertools
import math

import pandas as pd
import pytest

import raplib
from raplib.benchmarks import headlines, network_allocation, networks

PATHS = [(1, 2), (3, 4), (2, 3, 5), (1, 4, 5)]
#: Of each subsystem: its two types' reliability, cost and weight.
TYPES = {s: [(0.6 + 0.05 * s, 1, 2), (0.95 - 0.02 * s, 2, 1)] for s in range(1, 6)}
BUDGET, WEIGHT = 9, 10


def best_by_listing():
    """Try every design, and sum over the states of the subsystems."""
    counts = [(a, b) for a in range(4) for b in range(4) if 1 <= a + b <= 3]
    # A unit uses 3 of the 19 in both limits together, so only six fit.
    designs = (d for d in itertools.product(counts, repeat=5) if sum(map(sum, d)) <= 6)
    best = 0.0
    for design in designs:
        first, second = map(sum, zip(*design, strict=True))
        if first + 2 * second > BUDGET or 2 * first + second > WEIGHT:
            continue
        down = [
            (1 - types[0][0]) ** a * (1 - types[1][0]) ** b
            for types, (a, b) in zip(TYPES.values(), design, strict=True)
        ]
        reliability = sum(
            math.prod(1 - q if works else q for q, works in zip(down, up, strict=True))
            for up in itertools.product([False, True], repeat=5)
            if any(all(up[s - 1] for s in path) for path in PATHS)
        )
        best = max(best, reliability)
    return best


@pytest.fixture
def folder(tmp_path):
    files = {
        "components": ["set,instance,subsystem,type,reliability,resource1,resource2"]
        + [
            f"A,one,{s},{t + 1},{p:.2f},{cost},{weight}"
            for s, types in TYPES.items()
            for t, (p, cost, weight) in enumerate(types)
        ],
        "limits": ["set,instance,limit1,limit2", f"A,one,{BUDGET},{WEIGHT}"],
        "structures": ["structure,path,members"]
        + [f"7,{i},{' '.join(map(str, path))}" for i, path in enumerate(PATHS)],
        "optima": [
            "set,instance,structure,reliability,best_milp_seconds,bb_seconds,bb_timed_out",
            "A,one,7,0.5,3.0,40.0,0",
        ],
    }
    for name, lines in files.items():
        (tmp_path / f"ijoc_{name}.csv").write_text("\n".join(lines) + "\n")
    return tmp_path


def edit(folder, name, old, new):
    path = folder / f"ijoc_{name}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_both_exact_solvers_find_the_best_of_all_designs(folder):
    pytest.importorskip("repyability")
    edit(folder, "optima", "0.5", f"{best_by_listing():.9f}")
    table = network_allocation.summary(network_allocation.compare(networks.cases(folder), 60))
    assert list(table.index) == ["raplib", "repyability, exact", "repyability, greedy"]
    assert list(table["Proven"]) == [1, 1, 0]
    assert list(table["At the listed"][:2]) == [1, 1]
    assert list(table["Same problem"]) == [1, 1, 1]


def test_a_search_that_does_not_finish_is_counted_as_such(folder, monkeypatch):
    pytest.importorskip("repyability")
    monkeypatch.setattr("repyability.rbd.redundancy_allocation.EXACT_SEARCH_LIMIT", 3)
    for seconds, outcome in ((60, "gave up"), (0, "out of time")):
        runs = network_allocation.compare(networks.cases(folder), seconds).set_index("solver")
        assert runs.outcome["repyability, exact"] == outcome
        assert math.isnan(runs.difference["repyability, exact"])
        monkeypatch.undo()


def test_a_run_without_a_proof_does_not_shorten_the_times():
    runs = pd.DataFrame(
        {
            "solver": "raplib",
            "subsystems": 5,
            "seconds": [1.0, 3.0, 0.5],
            "outcome": ["proven", "proven", "gave up"],
        }
    )
    assert list(network_allocation.by_size(runs).loc[5]) == [3, 2, 3.0, math.inf]
    assert list(headlines.networks(runs)) == [
        ("Published networks by raplib", "2 of 3 proven optimal; 1.00 to 3.00 s")
    ]


@pytest.mark.parametrize(
    ("printed", "expected"),
    [("40.0,0", [1, 40]), ("40.0,1", [0, math.inf]), (",", [0, math.inf])],
)
def test_a_printed_time_counts_only_if_its_run_finished(folder, printed, expected):
    edit(folder, "optima", "40.0,0", printed)
    times = network_allocation.printed_times(networks.cases(folder))
    assert list(times.loc[5]) == [1, 3, 3, *expected]


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("A,one,1,2", "A, one ,1,2", "utf-8"),
        ("A,one,1,2", "A,one,1.0,2", "utf-8"),
        ("set,instance", "Set, Instance", "utf-8-sig"),
        ("\n", "\n,,,\n", "utf-8"),
        (",", ";", "utf-8"),
        (",", "\t", "utf-16"),
    ],
)
def test_a_file_that_a_spreadsheet_saved_gives_the_same_components(folder, old, new, encoding):
    (before,) = networks.cases(folder)
    path = folder / "ijoc_components.csv"
    path.write_text(path.read_text().replace(old, new), encoding)
    (after,) = networks.cases(folder)
    assert after.components.to_dict("records") == before.components.to_dict("records")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("limits", "A,one", "A,two", "lists A/one, which is not in ijoc_limits.csv"),
        ("components", "A,one", "B,one", "lists A/one, which is not in ijoc_components.csv"),
        ("optima", "one,7", "one,8", "structure 8, which is not in ijoc_structures.csv"),
        ("structures", "3 4", "3 4 6", "differ in their subsystems. Only one has 6"),
        ("structures", " 5", "", "differ in their subsystems. Only one has 5"),
        ("structures", "3 4", " ", "ijoc_structures.csv, row 3: members is blank"),
        ("components", "1,2,0.93", "1,1,0.93", "row 3: an earlier row has the same set, instance"),
        ("components", "0.93", "93", "row 3: reliability must be a number from 0 to 1"),
        ("limits", ",9,", ",nine,", "row 2: limit1 must be a number of at least 0"),
        ("limits", ",9,", ",,", "row 2: limit1 is blank"),
        ("limits", "limit2", "weight", "Cannot read .*ijoc_limits.csv.*limit2"),
        ("limits", "A,one,9,10", "", "ijoc_limits.csv has no rows"),
        ("limits", "A,one,9,10", "\nA,one,9,5,10", "row 3: it has more cells than the header"),
        ("components", "one,1,2", "onee,1,2", "row 3: A/onee is not in ijoc_limits.csv"),
        ("structures", "7,1,", "7x,1,", "row 3: structure must be a whole number"),
    ],
)
def test_files_that_do_not_fit_are_refused(folder, name, old, new, message):
    edit(folder, name, old, new)
    with pytest.raises(raplib.InputError, match=message):
        networks.cases(folder)

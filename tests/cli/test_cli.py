"""The command line: streams, exit statuses, and files that must not be lost."""

import ast
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import openpyxl
import pytest

import raplib
from raplib import cli, report
from raplib.base.jit import Kernel
from raplib.cli.running import strict_json
from raplib.evaluation import market
from raplib.solvers import warming
from raplib.tables.schema import PROBLEM

QUICK = ["solve", "starter", "--method", "ga"]


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def run(capsys):
    def call(*argv):
        status = cli.main([str(word) for word in argv])
        return status, *capsys.readouterr()

    return call


def test_slips_on_the_command_line_say_what_to_type(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "design.json").write_text(run(*QUICK, "--json")[1])
    for argv, advice in [
        (["solve", "Papr"], "Did you mean the example 'paper'?"),
        (["evaluate", "design.json", "starter"], "takes the problem first"),
        ([*QUICK, "--out", "design.json"], "--overwrite"),
    ]:
        status, _, err = run(*argv)
        assert status == 2
        assert advice in err
    raplib.load("starter").save("papers")
    assert raplib.load("papers").systems == raplib.load("starter").systems


def test_compile_says_where_the_kernels_are(run, monkeypatch):
    monkeypatch.setattr(warming, "EVERYTHING", [[market.tier], [market.tier, market.paid_all]])
    status, out, _ = run("compile")
    count, folder = re.fullmatch(r"All (\d+) kernels are compiled, under (.*)\.\n", out).groups()
    assert (status, count) == (0, "2")
    assert list(Path(folder).rglob("market.paid_all*.nbc"))

    monkeypatch.setattr(Kernel, "folder", None)
    status, out, err = run("compile")
    assert (status, out) == (2, "")
    assert "NUMBA_CACHE_DIR" in err


def test_evaluate_takes_back_what_solve_prints(run, tmp_path):
    status, out, _ = run(*QUICK, "--json", "--target", "99.5%", "--out", tmp_path / "r.xlsx")
    solved = strict(out)
    assert (status, solved["status"], solved["violations"]) == (0, "feasible", [])
    assert solved["availability"]["Station"] >= 0.995 - 1e-9
    assert raplib.load_result(tmp_path / "r.xlsx").cost == solved["cost"]
    (design := tmp_path / "design.json").write_text(out)
    for options, feasible in [([], True), (["--demand", 900], False), (["--budget", 1], False)]:
        status, out, _ = run("evaluate", "starter", design, "--json", *options)
        assert (status, strict(out)["cost"], strict(out)["feasible"]) == (
            (0, solved["cost"], feasible)
        )


def test_no_feasible_design_is_status_1(run):
    status, out, _ = run(*QUICK, "--demand", 9000, "--json")
    assert (status, strict(out)["feasible"]) == (1, False)


def test_a_budget_replaces_the_targets(run):
    status, out, _ = run("solve", "starter", "--budget", 7500, "--gap", "1%", "--json")
    answer = strict(out)
    assert (status, answer["parameters"]["gap"]) == (0, 0.01)
    assert answer["cost"] <= 7500 + 1e-6
    assert 0 < answer["availability"]["Station"] < 0.99


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--target", "90"], "target"),
        (["--target", "most"], "90%"),
        (["--demand", "nan"], "demand"),
        (["--seed", "-1"], "seed"),
        (["--budget", "9000"], "budget"),
        (["--colour"], "--colour"),
        (["--out", f"{__file__}/result.xlsx"], "not a folder"),
    ],
)
def test_bad_input_is_status_2(run, options, cause):
    status, out, err = run(*QUICK, *options)
    assert (status, out) == (2, "")
    assert cause in err
    assert cause in strict(run(*QUICK, *options, "--json")[1])["error"]


def test_a_result_outlives_a_failed_save(run, tmp_path, monkeypatch):
    path, solve = tmp_path / "r.json", raplib.solve
    monkeypatch.setattr(raplib, "solve", lambda *a, **k: path.write_text("mine") and solve(*a, **k))
    status, out, err = run(*QUICK, "--json", "--out", path)
    assert (status, path.read_text(), strict(out)["feasible"]) == (2, "mine", True)
    assert "already exists" in err
    assert run(*QUICK, "--out", path, "--overwrite")[0] == 0


def test_an_interrupt_is_one_line(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(raplib, "load", interrupt)
    assert run(*QUICK) == (130, "", "Interrupted.\n")


@pytest.mark.skipif(os.name != "posix", reason="calls the C library by its POSIX name")
def test_json_stays_alone_when_a_c_library_prints():
    script = """
import ctypes, sys, raplib.cli
solve = raplib.solve
def noisy(*args, **options):
    print("from Python"), ctypes.CDLL(None).puts(b"from C")
    return solve(*args, **options)
raplib.solve = noisy
sys.exit(raplib.cli.main())
"""
    done = subprocess.run([sys.executable, "-c", script, *QUICK, "--json"], capture_output=True)
    assert strict(done.stdout)["feasible"]
    assert set(done.stderr.splitlines()) == {b"from Python", b"from C"}


def test_a_closed_pipe_is_no_fault():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "raplib", *QUICK]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_json_has_no_infinity():
    assert strict(strict_json({"a": [float("inf"), float("nan"), 1.5]})) == {"a": [None, None, 1.5]}


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert raplib.__version__ in capsys.readouterr().out


def test_new_writes_notebooks_that_find_the_workbook(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "Süd's a=b"
    status, out, _ = run("new", folder.name)
    assert status == 0
    assert "raplib report" in out
    for name in ("your_system", "explorer"):
        cells = nbformat.read(folder / f"{name}.ipynb", 4).cells
        source = next(c.source for c in cells if "parameters" in c.metadata.get("tags", ()))
        path = ast.literal_eval(ast.parse(source).body[0].value)
        assert path == str(folder.resolve() / "problem.xlsx")
    assert raplib.load(path).systems == ["Station"]


def test_new_starts_from_data_sheets(run, tmp_path):
    run("new", tmp_path)
    problem = raplib.load(tmp_path / "problem.xlsx")
    assert problem.warnings == ()
    filled = [name for name, table in problem.tables.items() if len(table)]
    book = openpyxl.load_workbook(tmp_path / "problem.xlsx")
    assert book.sheetnames[:4] == filled == ["systems", "subsystems", "components", "offers"]
    assert book["raplib"]["A2"].value == 2
    explained = [cell.value for cell in book["guide"]["B"] if cell.value][1:]
    for name in book.sheetnames:
        if name in PROBLEM:
            header = [cell.value for cell in book[name][1] if cell.comment]
            columns = [column.name for column in PROBLEM[name].columns]
            assert header == (columns if name in filled else [*columns, "This sheet is optional."])
            assert explained[: len(columns)] == columns
            explained = explained[len(columns) :]

    book["subsystems"]["G3"] = 1
    book["installed"].append(["Station", "Pumps", "Small pump", 2])
    book.save(tmp_path / "problem.xlsx")
    problem = raplib.load(tmp_path / "problem.xlsx")
    pumps = problem.subsystem("Station", "Pumps")
    assert (pumps.crews, dict(pumps.installed), problem.warnings) == (1, {"Small pump": 2}, ())


@pytest.mark.parametrize("name", ["problem.xlsx", "explorer.ipynb", "lessons"])
def test_new_overwrites_nothing_and_leaves_nothing(run, tmp_path, name):
    (tmp_path / name).write_text("mine")
    status, _, err = run("new", tmp_path)
    assert status == 2
    assert name in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_report_passes_its_options_on(run, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(report, "render", lambda *a, **k: calls.append((a, k)) or tmp_path)
    monkeypatch.chdir(tmp_path)
    raplib.load("starter").save("mine")
    assert run("report", "mine", "--out", "o", "--demand", 50, "-p", "samples", 9)[0] == 0
    given = {"problem": str(tmp_path / "mine"), "demand": 50, "samples": "9"}
    assert calls == [(("your_system", "o"), {"parameters": given})]
    assert run("report", "missing")[0] == 2
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("report starter --demand 120 -p demand 150", "--demand and -p demand 150"),
        ("report starter -p target 0.8 --target 90%", "--target and -p target 0.8"),
        ("report starter --budget 9 -p budget none", "'budget' must be a number"),
        ("report starter --method ga -p method ma", "--method and"),
        ("report starter --seed 0 -p seed 1", "--seed and"),
        ("report starter --time-limit 1 -p time_limit 2", "--time-limit and"),
        ("report starter -p problem paper", "PROBLEM and"),
        ("reproduce --full -p full false", "--full and"),
        ("reproduce -p seed 1 -p seed 2", "as 1 and as 2"),
        ("bench -p quick yes -p quick no", "as yes and as no"),
    ],
)
def test_a_parameter_with_two_values_is_refused(run, monkeypatch, line, cause):
    monkeypatch.setattr(report, "render", None)
    monkeypatch.setattr(report, "reproduce", None)
    status, _, err = run(*line.split())
    assert status == 2
    assert cause in err


@pytest.mark.parametrize(
    "line",
    [
        "report starter --target 90% -p target 0.9 -p seed 1 -p seed 1",
        "reproduce -p full true",
        "reproduce --full -p full yes",
    ],
)
def test_values_that_agree_are_no_fault(run, tmp_path, monkeypatch, line):
    for name in ("render", "reproduce"):
        monkeypatch.setattr(report, name, lambda *_, **__: tmp_path)
    assert run(*line.split())[0] == 0


@pytest.mark.parametrize(("bad_input", "expected"), [(False, 1), (True, 2)])
def test_a_failed_notebook_is_named(run, monkeypatch, bad_input, expected):
    def fail(*_, **__):
        raise report.NotebookError({"02_markov": "why"}, bad_input)

    monkeypatch.setattr(report, "reproduce", fail)
    status, _, err = run("reproduce")
    assert status == expected
    assert "02_markov" in err


def test_an_interrupt_that_numba_wraps_is_still_an_interrupt(monkeypatch):
    def wrapped(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    raplib.solve("starter", "search", effort=0)
    monkeypatch.setattr("raplib.solvers.search.series.schedule.begin", wrapped)
    assert "Interrupted" in raplib.solve("starter", "search").message

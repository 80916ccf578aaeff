"""Machine code on disk follows its sources, shown on a tiny package in new processes."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from bare import hide_the_rest_of_raplib

import raplib
from raplib.base import source_digest

FILES = {
    "__init__.py": "",
    "records.py": """
from typing import NamedTuple
SCALE = 2
class Pair(NamedTuple):
    left: int
    right: int
PAIR = Pair(10, 100)
""",
    "parts/__init__.py": "",
    "parts/callee.py": """
from raplib.base.jit import inner
from ..records import SCALE
@inner
def scaled(x):
    return SCALE * x + 0
""",
    "caller.py": """
from raplib.base.jit import kernel
from toy.parts import callee
@kernel
def outer(pair):
    return callee.scaled(pair.left)
""",
    "apart.py": """
from raplib.base.jit import leaf
@leaf
def alone():
    return 7
""",
}
SESSION = """
import json
from numba.core import event
from toy import apart, caller, records
with event.install_recorder("numba:compile") as recorder:
    value = caller.outer(records.PAIR)
    apart.alone()
names = {each.data["dispatcher"].py_func.__name__ for _, each in recorder.buffer}
compiled = [name for name in ("outer", "alone") if name in names]
print(json.dumps([value, compiled]))
"""
#: A version of Numba that raplib has not met, without the private names that raplib knows.
UNTESTED = """
import sys, numba
numba.__version__ = "9.0.0"
sys.modules["raplib.base.callees"] = None
"""
FULL_DISK = """
import sys
def refuse(event, arguments):
    if event == "open" and ".nb" in str(arguments[0]) and "w" in str(arguments[1]):
        raise OSError(28, "No space left on device")
sys.addaudithook(refuse)
"""
#: Permissions do not bind root, so the refusal is made up.
FORBID = """
import os, sys
def refuse(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & os.O_CREAT)
    if writes and str(arguments[0]).startswith({folder!r}):
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
"""


@pytest.fixture
def toy(tmp_path):
    for name, source in FILES.items():
        path = tmp_path / "site" / "toy" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    hide_the_rest_of_raplib(tmp_path / "site")
    return tmp_path / "site" / "toy"


def session(toy, before="", after="", **variables):
    """The value of the outer kernel in a new process, and the kernels that had to be compiled."""
    home = str(toy.parents[1] / "home")
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    environment |= {"HOME": home, "XDG_CACHE_HOME": home, **variables}
    done = subprocess.run(
        [sys.executable, "-B", "-c", before + SESSION + after],
        cwd=toy.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def edit(path, old, new):
    """Change a file but not its time, as an installer may."""
    source, times = path.read_text(), path.stat()
    assert old in source
    path.write_text(source.replace(old, new))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


@pytest.mark.parametrize("place", ["site", "chosen", "home"])
def test_only_changed_code_is_compiled_again_wherever_the_cache_lies(toy, tmp_path, place):
    if place == "home" and os.name == "nt":
        pytest.skip("no variable moves the user's cache on Windows")
    options = {
        "site": {},
        "chosen": {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")},
        "home": {"before": FORBID.format(folder=str(toy))},
    }[place]
    assert session(toy, **options) == [20, ["outer", "alone"]]
    edit(toy / "parts" / "callee.py", "+ 0", "+ 1")
    assert session(toy, **options) == [21, ["outer"]]
    indexes = list(tmp_path.rglob("*.nbi"))
    assert [path.relative_to(tmp_path).parts[0] for path in indexes] == [place, place]


@pytest.mark.parametrize("before", ["", UNTESTED], ids=["tested", "untested"])
def test_constants_and_named_tuples_count_as_code(toy, before):
    session(toy, before)
    edit(toy / "records.py", "SCALE = 2", "SCALE = 3")
    assert session(toy, before) == [30, ["outer"]]
    edit(toy / "records.py", "left: int\n    right: int", "right: int\n    left: int")
    edit(toy / "records.py", "Pair", "Twin")  # the stored signature names a class that is gone
    assert session(toy, before) == [300, ["outer"]]


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['raplib.base.callees'] = None",
        "from raplib.base import callees; callees._Compiler.define_pipelines = None",
    ],
    ids=["on import", "while compiling"],
)
def test_private_names_that_fail_are_given_up(toy, change):
    after = "from raplib.base.jit import Inner; assert not Inner.uses_internals"
    assert session(toy, change, after) == [20, ["outer", "alone"]]


@pytest.mark.slow
def test_plain_numba_gives_the_same_result(toy):
    (toy.parent / "raplib.py").unlink()  # this one is about the whole package
    cost = raplib.solve("starter", "ma", generations=2).cost
    after = f"import raplib; assert raplib.solve('starter', 'ma', generations=2).cost == {cost}"
    session(toy, UNTESTED, after, NUMBA_CACHE_DIR=str(toy / "cache"), LOKY_MAX_CPU_COUNT="1")


def test_a_file_that_is_empty_or_cut_is_a_miss(toy):
    session(toy)
    [index], [code] = toy.rglob("caller.*.nbi"), toy.rglob("apart.*.nbc")
    index.write_bytes(b"")
    code.write_bytes(code.read_bytes()[:200])
    assert session(toy) == [20, ["outer", "alone"]]
    assert session(toy) == [20, []]


def test_an_interrupt_within_llvm_is_not_lost(toy):
    before = """
from llvmlite.binding import ExecutionEngine
from toy import apart
usual = ExecutionEngine._find_module_ptr
def interrupted(*_):
    raise KeyboardInterrupt
ExecutionEngine._find_module_ptr = interrupted  # each of LLVM's calls back into Python meets this
try:
    apart.alone()
except KeyboardInterrupt:
    ExecutionEngine._find_module_ptr = usual
"""
    assert session(toy, before, after="assert apart.alone() == 7")[0] == 20


def test_raplib_works_with_no_writable_folder(toy, tmp_path):
    (toy.parent / "raplib.py").unlink()  # this one is about the whole package
    work = """
import raplib
from raplib.evaluation.structures.structure import availability
assert availability(1.0, 1e-20) < 1
"""
    assert session(toy, before=FORBID.format(folder=""), after=work) == [20, ["outer", "alone"]]
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("others_are_writable", [True, False])
def test_code_in_a_read_only_install_is_used(toy, others_are_writable):
    session(toy)
    forbidden = str(toy) if others_are_writable else str(toy.parents[1])
    assert session(toy, before=FORBID.format(folder=forbidden)) == [20, []]


def test_a_folder_that_stops_taking_files_costs_only_the_cache(toy):
    assert session(toy, before=FULL_DISK) == [20, ["outer", "alone"]]


@pytest.fixture
def loaded(toy, monkeypatch):
    """The package in this process, for the digests alone."""
    monkeypatch.syspath_prepend(toy.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(source_digest, "_seen", {})
    importlib.import_module("toy")
    yield toy
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("statement", "depends"),
    [
        ("from toy.records import SCALE", True),
        ("from toy.records import *", True),
        ("from toy import records as r", True),
        ("from . import records", True),
        ("import toy.records", True),
        ("if True:\n    from .parts.callee import (\n        scaled,\n    )", True),
        ("from toy import apart, user", False),
        ("import records", False),
        ("def later():\n    from toy import records", False),
    ],
)
def test_every_form_of_import_is_followed(loaded, statement, depends):
    Path(loaded, "user.py").write_text(statement)
    before = source_digest.digest("toy.user")
    edit(loaded / "records.py", "SCALE = 2", "SCALE = 3")
    source_digest._seen.clear()
    assert (source_digest.digest("toy.user") != before) == depends


def test_an_edit_counts_once_it_is_loaded(loaded):
    records = importlib.import_module("toy.records")
    before = source_digest.digest("toy.caller")
    edit(loaded / "records.py", "SCALE = 2", "SCALE = 3")
    assert source_digest.digest("toy.caller") == before
    importlib.reload(records)
    assert source_digest.digest("toy.caller") != before

"""Every way of writing a file, also under what Windows does differently, which is mocked."""

import os
import stat
from pathlib import Path

import pytest

from raplib.base import files as _files
from raplib.base.locations import DATA
from raplib.errors import InputError
from raplib.experiments import _records
from raplib.report import _files as report_files
from raplib.tables import check_target, read_problem, write

STARTER = read_problem(DATA / "starter")
WRITERS = {
    "workbook": lambda folder: write(STARTER, folder / "a.xlsx"),
    "new folder": lambda folder: write(STARTER, folder / "a"),
    "existing folder": lambda folder: write(STARTER, folder, overwrite=True),
    "report": lambda folder: report_files.write(folder, "index.html", "page"),
    "run": lambda folder: _records.write(folder, "key", {}),
}
writers = pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)


@writers
def test_a_forbidden_folder_is_refused_at_the_first_try(writer, tmp_path, monkeypatch):
    """Windows says that such a folder is writable, and `tempfile` then tries name after name."""
    tries = []

    def forbidding(real):
        def call(path, *arguments, **options):
            if Path(path).parent != tmp_path:
                return real(path, *arguments, **options)
            tries.append(path)
            assert len(tries) == 1
            raise PermissionError(13, "Access is denied")

        return call

    monkeypatch.setattr("tempfile._os", None)
    for owner, name in [(os, "open"), (os, "mkdir"), (Path, "open")]:
        monkeypatch.setattr(owner, name, forbidding(getattr(owner, name)))
    with pytest.raises((InputError, PermissionError), match=r"read-only|Access is denied"):
        writer(tmp_path)


def test_a_forbidden_folder_is_found_before_the_work(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    for target in (tmp_path, tmp_path / "new" / "a.xlsx"):
        with pytest.raises(InputError, match="is read-only"):
            check_target(target, overwrite=True)


@writers
def test_no_file_comes_from_a_private_folder(writer, tmp_path, monkeypatch):
    """On Windows, a file made in a folder of mode 700 stays its owner's alone when it is moved."""
    mkdir = os.mkdir

    def shared(path, mode=0o777):
        assert mode == 0o777
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", shared)
    writer(tmp_path)
    assert list(tmp_path.iterdir())
    assert not list(tmp_path.rglob(".raplib-new-*"))


def test_a_missing_drive_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda _: False)
        with pytest.raises(InputError, match="there is no drive"):
            write(STARTER, tmp_path / "a.xlsx")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX modes")
def test_a_replaced_file_keeps_its_mode(tmp_path):
    path = tmp_path / "a"
    path.touch(mode=0o600)
    _files.write_whole(path, b"new")
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o600)


def test_an_interrupted_write_leaves_only_the_old_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        _files.write_whole(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]

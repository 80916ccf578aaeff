"""The folder for a kernel's machine code, whose name changes with the kernel's sources.

Numba's `cache=True` watches only the kernel's file, although the machine code also holds the
functions, constants and named tuples that the file imports. In such a folder it cannot go stale.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

from raplib.base import source_digest
from raplib.base.files import check_writable

#: Nothing in these reaches the machine code, though kernels' modules import them.
_IGNORED = (__name__, "raplib.base.signatures", "raplib.tables.problem")


class KernelCache:
    """Where one kernel is kept. Raises OSError if its sources cannot be read."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        versions = f"{sys.implementation.cache_tag} {numba.__version__}"
        self._prefix = f"k{_short(f'{self._source.name} {function.__qualname__} {versions}')}"
        # On import, since a later edit does not change the code that runs.
        digest = source_digest.digest(function.__module__, _IGNORED)
        # Numba files the code under the source's path, so a folder that has moved is outdated too.
        self._name = f"{self._prefix}.{_short(f'{digest} {self._source}', 14)}"

    def find(self) -> Path | None:
        """A folder that holds the code, perhaps one that an administrator or an image filled."""
        for place in _places(self._source.parent):
            if any((place / self._name).glob("*/*.nbc")):
                return place / self._name
            if place == _writable(self._source.parent):
                break
        return None

    def attach(self, make: Callable[..., Any]) -> Any:
        """Numba's `make(cache=True)` with this folder, or else `make(cache=False)`."""
        usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        try:
            numba.config.CACHE_DIR = str(folder := self._open())  # type: ignore[attr-defined]
            dispatcher = make(cache=True)
            if Path(dispatcher.stats.cache_path).is_relative_to(folder):
                return dispatcher
        except (OSError, RuntimeError, AttributeError):
            pass
        finally:
            numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
        return make(cache=False)

    def discard(self) -> None:
        """Remove what was stored, as some of it could not be read."""
        with contextlib.suppress(OSError):
            shutil.rmtree(self._place() / self._name, ignore_errors=True)

    def _place(self) -> Path:
        return _writable(self._source.parent) or Path(_scratch().name)

    def _open(self) -> Path:
        """Numba reads only where it can write, so code from a read-only folder is copied."""
        folder = self._place() / self._name
        if not folder.is_dir():
            for outdated in folder.parent.glob(f"{self._prefix}.*"):
                if outdated != folder:
                    shutil.rmtree(outdated, ignore_errors=True)
            if found := self.find():
                for path in found.glob("*/*.nb?"):
                    (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, folder / path.relative_to(found))
        return folder


def lock_file() -> Path | None:
    """For the programs that share this cache, unless no folder is writable."""
    folder = _writable(Path(__file__).parent)
    return None if folder is None else folder / "compiling.lock"


def _short(text: str, digits: int = 8) -> str:
    """A longer name would only bring Windows' limit on a path nearer."""
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:digits]


def _places(sources: Path) -> list[Path]:
    """Numba's usual folders for the code of the files in `sources`, in its order."""
    own = f"{sources.name}_{_short(str(sources))}"
    folders = [sources / "__pycache__", platformdirs.user_cache_path("numba", False) / own]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen, own).absolute())
    return folders


@functools.cache
def _writable(sources: Path) -> Path | None:
    """The first of them that takes files. Numba's own test of that can hang on Windows."""
    for folder in _places(sources):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            check_writable(folder)
            return folder
    return None


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """The last resort, which lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="raplib-", ignore_cleanup_errors=True)

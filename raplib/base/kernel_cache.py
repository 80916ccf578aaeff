"""Keep a kernel's machine code on disk, under a name that changes with its sources.

Numba's own `cache=True` watches only the kernel's file, although the machine code also holds the
functions, constants and named tuples that the file imports. It also fails on import where no
folder is writable. Numba has no public hook for either, so this extends its cache's classes.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.misc.appdirs import AppDirs

from raplib.base import source_digest
from raplib.base.files import check_writable

#: Of the digest in a file's name; more would only bring Windows' limit on a path nearer.
_DIGITS = 16
#: Numba's index of a function's signatures, and the code for each.
_SUFFIXES = (".nbi", ".nbc")


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Cache what `dispatcher` compiles of `function`, if there is a source for it."""
    with contextlib.suppress(OSError):
        dispatcher._cache = _Cache(function)


def lock_file() -> Path | None:
    """For the programs that share this cache, unless no folder is writable."""
    folder = _folder(Path(__file__))
    return None if folder is None else folder / "compiling.lock"


def folder_with_code(dispatcher: Any, arguments: tuple[Any, ...]) -> Path | None:
    """The folder that has its code for these types of arguments and this processor, if any."""
    cache = dispatcher._cache
    return cache.folder_with(arguments, dispatcher.targetctx) if isinstance(cache, _Cache) else None


def _file(function: Callable[..., Any]) -> Path:
    return Path(function.__code__.co_filename)


def _places(source: Path) -> list[Path]:
    """Numba's usual folders, in its order."""
    subfolder = _Locator.get_suitable_cache_subpath(str(source))
    users_cache = AppDirs(appname="numba", appauthor=False).user_cache_dir
    folders = [source.parent / "__pycache__", Path(users_cache, subfolder)]
    if chosen := config.CACHE_DIR:  # type: ignore[attr-defined]
        folders.insert(0, Path(chosen, subfolder))
    return folders


@functools.cache
def _folder(source: Path) -> Path | None:
    """The first writable one."""
    for folder in _places(source):
        with contextlib.suppress(OSError):
            _prepare(folder)
            return folder
    return None


def _prepare(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder)


class _Locator(caching._CacheLocator):
    """Tells Numba the folder. Numba's own locators try it with `tempfile`, which can hang."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = str(_file(function))  # Numba names it in warnings
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)

    def get_cache_path(self) -> str:
        source = Path(self._py_file)
        return str(_folder(source) or _places(source)[0])

    def ensure_cache_path(self) -> None:
        _prepare(Path(self.get_cache_path()))

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_source_stamp(self) -> None:
        """None is needed, as the files' names hold the digest."""


class _Files(caching.CompileResultCacheImpl):
    """Puts the digest in the files' names, so that an old index is never opened.

    Numba unpickles an index before it checks its stamp, which fails if a class in it has moved.
    """

    _locator_classes: Any = (_Locator,)

    def __init__(self, function: Callable[..., Any]) -> None:
        # The decorators import this module, but nothing in it reaches the machine code.
        self.digest = source_digest.digest(function.__module__, ignored=[__name__])[:_DIGITS]
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.digest}"


class _Index(caching.IndexDataCacheFile):
    """Also reads the folders that were passed over as not writable.

    That is how a user finds what an administrator, or the build of an image, has compiled.
    """

    def __init__(self, folder: str, name: str, read_only: Iterable[Path]) -> None:
        super().__init__(folder, name, None)
        self._readers = [
            caching.IndexDataCacheFile(str(place), name, None) for place in [*read_only, folder]
        ]

    def folder_with(self, key: Any) -> Path | None:
        for reader in self._readers:
            with contextlib.suppress(OSError):
                name = reader._load_index().get(key)
                if name is not None and Path(reader._data_path(name)).is_file():
                    return Path(reader._cache_path)
        return None

    def load(self, key: Any) -> Any:
        for reader in self._readers:
            with contextlib.suppress(OSError):
                if (data := reader.load(key)) is not None:
                    return data
        return None


class _Cache(caching.FunctionCache):
    """A cache whose failure, as on a full disk, costs only the time to compile again."""

    _impl_class = _Files
    _cache_file: _Index

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = _file(function)
        read_only = itertools.takewhile(lambda place: place != _folder(source), _places(source))
        self._cache_file = _Index(self.cache_path, self._impl.filename_base, read_only)

    def folder_with(self, sig: Any, target_context: Any) -> Path | None:
        return self._cache_file.folder_with(self._index_key(sig, target_context.codegen()))

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
            self._remove_outdated()

    def _remove_outdated(self) -> None:
        """Free the space of code that was compiled from other versions of this module."""
        for path in Path(self.cache_path).glob(f"{_file(self._py_func).stem}.*"):
            if path.suffix in _SUFFIXES and self._impl.digest not in path.name:
                path.unlink(missing_ok=True)

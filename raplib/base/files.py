"""Write files whole or not at all.

Nothing here uses `tempfile`, which has two faults on Windows. In a folder that forbids writing it
tries two billion names before it gives up. And what is moved out of a `TemporaryDirectory` keeps
that folder's owner-only rights, so that colleagues cannot open it.
"""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

#: Enough that no two writers meet, and few enough for Windows' limit on the length of a path.
_RANDOM_BYTES = 6


def check_writable(folder: Path) -> None:
    """Raise OSError unless a file can be made here. On Windows, `os.access` cannot tell."""
    probe = _unused_name(folder)
    probe.touch(exist_ok=False)
    probe.unlink()


def write_whole(path: Path, content: bytes) -> None:
    """Create or replace a file. If this fails or is killed, the old file is still there."""
    draft = _unused_name(path.parent)
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with contextlib.suppress(OSError):  # the first error is the one to report
            draft.unlink()
        raise


@contextlib.contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A passing folder with the rights of `parent`, into which its files move in one step."""
    folder = _unused_name(parent)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _unused_name(folder: Path) -> Path:
    return folder / f".raplib-new-{secrets.token_hex(_RANDOM_BYTES)}"

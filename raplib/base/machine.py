"""How many processes this machine, or this container, has room for."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
#: For each version of Linux's control groups: its folder, the file with the limit, and the line of
#: memory.stat that counts what is in use. Cached files are left out, as they make way.
_VERSIONS = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))


def processes(megabytes_each: float) -> int:
    """One a core, unless fewer of this size fit the free memory; but at least one."""
    from joblib import cpu_count  # slow to import; it knows a container's share of the cores

    free = min(psutil.virtual_memory().available, *_left_by_limits())
    return max(1, min(cpu_count(), int(free / 1e6 / megabytes_each)))


def _left_by_limits() -> Iterator[float]:
    """The bytes that are left under each limit on this process."""
    yield float("inf")
    with contextlib.suppress(KeyError, ValueError):  # JupyterHub says what it allows
        yield float(os.environ["MEM_LIMIT"]) - psutil.Process().memory_info().rss
    groups = {Path()}
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            own = Path(line.split(":", 2)[-1].lstrip("/"))
            groups |= {own, *own.parents}
    for group in groups:
        for root, limit, in_use in _VERSIONS:
            folder = _GROUPS / root / group
            with contextlib.suppress(OSError, KeyError, ValueError):  # no such limit, or "max"
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield int((folder / limit).read_text()) - int(counts[in_use])

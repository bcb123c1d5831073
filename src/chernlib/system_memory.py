"""How much more memory this process may take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def available_bytes() -> int:
    """What the machine has free, or less under the limit of a container, of a cluster's job or of ulimit."""
    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in _group_limits()]
    if sys.platform == "linux":
        address_space, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            room.append(address_space - used.vms)
    return max(0, int(min(room)))


def _group_limits() -> Iterator[int]:
    """Of this process's control groups and of those above them, in either version of Linux's layout."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for folder in group, *group.parents:
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                if not controllers:
                    yield int((_GROUPS / folder / "memory.max").read_text())
                elif "memory" in controllers.split(","):
                    yield int((_GROUPS / "memory" / folder / "memory.limit_in_bytes").read_text())

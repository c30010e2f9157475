"""How much memory the exact method may count on."""

import sys
from pathlib import Path

import psutil

CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def usable_memory_bytes() -> int:
    """The machine's memory, or the limit on this process or its container if that is less."""
    limits = [psutil.virtual_memory().total]

    if sys.platform != "win32":
        import resource  # noqa: PLC0415  (Windows has no such module)

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])

    container_limit = CONTAINER_LIMIT.read_text(encoding="ascii").strip() if CONTAINER_LIMIT.exists() else ""
    if container_limit.isdigit():
        limits.append(int(container_limit))

    return int(min(limit for limit in limits if limit > 0))

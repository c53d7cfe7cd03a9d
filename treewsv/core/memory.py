"""Refuse work that cannot fit, before any of it is allocated."""

from pathlib import Path

import psutil

from treewsv.errors import InputError

# In a container the host's free memory is reported, but the control group's limit is what kills.
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_memory() -> int:
    free = psutil.virtual_memory().available
    try:
        limit = int(_CONTAINER_LIMIT.read_text(encoding="ascii"))
    except (OSError, ValueError):
        return free
    return min(free, limit - psutil.Process().memory_info().rss)


def require_memory(size: float, work: str, alternative: str) -> None:
    """Raise unless `size` bytes are free."""
    free = available_memory()
    if size > free:
        raise InputError(
            f"{work} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            + alternative
        )

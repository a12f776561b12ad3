"""Refuses a file that is within the limits on size, but would not fit in the memory that is allowed."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from forebay.errors import InputError, Problem
from forebay.ingest.formats.limits import SPLIT_IT

# About what reading takes at its peak, in bytes.
FOR_A_TABLE_CELL = 140
FOR_A_SERIES_CELL = 50
FOR_A_SHEET_CELL = 60  # filled or not
FOR_A_BYTE_OF_TEXT = 3

_ALWAYS_THERE = 20_000_000
_REMEDY = f"{SPLIT_IT}, or allow more memory"


def address_space() -> int | None:
    """Return the bytes that `ulimit -v` allows this process, or None if it sets no cap."""
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def room() -> int:
    """Return the bytes that this process may yet take, by the machine's, its container's and its own caps."""
    import psutil

    own = psutil.Process().memory_info()
    rooms = [psutil.virtual_memory().total - own.rss]
    with suppress(OSError, ValueError):
        rooms.append(int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")) - own.rss)
    if cap := address_space():
        rooms.append(cap - own.vms)
    return max(int(min(rooms)), 0)


def require_room(file: str, size: int, what: str, remedy: str = _REMEDY) -> None:
    """Raise `InputError` if `size` bytes of memory cannot be had for `what`, such as `100 cells`."""
    if size > _ALWAYS_THERE and size > (left := room()):
        message = (
            f"needs about {size / 1e6:,.0f} MB of memory for {what}, and the limit is {left / 1e6:,.0f} MB"
        )
        raise InputError([Problem(file, message, remedy)])


@contextmanager
def refusing_excess(file: str) -> Iterator[None]:
    """Turn a lack of memory that no estimate foresaw into an `InputError`."""
    try:
        yield
    except MemoryError:
        raise InputError([Problem(file, "is too large for the limit on memory", _REMEDY)]) from None

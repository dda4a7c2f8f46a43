"""A bounded store for what depends only on the nodes, so that all functions on them share it.

Keys hold the exact precision. A hit therefore gives the very balls that a miss would, and no
result depends on what was computed before.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from mpinterp.numbers.precision import LOCK

T = TypeVar("T")

MAX_ENTRIES = 12
MAX_BYTES = 1_500_000_000  # a single larger entry is kept alone

_entries: dict[Hashable, tuple[Any, float]] = {}  # the most recently used comes last


def remembered(key: Hashable, size: float, build: Callable[[], T]) -> T:
    """Return the value for `key`; if it has to be built, room for `size` bytes is made first."""
    with LOCK:
        entry = _entries.pop(key, None)
        if entry is None:
            while _entries and (
                len(_entries) >= MAX_ENTRIES or size + sum(s for _, s in _entries.values()) > MAX_BYTES
            ):
                del _entries[next(iter(_entries))]
            entry = build(), size
        _entries[key] = entry
        return entry[0]


def clear_cache() -> None:
    """Free the work on nodes and points that is kept for later calls. No result changes.

    The process keeps up to 1.5 GB of it, so that further functions on the same nodes are faster.

    Examples
    --------
    >>> clear_cache()
    """
    with LOCK:
        _entries.clear()
